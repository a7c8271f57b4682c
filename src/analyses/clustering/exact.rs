//! Weighted and directed clustering coefficients from every triangle, and the plain one beside them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::coefficients::Coefficients;
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::Message;
use crate::base::name_of;
use crate::base::stats::{Sum, clustering, ratio};
use crate::count::measure::Measure;
use crate::count::schedule::Schedule;
use crate::count::weighted::{self, Fraction, Measures};
use crate::graph::{Footprint, Graph, Needs, Normalize, Shard, Totals, Weights};
use crate::job::figures::{add_averages, add_triangles};
use crate::job::{Analysis, Counts, Tally, padded};
use crate::output::{Cell, Schema, Summary};
use crate::runtime::engine::Context;

pub struct ExactClustering {
    coefficients: Coefficients,
    /// The measures that need more of a triangle than its count.
    summed: Arc<Measures>,
}

/// The sums of one measure over the vertices.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct MeasureTotals {
    values: Sum,
    numerators: Sum,
    denominators: Sum,
}

impl ExactClustering {
    pub fn new(coefficients: Coefficients) -> Self {
        let mut measures = coefficients.measures.clone();
        measures.retain(|measure| *measure != Measure::Clustering);
        ExactClustering { summed: Arc::new(Measures::new(&measures, coefficients.normalize)), coefficients }
    }
}

impl Analysis for ExactClustering {
    type Sum = f64;
    /// The corners of triangles, and the sums of each measure.
    type Tally = (u64, Vec<MeasureTotals>);

    fn needs(&self) -> Needs {
        self.coefficients.needs(self.summed.adjacency())
    }

    fn footprint(&self, processes: usize) -> Footprint {
        weighted::footprint(processes, &self.summed)
    }

    fn check(&self, weights: Weights) -> Result<(), Message> {
        self.coefficients.check(weights)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        let counts = Schema::vertices(ids).with("triangles", Cell::Count);
        self.coefficients.measures.iter().fold(counts, |schema, measure| schema.with(&name_of(measure), Cell::Real))
    }

    fn count(&self, context: &mut Context, graph: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts> {
        weighted::count(context, graph, lists, &self.summed, schedule).map(Counts::from)
    }

    #[inline]
    fn add_vertex(&self, degree: u64, sums: &[f64], (corners, of_measures): &mut Self::Tally, cells: &mut Vec<f64>) {
        let (measures, triangles) = (&self.coefficients.measures, Measures::triangles(sums));
        let is_bounded = self.coefficients.normalize != Some(Normalize::None);
        *corners += triangles as u64;
        cells.push(triangles);
        of_measures.resize(measures.len(), MeasureTotals::default());
        for (measure, totals) in measures.iter().zip(of_measures) {
            let value = match self.summed.fraction(*measure, degree, sums) {
                None => clustering(degree, triangles),
                Some(Fraction { numerator, denominator }) => {
                    totals.numerators.add(numerator);
                    totals.denominators.add(denominator);
                    ratio(numerator, denominator)
                }
            };
            let value = if is_bounded { value.clamp(-1.0, 1.0) } else { value };
            totals.values.add(value);
            cells.push(value);
        }
    }

    fn is_weighted(&self, name: &str) -> bool {
        let of_measure =
            name.trim_start_matches("average_").trim_start_matches("transitivity_").trim_end_matches("_degree2");
        self.coefficients.measures.iter().any(|measure| measure.is_weighted() && name_of(measure) == of_measure)
    }

    fn add_averages(&self, totals: Totals, (_, of_measures): &Self::Tally, summary: &mut Summary) {
        for (measure, sums) in self.coefficients.measures.iter().zip(padded(of_measures)) {
            add_averages(summary, totals, *measure, |count| sums.values.value() / count);
        }
    }

    fn add_figures(
        &self,
        totals: Totals,
        tally @ (corners, of_measures): &Self::Tally,
        summary: &mut Summary,
    ) -> Result<()> {
        add_triangles(summary, totals, *corners)?;
        self.add_averages(totals, tally, summary);
        let measures = self.coefficients.measures.iter().zip(padded(of_measures));
        for (measure, sums) in measures.filter(|(measure, _)| measure.has_transitivity()) {
            summary
                .add(format!("transitivity_{}", name_of(measure)), sums.numerators.value() / sums.denominators.value());
        }
        Ok(())
    }
}

impl Tally for MeasureTotals {
    fn merge(&mut self, other: &MeasureTotals) {
        self.values = self.values.plus(other.values);
        self.numerators = self.numerators.plus(other.numerators);
        self.denominators = self.denominators.plus(other.denominators);
    }
}
