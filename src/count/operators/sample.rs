//! The [two-round protocol](crate::count::sample) for the unweighted coefficient, on the graph of each timestamp.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timely::dataflow::Stream;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use super::load::{LoadedGraph, in_order, rank_vertices};
use super::rounds::{apply, exhaust, layout_of};
use crate::base::control::Control;
use crate::base::stats::{Estimate, pairs, ratio};
use crate::count::measure::Measure;
use crate::count::sample::{AnswerRequests, DrawWedges, EdgeIndex, Quota, Sampler, Scores};
use crate::graph::{Adjacency, ResidentPieces, Weights, WeightsOfGraphs};

/// The sampled result for one vertex.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VertexEstimate {
    /// The vertex.
    pub vertex: u64,
    /// Its distinct neighbours.
    pub degree: u64,
    /// The share of its sampled wedges that are closed, or 0.
    pub clustering: f64,
    /// The low end of a 95% interval.
    pub low: f64,
    /// The high end.
    pub high: f64,
}

/// Estimates every vertex's clustering from `samples` random wedges, or from 1 if that is 0. A vertex with no more
/// wedges than that is exact. The result depends on the seed, and not on the number of workers.
pub fn sample_clustering<'scope, T: Timestamp + TotalOrder>(
    edges: Stream<'scope, T, Vec<(u64, u64)>>,
    samples: u64,
    seed: u64,
) -> Stream<'scope, T, Vec<VertexEstimate>> {
    let (layout, samples) = (layout_of(&edges), samples.max(1));
    let sampler = move || {
        Sampler::new(Measure::Clustering, None, WeightsOfGraphs::One(Weights::NONE), Quota::Each(samples), seed)
    };
    rank_vertices(edges, Adjacency::Symmetric)
        .then("Draw wedges", move |classes, vertices, outbox| {
            let graph = LoadedGraph::new(&classes, vertices, layout, Scores::WIDTH)?;
            let all = graph.lists.pieces.all_ranks();
            exhaust(DrawWedges::new(graph.cursor(), &sampler(), all, &graph.sums, 0, Control::default()), outbox)?;
            Ok(graph)
        })
        .then("Answer requests", move |graph, requests, outbox| {
            let lists =
                Arc::new(ResidentPieces::new(&graph.lists, graph.lists.pieces.all_ranks(), false, &graph.memory));
            let edges = Arc::new(EdgeIndex::without_filter(lists));
            apply(AnswerRequests::new(&edges, &sampler(), &graph.memory), requests, outbox)?;
            Ok(graph)
        })
        .then("Sum", LoadedGraph::send_home)
        .finish("Report", move |results| in_order(results).map(|result| estimate(result, samples)).collect())
}

fn estimate([vertex, degree, closed]: [u64; 3], samples: u64) -> VertexEstimate {
    let Estimate { value, low, high } = match pairs(degree) {
        wedges if wedges <= samples => Estimate::exact(ratio(closed as f64, wedges as f64)),
        _ => Estimate::proportion(closed as f64, samples as f64),
    };
    VertexEstimate { vertex, degree, clustering: value, low, high }
}
