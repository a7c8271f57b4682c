//! The generations in the folder: finding them, reading their files, and adding one. All workers agree on all of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::chunks::{Chunk, ChunkReader, ChunkWriter};
use super::folder::{self, Generation, Kind, Share};
use super::lock::Tenancy;
use super::manifest::{Content, Manifest};
use crate::base::columns::Columns;
use crate::base::control::Notice;
use crate::base::error::{Error, Result};
use crate::cluster::Identity;
use crate::engine::{Context, Exchange, Outbox, Supply, source_of};
use crate::memory::os;

/// What was read, or the words that complete "the checkpoint is set aside, because".
pub type Intact<T> = Result<T, String>;

/// What is known of each generation: `None` if it has no manifest.
type Survey = BTreeMap<Generation, Option<Intact<Manifest>>>;

pub struct Store {
    folder: PathBuf,
    tenancy: Tenancy,
    identity: Identity,
    /// The one that this run will write next.
    next: Generation,
    /// Those of this job that were found and have not been tried, the newest last.
    pub found: Vec<Manifest>,
    /// Those in use: the graph's, and then up to two of sums.
    in_use: Vec<Generation>,
    interval: Duration,
    /// When the next checkpoint should be written.
    pub due: Instant,
    warnings: Vec<String>,
}

impl Store {
    /// Collective.
    pub fn open(context: &mut Context, folder: &Path, interval: Duration, identity: Identity) -> Result<Self> {
        let token = getrandom::u64().map_err(|cause| Error::Io(format!("cannot name a checkpoint: {cause}")))?;
        let token = context.broadcast(token)?;
        let tenancy = Tenancy::take(context, folder, token)?;
        let is_keeper = context.layout.thread == 0 && tenancy.is_keeper();
        let survey = context.reduce(if is_keeper { survey(folder, &identity) } else { Survey::new() }, join)?;
        let serial = survey.keys().last().map_or(1, |newest| newest.serial.wrapping_add(1));
        let mut store = Store {
            folder: folder.to_owned(),
            tenancy,
            identity,
            next: Generation { serial, token },
            found: Vec::new(),
            in_use: Vec::new(),
            interval,
            due: Instant::now() + interval,
            warnings: Vec::new(),
        };
        if let Some(trouble) = store.tenancy.trouble.clone() {
            store.warn(context, format!("cannot lock {}: {trouble}; run no other job there", folder.display()));
        } else if store.tenancy.folders > 1 {
            store.notify(context, Notice::UnsharedCheckpoint);
        }

        // Another job's checkpoint stays until this job has one of its own, so that a slip can still be stopped.
        let whole: Vec<_> = survey.iter().filter(|(_, manifest)| manifest.is_some()).map(|(name, _)| *name).collect();
        store.remove_all_but(context, &whole)?;
        for manifest in survey.into_values() {
            match manifest {
                Some(Ok(manifest)) => store.found.push(manifest),
                Some(Err(reason)) => store.set_aside(context, &reason),
                None => store.set_aside(context, "it was not finished: it has no manifest"),
            }
        }
        Ok(store)
    }

    /// The generation of the graph, if there is one.
    pub fn graph(&self) -> Option<Generation> {
        self.in_use.first().copied()
    }

    pub fn restart_clock(&mut self) {
        self.due = Instant::now() + self.interval;
    }

    /// Says that the job goes on from a generation, which has `what`.
    pub fn resume_from(&mut self, context: &Context, generation: Generation, what: &str) {
        self.in_use.push(generation);
        context.note_resumed();
        self.notify(context, Notice::Resumed(format!("{what} from the checkpoint in {}", self.folder.display())));
    }

    pub fn set_aside(&mut self, context: &Context, reason: &str) {
        self.warn(context, format!("a checkpoint in {} is set aside, because {reason}", self.folder.display()));
    }

