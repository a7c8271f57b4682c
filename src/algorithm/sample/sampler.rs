//! What is sampled, and what a vertex learns from it.

use std::sync::Arc;

use crate::base::hash::keyed;
use crate::graph::VertexTable;
use crate::measure::{ArcWeight, Formula, Measure, Normalize, Weights};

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

/// One measure, and how it is sampled.
#[derive(Clone)]
pub struct Sampler {
    /// Draws wedges, and gives the two factors of a closed wedge's score: one from its sides, one from the edge ab.
    pub(super) formula: Arc<dyn Formula>,
    pub(super) is_weighted: bool,
    pub(super) greatest_closing_factor: f64,
    pub(super) quota: Quota,
    /// With a vertex's rank, it seeds that vertex's draws.
    pub(super) key: u64,
}

impl Sampler {
    /// For a graph with these weights.
    pub fn new(measure: Measure, normalize: Option<Normalize>, weights: Weights, quota: Quota, seed: u64) -> Self {
        let formula: Arc<dyn Formula> = measure.formula(normalize, weights).into();
        Sampler {
            greatest_closing_factor: formula.closing(ArcWeight::new(weights.most(), false)),
            formula,
            is_weighted: measure.is_weighted(),
            quota,
            key: keyed(seed, measure as u64),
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
