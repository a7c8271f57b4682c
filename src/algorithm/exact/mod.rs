//! Exact triangle counting.
//!
//! The graph is *oriented*: vertices are ranked hubs first, and a vertex's list has only its neighbours of smaller
//! rank, in order. A triangle w < u < v is then one *wedge* (w, v, u), made of two entries of v's list, and one
//! *closing edge* uw, which is in u's list. Counting brings every wedge to its closing edge, in one of two ways:
//!
//! - **The dense core.** Every process has a copy of the edges among the first few thousand vertices, as a matrix of
//!   bits. A wedge whose *middle* vertex u is among those is closed where v's list lives, and never travels.
//! - **The grid.** Each other closing edge lives on one process of a [`Grid`]: in the column of w and the row of u.
//!   A process is sent, of each list, only the entries in its column or its row, and closes the wedges among them.
//!
//! Either way the triangles are first summed for each entry of v's list, so at most one increment for each entry goes
//! to the owners of the corners.
//!
//! For m edges, the work is O(m^1.5) at worst. Of P processes, each holds m/P entries, twice if the grid has several
//! columns, and sends and receives at most about 2.5m/√P. If its closing edges do not fit in memory, it takes them in *passes*,
//! each for one run of middle vertices.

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
use crate::graph::{Grid, ListCursor, Rank, ResidentPieces, Shard, VertexSums, plan_passes};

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

    for_each_pass(context, lists, Search { first_middle: core_end, ..Search::default() }, |context, pass| {
        let visitor = CountAtVertices::new(&triangles, context.layout);
        find_triangles(context, pass, visitor, triangles.adder(0))
    })?;
    Ok(triangles)
}

/// Shows `visitor` each triangle whose middle vertex is in the pass, and gives `sink` what the visitors send.
pub fn find_triangles<V: TriangleVisitor>(
    context: &mut Context,
    pass: &Pass,
    visitor: V,
    sink: impl FnMut(V::Output) -> Result<()>,
) -> Result<()> {
    let Pass { lists, grid, first_list, closing_edges } = pass;
    let middles = closing_edges.ranks.clone();
    let threads = context.working_threads(0, "any job")?;
    let queue = WorkQueue::shared(context, pieces_from(lists, *first_list), threads)?;
    let block_size = BlockSize::new(context, lists, grid, &queue, visitor.bytes_per_position());

    SendLists::new(ListCursor::new(lists, queue), grid, *first_list, middles, context.control()) // ListParts: wedges, as entries
        .exchange() // to the processes of the grid that have their closing edges
        .then(CloseWedges::new(closing_edges, block_size, visitor, context.alarm())) // what the visitor makes of them
        .exchange() // to wherever that is summed
        .sink(context, sink)
}

/// Which triangles w < u < v are looked for on the grid. A dense core takes the others.
#[derive(Clone, Copy, Default)]
pub struct Search {
    /// The least u and the least v.
    pub first_middle: Rank,
    pub first_list: Rank,
    /// What a pass will keep for each of its closing edges.
    pub extra_bytes: u64,
}

/// One run of middle vertices, with the closing edges that this process has of them.
pub struct Pass {
    lists: Arc<Shard>,
    grid: Grid,
    first_list: Rank,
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
    let middles = search.first_middle..Rank(lists.vertices());
    if search.first_middle.max(search.first_list) >= middles.end {
        return Ok(());
    }
    let grid = Grid::for_lists(context.layout.processes, typical_length(context, lists)?);
    let closing_edges = closing_edges::lay_out(context, lists, &grid, middles.clone())?;
    let passes = plan_passes(context, &closing_edges, middles, search.extra_bytes)?;
    // A wedge's own vertex ranks after its middle vertex, so earlier lists have no wedges for the pass.
    let first_list = |middles: &Range<Rank>| middles.start.max(search.first_list);
    context.replan_phase(passes.iter().map(|middles| lists.entries_in(pieces_from(lists, first_list(middles)))).sum());
    for middles in passes {
        let (lists, grid, first_list) = (Arc::clone(lists), grid.clone(), first_list(&middles));
        let closing_edges = ResidentPieces::shared(context, &closing_edges, middles)?;
        run(context, &Pass { lists, grid, first_list, closing_edges })?;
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
