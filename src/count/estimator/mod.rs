//! One-pass estimators. Each is a plain state machine behind [`Estimator`], and knows nothing of workers.

mod average;
mod birthday;
mod degrees;
mod distinct;
mod figure;
mod footprint;
mod hubs;
mod incidence;
mod k33;
mod local;
mod numbering;
mod reservoir;
mod sample;
mod slots;
mod transitivity;
mod wedge_filter;

use serde::{Deserialize, Serialize};

pub use figure::Figure;
use figure::Total;
pub use incidence::Grouper;

use crate::base::ids::{Id, Ids};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::stats::Estimate;
use crate::input::Edges;

/// A one-pass estimator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StreamMethod {
    /// Triangles in all and at each vertex, with deletions. The one to try first (TRIÈST-IMPR, ThinkD).
    Reservoir,
    /// Transitivity, triangles and wedges, in fixed memory (Jha, Seshadhri and Pinar).
    Birthday,
    /// The clustering of each vertex of high degree (Kutzkov and Pagh).
    Local,
    /// The average clustering of an incidence stream (Buriol et al., 2007).
    Average,
    /// Triangles and transitivity of an incidence stream (Buriol et al., 2006).
    Transitivity,
    /// The directed K3,3 of an incidence stream (Buriol et al., 2007).
    K33,
}

/// The options of one copy.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub method: StreamMethod,
    pub budget: usize,
    /// The part of the budget that `birthday` gives to wedges.
    pub wedge_budget: usize,
    pub repeats: bool,
    pub deletions: bool,
    /// The rows of the vertices will be asked for.
    pub has_rows: bool,
    pub colors: u64,
    pub two_passes: bool,
    pub longest_list: usize,
}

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
    degree: f64,
    degree_variance: f64,
    /// The wedges that the triangles are a share of. For [`local`], those that were tested.
    wedges: f64,
    /// For [`local`], the tested wedges that were closed.
    triangles: f64,
    /// Of the triangles: see [`Total`].
    variance: f64,
    step: f64,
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

/// A method takes either edges or lists, as [`StreamMethod::reads_lists`] says.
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

    /// How much of the count may hide in a few items that all of the `copies` have missed. For triangles, see [`hubs`].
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

impl StreamMethod {
    pub(crate) fn reads_lists(self) -> bool {
        matches!(self, StreamMethod::Average | StreamMethod::Transitivity | StreamMethod::K33)
    }

    /// The memory that grows with the graph, not with the budget.
    pub(crate) fn growing_state(self, repeats: bool) -> &'static str {
        match (self, repeats) {
            (StreamMethod::Reservoir, false) => "about 70 bytes a vertex in each copy",
            (StreamMethod::Reservoir, true) => {
                "about 80 bytes a vertex and 40 a closed wedge of the sample, in each copy"
            }
            (StreamMethod::Birthday, true) => "about 40 bytes a closed wedge of the sample",
            (StreamMethod::Birthday | StreamMethod::Local, _) => "none",
            _ => "8 bytes a neighbour of the current vertex",
        }
    }
}

impl Settings {
    /// The memory of a method that fills all of its slots at the first edge or list.
    pub fn starting_bytes(self) -> usize {
        self.budget
            * match self.method {
                StreamMethod::Birthday if !self.repeats => birthday::STARTING_SLOT_BYTES,
                StreamMethod::Transitivity => transitivity::SLOT_BYTES,
                StreamMethod::K33 => k33::STARTING_SLOT_BYTES,
                _ => 0,
            }
    }

    pub fn start(self, seed: u64) -> Box<dyn Estimator> {
        match self.method {
            StreamMethod::Reservoir if self.repeats => {
                Box::new(distinct::Distinct::new(self.budget, true, self.has_rows, seed))
            }
            StreamMethod::Birthday if self.repeats => {
                Box::new(distinct::Distinct::new(self.budget, false, false, seed))
            }
            StreamMethod::Reservoir => Box::new(reservoir::Reservoir::new(self.budget, seed)),
            StreamMethod::Birthday => {
                Box::new(birthday::Birthday::new(self.budget - self.wedge_budget, self.wedge_budget, seed))
            }
            StreamMethod::Local => Box::new(local::Local::new(self.budget, self.colors, seed)),
            StreamMethod::Average => Box::new(average::Average::new(self.budget, self.two_passes, seed)),
            StreamMethod::Transitivity => Box::new(transitivity::Transitivity::new(self.budget, seed)),
            StreamMethod::K33 => Box::new(k33::K33::new(self.budget, self.longest_list, seed)),
        }
    }

    /// A vertex's degree, triangles and clustering, from the sum of its rows. `None` if it is not to be reported.
    pub fn vertex(self, sums: Row, copies: f64) -> Option<VertexEstimates> {
        match self.method {
            StreamMethod::Local => local::vertex(sums, copies),
            _ if self.repeats => Some(distinct::vertex(sums, copies)),
            _ => Some(reservoir::vertex(sums, copies, self.deletions)),
        }
    }
}

fn repeat(edge: usize) -> Fault {
    let problem = message!(
        "this edge has been seen before, in one direction or the other, which would bias the estimate; pass {}",
        option::REPEATS
    );
    Fault { edge, problem }
}

#[inline]
fn unordered(u: u64, v: u64) -> [u64; 2] {
    [u.min(v), u.max(v)]
}
