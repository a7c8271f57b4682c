//! A block of lists, with an index from each vertex u to the places where u appears in them.
//!
//! Counting goes u by u, so that u's list is marked once for all of its appearances. The block is small enough
//! for those scattered reads to stay in the cache.

use std::ops::Range;

const SLOT_BITS: u32 = 21;
const LENGTH_BITS: u32 = 20;
const START_BITS: u32 = 23;

/// The most vertices in one piece of a shard.
pub const WIDEST_PIECE: u32 = 1 << SLOT_BITS;
/// A list this long takes some 5·10^11 edges.
pub const LONGEST_LIST: usize = (1 << LENGTH_BITS) - 1;

/// Consecutive lists in compressed form.
#[derive(Clone, Copy)]
pub struct Lists<'a> {
    pub offsets: &'a [u32],
    pub targets: &'a [u32],
}

impl<'a> Lists<'a> {
    pub fn len(self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn span(self, index: usize) -> Range<usize> {
        self.offsets[index] as usize..self.offsets[index + 1] as usize
    }

    #[inline]
    pub fn get(self, index: usize) -> &'a [u32] {
        &self.targets[self.span(index)]
    }
}

/// One appearance of u: its place in its piece, and the part of a list that comes before it.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry(u64);

impl Entry {
    #[inline]
    pub fn slot(self) -> u32 {
        self.0 as u32 & (WIDEST_PIECE - 1)
    }

    #[inline]
    pub fn length(self) -> usize {
        (self.0 >> SLOT_BITS) as usize & LONGEST_LIST
    }

    #[inline]
    pub fn start(self) -> usize {
        (self.0 >> (SLOT_BITS + LENGTH_BITS)) as usize
    }
}

#[derive(Default)]
pub struct Block {
    /// Each vertex, followed by its list.
    pub words: Vec<u32>,
    /// For each word, the triangles found at that vertex so far in this list.
    pub support: Vec<u32>,
    /// The appearances of the vertices of each piece.
    pub(super) entries: Vec<Vec<Entry>>,
    chosen: Vec<u32>,
}

impl Block {
    /// A block may grow to twice this before it is swept.
    pub const MOST_WORDS: usize = 1 << (START_BITS - 1);

    pub fn new(pieces: usize, words: Vec<u32>, support: Vec<u32>) -> Self {
        Block { words, support, entries: vec![Vec::new(); pieces], chosen: Vec::new() }
    }

    /// Appends `words`: for each of `lengths`, a vertex and a list of that length. Of the vertices in the lists,
    /// those that are `wanted` are indexed, by the piece and the place in it that `locate` gives.
    #[inline]
    pub fn extend(
        &mut self,
        lengths: &[u32],
        words: &[u32],
        wanted: Option<impl Fn(u32) -> bool>,
        locate: impl Fn(u32) -> (usize, u32),
    ) {
        let (base, mut at) = (self.words.len(), 1);
        assert!(base + words.len() <= 2 * Block::MOST_WORDS, "a block is swept before it overflows");
        self.words.extend_from_slice(words);
        for &length in lengths {
            let (list, start) = (&words[at..at + length as usize], ((base + at) as u64) << (SLOT_BITS + LENGTH_BITS));
            let mut index = |before: u32| {
                let (piece, slot) = locate(list[before as usize]);
                self.entries[piece].push(Entry(start | u64::from(before) << SLOT_BITS | u64::from(slot)));
            };
            if let Some(wanted) = &wanted {
                // Whether a vertex is wanted cannot be predicted, so they are picked out without a branch.
                self.chosen.resize(self.chosen.len().max(list.len()), 0);
                let count = (1..length).fold(0, |count, before| {
                    self.chosen[count] = before;
                    count + usize::from(wanted(list[before as usize]))
                });
                self.chosen[..count].iter().copied().for_each(index);
            } else {
                (1..length).for_each(&mut index);
            }
            at += length as usize + 1;
        }
    }

    /// Ends the filling, and returns the pieces that have to be swept.
    pub fn seal(&mut self) -> Vec<usize> {
        self.words.extend([0; super::lanes::LANES]);
        self.support.resize(self.words.len(), 0);
        (0..self.entries.len()).filter(|piece| !self.entries[*piece].is_empty()).collect()
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.support.clear();
        for entries in &mut self.entries {
            entries.shrink_to(2 * entries.len());
            entries.clear();
        }
    }
}
