//! The clustering coefficients of every vertex, exact or sampled.

mod coefficients;
mod exact;
mod sampled;

use clap::parser::ValueSource;
use serde::Serialize;

use self::coefficients::{Coefficients, Weighing};
use self::exact::ExactClustering;
use self::sampled::SampledClustering;
use super::triangles::ExactTriangles;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;
use crate::base::{name_of, public};
use crate::count::measure::Measure;
use crate::graph::{Adjacency, Merge, Normalize};
use crate::job::checkpoint::Checkpoint;
use crate::job::{Accuracy, AccuracyOptions, Job, Null, Outcome, Request, require};
use crate::output::OutputFormat;

const DEFAULT_SAMPLES: u64 = 100;

/// The options of [`Job::clustering`]. The default is the exact, unweighted coefficient.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Clustering {
    /// The coefficients, any of them together in one pass [default: clustering]
    #[arg(id = "measure", long = "measure", value_name = "M,M", value_delimiter = ',')]
    #[serde(rename = "measure")]
    pub measures: Vec<Measure>,
    /// How to compute them
    #[arg(long, value_enum, default_value_t)]
    pub method: ClusteringMethod,
    /// The wedges that each vertex samples [default: 100]
    #[arg(long, value_name = "S")]
    pub samples: Option<u64>,
    /// Sample enough for an absolute error of at most E
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,
    /// The chance that a vertex's error exceeds E [default: 0.05]
    #[arg(long, value_name = "D")]
    pub delta: Option<f64>,
    /// Make E a relative error, for coefficients of A or more
    #[arg(long, value_name = "A")]
    pub at_least: Option<f64>,
    // It has to come before `merge`, whose value clap takes out of the matches.
    #[command(flatten)]
    #[serde(skip)]
    merge_is_given: MergeIsGiven,
    /// How the weights of repeated and reversed edges merge
    #[arg(long, value_enum, default_value_t)]
    pub merge: Merge,
    /// How weights are mapped [default: max, but none for probabilistic]
    #[arg(long)]
    pub normalize: Option<Normalize>,
    /// Give each edge a seeded uniform weight in (0, 1]
    #[arg(long)]
    pub random_weights: bool,
    /// Random graphs to set the figures beside.
    #[command(flatten)]
    #[serde(flatten)]
    pub null: Null,
    /// Where progress is kept.
    #[command(flatten)]
    #[serde(skip)]
    pub checkpoint: Checkpoint,
}

/// Whether `merge` was among the arguments. A saved graph has to tell a `max` that was asked for from the default.
#[derive(Clone, Copy, Debug, Default)]
struct MergeIsGiven(bool);

impl clap::FromArgMatches for MergeIsGiven {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        Ok(MergeIsGiven(matches.value_source(option::MERGE.0) == Some(ValueSource::CommandLine)))
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        self.0 |= MergeIsGiven::from_arg_matches(matches)?.0;
        Ok(())
    }
}

impl clap::Args for MergeIsGiven {
    fn augment_args(command: clap::Command) -> clap::Command {
        command
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command
    }
}

/// How clustering coefficients are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ClusteringMethod {
    /// From every triangle.
    #[default]
    Exact,
    /// From random wedges at each vertex, with 95% intervals.
    Sample,
}

impl Job {
    /// Computes clustering coefficients.
    ///
    /// ```
    /// use triadic::{Clustering, Input, Job, Measure, Output};
    ///
    /// let mut job = Job::new(Input::weighted_edges([(1, 2, 10.0), (1, 3, 20.0), (2, 3, 40.0), (1, 4, 80.0)]));
    /// job.output = Output::memory();
    /// let mut options = Clustering::default();
    /// options.measures = vec![Measure::Clustering, Measure::Barrat];
    ///
    /// let table = job.clustering(&options)?.table.unwrap();
    /// assert_eq!(table.values("clustering").unwrap(), [1.0 / 3.0, 1.0, 1.0, 0.0]);
    /// assert_eq!(table.values("barrat").unwrap()[0], 3.0 / 22.0);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn clustering(&self, options: &Clustering) -> public::Result<Outcome> {
        self.worded(start(self, options))
    }
}

enum Method {
    Exact,
    Sample(Accuracy),
}

fn start(job: &Job, options: &Clustering) -> Result<Outcome> {
    let (method, coefficients) = (options.method()?, options.coefficients(job)?);
    options.null.refuse_unless(matches!(method, Method::Exact), option::METHOD.is("exact"))?;
    let is_one_value = coefficients.measures.len() == 1 && matches!(method, Method::Exact);
    require(
        is_one_value || job.output.output_format != Some(OutputFormat::Graphalytics),
        "the graphalytics format holds one exact measure",
    )?;
    let options = &Clustering { measures: coefficients.measures.clone(), ..options.clone() };
    let request = Request { job, command: "clustering", options, checkpoint: &options.checkpoint, null: &options.null };
    match method {
        Method::Exact if coefficients.measures == [Measure::Clustering] => {
            request.run(ExactTriangles::with_coefficient(coefficients.needs(Adjacency::Oriented)))
        }
        Method::Exact => request.run(ExactClustering::new(coefficients)),
        Method::Sample(accuracy) => {
            if let Some(measure) = coefficients.measures.iter().find(|measure| !measure.can_be_sampled()) {
                let remedy = option::METHOD.is("exact");
                return Err(Error::Usage(message!("{} cannot be sampled; use {}", name_of(measure), remedy)));
            }
            request.run(SampledClustering { coefficients, samples: accuracy.samples(), seed: job.seed })
        }
    }
}

impl Clustering {
    fn method(&self) -> Result<Method> {
        use option::{AT_LEAST, DELTA, EPSILON, METHOD, SAMPLES};
        let Clustering { samples, epsilon, delta, at_least, .. } = *self;
        let accuracy = AccuracyOptions { samples, epsilon, delta, at_least };
        match self.method {
            ClusteringMethod::Sample => accuracy.resolve(DEFAULT_SAMPLES).map(Method::Sample),
            ClusteringMethod::Exact if accuracy.are_given() => {
                let needed = METHOD.is("sample");
                Err(Error::Usage(message!("{}, {}, {} and {} need {}", SAMPLES, EPSILON, DELTA, AT_LEAST, needed)))
            }
            ClusteringMethod::Exact => Ok(Method::Exact),
        }
    }

    fn coefficients(&self, job: &Job) -> Result<Coefficients> {
        let mut measures = Vec::new();
        for measure in &self.measures {
            if !measures.contains(measure) {
                measures.push(*measure);
            }
        }
        if measures.is_empty() {
            measures.push(Measure::Clustering);
        }
        if let Some(option) = job.input.option_of_levels().filter(|_| self.random_weights) {
            return Err(Error::usage(message!(
                "{} needs the input's weights, which {} replaces; give one of them",
                option,
                option::RANDOM_WEIGHTS
            )));
        }
        let is_merge_chosen = self.merge_is_given.0 || self.merge != Merge::default();
        let weighing = if self.random_weights {
            Weighing::Random { seed: job.seed }
        } else {
            Weighing::Input(is_merge_chosen.then_some(self.merge))
        };
        Ok(Coefficients { measures, weighing, normalize: self.normalize })
    }
}
