//! Round 2: scores each request, and replies to each asker that has a closed wedge.

use std::sync::Arc;

use super::edge_index::{EdgeIndex, Hit};
use super::requests::Requests;
use super::sampler::Sampler;
use crate::base::error::Result;
use crate::engine::{Operator, Outbox};
use crate::graph::Increments;

pub struct AnswerRequests {
    edges: Arc<EdgeIndex>,
    sampler: Sampler,
}

impl AnswerRequests {
    pub fn new(edges: &Arc<EdgeIndex>, sampler: &Sampler) -> Self {
        AnswerRequests { edges: Arc::clone(edges), sampler: sampler.clone() }
    }

    /// The score of a closed wedge. One that is not closed scores 0.
    fn score(&self, hit: &Hit, requests: &Requests) -> f64 {
        let of_sides = requests.factors.get(hit.index).copied().unwrap_or(1.0);
        of_sides * hit.weight.map_or(1.0, |weight| self.sampler.formula.closing(*weight))
    }
}

impl Operator for AnswerRequests {
    type Input = Requests;
    type Output = Increments;

    fn receive(&mut self, from: usize, requests: Requests, outbox: &mut Outbox<Increments>) -> Result<()> {
        let hits = self.edges.find(&requests.edges, self.sampler.weighs_closing_edge())?;
        let (reply, mut hits, mut end) = (outbox.process_of(from), hits.iter().peekable(), 0);
        for asker in &requests.askers {
            end += asker.requests as usize;
            let (mut sum, mut squares) = (0.0, 0.0);
            while let Some(hit) = hits.next_if(|hit| hit.index < end) {
                let score = self.score(hit, &requests);
                sum += score;
                squares += score * score;
            }
            if sum > 0.0 {
                reply.push(asker.slot, &[sum, squares]);
            }
        }
        Ok(())
    }
}
