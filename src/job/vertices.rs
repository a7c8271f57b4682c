//! From the vertex sums to the rows of a vertex table and the averages over them.

use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::stats::Sum;
use crate::engine::Context;
use crate::graph::{Graph, Interner, Totals, VertexSums};
use crate::input::{Cursor, Edges, Input, Listing, Reading, Wants};
use crate::load;
use crate::output::{Output, Summary, Writer};

/// Which rows are written.
pub struct Filter {
    least_degree: f64,
    /// As text, whatever the kind of the graph's ids.
    only: Option<Arc<Interner>>,
}

impl Filter {
    /// The leader reads `--only`, and every process keeps a copy. Collective.
    pub fn new(context: &mut Context, output: &Output) -> Result<Self> {
        let least_degree = output.min_degree.unwrap_or(0) as f64;
        let Some(path) = &output.only else { return Ok(Filter { least_degree, only: None }) };
        let (layout, mut options) = (context.layout, Input::default());
        options.vertices = Some(path.clone());
        options.ids = Some(IdKind::Text);
        let listing = if layout.process == 0 { Listing::new(&options)? } else { Listing::default() };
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

    /// Writes the rows that pass. The degree is the first cell of each.
    pub fn write(&self, writer: &mut Writer, ids: &Ids, cells: &[f64]) -> Result<()> {
        writer.observe(ids.iter(), cells);
        if self.keeps_all() || ids.is_empty() {
            return writer.push(ids, cells);
        }
        let (mut kept_ids, mut kept_cells) = (Ids::new(ids.kind()), Vec::new());
        for (id, row) in
            ids.iter().zip(cells.chunks_exact(cells.len() / ids.len())).filter(|(id, row)| self.keeps(*id, row[0]))
        {
            kept_ids.push(id);
            kept_cells.extend_from_slice(row);
        }
        writer.push(&kept_ids, &kept_cells)
    }
}

/// Writes a row for each vertex: its degree, then what `cells` appends, given the degree and its row of `sums`.
/// Collective.
pub fn tabulate(
    context: &mut Context,
    graph: &Graph,
    sums: &VertexSums,
    mut table: Option<(&mut Writer, &Filter)>,
    mut cells: impl FnMut(u64, &[f64], &mut Vec<f64>),
) -> Result<()> {
    let (directory, control) = (&graph.directory, context.control());
    context.phase("write", "vertices", graph.totals.vertices / context.layout.processes as u64);
    let (mut ids, mut out) = (Ids::new(directory.ids.kind()), Vec::new());
    directory.for_each_part(context, sums, |run, rows| {
        control.advance(run.len() as u64);
        out.clear();
        for (degree, row) in directory.degrees[run.clone()].iter().zip(rows.chunks_exact(sums.width)) {
            out.push(f64::from(*degree));
            cells(u64::from(*degree), row, &mut out);
        }
        let Some((writer, filter)) = &mut table else { return Ok(()) };
        ids.clear();
        ids.extend(run.map(|vertex| directory.ids.get(vertex)));
        filter.write(writer, &ids, &out)
    })
}

/// The sums behind an exact summary.
pub struct Exact {
    /// Three for each triangle.
    pub corners: u64,
    pub sums: Vec<Sum>,
}

impl Exact {
    pub fn new(measures: usize) -> Self {
        Exact { corners: 0, sums: vec![Sum::default(); measures] }
    }

    /// Puts the totals and the averages of the named measures, over all workers, in the summary. Collective.
    pub fn summarize(
        self,
        context: &mut Context,
        totals: Totals,
        names: &[String],
        summary: &mut Summary,
    ) -> Result<()> {
        let mut all = Exact::new(names.len());
        for (corners, sums) in context.gather((self.corners, self.sums))? {
            all.corners += corners;
            all.sums.iter_mut().zip(sums).for_each(|(all, own)| all.merge(own));
        }
        if !all.corners.is_multiple_of(3) {
            return Err(Error::Internal(format!("the triangles have {} corners in all", all.corners)));
        }
        summary.set("triangles", all.corners / 3);
        summary.set("transitivity", all.corners as f64 / totals.wedges as f64);
        for (name, sum) in names.iter().zip(all.sums) {
            summary.set(&format!("average_{name}"), sum.value() / totals.vertices as f64);
            summary.set(&format!("average_{name}_degree2"), sum.value() / totals.centres as f64);
        }
        Ok(())
    }
}
