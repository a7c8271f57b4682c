//! The squares on each edge.
//!
//! An edge is found as the first step of a wedge by the owners of its ends, and as the second by any process that has it
//! among its middles. All send their counts to the owner of its end of greater rank, which adds them up.

use std::cell::LazyCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::wedges::Wedges;
use crate::base::error::Result;
use crate::count::listing::{CornerOrder, Listing, Records};
use crate::graph::{
    Binned, Bins, Entries, EntryShape, Footprint, ListCursor, MiddlePasses, Rank, Reach, RunFormat, Shard, Slot,
    Sorter, Walk,
};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};
use crate::runtime::memory::os;

/// That of listing the edges after `counting`. Each vertex has its ordinal, and each edge its count in several parts.
pub fn footprint_on_edges(processes: usize, counting: Footprint) -> Footprint {
    let (usual_parts, most_parts) = (3, 3 + processes);
    Footprint {
        vertex_bytes: counting.vertex_bytes + 4,
        edge_bytes: counting.edge_bytes + usual_parts * Shard::binned_entry_bytes(1),
        working_bytes: most_parts * Sorter::bytes_per_entry(1) as usize,
        ..counting
    }
}

/// A record of each edge of a graph with symmetric lists. Collective.
pub fn on_edges(context: &mut Context, lists: &Arc<Shard>) -> Result<Box<dyn Listing>> {
    let passes = MiddlePasses::plan(context, lists, Reach::Earlier, 4 + 8, Wedges::PLACE_BYTES)?;
    context.phase(
        "list",
        "edges",
        passes.held.iter().map(|held| lists.entries_in(lists.pieces_from(held.start))).sum(),
    );
    let mut bins =
        Bins::new(RunFormat::new(&lists.pieces, lists.placement, EntryShape::oriented(1)), &context.memory());
    // An edge has fewer squares than twice the edges of the graph, so a double holds them exactly.
    let send = |ends: [Rank; 2], squares: u64, outbox: &mut Outbox<Entries>| {
        let (source, target) = (ends[0].max(ends[1]), ends[0].min(ends[1]));
        outbox.process(lists.placement.holder(source)).push(source, target, &[squares as f64]);
    };
    for held in &passes.held {
        let middles = passes.gather(context, held.clone(), |_| (0, true))?;
        let on_second_steps = context.share(|| Ok(os::zeroed::<AtomicU64>(middles.ends.len())))?;
        let queue = WorkQueue::shared(context, lists.pieces_from(held.start), passes.threads)?;
        let mut walk = Walk::new(context, ListCursor::new(lists, queue));
        let mut wedges = LazyCell::new(|| Wedges::new(&middles));
        let first_steps = source_of(|outbox| {
            walk.step(|list, upcoming| {
                let followed = wedges.follow(&middles, list, upcoming);
                for (middle, entries) in list.neighbours.iter().zip(wedges.of_middles()) {
                    let mut on_first_step = 0;
                    for entry in entries {
                        let squares = u64::from(wedges.paths_to(middles.ends[entry]) - 1);
                        on_first_step += squares;
                        if squares > 0 {
                            on_second_steps[entry].fetch_add(squares, Relaxed);
                        }
                    }
                    // The first pass sends every edge once, so that one with no square has a row too.
                    if on_first_step > 0 || (held.start == Rank(0) && *middle < list.vertex) {
                        send([list.vertex, *middle], on_first_step, outbox);
                    }
                }
                followed
            })
        });
        first_steps.exchange().sink(context, |entries| bins.add(entries))?;

        let mut vertices = context.layout.part_of(middles.spans.len()).map(|vertex| Rank(vertex as u32)).peekable();
        let second_steps = source_of(|outbox| {
            const VERTICES_A_CALL: usize = 1 << 6;
            for middle in vertices.by_ref().take(VERTICES_A_CALL) {
                for entry in middles.span(middle).entries() {
                    let squares = on_second_steps[entry].load(Relaxed);
                    if squares > 0 {
                        send([middle, middles.rank_at(middles.ends[entry])], squares, outbox);
                    }
                }
            }
            Ok(if vertices.peek().is_some() { Supply::More } else { Supply::Exhausted })
        });
        second_steps.exchange().sink(context, |entries| bins.add(entries))?;
    }
    drop(passes);
    let parts = bins.pool(context)?;
    add_up(context, &parts)
}

/// The payload of each entry is a part of the squares on its edge. Collective.
fn add_up(context: &mut Context, parts: &Binned) -> Result<Box<dyn Listing>> {
    let (format, threads) = (&parts.format, Sorter::threads(context, parts)?);
    let queue = WorkQueue::shared(context, 0..format.pieces.len(), threads)?;
    let (mut records, mut sorter) = (Records::new(context, CornerOrder::ById), Sorter::default());
    while let Some(piece) = queue.take() {
        context.alarm().check()?;
        let (entries, payloads) = sorter.triples(parts, piece)?;
        for of_edge in entries.chunk_by(|first, second| first[..2] == second[..2]) {
            let [place, target, _] = of_edge[0];
            let source = format.placement.rank(Slot(format.slots(piece).start + place));
            let squares: u64 = of_edge.iter().map(|[.., payload]| payloads[*payload as usize] as u64).sum();
            records.push([source, Rank(target)], squares)?;
        }
        parts.give_back(piece);
    }
    Ok(Box::new(records))
}
