//! What a job needs of the graph, and what that will cost.

use crate::graph::Grid;
use crate::measure::Merge;

/// Which neighbours a vertex's list has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Adjacency {
    /// Those of smaller rank, so that each edge is in one list.
    #[default]
    Oriented,
    /// All of them, so that each edge is in two lists.
    Symmetric,
    /// The sources of the arcs into it. Two opposite arcs then count as two edges.
    Incoming,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    pub adjacency: Adjacency,
    /// The row of each entry is an [`ArcWeight`](crate::measure::ArcWeight).
    pub weighted: bool,
    pub merge: Merge,
    /// The seed of weights that replace the input's.
    pub random_weights: Option<u64>,
    /// The sums that the job will keep for each vertex.
    pub sums_width: usize,
}

impl Plan {
    pub(super) fn row_width(self) -> usize {
        usize::from(self.weighted)
    }

    /// The lists that an edge is in.
    pub(super) fn entries_of_edge(self) -> u64 {
        if self.adjacency == Adjacency::Symmetric { 2 } else { 1 }
    }

    /// The copies of its lists that the job will keep: exact counting may lay them out a second time.
    pub(super) fn copies(self, processes: usize) -> u64 {
        if self.adjacency == Adjacency::Oriented { Grid::new(processes).copies() } else { 1 }
    }

    /// The directory, and either the job's sums or the two tables that loading needs.
    pub(super) fn table_bytes(self, vertices: u64) -> u64 {
        vertices * (16 + (8 * self.sums_width as u64).max(12))
    }

    /// The most that is spooled at once for these lines: their entries in the bins, and the lists made of them.
    pub(super) fn spool_bytes(self, lines: u64, processes: usize) -> u64 {
        let each = if self.weighted { 100 } else { self.entries_of_edge() * (8 + 4 * self.copies(processes)) };
        lines.saturating_mul(each)
    }
}
