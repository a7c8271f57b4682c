//! Triangle counts: exact, by colouring, or from uniform wedges.

use serde::Serialize;

use super::session::{Session, summary_of};
use super::vertices::{Exact, Filter, tabulate};
use super::{Job, Outcome, require, samples};
use crate::algorithm::colorful::{self, Colouring};
use crate::algorithm::{exact, listing, sample, uniform_wedges};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::stats::{Estimate, Sum, clustering, pairs};
use crate::checkpoint::Checkpoint;
use crate::engine::Context;
use crate::graph::{Graph, VertexSums};
use crate::input::Wants;
use crate::load::{Adjacency, Plan};
use crate::output::{Cell, OutputFormat, Schema, Summary, Writer};

const DEFAULT_COLORS: u64 = 8;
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
    pub fn triangles(&self, options: &Triangles) -> Result<Outcome> {
        let (output, mut options) = (&self.output, options.clone());
        require(!self.input.is_empty(), "give an INPUT: a file, a folder, `-`, or a spec such as gen:rmat,scale=20")?;
        let (accuracy, method) = ([options.epsilon, options.delta, options.at_least], options.method);
        if method == TriangleMethod::Wedge {
            let total_only = !output.has_table() && output.report.is_none() && options.per.is_none();
            require(total_only, "--method wedge gives only totals; for each vertex use `clustering --method sample`")?;
            options.samples = Some(samples(options.samples, accuracy, DEFAULT_WEDGES)?);
        } else {
            require(options.samples.is_none() && accuracy == [None; 3], "--samples and --epsilon need --method wedge")?;
        }
        let colourful = method == TriangleMethod::Colorful;
        require(
            colourful || options.colors.or(options.trials).is_none(),
            "--colors and --trials need --method colorful",
        )?;
        require(
            options.colors.is_none_or(|colors| (1..=1 << 20).contains(&colors)),
            "--colors must be from 1 to 1048576",
        )?;
        require(options.trials != Some(0), "--trials must be 1 or more")?;
        require(
            !colourful || output.output_format != Some(OutputFormat::Graphalytics),
            "the graphalytics format holds one exact value",
        )?;
        if options.corners() > 1 {
            require(!colourful, "--per edge and --per triangle need --method exact")?;
            let of_vertices = output.only.is_some() || output.min_degree.is_some() || output.report.is_some();
            require(!of_vertices, "--only, --min-degree and --report need --per vertex")?;
        }
        let session = Session::new(self, "triangles", &options)?.with_checkpoint(&options.checkpoint)?;
        session.run(move |context, session| options.run(context, session))
    }
}

impl Triangles {
    /// The vertices in a row of the table.
    fn corners(&self) -> usize {
        match self.per {
            None | Some(Per::Vertex) => 1,
            Some(Per::Edge) => 2,
            Some(Per::Triangle) => 3,
        }
    }

    fn schema(&self, kind: IdKind) -> Schema {
        match (self.method, self.corners()) {
            (TriangleMethod::Colorful, _) => Schema::vertices(kind).with_estimate("triangles"),
            (TriangleMethod::Wedge, _) => Schema::vertices(kind),
            (_, 1) => Schema::vertices(kind).with("triangles", Cell::Count),
            (_, 2) => Schema { kind, ids: &["source", "target"], cells: Vec::new() }.with("triangles", Cell::Count),
            _ => Schema { kind, ids: &["a", "b", "c"], cells: Vec::new() },
        }
    }

