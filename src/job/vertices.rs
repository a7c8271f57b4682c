//! From the sums of the vertices to the rows of a table.

use std::ops::Range;

use super::filter::Filter;
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::graph::{Graph, Grouping};
use crate::output::{Batch, Destination, Schema, Writer};
use crate::runtime::engine::Context;

/// One worker's rows of the table.
pub struct Rows {
    pub writer: Writer,
    pub filter: Filter,
    is_wanted: bool,
}

impl Rows {
    pub fn new(context: &Context, destination: Destination, schema: Schema, filter: Filter) -> Result<Self> {
        Ok(Rows { is_wanted: destination.is_wanted(), writer: Writer::new(context, destination, schema)?, filter })
    }

    /// Writes the rows of some `vertices` of the directory.
    pub fn write_vertices(&mut self, graph: &Graph, vertices: Range<usize>, cells: &[f64]) -> Result<()> {
        if !self.is_wanted {
            return Ok(());
        }
        let mut ids = Ids::new(graph.directory.ids.kind());
        ids.extend(vertices.clone().map(|vertex| graph.directory.ids.get(vertex)));
        self.write(Batch { groups: groups_of(graph, vertices).as_ref(), ids: &ids, cells })
    }

    /// Writes those of these rows of vertices that pass the filter. The degree is the first cell of each.
    pub fn write(&mut self, rows @ Batch { groups, ids, cells }: Batch) -> Result<()> {
        self.writer.observe(ids.iter(), cells);
        if self.filter.keeps_all() || ids.is_empty() {
            return self.writer.push(rows);
        }
        let width = cells.len() / ids.len();
        let kept: Vec<usize> =
            (0..ids.len()).filter(|row| self.filter.keeps(ids.get(*row), cells[row * width])).collect();
        let select = |all: &Ids| {
            let mut selected = Ids::new(all.kind());
            selected.extend(kept.iter().map(|row| all.get(*row)));
            selected
        };
        let cells: Vec<f64> = kept.iter().flat_map(|row| &cells[row * width..][..width]).copied().collect();
        self.writer.push(Batch { groups: groups.map(select).as_ref(), ids: &select(ids), cells: &cells })
    }
}

/// The name of the group of each of some vertices of the directory.
fn groups_of(graph: &Graph, vertices: Range<usize>) -> Option<Ids> {
    let Grouping { groups, runs, .. } = graph.grouping.as_ref()?;
    let of_each = runs.starting_at(vertices.start).flat_map(|(group, members)| members.map(move |_| group));
    let mut names = Ids::new(groups.names.kind());
    names.extend(of_each.take(vertices.len()).map(|group| groups.names.get(group)));
    Some(names)
}
