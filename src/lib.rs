//! Triangle counts and clustering coefficients of large graphs, on one machine or a cluster.
//!
//! A [`Job`] names a graph and where its results go, and has a method for each command of the `triadic` tool.
//!
//! ```
//! use triadic::{Clustering, Input, Job, Output};
//!
//! let mut job = Job::new(Input::edges([(1, 2), (2, 3), (3, 1), (3, 4)])); // or Input::path("edges.csv.gz")
//! job.output = Output::memory(); // or Output::path("table.parquet")
//! let outcome = job.clustering(&Clustering::default())?;
//!
//! assert_eq!(outcome.summary.count("triangles"), Some(1));
//! assert_eq!(outcome.summary.value("transitivity"), Some(0.6));
//! assert_eq!(outcome.table.unwrap().values("clustering").unwrap(), [1.0, 1.0, 1.0 / 3.0, 0.0]);
//! # Ok::<(), triadic::Error>(())
//! ```
//!
//! Option structs start from their defaults and have a field for each flag, so that new options break no caller.
//! The library never prints or exits: every failure is an [`Error`]. To count or sample inside a timely dataflow of
//! your own, see [`operators`].

mod analyses;
mod base;
mod count;
mod derive;
mod graph;
mod input;
mod job;
mod load;
mod output;
mod results;
mod runtime;

pub use analyses::{
    Census, Clustering, ClusteringMethod, Edges, Per, SquareMeasure, Squares, TriangleMethod, Triangles,
};
pub use base::control::{Control, Notice, Progress};
pub use base::ids::IdKind;
pub use base::message::Spelling;
pub use base::public::{Error, Result};
pub use count::estimator::StreamMethod;
pub use count::measure::Measure;
pub use count::operators;
pub use derive::null::NullModel;
pub use graph::{Merge, Normalize};
pub use input::{Decimal, Format, Input, Inspection, ProjectWeight, Side};
pub use job::checkpoint::Checkpoint;
pub use job::{Generate, Job, Null, Outcome, Resources, Save, Stream, Update};
pub use output::{Output, OutputFormat, Summary, Table};
pub use results::{Compare, Comparison, Rank, Report};
pub use runtime::cluster::Cluster;
#[doc(hidden)]
pub use runtime::storage::read_whole;

/// What the Python package needs to pass a table in memory. It may change with that package.
#[doc(hidden)]
pub mod frame {
    pub use crate::input::{Cells, Frame, Leaf, Meaning, TimeUnit};
}

/// What the targets in `fuzz/` call.
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzz {
    pub use crate::base::columns::check::fuzz as decoder;
    pub use crate::input::check::fuzz as reader;
    pub use crate::load::saved::check::fuzz as saved_graph;
}

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
