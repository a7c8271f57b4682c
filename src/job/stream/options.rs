//! The options of a stream, and what they come to for each copy.

use serde::Serialize;

use crate::base::error::Result;
use crate::base::message::{Filling, Message, message};
use crate::base::name_of;
use crate::base::option;
use crate::count::estimator::{Settings, StreamMethod};
use crate::job::accuracy::AccuracyOptions;
use crate::job::{Job, require};
use crate::output::{Output, OutputFormat};

const DEFAULT_BUDGET: u64 = 100_000;
const LOCAL_BUDGET: u64 = 1 << 24;
pub const LOCAL_DEGREE: u64 = 100;
const MOST_COPIES: u64 = 1_000_000;

/// The options of [`Job::stream`].
#[derive(Clone, Debug, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Stream {
    /// The estimator
    pub method: StreamMethod,
    /// The edges or samples kept, over all copies [default: 100000; for local, 16777216]
    #[arg(long, value_name = "N", visible_alias = "samples")]
    pub budget: Option<u64>,
    /// Print a running estimate after each N edges
    #[arg(long, value_name = "N")]
    pub every: Option<u64>,
    /// Independent copies, which share the budget and spread over the workers [default: 1; local derives its own]
    #[arg(long, value_name = "N")]
    pub copies: Option<u64>,
    /// Edges may recur, in either direction
    #[arg(long)]
    pub repeats: bool,
    /// reservoir: column 3 is +1 or -1
    #[arg(long)]
    pub deletions: bool,
    /// birthday: the part of the budget that keeps wedges [default: a third]
    #[arg(long, value_name = "N")]
    pub wedge_budget: Option<u64>,
    /// local: the colours to start with [default: a quarter of --min-degree, which defaults to 100]
    #[arg(long, value_name = "N")]
    pub colors: Option<u64>,
    /// local: derive the copies for a relative error of at most E [default: 0.3]
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,
    /// local, average: the chance that an error exceeds its bound [default: 0.05]
    #[arg(long, value_name = "D")]
    pub delta: Option<f64>,
    /// local: E holds for coefficients of A or more [default: 0.5]
    #[arg(long, value_name = "A")]
    pub at_least: Option<f64>,
    /// average: read a file once or twice [default: 1]
    #[arg(long, value_name = "1|2")]
    pub passes: Option<u8>,
    /// k33: leave out the arcs into vertices of greater in-degree
    #[arg(long, value_name = "D")]
    pub max_indegree: Option<u64>,
    /// average, transitivity, k33: first group any edge list by vertex, with one shuffle
    #[arg(long)]
    pub group: bool,
}

impl Stream {
    /// One copy of the method, with the default budget.
    pub fn new(method: StreamMethod) -> Self {
        Stream {
            method,
            budget: None,
            every: None,
            copies: None,
            repeats: false,
            deletions: false,
            wedge_budget: None,
            colors: None,
            epsilon: None,
            delta: None,
            at_least: None,
            passes: None,
            max_indegree: None,
            group: false,
        }
    }

    pub(super) fn check(&self, job: &Job) -> Result<()> {
        use StreamMethod::{Average, Birthday, K33, Local, Reservoir, Transitivity};
        let output = &job.output;
        let rules: [(bool, Message, &[StreamMethod]); 9] = [
            (self.deletions, option::DELETIONS.to_message(), &[Reservoir]),
            (self.wedge_budget.is_some(), option::WEDGE_BUDGET.to_message(), &[Birthday]),
            (self.colors.is_some(), option::COLORS.to_message(), &[Local]),
            (
                self.epsilon.or(self.at_least).is_some(),
                message!("{} or {}", option::EPSILON, option::AT_LEAST),
                &[Local],
            ),
            (self.delta.is_some(), option::DELTA.to_message(), &[Local, Average]),
            (self.passes.is_some(), option::PASSES.to_message(), &[Average]),
            (self.max_indegree.is_some(), option::MAX_INDEGREE.to_message(), &[K33]),
            (self.group, option::GROUP.to_message(), &[Average, Transitivity, K33]),
            (
                output.has_table() || output.report.is_some() || output.min_degree.is_some() || output.only.is_some(),
                "a table".into(),
                &[Reservoir, Local],
            ),
        ];
        for (given, what, methods) in rules {
            let names: Vec<String> = methods.iter().map(name_of).collect();
            require(
                !given || methods.contains(&self.method),
                message!("{} needs `stream {}`", what, names.join("` or `stream ")),
            )?;
        }
        AccuracyOptions { samples: None, epsilon: self.epsilon, delta: self.delta, at_least: self.at_least }
            .check_ranges()?;
        require(
            !(self.deletions && self.repeats),
            message!("{} needs each edge once at a time; for a set of edges use `triadic update`", option::DELETIONS),
        )?;
        require(
            !self.deletions || job.input.threshold.is_none(),
            message!("{} needs weights, and {} has signs in their place", option::THRESHOLD, option::DELETIONS),
        )?;
        require(
            self.every != Some(0) && self.colors != Some(0),
            message!("{} and {} must be 1 or more", option::EVERY, option::COLORS),
        )?;
        require(matches!(self.passes, None | Some(1 | 2)), message!("{} is 1 or 2", option::PASSES))?;
        require(
            output.output_format != Some(OutputFormat::Graphalytics),
            "the graphalytics format holds one exact value",
        )?;
        require(
            self.group || job.cluster.as_ref().is_none_or(|cluster| !cluster.local_input),
            message!("rank 0 reads a stream; leave out {}", option::LOCAL_INPUT),
        )
    }

    /// The options of each copy, and the number of copies.
    pub(super) fn settings(&self, output: &Output) -> Result<(Settings, usize)> {
        let least_degree = output.min_degree;
        let local = self.method == StreamMethod::Local;
        let derived = 4.0 * (1.0 / self.delta.unwrap_or(0.05)).ln()
            / (self.at_least.unwrap_or(0.5) * self.epsilon.unwrap_or(0.3).powi(2));
        let copies = self.copies.unwrap_or(if local { derived.ceil() as u64 } else { 1 });
        require(
            (1..=MOST_COPIES).contains(&copies),
            message!("the copies must number from 1 to 1,000,000; change {} or {}", option::COPIES, option::EPSILON),
        )?;
        let budget = self.budget.unwrap_or(if local { LOCAL_BUDGET } else { DEFAULT_BUDGET }) / copies;
        require(
            (3..1 << 32).contains(&budget),
            message!("each copy needs a budget from 3 to 2^32; change {} or {}", option::BUDGET, option::COPIES),
        )?;
        let wedge_budget = self.wedge_budget.map_or(budget / 3, |wedges| wedges / copies);
        require(
            (1..budget - 1).contains(&wedge_budget),
            message!("{} must leave each copy a wedge and two edges", option::WEDGE_BUDGET),
        )?;
        let settings = Settings {
            method: self.method,
            budget: budget as usize,
            wedge_budget: wedge_budget as usize,
            repeats: self.repeats,
            deletions: self.deletions,
            has_rows: output.has_table() || output.report.is_some(),
            colors: self.colors.or(least_degree.map(|degree| degree / 4)).unwrap_or(1).max(1),
            two_passes: self.passes == Some(2),
            longest_list: self.max_indegree.map_or(usize::MAX, |most| most as usize),
        };
        Ok((settings, copies as usize))
    }
}
