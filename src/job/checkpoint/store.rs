//! The generations in the folder: finding them, and adding one. All workers agree on all of it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::file::CheckpointFile;
use super::folder::{self, Generation, Kind};
use super::manifest::{Content, DrawsFacts, Manifest, Stage, SumsFacts};
use crate::base::control::Notice;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, Spelling, message};
use crate::base::option;
use crate::input::Level;
use crate::runtime::cluster::Identity;
use crate::runtime::engine::Context;
use crate::runtime::storage::{FolderClaim, Location, Purpose, new_token};

/// What is known of each generation: `None` if it has no manifest, and otherwise that or why it is set aside.
type Survey = BTreeMap<Generation, Option<Result<Manifest, Message>>>;

pub struct Store {
    pub folder: Location,
    claim: FolderClaim,
    identity: Identity,
    /// The one that this run will write next.
    next: Generation,
    /// Those of this job that were found and have not been tried, the newest last.
    pub found: Vec<Manifest>,
    /// Those in use: the graph's, and then up to two of the stage in hand.
    in_use: Vec<Generation>,
    /// The last one of each stage that is finished.
    finished: Vec<Generation>,
    /// The one in hand, and its level in a sweep.
    pub stage: Stage,
    level: Option<Level>,
    interval: Duration,
    /// When the next checkpoint should be written.
    pub due: Instant,
    warnings: Vec<Message>,
    spelling: Spelling,
}

impl Store {
    /// Collective.
    pub fn open(
        context: &mut Context,
        folder: Location,
        interval: Duration,
        identity: Identity,
        spelling: Spelling,
    ) -> Result<Self> {
        let token = new_token(context)?;
        let Some(claim) = FolderClaim::take(context, &folder, Purpose::Checkpoints)? else {
            let remedy = message!("wait for it, or give another {}", option::CHECKPOINT);
            return Err(Error::Io(message!("another job is running with its checkpoints in {}; {}", folder, remedy)));
        };
        let is_keeper = claim.is_keeper;
        let survey = context.reduce(if is_keeper { survey(&folder, &identity) } else { Survey::new() }, join)?;
        let serial = survey.keys().last().map_or(1, |newest| newest.serial.wrapping_add(1));
        let mut store = Store {
            folder: folder.clone(),
            claim,
            identity,
            next: Generation { serial, token },
            found: Vec::new(),
            in_use: Vec::new(),
            finished: Vec::new(),
            stage: Stage::default(),
            level: None,
            interval,
            due: Instant::now() + interval,
            warnings: Vec::new(),
            spelling,
        };
        if let Some(trouble) = store.claim.trouble.clone() {
            store.warn(context, format!("cannot lock {folder}: {trouble}; run no other job there"));
        } else if store.claim.folders > 1 {
            store.notify(context, Notice::UnsharedCheckpoint);
        }

        // Another job's checkpoint stays until this job has one of its own, so that a slip can still be stopped.
        let whole: Vec<_> = survey.iter().filter(|(_, manifest)| manifest.is_some()).map(|(name, _)| *name).collect();
        store.remove_all_but(context, &whole)?;
        for manifest in survey.into_values() {
            match manifest {
                Some(Ok(manifest)) => store.found.push(manifest),
                Some(Err(reason)) => store.set_aside(context, reason),
                None => store.set_aside(context, "it was not finished: it has no manifest".into()),
            }
        }
        Ok(store)
    }

    /// The generation of the graph, if there is one.
    pub fn graph(&self) -> Option<Generation> {
        self.in_use.first().copied()
    }

    pub fn begin(&mut self, stage: Stage, level: Option<Level>) {
        self.finished.extend(self.in_use.drain(1..).next_back());
        (self.stage, self.level) = (stage, level);
    }

    /// The stage that a generation is of, if that is on the graph in use.
    fn stage_of(&self, manifest: &Manifest) -> Option<Stage> {
        match manifest.content {
            Content::Sums(SumsFacts { of_graph, stage, .. }) | Content::Draws(DrawsFacts { of_graph, stage, .. }) => {
                Some(stage).filter(|_| Some(of_graph) == self.graph())
            }
            Content::Graph(_) => None,
        }
    }

