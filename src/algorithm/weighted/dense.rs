//! Sums the triangles that lie within a dense core by matrix products.
//!
//! Every process has the core's adjacency matrix A, as bits, and for each measure the matrix X of its values. For an
//! edge vu, (A²)ᵥᵤ counts the triangles on it, and (X²)ᵥᵤ sums the products of their other two edges. From those, each
//! [`MatrixForm`] gives the edge's term at both of its ends. A process works out the rows of its own vertices.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use ndarray::{Array2, s};

use super::measures::Measures;
use crate::algorithm::exact::core::{self, Core};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};
use crate::graph::{Entries, Increments, List, Rank, Shard, Slot, SumBuffer, VertexSums, accumulate};
use crate::kernel::{BitMatrix, HubCounter};
use crate::measure::MatrixForm;
use crate::memory::{Reservation, os};

/// Nanoseconds that a sweep takes for a wedge and for a triangle, and that the matrices take for a cell and for each
/// of the K³ operations of a product.
const WEDGE_COST: f64 = 0.5;
const TRIANGLE_COST: f64 = 4.0;
const CELL_COST: f64 = 8.0;
const OPERATION_COST: f64 = 0.03;
/// A core is not worth its rounds of messages unless it saves this many nanoseconds.
const FIXED_COST: f64 = 1e6;
/// The matrices may be this many times as large as a process's lists, or this large if those are small.
const AFFORDABLE_MULTIPLE: u64 = 2;
const ALWAYS_AFFORDABLE_BYTES: u64 = 64 << 20;
/// The rows of one product. With fewer, packing the other factor takes a good part of the time.
const PANEL_ROWS: usize = 192;

/// Adds the triangles of the core to `sums`, and returns the rank at which it ends.
pub fn count(context: &mut Context, lists: &Arc<Shard>, measures: &Measures, sums: &Arc<VertexSums>) -> Result<Rank> {
    let forms: Option<Vec<_>> = measures.each.iter().map(|measure| measure.formula.matrix_form()).collect();
    let Some(forms) = forms else { return Ok(Rank(0)) };
    let end = choose_end(context, lists, &forms)?;
    if end == Rank(0) {
        return Ok(end);
    }
    let (adjacency, values) = (core::replicate(context, lists, end)?, replicate_values(context, lists, end)?);

    let own_slots = lists.placement.slots(Rank(0)..end).len();
    let affordable_rows = context.min_of_all(context.memory().work() / (8 * end.0 as usize * forms.len()))?;
    let panel_rows = affordable_rows.clamp(1, PANEL_ROWS);
    let threads = context.working_threads()?;
    let panels = WorkQueue::shared(context, 0..own_slots.div_ceil(panel_rows), threads)?;
    let mut terms =
        EdgeTerms { lists, adjacency: &adjacency, values: &values.0, forms, counter: HubCounter::default() };
    accumulate(context, sums, 1 + measures.each.len(), |sums, outbox| {
        let Some(panel) = panels.take() else { return Ok(Supply::Exhausted) };
        // The last rows are the longest, so they go first.
        let panel_end = own_slots - panel * panel_rows;
        terms.add(panel_end.saturating_sub(panel_rows) as u32..panel_end as u32, sums, outbox);
        Ok(Supply::More)
    })?;
    Ok(end)
}

/// The core that saves the most time, by an estimate from the lengths of its lists.
fn choose_end(context: &mut Context, lists: &Shard, forms: &[MatrixForm]) -> Result<Rank> {
    let affordable = core::affordable_bytes(context, lists, AFFORDABLE_MULTIPLE, ALWAYS_AFFORDABLE_BYTES)?;
    let fits = |size: usize| BitMatrix::bytes(size) + value_bytes(size, forms.len()) <= affordable;
    let sweep_time = |list: List| {
        let length = list.neighbours.len() as f64;
        let density = length / f64::from(list.vertex.0.max(1));
        length * length / 2.0 * (WEDGE_COST + density * TRIANGLE_COST)
    };
    let products = forms.iter().filter(|form| **form == MatrixForm::Product).count() as f64;
    let cells_of_all = (forms.len() * context.layout.processes) as f64;
    let matrix_time = |size: usize| {
        let size = size as f64;
        FIXED_COST + size.powi(2) * cells_of_all * CELL_COST + size.powi(3) * products * OPERATION_COST
    };
    core::best_end(context, lists, fits, sweep_time, matrix_time)
}

fn value_bytes(size: usize, measures: usize) -> u64 {
    (8 * size * size * measures) as u64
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

/// Copies the lower triangle to the upper, a few rows at a time so that each cache line is read once.
fn mirror(matrix: &mut Array2<f64>) {
    const BAND: usize = 8;
    let size = matrix.nrows();
    for first in (0..size).step_by(BAND) {
        for column in first..size {
            for row in first..column.min(first + BAND) {
                matrix[[row, column]] = matrix[[column, row]];
            }
        }
    }
}

struct EdgeTerms<'a> {
    lists: &'a Shard,
    adjacency: &'a Core,
    /// For each measure.
    values: &'a [Array2<f64>],
    forms: Vec<MatrixForm>,
    counter: HubCounter,
}

impl EdgeTerms<'_> {
    /// Adds the terms of each edge in the lists of some slots to the sums of both its ends.
    fn add(&mut self, slots: Range<u32>, sums: &mut SumBuffer, outbox: &mut Outbox<Increments>) {
        let placement = self.lists.placement;
        let [first, last] = [slots.start, slots.end - 1].map(|slot| placement.rank(Slot(slot)).0 as usize);
        // The rows of X² for these vertices, as far as the diagonal. X is its own transpose.
        let square = |(matrix, form): (&Array2<f64>, &MatrixForm)| match form {
            MatrixForm::Product => {
                matrix.slice(s![first..=last; placement.holders(), ..]).dot(&matrix.slice(s![.., ..last]))
            }
            MatrixForm::SumOfSides => Array2::zeros((0, 0)),
        };
        let squares: Vec<_> = self.values.iter().zip(&self.forms).map(square).collect();

        let (mut neighbours, mut at_u) = (Vec::new(), vec![0.0; 1 + self.forms.len()]);
        for (row, slot) in slots.enumerate() {
            let (v, mut at_v) = (placement.rank(Slot(slot)), vec![0.0; at_u.len()]);
            self.adjacency.matrix.list(v.0, &mut neighbours);
            let supports = self.counter.count_common(&self.adjacency.matrix, v.0, &neighbours);
            for (&u, support) in neighbours.iter().zip(supports).filter(|(_, support)| **support > 0) {
                // A triangle at a vertex lies on two of its edges.
                at_u[0] = f64::from(*support) / 2.0;
                for (measure, form) in self.forms.iter().enumerate() {
                    let value = self.values[measure][[v.0 as usize, u as usize]];
                    at_u[1 + measure] = match form {
                        MatrixForm::Product => value * squares[measure][[row, u as usize]] / 2.0,
                        MatrixForm::SumOfSides => value * f64::from(*support),
                    };
                }
                at_v.iter_mut().zip(&at_u).for_each(|(sum, term)| *sum += term);
                sums.add(Rank(u), &at_u, outbox);
            }
            sums.add(v, &at_v, outbox);
        }
    }
}
