//! The graph as it is spread over the processes, and the ways to read and add to it.
//!
//! | word | meaning |
//! |---|---|
//! | *id* | a vertex's name, as the user wrote it |
//! | [`Rank`] | its place among all vertices, hubs first |
//! | *owner* | the process that keeps its list and its [`VertexSums`]. Ranks are dealt out in turn: see [`Placement`] |
//! | [`Slot`] | its index in its owner's tables |
//! | *entry* | one neighbour in a list. Its *payload* is the numbers kept with it, such as a weight |
//! | [`Shard`] | the lists of one process |
//! | *piece* | a run of ranks, whose lists are sorted, shared among threads and spilled together: see [`Pieces`] |
//! | *place* | the index of a list within its piece |
//! | *pass* | a run of pieces that is in memory at one time |
//! | *group* | one of many graphs that are loaded together: see [`Groups`] |
//! | [`Directory`] | the id, rank and degree of each vertex, split among the workers in order of group, side and id |

mod arrivals;
mod bins;
mod builder;
mod codebook;
mod common;
mod directory;
mod edges;
mod grid;
mod groups;
mod interner;
mod key;
mod middles;
mod passes;
mod payload;
mod pieces;
mod placement;
mod plan;
pub mod ranking;
mod runs;
mod shard;
mod sort;
mod sorter;
mod sum_buffer;
mod sums;
mod table;
mod weights;
mod whole;

pub use arrivals::{Arrivals, LooseLists};
pub use bins::{Binned, Bins};
pub use builder::ShardBuilder;
pub use codebook::{Codebook, Stock};
pub use common::{CommonNeighbours, InCommon};
pub use directory::{COPIES_OF_ID, Directory, Thresholded, Totals};
pub use edges::Entries;
pub use grid::Grid;
pub use groups::{GroupRuns, Grouping, Groups, WeightsOfGraphs};
pub use interner::Interner;
pub use middles::{MiddlePasses, Middles, Reach, Walk};
pub use passes::{ListCursor, PassFootprint, ResidentPieces, plan_passes, threads_holding_a_piece};
pub use payload::Payload;
pub use pieces::{Pieces, WIDEST_PIECE};
pub use placement::{Placement, Rank, Slot};
pub use plan::{Adjacency, Footprint, Needs, Plan};
pub use runs::{EntryShape, Run, RunFormat};
pub use shard::{KeptPiece, List, Lists, NeighbourLists, Piece, Shard};
pub use sort::{IdRows, id_splitters, sort_by_id, sorted_by_id};
pub use sorter::Sorter;
pub use sum_buffer::{SumBuffer, accumulate};
pub use sums::{Amount, Increments, VertexSums};
pub use table::VertexTable;
pub use weights::{ArcWeight, Direction, Merge, Normalize, SignedArc, SignedEdge, Weights};
pub use whole::Graph;
