//! The projection of a two-mode graph onto one side, which joins two of its vertices if they have a neighbour in common.
//!
//! The owner of each vertex finds its common neighbours with all of smaller rank, through the [`Middles`], and so has
//! the whole weight of each pair at once. A threshold drops a pair there and then, so a hub costs time and no memory.
//! The others go to their lists as the lines of an input would.

mod forecast;

use std::cell::LazyCell;
use std::sync::Arc;

use super::degrees::{count_degrees, describe_groups, totals_of};
use super::sieve::{Sieve, Sifted};
use super::symmetric::make_symmetric;
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::graph::ranking::{self, Classes, cut_pieces};
use crate::graph::{
    Adjacency, Binned, Bins, CommonNeighbours, Direction, Directory, Entries, EntryShape, Footprint, Graph, GroupRuns,
    Grouping, InCommon, List, ListCursor, MiddlePasses, Middles, Needs, Plan, Rank, Reach, RunFormat, Shard,
    ShardBuilder, SignedEdge, Sorter, Totals, VertexSums, VertexTable, Walk, accumulate,
};
use crate::input::{ProjectWeight, Projection, Side, Wants};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};

/// The label of a vertex of the other side, in the place of a rank in the projection.
const LEFT_OUT: u32 = u32::MAX;

pub struct Projected {
    pub graph: Graph,
    pub lists: Arc<Shard>,
    pub classes: Classes,
}

/// What has to be loaded for a job of this many `processes`, which takes the projection by this plan.
pub fn plan_of_two_modes(plan: Plan, processes: usize) -> Plan {
    // A vertex has a second row in a directory, its wedges, its new rank and its new group.
    let own_bytes = Directory::bytes_for(1) + 16 + Middles::vertex_bytes(processes);
    let footprint = Footprint { vertex_bytes: plan.footprint.vertex_bytes + own_bytes, ..Footprint::of_sums(0) };
    let wants = Wants { sides: true, ..Wants::default() };
    Plan { needs: Needs { adjacency: Adjacency::Symmetric, wants, ..Needs::default() }, footprint, threshold: None }
}

/// The graph has been loaded by [that plan](plan_of_two_modes). Collective.
pub fn project(
    context: &mut Context,
    two_modes: &Graph,
    lists: &Arc<Shard>,
    projection: Projection,
    plan: Plan,
) -> Result<Projected> {
    context.phase("project", "edges", lists.entries());
    let sides = two_modes.sides(context)?;
    let wedges = wedges_from_each(context, two_modes, lists)?;
    forecast::announce(context, two_modes, &sides, &wedges, projection, plan)?;
    let (mut directory, runs, classes) = vertices_of_side(context, two_modes, &sides, &wedges, projection.side)?;
    drop(wedges);

    let mut kept_ranks = directory.ranks.iter();
    let label =
        |side: &Side| if *side == projection.side { kept_ranks.next().map_or(0, |rank| rank.0) } else { LEFT_OUT };
    let labels =
        VertexTable::of_values(context, &two_modes.directory, two_modes.totals.vertices, sides.iter().map(label))?;
    let groups = two_modes.grouping.as_ref().map_or(0, |grouping| grouping.groups.names.len());
    let sieve = Sieve::new(context, plan, groups)?;
    let mut joiner = Joiner { two_modes, labels: &labels, weight: projection.weight, plan, sieve };
    let shape = EntryShape::oriented(plan.payload_width());
    let format = RunFormat::new(&cut_pieces(context, &classes, plan)?, lists.placement, shape);
    let binned = joiner.bin_all(context, lists, format)?;
    let (sifted, sifted_of_groups) = joiner.sieve.finish(context)?;
    let mut lists = sort_into_lists(context, binned, plan)?;

    count_degrees(context, &lists, &mut directory)?;
    let complete = |before: Totals, totals: Totals, sifted: Sifted| Totals {
        duplicates: before.duplicates,
        thresholded: plan.threshold.map(|_| sifted.thresholded),
        ..totals
    };
    let edges = context.sum_of_processes(lists.entries())?;
    let totals = complete(two_modes.totals, totals_of(context, &directory.degrees, edges)?, sifted);
    let regroup = |Grouping { groups, .. }: &Grouping| {
        let complete = |group: usize, totals, sifted| complete(groups.totals[group], totals, sifted);
        let groups = describe_groups(context, &groups.names, &runs, &directory, &sifted_of_groups, complete)?;
        Ok(Grouping { groups, by_rank: runs.by_rank(context, &directory, totals.vertices)?, runs })
    };
    let grouping = two_modes.grouping.as_ref().map(regroup).transpose()?;
    if plan.needs.adjacency == Adjacency::Symmetric {
        lists = make_symmetric(context, &lists, plan)?;
    }
    Ok(Projected { graph: Graph { directory, totals, weights: sifted.weights, grouping }, lists, classes })
}

/// The wedges that start at each vertex of the directory. Collective.
fn wedges_from_each(context: &mut Context, graph: &Graph, lists: &Arc<Shard>) -> Result<Vec<u64>> {
    const ENTRIES_A_CALL: usize = 1 << 14;
    let sums = VertexSums::shared(context, lists.vertices(), 1)?;
    let mut cursor = ListCursor::shared(context, lists, 0)?;
    accumulate(context, &sums, 1, |sums, outbox| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for List { neighbours, .. } in places.map(|place| piece.list(place)) {
            neighbours.iter().for_each(|end| sums.add(*end, &[neighbours.len() as u64 - 1], outbox));
        }
        Ok(Supply::More)
    })?;
    let mut wedges = Vec::with_capacity(graph.directory.len());
    graph.directory.for_each_part(context, &sums, |_, of_part| {
        wedges.extend_from_slice(of_part);
        Ok(())
    })?;
    Ok(wedges)
}

