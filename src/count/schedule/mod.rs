//! The order in which a count works through a graph, and the points at which it can stop.
//!
//! An algorithm begins its count from a [`Schedule`], and gets its sums and an [`Agenda`] of what is left to add to them.
//! It knows nothing of checkpoints. Those are a [`ProgressKeeper`] of the schedule.

mod agenda;

use std::sync::Arc;
use std::time::Instant;

pub use agenda::{Agenda, Region, at_a_pause};

use crate::base::error::Result;
use crate::graph::{Amount, VertexSums};
use crate::runtime::engine::Context;

/// The state of a count at a point when nothing is in flight.
pub struct Progress {
    /// Their bits, whatever their type.
    pub sums: Arc<VertexSums<u64>>,
    pub left: Vec<Region>,
}

/// Keeps the progress of a count, so that another run can go on from there.
pub trait ProgressKeeper {
    /// What an earlier run had reached, with `width` sums for each vertex. Collective.
    fn restore(&mut self, context: &mut Context, vertices: u32, width: usize) -> Result<Option<Progress>>;

    /// When it next wants to be shown the progress.
    fn due(&self) -> Instant;

    /// Collective.
    fn save(&mut self, context: &mut Context, progress: Progress) -> Result<()>;
}

/// The right to run one count. By default nothing keeps its progress.
#[derive(Default)]
pub struct Schedule<'a> {
    keeper: Option<&'a mut dyn ProgressKeeper>,
}

impl<'a> Schedule<'a> {
    pub fn kept_by(keeper: &'a mut dyn ProgressKeeper) -> Self {
        Schedule { keeper: Some(keeper) }
    }

    /// The sums so far, `width` for each vertex, and what is left of a count that has this many `parts`. Collective.
    pub fn begin<T: Amount>(
        self,
        context: &mut Context,
        vertices: u32,
        width: usize,
        parts: u64,
    ) -> Result<(Arc<VertexSums<T>>, Agenda<'a>)> {
        let Some(keeper) = self.keeper else {
            return Ok((VertexSums::shared(context, vertices, width)?, Agenda::new(vertices, parts, None)));
        };
        let (sums, left) = match keeper.restore(context, vertices, width)? {
            Some(Progress { sums, left }) => (sums, Some(left)),
            None => (VertexSums::shared(context, vertices, width)?, None),
        };
        let agenda = Agenda::new(vertices, parts, left).kept_by(keeper, &sums, context);
        Ok((Arc::new(sums.with_bits_as()), agenda))
    }
}
