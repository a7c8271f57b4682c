//! Clustering coefficients from every triangle.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::coefficients::Coefficients;
use crate::algorithm::exact;
use crate::algorithm::weighted::{self, Fraction, Measures};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::Message;
use crate::base::name_of;
use crate::base::stats::{Sum, clustering, ratio};
use crate::engine::Context;
use crate::graph::{Graph, Shard, VertexSums};
use crate::job::figures::{add_averages, add_triangles};
use crate::job::{Analysis, Rows};
use crate::load::{Footprint, Needs};
use crate::measure::{Measure, Normalize, Weights};
use crate::output::{Cell, Schema, Summary};
use crate::schedule::Schedule;

pub struct ExactClustering(pub Coefficients);

/// The sums of one measure over the vertices.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct MeasureTotals {
    values: Sum,
    numerators: Sum,
    denominators: Sum,
}

impl ExactClustering {
    fn is_plain(&self) -> bool {
        self.0.measures == [Measure::Clustering]
    }

    /// The measures that need more of a triangle than its count, for a graph with these weights.
    fn summed(&self, weights: Weights) -> Measures {
        let mut measures = self.0.measures.clone();
        measures.retain(|measure| *measure != Measure::Clustering);
        Measures::new(&measures, self.0.normalize, weights)
    }
}

impl Analysis for ExactClustering {
    type Counts = Arc<VertexSums>;

    fn needs(&self) -> Needs {
        self.0.needs(self.summed(Weights::NONE).adjacency())
    }

    fn footprint(&self, processes: usize) -> Footprint {
        if self.is_plain() {
            exact::footprint(processes, 1, 0)
        } else {
            weighted::footprint(processes, &self.summed(Weights::NONE))
        }
    }

    fn check(&self, weights: Weights) -> Result<(), Message> {
        self.0.check(weights)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        let counts = Schema::vertices(ids).with("triangles", Cell::Count);
        self.0.measures.iter().fold(counts, |schema, measure| schema.with(&name_of(measure), Cell::Real))
    }

    fn count(
        &self,
        context: &mut Context,
        graph: &Graph,
        lists: Arc<Shard>,
        schedule: Schedule,
    ) -> Result<Self::Counts> {
        if self.is_plain() {
            exact::count(context, &lists, schedule)
        } else {
            weighted::count(context, lists, &Arc::new(self.summed(graph.weights)), schedule)
        }
    }

    fn tabulate(
        &self,
        context: &mut Context,
        graph: &Graph,
        sums: Self::Counts,
        rows: &mut Rows,
        summary: &mut Summary,
    ) -> Result<()> {
        let (measures, summed) = (&self.0.measures, self.summed(graph.weights));
        let is_bounded = self.0.normalize != Some(Normalize::None);
        let (mut corners, mut totals) = (0, vec![MeasureTotals::default(); measures.len()]);
        rows.write_vertices(context, graph, &sums, |degree, sums, cells| {
            let triangles = Measures::triangles(sums);
            corners += triangles as u64;
            cells.push(triangles);
            for (measure, totals) in measures.iter().zip(&mut totals) {
                let value = match summed.fraction(*measure, degree, sums) {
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
        })?;

        add_triangles(summary, graph.totals, context.sum_of_all(corners)?)?;
        let totals = context.reduce(totals, |mut all, more| {
            all.iter_mut().zip(more).for_each(|(all, more)| all.merge(more));
            all
        })?;
        for (measure, totals) in measures.iter().zip(&totals) {
            add_averages(summary, graph.totals, *measure, |count| totals.values.value() / count);
        }
        for (measure, totals) in measures.iter().zip(&totals).filter(|(measure, _)| measure.has_transitivity()) {
            let transitivity = totals.numerators.value() / totals.denominators.value();
            summary.add(format!("transitivity_{}", name_of(measure)), transitivity);
        }
        Ok(())
    }
}

impl MeasureTotals {
    fn merge(&mut self, other: MeasureTotals) {
        self.values.merge(other.values);
        self.numerators.merge(other.numerators);
        self.denominators.merge(other.denominators);
    }
}
