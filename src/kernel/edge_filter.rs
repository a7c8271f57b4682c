//! A Bloom filter of edges, which rules most absent ones out for the price of one cache miss.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::base::hash::below;
use crate::base::prefetch;
use crate::memory::os;

/// How many edges ahead a word is fetched.
const AHEAD: usize = 64;

/// An edge sets three bits of one word. With a byte for each edge, about one absent edge in 25 passes.
pub struct EdgeFilter {
    words: Vec<AtomicU64>,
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
        EdgeFilter { words: os::zeroed(bytes as usize / 8 + 1) }
    }

    /// Calls `visit` with the index, the word and the bits of each edge.
    #[inline(always)]
    fn for_each(&self, edges: &[[u32; 2]], mut visit: impl FnMut(usize, &AtomicU64, u64)) {
        let words = &self.words[..];
        let word_of = |hash: u64| below(hash, words.len() as u64) as usize;
        let mut hashes = [0; AHEAD];
        for index in 0..edges.len() + AHEAD {
            let hashed = &mut hashes[index % AHEAD];
            if index >= AHEAD {
                visit(index - AHEAD, &words[word_of(*hashed)], bits(*hashed));
            }
            if let Some(edge) = edges.get(index) {
                *hashed = hash(*edge);
                prefetch(words, word_of(*hashed));
            }
        }
    }

    pub fn insert(&self, edges: &[[u32; 2]]) {
        self.for_each(edges, |_, word, bits| _ = word.fetch_or(bits, Relaxed));
    }

    /// Replaces `passed` with the indexes of those `edges` that may have been inserted.
    pub fn sift(&self, edges: &[[u32; 2]], passed: &mut Vec<u32>) {
        passed.resize(edges.len() + 1, 0);
        let (indexes, mut count) = (&mut passed[..], 0);
        self.for_each(edges, |index, word, bits| {
            indexes[count] = index as u32;
            count += usize::from(word.load(Relaxed) & bits == bits);
        });
        passed.truncate(count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_edge_passes_and_few_others_do() {
        let edges = |first: u32| (0..50_000).map(|index| [index / 100, first + index % 100]).collect::<Vec<_>>();
        let (filter, mut passed) = (EdgeFilter::new(50_000), Vec::new());
        filter.insert(&edges(0));
        filter.sift(&edges(0), &mut passed);
        assert!(passed.iter().copied().eq(0..50_000));
        filter.sift(&edges(100), &mut passed);
        assert!(passed.len() < 2500, "{}", passed.len());
    }
}
