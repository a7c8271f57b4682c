//! Makes the lists that a job needs from those that were saved, which are oriented and have merged edges.
//!
//! 1. As the lists are read, each edge goes through the job's [`Sieve`], as it would after merging.
//! 2. If a threshold has dropped edges, the degrees are counted again.
//! 3. Random weights are drawn from the ids of each edge's ends.
//! 4. For symmetric lists, each edge is sent to its other end.

use std::sync::Arc;

use super::blocks::Fault;
use super::lists::Stored;
use super::open::{SavedGraph, damaged};
use crate::base::error::Result;
use crate::base::ids::Id;
use crate::derive::Sieve;
use crate::graph::{
    Adjacency, Bins, Directory, Entries, EntryShape, Graph, ListCursor, Needs, NeighbourLists, Payload, Plan,
    RunFormat, Shard, ShardBuilder, SignedEdge, Sorter, Totals, VertexSums, VertexTable, accumulate, count_wedges,
    threads_holding_a_piece,
};
use crate::load::{self, LoadedGraph};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, source_of};

const ENTRIES_A_CALL: usize = 1 << 14;

impl SavedGraph {
    /// Collective.
    pub fn load(&self, context: &mut Context, plan: Plan) -> Result<LoadedGraph> {
        let (manifest, inventory) = (&self.manifest, &self.manifest.inventory);
        inventory.prepare(context, "load", plan, manifest.edges)?;
        let (saved, mut sieve) = (manifest.kept.payload(), Sieve::new(plan));
        let stored =
            Stored { payload_width: saved.width(), is_oriented: true, entries: manifest.edges, has_groups: false };
        let convert = |lists: &mut NeighbourLists| sift(lists, saved, plan, &mut sieve);
        let read = inventory.read(context, &self.folder, stored, plan, convert)?;
        let (mut directory, mut lists) = read.map_err(|fault| match fault {
            Fault::Damage(reason) => damaged(&self.folder, &reason),
            Fault::Unread(error) => error,
        })?;

        let (sifted, edges) = (sieve.sifted().of_all(context)?, context.sum_of_processes(lists.entries())?);
        if sifted.thresholded.dropped > 0 {
            count_degrees(context, &lists, &mut directory)?;
        }
        let ends = context.sum_of_all(directory.degrees.iter().map(|degree| u64::from(*degree)).sum())?;
        if edges + sifted.thresholded.dropped != manifest.edges || ends != 2 * edges {
            return Err(damaged(&self.folder, "its lists, its degrees and its number of edges disagree"));
        }
        let (wedges, centres) = count_wedges(context, &directory.degrees, edges)?;
        let totals = Totals {
            vertices: manifest.vertices,
            edges,
            self_loops: manifest.self_loops_dropped,
            duplicates: manifest.duplicates_merged,
            wedges,
            centres,
            thresholded: plan.threshold.map(|_| sifted.thresholded),
        };
        let mut graph = Graph { directory, totals, weights: sifted.weights, grouping: None };

        if let Some(seed) = plan.needs.random_weights {
            lists = draw_weights(context, &mut graph, &lists, plan, seed)?;
        }
        if plan.needs.adjacency == Adjacency::Symmetric {
            lists = make_symmetric(context, &lists, plan)?;
        }
        Ok(LoadedGraph { graph, lists, classes: inventory.classes.clone() })
    }
}

/// Replaces the `saved` payloads with those of the plan, and drops the entries that do not pass its threshold.
fn sift(lists: &mut NeighbourLists, saved: Payload, plan: Plan, sieve: &mut Sieve) {
    let saved_payloads = std::mem::take(&mut lists.payloads);
    if plan.needs.payload == Payload::None && plan.threshold.is_none() {
        return;
    }
    lists.payloads.reserve_exact(lists.neighbours.len() * plan.payload_width());
    let (mut start, mut kept) = (0, 0);
    for end in &mut lists.offsets[1..] {
        for entry in std::mem::replace(&mut start, *end as usize)..*end as usize {
            let edge = saved.read(&saved_payloads[entry * saved.width()..]);
            let edge = if plan.uses_weights() { edge } else { SignedEdge::new(1.0, edge.direction()) };
            if sieve.pass(edge, &mut lists.payloads) {
                lists.neighbours[kept] = lists.neighbours[entry];
                kept += 1;
            }
        }
        *end = kept as u32;
    }
    lists.neighbours.truncate(kept);
}

/// Collective.
fn count_degrees(context: &mut Context, lists: &Arc<Shard>, directory: &mut Directory) -> Result<()> {
    let counted = VertexSums::shared(context, lists.vertices(), 1)?;
    let mut cursor = ListCursor::shared(context, lists, 0)?;
    accumulate(context, &counted, 1, |counted, outbox| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for list in places.map(|place| piece.list(place)) {
            counted.add(list.vertex, &[list.neighbours.len() as f64], outbox);
            list.neighbours.iter().for_each(|neighbour| counted.add(*neighbour, &[1.0], outbox));
        }
        Ok(Supply::More)
    })?;
    directory.revise_degrees(context, &counted, |_, counted| counted as u32)
}