    fn warn(&mut self, context: &Context, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning.clone());
            self.notify(context, Notice::Warning(warning));
        }
    }

    fn notify(&self, context: &Context, notice: Notice) {
        if context.layout.is_leader() {
            context.control().notify(notice);
        }
    }

    /// This process's file of one kind in the next generation. Collective.
    pub fn create(&self, context: &mut Context, kind: Kind) -> Result<Arc<ChunkWriter>> {
        let share = Share { generation: self.next, kind, process: context.layout.process };
        context.share(|| Ok(ChunkWriter::create(&self.folder, share)))
    }

    /// Makes a generation of the files, once every worker has written its chunks. Collective.
    pub fn commit(&mut self, context: &mut Context, writers: &[Arc<ChunkWriter>], content: Content) -> Result<()> {
        context.barrier()?;
        context.time_as("sync");
        let (generation, acts) = (self.next, context.layout.thread == 0);
        let finish = || {
            let files: Intact<Vec<_>> = writers.iter().map(|writer| writer.finish()).collect();
            files.and_then(|files| os::sync_folder(&self.folder).map(|()| files).map_err(|cause| cause.to_string()))
        };
        let own = if acts { finish() } else { Ok(Vec::new()) };
        let written = context.reduce(own, |a, b| Ok([a?, b?].concat()))?.and_then(|files| {
            let (identity, processes) = (self.identity.clone(), context.layout.processes);
            let manifest = Manifest { identity, generation, processes, files, content };
            let write = || manifest.write(&self.folder, context.layout.process).map_err(|cause| cause.to_string());
            if acts && self.tenancy.is_keeper() { write() } else { Ok(()) }
        });

        match context.reduce(written, Result::and)? {
            Ok(()) => self.in_use.push(generation),
            Err(cause) => {
                let folder = self.folder.display();
                self.warn(context, format!("cannot write a checkpoint in {folder}: {cause}; going on without it"));
            }
        }
        if self.in_use.len() > 3 {
            self.in_use.remove(1);
        }
        self.next.serial = generation.serial.wrapping_add(1);
        self.remove_all_but(context, &self.in_use)?;
        self.restart_clock();
        context.time_as_phase();
        Ok(())
    }

    /// Collective, so that no file of the next generation is there yet.
    fn remove_all_but(&self, context: &mut Context, kept: &[Generation]) -> Result<()> {
        if context.layout.thread == 0 && self.tenancy.is_keeper() {
            folder::remove_all_but(&self.folder, kept);
        }
        context.barrier()
    }

    /// Removes everything, and returns the warnings so far. Collective.
    pub fn clear(self, context: &mut Context) -> Result<Vec<String>> {
        self.remove_all_but(context, &[])?;
        Ok(self.warnings)
    }

    /// Has some worker `scatter` each chunk of one kind, and gives `sink` what reaches this worker. Collective.
    pub fn read<C: Columns, M: Columns>(
        &self,
        context: &mut Context,
        manifest: &Manifest,
        kind: Kind,
        mut scatter: impl FnMut(Chunk<C>, &mut Outbox<M>),
        sink: impl FnMut(M) -> Result<()>,
    ) -> Result<Intact<()>> {
        let own_files = match self.deal_out(context, manifest, kind)? {
            Ok(own_files) => own_files,
            Err(reason) => return Ok(Err(reason)),
        };
        let open = |(share, bytes)| ChunkReader::open(&self.folder, share, bytes);
        let readers = context.share(|| Ok(own_files.into_iter().map(open).collect::<Intact<Vec<_>>>()))?;
        let mut intact = readers.as_ref().as_ref().map(drop).map_err(Clone::clone);
        let is_working = context.layout.thread < context.working_threads()?;
        let (mut readers, control) = (readers.as_deref().ok().filter(|_| is_working).unwrap_or(&[]), context.control());

        let read_chunk = source_of(|outbox: &mut Outbox<M>| {
            let Some(reader) = readers.first().filter(|_| intact.is_ok()) else { return Ok(Supply::Exhausted) };
            match reader.next() {
                Ok(Some(chunk)) => {
                    control.advance(chunk.bytes);
                    scatter(chunk, outbox);
                }
                Ok(None) => readers = &readers[1..],
                Err(reason) => intact = Err(reason),
            }
            Ok(Supply::More)
        });
        read_chunk.exchange().sink(context, sink)?;
        context.reduce(intact, Result::and)
    }

    /// The files of one kind that this process will read. They are dealt out in turn, among the processes that have
    /// them. Collective.
    fn deal_out(&self, context: &mut Context, manifest: &Manifest, kind: Kind) -> Result<Intact<Vec<(Share, u64)>>> {
        let layout = context.layout;
        let files: Vec<_> = manifest.files.iter().filter(|(share, _)| share.kind == kind).copied().collect();
        // The least claim wins. Its second half is the process that makes it.
        let claim = |(share, bytes): &(Share, u64)| {
            let is_here = || self.folder.join(share.name()).metadata().is_ok_and(|file| file.len() == *bytes);
            let turns_later = (layout.process + layout.processes - share.process % layout.processes) % layout.processes;
            (layout.thread == 0 && is_here()).then_some((turns_later, layout.process))
        };
        let least =
            |a: Vec<Option<_>>, b: Vec<_>| a.into_iter().zip(b).map(|(a, b)| a.into_iter().chain(b).min()).collect();
        let claims = context.reduce(files.iter().map(claim).collect(), least)?;

        let mut own_files = Vec::new();
        for (file, claim) in files.into_iter().zip(claims) {
            match claim {
                Some((_, process)) => own_files.extend((process == layout.process).then_some(file)),
                None => {
                    return Ok(Err(format!("{} is missing, has the wrong size, or is on another host", file.0.name())));
                }
            }
        }
        Ok(Ok(own_files))
    }
}

fn survey(folder: &Path, identity: &Identity) -> Survey {
    let mut survey = Survey::new();
    for entry in folder::entries(folder) {
        let manifest = survey.entry(entry.generation).or_default();
        if entry.is_manifest {
            *manifest = Some(Manifest::read(&entry.path, identity));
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
