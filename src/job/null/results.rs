//! What the draws of one level have given: on a thread during a round, at the leader so far, and on every worker in the end.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::mixing::Mixing;
use super::rounds::Tasks;
use super::statistics::{self, Moments};
use crate::base::error::Result;
use crate::derive::null::NullModel;
use crate::graph::{Graph, Totals};
use crate::job::analysis::{Analysis, OfSides, Tally};
use crate::job::figures::figures_of;
use crate::job::null::options::Draws;
use crate::output::{Cell, Figure, NULL, Schema, Summary};
use crate::runtime::engine::Context;

/// Which figures and columns the draws of a job can change, and what is kept of those.
pub struct Changing {
    pub draws: u64,
    /// The keys of the figures.
    keys: Vec<String>,
    /// Each column of a vertex's row, and whether it can change. There are none if no table is wanted.
    cells: Vec<(Cell, bool)>,
    /// Whether each group's own figures are wanted, besides those of the union.
    pub has_groups: bool,
}

impl Changing {
    /// `schema` is that of the table of vertices, if one is wanted.
    pub fn new<A: Analysis>(
        analysis: &A,
        draws: Draws,
        schema: Option<&Schema>,
        has_groups: bool,
        is_two_mode: bool,
    ) -> Result<Self> {
        let parts_arcs = draws.recipe.is_directed && draws.recipe.model == NullModel::Degrees && !is_two_mode;
        let can_change = |name: &str| match name {
            "vertices" | "side_vertices_1" | "side_vertices_2" | "self_loops_dropped" | "duplicates_merged" => false,
            // Two opposite arcs are one edge.
            "degree" | "edges" | "wedges" => parts_arcs || draws.projection.is_some(),
            _ => draws.recipe.model != NullModel::Weights || analysis.is_weighted(name),
        };
        let empty = Totals { first_side: is_two_mode.then_some(0), ..Totals::default() };
        let keys = figures_of(analysis, empty, &Default::default())?.values().into_iter().map(|(key, _)| key);
        let cells =
            schema.iter().flat_map(|schema| &schema.cells).map(|(name, cell)| (*cell, can_change(name))).collect();
        Ok(Changing { draws: draws.count, keys: keys.filter(|key| can_change(key)).collect(), cells, has_groups })
    }

    pub fn columns(&self) -> usize {
        self.cells.iter().filter(|(_, can_change)| *can_change).count()
    }

    /// The values of those figures.
    pub fn figures(&self, summary: &Summary) -> Vec<f64> {
        summary.values().into_iter().filter(|(key, _)| self.keys.contains(key)).map(|(_, value)| value).collect()
    }

    /// The values of those columns in a row.
    pub fn cells<'a>(&'a self, mut row: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        self.cells.iter().filter_map(move |(cell, can_change)| {
            row.split_off(..cell.width()).filter(|_| *can_change).map(|cells| cell.value(cells))
        })
    }

    /// The table with `NAME_null` and `NAME_z` after each such column.
    pub fn widen(&self, mut schema: Schema) -> Schema {
        for (index, (name, cell)) in std::mem::take(&mut schema.cells).into_iter().enumerate() {
            schema = schema.with(&name, cell);
            if matches!(self.cells.get(index), Some((_, true))) {
                schema = schema.with(&format!("{name}_null"), Cell::Real).with(&format!("{name}_z"), Cell::Real);
            }
        }
        schema
    }

    /// What the leader holds of the draws of this graph.
    pub fn bytes(&self, graph: &Graph) -> u64 {
        self.bytes_of_draws(graph) + graph.totals.vertices * (self.columns() * size_of::<Moments>()) as u64
    }

    /// The part of that which grows with their number.
    pub fn bytes_of_draws(&self, graph: &Graph) -> u64 {
        const BYTES_OF_UNION: u64 = 512;
        let of_groups =
            if self.has_groups { graph.totals_of_graphs().len() * self.keys.len() * size_of::<f64>() } else { 0 };
        self.draws * (BYTES_OF_UNION + of_groups as u64)
    }
}

/// One draw of one graph.
#[derive(Serialize, Deserialize)]
pub struct Counted<T> {
    pub task: u64,
    pub totals: Totals,
    pub tally: T,
    /// Empty unless those of each group are wanted.
    pub figures: Vec<f64>,
}

/// The cells of one graph's vertices over some of its draws.
#[derive(Serialize, Deserialize)]
pub struct OfVertices {
    pub graph: usize,
    pub first_ordinal: usize,
    pub draws: u64,
    pub moments: Vec<Moments>,
}

/// What one thread has found in a round.
#[derive(Default, Serialize, Deserialize)]
pub struct Yield<T> {
    pub counted: Vec<Counted<T>>,
    pub of_vertices: Vec<OfVertices>,
    pub mixing: Mixing,
}

/// All that has been found so far. Only the leader has it, and a checkpoint is a copy of it.
#[derive(Default, Serialize, Deserialize)]
pub struct Collected<T> {
    pub left: Tasks,
    pub mixing: Mixing,
    /// For each number of a draw, the union of those of all groups.
    unions: Vec<(Totals, T)>,
    /// The figures of each task in turn.
    of_groups: Vec<f64>,
    /// The cells of each vertex in turn, over this many draws of its graph.
    of_vertices: Vec<Moments>,
    draws_merged: Vec<u64>,
}

