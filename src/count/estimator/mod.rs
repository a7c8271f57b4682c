//! One-pass estimators. Each is a plain state machine behind [`Estimator`], and knows nothing of workers.

mod average;
mod birthday;
mod degrees;
mod distinct;
mod figure;
mod footprint;
mod hubs;
mod incidence;
mod interface;
mod k33;
mod local;
mod numbering;
mod reservoir;
mod sample;
mod slots;
mod transitivity;
mod wedge_filter;

use serde::Serialize;

pub use figure::Figure;
use figure::Total;
pub use incidence::Grouper;
pub use interface::{Chunk, Estimator, Fault, Figures, Quantity, Row, VertexEstimates, key};
use interface::{repeat, unordered};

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
