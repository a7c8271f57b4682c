//! What every job does around its own work: check the paths, meet the cluster, open the input and the output.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::vertices::Filter;
use super::{Job, Outcome, require};
use crate::base::error::{Error, Result};
use crate::cluster::Identity;
use crate::engine::{Context, Setup, execute};
use crate::graph::Totals;
use crate::input::{Input, Listing, Wants};
use crate::load::{self, Opened};
use crate::memory::scratch_file;
use crate::output::{Destination, Encoding, Summary, Writer, is_folder};

const MOST_THREADS: usize = 1024;

/// A job that has passed its checks.
pub struct Session {
    pub job: Job,
    pub listing: Listing,
    setup: Option<Setup>,
}

impl Session {
    /// `options` are those of the command.
    pub fn new(job: &Job, command: &str, options: &impl Serialize) -> Result<Self> {
        let resources = job.resources.divided(1);
        let threads = resources.threads.unwrap_or(1);
        require((1..=MOST_THREADS).contains(&threads), "--threads must be from 1 to 1024")?;
        require(job.input.columns.len() != 1, "--columns takes the source and the target, such as --columns 1,2")?;
        job.cluster.iter().try_for_each(|cluster| cluster.validate())?;
        job.output.path.iter().try_for_each(|path| Encoding::of(path, job.output.output_format, false).map(drop))?;
        let listing = Listing::new(&job.input)?;
        let session = Session { job: job.clone(), listing, setup: None };
        session.protect(&Listing::default(), None)?;

        let setup = Setup {
            threads,
            memory: resources.memory.unwrap_or(u64::MAX),
            scratch: session.scratch()?,
            cluster: job.cluster.clone(),
            identity: session.identity(command, options, threads)?,
            control: job.control.clone(),
            ends_on_cancel: false,
        };
        Ok(Session { setup: Some(setup), ..session })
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
            if inputs
                .iter()
                .any(|listing| if is_folder(output) { listing.reads_from(output) } else { listing.holds(output) })
            {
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
        // /tmp is often memory itself.
        let lasting = PathBuf::from("/var/tmp");
        let usable = rustix::fs::access(&lasting, rustix::fs::Access::WRITE_OK).is_ok();
        Ok(if usable && std::env::var_os("TMPDIR").is_none() { lasting } else { std::env::temp_dir() })
    }

    fn identity(&self, command: &str, options: &impl Serialize, threads: usize) -> Result<Identity> {
        let (job, mut identity) = (&self.job, Identity::default());
        let Some(cluster) = &job.cluster else { return Ok(identity) };
        identity.add("the version of Triadic", env!("CARGO_PKG_VERSION"));
        identity.add("the byte order", if cfg!(target_endian = "little") { "little-endian" } else { "big-endian" });
        identity.add("the number of hosts", cluster.hosts.len());
        identity.add("the command", command);
        identity.add("--threads", threads);
        identity.add("--seed", job.seed);
        identity.add("--local-input", cluster.local_input);
        identity.add("--only", if job.output.only.is_some() { "given" } else { "not given" });
        for group in [serde_json::json!(options), serde_json::json!(job.input), serde_json::json!(job.output)] {
            let given = group.as_object().into_iter().flatten().filter(|(_, value)| !matches!(value, Value::Null));
            given.for_each(|(name, value)| {
                identity.add(format!("--{name}"), value.to_string().replace(['"', '[', ']'], ""))
            });
        }
        if !cluster.local_input {
            self.listing.fingerprint()?.into_iter().for_each(|(name, value)| identity.add(name, value));
        }
        Ok(identity)
    }

    /// Runs `work` on every worker.
    pub fn run(
        mut self,
        work: impl Fn(&mut Context, &Session) -> Result<Outcome> + Send + Sync + 'static,
    ) -> Result<Outcome> {
        let setup = self.setup.take().ok_or_else(|| Error::Internal("a session runs once".into()))?;
        execute(setup, move |context| work(context, &self))
    }

    /// Opens the output first, so that a bad path is found before any work. Collective.
    pub fn open(&self, context: &mut Context, wants: Wants) -> Result<(Opened, Destination, Filter)> {
        let destination = Destination::open(context, &self.job.output)?;
        let local = self.job.cluster.as_ref().is_some_and(|cluster| cluster.local_input);
        let input = load::open(context, &self.listing, &self.job.input, wants, local)?;
        Ok((input, destination, Filter::new(context, &self.job.output)?))
    }

    /// Publishes the table, and completes the summary. Collective.
    pub fn close(
        &self,
        context: &mut Context,
        input: &Opened,
        writer: Writer,
        mut summary: Summary,
    ) -> Result<Outcome> {
        let table = writer.publish(context, &self.listing.title())?;
        summary.close_figures();
        summary.set("input", input.findings.describe());
        summary.set("run", context.cost()?);
        summary.warn(input.findings.warnings.iter().cloned());
        Ok(Outcome { summary, table })
    }
}

/// The figures that loading gives.
pub fn summary_of(totals: Totals) -> Summary {
    let mut summary = Summary::default();
    summary.set("vertices", totals.vertices);
    summary.set("edges", totals.edges);
    summary.set("self_loops_dropped", totals.self_loops);
    summary.set("duplicates_merged", totals.duplicates);
    summary.set("wedges", totals.wedges);
    summary
}
