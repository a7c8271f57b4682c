//! From bytes to edges.
//!
//! A [`Listing`] finds the files, a [`Source`] works out from the head of each how to read it, and a [`Reading`]
//! deals it out to the threads of one process in chunks of [`Edges`]. There are three kinds of reader:
//!
//! - [`text`] has the formats in which a line can be read without those before it, so that many threads share a file.
//! - [`document`] has those that must be read from start to end, such as GraphML.
//! - [`columnar`] reads row groups apart, from a [`parquet`] file or from a [`frame`] in memory.
//!
//! [`detect`] chooses the format of a text, and [`columns`] the ends of a table. Both go by evidence. They give each
//! [`part`] a plan that its reader only carries out, and an [`account`] of why.
//! [`totals`] checks that against the whole input once it is read.

mod account;
mod archive;
mod blocks;
mod bytes;
mod columnar;
mod columns;
mod consistency;
mod derivations;
mod detect;
mod document;
mod edges;
mod entry;
mod file_names;
mod findings;
mod frame;
pub mod generate;
mod in_memory;
mod inspect;
pub mod labels;
mod levels;
mod listing;
mod long_lines;
mod numberings;
mod options;
mod own_parts;
mod parquet;
mod part;
mod reading;
pub mod results;
mod roles;
pub mod saved_names;
mod sides;
mod source;
mod spellings;
mod survey;
mod tasks;
mod text;
mod totals;
mod typed;
mod unpack;

#[cfg(any(test, fuzzing))]
pub mod check;

pub use account::TimeUnit;
pub use edges::{Edges, MOST_VERTICES, NO_TIME, TICKS, Wants};
pub use findings::{Detected, Findings, distinct};
pub use frame::Frame;
pub use inspect::Inspection;
pub use levels::Level;
pub use listing::Listing;
pub use options::{Decimal, Format, Input};
pub use own_parts::OwnParts;
pub use part::{Opener, Setting};
pub use reading::{Cursor, Failure, Reading, Remedy};
pub use sides::{ProjectWeight, Projection, Side};
pub use source::Source;
pub use spellings::Spellings;
pub use text::parse_time;
pub use totals::{Loaded, ReadTotals};
pub use typed::{Cells, Leaf, Meaning};
