//! Draws wedges uniformly from the whole graph, or from each of its groups, and finds out which are closed.
//!
//! The wedges are numbered, vertex by vertex in id order. Random numbers decide how many wedges each vertex draws, and
//! the [two-round protocol](super::sample) does the rest.

use std::sync::Arc;

use super::sample::{Quota, Sampler, Scores, sample};
use crate::base::error::Result;
use crate::base::hash::{below, keyed};
use crate::base::stats::pairs;
use crate::count::measure::Measure;
use crate::count::schedule::Schedule;
use crate::graph::{Footprint, Graph, Shard, VertexSums, VertexTable};
use crate::runtime::engine::{Context, Exchange, Outbox, source_of_each};

/// Each vertex has a quota beside its scores.
pub fn footprint() -> Footprint {
    Footprint::of_sums(Scores::WIDTH + 1)
}

/// Draws `samples` wedges of each graph, or each once if it has no more than that. The sum of a vertex's [`Scores`] is its
/// closed ones.
pub fn count_closed(
    context: &mut Context,
    graph: &Graph,
    lists: &Arc<Shard>,
    samples: u64,
    seed: u64,
    schedule: Schedule,
) -> Result<Arc<VertexSums>> {
    let quota = match graph.totals_of_graphs().iter().all(|totals| totals.wedges <= samples) {
        true => Quota::Each(samples),
        false => Quota::ByVertex(draw_quotas(context, graph, samples, seed)?),
    };
    sample(context, lists, &[Sampler::new(Measure::Clustering, None, graph.weights_of_graphs(), quota, seed)], schedule)
}

/// Each worker makes its share of the draws, and sends each to the worker whose directory has that wedge.
fn draw_quotas(context: &mut Context, graph: &Graph, samples: u64, seed: u64) -> Result<Arc<VertexTable<u64>>> {
    let layout = context.layout;
    let vertex_ends = running_sums(graph.directory.degrees.iter().map(|degree| pairs(u64::from(*degree))));
    let worker_ends = running_sums(context.gather(vertex_ends.last().copied().unwrap_or(0))?.into_iter());

    let wedges_of_graphs = graph.totals_of_graphs().iter().map(|totals| totals.wedges);
    let graph_ends = running_sums(wedges_of_graphs.clone());
    let sampled: Vec<(u64, u64)> = graph_ends
        .iter()
        .zip(wedges_of_graphs)
        .filter(|(_, wedges)| *wedges > samples)
        .map(|(end, wedges)| (end - wedges, wedges))
        .collect();
    let send = |draw: u64, outbox: &mut Outbox<Vec<u64>>| {
        let (first, wedges) = sampled[(draw / samples) as usize];
        let wedge = first + below(keyed(!seed, draw), wedges);
        let worker = worker_ends.partition_point(|end| *end <= wedge);
        let first = worker.checked_sub(1).map_or(0, |before| worker_ends[before]);
        outbox.worker(worker).push(wedge - first);
    };
    let mut quotas = vec![0u64; vertex_ends.len()];
    let own_draws = (layout.worker() as u64..samples * sampled.len() as u64).step_by(layout.workers());
    source_of_each(own_draws, send).exchange().sink(context, |wedges| {
        wedges.iter().for_each(|wedge| quotas[vertex_ends.partition_point(|end| end <= wedge)] += 1);
        Ok(())
    })?;
    drop(vertex_ends);
    for (group, vertices) in graph.grouping.iter().flat_map(|grouping| grouping.runs.iter()) {
        if graph.totals_of_graphs()[group].wedges <= samples {
            quotas[vertices].fill(Quota::ALL);
        }
    }
    VertexTable::of_values(context, &graph.directory, graph.totals.vertices, quotas)
}

fn running_sums(terms: impl Iterator<Item = u64>) -> Vec<u64> {
    let mut sums: Vec<u64> = terms.collect();
    for index in 1..sums.len() {
        sums[index] += sums[index - 1];
    }
    sums
}
