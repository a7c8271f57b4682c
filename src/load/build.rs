//! Builds the neighbour lists: routes the edges to their owners, sorts them, and drops the loops and repeats.
//!
//! A vertex's degree is its mentions less those that are dropped here. Most graphs have few of those, so degrees
//! cost almost nothing.

use std::sync::Arc;

use super::codes::RankTable;
use super::open::Lines;
use super::plan::{Adjacency, Plan};
use super::ranking::Classes;
use super::route::route;
use super::store::EdgeStore;
use crate::base::error::{Error, Result};
use crate::base::stats::pairs;
use crate::engine::{Context, Supply};
use crate::graph::{
    Binned, Bins, Directory, Graph, NeighbourLists, Placement, Rank, Shard, ShardBuilder, Slot, Sorter, Totals,
    VertexSums, accumulate,
};
use crate::kernel::radix::counts_to_starts;
use crate::measure::{ArcWeight, Span};

/// A graph whose vertices are ranked, and whose edges are still pairs of codes.
pub struct Coded {
    pub edges: Arc<EdgeStore>,
    pub rank_table: RankTable,
    /// Its degrees are still mentions, which count loops and repeats.
    pub directory: Directory,
    pub classes: Classes,
}

/// In a `mutual` graph every edge stands for both directions. Collective.
pub fn build(
    context: &mut Context,
    coded: Coded,
    lines: Lines,
    plan: Plan,
    mutual: bool,
) -> Result<(Graph, Arc<Shard>)> {
    let Coded { edges, rank_table, mut directory, classes } = coded;
    let (layout, memory) = (context.layout, context.memory());
    context.phase("build", "edges", (1 + plan.entries_of_edge()) * lines.edges / layout.processes as u64);
    // Weighted measures derive several numbers from each entry of a piece.
    let entry_bytes = Sorter::bytes_per_entry(plan.row_width()) as usize + if plan.weighted { 100 } else { 0 };
    let largest_piece = context.min(memory.work() / 2 / entry_bytes)?;
    let pieces = context.share(|| Ok(classes.pieces(layout, largest_piece)))?;

    let mut bins = Bins::new(&pieces, Placement::of(layout), plan.row_width(), &memory);
    route(context, edges, rank_table, plan.adjacency, &mut bins)?;
    let binned = bins.pool(context)?;
    let dropped = VertexSums::shared(context, classes.vertices() as u32, 1)?;
    let (shard, weights) = sort_into_lists(context, binned, &dropped, plan, mutual)?;

    let edges = context.sum(if layout.thread == 0 { shard.entries() } else { 0 })? / plan.entries_of_edge();
    let (wedges, centres) = settle_degrees(context, &mut directory, &dropped, edges)?;
    let duplicates = lines.edges - lines.loops - edges;
    let totals = Totals { vertices: classes.vertices(), edges, self_loops: lines.loops, duplicates, wedges, centres };
    Ok((Graph { directory, totals, weights }, shard))
}

/// Returns the lists and the span of all weights, and adds each vertex's dropped mentions to `dropped`. Collective.
fn sort_into_lists(
    context: &mut Context,
    binned: Arc<Binned>,
    dropped: &Arc<VertexSums>,
    plan: Plan,
    mutual: bool,
) -> Result<(Arc<Shard>, Span)> {
    if binned.most_entries() > u64::from(u32::MAX) {
        return Err(Error::Resources("one vertex is on more than 2^32 lines; remove repeated lines first".into()));
    }
    let (control, threads) = (context.control(), binned.sorting_threads(context)?);
    let bytes = binned.entries() * Shard::entry_bytes(plan.row_width()) * plan.copies(context.layout.processes);
    let mut builder = ShardBuilder::new(context, &binned.pieces, threads, bytes)?;
    let mut simplifier = Simplifier { binned: &binned, plan, mutual, sorter: Sorter::default(), span: Span::EMPTY };
    accumulate(context, dropped, |sums, outbox| {
        let made = builder.make_next(|piece| {
            control.advance(binned.entries_of(piece));
            simplifier.lists(piece, |vertex, target, entries| {
                sums.add(vertex, &[entries as f64], outbox);
                // Unless the lists are symmetric, an entry is the only one of its line and answers for both ends.
                if plan.adjacency != Adjacency::Symmetric {
                    sums.add(target, &[entries as f64], outbox);
                }
            })
        })?;
        Ok(if made { Supply::More } else { Supply::Exhausted })
    })?;
    let (span, placement) = (simplifier.span, binned.placement);
    drop(simplifier);
    drop(binned);
    Ok((builder.finish(context, placement, plan.row_width())?, context.reduce(span, Span::join)?))
}

