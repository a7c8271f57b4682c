//! A Bloom filter of edges, which rules most absent ones out for the price of one cache miss.

use crate::base::hash::below;
use crate::base::prefetch;

/// How many edges ahead a word is fetched.
const AHEAD: usize = 32;

/// An edge sets three bits of one word. With a byte for each edge, about one absent edge in 25 passes.
pub struct EdgeFilter {
    words: Vec<u64>,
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
    pub fn new(bytes: u64) -> Self {
        EdgeFilter { words: vec![0; bytes as usize / 8 + 1] }
    }

    #[inline(always)]
    fn word_of(&self, hash: u64) -> usize {
        below(hash, self.words.len() as u64) as usize
    }

    #[inline(always)]
    pub fn insert(&mut self, edge: [u32; 2]) {
        let word = self.word_of(hash(edge));
        self.words[word] |= bits(hash(edge));
    }

    /// Moves to the front those `items` whose edge may have been inserted, in order, and returns them.
    pub fn sift<'a, T: Copy>(&self, items: &'a mut [T], edge_of: impl Fn(&T) -> [u32; 2]) -> &'a mut [T] {
        let (mut hashes, mut passed) = ([0; AHEAD], 0);
        for index in 0..items.len() + AHEAD {
            let hashed = &mut hashes[index % AHEAD];
            if index >= AHEAD {
                items[passed] = items[index - AHEAD];
                passed += usize::from(self.words[self.word_of(*hashed)] & bits(*hashed) == bits(*hashed));
            }
            if let Some(item) = items.get(index) {
                *hashed = hash(edge_of(item));
                prefetch(&self.words, self.word_of(*hashed));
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
        let mut filter = EdgeFilter::new(50_000);
        edges(0).into_iter().for_each(|edge| filter.insert(edge));
        assert_eq!(filter.sift(&mut edges(0), |edge| *edge), edges(0));
        let others = filter.sift(&mut edges(100), |edge| *edge).len();
        assert!(others < 2500, "{others}");
    }
}