    fn run(&self, context: &mut Context, session: &Session) -> Result<Outcome> {
        let (mut input, destination, filter) = session.open(context, Wants::default())?;
        let (seed, wanted) = (session.job.seed, destination.is_wanted());
        let sums_width = match self.method {
            TriangleMethod::Colorful => colorful::SUMS_A_VERTEX,
            TriangleMethod::Wedge => sample::SUMS_A_VERTEX + 1,
            TriangleMethod::Exact => self.corners().min(2),
        };
        let adjacency = if self.samples.is_some() { Adjacency::Symmetric } else { Adjacency::Oriented };
        let mut checkpoints = session.checkpoints(context)?;
        let (graph, shard) =
            checkpoints.load(context, &mut input, Plan { adjacency, sums_width, ..Plan::default() })?;
        let mut writer = Writer::new(context, destination, self.schema(input.ids))?;
        let mut summary = match (self.method, self.samples) {
            (TriangleMethod::Colorful, _) => {
                let colouring = Colouring {
                    colour_count: self.colors.unwrap_or(DEFAULT_COLORS),
                    trials: self.trials.unwrap_or(1),
                    seed,
                };
                let sums = colorful::count(context, &graph, &shard, colouring, &mut checkpoints)?;
                by_colour(context, &graph, &sums, colouring, (&mut writer, &filter))?
            }
            (_, Some(samples)) => {
                let sums = uniform_wedges::count_closed(context, &graph, &shard, samples, seed, &mut checkpoints)?;
                by_wedge(context, &graph, &sums, samples)?
            }
            _ if self.corners() > 1 && wanted => {
                let list = if self.corners() == 2 { listing::edges } else { listing::triangles };
                let (sums, records) = list(context, &{ shard })?;
                let summary = exactly(context, &graph, &sums, None)?;
                context.phase("write", "", 0);
                listing::for_each_row(context, &graph, records, |ids, cells| writer.push(ids, cells))?;
                summary
            }
            _ => {
                let sums = exact::count(context, &{ shard }, &mut checkpoints)?;
                exactly(context, &graph, &sums, wanted.then_some((&mut writer, &filter)))?
            }
        };
        summary.warn(
            (self.per.is_some() && !wanted).then(|| "--per shapes the table, and none is written without -o".into()),
        );
        session.close_and_clear(context, &input, writer, summary, checkpoints)
    }
}

fn exactly(
    context: &mut Context,
    graph: &Graph,
    sums: &VertexSums,
    table: Option<(&mut Writer, &Filter)>,
) -> Result<Summary> {
    let mut exact = Exact::new(1);
    tabulate(context, graph, sums, table, |degree, row, cells| {
        exact.corners += row[0] as u64;
        exact.sums[0].add(clustering(degree, row[0]));
        cells.push(row[0]);
    })?;
    let mut summary = summary_of(graph.totals);
    exact.summarize(context, graph.totals, &["clustering".into()], &mut summary).map(|()| summary)
}

fn by_colour(
    context: &mut Context,
    graph: &Graph,
    sums: &VertexSums,
    colouring: Colouring,
    table: (&mut Writer, &Filter),
) -> Result<Summary> {
    let mut totals = [Sum::default(); colorful::SUMS_A_VERTEX];
    tabulate(context, graph, sums, Some(table), |degree, row, cells| {
        totals.iter_mut().zip(row).for_each(|(sum, value)| sum.add(*value));
        let estimate = colouring.estimate([row[0], row[1], row[2]], degree as f64).within(0.0, pairs(degree) as f64);
        cells.extend([estimate.value, estimate.low, estimate.high]);
    })?;
    let all = context.gather(totals)?;
    let [exact, corners, ends] = [0, 1, 2].map(|column| all.iter().map(|sums| sums[column].value()).sum::<f64>());
    let mut summary =
        estimated(graph, colouring.estimate([exact / 3.0, corners / 3.0, ends / 2.0], graph.totals.edges as f64));
    summary.set("colors", colouring.colour_count);
    summary.set("trials", colouring.trials);
    Ok(summary)
}

fn by_wedge(context: &mut Context, graph: &Graph, sums: &VertexSums, samples: u64) -> Result<Summary> {
    let wedges = graph.totals.wedges;
    let mut closed = 0;
    tabulate(context, graph, sums, None, |_, row, _| closed += row[0] as u64)?;
    let closed = context.sum_of_all(closed)? as f64;
    let corners = if wedges <= samples {
        Estimate::exact(closed)
    } else {
        Estimate::proportion(closed, samples as f64).times(wedges as f64)
    };
    let mut summary = estimated(graph, corners.over(3.0));
    summary.set("samples", samples);
    Ok(summary)
}

fn estimated(graph: &Graph, triangles: Estimate) -> Summary {
    let (mut summary, most) = (summary_of(graph.totals), graph.totals.wedges as f64 / 3.0);
    summary.set_estimate("triangles", Some(triangles.within(0.0, most)));
    summary.set_estimate("transitivity", Some(triangles.within(0.0, most).times(3.0).over(graph.totals.wedges as f64)));
    summary
}
