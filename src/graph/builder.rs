//! A shard in the making, whose pieces the threads of a process take in turn.

use std::sync::Arc;

use super::pieces::Pieces;
use super::placement::{Placement, Slot};
use super::shard::{KeptPiece, NeighbourLists, Shard};
use crate::base::error::Result;
use crate::runtime::engine::{Context, WorkQueue};
use crate::runtime::memory::Spool;

pub struct ShardBuilder {
    pieces: Arc<Pieces>,
    placement: Placement,
    queue: WorkQueue,
    /// What this thread has made, each with the number of its piece.
    made: Vec<(usize, KeptPiece)>,
    spool: Spool,
    /// The shard will not fit, so the memory is better left for the passes over it.
    on_disk: bool,
}

impl ShardBuilder {
    /// The first `threads` will make the pieces. `expected_bytes` is the size of the shard, and of any other that
    /// will be needed beside it. Collective.
    pub fn new(
        context: &mut Context,
        pieces: &Arc<Pieces>,
        placement: Placement,
        threads: usize,
        expected_bytes: u64,
    ) -> Result<Self> {
        Ok(ShardBuilder {
            pieces: Arc::clone(pieces),
            placement,
            queue: WorkQueue::shared(context, 0..pieces.len(), threads)?,
            made: Vec::new(),
            spool: context.spool(),
            on_disk: expected_bytes > context.memory().quota(),
        })
    }

    /// Has `make` make the lists of the next piece. Returns false if none was left.
    pub fn make_next(&mut self, make: impl FnOnce(usize) -> Result<NeighbourLists>) -> Result<bool> {
        let Some(piece) = self.queue.take() else { return Ok(false) };
        self.add(piece, make(piece)?)?;
        Ok(true)
    }

    /// For a caller that has its own way to share the pieces among the threads.
    pub fn add(&mut self, piece: usize, lists: NeighbourLists) -> Result<()> {
        let first = Slot(self.placement.slots(self.pieces.ranks_of(piece)).start);
        let mut kept = KeptPiece::new(lists, first, self.placement, &mut self.spool)?;
        if self.on_disk {
            self.spool.evict(&mut kept.lists)?;
        }
        self.made.push((piece, kept));
        Ok(())
    }

    /// Has `make` make the lists of every piece that falls to this thread.
    pub fn make_all(&mut self, context: &Context, mut make: impl FnMut(usize) -> Result<NeighbourLists>) -> Result<()> {
        while self.make_next(&mut make)? {
            context.alarm().check()?;
        }
        Ok(())
    }

    /// Collective.
    pub fn finish(self, context: &mut Context, payload_width: usize) -> Result<Arc<Shard>> {
        context.pool_into(self.made, |of_threads| {
            let mut kept: Vec<_> = (0..self.pieces.len()).map(|_| None).collect();
            for (piece, made) in of_threads.into_iter().flatten() {
                kept[piece] = Some(made);
            }
            Ok(Shard::new(self.pieces, self.placement, payload_width, kept))
        })
    }
}
