//! Working through a shard that may be larger than memory.
//!
//! A *pass* keeps the lists of one run of ranks in memory, on every process, and streams the other lists past them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::placement::Rank;
use super::shard::{Piece, Shard};
use crate::base::error::Result;
use crate::runtime::engine::{Context, WorkQueue};
use crate::runtime::memory::{Memory, Reservation};

/// What a pass keeps in memory for each edge of its lists.
#[derive(Clone, Copy)]
pub struct PassFootprint {
    /// Whether it reads their payloads. Otherwise those may stay on disk.
    pub has_payloads: bool,
    /// What it adds of its own.
    pub extra_bytes: u64,
}

/// Cuts `ranks` into the runs whose lists fit in memory on every process. With enough there is one. Collective.
pub fn plan_passes(
    context: &mut Context,
    shard: &Shard,
    ranks: Range<Rank>,
    footprint: PassFootprint,
) -> Result<Vec<Range<Rank>>> {
    // Every thread has dropped what the last phase held before the room is measured.
    context.barrier()?;
    let memory = context.memory();
    memory.trim();
    let (mut passes, mut pieces) = (Vec::new(), shard.pieces.covering(ranks.clone()));
    while !pieces.is_empty() {
        let fitting = context.min_of_all(count_fitting(shard, pieces.clone(), footprint, memory.room()))?;
        let pass = shard.pieces.ranks(pieces.start..pieces.start + fitting);
        passes.push(pass.start.max(ranks.start)..pass.end.min(ranks.end));
        pieces.start += fitting;
    }
    Ok(passes)
}

/// How many of these pieces, from the first on, can be brought into `room` bytes. It is one at least.
fn count_fitting(shard: &Shard, pieces: Range<usize>, footprint: PassFootprint, room: u64) -> usize {
    let mut bytes = 0;
    for (count, piece) in pieces.clone().enumerate() {
        bytes += shard.bytes_to_load_oriented(piece, footprint.has_payloads);
        bytes += footprint.extra_bytes * shard.oriented_entries(piece);
        if bytes > room {
            return count.max(1);
        }
    }
    pieces.len()
}

/// The lists that stay in memory during one pass, as far as their neighbours of smaller rank. Each piece is loaded by
/// the first thread that needs it.
pub struct ResidentPieces {
    pub shard: Arc<Shard>,
    /// The ranks, on all processes, whose lists are resident.
    pub ranks: Range<Rank>,
    first_piece: usize,
    has_payloads: bool,
    loaded: Vec<OnceLock<Result<Piece>>>,
    _room: Reservation,
}

impl ResidentPieces {
    pub fn new(shard: &Arc<Shard>, ranks: Range<Rank>, has_payloads: bool, memory: &Arc<Memory>) -> Self {
        let pieces = shard.pieces.covering(ranks.clone());
        ResidentPieces {
            shard: Arc::clone(shard),
            ranks,
            first_piece: pieces.start,
            has_payloads,
            loaded: pieces.clone().map(|_| OnceLock::new()).collect(),
            _room: Reservation::new(
                memory,
                pieces.map(|piece| shard.bytes_to_load_oriented(piece, has_payloads)).sum(),
            ),
        }
    }

    /// The same for all threads of this process. Collective.
    pub fn shared(
        context: &mut Context,
        shard: &Arc<Shard>,
        ranks: Range<Rank>,
        has_payloads: bool,
    ) -> Result<Arc<Self>> {
        let memory = context.memory();
        context.share(|| Ok(ResidentPieces::new(shard, ranks, has_payloads, &memory)))
    }

    #[inline]
    pub fn get(&self, piece: usize) -> Result<&Piece> {
        let loaded =
            self.loaded[piece - self.first_piece].get_or_init(|| self.shard.load_oriented(piece, self.has_payloads));
        loaded.as_ref().map_err(Clone::clone)
    }
}

/// The threads that have memory for `entry_bytes` for each entry of any piece. Collective.
pub fn threads_holding_a_piece(context: &mut Context, shard: &Shard, entry_bytes: u64) -> Result<usize> {
    context.working_threads_holding(shard.most_entries() * entry_bytes, "the list of the largest hub")
}

/// One thread's walk through the lists of the pieces that it takes from a queue.
#[derive(Clone)]
pub struct ListCursor {
    pub shard: Arc<Shard>,
    pub queue: WorkQueue,
    /// The lists before this one are passed over.
    first: Rank,
    /// The current piece, and the place of its next list.
    current: Option<(Piece, usize)>,
}

impl ListCursor {
    pub fn new(shard: &Arc<Shard>, queue: WorkQueue) -> Self {
        ListCursor { shard: Arc::clone(shard), queue, first: Rank(0), current: None }
    }

    /// The same walk, without the lists before `first`.
    pub fn starting_at(self, first: Rank) -> Self {
        ListCursor { first, ..self }
    }

    /// A walk through all lists, shared among the threads that have memory for `entry_bytes` for each entry of a
    /// piece. Collective.
    pub fn shared(context: &mut Context, shard: &Arc<Shard>, entry_bytes: u64) -> Result<Self> {
        let threads = threads_holding_a_piece(context, shard, entry_bytes)?;
        Ok(ListCursor::new(shard, WorkQueue::shared(context, shard.all_pieces(), threads)?))
    }

    /// The places in their piece of the next lists, which have about `entries` together. There is one at least.
    pub fn next_lists(&mut self, entries: usize) -> Result<Option<(Piece, Range<usize>)>> {
        loop {
            if let Some((piece, next)) = self.current.as_mut().filter(|(piece, next)| *next < piece.len()) {
                let (first, starts) = (*next, &piece.lists.offsets[*next..piece.len()]);
                *next += starts.partition_point(|start| ((start - starts[0]) as usize) < entries);
                return Ok(Some((piece.clone(), first..*next)));
            }
            self.current = None;
            let Some(piece) = self.queue.take() else { return Ok(None) };
            let passed_over = self.shard.pieces.ranks_of(piece).start..self.first;
            self.current = Some((self.shard.load(piece)?, self.shard.placement.slots(passed_over).len()));
        }
    }
}
