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

use std::ops::Range;
use std::sync::Arc;

pub use close_wedges::{BlockSize, CloseWedges};
pub use send_lists::SendLists;
pub use visitor::{CountAtVertices, Scene, TriangleVisitor};

use self::core::CloseCoreWedges;
use crate::base::error::Result;
use crate::base::stats::ratio;
use crate::engine::{Context, Exchange, WorkQueue};
use crate::graph::{Footprint, Grid, ListCursor, Rank, ResidentPieces, Shard, VertexSums, plan_passes};

/// The triangles at each vertex of an oriented graph, as sums of one column.
pub fn count(context: &mut Context, lists: &Arc<Shard>) -> Result<Arc<VertexSums>> {
    context.phase("count", "edges", lists.entries());
    let triangles = VertexSums::shared(context, lists.vertices(), 1)?;

    let core_end = core::choose_end(context, lists)?;
    if core_end > Rank(0) {
        let core = core::replicate(context, lists, core_end)?;
        CloseCoreWedges::new(context, lists, core, &triangles)? // Increments: the triangles at each corner
            .exchange() // to the owner of each corner
            .sink(context, triangles.adder(0))?;
    }

    for_each_pass(context, lists, Search { first_pivot: core_end, ..Search::default() }, |context, pass| {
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
    let Pass { lists, grid, first_centre, closing_edges } = pass;
    let pivots = closing_edges.ranks.clone();
    let threads = context.working_threads()?;
    let queue = WorkQueue::shared(context, pieces_from(lists, *first_centre), threads)?;
    let block_size = BlockSize::new(context, lists, grid, &queue, visitor.bytes_per_position());
    let cursor = ListCursor::new(lists, queue);

    SendLists::new(cursor, grid, *first_centre, pivots, context.control()) // ListParts: wedges, as entries
        .exchange() // to the processes of the grid that have their closing edges
        .then(CloseWedges::new(closing_edges, block_size, visitor, context.alarm())) // what the visitor makes of them
        .exchange() // to wherever that is summed
        .sink(context, sink)
}

/// Which triangles w < u < v are looked for on the grid. A dense core takes the others.
#[derive(Clone, Copy, Default)]
pub struct Search {
    /// The least u. The core of bits has closed the wedges of the pivots before it.
    pub first_pivot: Rank,
    /// The least v. A weighted job's core has summed the triangles of the centres before it.
    pub first_centre: Rank,
    /// What a pass will keep for each of its closing edges.
    pub extra_bytes: u64,
}

/// One run of pivots, with the closing edges that this process has of them.
pub struct Pass {
    lists: Arc<Shard>,
    grid: Grid,
    first_centre: Rank,
    pub closing_edges: Arc<ResidentPieces>,
}

impl Pass {
    /// Whether each closing edge is with the owner of its list. A part of a list is then a prefix of it.
    pub fn is_by_owner(&self) -> bool {
        self.grid.columns() == 1
    }
}

/// Lays the closing edges out on the grid, and calls `run` with as many of them at a time as fit in memory.
pub fn for_each_pass(
    context: &mut Context,
    lists: &Arc<Shard>,
    search: Search,
    mut run: impl FnMut(&mut Context, &Pass) -> Result<()>,
) -> Result<()> {
    let pivots = search.first_pivot..Rank(lists.vertices());
    if search.first_pivot.max(search.first_centre) >= pivots.end {
        return Ok(());
    }
    let grid = Grid::for_lists(context.layout.processes, typical_length(context, lists)?);
    let closing_edges = closing_edges::lay_out(context, lists, &grid, pivots.clone())?;
    let footprint = Footprint { has_payloads: true, extra_bytes: search.extra_bytes };
    let passes = plan_passes(context, &closing_edges, pivots, footprint)?;
    // A wedge's centre ranks after its pivot, so earlier lists have no wedges for the pass.
    let first_centre = |pivots: &Range<Rank>| pivots.start.max(search.first_centre);
    context.replan_phase(passes.iter().map(|pivots| lists.entries_in(pieces_from(lists, first_centre(pivots)))).sum());
    for pivots in passes {
        let (lists, grid, first_centre) = (Arc::clone(lists), grid.clone(), first_centre(&pivots));
        let closing_edges = ResidentPieces::shared(context, &closing_edges, pivots, true)?;
        run(context, &Pass { lists, grid, first_centre, closing_edges })?;
        // The next pass loads its edges only when every thread has dropped these.
        context.barrier()?;
    }
    Ok(())
}

fn pieces_from(lists: &Shard, first: Rank) -> Range<usize> {
    lists.pieces.covering(first..Rank(lists.vertices()))
}

/// The length of the list that an entry is in, on average over all processes.
fn typical_length(context: &mut Context, lists: &Shard) -> Result<f64> {
    let own = if context.layout.thread == 0 { (lists.squared_lengths, lists.entries()) } else { (0.0, 0) };
    let (squares, entries) = context.reduce(own, |a, b| (a.0 + b.0, a.1 + b.1))?;
    Ok(ratio(squares, entries as f64))
}
