//! Exact triangle counting.
//!
//! The graph is *oriented*: vertices are ranked hubs first, and a vertex's list has only its neighbours of smaller
//! rank, in order. A triangle w < u < v is then one *wedge*, made of the entries w and u of v's list, and one *closing
//! edge* uw, which is in u's list. The wedge's *centre* is v, and its *pivot* is u. Counting brings every wedge to its
//! closing edge, in one of two ways:
//!
//! - **The dense core.** Every process has a copy of the edges among the first few thousand vertices, as a matrix of
//!   bits. A wedge whose pivot is among those is closed where v's list lives, and never travels.
//! - **The grid.** Each other closing edge lives on one process of a [`Grid`]: in the column of w and the row of u.
//!   A process is sent, of each list, only the entries in its column or its row, and closes the wedges among them.
//!
//! Either way the triangles are first summed for each entry of v's list, which gives that edge's *support*. So at most
//! one increment for each entry goes to the owners of the corners.
//!
//! For m edges, the work is O(m^1.5) at worst. Of P processes, each holds m/P entries, twice if the grid has several
//! columns, and sends and receives at most about 2.5m/√P. If its closing edges do not fit in memory, it takes them in
//! *passes*, each for one run of pivots. [`graph`](crate::graph) defines the other words.

mod close_wedges;
mod closing_edges;
pub(super) mod core;
mod send_lists;
mod visitor;

use std::sync::Arc;

pub use close_wedges::{BlockSize, CloseWedges};
pub use send_lists::SendLists;
pub use visitor::{CountAtVertices, Scene, TriangleVisitor};

use self::core::CloseCoreWedges;
use crate::base::error::Result;
use crate::base::stats::ratio;
use crate::checkpoint::{Agenda, Checkpoints};
use crate::engine::{Context, Exchange};
use crate::graph::{Footprint, Grid, ListCursor, Rank, ResidentPieces, Shard, VertexSums};

/// The triangles at each vertex of an oriented graph, as sums of one column.
pub fn count(context: &mut Context, lists: &Arc<Shard>, checkpoints: &mut Checkpoints) -> Result<Arc<VertexSums>> {
    context.phase("count", "edges", lists.entries());
    // The ranks that an agenda holds are the pivots here, and the lists that it walks are those of the centres.
    let (triangles, mut agenda) = checkpoints.begin_count(context, lists.vertices(), 1, 1)?;

    let core_end = match agenda.held().filter(|pivots| pivots.start == Rank(0)) {
        Some(pivots) => core::choose_end(context, lists)?.min(pivots.end),
        None => Rank(0),
    };
    if core_end > Rank(0) {
        let (core, threads) = (core::replicate(context, lists, core_end)?, context.working_threads()?);
        agenda.cut_at(core_end);
        agenda.walk(context, lists, Rank(0), threads, |context, centres| {
            CloseCoreWedges::new(context, centres, &core, &triangles) // Increments: the triangles at each corner
                .exchange() // to the owner of each corner
                .sink(context, triangles.adder(0))
        })?;
    }

    for_each_pass(context, lists, &mut agenda, 0, |context, pass| {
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
    let block_size = BlockSize::new(context, &centres.shard, grid, &centres.queue, visitor.bytes_per_position());

    SendLists::new(centres.clone(), grid, closing_edges.ranks.clone(), context.control()) // ListParts: wedges
        .exchange() // to the processes of the grid that have their closing edges
        .then(CloseWedges::new(closing_edges, block_size, visitor, context.alarm())) // what the visitor makes of them
        .exchange() // to wherever that is summed
        .sink(context, sink)
}

/// One run of pivots, with the closing edges that this process has of them, and the centres to take them with.
pub struct Pass {
    centres: ListCursor,
    grid: Grid,
    pub closing_edges: Arc<ResidentPieces>,
}

impl Pass {
    /// Whether each closing edge is with the owner of its list. A part of a list is then a prefix of it.
    pub fn is_by_owner(&self) -> bool {
        self.grid.columns() == 1
    }
}

/// Lays the closing edges out on the grid, and calls `run` with as many of them at a time as fit in memory, beside
/// `extra_bytes` for each. That is once for each pass, unless the agenda is saved along the way.
pub fn for_each_pass(
    context: &mut Context,
    lists: &Arc<Shard>,
    agenda: &mut Agenda,
    extra_bytes: u64,
    mut run: impl FnMut(&mut Context, &Pass) -> Result<()>,
) -> Result<()> {
    let (Some(first_pivots), end) = (agenda.held(), Rank(lists.vertices())) else { return Ok(()) };
    let grid = Grid::for_lists(context.layout.processes, typical_length(context, lists)?);
    let closing_edges = closing_edges::lay_out(context, lists, &grid, first_pivots.start..end)?;
    agenda.cut_into_passes(context, &closing_edges, Footprint { has_payloads: true, extra_bytes })?;
    // A wedge's centre ranks after its pivot, so earlier lists have no wedges for the pass.
    let walked = agenda.walks().map(|(pivots, first_list)| lists.pieces.covering(first_list.max(pivots.start)..end));
    context.replan_phase(walked.map(|pieces| lists.entries_in(pieces)).sum());
    while let Some(pivots) = agenda.held() {
        let closing_edges = ResidentPieces::shared(context, &closing_edges, pivots.clone(), true)?;
        let threads = context.working_threads()?;
        agenda.walk(context, lists, pivots.start, threads, |context, centres| {
            run(context, &Pass { centres, grid: grid.clone(), closing_edges: Arc::clone(&closing_edges) })
        })?;
        // The next pass loads its edges only when every thread has dropped these.
        drop(closing_edges);
        context.barrier()?;
    }
    Ok(())
}

/// The length of the list that an entry is in, on average over all processes.
fn typical_length(context: &mut Context, lists: &Shard) -> Result<f64> {
    let own = if context.layout.thread == 0 { (lists.squared_lengths, lists.entries()) } else { (0.0, 0) };
    let (squares, entries) = context.reduce(own, |a, b| (a.0 + b.0, a.1 + b.1))?;
    Ok(ratio(squares, entries as f64))
}
