//! A shard in the making, whose pieces the threads of a process take in turn.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::lock;
use crate::engine::Context;
use crate::graph::{Cuts, Placement, Shard};
use crate::memory::{Held, Spool};

pub struct Assembly {
    cuts: Arc<Cuts>,
    next: Arc<AtomicUsize>,
    pieces: Arc<Mutex<Vec<(usize, Held)>>>,
    spool: Spool,
    /// The shard will not fit, so the memory is better left for the passes over it.
    on_disk: bool,
}

impl Assembly {
    pub fn new(context: &mut Context, cuts: &Arc<Cuts>, expected_bytes: u64) -> Result<Self> {
        let (next, pieces) = (context.share(|| Ok(AtomicUsize::new(0)))?, context.share(|| Ok(Mutex::default()))?);
        let on_disk = expected_bytes > context.memory().quota();
        Ok(Assembly { cuts: Arc::clone(cuts), next, pieces, spool: context.spool(), on_disk })
    }

    pub fn next(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Relaxed)).filter(|piece| *piece < self.cuts.pieces())
    }

    pub fn keep(&mut self, piece: usize, lists: Batch) -> Result<()> {
        let mut held = self.spool.keep(lists)?;
        if self.on_disk {
            self.spool.evict(&mut held)?;
        }
        lock(&self.pieces).push((piece, held));
        Ok(())
    }

    pub fn finish(self, context: &mut Context, width: usize) -> Result<Arc<Shard>> {
        let layout = context.layout;
        context.barrier()?;
        context.share(|| {
            let mut pieces = std::mem::take(&mut *lock(&self.pieces));
            pieces.sort_by_key(|(piece, _)| *piece);
            let pieces = pieces.into_iter().map(|(_, held)| held).collect();
            Ok(Shard {
                cuts: self.cuts,
                width,
                placement: Placement::in_turn(layout.processes),
                process: layout.process,
                pieces,
            })
        })
    }
}
