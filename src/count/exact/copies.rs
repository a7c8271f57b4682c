//! Copies the lists of the first pivots to every process, a pass at a time.
//!
//! The lists of each pass are sent one pass ahead, so they travel while the one before is counted. Each piece is packed
//! once, and the same bytes go to every process. No step here waits for a link, but for the lists that it needs.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::graph::{NeighbourLists, Placement, Rank, Shard, ShardBuilder, Slot};
use crate::runtime::engine::Context;
use crate::runtime::memory::Reservation;

/// Beside the copy of one pass, a process holds that pass and the next as they arrive, and the next as it leaves.
pub const PACKED_COPIES: u64 = 3;

pub struct Copier {
    lists: Arc<Shard>,
    /// The pivots of the passes that are left. The lists of the first are on their way.
    passes: VecDeque<Range<Rank>>,
    /// The threads that take turns at the pieces.
    threads: usize,
    /// The pieces that this thread made for the last pass. Filling them again spares a page fault for every 4 KiB.
    used: Vec<NeighbourLists>,
    _room_of_messages: Arc<Reservation>,
}

impl Copier {
    /// Sends the lists of the first pass. Those of the largest take about `packed_bytes` on a link. Collective.
    pub fn start(
        context: &mut Context,
        lists: &Arc<Shard>,
        passes: VecDeque<Range<Rank>>,
        packed_bytes: u64,
        threads: usize,
    ) -> Result<Self> {
        let memory = context.memory();
        let _room_of_messages = context.share(|| Ok(Reservation::new(&memory, PACKED_COPIES * packed_bytes)))?;
        let copier = Copier { lists: Arc::clone(lists), passes, threads, used: Vec::new(), _room_of_messages };
        copier.send_first(context)?;
        Ok(copier)
    }

    /// Calls `count` with the whole lists of each pass in turn. Collective.
    pub fn for_each_copy(
        mut self,
        context: &mut Context,
        mut count: impl FnMut(&mut Context, &Arc<Shard>) -> Result<()>,
    ) -> Result<()> {
        while let Some(pivots) = self.passes.pop_front() {
            self.send_first(context)?;
            let copy = self.receive(context, pivots.clone())?;
            count(context, &copy)?;
            // No thread reads the copy after this.
            context.barrier_of_process()?;
            for piece in self.pieces_of_thread(context, pivots) {
                self.used.extend(Arc::into_inner(copy.take(piece)?.lists));
            }
        }
        Ok(())
    }

    fn receive(&mut self, context: &mut Context, pivots: Range<Rank>) -> Result<Arc<Shard>> {
        let (layout, lists, pieces) = (context.layout, &self.lists, self.pieces_of_thread(context, pivots));
        let mut builder = ShardBuilder::new(context, &lists.pieces, Placement::new(0, 1), self.threads, 0)?;
        for piece in pieces {
            let share_of = |process| match process == layout.process {
                true => Ok(lists.load(piece)?.lists),
                false => context.receive_sent_ahead(process).map(Arc::new),
            };
            let shares: Vec<_> = (0..layout.processes).map(share_of).collect::<Result<_>>()?;
            let mut whole = self.used.pop().unwrap_or_default();
            interleave(&shares, lists.pieces.ranks_of(piece), lists.payload_width, &mut whole);
            builder.add(piece, whole)?;
        }
        self.used.clear();
        builder.finish(context, lists.payload_width)
    }

    fn send_first(&self, context: &mut Context) -> Result<()> {
        let Some(pivots) = self.passes.front() else { return Ok(()) };
        let pieces = self.pieces_of_thread(context, pivots.clone());
        context.send_ahead(pieces.map(|piece| Ok(self.lists.load(piece)?.lists)))
    }

    /// Those that this thread sends and receives. They are the same on every process.
    fn pieces_of_thread(&self, context: &Context, pivots: Range<Rank>) -> impl Iterator<Item = usize> + use<> {
        let (thread, threads) = (context.layout.thread, self.threads);
        self.lists.pieces.covering(pivots).filter(move |piece| piece % threads == thread)
    }
}

/// Replaces `whole` with all the lists of a piece in order, from each process's share of it.
fn interleave(shares: &[Arc<NeighbourLists>], ranks: Range<Rank>, width: usize, whole: &mut NeighbourLists) {
    let owners = Placement::new(0, shares.len());
    let first_slot = |owner| Placement::new(owner, shares.len()).slots(ranks.clone()).start;
    let first_slots: Vec<u32> = (0..shares.len()).map(first_slot).collect();

    let entries = shares.iter().map(|share| share.neighbours.len()).sum();
    whole.clear();
    whole.offsets.reserve_exact(1 + (ranks.end.0 - ranks.start.0) as usize);
    whole.neighbours.reserve_exact(entries);
    whole.payloads.reserve_exact(entries * width);
    whole.offsets.push(0);
    for rank in ranks.start.0..ranks.end.0 {
        let (owner, Slot(slot)) = owners.locate(Rank(rank));
        let share = &shares[owner];
        let list = share.for_kernel().span((slot - first_slots[owner]) as usize);
        if width > 0 {
            whole.payloads.extend_from_slice(&share.payloads[list.start * width..list.end * width]);
        }
        whole.neighbours.extend_from_slice(&share.neighbours[list]);
        whole.end_list();
    }
}
