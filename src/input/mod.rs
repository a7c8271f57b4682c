//! From bytes to edges.
//!
//! A [`Listing`] finds the files, a [`Source`] works out from the head of each how to read it, and a [`Reading`]
//! deals it out to the threads of one process in chunks of [`Edges`].

mod blocks;
mod bytes;
mod detect;
mod edges;
mod findings;
pub mod generate;
pub mod labels;
mod listing;
mod options;
mod parquet;
mod reading;
pub mod results;
mod source;
mod tasks;
mod text;

#[cfg(any(test, fuzzing))]
pub mod check;

pub use bytes::Watch;
pub use edges::{Edges, NO_TIME, TICKS, Wants};
pub use findings::Findings;
pub use listing::Listing;
pub use options::{Decimal, Format, Input};
pub use reading::{Cursor, Failure, Reading};
pub use source::{Counts, Source};
pub use text::parse_time;

/// Vertices are numbered in 32 bits, with room for uneven hashing among the workers.
pub const MOST_VERTICES: u64 = 4_000_000_000;
