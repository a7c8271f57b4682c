//! Clustering coefficients from random wedges at each vertex.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::coefficients::Coefficients;
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::Message;
use crate::base::name_of;
use crate::base::stats::{Estimate, Total, pairs, ratio};
use crate::count::measure::Measure;
use crate::count::sample::{self, Quota, Sampler, Scores};
use crate::count::schedule::Schedule;
use crate::graph::{Adjacency, Footprint, Graph, Needs, Shard, Totals, Weights};
use crate::job::figures::add_averages;
use crate::job::{Analysis, Counts, Tally, padded};
use crate::output::{Schema, Summary};
use crate::runtime::engine::Context;

pub struct SampledClustering {
    /// All of them can be sampled.
    pub coefficients: Coefficients,
    /// For each vertex.
    pub samples: u64,
    pub seed: u64,
}

/// The sums of one measure over the vertices.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct MeasureTotals {
    values: Total,
    /// Each value times its vertex's wedges.
    by_wedges: Total,
}

impl Analysis for SampledClustering {
    type Sum = f64;
    type Tally = Vec<MeasureTotals>;

    fn needs(&self) -> Needs {
        self.coefficients.needs(Adjacency::Symmetric)
    }

    fn footprint(&self, _processes: usize) -> Footprint {
        sample::footprint(&self.coefficients.measures)
    }

    fn check(&self, weights: Weights) -> Result<(), Message> {
        self.coefficients.check(weights)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        let measures = self.coefficients.measures.iter();
        measures.fold(Schema::vertices(ids), |schema, measure| schema.with_estimate(&name_of(measure)))
    }

    fn count(&self, context: &mut Context, graph: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts> {
        let Coefficients { measures, normalize, .. } = &self.coefficients;
        let sampler = |measure| {
            Sampler::new(measure, *normalize, graph.weights_of_graphs(), Quota::Each(self.samples), self.seed)
        };
        let samplers: Vec<Sampler> = measures.iter().copied().map(sampler).collect();
        sample::sample(context, &lists, &samplers, schedule).map(Counts::from)
    }

    fn add_vertex(&self, degree: u64, sums: &[f64], of_measures: &mut Self::Tally, cells: &mut Vec<f64>) {
        of_measures.resize(self.coefficients.measures.len(), MeasureTotals::default());
        for (totals, scores) in of_measures.iter_mut().zip(Scores::of_row(sums)) {
            let estimate = totals.add_vertex(*scores, pairs(degree), self.samples);
            cells.extend([estimate.value, estimate.low, estimate.high]);
        }
    }

    fn add_averages(&self, totals: Totals, of_measures: &Self::Tally, summary: &mut Summary) {
        for (measure, sums) in self.coefficients.measures.iter().zip(padded(of_measures)) {
            add_averages(summary, totals, *measure, |count| sums.values.estimate().over(count));
        }
    }

    fn add_figures(&self, totals: Totals, of_measures: &Self::Tally, summary: &mut Summary) -> Result<()> {
        let (wedges, measures) = (totals.wedges as f64, || self.coefficients.measures.iter().zip(padded(of_measures)));
        let unweighted = measures().find(|(measure, _)| **measure == Measure::Clustering);
        let corners = unweighted.map(|(_, sums)| sums.by_wedges.estimate().within(0.0, wedges));
        summary.add("triangles", corners.map(|corners| corners.over(3.0)));
        summary.add("transitivity", corners.map(|corners| corners.over(wedges)));
        for (measure, sums) in measures() {
            add_averages(summary, totals, *measure, |count| sums.values.estimate().over(count));
            if measure.has_transitivity() {
                // Barrat's denominators need the strengths, which a sample does not keep.
                let estimate = (*measure == Measure::Onnela).then(|| sums.by_wedges.estimate().over(wedges));
                summary.add(format!("transitivity_{}", name_of(measure)), estimate);
            }
        }
        summary.add("samples", self.samples);
        Ok(())
    }
}

impl MeasureTotals {
    /// Returns the vertex's coefficient. It is exact if there were `samples` enough for all of its `wedges`.
    fn add_vertex(&mut self, Scores { sum, sum_of_squares, greatest }: Scores, wedges: u64, samples: u64) -> Estimate {
        if wedges <= samples {
            let value = ratio(sum, wedges as f64);
            self.values.add_exact(value);
            self.by_wedges.add_exact(sum);
            return Estimate::exact(value);
        }
        self.values.add_mean(1.0, sum, sum_of_squares, samples as f64, greatest);
        self.by_wedges.add_mean(wedges as f64, sum, sum_of_squares, samples as f64, greatest);
        Estimate::mean(sum, sum_of_squares, samples as f64, greatest)
    }
}

impl Tally for MeasureTotals {
    fn merge(&mut self, other: &MeasureTotals) {
        self.values.merge(&other.values);
        self.by_wedges.merge(&other.by_wedges);
    }
}
