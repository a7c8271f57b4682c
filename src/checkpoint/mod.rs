//! Keeps a job's progress in a folder, so that the same job can go on from there on any layout.
//!
//! A checkpoint has *generations*. One holds the loaded [`graph`]. Each later one holds the [`sums`] so far, and the
//! [`Agenda`] of what is left to count. All of that is in terms of ranks, which do not depend on the layout.
//!
//! Each process writes its share of a generation to files of its own, in [`chunks`] with checksums. Once all have
//! reached the disk, a [`manifest`] makes the generation valid. The generation before it is kept as well.
//!
//! A checkpoint is a cache. Whatever is wrong with it, or with writing it, is a warning, and the job goes on.

mod agenda;
mod chunks;
mod folder;
mod graph;
mod lock;
mod manifest;
mod options;
mod store;
mod sums;

use std::sync::Arc;

pub use agenda::Agenda;
pub use options::Checkpoint;

use self::store::Store;
use crate::base::error::Result;
use crate::cluster::Identity;
use crate::engine::Context;
use crate::graph::{Graph, Shard, VertexSums};
use crate::load::{self, Opened, Plan};

/// One worker's part in the checkpoints of a job. Without a folder, it loads and counts as usual.
#[derive(Default)]
pub struct Checkpoints(Option<Store>);

impl Checkpoints {
    /// Takes the folder, and sees what it has for the job with this `identity`. Collective.
    pub fn open(context: &mut Context, options: &Checkpoint, identity: Identity) -> Result<Self> {
        let open = |folder| Store::open(context, folder, options.interval(), identity);
        options.folder.as_deref().map(open).transpose().map(Checkpoints)
    }

    /// The graph, from the checkpoint if it is there and otherwise from the input. Collective.
    pub fn load(&mut self, context: &mut Context, input: &mut Opened, plan: Plan) -> Result<(Graph, Arc<Shard>)> {
        let Some(store) = &mut self.0 else { return load::load(context, input, plan) };
        match graph::restore(context, store, input, plan)? {
            Some(restored) => Ok(restored),
            None => graph::load_and_save(context, store, input, plan),
        }
    }

    /// The sums so far, `width` for each vertex, and what is left of a count that has this many `parts`. Collective.
    pub fn begin_count(
        &mut self,
        context: &mut Context,
        vertices: u32,
        width: usize,
        parts: u64,
    ) -> Result<(Arc<VertexSums>, Agenda<'_>)> {
        let mut store = self.0.as_mut().filter(|store| store.graph().is_some());
        let restored = store.as_mut().map(|store| sums::restore(context, store, vertices, width)).transpose()?;
        let (sums, regions) = match restored.flatten() {
            Some((sums, regions)) => (sums, Some(regions)),
            None => (VertexSums::shared(context, vertices, width)?, None),
        };
        let agenda = Agenda::new(vertices, parts, regions);
        let Some(store) = store else { return Ok((sums, agenda)) };
        Ok((Arc::clone(&sums), agenda.saving(context, store, sums)))
    }

    /// Removes the checkpoint once the job has succeeded, and returns the warnings about it. Collective.
    pub fn clear(self, context: &mut Context) -> Result<Vec<String>> {
        self.0.map_or(Ok(Vec::new()), |store| store.clear(context))
    }
}
