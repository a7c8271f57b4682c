//! Random graphs that are like a given one. Each is a *draw*, and one thread makes it in its own memory.
//!
//! A draw starts from the [`Original`], whose vertices are numbered and whose edges are sorted in the order of the ids.
//! So it depends on nothing but that graph and its key. A [`chain`] moves the edges, and the weights are then dealt to
//! them in a random order.

mod chain;
mod draw;
mod edge_set;
mod lists;

pub use draw::{EdgeArray, NullModel, Original, Recipe};
pub use lists::lists_of;
