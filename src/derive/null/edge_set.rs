//! The set of a graph's edges, in which a chain looks for repeats.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use crate::base::hash::{below, spread};
use crate::base::prefetch;
use crate::runtime::memory::os;

/// The two ends of an edge or an arc.
pub type Pair = [u32; 2];

pub trait EdgeSet {
    /// Whether it is too large for the nearest caches, so that it pays to fetch its entries ahead.
    const IS_FAR: bool;

    fn contains(&self, pair: Pair) -> bool;

    /// The pair is not in the set.
    fn insert(&mut self, pair: Pair);

    /// The pair is in the set.
    fn remove(&mut self, pair: Pair);

    fn prefetch(&self, pair: Pair);

    /// Puts the `new` pairs in the place of the `old` ones, if the switch `is_allowed`.
    #[inline(always)]
    fn switch(&mut self, is_allowed: bool, old: [Pair; 2], new: [Pair; 2]) {
        if is_allowed {
            old.into_iter().for_each(|pair| self.remove(pair));
            new.into_iter().for_each(|pair| self.insert(pair));
        }
    }
}

/// A bit for each pair of vertices.
pub struct PairBits<const IS_FAR: bool> {
    row_bits: usize,
    words: Vec<u64>,
}

/// What those bits take for this many vertices.
pub fn matrix_bytes(vertices: u32) -> u64 {
    u64::from(vertices).pow(2).div_ceil(64) * 8
}

impl<const IS_FAR: bool> PairBits<IS_FAR> {
    pub fn new(vertices: u32) -> Self {
        PairBits { row_bits: vertices as usize, words: os::zeroed(matrix_bytes(vertices) as usize / 8) }
    }

    #[inline(always)]
    fn place(&self, [row, column]: Pair) -> usize {
        row as usize * self.row_bits + column as usize
    }

    #[inline(always)]
    fn flip(&mut self, pair: Pair, is_flipped: bool) {
        let place = self.place(pair);
        self.words[place / 64] ^= u64::from(is_flipped) << (place % 64);
    }
}

impl<const IS_FAR: bool> EdgeSet for PairBits<IS_FAR> {
    const IS_FAR: bool = IS_FAR;

    #[inline(always)]
    fn contains(&self, pair: Pair) -> bool {
        let place = self.place(pair);
        self.words[place / 64] >> (place % 64) & 1 == 1
    }

    #[inline(always)]
    fn insert(&mut self, pair: Pair) {
        self.flip(pair, true);
    }

    #[inline(always)]
    fn remove(&mut self, pair: Pair) {
        self.flip(pair, true);
    }

    #[inline(always)]
    fn prefetch(&self, pair: Pair) {
        prefetch(&self.words, self.place(pair) / 64);
    }

    /// Whether a switch is allowed cannot be predicted in a dense graph, so a refused one flips its bits by 0.
    #[inline(always)]
    fn switch(&mut self, is_allowed: bool, old: [Pair; 2], new: [Pair; 2]) {
        [old[0], old[1], new[0], new[1]].into_iter().for_each(|pair| self.flip(pair, is_allowed));
    }
}

/// A hash table in which a pair can be only in one cache line, so that one prefetch serves any operation on it.
pub struct PairTable {
    buckets: Vec<Bucket>,
    /// The few pairs whose buckets were full.
    overflow: hashbrown::HashSet<u64>,
}

const SLOTS: usize = 7;
/// With this many pairs in a bucket on average, one in a thousand overflows.
const MEAN_LOAD: u64 = 2;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Bucket {
    /// The first `length` are in use, and the others have 0. That is the key of a loop, which is never in the set.
    keys: [u64; SLOTS],
    length: u32,
    overflowed: u32,
}

/// What that table takes for this many pairs.
pub fn table_bytes(pairs: u64) -> u64 {
    (pairs / MEAN_LOAD + 1) * size_of::<Bucket>() as u64
}

impl PairTable {
    pub fn new(pairs: usize) -> Self {
        PairTable { buckets: os::zeroed(pairs / MEAN_LOAD as usize + 1), overflow: hashbrown::HashSet::new() }
    }

    /// The key of a pair, and the place of its bucket.
    #[inline(always)]
    fn find(&self, [first, second]: Pair) -> (u64, usize) {
        let key = u64::from(first) << 32 | u64::from(second);
        let hash = spread(key);
        (key, below(spread(hash ^ hash >> 32), self.buckets.len() as u64) as usize)
    }
}

impl Bucket {
    /// The slot that has a key, or `SLOTS` if none does.
    #[inline(always)]
    fn slot_of(&self, key: u64) -> usize {
        (0..SLOTS).fold(SLOTS, |found, slot| select_unpredictable(self.keys[slot] == key, slot, found))
    }
}

impl EdgeSet for PairTable {
    const IS_FAR: bool = true;

    #[inline(always)]
    fn contains(&self, pair: Pair) -> bool {
        let (key, place) = self.find(pair);
        let bucket = &self.buckets[place];
        bucket.keys.contains(&key) || (bucket.overflowed > 0 && self.overflow.contains(&key))
    }

    #[inline(always)]
    fn insert(&mut self, pair: Pair) {
        let (key, place) = self.find(pair);
        let bucket = &mut self.buckets[place];
        if let Some(slot) = bucket.keys.get_mut(bucket.length as usize) {
            *slot = key;
            bucket.length += 1;
        } else {
            self.overflow.insert(key);
            bucket.overflowed += 1;
        }
    }

    #[inline(always)]
    fn remove(&mut self, pair: Pair) {
        let (key, place) = self.find(pair);
        let bucket = &mut self.buckets[place];
        let slot = bucket.slot_of(key);
        if slot < SLOTS {
            bucket.length -= 1;
            bucket.keys[slot] = bucket.keys[bucket.length as usize];
            bucket.keys[bucket.length as usize] = 0;
        } else {
            self.overflow.remove(&key);
            bucket.overflowed -= 1;
        }
    }

    #[inline(always)]
    fn prefetch(&self, pair: Pair) {
        prefetch(&self.buckets, self.find(pair).1);
    }
}
