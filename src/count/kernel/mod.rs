//! Triangle counting over slices. Nothing here knows of timely, files or processes.
//!
//! Vertices are numbered hubs first, and a vertex's *list* holds its neighbours of smaller number, in order. A
//! triangle w < u < v then appears exactly once:
//!
//! ```text
//! list of v:  … w … u …      w is in the part of v's list before u,
//! list of u:  … w …          and in u's list.
//! ```
//!
//! No list is longer than about √(2m), so the work is O(m^1.5) at worst. Where u is among the first few thousand
//! vertices, the edge uw is looked up in a [`BitMatrix`]. For the other triangles, a [`Sweeper`] intersects
//! the two lists.

mod aims;
mod bit_matrix;
mod block;
mod edge_filter;
mod found;
mod lanes;
mod marks;
mod members;

mod counters;
#[cfg(target_arch = "x86_64")]
mod registers;
mod sweep;
mod wedges;

pub use aims::Observer;
pub use bit_matrix::{BitMatrix, HubCounter, LINE_BITS};
pub use block::{LONGEST_LIST, ListBlock};
pub use edge_filter::EdgeFilter;
pub use found::Found;
pub use sweep::Sweeper;
