//! Sums the triangles that lie within a dense core by [matrix products](super::products).
//!
//! Every process has the matrices of the core, and works out the rows of its own vertices.

use std::sync::{Arc, Mutex};

use ndarray::Array2;

use super::products::{Matrices, PANEL_ROWS, matrix_time, mirror, sweep_time, value_bytes};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::count::exact::core;
use crate::count::kernel::BitMatrix;
use crate::count::measure::MatrixForm;
use crate::graph::{Entries, List, Rank, Shard, Slot, VertexSums, accumulate};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};
use crate::runtime::memory::{Reservation, os};

/// A core is not worth its rounds of messages unless it saves this many nanoseconds.
const FIXED_COST: f64 = 1e6;
/// The matrices may be this many times as large as a process's lists, or this large if those are small.
const AFFORDABLE_MULTIPLE: u64 = 2;
const ALWAYS_AFFORDABLE_BYTES: u64 = 64 << 20;

/// Adds the triangles of the core to `sums`, and returns the rank at which it ends.
pub fn count(context: &mut Context, lists: &Arc<Shard>, forms: &[MatrixForm], sums: &Arc<VertexSums>) -> Result<Rank> {
    let end = choose_end(context, lists, forms)?;
    if end == Rank(0) {
        return Ok(end);
    }
    let (adjacency, values) = (core::replicate(context, lists, end)?, replicate_values(context, lists, end)?);

    let own_slots = lists.placement.slots(Rank(0)..end).len();
    let affordable_rows = context.min_of_all(context.memory().work() / (8 * end.0 as usize * forms.len()))?;
    let panel_rows = affordable_rows.clamp(1, PANEL_ROWS);
    let threads = context.working_threads()?;
    let panels = WorkQueue::shared(context, 0..own_slots.div_ceil(panel_rows), threads)?;
    let matrices = Matrices { adjacency: &adjacency.matrix, values: &values.0, forms };
    accumulate(context, sums, 1 + forms.len(), |sums, outbox| {
        let Some(panel) = panels.take() else { return Ok(Supply::Exhausted) };
        // The last rows are the longest, so they go first.
        let panel_end = own_slots - panel * panel_rows;
        let [first, last] = [panel_end.saturating_sub(panel_rows), panel_end - 1]
            .map(|slot| lists.placement.rank(Slot(slot as u32)).0 as usize);
        matrices
            .sum(first..last + 1, lists.placement.holders(), |vertex, row| sums.add(Rank(vertex as u32), row, outbox));
        Ok(Supply::More)
    })?;
    Ok(end)
}

/// The core that saves the most time, by an estimate from the lengths of its lists.
fn choose_end(context: &mut Context, lists: &Shard, forms: &[MatrixForm]) -> Result<Rank> {
    let affordable = core::affordable_bytes(context, lists, AFFORDABLE_MULTIPLE, ALWAYS_AFFORDABLE_BYTES)?;
    let fits = |size: usize| BitMatrix::bytes(size) + value_bytes(size, forms.len()) <= affordable;
    let saved = |list: List| {
        let length = list.neighbours.len() as f64;
        sweep_time(length * length / 2.0, length / f64::from(list.vertex.0.max(1)))
    };
    let processes = context.layout.processes;
    core::best_end(context, lists, fits, saved, |size| FIXED_COST + matrix_time(size, forms, processes))
}

/// Gives every process the symmetric matrix of each measure's values.
fn replicate_values(
    context: &mut Context,
    lists: &Arc<Shard>,
    end: Rank,
) -> Result<Arc<(Vec<Array2<f64>>, Reservation)>> {
    let (size, width, memory) = (end.0 as usize, lists.payload_width, context.memory());
    let zeros = || Array2::from_shape_vec((size, size), os::zeroed(size * size)).expect("the shape fits");
    let matrices = context.share(|| Ok(Mutex::new((0..width).map(|_| zeros()).collect::<Vec<_>>())))?;

    let mut cursor = core::core_lists(context, lists, end)?;
    let send_to_all = source_of(|outbox: &mut Outbox<Entries>| {
        let Some((piece, places)) = cursor.next_lists(1 << 12)? else { return Ok(Supply::Exhausted) };
        let mut entries = Entries::default();
        for list in places.map(|place| piece.list(place)).take_while(|list| list.vertex < end) {
            entries.sources.resize(entries.len() + list.neighbours.len(), list.vertex);
            entries.targets.extend_from_slice(list.neighbours);
            entries.payloads.extend_from_slice(list.payloads);
        }
        outbox.processes().iter_mut().for_each(|message| message.append(&entries));
        Ok(Supply::More)
    });
    send_to_all.exchange().sink(context, |entries| {
        for (measure, matrix) in lock(&matrices).iter_mut().enumerate() {
            for ((v, u), payload) in
                entries.sources.iter().zip(&entries.targets).zip(entries.payloads.chunks_exact(width))
            {
                matrix[[v.0 as usize, u.0 as usize]] = payload[measure];
            }
        }
        Ok(())
    })?;
    context.share(|| {
        let mut matrices = std::mem::take(&mut *lock(&matrices));
        matrices.iter_mut().for_each(mirror);
        Ok((matrices, Reservation::new(&memory, value_bytes(size, width))))
    })
}
