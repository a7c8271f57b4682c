//! The figures of each group of an input at each level, and those of their disjoint union.

use std::ops::Range;

use super::analysis::{Analysis, OfSides, Tally};
use super::figures::figures_of;
use super::null::Baseline;
use super::sections::{HeldRows, Sections};
use super::{Job, require};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;
use crate::graph::Graph;
use crate::input::Side;
use crate::output::report::Curves;
use crate::output::{Cell, Destination, Encoding, OutputFormat, Schema, Summary, Writer};
use crate::runtime::engine::Context;
use crate::runtime::storage::is_folder;

/// Fails on options that need groups or levels where there are none, or that cannot serve them.
pub fn check_options(job @ Job { input, output, .. }: &Job, has_draws: bool) -> Result<()> {
    use option::{BY, GROUPS, REPORT};
    if !input.is_grouped() && !input.is_sweep() {
        return require(output.groups.is_none(), message!("{} needs {}, or a sweep", GROUPS, BY));
    }
    require(!job.reports_vertices() || has_draws, message!("{} draws one graph; leave it out, or {}", REPORT, BY))?;
    let remedy = if input.is_grouped() {
        message!("groups; choose another, or leave out {}", BY)
    } else {
        "levels; choose another".into()
    };
    require(
        output.output_format != Some(OutputFormat::Graphalytics),
        message!("the graphalytics format has no column for {}", remedy),
    )?;
    let Some(path) = &output.groups else { return Ok(()) };
    require(!is_folder(path), message!("{} writes one file; name a .tsv, .csv or .parquet file", option::GROUPS))?;
    Encoding::of(path, None, false).map(drop)
}

/// The tallies of one worker's vertices, with one for each group that it has any of.
pub struct Tallies<T> {
    /// Each with the number of its group. A graph without groups is the only one.
    tallies: Vec<(usize, T)>,
    /// Where the vertices of each end in the directory.
    ends: Vec<usize>,
    current: usize,
}

impl<T: Tally> Tallies<T> {
    pub fn new(graph: &Graph) -> Self {
        let runs: Vec<_> = graph
            .grouping
            .as_ref()
            .map_or(vec![(0, 0..graph.directory.len())], |grouping| grouping.runs.iter().collect());
        let (tallies, ends) = runs.into_iter().map(|(group, vertices)| ((group, T::default()), vertices.end)).unzip();
        Tallies { tallies, ends, current: 0 }
    }

    /// The tally for a vertex. They are given in order.
    #[inline]
    pub fn of_next(&mut self, vertex: usize) -> &mut T {
        self.current += usize::from(vertex == self.ends[self.current]);
        &mut self.tallies[self.current].1
    }

    /// The whole tally of each of the `own` groups. Only a worker's first group can have started with an earlier one.
    /// Collective.
    fn of_groups(mut self, context: &mut Context, own: Range<usize>) -> Result<Vec<T>> {
        let started_earlier =
            self.tallies.first().is_some_and(|(group, _)| *group < own.start).then(|| self.tallies.remove(0));
        let from_later_workers =
            context.gather(started_earlier)?.into_iter().flatten().filter(|(group, _)| own.contains(group));
        let mut whole = vec![T::default(); own.len()];
        self.tallies.into_iter().for_each(|(group, tally)| whole[group - own.start] = tally);
        from_later_workers.for_each(|(group, tally)| whole[group - own.start].merge(&tally));
        Ok(whole)
    }
}

/// Collective.
fn sum_of_all<T: Tally>(context: &mut Context, own: impl Iterator<Item = T>) -> Result<T> {
    let plus = |mut sum: T, more: T| {
        sum.merge(&more);
        sum
    };
    context.reduce(own.fold(T::default(), plus), plus)
}

/// Works out the figures at each level in turn, and keeps a row of them for each group.
pub struct FigureTable {
    sections: Sections,
    /// The rows so far, if a table of them is wanted.
    rows: Option<HeldRows>,
    /// The columns of the figures, which are wide enough for every level so far.
    schema: Schema,
    /// What the report of a sweep is drawn from, if one is wanted. Only the leader's is complete.
    pub curves: Option<Curves>,
}