impl<T: Tally> Collected<T> {
    pub fn new(changing: &Changing, graph: &Graph) -> Self {
        let (graphs, draws) = (graph.totals_of_graphs().len(), changing.draws as usize);
        Collected {
            left: std::iter::once(0..(graphs * draws) as u64).filter(|all| !all.is_empty()).collect(),
            mixing: Mixing::default(),
            unions: vec![Default::default(); draws],
            of_groups: vec![0.0; if changing.has_groups { graphs * draws * changing.keys.len() } else { 0 }],
            of_vertices: vec![Moments::default(); graph.totals.vertices as usize * changing.columns()],
            draws_merged: vec![0; graphs],
        }
    }

    pub fn add(&mut self, changing: &Changing, found: Yield<T>) {
        self.mixing.merge(&found.mixing);
        for Counted { task, totals, tally, figures } in found.counted {
            let (all, all_tallies) = &mut self.unions[(task % changing.draws) as usize];
            all.vertices += totals.vertices;
            all.edges += totals.edges;
            all.wedges += totals.wedges;
            all.centres += totals.centres;
            all.first_side = totals.first_side.map(|more| more + all.first_side.unwrap_or(0));
            all_tallies.merge(&tally);
            self.of_groups[task as usize * figures.len()..][..figures.len()].copy_from_slice(&figures);
        }
        for OfVertices { graph, first_ordinal, draws, moments } in found.of_vertices {
            let all = self.of_vertices[first_ordinal * changing.columns()..].iter_mut();
            all.zip(moments).for_each(|(all, more)| all.merge(self.draws_merged[graph], more, draws));
            self.draws_merged[graph] += draws;
        }
    }
}

impl<T: Tally> Collected<OfSides<T>> {
    /// Gives each worker what it needs for its vertices, and for the `groups` whose figures it works out. Collective.
    pub fn share<'a, A: Analysis<Tally = T>>(
        self,
        context: &mut Context,
        analysis: &A,
        changing: &'a Changing,
        graph: &Graph,
        groups: Range<usize>,
    ) -> Result<Baseline<'a>> {
        let mut unions = Vec::new();
        for (totals, tally) in &self.unions {
            unions.extend(changing.figures(&figures_of(analysis, *totals, tally)?));
        }
        let of_a_group = if changing.has_groups { changing.draws as usize * changing.keys.len() } else { 0 };
        Ok(Baseline {
            changing,
            unions: context.broadcast(unions)?,
            first_group: groups.start,
            of_groups: deal(context, self.of_groups, groups.len() * of_a_group)?,
            of_vertices: deal(context, self.of_vertices, graph.directory.len() * changing.columns())?,
        })
    }
}

/// Cuts the leader's items into a run for each worker in turn, of the `length` that it asks for. Collective.
fn deal<T: bytemuck::Pod + Send + Sync>(context: &mut Context, items: Vec<T>, length: usize) -> Result<Vec<T>> {
    let mut items = items.into_iter();
    let runs =
        context.gather_at_leader(length)?.into_iter().map(|length| items.by_ref().take(length).collect()).collect();
    drop(items);
    context.scatter(runs)
}

/// What one worker sets the real graph beside.
pub struct Baseline<'a> {
    changing: &'a Changing,
    /// The figures of each draw in turn.
    unions: Vec<f64>,
    /// The same for each of its groups, from the first on.
    first_group: usize,
    of_groups: Vec<f64>,
    /// For each vertex of its directory.
    of_vertices: Vec<Moments>,
}

impl Baseline<'_> {
    /// Widens the last row of `cells`, which is that of a vertex of the directory.
    pub fn add_cells(&self, vertex: usize, cells: &mut Vec<f64>) {
        let Changing { cells: columns, draws, .. } = self.changing;
        let mut moments = self.of_vertices[vertex * self.changing.columns()..].iter();
        let row = cells.split_off(cells.len() - columns.iter().map(|(cell, _)| cell.width()).sum::<usize>());
        let mut row = &row[..];
        for (cell, can_change) in columns {
            let own = row.split_off(..cell.width()).unwrap_or_default();
            cells.extend_from_slice(own);
            if let Some(moments) = can_change.then(|| moments.next()).flatten() {
                cells.extend([moments.mean, moments.z(*draws, cell.value(own))]);
            }
        }
    }

    /// Adds `null` to the summary of one of this worker's groups, or to that of the whole graph.
    pub fn add_figures(&self, group: Option<usize>, summary: &mut Summary) {
        let (width, draws) = (self.changing.keys.len(), self.changing.draws as usize);
        let values = match group.filter(|_| self.changing.has_groups) {
            Some(group) => &self.of_groups[(group - self.first_group) * draws * width..][..draws * width],
            None => &self.unions,
        };
        let entries = self.changing.figures(summary).into_iter().enumerate();
        let entries =
            entries.map(|(place, value)| statistics::compare(value, values.iter().skip(place).step_by(width).copied()));
        summary.add(NULL, Figure::group(self.changing.keys.iter().cloned().zip(entries)));
    }

    /// Each figure of the whole graph, with its value in each draw.
    pub fn draws(&self) -> Vec<(String, Vec<f64>)> {
        let of_figure = |place| self.unions.iter().skip(place).step_by(self.changing.keys.len()).copied().collect();
        self.changing.keys.iter().enumerate().map(|(place, key)| (key.clone(), of_figure(place))).collect()
    }
}
