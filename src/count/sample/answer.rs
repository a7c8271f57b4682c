//! Round 2: scores each request, and replies to each asker that has a closed wedge.

use std::sync::Arc;

use super::edge_index::{EdgeIndex, Probe};
use super::requests::Requests;
use super::sampler::Sampler;
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::graph::Increments;
use crate::runtime::engine::{Operator, Outbox};
use crate::runtime::memory::Memory;

/// The batches of a process's threads together have one request for this many of its edges. Smaller batches read each
/// page of a filter too seldom to repay finding it.
const EDGES_A_REQUEST: usize = 32;
/// This bounds the time that a batch takes, in which the worker attends to nothing else.
const MOST_REQUESTS: usize = 1 << 22;
/// The most that one request takes, with its probe, its score, an asker of its own and the reply.
const REQUEST_BYTES: usize = 72;

pub struct AnswerRequests {
    edges: Arc<EdgeIndex>,
    sampler: Sampler,
    /// The requests wait in a batch, which is answered when it has `batch_size` of them.
    batch: Requests,
    batch_size: usize,
    /// For each message in the batch, the worker that sent it and the number of its askers.
    senders: Vec<(usize, usize)>,
    probes: Vec<Probe>,
    /// That of each request in the batch. A wedge that is not closed scores 0.
    scores: Vec<f64>,
}

impl Operator for AnswerRequests {
    type Input = Requests;
    type Output = Increments;

    fn receive(&mut self, from: usize, requests: Requests, outbox: &mut Outbox<Increments>) -> Result<()> {
        self.senders.push((from, requests.askers.len()));
        self.batch.append(&requests);
        if self.batch.edges.len() >= self.batch_size { self.answer(outbox) } else { Ok(()) }
    }

    fn finish(&mut self, outbox: &mut Outbox<Increments>) -> Result<()> {
        self.answer(outbox)
    }
}

impl AnswerRequests {
    pub fn new(edges: &Arc<EdgeIndex>, sampler: &Sampler, memory: &Memory) -> Self {
        let wanted = edges.edges() as usize / EDGES_A_REQUEST / memory.working_threads();
        let fitting = memory.work() / 4 / REQUEST_BYTES;
        AnswerRequests {
            edges: Arc::clone(edges),
            sampler: sampler.clone(),
            batch: Requests::default(),
            batch_size: wanted.min(MOST_REQUESTS).min(fitting),
            senders: Vec::new(),
            probes: Vec::new(),
            scores: Vec::new(),
        }
    }

    fn answer(&mut self, outbox: &mut Outbox<Increments>) -> Result<()> {
        self.score()?;
        self.reply(outbox);
        self.batch.clear();
        self.senders.clear();
        Ok(())
    }

    fn score(&mut self) -> Result<()> {
        let AnswerRequests { edges, sampler, batch, probes, scores, .. } = self;
        scores.clear();
        scores.resize(batch.edges.len(), 0.0);
        edges.find(&batch.edges, sampler.weighs_closing_edge(), probes, |index, weight| {
            scores[index] =
                weight.map_or(1.0, |weight| sampler.formula.closing(weight, sampler.weights.at(batch.edges[index][0])));
        })?;
        // An open wedge scores 0 even if the factor of its sides has overflowed.
        for (score, of_sides) in scores.iter_mut().zip(&batch.factors) {
            *score = if *score == 0.0 { 0.0 } else { *score * of_sides };
        }
        Ok(())
    }

    fn reply(&self, outbox: &mut Outbox<Increments>) {
        let (mut askers, mut first) = (self.batch.askers.iter(), 0);
        for &(sender, its_askers) in &self.senders {
            let reply = outbox.process_of(sender);
            for asker in askers.by_ref().take(its_askers) {
                let scores = &self.scores[first..][..asker.requests as usize];
                let (sum, squares) =
                    scores.iter().fold((0.0, 0.0), |(sum, squares), score| (sum + score, squares + score * score));
                if sum > 0.0 {
                    reply.push(asker.slot, &[sum, squares]);
                }
                first += scores.len();
            }
        }
    }
}
