//! The questions that can be asked of a whole graph. Each has its options and its figures in one folder, and is an
//! [`Analysis`](crate::job::Analysis) that the driver runs.

mod census;
mod clustering;
mod triangles;

pub use census::Census;
pub use clustering::{Clustering, ClusteringMethod};
pub use triangles::{Per, TriangleMethod, Triangles};
