//! All of the plumbing around timely: workers, exchanges with back-pressure, collectives and failure.
//!
//! A job is a function that every worker runs on its own [`Context`]. Methods marked *collective* must be
//! called by all workers in the same order.

mod context;
mod execute;
mod flow;
mod parcel;
mod record;

pub use context::{Context, Layout};
pub use execute::{Setup, execute};
pub use flow::{Flow, Outbox, Relay};
