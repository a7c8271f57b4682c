//! From oriented lists, which have each edge once, to symmetric ones.

use std::sync::Arc;

use crate::base::error::Result;
use crate::graph::{
    Bins, Entries, EntryShape, ListCursor, NeighbourLists, Plan, RunFormat, Shard, ShardBuilder, Sorter,
};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, source_of};

const ENTRIES_A_CALL: usize = 1 << 14;

/// Appends to each list its neighbours of greater rank. It uses `oriented` up. Collective.
pub fn make_symmetric(context: &mut Context, oriented: &Arc<Shard>, plan: Plan) -> Result<Arc<Shard>> {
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