/// The directory of one side, with the runs of its groups. Its degrees are only bounds, by which it is ranked. Collective.
fn vertices_of_side(
    context: &mut Context,
    graph: &Graph,
    sides: &[Side],
    wedges: &[u64],
    side: Side,
) -> Result<(Directory, GroupRuns, Classes)> {
    let (mut ids, mut degrees, mut runs) = (Ids::new(graph.directory.ids.kind()), Vec::new(), GroupRuns::default());
    for (vertex, group) in (0..sides.len()).zip(graph.group_of_each()).filter(|(vertex, _)| sides[*vertex] == side) {
        // A random graph has no ids.
        ids.extend((!graph.directory.ids.is_empty()).then(|| graph.directory.ids.get(vertex)));
        let of_side = graph.totals_of_graphs()[group].side_vertices().unwrap_or_default()[side as usize];
        degrees.push(wedges[vertex].min(of_side) as u32);
        runs.push(group as u32, 1);
    }
    let (ranks, classes) = ranking::assign(context, &degrees, 0.0)?;
    Ok((Directory { ids: ids.into(), ranks, degrees }, runs, classes))
}

/// One thread's part in making the edges.
struct Joiner<'a> {
    two_modes: &'a Graph,
    /// The rank of each vertex in the projection.
    labels: &'a VertexTable<u32>,
    weight: ProjectWeight,
    plan: Plan,
    sieve: Sieve,
}

impl Joiner<'_> {
    /// Returns the edges whose lists are this process's. Collective.
    fn bin_all(&mut self, context: &mut Context, lists: &Arc<Shard>, format: RunFormat) -> Result<Arc<Binned>> {
        let passes = MiddlePasses::plan(context, lists, Reach::All, 4, CommonNeighbours::PLACE_BYTES)?;
        context.replan_phase(passes.held.iter().map(|held| lists.entries_in(lists.pieces_from(held.start))).sum());
        let (mut bins, labels) = (Bins::new(format, &context.memory()), self.labels);
        for held in &passes.held {
            let middles = passes
                .gather(context, held.clone(), |list| (labels.get(list.slot), labels.get(list.slot) == LEFT_OUT))?;
            let queue = WorkQueue::shared(context, lists.pieces_from(held.start), passes.threads)?;
            let mut walk = Walk::new(context, ListCursor::new(lists, queue));
            let wants_shares = self.weight == ProjectWeight::Newman;
            let mut common = LazyCell::new(|| CommonNeighbours::new(&middles, wants_shares));
            let join = source_of(|outbox: &mut Outbox<Entries>| {
                walk.step(|list, upcoming| {
                    if labels.get(list.slot) == LEFT_OUT {
                        return 0;
                    }
                    let wedges = common.count(&middles, list, upcoming, list.vertex);
                    self.send_edges(&middles, list, &mut common, outbox, lists);
                    wedges
                })
            });
            join.exchange().sink(context, |entries| bins.add(entries))?;
        }
        bins.pool(context)
    }

    /// Sends an edge for each vertex that has been reached from that of a list, unless the threshold drops it.
    #[inline]
    fn send_edges(
        &mut self,
        middles: &Middles,
        list: List,
        common: &mut CommonNeighbours,
        outbox: &mut Outbox<Entries>,
        lists: &Shard,
    ) {
        let (own, degree, mut dropped) = (self.labels.get(list.slot), list.neighbours.len() as f64, 0);
        let (threshold, has_payload) = (self.plan.threshold.unwrap_or(0.0), self.plan.payload_width() > 0);
        self.sieve.enter_group(self.two_modes.group_at(list.slot));
        common.drain(middles, |InCommon { other, count, share }| {
            let (count, other_degree) = (f64::from(count), || f64::from(middles.span(other).degree));
            let weight = match self.weight {
                ProjectWeight::Count => count,
                ProjectWeight::Newman => share,
                ProjectWeight::Jaccard => count / (degree + other_degree() - count),
                ProjectWeight::Overlap => count / degree.min(other_degree()),
            };
            if weight <= threshold {
                dropped += 1;
                return;
            }
            let other = middles.span(other).label;
            let (source, target) = (Rank(own.max(other)), Rank(own.min(other)));
            let message = outbox.process(lists.placement.holder(source));
            message.push(source, target, &[]);
            if has_payload {
                self.sieve.pass(SignedEdge::new(weight, Direction::new(true, true)), &mut message.payloads);
            }
        });
        self.sieve.note_dropped(dropped);
    }
}

/// Collective.
fn sort_into_lists(context: &mut Context, binned: Arc<Binned>, plan: Plan) -> Result<Arc<Shard>> {
    context.phase("build", "edges", binned.entries());
    let (threads, control, mut sorter) = (Sorter::threads(context, &binned)?, context.control(), Sorter::default());
    let (format, bytes) = (&binned.format, plan.list_bytes(binned.entries()));
    let mut builder = ShardBuilder::new(context, &format.pieces, format.placement, threads, bytes)?;
    builder.make_all(context, |piece| {
        control.advance(binned.entries_of(piece));
        sorter.lists(&binned, piece)
    })?;
    drop(binned);
    builder.finish(context, plan.payload_width())
}
