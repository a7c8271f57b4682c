//! What a job needs of the graph, and what it will cost to hold.

use super::directory::Directory;
use super::payload::Payload;
use super::shard::Shard;
use super::weights::Merge;
use crate::input::Wants;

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

/// What a job needs of the graph. The default is the simple graph, oriented.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    pub adjacency: Adjacency,
    pub payload: Payload,
    /// What is read of each line, and which weights are allowed.
    pub wants: Wants,
    /// `None` if the user has not chosen.
    pub merge: Option<Merge>,
    /// The seed of weights that replace the input's.
    pub random_weights: Option<u64>,
}

/// What a job will hold while it works on the lists. Loading leaves room for it, or refuses the job early.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    /// The bytes that stay in memory for each vertex.
    pub vertex_bytes: u64,
    /// The most bytes for each edge that it keeps at once, in memory or on disk.
    pub edge_bytes: u64,
    /// The copies of the loaded lists that it keeps.
    pub copies: u64,
    /// The bytes that a thread derives from each entry of the piece in hand.
    pub working_bytes: usize,
}

impl Footprint {
    /// That of a job which keeps this many sums for each vertex, and only reads the lists.
    pub fn of_sums(width: usize) -> Self {
        let vertex_bytes = (width * size_of::<f64>()) as u64;
        Footprint { vertex_bytes, edge_bytes: Shard::entry_bytes(0), copies: 1, working_bytes: 0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub needs: Needs,
    pub footprint: Footprint,
    /// An edge is kept only if its absolute weight, after merging, is above this.
    pub threshold: Option<f64>,
}

impl Plan {
    pub fn payload_width(self) -> usize {
        self.needs.payload.width()
    }

    /// Whether the weights of the input bear on the result.
    pub fn uses_weights(self) -> bool {
        self.needs.wants.weights || self.threshold.is_some()
    }

    /// Without the input's weights, the lines of one edge all have the same, which the edge has to keep.
    pub fn merge(self) -> Merge {
        self.needs.merge.filter(|_| self.uses_weights()).unwrap_or(Merge::Max)
    }

    /// Whether a line carries a weight to its list, if only to show its direction.
    pub fn has_weighted_lines(self) -> bool {
        self.line_width() > 0
    }

    /// Whether a weight may be negative. Until it is merged, a line is then a [`SignedArc`](crate::graph::SignedArc).
    pub fn is_signed(self) -> bool {
        self.needs.payload.has_signs() || self.threshold.is_some()
    }

    /// The numbers that an entry has until it is merged.
    pub fn line_width(self) -> usize {
        if self.is_signed() { 2 } else { self.payload_width() }
    }

    /// The lists that an edge is in.
    pub fn entries_of_edge(self) -> u64 {
        if self.needs.adjacency == Adjacency::Symmetric { 2 } else { 1 }
    }

    /// What lists with these entries will take, with the job's copies of them.
    pub fn list_bytes(self, entries: u64) -> u64 {
        entries * Shard::entry_bytes(self.payload_width()) * self.footprint.copies
    }

    /// The directory, and either the job's tables or the two that loading needs.
    pub fn table_bytes(self, vertices: u64) -> u64 {
        Directory::bytes_for(vertices) + vertices * self.footprint.vertex_bytes.max(12)
    }

    /// The most that is spooled at once for these lines. Each stage gives back what it consumes, a little late.
    pub fn spool_bytes(self, lines: u64) -> u64 {
        let loading = self.entries_of_edge() * Shard::binned_entry_bytes(self.line_width().max(self.payload_width()));
        lines.saturating_mul(loading.max(self.footprint.edge_bytes) * 9) / 8
    }
}