/// Turns mentions into degrees. Returns the wedges of the whole graph, and the vertices that have any. Collective.
fn settle_degrees(
    context: &mut Context,
    directory: &mut Directory,
    dropped: &VertexSums,
    edges: u64,
) -> Result<(u64, u64)> {
    let mut degrees = std::mem::take(&mut directory.degrees);
    let (mut ends, mut wedges, mut centres) = (0u64, 0u128, 0u64);
    directory.for_each_part(context, dropped, |part, dropped| {
        for (degree, dropped) in degrees[part].iter_mut().zip(dropped) {
            // Mentions are counted modulo 2^32, and a degree is less than that.
            *degree = degree.wrapping_sub(*dropped as u64 as u32);
            ends += u64::from(*degree);
            wedges += u128::from(pairs(u64::from(*degree)));
            centres += u64::from(*degree > 1);
        }
        Ok(())
    })?;
    directory.degrees = degrees;
    let (ends, wedges, centres) = context.reduce((ends, wedges, centres), |a, b| (a.0 + b.0, a.1 + b.1, a.2 + b.2))?;
    match u64::try_from(wedges) {
        Ok(wedges) if ends == 2 * edges => Ok((wedges, centres)),
        _ => Err(Error::Internal(format!("{edges} edges have {ends} ends and {wedges} wedges"))),
    }
}

/// Makes the lists of a simple graph from entries that may have loops and repeats.
struct Simplifier<'a> {
    binned: &'a Binned,
    plan: Plan,
    mutual: bool,
    sorter: Sorter,
    /// Of the merged weights so far.
    span: Span,
}

impl Simplifier<'_> {
    /// Calls `discard(vertex, target, entries)` for what it drops.
    fn lists(&mut self, piece: usize, mut discard: impl FnMut(Rank, Rank, usize)) -> Result<NeighbourLists> {
        let (binned, slots) = (self.binned, self.binned.slots(piece));
        let vertex_at = |place: u32| binned.placement.rank(Slot(slots.start + place));
        let bound = match self.plan.adjacency {
            Adjacency::Oriented => binned.pieces.ranks_of(piece).end,
            _ => binned.pieces.all_ranks().end,
        };
        let mut lists = NeighbourLists { offsets: vec![0; slots.len() + 1], ..NeighbourLists::default() };
        lists.neighbours.reserve_exact(binned.entries_of(piece) as usize);
        if self.plan.weighted {
            let (entries, weights) = self.sorter.triples(binned, piece, bound)?;
            let (weights, mut of_edge): (&[ArcWeight], _) = (bytemuck::cast_slice(weights), Vec::new());
            lists.rows.reserve_exact(entries.len());
            for same in entries.chunk_by(|a, b| a[..2] == b[..2]) {
                let (place, target) = (same[0][0], Rank(same[0][1]));
                if target == vertex_at(place) {
                    discard(target, target, same.len());
                    continue;
                }
                if same.len() > 1 {
                    discard(vertex_at(place), target, same.len() - 1);
                }
                of_edge.clear();
                of_edge.extend(same.iter().map(|[_, _, row]| weights[*row as usize]));
                let merged = self.plan.merge.apply(&mut of_edge, self.mutual);
                self.span = self.span.join(Span { least: merged.weight(), most: merged.weight() });
                lists.offsets[place as usize] += 1;
                lists.neighbours.push(target);
                lists.rows.push(bytemuck::cast(merged));
            }
        } else {
            let mut last = [u32::MAX; 2];
            for &entry @ [place, target] in self.sorter.pairs(binned, piece, bound)? {
                if entry == last || Rank(target) == vertex_at(place) {
                    discard(vertex_at(place), Rank(target), 1);
                    continue;
                }
                last = entry;
                lists.offsets[place as usize] += 1;
                lists.neighbours.push(Rank(target));
            }
        }
        if self.span.most.is_infinite() {
            let problem = "the weights of one edge sum past 1e308; scale them, or change --merge";
            return Err(Error::in_file("the input", problem));
        }
        counts_to_starts(&mut lists.offsets);
        Ok(lists)
    }
}
