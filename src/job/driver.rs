//! Runs any analysis of a whole graph: it loads the graph, keeps checkpoints, and publishes the table and the summary.

use serde::Serialize;

use super::analysis::{Analysis, Counts};
use super::figures::figures_of;
use super::groups::{self, Tallies};
use super::origin::Origin;
use super::session::Session;
use super::vertices::Rows;
use super::{Job, Outcome};
use crate::base::error::{Error, Result};
use crate::count::listing;
use crate::graph::{Graph, Plan};
use crate::job::checkpoint::Checkpoint;
use crate::load::LoadedGraph;
use crate::output::{Batch, Destination, Schema};
use crate::runtime::engine::Context;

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
        groups::check_options(self.job)?;
        let session = Session::new(self.job, self.command, self.options)?.with_checkpoint(self.checkpoint)?;
        session.run(move |context, session| analyse(context, session, &analysis))
    }
}

fn analyse(context: &mut Context, session: &Session, analysis: &impl Analysis) -> Result<Outcome> {
    // The output is opened first, so that a bad path is found before any work.
    let (destination, filter) = session.open_output(context)?;
    let for_groups = session
        .job
        .input
        .is_grouped()
        .then(|| Destination::open(context, &session.job.output.of_groups(), &session.writing))
        .transpose()?;
    let cheaper = analysis.without_table().filter(|_| !destination.is_wanted());
    let analysis = cheaper.as_ref().unwrap_or(analysis);
    let (needs, footprint) = (analysis.needs(), analysis.footprint(context.layout.processes));
    let plan = Plan { needs, footprint, threshold: session.job.input.threshold };
    let origin = Origin::open(context, session, plan)?;

    let mut checkpoints = session.checkpoints(context)?;
    let (loaded, findings) = checkpoints.graph_or_else(context, plan, |context| origin.load(context, plan))?;
    let LoadedGraph { graph, lists, .. } = loaded;
    analysis.check(graph.weights).map_err(|problem| Error::in_file(session.listing.title(), problem))?;

    let groups = graph.grouping.as_ref().map(|grouping| grouping.groups.names.kind());
    let schema = Schema { groups, ..analysis.schema(findings.ids.unwrap_or_default()) };
    destination.check_room(&schema, if filter.keeps_all() { analysis.least_rows(graph.totals) } else { 0 })?;
    let mut rows = Rows::new(context, destination, schema, filter)?;
    let counts = analysis.count(context, &graph, lists, checkpoints.schedule())?;
    let tallies = tabulate(context, analysis, &graph, counts, &mut rows)?;
    let (summary, groups) = match graph.grouping.as_ref().zip(for_groups) {
        Some((grouping, destination)) => groups::summarise(context, analysis, &graph, grouping, tallies, destination)
            .map(|(summary, writer)| (summary, Some(writer)))?,
        None => (figures_of(analysis, graph.totals, &tallies.of_all_workers(context)?)?, None),
    };

    let mut outcome = session.close(context, findings, rows, groups, summary)?;
    outcome.summary.warn(session.job.spelling, checkpoints.clear(context)?);
    Ok(outcome)
}

/// Writes this worker's rows, and returns the tallies of its vertices. Collective.
fn tabulate<A: Analysis>(
    context: &mut Context,
    analysis: &A,
    graph: &Graph,
    counts: Counts,
    rows: &mut Rows,
) -> Result<Tallies<A::Tally>> {
    let (Counts { sums, records }, directory, control) = (counts, &graph.directory, context.control());
    context.phase("write", "vertices", graph.totals.vertices / context.layout.processes as u64);
    let (mut tallies, mut cells) = (Tallies::new(graph), Vec::new());
    directory.for_each_part_to_write(context, &sums, graph.grouping.as_ref(), |part, of_part| {
        control.advance(part.len() as u64);
        cells.clear();
        for (vertex, sums) in part.clone().zip(of_part.chunks_exact(sums.width)) {
            let degree = directory.degrees[vertex];
            cells.push(f64::from(degree));
            analysis.add_vertex(degree.into(), sums, tallies.of_next(vertex), &mut cells);
        }
        if records.is_none() { rows.write_vertices(graph, part, &cells) } else { Ok(()) }
    })?;
    if let Some(records) = records {
        context.phase("write", "", 0);
        listing::for_each_row(context, graph, records, |groups, ids, cells| {
            rows.writer.push(Batch { groups, ids, cells })
        })?;
    }
    Ok(tallies)
}
