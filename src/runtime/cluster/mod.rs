//! Connections between the processes of a job: who they are, how they meet, and how a loss is noticed.

mod connect;
mod greeter;
mod handshake;
mod heartbeat;
mod inquest;
mod link;
mod members;
mod seats;

pub use connect::{Mesh, connect};
pub use handshake::{BUILD, Identity};
pub use link::Link;
pub use members::Cluster;
