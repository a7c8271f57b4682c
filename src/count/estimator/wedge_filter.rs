//! Rules out most pairs of vertices that have no common neighbour in a sample, with two loads and no look-up.

use super::sample::EdgeSample;
use crate::base::hash::{below, spread};

/// Vertices share words, and an edge that has left the sample keeps its bits for a while. Neither hides a wedge.
#[derive(Default)]
pub struct WedgeFilter {
    /// Each has a bit for every sampled neighbour of its vertices.
    words: Vec<u32>,
    /// The edges that may yet be added before it is made anew.
    room: usize,
}

impl WedgeFilter {
    const WORDS_AN_EDGE: usize = 4;
    pub const EDGE_BYTES: usize = Self::WORDS_AN_EDGE * size_of::<u32>();

    #[inline]
    fn place(&self, vertex: u64) -> usize {
        below(spread(vertex), self.words.len() as u64) as usize
    }

    fn mark(&mut self, [u, v]: [u64; 2]) {
        for (place, other) in [(self.place(u), v), (self.place(v), u)] {
            self.words[place] |= 1 << (spread(other) >> 59);
        }
    }

    /// Follows an edge into `sample`, whose slots are all filled.
    pub fn add(&mut self, edge: [u64; 2], sample: &EdgeSample) {
        if let Some(room) = self.room.checked_sub(1) {
            self.room = room;
            return self.mark(edge);
        }
        self.words.clear();
        self.words.resize(Self::WORDS_AN_EDGE * sample.len(), 0);
        (0..sample.len()).for_each(|slot| self.mark(sample.ends(slot)));
        self.room = sample.len() / 2;
    }

    #[inline]
    pub fn may_close(&self, u: u64, v: u64) -> bool {
        !self.words.is_empty() && self.words[self.place(u)] & self.words[self.place(v)] != 0
    }
}