    /// The newest generation of the stage in hand that has not been tried.
    pub fn take_newest(&mut self) -> Option<Manifest> {
        let newest = self.found.iter().rposition(|found| self.stage_of(found) == Some(self.stage))?;
        Some(self.found.remove(newest))
    }

    pub fn restart_clock(&mut self) {
        self.due = Instant::now() + self.interval;
    }

    /// Says that the job goes on from a generation, which has `what`.
    pub fn resume_from(&mut self, context: &Context, generation: Generation, what: &str) {
        self.in_use.push(generation);
        context.note_resumed();
        let level = self.level.map(|level| format!(" at {level}")).unwrap_or_default();
        self.notify(context, Notice::Resumed(format!("{what}{level} from the checkpoint in {}", self.folder)));
    }

    pub fn set_aside(&mut self, context: &Context, reason: Message) {
        self.warn(context, message!("a checkpoint in {} is set aside, because {}", self.folder, reason));
    }

    fn warn(&mut self, context: &Context, warning: impl Into<Message>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.notify(context, Notice::Warning(warning.worded(self.spelling)));
            self.warnings.push(warning);
        }
    }

    fn notify(&self, context: &Context, notice: Notice) {
        if context.layout.is_leader() {
            context.control().notify(notice);
        }
    }

    /// This worker's file of one kind in the next generation.
    pub fn create(&self, context: &Context, kind: Kind) -> CheckpointFile {
        CheckpointFile::create(&self.folder, self.next.name(kind.name(), &context.layout.worker().to_string()))
    }

    /// Makes a generation of the files of all workers. Collective.
    pub fn commit(
        &mut self,
        context: &mut Context,
        files: impl IntoIterator<Item = CheckpointFile>,
        content: Content,
    ) -> Result<()> {
        context.time_as("sync");
        let generation = self.next;
        let finished = files.into_iter().try_for_each(CheckpointFile::finish);
        let written = context.reduce(finished, Result::and)?.and_then(|()| {
            let manifest = Manifest { identity: self.identity.clone(), generation, content };
            if self.claim.is_keeper { self.claim.check().and_then(|()| manifest.write(&self.folder)) } else { Ok(()) }
        });

        match context.reduce(written, Result::and)? {
            Ok(()) => self.in_use.push(generation),
            Err(error) => self.warn(context, message!("{}; going on without this checkpoint", error.message())),
        }
        if self.in_use.len() > 3 {
            self.in_use.remove(1);
        }
        self.next.serial = generation.serial.wrapping_add(1);
        let still_to_come =
            self.found.iter().filter(|found| self.stage_of(found) > Some(self.stage)).map(|found| found.generation);
        let kept: Vec<_> = self.in_use.iter().chain(&self.finished).copied().chain(still_to_come).collect();
        self.remove_all_but(context, &kept)?;
        self.restart_clock();
        context.time_as_phase();
        Ok(())
    }

    /// Collective, so that no file of the next generation is there yet.
    fn remove_all_but(&self, context: &mut Context, kept: &[Generation]) -> Result<()> {
        if self.claim.is_keeper && self.claim.check().is_ok() {
            folder::remove_all_but(&self.folder, kept);
        }
        context.barrier()
    }

    /// Removes everything, and returns the warnings so far. Collective.
    pub fn clear(self, context: &mut Context) -> Result<Vec<Message>> {
        context.unless_published(|context| self.remove_all_but(context, &[]))?;
        Ok(self.warnings)
    }
}

fn survey(folder: &Location, identity: &Identity) -> Survey {
    let mut survey = Survey::new();
    for entry in folder::entries(folder) {
        let manifest = survey.entry(entry.generation).or_default();
        if entry.is_manifest {
            *manifest = Some(Manifest::read(&entry, identity));
        }
    }
    survey
}

/// A manifest is written only when the files of all processes are whole, so a good copy in any folder will do.
fn join(mut survey: Survey, other: Survey) -> Survey {
    for (generation, manifest) in other {
        let known = survey.entry(generation).or_default();
        if manifest.is_some() && !matches!(known, Some(Ok(_))) {
            *known = manifest;
        }
    }
    survey
}
