//! What is sampled, and what a vertex learns from it.

use std::sync::Arc;

use crate::base::hash::keyed;
use crate::count::measure::{Formula, Measure};
use crate::graph::{ArcWeight, Normalize, Rank, VertexTable, WeightsOfGraphs};

/// A sampler's sums at a vertex. The last two are for the interval.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Scores {
    pub sum: f64,
    pub sum_of_squares: f64,
    /// The greatest that one could have been.
    pub greatest: f64,
}

impl Scores {
    pub const WIDTH: usize = size_of::<Scores>() / size_of::<f64>();
    pub(super) const COLUMN_OF_GREATEST: usize = std::mem::offset_of!(Scores, greatest) / size_of::<f64>();

    /// Those of each sampler in a vertex's row of sums.
    pub fn of_row(row: &[f64]) -> &[Scores] {
        bytemuck::cast_slice(row)
    }
}

/// How many wedges each vertex draws.
#[derive(Clone)]
pub enum Quota {
    /// The same for all. A vertex with no more wedges than this asks about each once.
    Each(u64),
    ByVertex(Arc<VertexTable<u64>>),
}

impl Quota {
    /// The quota of a vertex that asks about each of its wedges once.
    pub const ALL: u64 = u64::MAX;
}

/// One measure, and how it is sampled.
#[derive(Clone)]
pub struct Sampler {
    /// Draws wedges, and gives the two factors of a closed wedge's score: one from its sides, one from the edge ab.
    pub(super) formula: Arc<dyn Formula>,
    pub(super) is_weighted: bool,
    pub(super) weights: WeightsOfGraphs,
    pub(super) quota: Quota,
    /// With a vertex's rank, it seeds that vertex's draws.
    pub(super) key: u64,
}

impl Sampler {
    pub fn new(
        measure: Measure,
        normalize: Option<Normalize>,
        weights: WeightsOfGraphs,
        quota: Quota,
        seed: u64,
    ) -> Self {
        let formula = measure.formula(normalize).into();
        Sampler { formula, is_weighted: measure.is_weighted(), weights, quota, key: keyed(seed, measure as u64) }
    }

    /// The greatest factor that the edge ab can give a wedge of this vertex.
    pub(super) fn greatest_closing_factor(&self, vertex: Rank) -> f64 {
        let weights = self.weights.at(vertex);
        if self.weighs_closing_edge() {
            self.formula.closing(ArcWeight::new(weights.most(), false), weights)
        } else {
            1.0
        }
    }

    /// Whether a closed wedge's score depends on the weight of the edge ab.
    pub(super) fn weighs_closing_edge(&self) -> bool {
        self.is_weighted && self.formula.weighs_closing_edge()
    }

    /// To draw from a list, a thread holds it, the value of each edge, and up to four more numbers for each.
    pub(super) fn bytes_per_neighbour(&self) -> u64 {
        if self.is_weighted { 52 } else { 12 }
    }

    /// The most requests that this many vertices make, if that is known.
    pub(super) fn most_requests(&self, vertices: u32) -> Option<u64> {
        match self.quota {
            Quota::Each(samples) => Some(samples.saturating_mul(u64::from(vertices))),
            Quota::ByVertex(_) => None,
        }
    }
}
