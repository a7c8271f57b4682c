//! Exact triangle counting.
//!
//! The graph is *oriented*: vertices are ranked hubs first, and a vertex's list has only its neighbours of smaller
//! rank, in order. A triangle w < u < v is then one *wedge*, made of the entries w and u of v's list, and one *closing
//! edge* uw, which is in u's list. The wedge's *centre* is v, and its *pivot* is u. Counting brings every wedge to its
//! closing edge, in one of three ways:
//!
//! - **The dense core.** Every process has a copy of the edges among the first few thousand vertices, as a matrix of
//!   bits. A wedge whose pivot is among those is closed where v's list lives, and never travels.
//! - **Copies.** The lists of the next pivots are copied to every process, so their wedges do not travel either.
//! - **The grid.** Each other closing edge lives on one process of a [`Grid`]: in the column of w and the row of u.
//!   A process is sent, of each list, only the entries in its column or its row, and closes the wedges among them.
//!
//! The [`strategy`] says where the copies end and the grid starts. In every case the triangles are first summed for each
//! entry of v's list, which gives that edge's *support*. So at most one increment for each entry goes to the owners of
//! the corners.
//!
//! For m edges, the work is O(m^1.5) at worst. Of P processes, each holds m/P entries, twice if the grid has several
//! columns. On the grid alone it sends and receives at most about 2.5m/√P, and lists are copied only where that costs
//! less. It takes the closing edges in *passes*, each for one run of pivots. [`graph`](crate::graph) defines the other words.

mod close_wedges;
mod closing_edges;
mod copies;
pub(super) mod core;
mod passes;
mod send_lists;
mod strategy;
mod survey;
mod visitor;

use std::sync::Arc;

pub use close_wedges::{BlockSize, CloseWedges};
pub use passes::for_each_pass;
pub use send_lists::SendLists;
pub use visitor::{CountAtVertices, Scene, Sight, TriangleVisitor};

use self::core::CloseCoreWedges;
use self::passes::{Pass, Passes};
use crate::base::error::Result;
use crate::count::schedule::Schedule;
use crate::graph::{Footprint, Grid, Rank, Shard, VertexSums};
use crate::runtime::engine::{Context, Exchange, in_place};

/// That of a count with this many sums for each vertex, and this many numbers in the payload of each edge. A grid of
/// several columns lays the lists out a second time.
pub fn footprint(processes: usize, sums_width: usize, payload_width: usize) -> Footprint {
    let copies = Grid::new(processes).copies();
    let edge_bytes = Shard::entry_bytes(payload_width) + (copies - 1) * Shard::binned_entry_bytes(payload_width);
    Footprint { edge_bytes, copies, ..Footprint::of_sums(sums_width) }
}

/// The triangles at each vertex of an oriented graph, as sums of one column.
pub fn count(context: &mut Context, lists: &Arc<Shard>, schedule: Schedule) -> Result<Arc<VertexSums<u64>>> {
    context.phase("count", "edges", lists.entries());
    // The ranks that an agenda holds are the pivots here, and the lists that it walks are those of the centres.
    let (triangles, mut agenda) = schedule.begin(context, lists.vertices(), 1, 1)?;

    let core_end = match agenda.held().filter(|pivots| pivots.start == Rank(0)) {
        Some(pivots) => core::choose_end(context, lists)?.min(pivots.end),
        None => Rank(0),
    };
    let core = (core_end > Rank(0)).then(|| core::replicate(context, lists, core_end)).transpose()?;
    let passes = Passes::start(context, lists, &mut agenda, core_end, 0)?;
    if let Some(core) = core {
        agenda.walk(context, lists, Rank(0), passes.threads, |context, centres| {
            CloseCoreWedges::new(context, centres, &core, &triangles) // Increments: the triangles at each corner
                .exchange() // to the owner of each corner
                .sink(context, triangles.adder(0))
        })?;
    }

    passes.run(context, &mut agenda, |context, pass| {
        let visitor = CountAtVertices::new(&triangles, context.layout);
        find_triangles(context, pass, visitor, triangles.adder(0))
    })?;
    Ok(triangles)
}

/// Shows `visitor` each triangle whose pivot is in the pass, and gives `sink` what the visitors send.
pub fn find_triangles<V: TriangleVisitor>(
    context: &mut Context,
    pass: &Pass,
    visitor: V,
    sink: impl FnMut(V::Output) -> Result<()>,
) -> Result<()> {
    let Pass { centres, grid, closing_edges } = pass;
    let block_size = BlockSize::new(context, centres, grid, &closing_edges.shard, visitor.bytes_per_position());
    let send_lists = SendLists::new(centres.clone(), grid, closing_edges.ranks.clone(), context.control());
    let close_wedges = CloseWedges::new(closing_edges, block_size, visitor, context.alarm());

    if grid.processes() == 1 {
        // All the closing edges are here, so the wedges stay with the thread that has their list.
        return in_place(context.layout, send_lists, close_wedges).exchange().sink(context, sink);
    }
    send_lists // ListParts: wedges
        .exchange() // to the processes of the grid that have their closing edges
        .then(close_wedges) // what the visitor makes of them
        .exchange() // to wherever that is summed
        .sink(context, sink)
}
