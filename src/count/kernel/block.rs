//! A block of lists, with an index from each vertex u to the positions where u appears in them.
//!
//! Counting goes u by u, so that u's list is fetched once for all of its appearances. The block is small enough
//! for those scattered reads to stay in the cache.

use std::ops::Range;

use crate::base::{CACHE_LINE, prefetch};
use crate::graph::WIDEST_PIECE;
use crate::runtime::memory::os;

const PLACE_BITS: u32 = WIDEST_PIECE.ilog2();
const LENGTH_BITS: u32 = 20;
const START_BITS: u32 = 23;

/// A list this long takes some 5·10^11 edges.
pub const LONGEST_LIST: usize = (1 << LENGTH_BITS) - 1;

/// One appearance of u: its place in its piece, and the part of a list that comes before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Appearance(u64);

impl Appearance {
    #[inline]
    fn new(place: u32, start: usize, length: u32) -> Self {
        Appearance((start as u64) << (PLACE_BITS + LENGTH_BITS) | u64::from(length) << PLACE_BITS | u64::from(place))
    }

    #[inline]
    pub fn place(self) -> u32 {
        self.0 as u32 & (WIDEST_PIECE - 1)
    }

    #[inline]
    pub fn length(self) -> usize {
        (self.0 >> PLACE_BITS) as usize & LONGEST_LIST
    }

    #[inline]
    pub fn start(self) -> usize {
        (self.0 >> (PLACE_BITS + LENGTH_BITS)) as usize
    }
}

/// A *position* is an index into [`vertices`](Self::vertices).
pub struct ListBlock {
    /// Each vertex v, followed by its list.
    pub vertices: Vec<u32>,
    /// For each position of a neighbour u, the triangles found so far on the edge vu. That is less than the length of
    /// the list. At the position of v it stays 0, since the triangles of a whole list may pass 32 bits.
    pub support: Vec<u32>,
    lengths: Vec<u32>,
    /// The appearances of the vertices of each piece.
    pub(super) appearances: Vec<Vec<Appearance>>,
    chosen: Vec<u32>,
}

impl ListBlock {
    /// A block may grow to twice this before it is swept.
    pub const MOST_POSITIONS: usize = 1 << (START_BITS - 1);

    pub fn new(pieces: usize, capacity: usize) -> Self {
        ListBlock {
            vertices: os::with_capacity(capacity),
            support: os::with_capacity(capacity),
            lengths: Vec::new(),
            appearances: vec![Vec::new(); pieces],
            chosen: Vec::new(),
        }
    }

    /// Appends `vertices`: for each of `lengths`, a vertex and a list of that length. The neighbours from `least` on
    /// that are `wanted` are indexed, by the piece and the place in it that `locate` gives.
    #[inline]
    pub fn extend(
        &mut self,
        lengths: &[u32],
        vertices: &[u32],
        least: u32,
        wanted: Option<impl Fn(u32) -> bool>,
        locate: impl Fn(u32) -> (usize, u32),
    ) {
        let base = self.vertices.len();
        assert!(base + vertices.len() <= 2 * ListBlock::MOST_POSITIONS, "a block is swept before it overflows");
        self.vertices.extend_from_slice(vertices);
        self.lengths.extend_from_slice(lengths);
        let mut start = 1;
        for &length in lengths {
            let list = &vertices[start..start + length as usize];
            let first = if list[0] >= least { 1 } else { list.partition_point(|vertex| *vertex < least) as u32 };
            if let Some(wanted) = &wanted {
                // Whether a vertex is wanted cannot be predicted, so they are picked out without a branch.
                self.chosen.resize(self.chosen.len().max(list.len()), 0);
                let (chosen, mut count) = (&mut self.chosen[..], 0);
                for before in first..length {
                    chosen[count] = before;
                    count += usize::from(wanted(list[before as usize]));
                }
                index(&mut self.appearances, list, base + start, chosen[..count].iter().copied(), &locate);
            } else {
                index(&mut self.appearances, list, base + start, first..length, &locate);
            }
            start += length as usize + 1;
        }
    }

    /// Ends the filling, and returns the pieces that have to be swept.
    pub fn seal(&mut self) -> Vec<usize> {
        self.vertices.extend([0; super::wedges::PADDING]);
        self.support.resize(self.vertices.len(), 0);
        (0..self.appearances.len()).filter(|piece| !self.appearances[*piece].is_empty()).collect()
    }

    /// For each list, the position of its vertex and those of its neighbours.
    pub fn lists(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let mut next = 0;
        self.lengths.iter().map(move |length| {
            let vertex = next;
            next += 1 + *length as usize;
            (vertex, vertex + 1..next)
        })
    }

    /// The triangles found in the list with these `neighbours`. Each lies on two of its edges.
    #[inline]
    pub fn triangles(&self, neighbours: Range<usize>) -> u64 {
        self.support[neighbours].iter().map(|support| u64::from(*support)).sum::<u64>() / 2
    }

    pub fn clear(&mut self) {
        self.vertices.clear();
        self.support.clear();
        self.lengths.clear();
        for appearances in &mut self.appearances {
            appearances.shrink_to(2 * appearances.len());
            appearances.clear();
        }
    }
}

/// Records the appearances of some `entries` of the list that starts at the position `start`.
#[inline(always)]
fn index(
    appearances: &mut [Vec<Appearance>],
    list: &[u32],
    start: usize,
    entries: impl Iterator<Item = u32>,
    locate: &impl Fn(u32) -> (usize, u32),
) {
    for before in entries {
        let (piece, place) = locate(list[before as usize]);
        let of_piece = &mut appearances[piece];
        // The pieces are too many for the processor to foresee the next cache line of each.
        prefetch(of_piece, of_piece.len() + CACHE_LINE / size_of::<Appearance>());
        of_piece.push(Appearance::new(place, start, before));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_triangles_of_one_list_may_pass_32_bits() {
        const LENGTH: u32 = 100_000;
        let vertices: Vec<u32> = std::iter::once(LENGTH).chain(0..LENGTH).collect();
        let mut block = ListBlock::new(1, 0);
        block.extend(&[LENGTH], &vertices, 0, Some(|_| true), |vertex| (0, vertex));
        block.seal();
        // This is the support when the neighbours are a clique.
        block.support[1..=LENGTH as usize].fill(LENGTH - 1);
        let (_, neighbours) = block.lists().next().unwrap();
        assert_eq!(block.triangles(neighbours), 4_999_950_000);
    }
}
