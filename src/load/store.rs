//! Keeps the edges between reading them and building the lists.

use std::sync::{Arc, PoisonError, RwLock};

use bytemuck::{Pod, Zeroable};

use crate::base::columns::{Columns, columns};
use crate::base::error::Result;
use crate::runtime::engine::{Context, Exchange, Outbox, Source, Supply};
use crate::runtime::memory::{Spillable, Spool, os};

/// The number by which one process knows an id, in one [section](super::sections) of its lines.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Code(pub u32);

#[derive(Clone, Default)]
pub struct StoredEdges {
    pub sources: Vec<Code>,
    pub targets: Vec<Code>,
    /// One for each edge, or none.
    pub weights: Vec<f64>,
    /// While the ends are still the input's numbers, the upper 32 bits of each, as far as the last that are not 0.
    pub high_halves: Vec<[u32; 2]>,
}
columns!(StoredEdges: sources, targets, weights, high_halves);

/// Exhausts a source that keeps its edges itself, or deals them out to other processes, which then `keep` them. Unless
/// any does that, no dataflow is needed. Collective.
pub fn keep_or_deal<S: Source>(
    context: &mut Context,
    mut source: S,
    is_any_dealt: bool,
    keep: impl FnMut(S::Output) -> Result<()>,
) -> Result<()> {
    if is_any_dealt {
        return source.exchange().sink(context, keep);
    }
    let mut unused = Outbox::new(context.layout);
    while source.produce(&mut unused)? == Supply::More {
        context.alarm().check()?;
    }
    Ok(())
}

/// Collects one thread's edges into batches of a good size, and spools them.
pub struct EdgeCollector {
    spool: Spool,
    open: StoredEdges,
    batch_edges: usize,
    closed: Vec<Spillable<StoredEdges>>,
    edges: u64,
}

impl EdgeCollector {
    pub fn new(context: &Context) -> Self {
        // A lone process makes one run of a batch, so its batches are long, and on huge pages. Otherwise a batch is cut
        // into messages within the cache, and what arrives takes its place on the heap.
        let bytes = if context.layout.processes == 1 { (8 << 20) - 2 * os::BLOCK_OVERHEAD } else { 1 << 18 };
        let batch_edges = bytes.min(context.memory().work_of_every_thread() / 32) / 8;
        EdgeCollector { spool: context.spool(), open: StoredEdges::default(), batch_edges, closed: vec![], edges: 0 }
    }

    /// A batch with room for this many more edges.
    pub fn room_for(&mut self, edges: usize) -> Result<&mut StoredEdges> {
        if self.open.sources.len() + edges > self.open.sources.capacity() {
            let has_weights = !self.open.weights.is_empty();
            self.close()?;
            // A small graph should not pay for huge pages.
            let usual = if self.closed.is_empty() { self.batch_edges.min(1 << 16) } else { self.batch_edges };
            self.open.sources = os::with_capacity(usual.max(edges));
            self.open.targets = os::with_capacity(usual.max(edges));
            self.open.weights = os::with_capacity(if has_weights { usual.max(edges) } else { 0 });
        }
        Ok(&mut self.open)
    }

    fn close(&mut self) -> Result<()> {
        if !self.open.is_empty() {
            self.edges += self.open.sources.len() as u64;
            self.closed.push(self.spool.keep(std::mem::take(&mut self.open))?);
            // A table of ids may have grown since the earlier batches were kept.
            self.spool.shed(&mut self.closed)?;
        }
        Ok(())
    }

    /// Takes the edges that all threads of this process have collected so far. Collective.
    pub fn pool(&mut self, context: &mut Context) -> Result<Arc<EdgeStore>> {
        self.close()?;
        let own = (std::mem::take(&mut self.closed), std::mem::take(&mut self.edges));
        context.pool_into(own, |of_threads| {
            let edges = of_threads.iter().map(|(_, edges)| edges).sum();
            let mut batches: Vec<_> = of_threads.into_iter().flat_map(|(batches, _)| batches).collect();
            batches.sort_by_key(is_in_memory);
            Ok(EdgeStore { batches: RwLock::new(batches), edges })
        })
    }
}

/// The edges of one process, in batches that any of its threads may take.
pub struct EdgeStore {
    batches: RwLock<Vec<Spillable<StoredEdges>>>,
    /// With a loop for each vertex that the input declares.
    pub edges: u64,
}

impl EdgeStore {
    pub fn batches(&self) -> usize {
        self.batches.read().unwrap_or_else(PoisonError::into_inner).len()
    }

    pub fn load(&self, batch: usize) -> Result<Arc<StoredEdges>> {
        self.batches.read().unwrap_or_else(PoisonError::into_inner)[batch].load()
    }

    /// Removes the last batch. Those in memory are last, so taking them makes room for what is made of them.
    pub fn take(&self) -> Result<Option<StoredEdges>> {
        let taken = self.batches.write().unwrap_or_else(PoisonError::into_inner).pop();
        taken.map(Spillable::take).transpose()
    }

    /// Moves batches to disk, if the tables have grown and left them less room.
    pub fn shed(&self, spool: &mut Spool) -> Result<()> {
        let mut batches = self.batches.write().unwrap_or_else(PoisonError::into_inner);
        if spool.is_over_quota() {
            spool.shed(&mut batches)?;
            batches.sort_by_key(is_in_memory);
        }
        Ok(())
    }
}

fn is_in_memory(batch: &Spillable<StoredEdges>) -> bool {
    batch.bytes_to_load() == 0
}
