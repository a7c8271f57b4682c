//! Builds the neighbour lists: routes the edges to their owners, sorts them, and drops the loops and repeats.
//!
//! A vertex's degree is its mentions less those that are dropped here. Most graphs have few of those, so degrees
//! cost almost nothing.

use std::sync::Arc;

use super::groups::Roll;
use super::open::Lines;
use super::repeats::RepetitivePieces;
use super::route::route;
use super::sections::Section;
use super::simplify::Simplifier;
use super::tickets::RanksOfTickets;
use crate::base::error::{Error, Result};
use crate::derive::{self, Sieve};
use crate::graph::ranking::{Classes, cut_pieces};
use crate::graph::{
    Binned, Directory, Graph, GroupRuns, Grouping, Plan, Shard, ShardBuilder, Sorter, Totals, VertexSums, VertexTable,
    accumulate,
};
use crate::runtime::engine::{Context, Supply};
use crate::runtime::memory::Reservation;

/// A graph whose vertices are ranked, and whose edges are still pairs of codes.
pub struct Coded {
    pub sections: Vec<Section>,
    pub ranks_of_tickets: RanksOfTickets,
    /// Its degrees are still mentions, which count loops and repeats.
    pub directory: Directory,
    pub classes: Classes,
    /// `None` if the input is one graph.
    pub groups: Option<(GroupRuns, Arc<Roll>)>,
}

pub struct LoadedGraph {
    pub graph: Graph,
    pub lists: Arc<Shard>,
    /// They say how the lists can be cut into pieces of even size.
    pub classes: Classes,
    /// The room for the directory, the groups and the job's footprint. It ends when every thread has dropped it.
    pub _tables: Arc<Reservation>,
}

/// In a `mutual` graph every edge stands for both directions. With two modes, each group has this many vertices on
/// its first side. `tables` is the reservation for the graph. Collective.
pub fn build(
    context: &mut Context,
    coded: Coded,
    lines: Lines,
    plan: Plan,
    mutual: bool,
    first_sides: Option<&[u64]>,
    tables: Arc<Reservation>,
) -> Result<LoadedGraph> {
    let Coded { sections, ranks_of_tickets, mut directory, classes, groups } = coded;
    let layout = context.layout;
    context.phase("build", "edges", (1 + plan.entries_of_edge()) * lines.edges / layout.processes as u64);
    let pieces = cut_pieces(context, &classes, plan)?;

    let binned = route(context, sections, ranks_of_tickets, &pieces, plan)?;
    let dropped = VertexSums::shared(context, classes.vertices() as u32, 1)?;
    let entries_read = binned.entries();
    let by_rank = groups.as_ref().map(|(runs, _)| runs.by_rank(context, &directory, classes.vertices())).transpose()?;
    let groups_of_lists = groups.as_ref().map(|(_, roll)| &**roll).zip(by_rank.as_deref());
    let (lists, sieve) = sort_into_lists(context, binned, &dropped, plan, mutual, groups_of_lists)?;
    let (sifted, sifted_of_groups) = sieve.finish(context)?;

    let edges = context.sum_of_processes(lists.entries())? / plan.entries_of_edge();
    if context.holds_anywhere(lists.entries() < entries_read)? {
        // Mentions are counted modulo 2^32, and a degree is less than that.
        directory.revise_degrees(context, &dropped, |mentions, dropped| mentions.wrapping_sub(dropped as u32))?;
    }
    let totals =
        sifted.complete(derive::totals_of(context, &directory.degrees, edges)?, lines.edges, lines.loops, plan);
    let totals = Totals { first_side: first_sides.map(|of_groups| of_groups.iter().sum()), ..totals };
    let describe = |((runs, roll), by_rank): ((GroupRuns, Arc<Roll>), _)| {
        let complete = |group: usize, totals, sifted: derive::Sifted| {
            let totals = Totals { first_side: first_sides.map(|of_groups| of_groups[group]), ..totals };
            sifted.complete(totals, roll.lines[group].edges, roll.lines[group].loops, plan)
        };
        let groups = derive::describe_groups(context, &roll.names, &runs, &directory, &sifted_of_groups, complete)?;
        Ok(Grouping { groups, runs, by_rank })
    };
    let grouping = groups.zip(by_rank).map(describe).transpose()?;
    let graph = Graph { directory, totals, weights: sifted.weights, grouping };
    Ok(LoadedGraph { graph, lists, classes, _tables: tables })
}

/// It adds each vertex's dropped mentions to `dropped`. Collective.
fn sort_into_lists(
    context: &mut Context,
    binned: Arc<Binned>,
    dropped: &Arc<VertexSums<u64>>,
    plan: Plan,
    mutual: bool,
    groups: Option<(&Roll, &VertexTable<u32>)>,
) -> Result<(Arc<Shard>, Sieve)> {
    if binned.most_entries() > u64::from(u32::MAX) {
        return Err(Error::resources("one vertex is on more than 2^32 lines; remove repeated lines first"));
    }
    let (control, memory) = (context.control(), context.memory());
    let repetitive = context.share(|| RepetitivePieces::find(&binned, &memory))?;
    let threads = context.working_threads_holding(repetitive.most_bytes, Sorter::LARGEST_PIECE)?;
    let bytes = plan.list_bytes(binned.entries());
    let mut builder = ShardBuilder::new(context, &binned.format.pieces, binned.format.placement, threads, bytes)?;
    let sifted_groups = groups.filter(|_| plan.has_weighted_lines()).map_or(0, |(roll, _)| roll.names.len());
    let mut simplifier = Simplifier::new(&binned, plan, mutual, groups, Sieve::new(context, plan, sifted_groups)?);
    accumulate(context, dropped, 1, |sums, outbox| {
        let made = builder.make_next(|piece| {
            control.advance(binned.entries_of(piece));
            let lists =
                if repetitive.has(piece) { simplifier.hashed_lists(piece)? } else { simplifier.lists(piece)? };
            simplifier.count_dropped(piece, sums, outbox);
            binned.give_back(piece);
            Ok(lists)
        })?;
        Ok(if made { Supply::More } else { Supply::Exhausted })
    })?;
    let sieve = simplifier.into_sieve();
    drop(binned);
    let shard = builder.finish(context, plan.payload_width())?;
    Ok((shard, sieve))
}
