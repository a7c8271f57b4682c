//! Sums the triangles of each small and dense group by [matrix products](super::products), as in a stack of matrices.
//!
//! The lists of such a group leave the shard for one process, where one thread makes its matrices.

use std::sync::Arc;

use ndarray::Array2;

use super::products::{Matrices, PANEL_ROWS, matrix_time, mirror, sweep_time, value_bytes};
use crate::base::error::Result;
use crate::base::stats::{pairs, ratio};
use crate::count::kernel::BitMatrix;
use crate::count::measure::MatrixForm;
use crate::graph::{
    Arrivals, Grouping, LooseLists, NeighbourLists, Rank, Shard, ShardBuilder, Totals, VertexSums, accumulate,
    threads_holding_a_piece,
};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};

/// The nanoseconds that it takes to move an edge, and to start on a group.
const EDGE_COST: f64 = 10.0;
const GROUP_COST: f64 = 2e4;

/// The memory for one group in a count that may be resumed. It has to choose the same groups under any bound.
const BYTES_IF_SAVED: u64 = 4 << 20;

/// The groups that are summed in this way.
pub struct DenseGroups<'a> {
    grouping: &'a Grouping,
    forms: &'a [MatrixForm],
    /// Their numbers, in order.
    chosen: Arc<Vec<u32>>,
}

impl<'a> DenseGroups<'a> {
    /// `None` if there are none. Collective.
    pub fn choose(
        context: &mut Context,
        grouping: &'a Grouping,
        forms: &'a [MatrixForm],
        is_saved: bool,
    ) -> Result<Option<Self>> {
        let room = if is_saved { BYTES_IF_SAVED } else { context.min_of_all(context.memory().work() as u64)? };
        let is_dense = |&Totals { vertices, edges, .. }: &Totals| {
            let (size, density) = (vertices as usize, ratio(edges as f64, pairs(vertices) as f64));
            let bytes = value_bytes(size.min(1 << 20), forms.len()) * 3 / 2 + edges * Shard::entry_bytes(forms.len());
            let wedges = density.powi(2) * (size as f64).powi(3) / 6.0;
            bytes <= room
                && GROUP_COST + EDGE_COST * edges as f64 + matrix_time(size, forms, 1) < sweep_time(wedges, density)
        };
        let dense = (0..).zip(&grouping.groups.totals).filter(|(_, totals)| is_dense(totals));
        let chosen = context.share(|| Ok(dense.map(|(group, _)| group).collect::<Vec<u32>>()))?;
        Ok((!chosen.is_empty()).then_some(DenseGroups { grouping, forms, chosen }))
    }

    /// Returns the lists of the other groups, and uses `lists` up. The triangles are added to `sums`, unless an earlier
    /// run has done that and there are none. Collective.
    pub fn take_out(&self, context: &mut Context, lists: &Shard, sums: Option<&Arc<VertexSums>>) -> Result<Arc<Shard>> {
        let (layout, width, mut spool) = (context.layout, lists.payload_width, context.spool());
        let own_groups = (layout.process..self.chosen.len()).step_by(layout.processes).len();
        let arrivals = context.share(|| Ok(Arrivals::new(own_groups, width)))?;
        let threads = threads_holding_a_piece(context, lists, 3 * Shard::entry_bytes(width))?;
        let mut others = ShardBuilder::new(
            context,
            &lists.pieces,
            lists.placement,
            threads,
            lists.entries() * Shard::entry_bytes(width),
        )?;
        let split_piece = source_of(|outbox: &mut Outbox<LooseLists>| {
            let made = others.make_next(|piece| {
                let (piece, mut kept) = (lists.take(piece)?, NeighbourLists::new());
                for (place, list) in piece.iter().enumerate() {
                    let Ok(turn) = self.chosen.binary_search(&self.grouping.by_rank.get(list.slot)) else {
                        kept.extend_from(&piece.lists, place..place + 1, width);
                        continue;
                    };
                    kept.end_list();
                    if sums.is_some() {
                        outbox.process(turn % layout.processes).push(
                            turn / layout.processes,
                            list.vertex,
                            list.neighbours,
                            list.payloads,
                        );
                    }
                }
                Ok(kept)
            })?;
            Ok(if made { Supply::More } else { Supply::Exhausted })
        });
        split_piece.exchange().sink(context, |received| arrivals.add(&received, &mut spool))?;
        let others = others.finish(context, width)?;

        let Some(sums) = sums else { return Ok(others) };
        let threads = context.working_threads()?;
        let queue = WorkQueue::shared(context, 0..own_groups, threads)?;
        accumulate(context, sums, 1 + width, |sums, outbox| {
            let Some(group) = queue.take() else { return Ok(Supply::Exhausted) };
            self.sum(&arrivals.take_loose(group)?, |vertex, row| sums.add(vertex, row, outbox));
            Ok(Supply::More)
        })?;
        Ok(others)
    }

    /// `parts` has the list of every vertex of one group.
    fn sum(&self, parts: &[LooseLists], mut add: impl FnMut(Rank, &[f64])) {
        let width = self.forms.len();
        let mut lists: Vec<_> = parts.iter().flat_map(|part| part.iter(width)).collect();
        lists.sort_unstable_by_key(|(vertex, ..)| *vertex);
        let (ranks, size): (Vec<Rank>, _) = (lists.iter().map(|(vertex, ..)| *vertex).collect(), lists.len());

        let (mut adjacency, mut values) = (BitMatrix::new(size), vec![Array2::zeros((size, size)); width]);
        let (mut columns, mut bits) = (Vec::new(), Vec::new());
        for (row, (_, neighbours, payloads)) in lists.into_iter().enumerate() {
            // Both ascend, so one walk through the ranks finds all the neighbours.
            let mut places = (0..).zip(&ranks);
            columns.clear();
            columns
                .extend(neighbours.iter().filter_map(|neighbour| Some(places.find(|(_, rank)| *rank == neighbour)?.0)));
            bits.clear();
            BitMatrix::pack_lower_row(row as u32, &columns, &mut bits);
            adjacency.set_lower_row(row as u32, &bits);
            for (measure, matrix) in values.iter_mut().enumerate() {
                let mut cells = matrix.row_mut(row);
                columns
                    .iter()
                    .zip(payloads.chunks_exact(width))
                    .for_each(|(column, payload)| cells[*column as usize] = payload[measure]);
            }
        }
        adjacency.mirror();
        values.iter_mut().for_each(mirror);

        let matrices = Matrices { adjacency: &adjacency, values: &values, forms: self.forms };
        for first in (0..size).step_by(PANEL_ROWS / 2) {
            matrices.sum(first..size.min(first + PANEL_ROWS / 2), 1, |vertex, row| add(ranks[vertex], row));
        }
    }
}
