//! Triangle counts: exact, by colouring, or from uniform wedges.

mod estimated;
mod exact;

use serde::Serialize;

use self::estimated::UniformWedges;
pub(super) use self::exact::ExactTriangles;
use crate::base::error::Result;
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::count::colorful::Colouring;
use crate::job::checkpoint::Checkpoint;
use crate::job::{Accuracy, AccuracyOptions, Job, Null, Outcome, Request, require};
use crate::output::OutputFormat;

const DEFAULT_COLORS: u64 = 8;
const MOST_COLORS: u64 = 1 << 20;
const DEFAULT_WEDGES: u64 = 1_000_000;

/// The options of [`Job::triangles`]. The default is the exact count.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Triangles {
    /// How to count
    #[arg(long, value_enum, default_value_t)]
    pub method: TriangleMethod,
    /// What a row of the table stands for [default: vertex]
    #[arg(long)]
    pub per: Option<Per>,
    /// The colours of the colorful method; one edge in N is kept [default: 8]
    #[arg(long, value_name = "N")]
    pub colors: Option<u64>,
    /// Independent colourings to average [default: 1]
    #[arg(long, value_name = "N")]
    pub trials: Option<u64>,
    /// The wedges that the wedge method draws, in all [default: 1000000]
    #[arg(long, value_name = "S")]
    pub samples: Option<u64>,
    /// Draw enough wedges for an absolute error of at most E in the transitivity
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,
    /// The chance that the error exceeds E [default: 0.05]
    #[arg(long, value_name = "D")]
    pub delta: Option<f64>,
    /// Make E a relative error, for a transitivity of A or more
    #[arg(long, value_name = "A")]
    pub at_least: Option<f64>,
    /// Random graphs to set the figures beside.
    #[command(flatten)]
    #[serde(flatten)]
    pub null: Null,
    /// Where progress is kept.
    #[command(flatten)]
    #[serde(skip)]
    pub checkpoint: Checkpoint,
}

/// How triangles are counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TriangleMethod {
    /// Every one.
    #[default]
    Exact,
    /// Those whose corners get the same random colour, scaled up.
    Colorful,
    /// From the share of random wedges that close.
    Wedge,
}

/// What a row of a triangle table stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Per {
    /// A vertex, with its degree and its triangles.
    Vertex,
    /// An edge, with the triangles on it.
    Edge,
    /// A triangle.
    Triangle,
}

impl Job {
    /// Counts triangles.
    ///
    /// ```
    /// use triadic::{Input, Job, Output, Per, Triangles};
    ///
    /// let mut job = Job::new(Input::edges([(1, 2), (2, 3), (3, 1), (3, 4)]));
    /// job.output = Output::memory();
    /// let mut options = Triangles::default();
    /// options.per = Some(Per::Edge);
    ///
    /// let outcome = job.triangles(&options)?;
    /// assert_eq!(outcome.summary.count("triangles"), Some(1));
    /// assert_eq!(outcome.table.unwrap().values("triangles").unwrap(), [1.0, 1.0, 1.0, 0.0]);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn triangles(&self, options: &Triangles) -> public::Result<Outcome> {
        self.worded(start(self, options))
    }
}

enum Method {
    Exact(Per),
    Colourful(Colouring),
    Wedge(Accuracy),
}

fn start(job: &Job, options: &Triangles) -> Result<Outcome> {
    let request = Request { job, command: "triangles", options, checkpoint: &options.checkpoint, null: &options.null };
    let mut outcome = match options.method(job)? {
        Method::Exact(per) => request.run(ExactTriangles::new(per)),
        Method::Colourful(colouring) => request.run(colouring),
        Method::Wedge(accuracy) => request.run(UniformWedges { samples: accuracy.samples(), seed: job.seed }),
    }?;
    if options.per.is_some() && job.lacks_table() {
        let warning = message!("{} shapes the table, and none is written without {}", option::PER, option::OUTPUT);
        outcome.summary.warn(job.spelling, [warning]);
    }
    Ok(outcome)
}

impl Triangles {
    fn method(&self, job: &Job) -> Result<Method> {
        use option::{COLORS, EPSILON, METHOD, MIN_DEGREE, ONLY, PER, REPORT, SAMPLES, TRIALS};
        let Triangles { samples, epsilon, delta, at_least, .. } = *self;
        let (accuracy, output) = (AccuracyOptions { samples, epsilon, delta, at_least }, &job.output);
        let per = self.per.unwrap_or(Per::Vertex);
        require(
            self.method == TriangleMethod::Wedge || !accuracy.are_given(),
            message!("{} and {} need {}", SAMPLES, EPSILON, METHOD.is("wedge")),
        )?;
        require(
            self.method == TriangleMethod::Colorful || self.colors.or(self.trials).is_none(),
            message!("{} and {} need {}", COLORS, TRIALS, METHOD.is("colorful")),
        )?;
        self.null.refuse_unless(self.method == TriangleMethod::Exact, METHOD.is("exact"))?;
        self.null.refuse_unless(per == Per::Vertex, PER.is("vertex"))?;
        match self.method {
            TriangleMethod::Exact => {
                let is_of_vertices = output.selects_vertices() || job.reports_vertices();
                require(
                    per == Per::Vertex || !is_of_vertices,
                    message!("{}, {} and {} need {}", ONLY, MIN_DEGREE, REPORT, PER.is("vertex")),
                )?;
                Ok(Method::Exact(per))
            }
            TriangleMethod::Colorful => {
                let (colour_count, trials) = (self.colors.unwrap_or(DEFAULT_COLORS), self.trials.unwrap_or(1));
                require(
                    (1..=MOST_COLORS).contains(&colour_count),
                    message!("{} must be from 1 to {}", COLORS, MOST_COLORS),
                )?;
                require(trials > 0, message!("{} must be 1 or more", TRIALS))?;
                require(
                    output.output_format != Some(OutputFormat::Graphalytics),
                    "the graphalytics format holds one exact value",
                )?;
                require(
                    per == Per::Vertex,
                    message!("{} and {} need {}", PER.is("edge"), PER.is("triangle"), METHOD.is("exact")),
                )?;
                Ok(Method::Colourful(Colouring { colour_count, trials, seed: job.seed }))
            }
            TriangleMethod::Wedge => {
                let remedy = message!("for each vertex use `clustering` with {}", METHOD.is("sample"));
                require(
                    !output.has_table() && !job.reports_vertices() && self.per.is_none(),
                    message!("{} gives only totals; {}", METHOD.is("wedge"), remedy),
                )?;
                accuracy.resolve(DEFAULT_WEDGES).map(Method::Wedge)
            }
        }
    }
}
