//! Copies the lists of the first pivots to every process, a pass at a time.
//!
//! The lists of each pass are sent one pass ahead, so they travel while the one before is counted. Each piece is packed
//! once, and the same bytes go to every process. No step here waits for a link, but for the lists that it needs.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use crate::base::error::Result;
use crate::engine::Context;
use crate::graph::{NeighbourLists, Pieces, Placement, Rank, Shard, ShardBuilder, Slot};
use crate::memory::{Reservation, os};

/// Beside the copy of one pass, a process holds that pass and the next as they arrive, and the next as it leaves.
pub const PACKED_COPIES: u64 = 3;

pub struct Copier {
    lists: Arc<Shard>,
    /// The pivots of the passes that are left. The lists of the first are on their way.
    passes: VecDeque<Range<Rank>>,
    /// The threads that take turns at the pieces.
    threads: usize,
    _room_of_messages: Arc<Reservation>,
}

impl Copier {
    /// Sends the lists of the first pass. The packed lists of none take more than `packed_bytes`. Collective.
    pub fn start(
        context: &mut Context,
        lists: &Arc<Shard>,
        passes: VecDeque<Range<Rank>>,
        packed_bytes: u64,
        threads: usize,
    ) -> Result<Self> {
        let memory = context.memory();
        let _room_of_messages = context.share(|| Ok(Reservation::new(&memory, PACKED_COPIES * packed_bytes)))?;
        let copier = Copier { lists: Arc::clone(lists), passes, threads, _room_of_messages };
        copier.send_first(context)?;
        Ok(copier)
    }

    /// The whole lists of the next pass, if one is left. Collective.
    pub fn next(&mut self, context: &mut Context) -> Result<Option<Arc<Shard>>> {
        let Some(pivots) = self.passes.pop_front() else { return Ok(None) };
        self.send_first(context)?;

        let (layout, lists) = (context.layout, &self.lists);
        let mut builder = ShardBuilder::new(context, &lists.pieces, Placement::new(0, 1), self.threads, 0)?;
        for piece in self.pieces_of_thread(context, pivots) {
            let share_of = |process| match process == layout.process {
                true => Ok(lists.load(piece)?.lists),
                false => context.receive_sent_ahead(process).map(Arc::new),
            };
            let shares: Vec<_> = (0..layout.processes).map(share_of).collect::<Result<_>>()?;
            builder.add(piece, interleave(&shares, &lists.pieces, piece, lists.payload_width))?;
        }
        builder.finish(context, lists.payload_width).map(Some)
    }

    fn send_first(&self, context: &mut Context) -> Result<()> {
        let Some(pivots) = self.passes.front() else { return Ok(()) };
        for piece in self.pieces_of_thread(context, pivots.clone()) {
            context.send_ahead(&*self.lists.load(piece)?.lists);
        }
        Ok(())
    }

    /// Those that this thread sends and receives. They are the same on every process.
    fn pieces_of_thread(&self, context: &Context, pivots: Range<Rank>) -> impl Iterator<Item = usize> + use<> {
        let (thread, threads) = (context.layout.thread, self.threads);
        self.lists.pieces.covering(pivots).filter(move |piece| piece % threads == thread)
    }
}

/// All the lists of a piece in order, from each process's share of it.
fn interleave(shares: &[Arc<NeighbourLists>], pieces: &Pieces, piece: usize, width: usize) -> NeighbourLists {
    let (ranks, owners) = (pieces.ranks_of(piece), Placement::new(0, shares.len()));
    let first_slot = |owner| Placement::new(owner, shares.len()).slots(ranks.clone()).start;
    let first_slots: Vec<u32> = (0..shares.len()).map(first_slot).collect();

    let entries = shares.iter().map(|share| share.neighbours.len()).sum();
    let mut whole = NeighbourLists::new();
    whole.offsets.reserve_exact((ranks.end.0 - ranks.start.0) as usize);
    (whole.neighbours, whole.payloads) = (os::about_to_fill(entries), os::about_to_fill(entries * width));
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
    whole
}
