//! Keeps a job's progress in a folder, so that the same job can go on from there on any layout.
//!
//! A checkpoint has *generations*. One holds the loaded [`graph`]. Each later one holds the [`sums`] so far, and the
//! regions of the [schedule](crate::count::schedule) that are left, or else what the [`draws`] have given.
//! All of that is in terms of ranks, which do not depend on the layout.
//!
//! Each worker writes its share of a generation to files of its own, in [blocks](crate::load::saved::blocks). Once all have
//! reached the disk, a [`manifest`] makes the generation valid. The generation before it is kept as well.
//!
//! A sweep keeps the last generation of each variant that it has finished. When it resumes, it derives those variants again
//! and writes their rows from these sums.
//!
//! A checkpoint is a cache. Whatever is wrong with it, or with writing it, is a warning, and the job goes on.

mod draws;
mod file;
mod folder;
mod graph;
mod manifest;
mod options;
mod store;
mod sums;

use std::time::Instant;

pub use options::Checkpoint;
use serde::Serialize;
use serde::de::DeserializeOwned;

use self::manifest::Stage;
use self::store::Store;
use crate::base::control::Saving;
use crate::base::error::Result;
use crate::base::message::{Message, Spelling};
use crate::count::schedule::Schedule;
use crate::graph::Plan;
use crate::input::{Findings, Level};
use crate::load::LoadedGraph;
use crate::runtime::cluster::Identity;
use crate::runtime::engine::Context;
use crate::runtime::storage::{Location, Transfer};

/// Which variant of its graph a job is working on.
#[derive(Clone, Copy)]
pub struct Step {
    pub variant: usize,
    pub level: Option<Level>,
    pub is_of_sweep: bool,
}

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

    pub fn are_kept(&self) -> bool {
        self.0.is_some()
    }

    /// Progress is worth keeping only beside its graph.
    fn with_graph(&mut self) -> Option<&mut Store> {
        self.0.as_mut().filter(|store| store.graph().is_some())
    }

    fn begin(&mut self, step: Step, is_count: bool) -> Option<&mut Store> {
        let store = self.with_graph()?;
        store.begin(Stage { variant: step.variant, is_count }, step.level.filter(|_| step.is_of_sweep));
        Some(store)
    }

    /// That of the count of a variant.
    pub fn schedule(&mut self, step: Step) -> Schedule<'_> {
        self.begin(step, true).map_or_else(Schedule::default, |store| Schedule::kept_by(store))
    }

    /// Begins the draws of a variant. The leader is given what an earlier run had of them. Collective.
    pub fn restore_draws<T: DeserializeOwned>(&mut self, context: &mut Context, step: Step) -> Result<Option<T>> {
        self.begin(step, false).map_or(Ok(None), |store| draws::restore(context, store))
    }

    /// It saves the leader's `results`. Collective.
    pub fn save_draws_if_due(
        &mut self,
        context: &mut Context,
        results: &impl Serialize,
        is_finished: bool,
    ) -> Result<()> {
        self.with_graph().map_or(Ok(()), |store| draws::save_if_due(context, store, results, is_finished))
    }

    /// When the next checkpoint should be written.
    pub fn due(&mut self) -> Option<Instant> {
        self.with_graph().map(|store| store.due)
    }

    pub fn save_before_cancelling(&mut self, context: &Context) -> Option<Saving> {
        self.with_graph().map(|_| context.control().save_before_cancelling())
    }

    /// Removes the checkpoint once the job has succeeded, and returns the warnings about it. Collective.
    pub fn clear(self, context: &mut Context) -> Result<Vec<Message>> {
        self.0.map_or(Ok(Vec::new()), |store| store.clear(context))
    }
}
