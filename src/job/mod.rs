//! The public jobs.
//!
//! Each converts its options, which mirror the flags, into private types in which a wrong combination cannot be written.
//! A job on a whole graph is then an [`Analysis`], which the [`driver`] runs.

mod accuracy;
mod analysis;
pub mod checkpoint;
mod driver;
pub mod figures;
mod filter;
mod generate;
mod groups;
mod identity;
mod inspect;
mod null;
mod origin;
mod outputs;
mod save;
mod sections;
mod session;
mod stream;

mod update;
mod vertices;

use std::path::PathBuf;

pub use accuracy::{Accuracy, AccuracyOptions};
pub use analysis::{Analysis, Counts, Tally, padded};
pub use driver::Request;
pub use figures::{add_triangles, triangles_with};
pub use generate::Generate;
pub use null::Null;
pub use save::Save;
pub use stream::Stream;

pub use update::Update;

use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, Spelling, message};
use crate::base::option;
use crate::base::public;
use crate::input::Input;
use crate::output::{Output, Summary, Table};
use crate::runtime::cluster::Cluster;

/// A graph, where its results go, and what may be used to compute them. Its methods run the jobs.
///
/// In a cluster, every process calls the same method with the same options.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Job {
    /// The graph.
    pub input: Input,
    /// Where the table goes.
    pub output: Output,
    /// The threads, memory and disk of this process.
    pub resources: Resources,
    /// The other processes, if there are any.
    pub cluster: Option<Cluster>,
    /// Fixes every random choice. The default is 1.
    pub seed: u64,
    /// Watches and cancels the job from another thread.
    pub control: Control,
    /// How errors and warnings write the options that they name. The default is as flags.
    pub spelling: Spelling,
}

/// What one process may use.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Resources", about = None, long_about = None)]
#[non_exhaustive]
pub struct Resources {
    /// Workers in each process [default: the cores that it may use]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// A bound on each process's resident memory, such as 512M or 16G [default: its share of what the host or cgroup has free]
    #[arg(long, value_name = "SIZE", value_parser = crate::base::units::parse_size)]
    pub memory: Option<u64>,
    /// Where to spill what does not fit in memory [default: $TMPDIR, or /var/tmp]
    #[arg(long, value_name = "DIR")]
    pub scratch: Option<PathBuf>,
}

impl Resources {
    /// The same, with what is unset made an equal share of this machine for one of `processes`.
    pub fn divided(&self, processes: usize) -> Self {
        let (cores, processes) = (std::thread::available_parallelism().map_or(1, usize::from), processes.max(1));
        Resources {
            threads: self.threads.or(Some((cores / processes).max(1))),
            memory: self.memory.or_else(|| Some(crate::runtime::memory::os::share_of(processes))),
            scratch: self.scratch.clone(),
        }
    }
}

/// What a job returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The figures of the whole graph.
    pub summary: Summary,
    /// The table, if the job's output is [`Output::memory`].
    pub table: Option<Table>,
    /// One row of figures for each group and level, if the input has groups or the job is a sweep, and the output is [`Output::memory`].
    pub groups: Option<Table>,
}

impl Job {
    /// A job on all cores of this machine that writes no table.
    pub fn new(input: Input) -> Self {
        Job {
            input,
            output: Output::default(),
            resources: Resources::default(),
            cluster: None,
            seed: 1,
            control: Control::default(),
            spelling: Spelling::default(),
        }
    }

    pub(crate) fn worded<T>(&self, result: Result<T>) -> public::Result<T> {
        result.map_err(|error| public::Error::worded(error, self.spelling))
    }

    /// Whether the report is of the vertices of one graph. That of a sweep is of its figures.
    pub(crate) fn reports_vertices(&self) -> bool {
        self.output.report.is_some() && !self.input.is_sweep()
    }

    /// Whether no row goes anywhere. In a cluster only the first process can tell, since the others need not know of the table.
    pub(crate) fn lacks_table(&self) -> bool {
        let leads = self.cluster.as_ref().is_none_or(|cluster| cluster.rank == 0);
        leads && !self.output.has_table() && !self.reports_vertices()
    }

    /// For a command that cannot keep groups apart, nor derive graphs from the one that it reads.
    fn require_one_graph(&self, command: &str) -> Result<()> {
        let others = "clustering, triangles, census, squares or edges";
        require(
            self.input.option_of_levels().is_none_or(|given| given.0 != option::DENSITY.0),
            message!("{} takes no {}; give that to {}", command, option::DENSITY, others),
        )?;
        require(
            !self.input.is_sweep(),
            message!("{} takes no list for {}; give that to {}", command, option::THRESHOLD, others),
        )?;
        let remedy = message!("leave out {} and {}, and run it on each group by itself", option::BY, option::GROUPS);
        require(
            !self.input.is_grouped() && self.output.groups.is_none(),
            message!("{} takes one graph; {}", command, remedy),
        )
    }

    /// For a command that has no use for sides.
    fn require_one_mode(&self, command: &str) -> Result<()> {
        let remedy = message!(
            "leave out {} and {}, or write a projection with `edges` first",
            option::TWO_MODE,
            option::PROJECT
        );
        require(!self.input.asks_for_two_modes(), message!("{} takes a graph of one mode; {}", command, remedy))
    }

    fn require_input(&self) -> Result<()> {
        require(!self.input.is_empty(), "give an INPUT: a file, a folder, `-`, or a spec such as gen:rmat,scale=20")
    }
}

/// Fails with a usage error unless the condition holds.
pub fn require(condition: bool, message: impl Into<Message>) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::usage(message)) }
}
