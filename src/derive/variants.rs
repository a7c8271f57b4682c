//! The graphs that one job counts, which are the *variants* of the graph that it has loaded.
//!
//! A job with at most one threshold has the loader apply that, and counts what is loaded. Any other job loads oriented
//! lists with signed weights, and derives the graph of each level from those. The vertices keep their ranks, so each
//! level is the very graph that a job at that level alone would count.

use std::sync::Arc;

use super::degrees::{count_degrees, describe_groups, totals_of};
use super::density::{Cut, Directions, RankedLists, ordinals_in};
use super::lists::{ShardSize, filter, rebuild};
use super::sieve::{Sieve, Sifted};
use super::symmetric::make_symmetric;
use crate::base::error::Result;
use crate::graph::{
    Adjacency, Directory, Footprint, Graph, Grouping, Groups, List, Needs, NeighbourLists, Payload, Piece, Plan, Shard,
    SignedEdge, Thresholded, Totals,
};
use crate::input::{Level, Wants};
use crate::runtime::engine::Context;
use crate::runtime::memory::Reservation;

/// What a level holds for each vertex beside the loaded graph: its rank and its degree, and its ordinal for a while.
const LEVEL_BYTES_OF_VERTEX: u64 = 12;

/// The pieces of the loaded graph lie scattered among those of the levels, and keep freed memory from the system.
const SLACK_OF_SWEEP: u64 = 2 << 20;

/// One graph to count.
pub struct Variant {
    pub graph: Graph,
    pub lists: Arc<Shard>,
    /// A density had to choose among edges of equal weight, in some group.
    pub has_tie: bool,
}

/// Makes the variants in turn.
pub struct Variants {
    /// What the analysis needs of each.
    plan: Plan,
    /// Those that have yet to be made, with the next one last.
    levels: Vec<Level>,
    /// It is given up with the last variant.
    loaded: Option<(Graph, RankedLists)>,
    _slack: Arc<Reservation>,
}

fn are_derived(levels: &[Level]) -> bool {
    !matches!(levels, [] | [Level::Threshold(_)])
}

impl Variants {
    /// What has to be loaded for a job with this plan, at these ascending levels. The plan has the least threshold.
    pub fn plan_of_loading(plan: Plan, levels: &[Level]) -> Plan {
        if !are_derived(levels) {
            return plan;
        }
        let Plan { needs, footprint, .. } = plan;
        let payload =
            if needs.wants.directions || needs.payload == Payload::Arcs { Payload::Arcs } else { Payload::Weight };
        let (loaded_bytes, level_bytes) =
            (Shard::entry_bytes(payload.width()), plan.list_bytes(plan.entries_of_edge()));
        let wants = Wants { weights: true, negatives: true, ..needs.wants };
        let footprint = Footprint {
            vertex_bytes: footprint.vertex_bytes + LEVEL_BYTES_OF_VERTEX,
            edge_bytes: footprint.edge_bytes.max(level_bytes) + loaded_bytes,
            copies: 1 + level_bytes.div_ceil(loaded_bytes),
            ..footprint
        };
        Plan { needs: Needs { adjacency: Adjacency::Oriented, payload, wants, ..needs }, footprint, ..plan }
    }

    /// The graph has been loaded by [that plan](Self::plan_of_loading). It `may_be_undirected` unless all of its input
    /// is known to be arcs. Collective.
    pub fn new(
        context: &mut Context,
        plan: Plan,
        levels: &[Level],
        graph: Graph,
        lists: Arc<Shard>,
        may_be_undirected: bool,
    ) -> Result<Self> {
        let (memory, slack) = (context.memory(), if levels.len() > 1 { SLACK_OF_SWEEP } else { 0 });
        let _slack = context.share(|| Ok(Reservation::new(&memory, slack)))?;
        let directions = match (plan.needs.wants.directions, may_be_undirected) {
            (false, _) => Directions::Ignored,
            (true, false) => Directions::Kept,
            (true, true) => Directions::KeptUnlessSymmetric,
        };
        let lists = RankedLists { lists, payload: Variants::plan_of_loading(plan, levels).needs.payload, directions };
        let levels = if are_derived(levels) { levels.iter().rev().copied().collect() } else { Vec::new() };
        Ok(Variants { plan, levels, loaded: Some((graph, lists)), _slack })
    }

    /// Collective.
    pub fn next(&mut self, context: &mut Context) -> Result<Option<Variant>> {
        let Some((graph, mut ranked)) = self.loaded.take() else { return Ok(None) };
        let Some(level) = self.levels.pop() else {
            return Ok(Some(Variant { graph, lists: ranked.lists, has_tie: false }));
        };
        let is_last = self.levels.is_empty();
        let variant = at_level(context, &graph, &mut ranked, level, self.plan, is_last)?;
        self.loaded = (!is_last).then_some((graph, ranked));
        Ok(Some(variant))
    }
}

