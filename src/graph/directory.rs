//! The id, the rank and the degree of every vertex, and the counts of the whole graph.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::placement::Rank;
use super::sums::{Amount, VertexSums};
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::base::stats::pairs;
use crate::runtime::engine::Context;

/// The most copies of an id that are held while its row is written, with the room that growing vectors have to spare.
pub const COPIES_OF_ID: usize = 6;

/// One worker's run of vertices, in id order. Worker 0 has the first run.
#[derive(Default)]
pub struct Directory {
    pub ids: Arc<Ids>,
    pub ranks: Vec<Rank>,
    pub degrees: Vec<u32>,
}

/// Counts over the whole graph, the same on every worker.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub vertices: u64,
    pub edges: u64,
    pub self_loops: u64,
    pub duplicates: u64,
    pub wedges: u64,
    /// The vertices of degree 2 or more.
    pub centres: u64,
    pub thresholded: Option<Thresholded>,
    /// The vertices on the first side, which come first in the directory. `None` if the graph has one mode.
    pub first_side: Option<u64>,
}

impl Totals {
    /// Those of each side, if there are two modes.
    pub fn side_vertices(self) -> Option<[u64; 2]> {
        self.first_side.map(|first| [first, self.vertices - first])
    }

    /// The pairs of vertices that an edge could join.
    pub fn pairs(self) -> u64 {
        self.side_vertices().map_or(pairs(self.vertices), |[first, second]| first * second)
    }
}

/// What `--threshold` did.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Thresholded {
    pub dropped: u64,
    /// The edges that were kept, and whose weight is below 0.
    pub negative: u64,
}

impl Directory {
    /// What this many vertices take, without the text of their ids.
    pub fn bytes_for(vertices: u64) -> u64 {
        vertices * (size_of::<u64>() + size_of::<Rank>() + size_of::<u32>()) as u64
    }

    pub fn len(&self) -> usize {
        self.ranks.len()
    }

    /// Calls `visit` with each part of this worker's run, in order, and with the rows that `sums` has for it.
    /// Collective.
    pub fn for_each_part<T: Amount>(
        &self,
        context: &mut Context,
        sums: &VertexSums<T>,
        mut visit: impl FnMut(Range<usize>, &[T]) -> Result<()>,
    ) -> Result<()> {
        // A row is held as it arrives, in order, as cells of the table, and as text.
        for part in context.rounds(0..self.len(), 64 + 64 * sums.width + COPIES_OF_ID * self.ids.longest_text())? {
            context.alarm().check()?;
            let rows = sums.fetch(context, &self.ranks[part.clone()])?;
            visit(part, &rows)?;
        }
        Ok(())
    }

    /// Replaces each degree with what `revised` makes of it and of the vertex's one sum. Collective.
    pub fn revise_degrees(
        &mut self,
        context: &mut Context,
        sums: &VertexSums<u64>,
        revised: impl Fn(u32, u64) -> u32,
    ) -> Result<()> {
        let mut degrees = std::mem::take(&mut self.degrees);
        self.for_each_part(context, sums, |part, sums| {
            degrees[part].iter_mut().zip(sums).for_each(|(degree, sum)| *degree = revised(*degree, *sum));
            Ok(())
        })?;
        self.degrees = degrees;
        Ok(())
    }
}
