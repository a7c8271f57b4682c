//! Triangle counting over slices. Nothing here knows of timely, files or processes.
//!
//! Vertices are numbered by falling degree, and a vertex's *list* holds its neighbours of smaller number, in
//! order. A triangle w < u < v then appears exactly once:
//!
//! ```text
//! list of v:  … w … u …      w is in the part of v's list before u,
//! list of u:  … w …          and in u's list.
//! ```
//!
//! Hubs have the smallest numbers, so no list is longer than about √(2m) and the work is O(m^1.5) at worst.

mod block;
mod lanes;
mod marks;
pub mod radix;
mod small;
mod sweep;

pub use block::{Block, LONGEST_LIST, Lists, WIDEST_PIECE};
pub use small::SmallGraph;
pub use sweep::{Sweeper, Triangle};
