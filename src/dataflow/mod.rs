//! The jobs as timely dataflows. Every public function here is collective.

mod assembly;
pub mod colorful;
mod credits;
pub mod exact;
pub mod listing;
pub mod load;
mod passes;
pub mod sample;
mod sort;
pub mod stream;
pub mod update;
pub mod weigh;

pub use credits::for_each_vertex;
