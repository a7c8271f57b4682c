//! All of the plumbing around timely: workers, dataflows with back-pressure, collective operations and failure.
//!
//! A job is a function that every worker runs on its own [`Context`]. It moves bulk data through a chain of
//! operators that starts at a [`Source`], and small values through the context's collective operations. A function
//! marked *collective* must be called by all workers in the same order.

mod collective;
mod context;
mod cost;
mod dataflow;
mod execute;
mod layout;
mod mailbox;
mod network;
mod operator;
mod outbox;
mod pacer;
mod parcel;
mod queue;
mod stepper;

pub use context::Context;
pub use cost::{Cost, Run};
pub use dataflow::Exchange;
pub use execute::{Setup, execute};
pub use layout::Layout;
pub use operator::{Operator, Source, Supply, in_place, source_of, source_of_each};
pub use outbox::Outbox;
pub use parcel::{Inbound, Parcel, by_address};
pub use queue::WorkQueue;
