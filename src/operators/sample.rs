//! The two-round request and answer protocol, for the unweighted coefficient.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use timely::dataflow::Stream;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use super::{owner, round, with_lists};
use crate::base::hash;
use crate::base::stats::{Estimate, pairs, ratio};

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

#[derive(Clone, Serialize, Deserialize)]
enum Message {
    /// A vertex's list, which stays with its owner for the next round.
    List(u64, Vec<u64>),
    /// Whether the last two vertices are joined, for the sake of the first.
    Request(u64, u64, u64),
}

/// Estimates every vertex's clustering from `samples` random wedges, or from 1 if that is 0. A vertex with no more
/// wedges than that is exact. The result depends on the seed, and not on the number of workers.
pub fn sample_clustering<'scope, T: Timestamp + TotalOrder>(
    edges: Stream<'scope, T, Vec<(u64, u64)>>,
    samples: u64,
    seed: u64,
) -> Stream<'scope, T, Vec<VertexEstimate>> {
    let (workers, samples) = (edges.scope().peers(), samples.max(1));
    let requests = with_lists(edges, move |vertex, list, out| {
        let mut ask =
            |(a, b): (usize, usize)| out.push((owner(list[a], workers), Message::Request(vertex, list[a], list[b])));
        if pairs(list.len() as u64) <= samples {
            (0..list.len()).for_each(|a| (0..a).for_each(|b| ask((a, b))));
        } else {
            let mut random = hash::random(seed, vertex);
            (0..samples).for_each(|_| ask(hash::pair(&mut random, list.len())));
        }
        out.push((owner(vertex, workers), Message::List(vertex, list)));
    });
    // Each answer adds to a vertex's degree and to its closed wedges.
    let answers = round(requests, "Answer", move |messages| {
        let (mut lists, mut answers) = (BTreeMap::new(), BTreeMap::<u64, [u64; 2]>::new());
        for message in &messages {
            if let Message::List(vertex, list) = message {
                lists.insert(vertex, list);
                answers.insert(*vertex, [list.len() as u64, 0]);
            }
        }
        for message in &messages {
            if let Message::Request(vertex, a, b) = message
                && lists[a].binary_search(b).is_ok()
            {
                answers.entry(*vertex).or_default()[1] += 1;
            }
        }
        answers.into_iter().map(|answer| (owner(answer.0, workers), answer)).collect()
    });
    round(answers, "Average", move |mut answers: Vec<(u64, [u64; 2])>| {
        answers.sort_unstable();
        let estimates = answers.chunk_by(|a, b| a.0 == b.0).map(|answers| {
            let [degree, closed] = [0, 1].map(|at| answers.iter().map(|(_, sums)| sums[at]).sum::<u64>());
            let Estimate { value, low, high } = match pairs(degree) {
                wedges if wedges <= samples => Estimate::exact(ratio(closed as f64, wedges as f64)),
                _ => Estimate::proportion(closed as f64, samples as f64),
            };
            VertexEstimate { vertex: answers[0].0, degree, clustering: value, low, high }
        });
        estimates.collect()
    })
}