/// Gives each edge the weight that it would get as a line of input. It uses `lists` up. Collective.
fn draw_weights(context: &mut Context, graph: &mut Graph, lists: &Shard, plan: Plan, seed: u64) -> Result<Arc<Shard>> {
    /// A thread holds each entry's hash as it is asked for and answered, and two payloads.
    const BYTES_AN_ENTRY: u64 = 80;
    let hashes = VertexTable::of_values(
        context,
        &graph.directory,
        graph.totals.vertices,
        graph.directory.ids.iter().map(Id::hash),
    )?;
    let threads = threads_holding_a_piece(context, lists, BYTES_AN_ENTRY)?;
    let bytes = plan.list_bytes(lists.entries());
    let mut builder = ShardBuilder::new(context, &lists.pieces, lists.placement, threads, bytes)?;
    let Needs { payload, .. } = plan.needs;
    let (weight_of, mut sieve, thread) = (load::random_weight(seed), Sieve::new(plan), context.layout.thread);

    // Asking for hashes is collective, so the threads take their pieces in rounds.
    for first in lists.all_pieces().step_by(threads) {
        let number = Some(first + thread).filter(|number| thread < threads && *number < lists.pieces.len());
        let piece = number.map(|number| lists.take(number)).transpose()?;
        let of_neighbours = hashes.fetch(context, piece.as_ref().map_or(&[], |piece| &piece.lists.neighbours))?;
        let Some((number, piece)) = number.zip(piece) else { continue };
        let (mut of_neighbours, mut payloads) = (of_neighbours.into_iter(), Vec::new());
        for list in piece.iter() {
            for (numbers, of_neighbour) in list.payloads.chunks_exact(payload.width()).zip(&mut of_neighbours) {
                let weight = weight_of(hashes.get(list.slot), of_neighbour);
                sieve.pass(SignedEdge::new(weight, payload.read(numbers).direction()), &mut payloads);
            }
        }
        builder.add(number, NeighbourLists { payloads, ..Arc::unwrap_or_clone(piece.lists) })?;
    }
    graph.weights = sieve.sifted().of_all(context)?.weights;
    builder.finish(context, payload.width())
}

/// Appends to each list its neighbours of greater rank. It uses `oriented` up. Collective.
fn make_symmetric(context: &mut Context, oriented: &Arc<Shard>, plan: Plan) -> Result<Arc<Shard>> {
    context.phase("build", "edges", oriented.entries());
    let (owners, payload, control) = (oriented.placement, plan.needs.payload, context.control());
    let (width, mut cursor) = (payload.width(), ListCursor::shared(context, oriented, 0)?);
    let shape = EntryShape { payload_width: width, is_oriented: false };
    let mut bins = Bins::new(RunFormat::new(&oriented.pieces, owners, shape), &context.memory());
    let reverse_edges = source_of(|outbox: &mut Outbox<Entries>| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        control.advance(piece.entries(places.clone()).len() as u64);
        for list in places.map(|place| piece.list(place)) {
            for (entry, neighbour) in list.neighbours.iter().enumerate() {
                let message = outbox.process(owners.holder(*neighbour));
                message.push(*neighbour, list.vertex, &[]);
                if width > 0 {
                    payload.write(payload.read(&list.payloads[entry * width..]).reversed(), &mut message.payloads);
                }
            }
        }
        Ok(Supply::More)
    });
    reverse_edges.exchange().sink(context, |entries| bins.add(entries))?;
    drop(cursor);

    let (binned, mut sorter) = (bins.pool(context)?, Sorter::default());
    let (threads, bytes) = (Sorter::threads(context, &binned)?, plan.list_bytes(oriented.entries() + binned.entries()));
    let mut builder = ShardBuilder::new(context, &oriented.pieces, owners, threads, bytes)?;
    builder.make_all(context, |piece| {
        let (smaller, greater) = (oriented.take(piece)?.lists, sorter.lists(&binned, piece)?);
        Ok(join_lists(&smaller, &greater, width))
    })?;
    builder.finish(context, width)
}

/// Each list of `first`, followed by the one in the same place of `second`.
fn join_lists(first: &NeighbourLists, second: &NeighbourLists, width: usize) -> NeighbourLists {
    let mut joined = NeighbourLists::new();
    joined.neighbours.reserve_exact(first.neighbours.len() + second.neighbours.len());
    joined.payloads.reserve_exact(first.payloads.len() + second.payloads.len());
    for place in 0..first.offsets.len() - 1 {
        for lists in [first, second] {
            let entries = lists.for_kernel().span(place);
            joined.payloads.extend_from_slice(&lists.payloads[entries.start * width..entries.end * width]);
            joined.neighbours.extend_from_slice(&lists.neighbours[entries]);
        }
        joined.end_list();
    }
    joined
}
