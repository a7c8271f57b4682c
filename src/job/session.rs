//! What every job does around its own work: check the paths, meet the cluster, open the input and the output.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::filter::Filter;
use super::vertices::Rows;
use super::{Job, Outcome, identity, require};
use crate::base::alarm::Alarm;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;
use crate::base::watch::Watch;
use crate::input::{Findings, Input, Listing, Wants};
use crate::job::checkpoint::{Checkpoint, Checkpoints};
use crate::load::{self, Opened};
use crate::output::{Destination, Encoding, Summary, Table, Writer};
use crate::runtime::cluster::{Cluster, Identity};
use crate::runtime::engine::{Context, Setup, execute};
use crate::runtime::memory::{default_scratch, scratch_file};
use crate::runtime::storage::{Location, Transfer, is_folder, is_url};

const MOST_THREADS: usize = 1024;

/// A job that has passed its checks.
pub struct Session {
    pub job: Job,
    pub listing: Listing,
    pub reading: Transfer,
    /// It goes on when the job is cancelled, which may still have a checkpoint or a result to write.
    pub writing: Transfer,
    /// The command and all of its options that bear on the result.
    task: Identity,
    checkpoint: Checkpoint,
    setup: Option<Setup>,
}

impl Session {
    /// `options` are those of the command.
    pub fn new(job: &Job, command: &str, options: &impl Serialize) -> Result<Self> {
        let threads = job.resources.divided(1).threads.unwrap_or(1);
        require((1..=MOST_THREADS).contains(&threads), message!("{} must be from 1 to 1024", option::THREADS))?;
        job.input.validate()?;
        job.cluster.iter().try_for_each(|cluster| cluster.validate())?;
        job.output.path.iter().try_for_each(|path| Encoding::of(path, job.output.output_format, false).map(drop))?;

        // The processes of one host, such as the tasks of a Slurm node, have its memory or its cgroup's between them.
        let sharing = job.cluster.as_ref().map_or(1, Cluster::processes_on_this_host);
        let (memory, scratch) = (job.resources.divided(sharing).memory.unwrap_or(u64::MAX), scratch_of(job)?);
        let (alarm, transfer) = (Alarm::default(), Transfer::within(memory, threads, scratch.clone()));
        let watching = |control| Transfer { watch: Watch { alarm: alarm.clone(), control }, ..transfer.clone() };
        let reading = Transfer { is_anonymous: job.input.anonymous, ..watching(job.control.clone()) };
        let session = Session {
            job: job.clone(),
            listing: Listing::through(&job.input, &reading)?,
            reading,
            writing: watching(Control::default()),
            task: identity::of_task(job, command, options),
            checkpoint: Checkpoint::default(),
            setup: None,
        };
        session.protect(&Listing::default(), None)?;

        let setup = Setup {
            threads,
            memory,
            scratch,
            alarm,
            cluster: job.cluster.clone(),
            identity: identity::of_process(job, &session.task, &session.listing, threads)?,
            control: job.control.clone(),
            ends_on_cancel: false,
        };
        Ok(Session { setup: Some(setup), ..session })
    }

    pub fn with_checkpoint(mut self, checkpoint: &Checkpoint) -> Result<Self> {
        checkpoint.validate()?;
        let Some(folder) = &checkpoint.folder else { return Ok(self) };
        require(
            !self.listing.has_pipe(),
            message!(
                "input from a pipe cannot be recognised again; save it to a file, or leave out {}",
                option::CHECKPOINT
            ),
        )?;
        require(
            !self.listing.encloses(&self.place_to_write(folder)?),
            message!(
                "{} is within an input, and would be read as a part of it; choose another folder",
                option::CHECKPOINT
            ),
        )?;
        self.setup.iter_mut().for_each(|setup| setup.identity.add_option(option::CHECKPOINT, "given"));
        Ok(Session { checkpoint: checkpoint.clone(), ..self })
    }

    pub fn place_to_write(&self, path: &Path) -> Result<Location> {
        Location::new(path, &self.writing)
    }

