//! The algorithms, as dataflows over a loaded graph or a stream. A function that takes a context is collective.

pub mod colorful;
mod edge_support;
pub mod exact;
pub mod listing;
pub mod one_pass;
pub mod sample;
pub mod uniform_wedges;
pub mod update;
pub mod weighted;
