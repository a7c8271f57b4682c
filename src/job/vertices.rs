//! The rows of a job's table on their way to its writer.

use std::ops::Range;

use super::filter::Filter;
use super::sections::{HeldRows, Labeller, Sections};
use crate::base::error::Result;
use crate::base::ids::{Id, Ids};
use crate::graph::Graph;
use crate::input::Side;
use crate::output::{Batch, Destination, Schema, Writer};
use crate::runtime::engine::Context;

/// One worker's rows of the table.
pub struct Rows {
    pub writer: Writer,
    pub filter: Filter,
    is_wanted: bool,
    sections: Sections,
    route: Route,
}

enum Route {
    /// The table is of one graph.
    Direct,
    /// It has groups or sides, whose rows come in order.
    Labelled(Box<Labeller>),
    /// It has levels or draws.
    Held(Box<HeldRows>),
}

impl Rows {
    /// For a table of one graph.
    pub fn new(context: &Context, destination: Destination, schema: Schema, filter: Filter) -> Result<Self> {
        Rows::of_sections(context, destination, schema, filter, &Sections::new(None, Vec::new()))
    }

    /// The schema has the columns of the sections already.
    pub fn of_sections(
        context: &Context,
        destination: Destination,
        schema: Schema,
        filter: Filter,
        sections: &Sections,
    ) -> Result<Self> {
        let route = match (sections.come_in_order(), schema.leads.is_empty()) {
            (true, true) => Route::Direct,
            (true, false) => Route::Labelled(Box::new(Labeller::new(context, sections, &schema))),
            (false, _) => Route::Held(Box::new(HeldRows::new(context, sections))),
        };
        let is_wanted = destination.is_wanted();
        Ok(Rows {
            writer: Writer::new(context, destination, schema)?,
            filter,
            is_wanted,
            sections: sections.clone(),
            route,
        })
    }

    /// Fails if this many more rows, before the filter, will surely overflow the disk.
    pub fn check_room(&self, rows: u64) -> Result<()> {
        self.writer.check_room(if self.filter.keeps_all() { rows } else { 0 })
    }

    /// Writes the rows of some `vertices` of the directory, at the level with this number. The `sides` are those of the
    /// whole directory.
    pub fn write_vertices(
        &mut self,
        graph: &Graph,
        sides: &[Side],
        level: usize,
        vertices: Range<usize>,
        cells: &[f64],
    ) -> Result<()> {
        if !self.is_wanted {
            return Ok(());
        }
        let mut ids = Ids::new(graph.directory.ids.kind());
        ids.extend(vertices.clone().map(|vertex| graph.directory.ids.get(vertex)));
        let runs = graph.grouping.iter().flat_map(|grouping| grouping.runs.starting_at(vertices.start));
        let groups: Vec<u32> =
            runs.flat_map(|(group, members)| members.map(move |_| group as u32)).take(ids.len()).collect();
        self.write_sided(level, &groups, sides.get(vertices).unwrap_or_default(), &ids, cells)
    }

    /// Writes those of these rows that pass the filter. That keeps all, unless they are of vertices and start with the
    /// degree. `groups` has the group of each row, or is empty if the input is one graph.
    pub fn write(&mut self, level: usize, groups: &[u32], ids: &Ids, cells: &[f64]) -> Result<()> {
        self.write_sided(level, groups, &[], ids, cells)
    }

    /// The same, with the side of each row if the table has sides.
    fn write_sided(&mut self, level: usize, groups: &[u32], sides: &[Side], ids: &Ids, cells: &[f64]) -> Result<()> {
        self.writer.observe(ids.iter(), cells);
        let (corners, width) = (self.writer.schema.ids.len(), self.writer.schema.width());
        let keeps_all = self.filter.keeps_all();
        let kept =
            (0..ids.len() / corners).filter(|row| keeps_all || self.filter.keeps(ids.get(*row), cells[row * width]));
        let section = |row: usize| {
            let (group, side) = (groups.get(row).copied().unwrap_or(0), sides.get(row).copied().unwrap_or(Side::First));
            self.sections.number(0, group as usize, level, side)
        };
        let mut rows = kept.map(|row| {
            (section(row), (row * corners..).take(corners).map(|id| ids.get(id)), &cells[row * width..][..width])
        });
        match &mut self.route {
            Route::Direct if keeps_all => self.writer.push(Batch::new(ids, cells)),
            Route::Direct => {
                let (mut kept_ids, mut kept_cells) = (Ids::new(ids.kind()), Vec::new());
                for (_, ids, cells) in rows {
                    kept_ids.extend(ids);
                    kept_cells.extend_from_slice(cells);
                }
                self.writer.push(Batch::new(&kept_ids, &kept_cells))
            }
            Route::Labelled(labeller) => {
                rows.try_for_each(|(section, ids, cells)| labeller.push(&mut self.writer, section, ids, cells))
            }
            Route::Held(held) => rows.try_for_each(|(section, ids, cells)| held.push(section, ids, cells)),
        }
    }

    /// Writes one row of a table of draws.
    #[inline]
    pub fn write_of_draw<'a>(
        &mut self,
        draw: u64,
        group: usize,
        level: usize,
        ids: impl Iterator<Item = Id<'a>>,
        cells: &[f64],
    ) -> Result<()> {
        match &mut self.route {
            Route::Held(held) if self.is_wanted => {
                held.push(self.sections.number(draw, group, level, Side::First), ids, cells)
            }
            _ => Ok(()),
        }
    }

    /// Gives the writer all rows that it does not have yet. Collective.
    pub fn flush(&mut self, context: &mut Context) -> Result<()> {
        match std::mem::replace(&mut self.route, Route::Direct) {
            Route::Direct => Ok(()),
            Route::Labelled(mut labeller) => labeller.flush(&mut self.writer),
            Route::Held(held) => held.write(context, &mut self.writer),
        }
    }
}
