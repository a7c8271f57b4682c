//! From the sums of the vertices to the rows of a table.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::engine::Context;
use crate::graph::{Graph, Interner, VertexSums};
use crate::input::{Cursor, Edges, Input, Listing, Reading, Wants};
use crate::load;
use crate::output::{Destination, Output, Schema, Writer};
use crate::storage::Transfer;

/// Which rows are written.
pub struct Filter {
    least_degree: f64,
    /// As text, whatever the kind of the graph's ids.
    only: Option<Arc<Interner>>,
}

impl Filter {
    /// The leader reads `--only`, and every process keeps a copy. Collective.
    pub fn new(context: &mut Context, output: &Output, transfer: &Transfer) -> Result<Self> {
        let least_degree = output.min_degree.unwrap_or(0) as f64;
        let Some(path) = &output.only else { return Ok(Filter { least_degree, only: None }) };
        let (layout, mut options) = (context.layout, Input::default());
        options.vertices = Some(path.clone());
        options.ids = Some(IdKind::Text);
        let listing = if layout.process == 0 { Listing::through(&options, transfer)? } else { Listing::default() };
        let list = load::open(context, &listing, &options, Wants::default(), true)?;
        let mut copies = vec![Vec::new(); if layout.is_leader() { layout.workers() } else { 0 }];
        if layout.is_leader() {
            let (reading, mut cursor, mut chunk) =
                (Reading::new(&list.source, 0, 1, true), Cursor::default(), Edges::new(IdKind::Text));
            while reading.next(&mut cursor, &mut chunk).map_err(|failure| failure.error)? {
                for copy in copies.iter_mut().step_by(layout.threads) {
                    chunk.declared.iter().for_each(|id| id.encode(copy));
                }
            }
        }
        let received = context.scatter(copies)?;
        let only = context.pool_into(received, |received| {
            let mut ids = Interner::new(IdKind::Text);
            received.iter().for_each(|copy| ids.extend(IdKind::Text.decode(copy), drop));
            Ok(ids)
        })?;
        Ok(Filter { least_degree, only: Some(only) })
    }

    pub fn keeps_all(&self) -> bool {
        self.least_degree == 0.0 && self.only.is_none()
    }

    pub fn keeps(&self, id: Id, degree: f64) -> bool {
        degree >= self.least_degree
            && self.only.as_ref().is_none_or(|only| match id {
                Id::Number(number) => only.number(Id::Text(itoa::Buffer::new().format(number).as_bytes())).is_some(),
                Id::Text(_) => only.number(id).is_some(),
            })
    }
}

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

    /// Writes a row for each vertex: its degree, then what `cells` appends, given the degree and the vertex's `sums`.
    /// That is called for every vertex, whether or not its row is written. Collective.
    pub fn write_vertices(
        &mut self,
        context: &mut Context,
        graph: &Graph,
        sums: &VertexSums,
        mut cells: impl FnMut(u64, &[f64], &mut Vec<f64>),
    ) -> Result<()> {
        let directory = &graph.directory;
        let (mut ids, mut out) = (Ids::new(directory.ids.kind()), Vec::new());
        for_each_run(context, graph, sums, |run, of_run| {
            out.clear();
            for (degree, sums) in directory.degrees[run.clone()].iter().zip(of_run.chunks_exact(sums.width)) {
                out.push(f64::from(*degree));
                cells(u64::from(*degree), sums, &mut out);
            }
            if !self.is_wanted {
                return Ok(());
            }
            ids.clear();
            ids.extend(run.map(|vertex| directory.ids.get(vertex)));
            self.write(&ids, &out)
        })
    }

    /// Writes those of these rows of vertices that pass the filter. The degree is the first cell of each.
    pub fn write(&mut self, ids: &Ids, cells: &[f64]) -> Result<()> {
        self.writer.observe(ids.iter(), cells);
        if self.filter.keeps_all() || ids.is_empty() {
            return self.writer.push(ids, cells);
        }
        let (mut kept_ids, mut kept_cells) = (Ids::new(ids.kind()), Vec::new());
        for (id, row) in ids.iter().zip(cells.chunks_exact(cells.len() / ids.len())) {
            if self.filter.keeps(id, row[0]) {
                kept_ids.push(id);
                kept_cells.extend_from_slice(row);
            }
        }
        self.writer.push(&kept_ids, &kept_cells)
    }
}

/// Calls `visit` with the degree and the sums of each vertex in this worker's directory. Collective.
pub fn for_each_vertex(
    context: &mut Context,
    graph: &Graph,
    sums: &VertexSums,
    mut visit: impl FnMut(u64, &[f64]),
) -> Result<()> {
    for_each_run(context, graph, sums, |run, of_run| {
        for (degree, sums) in graph.directory.degrees[run].iter().zip(of_run.chunks_exact(sums.width)) {
            visit(u64::from(*degree), sums);
        }
        Ok(())
    })
}

fn for_each_run(
    context: &mut Context,
    graph: &Graph,
    sums: &VertexSums,
    mut visit: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
) -> Result<()> {
    let control = context.control();
    context.phase("write", "vertices", graph.totals.vertices / context.layout.processes as u64);
    graph.directory.for_each_part(context, sums, |run, of_run| {
        control.advance(run.len() as u64);
        visit(run, of_run)
    })
}
