//! Every triangle: counted at each vertex or on each edge, or listed.

use std::sync::Arc;

use super::Per;
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::stats::{Sum, clustering};
use crate::count::exact;
use crate::count::listing;
use crate::count::measure::Measure;
use crate::count::schedule::Schedule;
use crate::graph::{Footprint, Graph, Needs, Shard, Totals};
use crate::job::figures::{add_averages, add_triangles};
use crate::job::{Analysis, Counts};
use crate::output::{Cell, Schema, Summary};
use crate::runtime::engine::Context;

#[derive(Clone, Copy)]
pub struct ExactTriangles {
    per: Per,
    /// Whether a vertex's row has its unweighted clustering coefficient too.
    has_coefficient: bool,
    needs: Needs,
}

impl ExactTriangles {
    pub fn new(per: Per) -> Self {
        ExactTriangles { per, has_coefficient: false, needs: Needs::default() }
    }

    /// The job `clustering` with no other measure, which needs nothing but the triangles at each vertex.
    pub fn with_coefficient(needs: Needs) -> Self {
        ExactTriangles { per: Per::Vertex, has_coefficient: true, needs }
    }
}

impl Analysis for ExactTriangles {
    type Sum = u64;
    /// The corners of triangles, and the sum of the coefficients.
    type Tally = (u64, Sum);

    fn without_table(&self) -> Option<Self> {
        Some(ExactTriangles { per: Per::Vertex, ..*self })
    }

    fn needs(&self) -> Needs {
        self.needs
    }

    /// To put records in order, each vertex has its ordinal beside its triangles.
    fn footprint(&self, processes: usize) -> Footprint {
        exact::footprint(processes, if self.per == Per::Vertex { 1 } else { 2 }, 0)
    }

    fn schema(&self, kind: IdKind) -> Schema {
        match self.per {
            Per::Vertex if self.has_coefficient => {
                Schema::vertices(kind).with("triangles", Cell::Count).with("clustering", Cell::Real)
            }
            Per::Vertex => Schema::vertices(kind).with("triangles", Cell::Count),
            Per::Edge => Schema::of_ids(kind, &["source", "target"]).with("triangles", Cell::Count),
            Per::Triangle => Schema::of_ids(kind, &["a", "b", "c"]),
        }
    }

    fn least_rows(&self, totals: Totals) -> u64 {
        match self.per {
            Per::Vertex => totals.vertices,
            Per::Edge => totals.edges,
            Per::Triangle => 0,
        }
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts<u64>> {
        let (sums, listing) = match self.per {
            Per::Vertex => return exact::count(context, &lists, schedule).map(Counts::from),
            Per::Edge => listing::edges(context, &lists)?,
            Per::Triangle => listing::triangles(context, &lists)?,
        };
        Ok(Counts { sums: Some(sums), listing: Some(listing) })
    }

    fn add_vertex(&self, degree: u64, sums: &[u64], (corners, coefficients): &mut Self::Tally, cells: &mut Vec<f64>) {
        let coefficient = clustering(degree, sums[0] as f64);
        *corners += sums[0];
        coefficients.add(coefficient);
        cells.push(sums[0] as f64);
        cells.extend(self.has_coefficient.then_some(coefficient));
    }

    fn add_figures(&self, totals: Totals, tally: &Self::Tally, summary: &mut Summary) -> Result<()> {
        add_triangles(summary, totals, tally.0)?;
        self.add_averages(totals, tally, summary);
        Ok(())
    }

    fn add_averages(&self, totals: Totals, (_, coefficients): &Self::Tally, summary: &mut Summary) {
        add_averages(summary, totals, Measure::Clustering, |count| coefficients.value() / count);
    }
}
