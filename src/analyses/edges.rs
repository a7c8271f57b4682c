//! The graph itself, as any other job would count it.

use std::sync::Arc;

use serde::Serialize;

use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::public;
use crate::count::listing::{self, Listing};
use crate::count::schedule::Schedule;
use crate::graph::{Footprint, Graph, Merge, Needs, Payload, Shard, Totals};
use crate::input::Wants;
use crate::job::checkpoint::Checkpoint;
use crate::job::{Analysis, Counts, Job, Null, Outcome, Request, require};
use crate::output::{Cell, OutputFormat, Schema, Summary};
use crate::runtime::engine::Context;

/// The options of [`Job::edges`]. The default is the simple graph.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Edges {
    /// Add the merged weight of each edge, with its sign
    #[arg(long)]
    pub weights: bool,
    /// Write each arc, from its source to its target
    #[arg(long)]
    pub directed: bool,
    /// How the weights of repeated and reversed edges merge [default: max]
    #[arg(long, value_enum)]
    pub merge: Option<Merge>,
    /// Random graphs, which are written in the place of the graph itself.
    #[command(flatten)]
    #[serde(flatten)]
    pub null: Null,
}

impl Job {
    /// Lists the edges that the other jobs count: after loops and repeats are dropped, and after any threshold or
    /// density. The table has `source` and `target`, with the lesser id first unless the edges are directed.
    ///
    /// ```
    /// use triadic::{Edges, Input, Job, Output};
    ///
    /// let mut job = Job::new(Input::edges([(3, 1), (1, 2), (2, 1), (3, 3)]));
    /// job.output = Output::memory();
    /// let table = job.edges(&Edges::default())?.table.unwrap();
    /// assert_eq!(table.numeric_ids("source").unwrap(), [1, 1]);
    /// assert_eq!(table.numeric_ids("target").unwrap(), [2, 3]);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn edges(&self, options: &Edges) -> public::Result<Outcome> {
        self.worded(start(self, options))
    }
}

fn start(job: &Job, options: &Edges) -> Result<Outcome> {
    use option::{MERGE, MIN_DEGREE, ONLY, OUTPUT, REPORT, WEIGHTS};
    require(job.output.output_format != Some(OutputFormat::Graphalytics), "the graphalytics format holds no edges")?;
    require(
        !job.output.selects_vertices() && !job.reports_vertices(),
        message!("{}, {} and {} are for a table of vertices; leave them out", ONLY, MIN_DEGREE, REPORT),
    )?;
    require(
        options.merge.is_none() || options.weights || job.input.option_of_levels().is_some(),
        message!("{} needs {}, {} or {}", MERGE, WEIGHTS, option::THRESHOLD, option::DENSITY),
    )?;
    let request = Request { job, command: "edges", options, checkpoint: &Checkpoint::default(), null: &options.null };
    let mut outcome = request.run(EdgeTable { options: options.clone(), is_written: true })?;
    if job.lacks_table() {
        outcome.summary.warn(job.spelling, [message!("no edge is written without {}", OUTPUT)]);
    }
    Ok(outcome)
}

struct EdgeTable {
    options: Edges,
    is_written: bool,
}

impl Analysis for EdgeTable {
    type Sum = u64;
    type Tally = ();

    const WRITES_DRAWS: bool = true;

    fn without_table(&self) -> Option<Self> {
        Some(EdgeTable { options: self.options.clone(), is_written: false })
    }

    fn needs(&self) -> Needs {
        let Edges { weights, directed, merge, .. } = self.options;
        let weights_are_for = weights.then_some(option::WEIGHTS);
        let wants = Wants { weights, weights_are_for, negatives: true, directions: directed, ..Wants::default() };
        let payload = Payload::keeping(weights, directed);
        Needs { payload, wants, merge, ..Needs::default() }
    }

    /// Each vertex has its ordinal, and each edge may have a record for each of two arcs.
    fn footprint(&self, _processes: usize) -> Footprint {
        let record_bytes = Shard::binned_entry_bytes(self.options.weights.into());
        Footprint { edge_bytes: record_bytes * if self.options.directed { 2 } else { 1 }, ..Footprint::of_sums(1) }
    }

    fn check_modes(&self, _: bool) -> Result<Option<Message>> {
        Ok(None)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        let ends = Schema::of_ids(ids, &["source", "target"]);
        if self.options.weights { ends.with("weight", Cell::Real) } else { ends }
    }

    fn least_rows(&self, totals: Totals) -> u64 {
        totals.edges
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, _: Schedule) -> Result<Counts<u64>> {
        let (payload, is_directed) = (self.needs().payload, self.options.directed);
        let listing: Option<Box<dyn Listing>> = match (self.is_written, self.options.weights) {
            (false, _) => None,
            (true, false) => Some(Box::new(listing::of_graph(context, &lists, payload, is_directed, |_| ())?)),
            (true, true) => Some(Box::new(listing::of_graph(context, &lists, payload, is_directed, |weight| weight)?)),
        };
        Ok(Counts { sums: None, listing })
    }

    fn add_vertex(&self, _: u64, _: &[u64], (): &mut (), _: &mut Vec<f64>) {}

    fn add_figures(&self, _: Totals, (): &(), _: &mut Summary) -> Result<()> {
        Ok(())
    }
}
