//! The public jobs. Each checks its options, runs the dataflows on every worker, and writes what was asked for.

mod clustering;
mod generate;
mod identity;
mod session;
mod stream;
mod triangles;
mod update;
mod vertices;

use std::path::PathBuf;

pub use clustering::{Clustering, ClusteringMethod};
pub use generate::Generate;
pub use stream::Stream;
pub use triangles::{Per, TriangleMethod, Triangles};
pub use update::Update;

use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::cluster::Cluster;
use crate::input::Input;
use crate::output::{Output, Summary, Table};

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
            memory: self.memory.or_else(|| Some(crate::memory::os::available() / processes as u64)),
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
        }
    }
}

/// Fails with a usage error unless the condition holds.
fn require(condition: bool, message: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::usage(message)) }
}

/// The samples that keep the error within `epsilon` with probability 1 − `delta`: by Hoeffding's bound for an
/// absolute error, or by Chernoff's for a relative one on values of `at_least` or more.
fn samples(given: Option<u64>, [epsilon, delta, at_least]: [Option<f64>; 3], default: u64) -> Result<u64> {
    const MOST: u64 = 1 << 40;
    require(given.is_none() || epsilon.is_none(), "give --samples or --epsilon, not both")?;
    require(epsilon.is_some() || delta.or(at_least).is_none(), "--delta and --at-least need --epsilon")?;
    check_accuracy(epsilon, delta, at_least)?;
    let derived = epsilon.map(|epsilon| {
        let confidence = (2.0 / delta.unwrap_or(0.05)).ln() / epsilon.powi(2);
        at_least.map_or(confidence / 2.0, |least| 3.0 * confidence / least).ceil() as u64
    });
    let samples = given.or(derived).unwrap_or(default);
    require((1..=MOST).contains(&samples), "the samples must number from 1 to 2^40; change --samples or --epsilon")?;
    Ok(samples)
}

fn check_accuracy(epsilon: Option<f64>, delta: Option<f64>, at_least: Option<f64>) -> Result<()> {
    let fraction = |value: f64| value > 0.0 && value < 1.0;
    require(epsilon.is_none_or(fraction), "--epsilon must lie between 0 and 1")?;
    require(delta.is_none_or(fraction), "--delta must lie between 0 and 1")?;
    require(at_least.is_none_or(|least| fraction(least) || least == 1.0), "--at-least must be above 0 and at most 1")
}