/// The last level uses the loaded lists up. Collective.
fn at_level(
    context: &mut Context,
    loaded: &Graph,
    ranked: &mut RankedLists,
    level: Level,
    plan: Plan,
    is_last: bool,
) -> Result<Variant> {
    context.phase("cut", "edges", ranked.lists.entries());
    let (threshold, cuts) = match level {
        Level::Threshold(threshold) => (Some(threshold), Arc::default()),
        Level::Density(density) => (None, ranked.cuts(context, loaded, density)?),
    };
    let plan = taking_weights_as_they_are(plan, threshold);
    let groups = loaded.grouping.as_ref().map_or(0, |grouping| grouping.groups.names.len());
    let mut sieve = Sieve::new(context, plan, groups)?;

    let (old, control) = (&ranked.lists, context.control());
    // How many edges stay is not known yet, so the new lists go to disk only once they find no room.
    let mut lists = rebuild(context, old, ShardSize { payload_width: plan.payload_width(), bytes: 0 }, |number| {
        control.advance(old.entries_in(number..number + 1));
        let piece = if is_last { old.take(number) } else { old.load(number) }?;
        let mut kept = match ranked.payload {
            Payload::Arcs => keep::<{ SignedEdge::WIDTH }>(&piece, loaded, level, &cuts),
            _ => keep::<1>(&piece, loaded, level, &cuts),
        };
        sieve.sift(&mut kept, ranked.payload, |place| loaded.group_at(piece.list(place).slot));
        Ok(kept)
    })?;
    let graph = describe(context, loaded, &lists, sieve)?;
    if plan.needs.adjacency == Adjacency::Symmetric {
        lists = make_symmetric(context, &lists, plan)?;
    }
    Ok(Variant { graph, lists, has_tie: cuts.iter().any(|cut| cut.is_among_equals()) })
}

/// The entries of a piece that stay at a level. A density has the `cuts` of the groups.
fn keep<const WIDTH: usize>(piece: &Piece, graph: &Graph, level: Level, cuts: &[Cut]) -> NeighbourLists {
    match level {
        Level::Threshold(threshold) => {
            filter::<WIDTH, _>(piece, |_| |_, _: &[f64], weights: &mut [f64; WIDTH]| weights[0].abs() > threshold)
        }
        Level::Density(_) => filter::<WIDTH, _>(piece, |list: List| {
            let cut = cuts[graph.group_at(list.slot)];
            move |_, payload: &[f64], weights: &mut [f64; WIDTH]| cut.apply(weights, ordinals_in(payload, WIDTH))
        }),
    }
}

/// The graph that has the vertices of the `loaded` one, and the oriented `lists` that have passed a sieve. Collective.
fn describe(context: &mut Context, loaded: &Graph, lists: &Arc<Shard>, sieve: Sieve) -> Result<Graph> {
    let (sifted, sifted_of_groups) = sieve.finish(context)?;
    let Directory { ids, ranks, degrees } = &loaded.directory;
    let mut directory = Directory { ids: Arc::clone(ids), ranks: ranks.clone(), degrees: degrees.clone() };
    count_degrees(context, lists, &mut directory)?;

    let complete = |before: Totals, totals: Totals, sifted: Sifted| {
        let dropped = before.thresholded.unwrap_or_default().dropped + before.edges - totals.edges;
        let thresholded = Some(Thresholded { dropped, negative: sifted.thresholded.negative });
        Totals { edges: totals.edges, wedges: totals.wedges, centres: totals.centres, thresholded, ..before }
    };
    let edges = context.sum_of_processes(lists.entries())?;
    let totals = complete(loaded.totals, totals_of(context, &directory.degrees, edges)?, sifted);
    let regroup = |Grouping { groups, runs, by_rank }: &Grouping| {
        let complete = |group: usize, totals, sifted| complete(groups.totals[group], totals, sifted);
        let groups = describe_groups(context, &groups.names, runs, &directory, &sifted_of_groups, complete)?;
        Ok(Grouping { groups, runs: runs.clone(), by_rank: Arc::clone(by_rank) })
    };
    let grouping = loaded.grouping.as_ref().map(regroup).transpose()?;
    Ok(Graph { directory, totals, weights: sifted.weights, grouping })
}

/// The same graph with the lists that a plan needs, from `oriented` ones whose payloads have all of that and perhaps
/// more. It uses those up. Collective.
pub fn recast(
    context: &mut Context,
    mut graph: Graph,
    oriented: &Shard,
    payload: Payload,
    plan: Plan,
) -> Result<(Graph, Arc<Shard>)> {
    let plan = taking_weights_as_they_are(plan, None);
    let mut sieve =
        Sieve::new(context, plan, graph.grouping.as_ref().map_or(0, |grouping| grouping.groups.names.len()))?;
    let size = ShardSize { payload_width: plan.payload_width(), bytes: plan.list_bytes(oriented.entries()) };
    let mut lists = rebuild(context, oriented, size, |number| {
        let piece = oriented.take(number)?;
        let mut lists = NeighbourLists::clone(&piece.lists);
        sieve.sift(&mut lists, payload, |place| graph.group_at(piece.list(place).slot));
        Ok(lists)
    })?;
    let (sifted, of_groups) = sieve.finish(context)?;
    graph.weights = sifted.weights;
    if let Some(Grouping { groups, .. }) = &mut graph.grouping {
        let weights = of_groups.iter().map(|sifted| sifted.weights);
        *groups = context.share(|| Ok(Groups { weights: weights.collect(), ..Groups::clone(groups) }))?;
    }
    if plan.needs.adjacency == Adjacency::Symmetric {
        lists = make_symmetric(context, &lists, plan)?;
    }
    Ok((graph, lists))
}

/// The plan of a sieve for lists that have been loaded already, whose weights bear on the result wherever they are from.
fn taking_weights_as_they_are(plan: Plan, threshold: Option<f64>) -> Plan {
    let wants = Wants { weights: true, ..plan.needs.wants };
    Plan { needs: Needs { wants, ..plan.needs }, threshold, ..plan }
}
