//! Null models: random graphs like the real one, which are counted by the same analysis.
//!
//! Every process gets a copy of the edges of a level. The draws are shared out in [`rounds`], and each is made and
//! counted by one thread, its [`drawer`]. After a round the leader collects the [`results`], which is also when it can
//! write a checkpoint. In the end each worker gets the [`Baseline`] for its own vertices and groups.

mod drawer;
mod mixing;
mod options;
mod results;
mod rounds;
mod statistics;

use std::sync::Arc;

pub use options::{Draws, Null};
pub use results::{Baseline, Changing};

use self::drawer::{Drawer, Originals, Subject, starts_of};
use self::results::Collected;
use self::rounds::Rounds;
use self::statistics::Moments;
use super::analysis::Analysis;
use super::checkpoint::{Checkpoints, Step};
use super::vertices::Rows;
use crate::base::error::{Error, Result};
use crate::base::hash::keyed;
use crate::base::ids::Ids;
use crate::base::message::Message;
use crate::base::units::count;
use crate::count::listing::{self, Replica};
use crate::graph::{Adjacency, Footprint, Graph, Needs, Payload, Plan, Shard, Totals};
use crate::input::Level;
use crate::runtime::engine::Context;

/// The null model of one job.
pub struct Model<'a, A> {
    pub analysis: &'a A,
    /// What the analysis needs of a graph.
    pub plan: Plan,
    pub draws: Draws,
    pub changing: Changing,
    pub seed: u64,
    /// The two-mode graph, if the job counts its projection. It then serves every level.
    pub before_projection: Option<Originals>,
}

impl Draws {
    /// The payload that has all which a draw keeps of an edge.
    pub fn payload(self) -> Payload {
        Payload::keeping(self.recipe.is_weighted, self.recipe.is_directed)
    }

    /// Gives every process the edges of a graph, whose lists have that payload. Collective.
    pub fn originals(self, context: &mut Context, graph: &Graph, lists: &Arc<Shard>) -> Result<Originals> {
        let records = listing::of_graph(context, lists, self.payload(), self.recipe.is_directed, |weight| weight)?;
        let (edges, groups) =
            (Replica::new(context, graph, records)?, graph.grouping.as_ref().map(|it| Arc::clone(&it.groups)));
        Ok(Originals { whole: graph.totals, groups, starts: starts_of(context, graph)?, edges })
    }

    /// The lists to draw from, in a job that counts by this plan.
    pub fn plan_of_originals(self, plan: Plan) -> Plan {
        const RECORD_BYTES: u64 = 16;
        let needs = Needs { adjacency: Adjacency::Oriented, payload: self.payload(), ..plan.needs };
        let edge_bytes = plan.footprint.edge_bytes.max(Shard::entry_bytes(needs.payload.width()) + RECORD_BYTES);
        Plan { needs, footprint: Footprint { edge_bytes, ..plan.footprint }, ..plan }
    }
}

