//! The adjacency lists of one process, shared by its threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::{Cuts, Placement};
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::kernel::Lists;
use crate::memory::{Held, Reservation};

/// Each piece is a batch: `heads` has the offset of each list, `words` the neighbours' ranks in order, and `wide`
/// a row of `width` numbers for each of those.
pub struct Shard {
    pub cuts: Arc<Cuts>,
    pub width: usize,
    pub placement: Placement,
    pub process: usize,
    pub pieces: Vec<Held>,
}

pub fn lists(piece: &Batch) -> Lists<'_> {
    Lists { offsets: &piece.heads, targets: &piece.words }
}

impl Shard {
    pub fn slots(&self) -> u32 {
        self.cuts.slots(0..self.pieces.len()).end
    }

    pub fn words(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.words() as u64).sum()
    }

    /// The slot and the rank of the vertex at `place` in a piece.
    #[inline]
    pub fn vertex(&self, piece: usize, place: usize) -> (u32, u32) {
        let slot = self.cuts.slots(piece..piece + 1).start + place as u32;
        (slot, self.placement.vertex(self.process, slot))
    }

    /// The end of the longest run of pieces from `first` that can be brought into `room` bytes. It has one at least.
    pub fn fitting(&self, first: usize, room: u64) -> usize {
        let mut bytes = 0;
        let fits = |piece: &&Held| {
            bytes += piece.bytes_to_load();
            bytes <= room
        };
        first + self.pieces[first..].iter().take_while(fits).count().max(1)
    }
}

/// One pass over a shard: a run of pieces that stay in memory, and a queue from which threads take all pieces in turn.
pub struct Resident {
    pub shard: Arc<Shard>,
    pub pieces: Range<usize>,
    loaded: Vec<OnceLock<Result<Arc<Batch>>>>,
    _room: Vec<Reservation>,
    next: AtomicUsize,
    words_left: AtomicU64,
}

impl Resident {
    /// The queue starts at the piece `first`.
    pub fn new(shard: &Arc<Shard>, pieces: Range<usize>, first: usize) -> Self {
        let words_left = AtomicU64::new(shard.pieces[first..].iter().map(|piece| piece.words() as u64).sum());
        let loaded = pieces.clone().map(|_| OnceLock::new()).collect();
        let _room = shard.pieces[pieces.clone()].iter().map(Held::reserve).collect();
        Resident { shard: Arc::clone(shard), pieces, loaded, _room, next: AtomicUsize::new(first), words_left }
    }

    /// One of the resident pieces.
    pub fn get(&self, piece: usize) -> Result<&Arc<Batch>> {
        let loaded = self.loaded[piece - self.pieces.start].get_or_init(|| self.shard.pieces[piece].load());
        loaded.as_ref().map_err(Clone::clone)
    }

    /// The next piece that no thread has taken.
    pub fn take(&self) -> Result<Option<(usize, Arc<Batch>)>> {
        let piece = self.next.fetch_add(1, Relaxed);
        let Some(held) = self.shard.pieces.get(piece) else { return Ok(None) };
        self.words_left.fetch_sub(held.words() as u64, Relaxed);
        Ok(Some((piece, if self.pieces.contains(&piece) { Arc::clone(self.get(piece)?) } else { held.load()? })))
    }

    /// The length of the lists that are still in the queue.
    pub fn words_left(&self) -> u64 {
        self.words_left.load(Relaxed)
    }

    /// The ranks, on all processes, whose lists are resident.
    pub fn ranks(&self) -> Range<u32> {
        let slots = self.shard.cuts.slots(self.pieces.clone());
        self.shard.placement.vertex(0, slots.start)..self.shard.placement.vertex(0, slots.end)
    }

    pub fn is_whole(&self) -> bool {
        self.pieces.len() == self.shard.pieces.len()
    }
}
