//! What is left of a count, and the loop that works through it.
//!
//! Every count *holds* the lists of some ranks in memory and *walks* all lists past them, once for each of its *parts*:
//! the measures that are sampled, or the trials. So what is left is a few [`Region`]s, each a run of held ranks with
//! the place that its walk has reached. A region can be cut anywhere, to suit the memory of the run that takes it up.
//!
//! With a keeper, a walk goes in *stretches*. Each process stops taking pieces when the keeper is due, and all then
//! go on to the furthest piece that any has reached. At that point the sums are complete for a range of ranks.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Progress, ProgressKeeper};
use crate::base::control::Saving;
use crate::base::error::{Error, Result};
use crate::graph::{ListCursor, PassFootprint, Rank, Shard, VertexSums, plan_passes};
use crate::runtime::engine::{Context, WorkQueue};

/// A process learns only between stretches that another has been asked to stop.
const LONGEST_STRETCH_IN_A_CLUSTER: Duration = Duration::from_secs(4);

/// What is left to count against the lists of some ranks.
#[derive(Clone, Serialize, Deserialize)]
pub struct Region {
    held: Range<Rank>,
    /// The parts before this one are done.
    part: u64,
    /// In that part, the lists before this one are done.
    first_list: Rank,
}

pub struct Agenda<'a> {
    /// In the order of their held ranks. The first is the one in hand.
    regions: VecDeque<Region>,
    parts: u64,
    end: Rank,
    /// Nothing had been counted before this run.
    pub is_fresh: bool,
    saver: Option<Saver<'a>>,
}

struct Saver<'a> {
    keeper: &'a mut dyn ProgressKeeper,
    sums: Arc<VertexSums<u64>>,
    _saving: Saving,
}

impl<'a> Agenda<'a> {
    /// A whole count of one part, which is never saved.
    pub fn unsaved(vertices: u32) -> Self {
        Agenda::new(vertices, 1, None)
    }

    pub(super) fn new(vertices: u32, parts: u64, restored: Option<Vec<Region>>) -> Self {
        let whole = (vertices > 0).then_some(Region { held: Rank(0)..Rank(vertices), part: 0, first_list: Rank(0) });
        let is_fresh = restored.is_none();
        let regions = restored.map_or(whole.into_iter().collect(), VecDeque::from);
        Agenda { regions, parts, end: Rank(vertices), is_fresh, saver: None }
    }

    pub(super) fn kept_by(
        self,
        keeper: &'a mut dyn ProgressKeeper,
        sums: &Arc<VertexSums<u64>>,
        context: &Context,
    ) -> Self {
        let saver = Saver { keeper, sums: Arc::clone(sums), _saving: context.control().save_before_cancelling() };
        Agenda { saver: Some(saver), ..self }
    }

    /// Whether another run may go on from where this one stops.
    pub fn is_saved(&self) -> bool {
        self.saver.is_some()
    }

    /// The held ranks of the region in hand, or `None` once all is counted.
    pub fn held(&self) -> Option<Range<Rank>> {
        self.regions.front().map(|region| region.held.clone())
    }

    /// Those of the region in hand.
    pub fn parts_left(&self) -> Range<u64> {
        self.regions.front().map_or(0..0, |region| region.part..self.parts)
    }

    /// Starts the progress of the phase afresh. `work` is given the held ranks and the first list of each walk that is
    /// left.
    pub fn plan_progress(&self, context: &Context, work: impl Fn(&Range<Rank>, Rank) -> u64) {
        let of_region = |region: &Region| {
            let later_parts = self.parts - region.part - 1;
            work(&region.held, region.first_list) + later_parts * work(&region.held, Rank(0))
        };
        context.replan_phase(self.regions.iter().map(of_region).sum());
    }

    /// The held ranks of each region that is left.
    pub fn all_held(&self) -> impl Iterator<Item = Range<Rank>> {
        self.regions.iter().map(|region| region.held.clone())
    }

    /// Makes `rank` the first held rank of a region, if any holds it.
    pub fn cut_at(&mut self, rank: Rank) {
        let is_within = |region: &Region| region.held.start < rank && rank < region.held.end;
        if let Some(index) = self.regions.iter().position(is_within) {
            let rest = Region { held: rank..self.regions[index].held.end, ..self.regions[index].clone() };
            self.regions[index].held.end = rank;
            self.regions.insert(index + 1, rest);
        }
    }

