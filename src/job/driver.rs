//! Runs any analysis of a whole graph: it loads the graph, keeps checkpoints, and publishes the table and the summary.

use std::sync::Arc;

use serde::Serialize;

use super::figures::summary_of;
use super::origin::Origin;
use super::session::Session;
use super::vertices::Rows;
use super::{Job, Outcome};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::Message;
use crate::checkpoint::Checkpoint;
use crate::engine::Context;
use crate::graph::{Graph, Shard, Totals};
use crate::load::{Footprint, LoadedGraph, Needs, Plan};
use crate::measure::Weights;
use crate::output::{Schema, Summary};
use crate::schedule::Schedule;

/// One question about a graph. The driver calls these methods on every worker, in this order.
pub trait Analysis: Sized + Send + Sync + 'static {
    /// What counting leaves, such as sums for each vertex.
    type Counts;

    /// The same question for a job that writes no table, if that is cheaper to answer.
    fn without_table(&self) -> Option<Self> {
        None
    }

    fn needs(&self) -> Needs;

    /// What each of this many processes will hold.
    fn footprint(&self, processes: usize) -> Footprint;

    /// Refuses a graph whose merged weights it cannot take.
    fn check(&self, _weights: Weights) -> Result<(), Message> {
        Ok(())
    }

    /// The columns of its table.
    fn schema(&self, ids: IdKind) -> Schema;

    /// The fewest rows that the table can have, so that a full disk is found before the count.
    fn least_rows(&self, totals: Totals) -> u64 {
        totals.vertices
    }

    /// The lists are given up when it returns, which leaves their memory for the table. Collective.
    fn count(
        &self,
        context: &mut Context,
        graph: &Graph,
        lists: Arc<Shard>,
        schedule: Schedule,
    ) -> Result<Self::Counts>;

    /// Writes this worker's rows, and adds the figures of the whole graph to those of loading. Collective.
    fn tabulate(
        &self,
        context: &mut Context,
        graph: &Graph,
        counts: Self::Counts,
        rows: &mut Rows,
        summary: &mut Summary,
    ) -> Result<()>;
}

/// A job as its user asked for it. The processes of a cluster, and a run and its checkpoint, must agree on all of it.
pub struct Request<'a, Options> {
    pub job: &'a Job,
    pub command: &'static str,
    pub options: &'a Options,
    pub checkpoint: &'a Checkpoint,
}

impl<Options: Serialize> Request<'_, Options> {
    pub fn run(self, analysis: impl Analysis) -> Result<Outcome> {
        self.job.require_input()?;
        let session = Session::new(self.job, self.command, self.options)?.with_checkpoint(self.checkpoint)?;
        session.run(move |context, session| analyse(context, session, &analysis))
    }
}

fn analyse(context: &mut Context, session: &Session, analysis: &impl Analysis) -> Result<Outcome> {
    // The output is opened first, so that a bad path is found before any work.
    let (destination, filter) = session.open_output(context)?;
    let cheaper = analysis.without_table().filter(|_| !destination.is_wanted());
    let analysis = cheaper.as_ref().unwrap_or(analysis);
    let (needs, footprint) = (analysis.needs(), analysis.footprint(context.layout.processes));
    let plan = Plan { needs, footprint, threshold: session.job.input.threshold };
    let origin = Origin::open(context, session, plan)?;

    let mut checkpoints = session.checkpoints(context)?;
    let (loaded, findings) = checkpoints.graph_or_else(context, plan, |context| origin.load(context, plan))?;
    let LoadedGraph { graph, lists, .. } = loaded;
    analysis.check(graph.weights).map_err(|problem| Error::in_file(session.listing.title(), problem))?;

    let schema = analysis.schema(findings.ids.unwrap_or_default());
    destination.check_room(&schema, if filter.keeps_all() { analysis.least_rows(graph.totals) } else { 0 })?;
    let mut rows = Rows::new(context, destination, schema, filter)?;
    let counts = analysis.count(context, &graph, lists, checkpoints.schedule())?;
    let mut summary = summary_of(graph.totals);
    analysis.tabulate(context, &graph, counts, &mut rows, &mut summary)?;

    let mut outcome = session.close(context, findings, rows, summary)?;
    outcome.summary.warn(session.job.spelling, checkpoints.clear(context)?);
    Ok(outcome)
}
