//! Draws wedges uniformly from the whole graph, and finds out which are closed.
//!
//! The wedges are numbered, vertex by vertex in id order. Random numbers decide how many wedges each vertex draws, and
//! the [two-round protocol](super::sample) does the rest.

use std::sync::Arc;

use super::sample::{Quota, Sampler, sample};
use crate::base::error::Result;
use crate::base::hash::{below, keyed};
use crate::base::stats::pairs;
use crate::checkpoint::Checkpoints;
use crate::engine::{Context, Exchange, Outbox, source_of_each};
use crate::graph::{Graph, Shard, VertexSums};
use crate::measure::Measure;

/// Draws `samples` wedges, or each once if there are no more than that. Column 0 has the closed ones at each vertex.
pub fn count_closed(
    context: &mut Context,
    graph: &Graph,
    lists: &Arc<Shard>,
    samples: u64,
    seed: u64,
    checkpoints: &mut Checkpoints,
) -> Result<Arc<VertexSums>> {
    let quota = match graph.totals.wedges <= samples {
        true => Quota::Each(samples),
        false => Quota::ByVertex(draw_quotas(context, graph, samples, seed)?),
    };
    sample(context, lists, &[Sampler::new(Measure::Clustering, None, graph.weights, quota, seed)], checkpoints)
}

/// Each worker makes its share of the draws, and sends each to the worker whose directory has that wedge.
fn draw_quotas(context: &mut Context, graph: &Graph, samples: u64, seed: u64) -> Result<Arc<VertexSums>> {
    let layout = context.layout;
    let vertex_ends = running_sums(graph.directory.degrees.iter().map(|degree| pairs(u64::from(*degree))));
    let worker_ends = running_sums(context.gather(vertex_ends.last().copied().unwrap_or(0))?.into_iter());

    let send = |draw: u64, outbox: &mut Outbox<Vec<u64>>| {
        let wedge = below(keyed(!seed, draw), graph.totals.wedges);
        let worker = worker_ends.partition_point(|end| *end <= wedge);
        let first = worker.checked_sub(1).map_or(0, |before| worker_ends[before]);
        outbox.worker(worker).push(wedge - first);
    };
    let mut quotas = vec![0u64; vertex_ends.len()];
    let own_draws = (layout.worker() as u64..samples).step_by(layout.workers());
    source_of_each(own_draws, send).exchange().sink(context, |wedges| {
        wedges.iter().for_each(|wedge| quotas[vertex_ends.partition_point(|end| end <= wedge)] += 1);
        Ok(())
    })?;
    drop(vertex_ends);
    graph.values_by_rank(context, |vertex| quotas[vertex] as f64)
}

fn running_sums(terms: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut sums: Vec<u64> = terms.collect();
    for index in 1..sums.len() {
        sums[index] += sums[index - 1];
    }
    sums
}
