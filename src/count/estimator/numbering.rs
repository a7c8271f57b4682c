//! Numbers the vertices of a stream in the order in which they are first met.

use std::ops::Range;

use super::footprint;
use crate::base::ids::{Id, Ids};
use crate::base::prefetch;
use crate::graph::Interner;

#[derive(Default)]
pub struct Numbering {
    names: Option<Interner>,
    /// The number plus 1 of each small numeric id. At an eighth the size of `names`, it misses the cache far less.
    known: Vec<u32>,
    /// All the bits of any numeric id so far.
    id_bits: u64,
    /// The numbers of the ids that were met last.
    pub latest: Vec<u32>,
}

/// The length up to which `known` is worth having beside this many names.
fn most_known(names: usize) -> u64 {
    (16 * names as u64).max(1 << 16)
}

impl Numbering {
    /// Replaces `latest` with the numbers of the ids at these positions.
    pub fn meet(&mut self, ids: &Ids, range: Range<usize>) {
        let names = self.names.get_or_insert_with(|| Interner::new(ids.kind()));
        self.latest.clear();
        let numeric = ids.numbers().map(|numbers| &numbers[range.clone()]);
        let bound = numeric.unwrap_or_default().iter().fold(0, |all, id| all | id);
        self.id_bits |= bound;
        let Some(small) = numeric.filter(|_| bound < most_known(names.ids().len())) else {
            return names.extend(range.map(|at| ids.get(at)), |number| self.latest.push(number));
        };
        self.known.resize(self.known.len().max(bound as usize + 1), 0);
        self.latest.extend(small.iter().enumerate().map(|(at, id)| {
            prefetch(&self.known, small.get(at + 48).map_or(0, |later| *later as usize));
            self.known[*id as usize].wrapping_sub(1)
        }));
        for (number, id) in self.latest.iter_mut().zip(small).filter(|(number, _)| **number == u32::MAX) {
            *number = names.insert(Id::Number(*id));
            self.known[*id as usize] = *number + 1;
        }
    }

    pub fn vertices(&self) -> usize {
        self.names.as_ref().map_or(0, |names| names.ids().len())
    }

    /// In the order of their numbers.
    pub fn ids(&self) -> impl Iterator<Item = Id<'_>> {
        self.names.iter().flat_map(|names| names.ids().iter())
    }

    /// The most memory that it takes until it has met `more` ids.
    pub fn bytes(&self, more: usize) -> usize {
        let may_grow = self.id_bits < most_known(self.vertices() + more);
        let known = self.known.len().max(if may_grow { self.id_bits as usize } else { 0 });
        4 * known + footprint::of_interner(self.names.as_ref(), more)
    }
}
