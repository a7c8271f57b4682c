//! Turns edges that are grouped by vertex into lists, and checks that they are.

use std::ops::Range;

use hashbrown::HashSet;

use super::{Chunk, Fault};
use crate::base::hash::{mix, of_edge};
use crate::base::message::message;
use crate::base::option;

/// The vertices remembered, to notice one whose list comes twice. Past this, they are a sample.
const REMEMBERED: usize = 1 << 16;

#[derive(Default)]
pub struct Grouper {
    /// The end that the edges are grouped by, once it is known.
    pub column: Option<usize>,
    vertex: Option<u64>,
    neighbours: Vec<u64>,
    /// The hashes of earlier vertices that start with `rarity` zeros.
    earlier: HashSet<u64>,
    rarity: u32,
    /// The two listings of an edge cancel.
    imbalance: u64,
}

impl Grouper {
    /// Chooses the column from the first edges: one that is grouped, and of two, the one with longer lists.
    pub fn inspect(&mut self, chunk: &Chunk) {
        let disorder = |column: usize| {
            let heads: Vec<u64> =
                chunk.keys.chunk_by(|a, b| a[column] == b[column]).map(|run| run[0][column]).collect();
            (heads.iter().collect::<HashSet<_>>().len() < heads.len(), heads.len())
        };
        if self.column.is_none() && !chunk.keys.is_empty() {
            self.column = Some(usize::from(!disorder(1).0 && disorder(1) < disorder(0)));
        }
    }

    /// Calls `emit` with each list that these edges complete.
    pub fn take(
        &mut self,
        chunk: &Chunk,
        range: Range<usize>,
        emit: &mut impl FnMut(u64, &[u64]),
    ) -> Result<(), Fault> {
        let column = self.column.unwrap_or(0);
        for (edge, ends) in range.clone().zip(&chunk.keys[range]) {
            if self.vertex != Some(ends[column]) {
                self.flush(emit);
                self.vertex = Some(ends[column]);
                if !self.remember(mix(ends[column])) {
                    let problem = message!(
                        "this method needs each vertex's edges together, and this vertex had a list before; \
                                   pass {} to group the edges first, or use `stream reservoir`",
                        option::GROUP
                    );
                    return Err(Fault { edge, problem });
                }
            }
            self.neighbours.extend((ends[0] != ends[1]).then_some(ends[1 - column]));
        }
        Ok(())
    }

    /// Completes the current list.
    pub fn flush(&mut self, emit: &mut impl FnMut(u64, &[u64])) {
        let Some(vertex) = self.vertex.take() else { return };
        let mut neighbours = std::mem::take(&mut self.neighbours);
        self.whole(vertex, &mut neighbours, emit);
        neighbours.clear();
        self.neighbours = neighbours;
    }

    /// Takes a list that is known to be complete.
    pub fn whole(&mut self, vertex: u64, neighbours: &mut Vec<u64>, emit: &mut impl FnMut(u64, &[u64])) {
        neighbours.sort_unstable();
        neighbours.dedup();
        for &neighbour in neighbours.iter() {
            let print = of_edge(0, vertex, neighbour);
            self.imbalance = self.imbalance.wrapping_add(if vertex < neighbour { print } else { print.wrapping_neg() });
        }
        emit(vertex, neighbours);
    }

    /// The neighbours of the list that is not complete yet.
    pub fn waiting(&self) -> usize {
        self.neighbours.len()
    }

    pub fn bytes(&self) -> usize {
        8 * self.neighbours.capacity() + self.earlier.allocation_size()
    }

    /// Whether every edge was in the lists of both its ends.
    pub fn is_symmetric(&self) -> bool {
        self.imbalance == 0
    }

    /// Returns false if the vertex is known to have come before.
    fn remember(&mut self, hash: u64) -> bool {
        let fresh = hash.leading_zeros() < self.rarity || self.earlier.insert(hash);
        if self.earlier.len() > REMEMBERED {
            self.rarity += 1;
            self.earlier.retain(|hash| hash.leading_zeros() >= self.rarity);
        }
        fresh
    }
}
