//! The graph as it is spread over the processes, and the ways to read and add to it.
//!
//! A vertex has an *id*, which the user wrote, and a [`Rank`], which puts the hubs first. The [`Directory`] ties the
//! two together, and is split among the workers in id order. The neighbour lists, in a [`Shard`], and the
//! [`VertexSums`] that an algorithm computes are split among the processes by rank, as the [`Placement`] says.

mod bins;
mod builder;
mod directory;
mod edges;
mod grid;
mod interner;
mod passes;
mod pieces;
mod placement;
mod shard;
mod sort;
mod sum_buffer;
mod sums;

pub use bins::{Binned, Bins, Sorter};
pub use builder::ShardBuilder;
pub use directory::{Directory, Graph, Totals};
pub use edges::{EdgeBatch, Entries};
pub use grid::Grid;
pub use interner::Interner;
pub use passes::{ListCursor, ResidentPieces, plan_passes};
pub use pieces::Pieces;
pub use placement::{Placement, Rank, Slot};
pub use shard::{KeptPiece, List, NeighbourLists, Piece, Shard};
pub use sort::{IdRows, id_splitters, sort_by_id, sorted_by_id};
pub use sum_buffer::{SumBuffer, accumulate};
pub use sums::{Increments, VertexSums};
