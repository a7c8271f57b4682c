//! A copy of all edges on every process, in the order of their ids, from which any thread can take those of one graph.

use std::ops::Range;
use std::sync::Arc;

use super::records::{Record, Records};
use super::rows::sort;
use crate::base::error::Result;
use crate::derive::null::EdgeArray;
use crate::graph::Graph;
use crate::runtime::engine::Context;
use crate::runtime::memory::Spillable;

type Edge = Record<2, f64>;

/// A small graph reads a whole batch if that is on disk, so a batch is short.
const BATCH_LENGTH: usize = 1 << 13;

/// Batches of edges in order, each with the ordinals of its first edge.
pub struct Replica(Vec<([u32; 2], Spillable<Vec<Edge>>)>);

impl Replica {
    /// Collective.
    pub fn new(context: &mut Context, graph: &Graph, records: Records<2, f64>) -> Result<Arc<Self>> {
        let (mut sorted, layout) = (sort(context, graph, records)?, context.layout);
        let length = BATCH_LENGTH.min(context.round_length(2 * size_of::<Edge>() * layout.processes));
        let (mut spool, mut batches) = (context.spool(), Vec::new());
        loop {
            let batch = sorted.take(length)?;
            if !context.holds_anywhere(!batch.is_empty())? {
                break;
            }
            let mut messages = vec![Vec::new(); layout.workers()];
            (0..layout.processes).for_each(|process| messages[layout.worker_on(process)] = batch.clone());
            for batch in context.all_to_all(messages)?.into_iter().filter(|batch| !batch.is_empty()) {
                batches.push((batch[0].corners(), spool.keep(batch)?));
            }
        }
        context.pool_into(batches, |of_threads| {
            let mut batches: Vec<_> = of_threads.into_iter().flatten().collect();
            batches.sort_unstable_by_key(|(first, _)| *first);
            Ok(Replica(batches))
        })
    }

    /// The edges of the graph that has these `ordinals`, with its vertices numbered from 0.
    pub fn edges_of(&self, ordinals: Range<u32>, with_weights: bool) -> Result<EdgeArray> {
        let starting_before = |ordinal: u32| self.0.partition_point(|([source, _], _)| *source < ordinal);
        let mut edges = EdgeArray { pairs: Vec::new(), weights: Vec::new() };
        for (_, batch) in &self.0[starting_before(ordinals.start).saturating_sub(1)..starting_before(ordinals.end)] {
            let batch = batch.load()?;
            let before = |ordinal: u32| batch.partition_point(|edge| edge.corners()[0] < ordinal);
            let own = &batch[before(ordinals.start)..before(ordinals.end)];
            edges.pairs.extend(own.iter().map(|edge| edge.corners().map(|end| end - ordinals.start)));
            edges.weights.extend(own.iter().filter(|_| with_weights).map(Edge::value));
        }
        edges.pairs.shrink_to_fit();
        edges.weights.shrink_to_fit();
        Ok(edges)
    }
}
