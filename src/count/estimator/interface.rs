//! What every estimator takes and gives.

use serde::{Deserialize, Serialize};

use super::figure::Figure;
use crate::base::ids::{Id, Ids};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::stats::Estimate;
use crate::input::Edges;

/// An edge that the method cannot take: its position in the chunk, and why.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    pub edge: usize,
    pub problem: Message,
}

/// What a figure is of. Its name in snake case is its key in the summary.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum, Serialize, Deserialize)]
#[value(rename_all = "snake_case")]
pub enum Quantity {
    Vertices,
    Edges,
    EdgesKept,
    Wedges,
    Triangles,
    Transitivity,
    AverageClustering,
    AverageClusteringDegree2,
    Samples,
    Colors,
    K33,
    ListsSkipped,
}

pub type Figures = Vec<(Quantity, Figure)>;

/// What one copy knows of a vertex. The rows of all copies are added up. A method leaves at 0 what it does not use.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Row {
    pub(super) degree: f64,
    pub(super) degree_variance: f64,
    /// The wedges that the triangles are a share of. For [`local`](super::local), those that were tested.
    pub(super) wedges: f64,
    /// For [`local`](super::local), the tested wedges that were closed.
    pub(super) triangles: f64,
    /// Of the triangles: see [`Total`](super::Total).
    pub(super) variance: f64,
    pub(super) step: f64,
}

impl Row {
    pub fn add(&mut self, other: &Row) {
        self.degree += other.degree;
        self.degree_variance += other.degree_variance;
        self.wedges += other.wedges;
        self.triangles += other.triangles;
        self.variance += other.variance;
        self.step += other.step;
    }
}

pub struct VertexEstimates {
    pub degree: Estimate,
    pub triangles: Estimate,
    pub clustering: Estimate,
}

/// Edges of the stream, with a 64-bit key for each end: a number itself, or the hash of a text.
pub struct Chunk {
    pub edges: Edges,
    pub keys: Vec<[u64; 2]>,
}

pub fn key(id: Id) -> u64 {
    if let Id::Number(number) = id { number } else { id.hash() }
}

/// A method takes either edges or lists, as [`reads_lists`](super::StreamMethod::reads_lists) says.
pub trait Estimator {
    /// The edges at these positions of the chunk. Loops are among them.
    fn edges(&mut self, _chunk: &Chunk, _range: std::ops::Range<usize>) -> Result<(), Fault> {
        Ok(())
    }

    /// Vertices that the input declares.
    fn vertices(&mut self, _ids: &Ids) {}

    /// A vertex and its distinct neighbours, in order.
    fn list(&mut self, _vertex: u64, _neighbours: &[u64]) {}

    /// The stream starts again.
    fn next_pass(&mut self) {}

    /// The estimates for the stream so far.
    fn figures(&self) -> Figures;

    /// How much of the count may hide in a few items that all of the `copies` have missed. For triangles, see
    /// [`hubs`](super::hubs).
    fn unseen(&self, _copies: usize) -> u64 {
        0
    }

    /// The most memory that it takes until it has seen `more` edges, with what making its figures takes.
    fn bytes(&self, more: usize) -> usize;

    /// The most vertices that [`rows`](Self::rows) visits.
    fn most_rows(&self) -> usize {
        0
    }

    fn rows(&self, _visit: &mut dyn FnMut(Id, Row)) {}
}

pub fn repeat(edge: usize) -> Fault {
    let problem = message!(
        "this edge has been seen before, in one direction or the other, which would bias the estimate; pass {}",
        option::REPEATS
    );
    Fault { edge, problem }
}

#[inline]
pub fn unordered(u: u64, v: u64) -> [u64; 2] {
    [u.min(v), u.max(v)]
}
