//! Runs any analysis of a whole graph. It loads the graph once, has the analysis count each of its variants and their
//! draws under checkpoints, and publishes the tables and the summary.

use std::sync::Arc;

use serde::Serialize;

use super::analysis::{Analysis, Counts, OfSides};
use super::checkpoint::{Checkpoint, Checkpoints, Step};
use super::groups::{self, Tallies};
use super::null::{Baseline, Changing, Draws, Model, Null};
use super::origin::{Origin, projected};
use super::outputs::{Files, Outputs};
use super::sections::Sections;
use super::session::Session;
use super::vertices::Rows;
use super::{Job, Outcome};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::derive::{self, Variant, Variants};
use crate::graph::{Graph, Plan};
use crate::load::LoadedGraph;
use crate::output::{OutputFormat, Summary, report};
use crate::runtime::engine::Context;

/// A job as its user asked for it. The processes of a cluster, and a run and its checkpoint, must agree on all of it.
pub struct Request<'a, Options> {
    pub job: &'a Job,
    pub command: &'static str,
    pub options: &'a Options,
    pub checkpoint: &'a Checkpoint,
    pub null: &'a Null,
}

impl<Options: Serialize> Request<'_, Options> {
    pub fn run(self, analysis: impl Analysis) -> Result<Outcome> {
        self.job.require_input()?;
        let draws = self.null.resolve(analysis.needs(), self.job.input.projection())?;
        let holds_one_value = self.job.output.output_format == Some(OutputFormat::Graphalytics);
        self.null
            .refuse_unless(!holds_one_value, "columns of its own, which the graphalytics format has no room for")?;
        groups::check_options(self.job, draws.is_some())?;
        let session = Session::new(self.job, self.command, self.options)?.with_checkpoint(self.checkpoint)?;
        session.run(move |context, session| analyse(context, session, &analysis, draws))
    }
}

fn analyse<A: Analysis>(
    context: &mut Context,
    session: &Session,
    analysis: &A,
    draws: Option<Draws>,
) -> Result<Outcome> {
    let (input, levels) = (&session.job.input, session.job.input.levels());
    let files = Files::open(context, session, A::HAS_COEFFICIENTS)?;
    let written_draws = draws.filter(|_| A::WRITES_DRAWS).map(|draws| draws.count);
    let cheaper = analysis.without_table().filter(|_| !files.wants_rows() || written_draws.is_some());
    let analysis = cheaper.as_ref().unwrap_or(analysis);

    let (needs, footprint) = (analysis.needs(), analysis.footprint(context.layout.processes));
    let plan = Plan { needs, footprint, threshold: input.threshold };
    // The draws are made of each variant, or else of the two-mode graph before it is projected.
    let of_variants = draws.filter(|_| input.project.is_none()).map_or(plan, |draws| draws.plan_of_originals(plan));
    let of_levels = Variants::plan_of_loading(of_variants, &levels);
    let of_loading = Origin::plan_with_sides(context, session, of_levels)?;
    let origin = Origin::open(context, session, of_loading)?;
    let is_two_mode = origin.is_two_mode() && input.project.is_none();
    let warnings = Vec::from_iter(analysis.check_modes(is_two_mode)?);
    draws.map_or(Ok(()), |draws| draws.check_modes(is_two_mode))?;
    let mut checkpoints = session.checkpoints(context)?;
    let (loaded, findings) =
        checkpoints.graph_or_else(context, of_loading, |context| origin.load(context, of_loading))?;
    let copy = |draws: Draws| draws.originals(context, &loaded.graph, &loaded.lists);
    let before_projection = draws.filter(|_| input.project.is_some()).map(copy).transpose()?;
    let LoadedGraph { graph, lists, _tables, .. } = projected(context, session, loaded, of_levels)?;

    let values: Vec<f64> = levels.iter().map(|level| level.value()).collect();
    let sections = Sections::new(graph.grouping.as_ref().map(|grouping| Arc::clone(&grouping.groups)), values.clone());
    let mut schema = analysis.schema(findings.ids.unwrap_or_default());
    let mut model = None;
    if let Some(draws) = draws {
        // A job that resumes may write other tables, so a checkpoint has what any of them needs.
        let of_vertices = Some(&schema).filter(|_| (files.wants_rows() || checkpoints.are_kept()) && !A::WRITES_DRAWS);
        let has_groups = input.is_grouped() && (files.wants_figures() || checkpoints.are_kept());
        let changing = Changing::new(analysis, draws, of_vertices, has_groups, is_two_mode)?;
        schema = changing.widen(schema);
        model
            .insert(Model { analysis, plan, draws, changing, seed: session.job.seed, before_projection })
            .check_memory(context, &graph, &levels)?;
    }
    let outputs = files.begin(context, &sections, &levels, schema, written_draws, is_two_mode)?;

    let may_be_undirected =
        findings.symmetric || findings.has_matrix || input.project.is_some() || session.listing.saved.is_some();
    let mut variants = Variants::new(context, of_variants, &levels, graph, lists, may_be_undirected)?;
    let mut counter = Counter { session, analysis, model, checkpoints, outputs, warnings };
    let (mut summaries, mut tied) = (Vec::new(), Vec::new());
    while let Some(variant) = variants.next(context)? {
        let step = Step {
            variant: summaries.len(),
            level: levels.get(summaries.len()).copied(),
            is_of_sweep: input.is_sweep(),
        };
        tied.extend(step.level.filter(|_| variant.has_tie).map(|level| level.value().to_string()));
        summaries.push(counter.count(context, variant, step)?);
        context.pass_point("level");
    }

    let Counter { checkpoints, outputs, warnings, .. } = counter;
    let summary =
        if input.is_sweep() { Summary::of_levels(values.into_iter().zip(summaries)) } else { summaries.remove(0) };
    let mut outcome = outputs.publish(context, session, findings, summary)?;
    let of_ties = (!tied.is_empty()).then(|| warning_of_ties(&tied));
    outcome.summary.warn(session.job.spelling, of_ties.into_iter().chain(warnings).chain(checkpoints.clear(context)?));
    Ok(outcome)
}

