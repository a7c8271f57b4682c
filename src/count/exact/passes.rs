//! Works through the pivots outside the core, as many at a time as the [strategy](super::strategy) and memory allow.

use std::ops::Range;
use std::sync::Arc;

use super::copies::Copier;
use super::{closing_edges, strategy};
use crate::base::error::Result;
use crate::count::schedule::Agenda;
use crate::graph::{Grid, ListCursor, PassFootprint, Rank, ResidentPieces, Shard};
use crate::runtime::engine::Context;

/// One run of pivots, with the closing edges that this process has of them, and the centres to take them with.
pub struct Pass {
    pub(super) centres: ListCursor,
    /// The processes that share the closing edges. A process that has them all is a grid of its own.
    pub(super) grid: Grid,
    pub closing_edges: Arc<ResidentPieces>,
}

impl Pass {
    /// Whether the owner of a pivot has its whole list here. A part of a list is then a prefix of it.
    pub fn has_whole_lists(&self) -> bool {
        self.grid.columns() == 1
    }
}

/// The passes of one count: first those over copied lists, and then those on the grid.
pub struct Passes {
    lists: Arc<Shard>,
    copier: Copier,
    grid: Grid,
    /// What the visitor keeps for each closing edge.
    extra_bytes: u64,
    /// The threads that count.
    pub threads: usize,
}

impl Passes {
    /// Plans the passes for the agenda's pivots from `first` on, and starts sending the lists of the first. They travel
    /// during any count that goes between this and [`run`](Self::run). Collective.
    pub fn start(
        context: &mut Context,
        lists: &Arc<Shard>,
        agenda: &mut Agenda,
        first: Rank,
        extra_bytes: u64,
    ) -> Result<Self> {
        agenda.cut_at(first);
        let end = Rank(lists.vertices());
        let first = agenda.all_held().map(|pivots| pivots.start).find(|start| *start >= first).unwrap_or(end);
        let strategy = strategy::choose(context, lists, first..end, extra_bytes)?;

        strategy.copied_ends.iter().for_each(|end| agenda.cut_at(*end));
        let copied = first..strategy.copied_ends.last().copied().unwrap_or(first);
        context.note_plan(|plan| plan.copied = copied.end.0 - copied.start.0);
        let copied_passes = agenda.all_held().filter(|pivots| copied.contains(&pivots.start)).collect();
        let threads = context.working_threads()?;
        let copier = Copier::start(context, lists, copied_passes, strategy.packed_bytes, threads)?;
        Ok(Passes { lists: Arc::clone(lists), copier, grid: strategy.grid, extra_bytes, threads })
    }

    /// Calls `count` once for each pass, or more often if the agenda is saved along the way. Collective.
    pub fn run(
        self,
        context: &mut Context,
        agenda: &mut Agenda,
        mut count: impl FnMut(&mut Context, &Pass) -> Result<()>,
    ) -> Result<()> {
        let Passes { lists, copier, grid, extra_bytes, threads } = self;
        let mut walk = |context: &mut Context, agenda: &mut Agenda, closing_edges: &Arc<Shard>, grid: &Grid| {
            let Some(pivots) = agenda.held() else { return Ok(()) };
            context.note_plan(|plan| plan.passes += 1);
            let closing_edges = ResidentPieces::shared(context, closing_edges, pivots.clone(), true)?;
            agenda.walk(context, &lists, pivots.start, threads, |context, centres| {
                count(context, &Pass { centres, grid: grid.clone(), closing_edges: Arc::clone(&closing_edges) })
            })
        };
        // A wedge's centre ranks after its pivot, so earlier lists have no wedges for a pass.
        let end = Rank(lists.vertices());
        let entries_walked = |pivots: &Range<Rank>, first_list: Rank| {
            lists.entries_in(lists.pieces.covering(first_list.max(pivots.start)..end))
        };

        agenda.plan_progress(context, entries_walked);
        copier.for_each_copy(context, |context, copy| walk(context, agenda, copy, &Grid::with_columns(1, 1)))?;

        let Some(Range { start: first_left, .. }) = agenda.held() else { return Ok(()) };
        context.note_plan(|plan| plan.columns = grid.columns());
        let closing_edges = closing_edges::lay_out(context, &lists, &grid, first_left..end)?;
        let footprint = PassFootprint { has_payloads: true, extra_bytes };
        agenda.for_each_pass(context, &closing_edges, footprint, entries_walked, |context, agenda, _| {
            walk(context, agenda, &closing_edges, &grid)
        })
    }
}

/// Plans and runs all passes of the agenda, for a visitor that keeps `extra_bytes` for each closing edge. Collective.
pub fn for_each_pass(
    context: &mut Context,
    lists: &Arc<Shard>,
    agenda: &mut Agenda,
    extra_bytes: u64,
    count: impl FnMut(&mut Context, &Pass) -> Result<()>,
) -> Result<()> {
    Passes::start(context, lists, agenda, Rank(0), extra_bytes)?.run(context, agenda, count)
}
