//! How many triangles may hide on edges between hubs that a sample has missed.
//!
//! The variance of a count is estimated from the edges in the sample. That fails where a few edges carry a large part
//! of all triangles, as the spine of a book does: a sample without them shows neither their triangles nor the risk.
//! Such an edge joins two hubs, and carries fewer triangles than the smaller degree. So the hubs that the sample does
//! not show to be joined are paired off, for as many edges as it could all have missed with a chance of 5%.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::HashSet;

use super::sample::EdgeSample;

/// Beyond this many missed edges, each is too light to matter beside a single find.
const MOST_MISSED: f64 = 1000.0;

/// `degrees` has each vertex's degree and its key in the sample. Each of `copies` samples has an edge with `chance`.
pub fn unseen_triangles(
    degrees: impl Iterator<Item = (u64, u64)>,
    sample: &EdgeSample,
    chance: f64,
    copies: usize,
) -> u64 {
    let missed = (0.05f64.ln() / (copies as f64 * (-chance.min(1.0)).ln_1p())).min(MOST_MISSED) as usize;
    let mut hubs = BinaryHeap::new();
    for vertex in degrees.take_while(|_| missed > 0) {
        if hubs.len() < 2 * missed {
            hubs.push(Reverse(vertex));
        } else if let Some(mut least) = hubs.peek_mut().filter(|least| vertex > least.0) {
            *least = Reverse(vertex);
        }
    }
    let mut apart = HashSet::new();
    let is_apart = |Reverse((_, hub)): &Reverse<(u64, u64)>| {
        sample.neighbours(*hub).iter().all(|(other, _)| !apart.contains(other)) && apart.insert(*hub)
    };
    let smaller_ends = hubs.into_sorted_vec().into_iter().take_while(is_apart).skip(1).step_by(2);
    smaller_ends.map(|Reverse((degree, _))| degree.saturating_sub(1)).sum()
}

/// The same, where degrees are known only from the sample, which has `rate` slots for each edge of the stream.
pub fn unseen_by_sampled_degree(sample: &EdgeSample, rate: f64, chance: f64, copies: usize) -> u64 {
    /// Among many vertices of low degree, some have this many sampled edges by chance.
    const BY_CHANCE: usize = 2;
    let degree = |(vertex, sampled): (u64, usize)| ((sampled.saturating_sub(BY_CHANCE) as f64 / rate) as u64, vertex);
    unseen_triangles(sample.degrees().map(degree), sample, chance, copies)
}
