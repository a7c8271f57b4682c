//! What a job needs of the graph, and what that will cost.

use crate::graph::{Grid, Shard};
use crate::measure::{Merge, SignedEdge};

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
    /// The payload of each entry is an [`ArcWeight`](crate::measure::ArcWeight).
    pub weighted: bool,
    /// It is a [`SignedEdge`] instead.
    pub keeps_signs: bool,
    pub merge: Merge,
    /// An edge is kept only if its absolute weight, after merging, is above this.
    pub threshold: Option<f64>,
    /// The seed of weights that replace the input's.
    pub random_weights: Option<u64>,
    /// The sums that the job will keep for each vertex.
    pub sums_width: usize,
    /// The numbers that the job will derive from the weight of each edge, and keep in oriented lists.
    pub derived_width: usize,
}

impl Plan {
    pub fn payload_width(self) -> usize {
        if self.keeps_signs { SignedEdge::WIDTH } else { usize::from(self.weighted) }
    }

    pub(super) fn reads_weights(self) -> bool {
        self.weighted || self.threshold.is_some()
    }

    /// Whether a weight may be negative. Until it is merged, a line is then a [`SignedArc`](crate::measure::SignedArc).
    pub(super) fn is_signed(self) -> bool {
        self.keeps_signs || self.threshold.is_some()
    }

    /// The numbers that an entry has until it is merged.
    pub(super) fn line_width(self) -> usize {
        if self.is_signed() { 2 } else { self.payload_width() }
    }

    /// The lists that an edge is in.
    pub(super) fn entries_of_edge(self) -> u64 {
        if self.adjacency == Adjacency::Symmetric { 2 } else { 1 }
    }

    /// The copies of its lists that the job will keep: exact counting may lay them out a second time.
    pub fn copies(self, processes: usize) -> u64 {
        if self.adjacency == Adjacency::Oriented { Grid::new(processes).copies() } else { 1 }
    }

    /// The directory, and either the job's sums or the two tables that loading needs.
    pub fn table_bytes(self, vertices: u64) -> u64 {
        vertices * (16 + (8 * self.sums_width as u64).max(12))
    }

    /// The most that is spooled at once for these lines. Each stage gives back what it consumes, a little late.
    pub fn spool_bytes(self, lines: u64, processes: usize) -> u64 {
        let binned = |payload_width: usize| Shard::entry_bytes(payload_width) + 4;
        let loading = self.entries_of_edge() * binned(self.line_width().max(self.payload_width()));
        let mut counting = Shard::entry_bytes(self.derived_width);
        if self.adjacency == Adjacency::Oriented || self.derived_width > 0 {
            counting += (Grid::new(processes).copies() - 1) * binned(self.derived_width);
        }
        if self.adjacency == Adjacency::Symmetric && self.derived_width > 0 {
            // The notes of each edge's far end are binned beside the symmetric lists.
            counting = counting.max(2 * Shard::entry_bytes(self.payload_width()) + binned(2));
        }
        lines.saturating_mul(loading.max(counting) * 9) / 8
    }
}
