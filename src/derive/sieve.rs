//! Turns merged edges into the payloads that a job needs, and drops those that its threshold does not let through.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::graph::{ArcWeight, Payload, Plan, SignedEdge, Thresholded, Totals, Weights};
use crate::runtime::engine::Context;

pub struct Sieve {
    payload: Payload,
    threshold: Option<f64>,
    /// Of the entries since the last change of group, and of all before those.
    sifted: Sifted,
    earlier: Sifted,
    group: usize,
    /// Empty unless the input has groups.
    of_groups: Vec<Sifted>,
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
        let (payload, threshold) = (plan.needs.payload, plan.threshold);
        Sieve { payload, threshold, sifted: Sifted::NONE, earlier: Sifted::NONE, group: 0, of_groups: Vec::new() }
    }

    pub fn sifted(&self) -> Sifted {
        self.earlier.plus(self.sifted)
    }

    /// Says that the next entries are those of one group.
    pub fn enter_group(&mut self, group: usize) {
        let left = std::mem::replace(&mut self.group, group);
        self.of_groups.resize(self.of_groups.len().max(left + 1), Sifted::NONE);
        self.of_groups[left] = self.of_groups[left].plus(self.sifted);
        (self.earlier, self.sifted) = (self.sifted(), Sifted::NONE);
    }

    /// What it has seen of each group, as far as the last of which it has seen any.
    pub fn into_sifted_of_groups(mut self) -> Vec<Sifted> {
        self.enter_group(0);
        self.of_groups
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
    pub fn keep(&mut self, edge: ArcWeight, payloads: &mut Vec<f64>) {
        self.sifted.weights.of_edges = self.sifted.weights.of_edges.with(edge.weight());
        payloads.push(bytemuck::cast(edge));
    }
}

impl Sifted {
    pub const NONE: Sifted = Sifted { weights: Weights::NONE, thresholded: Thresholded { dropped: 0, negative: 0 } };

    pub fn plus(self, other: Sifted) -> Sifted {
        let (own, others) = (self.thresholded, other.thresholded);
        let thresholded =
            Thresholded { dropped: own.dropped + others.dropped, negative: own.negative + others.negative };
        Sifted { weights: self.weights.join(other.weights), thresholded }
    }

    /// That of all workers. Collective.
    pub fn of_all(self, context: &mut Context) -> Result<Sifted> {
        context.reduce(self, Sifted::plus)
    }

    /// Adds what the threshold did to `totals`, in which the edges that it dropped still count as duplicates.
    pub fn complete(self, totals: Totals, plan: Plan) -> Totals {
        let [dropped, negative] =
            [self.thresholded.dropped, self.thresholded.negative].map(|entries| entries / plan.entries_of_edge());
        let thresholded = plan.threshold.map(|_| Thresholded { dropped, negative });
        Totals { duplicates: totals.duplicates - dropped, thresholded, ..totals }
    }
}
