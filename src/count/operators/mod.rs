//! Counting and sampling as operators for a [timely] dataflow of your own.
//!
//! The edges of one timestamp are one graph. Loops and repeated edges are dropped, and once the timestamp is
//! complete, one record for each vertex comes out at it, on the worker that owns the vertex.
//!
//! They give the same counts as the jobs do, by a plainer route: the exact count has no dense core and no copied lists.
//! They keep a whole timestamp in memory and add no back-pressure, so bound what you feed them with a probe. For one
//! large graph, a [`Job`](crate::Job) is faster and keeps within a memory bound. Like a job, they take at most 4 billion
//! vertices.
//!
//! ```
//! use triadic::operators::timely::dataflow::operators::{Inspect, ToStream};
//! use triadic::operators::{count_triangles, timely};
//!
//! timely::example(|scope| {
//!     let edges = [(1, 2), (2, 3), (3, 1), (3, 4)].to_stream(scope);
//!     count_triangles(edges).inspect(|count| assert_eq!(count.triangles, u64::from(count.vertex != 4)));
//! });
//! ```

mod count;
mod load;
mod rounds;
mod sample;

pub use count::{VertexCount, count_triangles};
pub use sample::{VertexEstimate, sample_clustering};
/// The version of timely that these operators are built on.
pub use timely;
