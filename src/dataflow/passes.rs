//! Working through a shard that may be larger than memory.
//!
//! A pass keeps the lists of one run of ranks in memory, on every process, and streams the other lists past them.

use std::ops::Range;
use std::sync::Arc;

use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::engine::Context;
use crate::graph::{Resident, Shard};
use crate::memory::os;

/// The resident pieces of each pass. With enough memory there is one pass.
pub fn plan(context: &mut Context, shard: &Shard) -> Result<Vec<Range<usize>>> {
    // Every thread has dropped what the last phase held before the room is measured.
    context.barrier()?;
    let (mut passes, mut first) = (Vec::new(), 0);
    if context.memory().spilled() > 0 {
        os::release();
    }
    while first < shard.pieces.len() {
        let ends = context.gather(&shard.fitting(first, context.memory().room()))?;
        let end = ends.into_iter().min().unwrap_or(first + 1);
        passes.push(first..end);
        first = end;
    }
    Ok(passes)
}

/// A queue of all pieces, none of which stays in memory.
pub fn scan(context: &mut Context, shard: &Arc<Shard>) -> Result<Arc<Resident>> {
    context.share(|| Ok(Resident::new(shard, 0..0, 0)))
}

/// One thread's walk through the lists of the pieces that it takes.
#[derive(Default)]
pub struct Walk {
    current: Option<(usize, Arc<Batch>)>,
    /// The next list in the current piece.
    pub place: usize,
}

impl Walk {
    /// The piece that has the next list.
    pub fn piece(&mut self, queue: &Resident) -> Result<Option<(usize, Arc<Batch>)>> {
        if self.current.as_ref().is_none_or(|(_, piece)| self.place + 1 >= piece.heads.len()) {
            self.current = None;
            (self.current, self.place) = (queue.take()?, 0);
        }
        Ok(self.current.clone())
    }
}
