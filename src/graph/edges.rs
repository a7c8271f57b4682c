//! Edges on their way between workers.

use super::placement::Rank;
use crate::base::columns::columns;

/// Edges whose two ends are known by numbers of the types `S` and `T`.
#[derive(Clone, Default)]
pub struct EdgeBatch<S, T> {
    pub sources: Vec<S>,
    pub targets: Vec<T>,
    /// The same number of values for each edge, such as its weight. Most jobs have none.
    pub payloads: Vec<f64>,
}
columns!(EdgeBatch<S, T>: sources, targets, payloads);

/// Entries of neighbour lists, in any order: each target belongs in the list of its source.
pub type Entries = EdgeBatch<Rank, Rank>;

impl<S: Copy, T: Copy> EdgeBatch<S, T> {
    pub fn len(&self) -> usize {
        self.sources.len()
    }

    #[inline(always)]
    pub fn push(&mut self, source: S, target: T, payload: &[f64]) {
        self.sources.push(source);
        self.targets.push(target);
        payload.iter().for_each(|value| self.payloads.push(*value));
    }

    /// Appends each edge to the one of `batches` that `choose` names.
    #[inline]
    pub fn split_into(&self, batches: &mut [Self], choose: impl Fn(S, T) -> usize) {
        let ends = self.sources.iter().copied().zip(self.targets.iter().copied());
        match self.payloads.len().checked_div(self.len()).unwrap_or(0) {
            0 => ends.for_each(|(source, target)| batches[choose(source, target)].push(source, target, &[])),
            width => {
                for ((source, target), payload) in ends.zip(self.payloads.chunks_exact(width)) {
                    batches[choose(source, target)].push(source, target, payload);
                }
            }
        }
    }
}
