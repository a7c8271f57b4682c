//! What every job does around its own work: check the paths, meet the cluster, open the input and the output.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::vertices::{Filter, Rows};
use super::{Job, Outcome, identity, require};
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;
use crate::checkpoint::{Checkpoint, Checkpoints};
use crate::cluster::{Cluster, Identity};
use crate::engine::{Context, Setup, execute};
use crate::input::{Findings, Input, Listing, Wants};
use crate::load::{self, Opened};
use crate::memory::{default_scratch, scratch_file};
use crate::output::{Destination, Encoding, Summary, Table, is_folder};

const MOST_THREADS: usize = 1024;

/// A job that has passed its checks.
pub struct Session {
    pub job: Job,
    pub listing: Listing,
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
        let (listing, task) =
            (Listing::cancellable(&job.input, &job.control)?, identity::of_task(job, command, options));
        let session = Session { job: job.clone(), listing, task, checkpoint: Checkpoint::default(), setup: None };
        session.protect(&Listing::default(), None)?;

        // The processes of one host, such as the tasks of a Slurm node, have its memory or its cgroup's between them.
        let sharing = job.cluster.as_ref().map_or(1, Cluster::processes_on_this_host);
        let setup = Setup {
            threads,
            memory: job.resources.divided(sharing).memory.unwrap_or(u64::MAX),
            scratch: session.scratch()?,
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
            !self.is_within_an_input(folder),
            message!(
                "{} is within an input, and would be read as a part of it; choose another folder",
                option::CHECKPOINT
            ),
        )?;
        self.setup.iter_mut().for_each(|setup| setup.identity.add_option(option::CHECKPOINT, "given"));
        Ok(Session { checkpoint: checkpoint.clone(), ..self })
    }

    pub fn is_within_an_input(&self, path: &Path) -> bool {
        let mut inputs = self.job.input.paths.iter().filter_map(|path| path.canonicalize().ok());
        let lasting = path.ancestors().find_map(|above| Path::new(".").join(above).canonicalize().ok());
        lasting.is_some_and(|place| inputs.any(|input| place.starts_with(input)))
    }

    /// Collective.
    pub fn checkpoints(&self, context: &mut Context) -> Result<Checkpoints> {
        if self.checkpoint.folder.is_none() {
            return Ok(Checkpoints::default());
        }
        let identity = identity::of_checkpoint(context, &self.job, &self.task, &self.listing)?;
        Checkpoints::open(context, &self.checkpoint, identity, self.job.spelling)
    }

    /// See [`Setup::ends_on_cancel`].
    pub fn ending_on_cancel(mut self, ends: bool) -> Self {
        self.setup.iter_mut().for_each(|setup| setup.ends_on_cancel = ends);
        self
    }

    /// Refuses outputs that would replace an input or each other. A command may have one more of each.
    pub fn protect(&self, more_input: &Listing, more_output: Option<&Path>) -> Result<()> {
        let output = &self.job.output;
        let inputs = [&self.listing, &Listing::new(&Input::of(output.only.as_deref()))?, more_input];
        require(
            inputs.iter().map(|listing| listing.standard_inputs()).sum::<usize>() < 2,
            "only one input can be `-`",
        )?;
        let outputs: Vec<&Path> =
            [output.path.as_deref(), output.report.as_deref(), more_output].into_iter().flatten().collect();
        for (index, output) in outputs.iter().enumerate() {
            let is_read_by = |listing: &&Listing| {
                let is_part = if is_folder(output) { listing.reads_from(output) } else { listing.holds(output) };
                is_part || listing.has_saved_graph_at(output)
            };
            if inputs.iter().any(is_read_by) {
                return Err(Error::overwriting(output.display()));
            }
            if outputs[..index].iter().any(|other| std::path::absolute(other).ok() == std::path::absolute(output).ok())
            {
                return Err(Error::usage(format!(
                    "{} is named for two outputs; choose another path",
                    output.display()
                )));
            }
        }
        Ok(())
    }

    fn scratch(&self) -> Result<PathBuf> {
        if let Some(folder) = &self.job.resources.scratch {
            // If it cannot be made, opening a file in it says why.
            let _ = std::fs::create_dir_all(folder);
            return scratch_file(folder).map(|_| folder.clone());
        }
        Ok(default_scratch())
    }

    /// Runs `work` on every worker.
    pub fn run(
        mut self,
        work: impl Fn(&mut Context, &Session) -> Result<Outcome> + Send + Sync + 'static,
    ) -> Result<Outcome> {
        let setup = self.setup.take().ok_or_else(|| Error::Internal("a session runs once".into()))?;
        execute(setup, move |context| work(context, &self))
    }

    /// Collective.
    pub fn open_output(&self, context: &mut Context) -> Result<(Destination, Filter)> {
        Ok((Destination::open(context, &self.job.output)?, Filter::new(context, &self.job.output)?))
    }

    /// Collective.
    pub fn open_lines(&self, context: &mut Context, wants: Wants) -> Result<Opened> {
        let is_local = self.job.cluster.as_ref().is_some_and(|cluster| cluster.local_input);
        load::open(context, &self.listing, &self.job.input, wants, is_local)
    }

    /// Publishes the table, and completes the summary. Collective.
    pub fn close(&self, context: &mut Context, findings: Findings, rows: Rows, summary: Summary) -> Result<Outcome> {
        let table = rows.writer.publish(context, &self.listing.title())?;
        self.outcome(context, findings, summary, table)
    }

    /// Adds to the summary how the input was read, and what the job has cost. Collective.
    pub fn outcome(
        &self,
        context: &mut Context,
        findings: Findings,
        mut summary: Summary,
        table: Option<Table>,
    ) -> Result<Outcome> {
        summary.lists_intervals = true;
        summary.input = Some(findings.describe());
        summary.run = Some(context.cost()?);
        summary.warn(self.job.spelling, findings.warnings);
        Ok(Outcome { summary: summary.signed(Some(self.job.seed)), table })
    }
}
