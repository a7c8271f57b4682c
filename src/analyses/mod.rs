//! The questions that can be asked of a whole graph. Each has its options and its figures in one place, and is an
//! [`Analysis`](crate::job::Analysis) that the driver runs.

mod census;
mod clustering;
mod edges;
mod squares;
mod triangles;

pub use census::Census;
pub use clustering::{Clustering, ClusteringMethod};
pub use edges::Edges;
pub use squares::{SquareMeasure, Squares};
pub use triangles::{Per, TriangleMethod, Triangles};
