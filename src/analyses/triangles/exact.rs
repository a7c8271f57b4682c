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

pub struct ExactTriangles {
    pub per: Per,
}

impl Analysis for ExactTriangles {
    /// The corners of triangles, and the sum of the coefficients.
    type Tally = (u64, Sum);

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

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts> {
        let (sums, listing) = match self.per {
            Per::Vertex => return exact::count(context, &lists, schedule).map(Counts::from),
            Per::Edge => listing::edges(context, &lists)?,
            Per::Triangle => listing::triangles(context, &lists)?,
        };
        Ok(Counts { sums: Some(sums), listing: Some(listing) })
    }

    fn add_vertex(&self, degree: u64, sums: &[f64], (corners, coefficients): &mut Self::Tally, cells: &mut Vec<f64>) {
        *corners += sums[0] as u64;
        coefficients.add(clustering(degree, sums[0]));
        cells.push(sums[0]);
    }

    fn add_figures(&self, totals: Totals, (corners, coefficients): &Self::Tally, summary: &mut Summary) -> Result<()> {
        add_triangles(summary, totals, *corners)?;
        add_averages(summary, totals, Measure::Clustering, |count| coefficients.value() / count);
        Ok(())
    }
}
