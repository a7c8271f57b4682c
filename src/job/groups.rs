//! The figures of each group of an input, and those of their disjoint union.

use std::ops::Range;

use super::analysis::{Analysis, Tally};
use super::figures::figures_of;
use super::{Job, require};
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::base::message::message;
use crate::base::option;
use crate::graph::{Graph, Grouping};
use crate::output::{Batch, Destination, Encoding, GROUP, OutputFormat, Schema, Summary, Writer};
use crate::runtime::engine::Context;
use crate::runtime::storage::is_folder;

const GROUPS_A_BATCH: usize = 1 << 10;

/// Fails on options that need groups where there are none, or that cannot serve them.
pub fn check_options(Job { input, output, .. }: &Job) -> Result<()> {
    if !input.is_grouped() {
        return require(output.groups.is_none(), message!("{} needs {}", option::GROUPS, option::BY));
    }
    require(output.report.is_none(), message!("{} draws one graph; leave it out, or {}", option::REPORT, option::BY))?;
    require(
        output.output_format != Some(OutputFormat::Graphalytics),
        message!("the graphalytics format has no column for groups; choose another, or leave out {}", option::BY),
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

    /// The sum of all. Collective.
    pub fn of_all_workers(self, context: &mut Context) -> Result<T> {
        sum_of_all(context, self.tallies.into_iter().map(|(_, tally)| tally))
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

/// The groups whose figures this worker gives: those that start in its run of the directory. Collective.
fn own_groups(context: &mut Context, graph: &Graph, grouping: &Grouping) -> Result<Range<usize>> {
    let (first, _) = context.scan(graph.directory.len() as u64, |a, b| a + b)?;
    let is_last = context.layout.worker() + 1 == context.layout.workers();
    // A group with no vertices may start after the last vertex.
    let end = if is_last { u64::MAX } else { first + graph.directory.len() as u64 };
    let starting_before = |place: u64| grouping.groups.starts().take_while(|start| *start < place).count();
    Ok(starting_before(first)..starting_before(end))
}

/// The summary of the union, and the table of the groups, which has yet to be published. Collective.
pub fn summarise<A: Analysis>(
    context: &mut Context,
    analysis: &A,
    graph: &Graph,
    grouping: &Grouping,
    tallies: Tallies<A::Tally>,
    destination: Destination,
) -> Result<(Summary, Writer)> {
    let (groups, own) = (&grouping.groups, own_groups(context, graph, grouping)?);
    let tallies = tallies.of_groups(context, own.clone())?;
    let shares =
        own.clone().zip(&tallies).map(|(group, tally)| analysis.share_of_union(groups.totals[group], tally.clone()));
    let summary = figures_of(analysis, graph.totals, &sum_of_all(context, shares)?)?;

    // No count of a group exceeds that of the union, or its triples of vertices.
    let most_vertices = groups.totals.iter().map(|totals| u128::from(totals.vertices)).max().unwrap_or(0);
    let cells = summary.columns(|of_union| of_union.min(most_vertices.pow(3) / 6) < 1 << 63);
    let schema = Schema { cells, ..Schema::of_ids(groups.names.kind(), &[GROUP]) };
    let (is_wanted, mut writer) = (destination.is_wanted(), Writer::new(context, destination, schema)?);
    for (first, tallies) in own.step_by(GROUPS_A_BATCH).zip(tallies.chunks(GROUPS_A_BATCH)).filter(|_| is_wanted) {
        let (mut names, mut cells) = (Ids::new(groups.names.kind()), Vec::new());
        for (group, tally) in (first..).zip(tallies) {
            names.push(groups.names.get(group));
            figures_of(analysis, groups.totals[group], tally)?.add_cells(&mut cells);
        }
        writer.push(Batch::new(&names, &cells))?;
    }
    Ok((summary, writer))
}
