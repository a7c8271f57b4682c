//! A Bloom filter of edges, which rules most absent ones out for the price of one cache miss.

use crate::base::hash::below;
use crate::base::{CACHE_LINE, prefetch};

/// How many edges ahead a word is fetched.
const AHEAD: usize = 64;
/// The words by which a window is wider than one list's share, which evens out lists of different lengths.
const OVERLAP: u64 = (CACHE_LINE / size_of::<u64>()) as u64;

/// An edge is given as `[place, neighbour]`: which list of a piece it is in, and its other end. It sets three bits of
/// one word. With a byte for each edge, and lists of about one length, about one absent edge in 25 passes.
///
/// A vertex with more samples than neighbours asks about each neighbour's list several times. So the words of a list
/// lie together, in a *window*, which overlaps those of the next lists.
pub struct EdgeFilter {
    words: Vec<u64>,
    /// How many words one window starts after the last, with 32 bits after the point.
    stride: u64,
    /// The words in a window.
    window: u64,
}

#[inline(always)]
fn hash([u, w]: [u32; 2]) -> u64 {
    let product = u128::from(u64::from(u) << 32 ^ u64::from(w) ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    ((product >> 64) as u64 ^ product as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)
}

#[inline(always)]
fn bits(hash: u64) -> u64 {
    [8, 14, 20].iter().fold(0, |bits, shift| bits | 1 << ((hash >> shift) % 64))
}

impl EdgeFilter {
    pub fn new(bytes: u64, lists: usize) -> Self {
        let (words, lists) = (bytes / 8 + 1, lists.max(1) as u64);
        let window = words / lists + OVERLAP;
        EdgeFilter { words: vec![0; (words + OVERLAP) as usize], stride: (words << 32) / lists, window }
    }

    /// The word of an edge, and its bits there.
    #[inline(always)]
    fn locate(&self, edge: [u32; 2]) -> (usize, u64) {
        let (window_start, hash) = ((u64::from(edge[0]) * self.stride) >> 32, hash(edge));
        ((window_start + below(hash, self.window)) as usize, bits(hash))
    }

    #[inline(always)]
    pub fn insert(&mut self, edge: [u32; 2]) {
        let (word, bits) = self.locate(edge);
        self.words[word] |= bits;
    }

    /// Moves to the front those `items` whose edge may have been inserted, in order, and returns them.
    pub fn sift<'a, T: Copy>(&self, items: &'a mut [T], edge_of: impl Fn(&T) -> [u32; 2]) -> &'a mut [T] {
        let (mut fetched, mut passed) = ([(0, 0); AHEAD], 0);
        for index in 0..items.len() + AHEAD {
            if index >= AHEAD {
                let (word, bits) = fetched[index % AHEAD];
                items[passed] = items[index - AHEAD];
                passed += usize::from(self.words[word] & bits == bits);
            }
            if let Some(item) = items.get(index) {
                let (word, bits) = self.locate(edge_of(item));
                prefetch(&self.words, word);
                fetched[index % AHEAD] = (word, bits);
            }
        }
        &mut items[..passed]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_edge_passes_and_few_others_do() {
        let edges = |first: u32| (0..50_000).map(|index| [index / 100, first + index % 100]).collect::<Vec<_>>();
        let mut filter = EdgeFilter::new(50_000, 500);
        edges(0).into_iter().for_each(|edge| filter.insert(edge));
        assert_eq!(filter.sift(&mut edges(0), |edge| *edge), edges(0));
        let others = filter.sift(&mut edges(100), |edge| *edge).len();
        assert!(others < 2500, "{others}");
    }
}
