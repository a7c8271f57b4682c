//! Tables, summaries and reports. Nothing appears under its final name until it is complete.

mod figure;
mod options;
mod parquet;
pub mod parts;
pub mod plot;
pub mod report;
mod rows;
mod sink;
mod summary;
mod text;
mod writer;

pub use figure::{Figure, Figures};
pub use options::{Output, OutputFormat};
pub use rows::{Batch, Cell, Lead, Schema, Table};
pub use sink::{Encoding, Sink};
pub use summary::{NULL, Summary};
pub use writer::{Destination, Writer};
