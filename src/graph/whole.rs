//! All that is known of a loaded graph besides its lists.

use std::sync::Arc;

use super::directory::{Directory, Totals};
use super::groups::{Grouping, WeightsOfGraphs};
use super::weights::Weights;

/// What is known of a graph besides its [`Shard`](super::Shard), which is kept apart so that a job can drop it early.
pub struct Graph {
    pub directory: Directory,
    pub totals: Totals,
    pub weights: Weights,
    /// `None` if the input is one graph.
    pub grouping: Option<Grouping>,
}

impl Graph {
    pub fn weights_of_graphs(&self) -> WeightsOfGraphs {
        match &self.grouping {
            Some(grouping) => WeightsOfGraphs::Many(Arc::clone(&grouping.groups), Arc::clone(&grouping.by_rank)),
            None => WeightsOfGraphs::One(self.weights),
        }
    }

    /// Those of each group, or of the one graph.
    pub fn totals_of_graphs(&self) -> &[Totals] {
        self.grouping.as_ref().map_or(std::slice::from_ref(&self.totals), |grouping| &grouping.groups.totals)
    }
}
