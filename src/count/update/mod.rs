//! Keeps exact counts current under batches of insertions and deletions.
//!
//! Each vertex belongs to the worker that its id's hash names, and has a 32-bit *key* that says which. That worker
//! keeps its degree and triangles, and its neighbours in a differential arrangement. Worker 0 reads the changes.

mod changes;
mod delta;
mod index;
mod live;
mod start;
mod vertices;
mod window;

pub use changes::Batcher;
pub use live::{Effects, LiveGraph};
pub use window::Window;
