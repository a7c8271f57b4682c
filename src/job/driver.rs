//! Runs any analysis of a whole graph. It loads the graph once, has the analysis count each of its variants under
//! checkpoints, and publishes the tables and the summary.

use std::sync::Arc;

use serde::Serialize;

use super::analysis::{Analysis, Counts};
use super::groups::{self, FigureTable, Tallies};
use super::origin::Origin;
use super::sections::Sections;
use super::session::Session;
use super::vertices::Rows;
use super::{Job, Outcome};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::derive::{Variant, Variants};
use crate::graph::{Graph, Plan};
use crate::job::checkpoint::Checkpoint;
use crate::load::LoadedGraph;
use crate::output::report::Curves;
use crate::output::{Destination, Summary};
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
    let (Job { input, output, spelling, .. }, title) = (&session.job, session.listing.title());
    let levels = input.levels();
    let values: Vec<f64> = levels.iter().map(|level| level.value()).collect();

    // The outputs are opened first, so that a bad path is found before any work.
    let (mut destination, filter) = session.open_output(context)?;
    let report_of_sweep = if input.is_sweep() { destination.take_report() } else { None };
    let has_sections = input.is_grouped() || input.is_sweep();
    let for_figures =
        has_sections.then(|| Destination::open(context, &output.of_groups(), &session.writing)).transpose()?;
    let cheaper = analysis.without_table().filter(|_| !destination.is_wanted());
    let analysis = cheaper.as_ref().unwrap_or(analysis);

    let (needs, footprint) = (analysis.needs(), analysis.footprint(context.layout.processes));
    let plan = Plan { needs, footprint, threshold: input.threshold };
    let loading = Variants::plan_of_loading(plan, &levels);
    let origin = Origin::open(context, session, loading)?;
    let mut checkpoints = session.checkpoints(context)?;
    let (loaded, findings) = checkpoints.graph_or_else(context, loading, |context| origin.load(context, loading))?;
    let LoadedGraph { graph, lists, .. } = loaded;

    let sections = Sections::new(graph.grouping.as_ref().map(|grouping| Arc::clone(&grouping.groups)), values.clone());
    let schema = sections.lead(analysis.schema(findings.ids.unwrap_or_default()));
    let curves = report_of_sweep.as_ref().map(|_| Curves::new(levels[0].option().0, values.clone(), sections.groups()));
    let mut figures =
        FigureTable::new(context, &sections, for_figures.as_ref().is_some_and(Destination::is_wanted), curves);
    let mut rows = Rows::of_sections(context, destination, schema, filter, &sections)?;

    let may_be_undirected = findings.symmetric || session.listing.saved.is_some();
    let mut variants = Variants::new(plan, &levels, graph, lists, may_be_undirected);
    let (mut summaries, mut tied) = (Vec::new(), Vec::new());
    while let Some(Variant { graph, lists, has_tie }) = variants.next(context)? {
        let number = summaries.len();
        tied.extend(levels.get(number).filter(|_| has_tie).map(|level| level.value().to_string()));
        analysis.check(graph.weights).map_err(|problem| Error::in_file(&title, problem))?;
        rows.check_room(analysis.least_rows(graph.totals))?;

        let schedule = checkpoints.schedule(number, levels.get(number).filter(|_| input.is_sweep()).copied());
        let counts = analysis.count(context, &graph, lists, schedule)?;
        let tallies = tabulate(context, analysis, &graph, number, counts, &mut rows)?;
        summaries.push(figures.add(context, analysis, &graph, number, tallies)?);
        context.pass_point("level");
    }

    rows.flush(context)?;
    if let Some((mut report, curves)) = report_of_sweep.flatten().zip(figures.curves.take()) {
        report.put(curves.page(&title)?.as_bytes())?;
        rows.writer.attach_report(report);
    }
    let figures = for_figures.map(|destination| figures.into_writer(context, destination)).transpose()?;
    let summary =
        if input.is_sweep() { Summary::of_levels(values.into_iter().zip(summaries)) } else { summaries.remove(0) };
    let mut outcome = session.close(context, findings, rows, figures, summary)?;
    outcome.summary.warn(*spelling, (!tied.is_empty()).then(|| warning_of_ties(&tied)));
    outcome.summary.warn(*spelling, checkpoints.clear(context)?);
    Ok(outcome)
}

fn warning_of_ties(densities: &[String]) -> Message {
    message!(
        "at {} the cut falls among edges of equal weight, and such a tie goes to those whose ids sort first; \
         {} would treat them all alike",
        option::DENSITY.is(densities.join(",")),
        option::THRESHOLD
    )
}

/// Writes this worker's rows at the level with this number, and returns the tallies of its vertices. Collective.
fn tabulate<A: Analysis>(
    context: &mut Context,
    analysis: &A,
    graph: &Graph,
    level: usize,
    Counts { sums, listing }: Counts<A::Sum>,
    rows: &mut Rows,
) -> Result<Tallies<A::Tally>> {
    let (directory, control) = (&graph.directory, context.control());
    let (mut tallies, mut cells) = (Tallies::new(graph), Vec::new());
    if let Some(sums) = sums {
        context.phase("write", "vertices", graph.totals.vertices / context.layout.processes as u64);
        directory.for_each_part(context, &sums, |part, of_part| {
            control.advance(part.len() as u64);
            cells.clear();
            for (vertex, sums) in part.clone().zip(of_part.chunks_exact(sums.width)) {
                let degree = directory.degrees[vertex];
                cells.push(f64::from(degree));
                analysis.add_vertex(degree.into(), sums, tallies.of_next(vertex), &mut cells);
            }
            if listing.is_none() { rows.write_vertices(graph, level, part, &cells) } else { Ok(()) }
        })?;
    }
    if let Some(listing) = listing {
        context.phase("write", "", 0);
        listing.for_each_row(context, graph, &mut |groups, ids, cells| rows.write(level, groups, ids, cells))?;
    }
    Ok(tallies)
}