    /// Cuts what is left into passes whose `held` lists fit in memory, and has `count` finish each in turn. It is given
    /// the held ranks. `work` is as for [`plan_progress`](Self::plan_progress). Collective.
    pub fn for_each_pass(
        &mut self,
        context: &mut Context,
        held: &Shard,
        footprint: PassFootprint,
        work: impl Fn(&Range<Rank>, Rank) -> u64,
        mut count: impl FnMut(&mut Context, &mut Self, Range<Rank>) -> Result<()>,
    ) -> Result<()> {
        for region in std::mem::take(&mut self.regions) {
            let passes = plan_passes(context, held, region.held.clone(), footprint)?;
            self.regions.extend(passes.into_iter().map(|held| Region { held, ..region.clone() }));
        }
        self.plan_progress(context, work);
        while let Some(pass) = self.held() {
            count(context, self, pass)?;
            // The next pass loads its lists only when every thread has dropped these.
            context.barrier_of_process()?;
        }
        Ok(())
    }

    /// Notes that the lists before `end` have been counted in some other way, in a count of one part. Collective.
    pub fn skip_lists_before(&mut self, context: &mut Context, end: Rank) -> Result<()> {
        self.regions.iter_mut().for_each(|region| region.first_list = region.first_list.max(end));
        self.regions.retain(|region| region.first_list < self.end);
        self.save_if_due(context)
    }

    /// Finishes the part in hand, for which the lists before `least` do not matter. For each stretch, it gives `count`
    /// a cursor that `threads` share. When that returns, nothing that adds to the sums may be in flight.
    /// Collective.
    pub fn walk(
        &mut self,
        context: &mut Context,
        lists: &Arc<Shard>,
        least: Rank,
        threads: usize,
        mut count: impl FnMut(&mut Context, ListCursor) -> Result<()>,
    ) -> Result<()> {
        let mut first = self.regions[0].first_list.max(least);
        while first < self.end {
            let pieces = lists.pieces.covering(first..self.end);
            let queue = WorkQueue::shared(context, pieces, threads)?;
            let mut count =
                |context: &mut Context, queue| count(context, ListCursor::new(lists, queue).starting_at(first));
            let Some(deadline) = self.end_of_stretch(context) else {
                count(context, queue)?;
                break;
            };
            count(context, queue.clone().pausing(deadline, context.control()))?;
            let here = queue.remaining().start;
            let (nearest, furthest) = context.reduce((here, here), |a, b| (a.0.min(b.0), a.1.max(b.1)))?;
            if nearest < furthest {
                let catching_up = WorkQueue::shared(context, here..furthest, threads)?;
                count(context, catching_up)?;
            }
            first = lists.pieces.ranks(0..furthest).end;
            if first < self.end {
                self.regions[0].first_list = first;
                self.save_if_due(context)?;
            }
        }
        self.finish_part(context)
    }

    fn end_of_stretch(&self, context: &Context) -> Option<Instant> {
        let due = self.saver.as_ref()?.keeper.due();
        Some(if context.layout.processes == 1 { due } else { due.min(Instant::now() + LONGEST_STRETCH_IN_A_CLUSTER) })
    }

    /// Notes that the part in hand has been counted for all lists. Collective.
    pub fn finish_part(&mut self, context: &mut Context) -> Result<()> {
        let region = &mut self.regions[0];
        (region.part, region.first_list) = (region.part + 1, Rank(0));
        if region.part == self.parts {
            self.regions.pop_front();
        }
        self.save_if_due(context)
    }

    /// It also saves at the end of the count, and before it stops a job that has been cancelled. Collective.
    fn save_if_due(&mut self, context: &mut Context) -> Result<()> {
        let Some(Saver { keeper, sums, .. }) = &mut self.saver else { return Ok(()) };
        at_a_pause(context, self.regions.is_empty() || Instant::now() >= keeper.due(), |context| {
            keeper.save(context, Progress { sums: Arc::clone(sums), left: self.regions.iter().cloned().collect() })
        })
    }
}

/// Calls `save` if it `is_due` on any worker, or if the job has been cancelled anywhere. It then ends such a job. Collective.
pub fn at_a_pause(context: &mut Context, is_due: bool, save: impl FnOnce(&mut Context) -> Result<()>) -> Result<()> {
    let is_cancelled = context.control().is_cancelled();
    let (is_due, is_any_cancelled) = context.reduce((is_due, is_cancelled), |a, b| (a.0 | b.0, a.1 | b.1))?;
    if is_due || is_any_cancelled {
        save(context)?;
    }
    match (is_cancelled, is_any_cancelled) {
        (true, _) => Err(Error::Interrupted),
        // The process that was cancelled never comes, so this ends with the error that names it.
        (false, true) => context.barrier(),
        (false, false) => Ok(()),
    }
}
