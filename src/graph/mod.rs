//! The sharded graph, as one process holds its part of it.
//!
//! A vertex has an *id*, which the user wrote, and a *rank*: its place in order of falling degree. The [`Directory`]
//! ties the two together and is split among the workers in id order. Lists and per-vertex sums are split among the
//! processes by rank, round robin, which spreads the hubs and so the work.

mod bins;
mod cuts;
mod interner;
mod ledger;
mod placement;
mod shard;

pub use bins::{Bins, Runs, Sorter};
pub use cuts::Cuts;
pub use interner::Interner;
pub use ledger::Ledger;
pub use placement::Placement;
pub use shard::{Resident, Shard, lists};

use crate::base::ids::Ids;
use crate::measure::Span;

/// One worker's run of vertices, in id order.
#[derive(Default)]
pub struct Directory {
    pub ids: Ids,
    pub ranks: Vec<u32>,
    pub degrees: Vec<u32>,
}

/// Counts over the whole graph, the same on every worker.
#[derive(Clone, Copy, Debug, Default)]
pub struct Totals {
    pub vertices: u64,
    pub edges: u64,
    pub self_loops: u64,
    pub duplicates: u64,
    pub wedges: u64,
    /// The vertices of degree 2 or more.
    pub centres: u64,
}

/// What is known of a graph besides its [`Shard`], which is kept apart so that a job can drop it early.
pub struct Graph {
    pub directory: Directory,
    pub totals: Totals,
    pub weights: Span,
}
