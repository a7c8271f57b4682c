//! All that is known of a loaded graph besides its lists.

use std::ops::Range;
use std::sync::Arc;

use super::directory::{Directory, Totals};
use super::groups::{Grouping, WeightsOfGraphs};
use super::placement::Slot;
use super::table::VertexTable;
use super::weights::Weights;
use crate::base::error::Result;
use crate::input::Side;
use crate::runtime::engine::Context;

/// What is known of a graph besides its [`Shard`](super::Shard), which is kept apart so that a job can drop it early.
pub struct Graph {
    pub directory: Directory,
    pub totals: Totals,
    pub weights: Weights,
    /// `None` if the input is one graph.
    pub grouping: Option<Grouping>,
}

impl Graph {
    /// The place of each vertex in the order of the ids, which is its *ordinal*. Collective.
    pub fn ordinals(&self, context: &mut Context) -> Result<Arc<VertexTable<u32>>> {
        let (first, _) = context.scan(self.directory.len() as u32, |a, b| a + b)?;
        VertexTable::of_values(context, &self.directory, self.totals.vertices, first..)
    }

    /// The groups whose figures this worker gives: those that start in its run of the directory. Collective.
    pub fn own_groups(&self, context: &mut Context) -> Result<Range<usize>> {
        let Some(grouping) = &self.grouping else { return Ok(0..usize::from(context.layout.is_leader())) };
        let (first, _) = context.scan(self.directory.len() as u64, |a, b| a + b)?;
        let is_last = context.layout.worker() + 1 == context.layout.workers();
        // A group with no vertices may start after the last vertex.
        let end = if is_last { u64::MAX } else { first + self.directory.len() as u64 };
        let starting_before = |place: u64| grouping.groups.starts().take_while(|start| *start < place).count();
        Ok(starting_before(first)..starting_before(end))
    }

    /// That of each vertex in this worker's directory, or none if the graph has one mode. Collective.
    pub fn sides(&self, context: &mut Context) -> Result<Vec<Side>> {
        if self.totals.first_side.is_none() {
            return Ok(Vec::new());
        }
        let (length, mut sides, mut end) = (self.directory.len() as u64, Vec::new(), 0u64);
        let (first, _) = context.scan(length, |a, b| a + b)?;
        let runs = self.totals_of_graphs().iter().flat_map(|totals| totals.side_vertices().unwrap_or_default());
        for (vertices, side) in runs.zip(Side::BOTH.into_iter().cycle()) {
            end += vertices;
            sides.resize(end.saturating_sub(first).min(length) as usize, side);
        }
        Ok(sides)
    }

    pub fn weights_of_graphs(&self) -> WeightsOfGraphs {
        match &self.grouping {
            Some(grouping) => WeightsOfGraphs::Many(Arc::clone(&grouping.groups), Arc::clone(&grouping.by_rank)),
            None => WeightsOfGraphs::One(self.weights),
        }
    }

    /// The group of the list in this slot, or 0 if the input is one graph.
    #[inline]
    pub fn group_at(&self, slot: Slot) -> usize {
        self.grouping.as_ref().map_or(0, |grouping| grouping.by_rank.get(slot) as usize)
    }

    /// The group of each vertex of the directory in turn, which is 0 if there are no groups. It never ends.
    pub fn group_of_each(&self) -> impl Iterator<Item = usize> {
        self.grouping.iter().flat_map(|grouping| grouping.runs.of_each()).chain(std::iter::repeat(0))
    }

    /// Those of each group, or of the one graph.
    pub fn totals_of_graphs(&self) -> &[Totals] {
        self.grouping.as_ref().map_or(std::slice::from_ref(&self.totals), |grouping| &grouping.groups.totals)
    }
}
