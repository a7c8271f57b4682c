//! Keeps a job's progress in a folder, so that the same job can go on from there on any layout.
//!
//! A checkpoint has *generations*. One holds the loaded [`graph`]. Each later one holds the [`sums`] so far, and the
//! regions of the [schedule](crate::count::schedule) that are left.
//! All of that is in terms of ranks, which do not depend on the layout.
//!
//! Each worker writes its share of a generation to files of its own, in [blocks](crate::load::saved::blocks). Once all have
//! reached the disk, a [`manifest`] makes the generation valid. The generation before it is kept as well.
//!
//! A sweep keeps the last generation of each variant that it has finished. When it resumes, it derives those variants again
//! and writes their rows from these sums.
//!
//! A checkpoint is a cache. Whatever is wrong with it, or with writing it, is a warning, and the job goes on.

mod file;
mod folder;
mod graph;
mod manifest;
mod options;
mod store;
mod sums;

pub use options::Checkpoint;

use self::store::Store;
use crate::base::error::Result;
use crate::base::message::{Message, Spelling};
use crate::count::schedule::Schedule;
use crate::graph::Plan;
use crate::input::{Findings, Level};
use crate::load::LoadedGraph;
use crate::runtime::cluster::Identity;
use crate::runtime::engine::Context;
use crate::runtime::storage::{Location, Transfer};

/// One worker's part in the checkpoints of a job. Without a folder, it keeps nothing.
#[derive(Default)]
pub struct Checkpoints(Option<Store>);

impl Checkpoints {
    /// Takes the folder, and sees what it has for the job with this `identity`. Collective.
    pub fn open(
        context: &mut Context,
        options: &Checkpoint,
        identity: Identity,
        spelling: Spelling,
        transfer: &Transfer,
    ) -> Result<Self> {
        let open =
            |folder| Store::open(context, Location::new(folder, transfer)?, options.interval(), identity, spelling);
        options.folder.as_deref().map(open).transpose().map(Checkpoints)
    }

    /// The graph and what reading its input found: from the checkpoint if it is there, and otherwise from `load`.
    /// Collective.
    pub fn graph_or_else(
        &mut self,
        context: &mut Context,
        plan: Plan,
        load: impl FnOnce(&mut Context) -> Result<(LoadedGraph, Findings)>,
    ) -> Result<(LoadedGraph, Findings)> {
        let Some(store) = &mut self.0 else { return load(context) };
        if let Some(restored) = graph::restore(context, store, plan)? {
            return Ok(restored);
        }
        let (loaded, findings) = load(context)?;
        graph::save(context, store, &loaded, &findings)?;
        Ok((loaded, findings))
    }

    /// That of the variant with this number, which in a sweep has a `level`. Sums are worth keeping only beside their graph.
    pub fn schedule(&mut self, variant: usize, level: Option<Level>) -> Schedule<'_> {
        match &mut self.0 {
            Some(store) if store.graph().is_some() => {
                store.begin_variant(variant, level);
                Schedule::kept_by(store)
            }
            _ => Schedule::default(),
        }
    }

    /// Removes the checkpoint once the job has succeeded, and returns the warnings about it. Collective.
    pub fn clear(self, context: &mut Context) -> Result<Vec<Message>> {
        self.0.map_or(Ok(Vec::new()), |store| store.clear(context))
    }
}
