//! Edges on their way to their lists.

use super::placement::{Placement, Rank};
use crate::base::columns::columns;

/// Entries of neighbour lists, in any order: each target belongs in the list of its source.
#[derive(Clone, Default)]
pub struct Entries {
    pub sources: Vec<Rank>,
    pub targets: Vec<Rank>,
    /// The same number of values for each entry, such as its weight. Most jobs have none.
    pub payloads: Vec<f64>,
}
columns!(Entries: sources, targets, payloads);

impl Entries {
    pub fn len(&self) -> usize {
        self.sources.len()
    }

    #[inline(always)]
    pub fn push(&mut self, source: Rank, target: Rank, payload: &[f64]) {
        self.sources.push(source);
        self.targets.push(target);
        payload.iter().for_each(|value| self.payloads.push(*value));
    }

    /// Appends each entry to those of the holder of its list.
    pub fn split_into(&self, of_holders: &mut [Entries], placement: Placement) {
        let ends = self.sources.iter().copied().zip(self.targets.iter().copied());
        match self.payloads.len().checked_div(self.len()).unwrap_or(0) {
            0 => ends.for_each(|(source, target)| of_holders[placement.holder(source)].push(source, target, &[])),
            width => {
                for ((source, target), payload) in ends.zip(self.payloads.chunks_exact(width)) {
                    of_holders[placement.holder(source)].push(source, target, payload);
                }
            }
        }
    }
}
