//! The algorithms, as dataflows over a loaded graph or a stream.
//!
//! A function that takes a context is *collective*: every worker must call it, in the same order. The words for the
//! parts of a graph are defined in [`graph`](crate::graph).

pub mod colorful;
mod edge_support;
pub mod estimator;
pub mod exact;
pub mod kernel;
pub mod listing;
pub mod measure;
pub mod one_pass;
pub mod operators;
pub mod sample;
pub mod schedule;
pub mod squares;
pub mod uniform_wedges;
pub mod update;
pub mod weighted;
