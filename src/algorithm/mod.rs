//! The algorithms, as dataflows over a loaded graph or a stream.
//!
//! A function that takes a context is *collective*: every worker must call it, in the same order. The words for the
//! parts of a graph are defined in [`graph`](crate::graph).

pub mod colorful;
mod edge_support;
pub mod exact;
pub mod listing;
pub mod one_pass;
pub mod sample;
pub mod uniform_wedges;
pub mod update;
pub mod weighted;
