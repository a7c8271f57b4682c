//! Replaces the weight of each edge with its payload: see [`Places`](crate::count::measure::Places).
//!
//! A measure with notes needs symmetric lists. Each vertex sends its notes on an edge to the end of greater rank, whose
//! list the edge stays in, and the lists are then cut down to oriented ones.

use std::sync::Arc;

use super::measures::Measures;
use crate::base::error::Result;
use crate::graph::{
    Binned, Bins, Entries, EntryShape, Grid, ListCursor, NeighbourLists, Piece, RunFormat, Shard, ShardBuilder, Sorter,
    WeightsOfGraphs,
};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, source_of};

/// What a thread holds for each neighbour of a vertex while it works out notes, sends them and bins them.
const BYTES_FOR_NOTES: u64 = 128;

/// Takes the pieces of `weights` as it goes, so both shards together need little more room than the larger.
pub fn derive(
    context: &mut Context,
    weights: &Arc<Shard>,
    of_graphs: &WeightsOfGraphs,
    measures: &Measures,
) -> Result<Arc<Shard>> {
    let has_notes = measures.with_notes().count() > 0;
    let far_notes = has_notes.then(|| send_notes(context, weights, of_graphs, measures)).transpose()?;

    let edges = weights.entries() / if has_notes { 2 } else { 1 };
    let bytes = edges * Shard::entry_bytes(measures.payload_width) * Grid::new(context.layout.processes).copies();
    let working_bytes = weights.most_entries() * (16 + 16 * measures.each.len() as u64);
    let threads = context.working_threads_holding(working_bytes, "the list of the largest hub")?;
    let mut builder = ShardBuilder::new(context, &weights.pieces, weights.placement, threads, bytes)?;
    let (control, mut sorter) = (context.control(), Sorter::default());
    builder.make_all(context, |piece| {
        control.advance(weights.entries_in(piece..piece + 1));
        if measures.payload_width == 1 && weights.payload_width == 1 {
            return Ok(with_values(weights.take(piece)?, of_graphs, measures));
        }
        let far = far_notes.as_ref().map(|notes| sorter.lists(notes, piece)).transpose()?.unwrap_or_default();
        Ok(with_payloads(&weights.take(piece)?, of_graphs, measures, &far.payloads))
    })?;
    builder.finish(context, measures.payload_width)
}

/// For each edge of this process's oriented lists, the notes of its other end.
fn send_notes(
    context: &mut Context,
    weights: &Arc<Shard>,
    of_graphs: &WeightsOfGraphs,
    measures: &Measures,
) -> Result<Arc<Binned>> {
    const ENTRIES_A_CALL: usize = 1 << 13;
    let mut cursor = ListCursor::shared(context, weights, BYTES_FOR_NOTES)?;
    let (mut values, mut notes) = (Vec::new(), vec![Vec::new(); measures.with_notes().count()]);
    let format = RunFormat::new(&weights.pieces, weights.placement, EntryShape::oriented(2 * notes.len()));
    let mut bins = Bins::new(format, &context.memory());
    let work_out_notes = source_of(|outbox: &mut Outbox<Entries>| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for list in places.map(|place| piece.list(place)) {
            let to_greater = list.count_below(list.vertex)..list.neighbours.len();
            for (formula, notes) in measures.with_notes().zip(&mut notes).filter(|_| !to_greater.is_empty()) {
                measures.values(formula, list, of_graphs.at(list.vertex), &mut values);
                formula.notes(&values, to_greater.clone(), notes);
            }
            for (edge, neighbour) in list.neighbours[to_greater].iter().enumerate() {
                let message = outbox.process(weights.placement.holder(*neighbour));
                message.push(*neighbour, list.vertex, &[]);
                notes.iter().for_each(|notes| message.payloads.extend(notes[edge]));
            }
        }
        Ok(Supply::More)
    });
    work_out_notes.exchange().sink(context, |entries| bins.add(entries))?;
    bins.pool(context)
}

/// The same lists for one measure that has no notes, with its values in the places of the weights.
fn with_values(mut piece: Piece, of_graphs: &WeightsOfGraphs, measures: &Measures) -> NeighbourLists {
    let mut values = Vec::new();
    for place in 0..piece.len() {
        let (list, entries) = (piece.list(place), piece.entries(place..place + 1));
        if !entries.is_empty() {
            measures.values(&*measures.each[0].formula, list, of_graphs.at(list.vertex), &mut values);
            Arc::make_mut(&mut piece.lists).payloads[entries].copy_from_slice(&values);
        }
    }
    Arc::unwrap_or_clone(piece.lists)
}

/// The oriented lists of a piece. `far_notes` has the other ends' notes, in the order of the edges that are kept.
fn with_payloads(piece: &Piece, of_graphs: &WeightsOfGraphs, measures: &Measures, far_notes: &[f64]) -> NeighbourLists {
    let (mut lists, mut far_notes) = (NeighbourLists::new(), far_notes.chunks_exact(2));
    lists.neighbours.reserve(piece.lists.neighbours.len());
    lists.payloads.reserve(piece.lists.neighbours.len() * measures.payload_width);
    let (mut values, mut notes) = (vec![Vec::new(); measures.each.len()], vec![Vec::new(); measures.each.len()]);
    for list in piece.iter() {
        let kept = list.count_below(list.vertex);
        for (index, measure) in measures.each.iter().enumerate().filter(|_| kept > 0) {
            measures.values(&*measure.formula, list, of_graphs.at(list.vertex), &mut values[index]);
            measure.formula.notes(&values[index], 0..kept, &mut notes[index]);
        }
        lists.neighbours.extend_from_slice(&list.neighbours[..kept]);
        lists.end_list();
        for edge in 0..kept {
            for (values, notes) in values.iter().zip(&notes) {
                lists.payloads.push(values[edge]);
                if let Some(near) = notes.get(edge) {
                    lists.payloads.extend_from_slice(near);
                    lists.payloads.extend_from_slice(far_notes.next().unwrap_or_default());
                }
            }
        }
    }
    lists
}
