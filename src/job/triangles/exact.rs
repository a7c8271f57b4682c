//! Every triangle: counted at each vertex or on each edge, or listed.

use std::sync::Arc;

use super::Per;
use crate::algorithm::exact;
use crate::algorithm::listing::{self, Records};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::stats::{Sum, clustering};
use crate::engine::Context;
use crate::graph::{Graph, Shard, Totals, VertexSums};
use crate::job::figures::{add_averages, add_triangles};
use crate::job::vertices::for_each_vertex;
use crate::job::{Analysis, Rows};
use crate::load::{Footprint, Needs};
use crate::measure::Measure;
use crate::output::{Cell, Schema, Summary};
use crate::schedule::Schedule;

pub struct ExactTriangles {
    pub per: Per,
}

pub struct Counted {
    at_vertices: Arc<VertexSums>,
    /// The rows of a table that is not of vertices.
    records: Option<Records>,
}

impl Analysis for ExactTriangles {
    type Counts = Counted;

    fn without_table(&self) -> Option<Self> {
        Some(ExactTriangles { per: Per::Vertex })
    }

    fn needs(&self) -> Needs {
        Needs::default()
    }

    /// To put records in order, each vertex has its ordinal beside its triangles.
    fn footprint(&self, processes: usize) -> Footprint {
        exact::footprint(processes, if self.per == Per::Vertex { 1 } else { 2 }, 0)
    }

    fn schema(&self, kind: IdKind) -> Schema {
        match self.per {
            Per::Vertex => Schema::vertices(kind).with("triangles", Cell::Count),
            Per::Edge => Schema { kind, ids: &["source", "target"], cells: Vec::new() }.with("triangles", Cell::Count),
            Per::Triangle => Schema { kind, ids: &["a", "b", "c"], cells: Vec::new() },
        }
    }

    fn least_rows(&self, totals: Totals) -> u64 {
        match self.per {
            Per::Vertex => totals.vertices,
            Per::Edge => totals.edges,
            Per::Triangle => 0,
        }
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counted> {
        let (at_vertices, records) = match self.per {
            Per::Vertex => return Ok(Counted { at_vertices: exact::count(context, &lists, schedule)?, records: None }),
            Per::Edge => listing::edges(context, &lists)?,
            Per::Triangle => listing::triangles(context, &lists)?,
        };
        Ok(Counted { at_vertices, records: Some(records) })
    }

    fn tabulate(
        &self,
        context: &mut Context,
        graph: &Graph,
        Counted { at_vertices, records }: Counted,
        rows: &mut Rows,
        summary: &mut Summary,
    ) -> Result<()> {
        let (mut corners, mut coefficients) = (0, Sum::default());
        let mut add_vertex = |degree: u64, triangles: f64| {
            corners += triangles as u64;
            coefficients.add(clustering(degree, triangles));
        };
        if let Some(records) = records {
            for_each_vertex(context, graph, &at_vertices, |degree, sums| add_vertex(degree, sums[0]))?;
            context.phase("write", "", 0);
            listing::for_each_row(context, graph, records, |ids, cells| rows.writer.push(ids, cells))?;
        } else {
            rows.write_vertices(context, graph, &at_vertices, |degree, sums, cells| {
                add_vertex(degree, sums[0]);
                cells.push(sums[0]);
            })?;
        }
        add_triangles(summary, graph.totals, context.sum_of_all(corners)?)?;
        let coefficients = context.reduce(coefficients, Sum::plus)?;
        add_averages(summary, graph.totals, Measure::Clustering, |count| coefficients.value() / count);
        Ok(())
    }
}