impl FigureTable {
    pub fn new(context: &Context, sections: &Sections, is_wanted: bool, curves: Option<Curves>) -> Self {
        let schema = sections.lead(Schema::of_ids(IdKind::Number, &[]));
        FigureTable {
            sections: sections.clone(),
            rows: is_wanted.then(|| HeldRows::new(context, sections)),
            schema,
            curves,
        }
    }

    /// Adds the graph at the level with this number, and returns the figures of the whole. Collective.
    pub fn add<A: Analysis>(
        &mut self,
        context: &mut Context,
        analysis: &A,
        graph: &Graph,
        level: usize,
        tallies: Tallies<OfSides<A::Tally>>,
        baseline: Option<&Baseline>,
    ) -> Result<Summary> {
        let (totals, own) = (graph.totals_of_graphs(), graph.own_groups(context)?);
        let (tallies, whole) = if graph.grouping.is_some() {
            let tallies = tallies.of_groups(context, own.clone())?;
            // Only uniform wedges have a share that differs, and none is ever closed if there is a second side.
            let share = |(group, [first, second]): (usize, &OfSides<A::Tally>)| {
                [analysis.share_of_union(totals[group], first.clone()), second.clone()]
            };
            let shares = own.clone().zip(&tallies).map(share);
            let whole = sum_of_all(context, shares)?;
            (tallies, whole)
        } else {
            let whole = sum_of_all(context, tallies.tallies.into_iter().map(|(_, tally)| tally))?;
            (vec![whole.clone()], whole)
        };
        let figures_of = |group: Option<usize>, tally| {
            let mut summary = figures_of(analysis, group.map_or(graph.totals, |group| totals[group]), tally)?;
            baseline.inspect(|baseline| baseline.add_figures(group, &mut summary));
            Result::Ok(summary)
        };
        let summary = figures_of(None, &whole)?;
        // No count of a group exceeds that of the union, or the number of ways to choose the corners.
        let most_vertices = totals.iter().map(|totals| u128::from(totals.vertices)).max().unwrap_or(0);
        let most = most_vertices.pow(A::CORNERS) / 6;
        self.widen(summary.columns(|of_union| of_union.min(most) < 1 << 63));

        let (mut cells, mut for_report) = (Vec::new(), Vec::new());
        for (group, tally) in own.zip(&tallies) {
            let is_shown = self.curves.as_ref().is_some_and(|curves| curves.shows(group));
            if is_shown || self.rows.is_some() {
                cells.clear();
                figures_of(Some(group), tally)?.add_cells(&mut cells);
            }
            if let Some(rows) = &mut self.rows {
                rows.push(self.sections.number(0, group, level, Side::First), std::iter::empty(), &cells)?;
            }
            if is_shown {
                for_report.extend_from_slice(&cells);
            }
        }
        if let Some(curves) = &mut self.curves {
            curves.add(&self.schema, &context.gather_at_leader(for_report)?.concat());
        }
        Ok(summary)
    }

    fn widen(&mut self, mut columns: Vec<(String, Cell)>) {
        const WIDEST: Cell = Cell::WideCount { fits_63_bits: false };
        let were_widest = self.schema.cells.iter().map(|(_, cell)| *cell == WIDEST);
        columns
            .iter_mut()
            .zip(were_widest)
            .filter(|(_, was_widest)| *was_widest)
            .for_each(|((_, cell), _)| *cell = WIDEST);
        self.schema.cells = columns;
    }

    /// The table, which has yet to be published. Collective.
    pub fn into_writer(self, context: &mut Context, destination: Destination) -> Result<Writer> {
        let mut writer = Writer::new(context, destination, self.schema)?;
        self.rows.map_or(Ok(()), |rows| rows.write(context, &mut writer))?;
        Ok(writer)
    }
}
