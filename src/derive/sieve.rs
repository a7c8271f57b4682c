//! Turns merged edges into the payloads that a job needs, and drops those that its threshold does not let through.

use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::lock;
use crate::graph::{ArcWeight, NeighbourLists, Payload, Plan, SignedEdge, Thresholded, Totals, Weights};
use crate::runtime::engine::Context;

/// The groups whose notes a thread passes on at one time, and that the processes exchange at one time.
const GROUPS_A_BATCH: usize = 1 << 11;

/// One thread's sieve.
pub struct Sieve {
    payload: Payload,
    threshold: Option<f64>,
    uses_weights: bool,
    /// Of the entries since the last change of group, and of all before those.
    sifted: Sifted,
    earlier: Sifted,
    group: usize,
    /// What this process has seen of each group, and what this thread has yet to add to that.
    of_groups: Arc<Mutex<Vec<Sifted>>>,
    pending: Vec<(usize, Sifted)>,
}

/// What is known of the entries so far.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Sifted {
    /// Of those that were kept.
    pub weights: Weights,
    pub thresholded: Thresholded,
}

impl Sieve {
    /// For a graph of this many `groups`, which is 0 if they need not be told apart. Collective.
    pub fn new(context: &mut Context, plan: Plan, groups: usize) -> Result<Self> {
        Ok(Sieve {
            payload: plan.needs.payload,
            threshold: plan.threshold,
            uses_weights: plan.uses_weights(),
            sifted: Sifted::NONE,
            earlier: Sifted::NONE,
            group: 0,
            of_groups: context.share(|| Ok(Mutex::new(vec![Sifted::NONE; groups])))?,
            pending: Vec::new(),
        })
    }

    pub fn sifted(&self) -> Sifted {
        self.earlier.plus(self.sifted)
    }

    /// Says that the next entries are those of one group.
    #[inline]
    pub fn enter_group(&mut self, group: usize) {
        if group != self.group {
            self.leave_group();
            self.group = group;
        }
    }

    fn leave_group(&mut self) {
        self.pending.push((self.group, self.sifted));
        (self.earlier, self.sifted) = (self.sifted(), Sifted::NONE);
        if self.pending.len() == GROUPS_A_BATCH {
            self.pass_on();
        }
    }

    fn pass_on(&mut self) {
        let mut of_groups = lock(&self.of_groups);
        for (group, more) in self.pending.drain(..) {
            if let Some(all) = of_groups.get_mut(group) {
                *all = all.plus(more);
            }
        }
    }

    /// What all workers have seen of the whole graph, and of each group. Collective.
    pub fn finish(mut self, context: &mut Context) -> Result<(Sifted, Arc<Vec<Sifted>>)> {
        self.leave_group();
        self.pass_on();
        let whole = context.reduce(self.sifted(), Sifted::plus)?;

        let (groups, speaks_for_process) = (lock(&self.of_groups).len(), context.layout.thread == 0);
        if context.layout.processes > 1 {
            for first in (0..groups).step_by(GROUPS_A_BATCH) {
                let batch = first..groups.min(first + GROUPS_A_BATCH);
                let own = if speaks_for_process { lock(&self.of_groups)[batch.clone()].to_vec() } else { Vec::new() };
                let of_all = context.reduce(own, |mut sums, more| {
                    sums.resize(sums.len().max(more.len()), Sifted::NONE);
                    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum = sum.plus(more));
                    sums
                })?;
                if speaks_for_process {
                    lock(&self.of_groups)[batch].copy_from_slice(&of_all);
                }
            }
        }
        context.barrier_of_process()?;
        Ok((whole, context.share(|| Ok(std::mem::take(&mut *lock(&self.of_groups))))?))
    }

    /// Passes every entry of some lists whose payloads are `old`, and leaves those that are kept. `group_of` gives the
    /// group of the list at each place.
    pub fn sift(&mut self, lists: &mut NeighbourLists, old: Payload, group_of: impl Fn(usize) -> usize) {
        let old_payloads = std::mem::take(&mut lists.payloads);
        if self.payload == Payload::None && !self.uses_weights {
            return;
        }
        lists.payloads.reserve_exact(lists.neighbours.len() * self.payload.width());
        let (mut start, mut kept) = (0, 0);
        for (place, end) in lists.offsets[1..].iter_mut().enumerate() {
            let entries = std::mem::replace(&mut start, *end as usize)..*end as usize;
            if !entries.is_empty() {
                self.enter_group(group_of(place));
            }
            for entry in entries {
                let edge = old.read(&old_payloads[entry * old.width()..]);
                let edge = if self.uses_weights { edge } else { SignedEdge::new(1.0, edge.direction()) };
                if self.pass(edge, &mut lists.payloads) {
                    lists.neighbours[kept] = lists.neighbours[entry];
                    kept += 1;
                }
            }
            *end = kept as u32;
        }
        lists.neighbours.truncate(kept);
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

    /// Counts edges that the caller has found to be within the threshold.
    #[inline]
    pub fn note_dropped(&mut self, edges: u64) {
        self.sifted.thresholded.dropped += edges;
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

    /// Adds what was left out to the `totals` of a graph that was read from this many `lines`, `loops` among them.
    pub fn complete(self, totals: Totals, lines: u64, loops: u64, plan: Plan) -> Totals {
        let [dropped, negative] =
            [self.thresholded.dropped, self.thresholded.negative].map(|entries| entries / plan.entries_of_edge());
        let thresholded = plan.threshold.map(|_| Thresholded { dropped, negative });
        Totals { self_loops: loops, duplicates: lines - loops - totals.edges - dropped, thresholded, ..totals }
    }
}
