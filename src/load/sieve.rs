//! Turns merged edges into the payloads that a job needs, and drops those that its threshold does not let through.

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::base::error::Result;
use crate::engine::Context;
use crate::graph::Thresholded;
use crate::measure::{ArcWeight, Payload, SignedEdge, Weights};

pub struct Sieve {
    payload: Payload,
    threshold: Option<f64>,
    pub sifted: Sifted,
}

/// What is known of the entries so far.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sifted {
    /// Of those that were kept.
    pub weights: Weights,
    pub thresholded: Thresholded,
}

impl Sieve {
    pub fn new(plan: Plan) -> Self {
        let sifted = Sifted { weights: Weights::NONE, thresholded: Thresholded::default() };
        Sieve { payload: plan.needs.payload, threshold: plan.threshold, sifted }
    }

    /// Returns whether the edge is kept, and then appends its payload.
    #[inline]
    pub fn pass(&mut self, edge: SignedEdge, payloads: &mut Vec<f64>) -> bool {
        let Sifted { weights, thresholded } = &mut self.sifted;
        let Some(edge) = self.threshold.map_or(Some(edge), |threshold| edge.above(threshold)) else {
            thresholded.dropped += 1;
            return false;
        };
        thresholded.negative += u64::from(edge.weight < 0.0);
        weights.of_edges = weights.of_edges.with(edge.weight.abs());
        if self.payload.has_signs() {
            weights.add_signed(edge);
        }
        self.payload.write(edge, payloads);
        true
    }

    /// A shortcut for a job that has no threshold, and whose payload is a [`Payload::Magnitude`].
    #[inline]
    pub(super) fn keep(&mut self, edge: ArcWeight, payloads: &mut Vec<f64>) {
        self.sifted.weights.of_edges = self.sifted.weights.of_edges.with(edge.weight());
        payloads.push(bytemuck::cast(edge));
    }
}

impl Sifted {
    /// That of all workers. Collective.
    pub fn of_all(self, context: &mut Context) -> Result<Sifted> {
        context.reduce(self, |a, b| Sifted {
            weights: a.weights.join(b.weights),
            thresholded: Thresholded {
                dropped: a.thresholded.dropped + b.thresholded.dropped,
                negative: a.thresholded.negative + b.thresholded.negative,
            },
        })
    }
}