impl<A: Analysis> Model<'_, A> {
    /// What counting a draw with these totals may use.
    fn counting_bytes(&self, Totals { vertices, edges, .. }: Totals) -> u64 {
        const LEAST_BYTES: u64 = 8 << 20;
        let of_edge = self.plan.footprint.edge_bytes.max(self.plan.list_bytes(self.plan.entries_of_edge()));
        LEAST_BYTES + 4 * of_edge * edges + self.plan.table_bytes(vertices)
    }

    /// The threads of each process that have the memory to draw graphs with these totals, and the largest of those. It
    /// fails if not even one has. Collective.
    fn threads_for(
        &self,
        context: &mut Context,
        graph: &Graph,
        totals: impl Iterator<Item = Totals>,
    ) -> Result<(usize, Totals)> {
        let bytes_of = |totals: &Totals| {
            // Every edge may be a mutual pair, and a draw may part all of those.
            let edges = totals.edges * if self.draws.recipe.is_directed { 2 } else { 1 };
            // The moments of the cells are held, and then encoded for the leader.
            let moments = 2 * totals.vertices * (self.changing.columns() * size_of::<Moments>()) as u64;
            self.draws.recipe.bytes(totals.vertices, edges) + self.counting_bytes(*totals) + moments
        };
        // The projection of a draw may go to disk, so only the two-mode graph has to fit.
        let largest = match &self.before_projection {
            Some(originals) => originals.totals().iter().copied().max_by_key(bytes_of),
            None => totals.max_by_key(bytes_of),
        };
        let largest = largest.unwrap_or_default();
        if largest.edges > u64::from(u32::MAX / 2) {
            return Err(Error::resources("a random graph can have at most 2^31 edges; keep fewer edges"));
        }
        // The ids are gathered and joined, and the leader has the results once more while it saves them.
        let ids = if A::WRITES_DRAWS { context.sum_of_all(graph.directory.ids.heap_bytes() as u64)? } else { 0 };
        let held = 3 * ids + 2 * self.changing.bytes(graph);
        let (what, remedy) = match self.changing.bytes_of_draws(graph) > bytes_of(&largest) {
            true => (format!("the figures of {} draws", count(self.draws.count)), "make fewer draws"),
            false => (
                format!("random graphs of {} edges, each of which is made in one process", count(largest.edges)),
                "keep fewer edges",
            ),
        };
        Ok((context.working_threads_alone(bytes_of(&largest) + held, &what, remedy)?, largest))
    }

    /// Fails at once if the greatest density of a sweep, which comes last, will not fit. Collective.
    pub fn check_memory(&self, context: &mut Context, loaded: &Graph, levels: &[Level]) -> Result<()> {
        let density = if let Some(Level::Density(density)) = levels.last() { *density } else { 1.0 };
        // There are two arcs for each pair, and each that stays may be an edge of its own.
        let for_each_pair = if self.draws.recipe.is_directed { 2.0 * density } else { density };
        let at_most = |totals: &Totals| Totals {
            edges: totals.edges.min((for_each_pair * totals.pairs() as f64).ceil() as u64),
            ..*totals
        };
        self.threads_for(context, loaded, loaded.totals_of_graphs().iter().map(at_most)).map(drop)
    }

    /// Makes all draws of a variant. If the analysis writes its draws, they go to the `rows`. Returns what the real graph
    /// is set beside, and any warnings. Collective.
    pub fn draw(
        &self,
        context: &mut Context,
        graph: &Graph,
        originals: Originals,
        step: Step,
        checkpoints: &mut Checkpoints,
        rows: &mut Rows,
    ) -> Result<(Baseline<'_>, Vec<Message>)> {
        let Model { analysis, plan, draws, ref changing, seed, .. } = *self;
        let totals = graph.totals_of_graphs();
        let (threads, largest) = self.threads_for(context, graph, totals.iter().copied())?;
        let restored = checkpoints.restore_draws(context, step)?;
        let fresh = || if context.layout.is_leader() { Collected::new(changing, graph) } else { Collected::default() };
        let mut collected = restored.unwrap_or_else(fresh);
        let left = context.broadcast(collected.left.clone())?;
        let mut rounds = Rounds::new(context, totals, draws.count, threads, left);

        let key = keyed(seed, step.level.map_or(u64::MAX, |level| level.value().to_bits()));
        let has_two_modes = originals.whole.first_side.is_some();
        let subject = Subject { originals, level: step.level, key, starts: starts_of(context, graph)? };
        let mut drawer = Drawer::new(analysis, plan, draws, changing, subject);
        let for_projection = if draws.projection.is_some() { context.memory().work() as u64 / 2 } else { 0 };
        let ids = A::WRITES_DRAWS.then(|| all_ids(context, graph)).transpose()?;
        let saving = checkpoints.save_before_cancelling(context);
        while let Some(mut round) = rounds.start(context, checkpoints.due())? {
            let mut alone = context.alone(context.memory().part(self.counting_bytes(largest).max(for_projection)));
            while let Some(task) = round.take(drawer.is_full()) {
                match &ids {
                    Some(ids) => drawer.write(&mut alone, task, step.variant, ids, rows)?,
                    None => drawer.count(&mut alone, task)?,
                }
            }
            rounds.finish(context, round)?;
            context.collect_values(drawer.take_found(), |found| collected.add(changing, found))?;
            collected.left.clone_from(&rounds.left);
            checkpoints.save_draws_if_due(context, &collected, rounds.left.is_empty())?;
        }
        drop((saving, drawer));

        let scope = step.level.filter(|_| step.is_of_sweep).map(|level| format!("at {level}, ")).unwrap_or_default();
        let groups = graph.grouping.as_ref().map(|_| totals.len());
        let warnings = context.broadcast(collected.mixing.clone())?.warnings(draws, has_two_modes, groups, &scope);
        let own_groups = graph.own_groups(context)?;
        Ok((collected.share(context, analysis, changing, graph, own_groups)?, warnings))
    }
}

/// The id of every ordinal, on every process. Collective.
fn all_ids(context: &mut Context, graph: &Graph) -> Result<Arc<Ids>> {
    context.gather_into(&*graph.directory.ids, |of_workers| {
        let mut all = Ids::new(graph.directory.ids.kind());
        of_workers.iter().for_each(|ids| all.extend(ids.iter()));
        Ok(all)
    })
}
