//! Copies each closing edge to its process of the grid.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::Result;
use crate::graph::{Bins, Entries, EntryShape, Grid, ListCursor, Rank, RunFormat, Shard, ShardBuilder, Sorter};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};

/// The entries that one call of the source sends.
const ENTRIES_A_CALL: usize = 1 << 14;

/// For each of `pivots` in this process's row, the part of its list that is in this process's column.
pub fn lay_out(context: &mut Context, lists: &Arc<Shard>, grid: &Grid, pivots: Range<Rank>) -> Result<Arc<Shard>> {
    if grid.columns() == 1 {
        return Ok(Arc::clone(lists));
    }
    let (placement, width) = (grid.placement(context.layout.process), lists.payload_width);
    let threads = context.working_threads()?;
    let mut cursor =
        ListCursor::new(lists, WorkQueue::shared(context, lists.pieces.covering(pivots.clone()), threads)?);
    let send_entries = source_of(|outbox: &mut Outbox<Entries>| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for list in places.map(|place| piece.list(place)).filter(|list| pivots.contains(&list.vertex)) {
            for (entry, w) in list.neighbours.iter().enumerate() {
                let process = grid.process(grid.column(*w), list.vertex);
                outbox.process(process).push(list.vertex, *w, &list.payloads[entry * width..][..width]);
            }
        }
        Ok(Supply::More)
    });
    let mut bins = Bins::new(RunFormat::new(&lists.pieces, placement, EntryShape::oriented(width)), &context.memory());
    send_entries.exchange().sink(context, |entries| bins.add(entries))?;

    let binned = bins.pool(context)?;
    let (threads, mut sorter) = (Sorter::threads(context, &binned)?, Sorter::default());
    let bytes = (binned.entries() + lists.entries()) * Shard::entry_bytes(width);
    let mut builder = ShardBuilder::new(context, &lists.pieces, placement, threads, bytes)?;
    builder.make_all(context, |piece| sorter.lists(&binned, piece))?;
    builder.finish(context, width)
}
