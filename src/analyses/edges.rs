//! The graph itself, as any other job would count it.

use std::sync::Arc;

use serde::Serialize;

use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::count::listing::{CornerOrder, Listing, Records, RowValue};
use crate::count::schedule::Schedule;
use crate::graph::{Footprint, Graph, ListCursor, Merge, Needs, Shard, Totals};
use crate::input::Wants;
use crate::job::checkpoint::Checkpoint;
use crate::job::{Analysis, Counts, Job, Outcome, Request, require};
use crate::load::saved::Kept;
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
    let request = Request { job, command: "edges", options, checkpoint: &Checkpoint::default() };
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

    fn without_table(&self) -> Option<Self> {
        Some(EdgeTable { options: self.options.clone(), is_written: false })
    }

    fn needs(&self) -> Needs {
        let Edges { weights, directed, merge } = self.options;
        let weights_are_for = weights.then_some(option::WEIGHTS);
        let wants = Wants { weights, weights_are_for, negatives: true, directions: directed, ..Wants::default() };
        let payload = Kept { weights: weights.then(Merge::default), directions: directed }.payload();
        Needs { payload, wants, merge, ..Needs::default() }
    }

    /// Each vertex has its ordinal, and each edge may have a record for each of two arcs.
    fn footprint(&self, _processes: usize) -> Footprint {
        let record_bytes = Shard::binned_entry_bytes(self.options.weights.into());
        Footprint { edge_bytes: record_bytes * if self.options.directed { 2 } else { 1 }, ..Footprint::of_sums(1) }
    }

    fn schema(&self, ids: IdKind) -> Schema {
        let ends = Schema::of_ids(ids, &["source", "target"]);
        if self.options.weights { ends.with("weight", Cell::Real) } else { ends }
    }

    fn least_rows(&self, totals: Totals) -> u64 {
        totals.edges
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, _: Schedule) -> Result<Counts<u64>> {
        let listing = match (self.is_written, self.options.weights) {
            (false, _) => None,
            (true, false) => Some(self.list(context, &lists, |_| ())?),
            (true, true) => Some(self.list(context, &lists, |weight| weight)?),
        };
        Ok(Counts { sums: None, listing })
    }

    fn add_vertex(&self, _: u64, _: &[u64], (): &mut (), _: &mut Vec<f64>) {}

    fn add_figures(&self, _: Totals, (): &(), _: &mut Summary) -> Result<()> {
        Ok(())
    }
}

impl EdgeTable {
    /// A record of each edge or arc, with what `value` keeps of its weight. It uses the lists up. Collective.
    fn list<V: RowValue>(
        &self,
        context: &mut Context,
        lists: &Arc<Shard>,
        value: fn(f64) -> V,
    ) -> Result<Box<dyn Listing>> {
        context.phase("list", "edges", lists.entries());
        let (payload, is_directed) = (self.needs().payload, self.options.directed);
        let mut records = Records::new(context, if is_directed { CornerOrder::AsGiven } else { CornerOrder::ById });
        let pieces = ListCursor::shared(context, lists, Shard::entry_bytes(payload.width()))?.queue;
        while let Some(number) = pieces.take() {
            context.alarm().check()?;
            context.control().advance(lists.entries_in(number..number + 1));
            for list in lists.take(number)?.iter() {
                for (entry, neighbour) in list.neighbours.iter().enumerate() {
                    let edge = payload.read(&list.payloads[entry * payload.width()..]);
                    let [out, into] = if is_directed { edge.out_and_in() } else { [Some(edge.weight), None] };
                    out.map_or(Ok(()), |weight| records.push([list.vertex, *neighbour], value(weight)))?;
                    into.map_or(Ok(()), |weight| records.push([*neighbour, list.vertex], value(weight)))?;
                }
            }
        }
        Ok(Box::new(records))
    }
}
