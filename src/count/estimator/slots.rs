//! Sampling with replacement from a stream, at a cost that does not grow with the number of samples.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use rand::Rng;

use super::{footprint, unordered};
use crate::base::hash::{Random, unit};

/// Independent reservoirs of one item each, over a stream of weighted items.
///
/// A slot filled when the total weight is W keeps its item until the total passes W/U, for a uniform U. So each slot
/// draws that point in advance, and an item that fills no slot costs one comparison.
pub struct Slots {
    /// The bits of a positive float, which order as it does, and the slot.
    due: BinaryHeap<Reverse<(u64, u32)>>,
    pub total: f64,
}

impl Slots {
    pub fn new(count: usize) -> Self {
        Slots { due: (0..count as u32).map(|slot| Reverse((0, slot))).collect(), total: 0.0 }
    }

    /// Replaces `taken` with the slots that the next item fills.
    #[inline]
    pub fn offer(&mut self, weight: f64, random: &mut Random, taken: &mut Vec<usize>) {
        taken.clear();
        self.total += weight;
        while let Some(mut next) = self.due.peek_mut().filter(|next| f64::from_bits(next.0.0) < self.total) {
            taken.push(next.0.1 as usize);
            next.0.0 = (self.total / unit(random.next_u64())).to_bits();
        }
    }
}

/// The edges that samples are waiting for, and when each last came.
#[derive(Default)]
pub struct Watchlist(HashMap<[u64; 2], Watched>);

#[derive(Default)]
struct Watched {
    waiting: u32,
    seen: u64,
}

impl Watchlist {
    pub fn bytes(&self, more: usize) -> usize {
        footprint::of_map(&self.0, more)
    }

    pub fn watch(&mut self, [u, v]: [u64; 2]) {
        self.0.entry(unordered(u, v)).or_default().waiting += 1;
    }

    pub fn unwatch(&mut self, [u, v]: [u64; 2]) {
        if let Entry::Occupied(mut edge) = self.0.entry(unordered(u, v)) {
            edge.get_mut().waiting -= 1;
            if edge.get().waiting == 0 {
                edge.remove();
            }
        }
    }

    /// Notes an edge at `time`, which is above 0. Returns whether it is watched and had come before.
    #[inline]
    pub fn see(&mut self, u: u64, v: u64, time: u64) -> bool {
        self.0.get_mut(&unordered(u, v)).is_some_and(|edge| std::mem::replace(&mut edge.seen, time) > 0)
    }

    pub fn came_after(&self, [u, v]: [u64; 2], time: u64) -> bool {
        self.0.get(&unordered(u, v)).is_some_and(|edge| edge.seen > time)
    }
}
