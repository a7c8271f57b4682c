//! The two estimates of the triangles: by colouring, and from uniform wedges.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::stats::{Estimate, Sum, Total, pairs};
use crate::count::colorful::{self, Colouring, Finds};
use crate::count::sample::Scores;
use crate::count::schedule::Schedule;
use crate::count::{exact, uniform_wedges};
use crate::graph::{Adjacency, Footprint, Graph, Needs, Shard, Totals};
use crate::job::figures::add_estimated_triangles;
use crate::job::{Analysis, Counts, Tally, padded};
use crate::output::{Schema, Summary};
use crate::runtime::engine::Context;

impl Analysis for Colouring {
    type Sum = f64;
    /// The sum of each field of the [`Finds`].
    type Tally = Vec<Sum>;

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn footprint(&self, processes: usize) -> Footprint {
        exact::footprint(processes, Finds::WIDTH, 0)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        Schema::vertices(ids).with_estimate("triangles")
    }

    fn count(&self, context: &mut Context, graph: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts> {
        colorful::count(context, graph, &lists, *self, schedule).map(Counts::from)
    }

    fn add_vertex(&self, degree: u64, sums: &[f64], tally: &mut Self::Tally, cells: &mut Vec<f64>) {
        tally.resize(Finds::WIDTH, Sum::default());
        tally.iter_mut().zip(sums).for_each(|(sum, term)| sum.add(*term));
        let estimate = self.estimate(Finds::of_row(sums), degree as f64).within(0.0, pairs(degree) as f64);
        cells.extend([estimate.value, estimate.low, estimate.high]);
    }

    fn add_figures(&self, totals: Totals, tally: &Self::Tally, summary: &mut Summary) -> Result<()> {
        let sums: Vec<f64> = padded(tally).take(Finds::WIDTH).map(Sum::value).collect();
        let Finds { exact, found, sharing_pairs } = Finds::of_row(&sums);
        // A triangle has been counted at three vertices, and a pair of them at the two ends of their edge.
        let finds = Finds { exact: exact / 3.0, found: found / 3.0, sharing_pairs: sharing_pairs / 2.0 };
        add_estimated_triangles(summary, totals, self.estimate(finds, totals.edges as f64));
        summary.add("colors", self.colour_count);
        summary.add("trials", self.trials);
        Ok(())
    }
}

pub struct UniformWedges {
    /// In all, or in each group.
    pub samples: u64,
    pub seed: u64,
}

/// The wedges that are closed.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Closed {
    /// Among those that were drawn of one graph.
    drawn: u64,
    /// An estimate of all, in a union of groups.
    of_groups: Option<Total>,
}

impl Tally for Closed {
    fn merge(&mut self, other: &Closed) {
        self.drawn += other.drawn;
        other.of_groups.iter().for_each(|more| self.of_groups.get_or_insert_default().merge(more));
    }
}

impl Analysis for UniformWedges {
    type Sum = f64;
    type Tally = Closed;

    fn needs(&self) -> Needs {
        Needs { adjacency: Adjacency::Symmetric, ..Needs::default() }
    }

    fn footprint(&self, _processes: usize) -> Footprint {
        uniform_wedges::footprint()
    }

    /// No table is ever asked for.
    fn schema(&self, ids: IdKind) -> Schema {
        Schema::vertices(ids)
    }

    fn count(&self, context: &mut Context, graph: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts> {
        uniform_wedges::count_closed(context, graph, &lists, self.samples, self.seed, schedule).map(Counts::from)
    }

    fn add_vertex(&self, _: u64, sums: &[f64], tally: &mut Closed, _: &mut Vec<f64>) {
        tally.drawn += Scores::of_row(sums)[0].sum as u64;
    }

    /// Each group has been sampled by itself, so the estimates add up and the draws do not.
    fn share_of_union(&self, totals: Totals, tally: Closed) -> Closed {
        let (closed, mut of_groups) = (tally.drawn as f64, Total::default());
        if totals.wedges <= self.samples {
            of_groups.add_exact(closed)
        } else {
            of_groups.add_mean(totals.wedges as f64, closed, closed, self.samples as f64, 1.0)
        }
        Closed { drawn: 0, of_groups: Some(of_groups) }
    }

    fn add_figures(&self, totals: Totals, tally: &Self::Tally, summary: &mut Summary) -> Result<()> {
        let corners = match tally.of_groups {
            Some(of_groups) => of_groups.estimate(),
            None if totals.wedges <= self.samples => Estimate::exact(tally.drawn as f64),
            None => Estimate::proportion(tally.drawn as f64, self.samples as f64).times(totals.wedges as f64),
        };
        add_estimated_triangles(summary, totals, corners.over(3.0));
        summary.add("samples", self.samples);
        Ok(())
    }
}