    /// Collective.
    pub fn checkpoints(&self, context: &mut Context) -> Result<Checkpoints> {
        if self.checkpoint.folder.is_none() {
            return Ok(Checkpoints::default());
        }
        let identity = identity::of_checkpoint(context, &self.job, &self.task, &self.listing)?;
        Checkpoints::open(context, &self.checkpoint, identity, self.job.spelling, &self.writing)
    }

    /// See [`Setup::ends_on_cancel`].
    pub fn ending_on_cancel(mut self, ends: bool) -> Self {
        self.setup.iter_mut().for_each(|setup| setup.ends_on_cancel = ends);
        self
    }

    /// Refuses outputs that would replace an input or each other. A command may have one more of each.
    pub fn protect(&self, more_input: &Listing, more_output: Option<&Path>) -> Result<()> {
        let output = &self.job.output;
        let inputs = [&self.listing, &Listing::through(&Input::of(output.only.as_deref()), &self.reading)?, more_input];
        require(
            inputs.iter().map(|listing| listing.standard_inputs()).sum::<usize>() < 2,
            "only one input can be `-`",
        )?;
        let mut earlier = Vec::<Location>::new();
        for path in [output.path.as_deref(), output.report.as_deref(), output.groups.as_deref(), more_output]
            .into_iter()
            .flatten()
        {
            let place = self.place_to_write(path)?;
            for listing in inputs {
                let is_part = if is_folder(path) { listing.reads_from(&place)? } else { listing.holds(&place)? };
                if is_part || listing.has_saved_graph_at(&place) {
                    return Err(Error::overwriting(place));
                }
            }
            let is_new = earlier.iter().all(|other| !other.is_same_as(&place));
            require(is_new, format!("{place} is named for two outputs; choose another path"))?;
            earlier.push(place);
        }
        Ok(())
    }

    /// Runs `work` on every worker.
    pub fn run(
        mut self,
        work: impl Fn(&mut Context, &Session) -> Result<Outcome> + Send + Sync + 'static,
    ) -> Result<Outcome> {
        let setup = self.setup.take().ok_or_else(|| Error::Internal("a session runs once".into()))?;
        execute(setup, move |context| {
            let memory = context.memory();
            let _listing = context.share(|| Ok(self.listing.reserve(&memory)))?;
            work(context, &self)
        })
    }

    /// Collective.
    pub fn open_output(&self, context: &mut Context) -> Result<(Destination, Filter)> {
        let output = &self.job.output;
        Ok((Destination::open(context, output, &self.writing)?, Filter::new(context, output, &self.reading)?))
    }

    /// Collective.
    pub fn open_lines(&self, context: &mut Context, wants: Wants) -> Result<Opened> {
        let is_local = self.job.cluster.as_ref().is_some_and(|cluster| cluster.local_input);
        load::open(context, &self.listing, &self.job.input, wants, is_local)
    }

    /// Publishes the table and any figures of `groups`, and completes the summary. Collective.
    pub fn close(
        &self,
        context: &mut Context,
        findings: Findings,
        rows: Rows,
        groups: Option<Writer>,
        summary: Summary,
    ) -> Result<Outcome> {
        let tables = rows.writer.publish(context, &self.listing.title(), groups)?;
        self.outcome(context, findings, summary, tables)
    }

    /// Adds to the summary how the input was read, and what the job has cost. Collective.
    pub fn outcome(
        &self,
        context: &mut Context,
        findings: Findings,
        mut summary: Summary,
        [table, groups]: [Option<Table>; 2],
    ) -> Result<Outcome> {
        summary.lists_intervals = true;
        summary.input = Some(findings.describe());
        summary.run = Some(context.cost()?);
        summary.warn(self.job.spelling, findings.listed_warnings());
        Ok(Outcome { summary: summary.signed(Some(self.job.seed)), table, groups })
    }
}

fn scratch_of(job: &Job) -> Result<PathBuf> {
    let Some(folder) = &job.resources.scratch else { return Ok(default_scratch()) };
    require(!is_url(folder), message!("{} cannot be a URL; give a folder on a local disk", option::SCRATCH))?;
    // If it cannot be made, opening a file in it says why.
    let _ = std::fs::create_dir_all(folder);
    scratch_file(folder).map(|_| folder.clone())
}