/// One worker's part in counting the variants of a graph.
struct Counter<'a, A> {
    session: &'a Session,
    analysis: &'a A,
    model: Option<Model<'a, A>>,
    checkpoints: Checkpoints,
    outputs: Outputs,
    warnings: Vec<Message>,
}

impl<A: Analysis> Counter<'_, A> {
    /// Makes any draws of a variant, counts it and writes its rows. Returns its figures. Collective.
    fn count(&mut self, context: &mut Context, variant: Variant, step: Step) -> Result<Summary> {
        let (Variant { mut graph, mut lists, .. }, analysis, outputs) = (variant, self.analysis, &mut self.outputs);
        let mut to_draw = None;
        if let Some(model) = &self.model {
            to_draw = model.before_projection.clone().map(|originals| (model, originals));
            if to_draw.is_none() {
                to_draw = Some((model, model.draws.originals(context, &graph, &lists)?));
                (graph, lists) = derive::recast(context, graph, &lists, model.draws.payload(), model.plan)?;
            }
        }
        analysis.check(graph.weights).map_err(|problem| Error::in_file(self.session.listing.title(), problem))?;
        outputs.rows.check_room(analysis.least_rows(graph.totals))?;

        let mut baseline = None;
        if let Some((model, originals)) = to_draw {
            let (drawn, warnings) =
                model.draw(context, &graph, originals, step, &mut self.checkpoints, &mut outputs.rows)?;
            baseline = Some(drawn).filter(|_| !A::WRITES_DRAWS);
            self.warnings.extend(warnings);
        }
        let counts = analysis.count(context, &graph, lists, self.checkpoints.schedule(step))?;
        let tallies = tabulate(context, analysis, &graph, step.variant, counts, baseline.as_ref(), &mut outputs.rows)?;
        let summary = outputs.figures.add(context, analysis, &graph, step.variant, tallies, baseline.as_ref())?;
        let has_report = context.layout.is_leader() && self.session.job.output.report.is_some();
        if let Some(baseline) = baseline.filter(|_| has_report && !step.is_of_sweep) {
            outputs.beside_draws = report::beside_draws(&summary, &baseline.draws())?;
        }
        Ok(summary)
    }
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
    baseline: Option<&Baseline>,
    rows: &mut Rows,
) -> Result<Tallies<OfSides<A::Tally>>> {
    let (directory, control) = (&graph.directory, context.control());
    let (mut tallies, mut cells) = (Tallies::<OfSides<_>>::new(graph), Vec::new());
    if let Some(sums) = sums {
        let sides = graph.sides(context)?;
        context.phase("write", "vertices", graph.totals.vertices / context.layout.processes as u64);
        directory.for_each_part(context, &sums, |part, of_part| {
            control.advance(part.len() as u64);
            cells.clear();
            for (vertex, sums) in part.clone().zip(of_part.chunks_exact(sums.width)) {
                let degree = directory.degrees[vertex];
                cells.push(f64::from(degree));
                let tally = &mut tallies.of_next(vertex)[sides.get(vertex).map_or(0, |side| *side as usize)];
                analysis.add_vertex(degree.into(), sums, tally, &mut cells);
                baseline.inspect(|baseline| baseline.add_cells(vertex, &mut cells));
            }
            if listing.is_none() { rows.write_vertices(graph, &sides, level, part, &cells) } else { Ok(()) }
        })?;
    }
    if let Some(listing) = listing {
        context.phase("write", "", 0);
        listing.for_each_row(context, graph, &mut |groups, ids, cells| rows.write(level, groups, ids, cells))?;
    }
    Ok(tallies)
}
