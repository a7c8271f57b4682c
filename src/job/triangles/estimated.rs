//! The two estimates of the triangles: by colouring, and from uniform wedges.

use std::sync::Arc;

use crate::algorithm::colorful::{self, Colouring, Finds};
use crate::algorithm::sample::Scores;
use crate::algorithm::{exact, uniform_wedges};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::stats::{Estimate, Sum, pairs};
use crate::engine::Context;
use crate::graph::{Graph, Shard, VertexSums};
use crate::job::figures::add_estimated_triangles;
use crate::job::vertices::for_each_vertex;
use crate::job::{Analysis, Rows};
use crate::load::{Adjacency, Footprint, Needs};
use crate::output::{Schema, Summary};
use crate::schedule::Schedule;

impl Analysis for Colouring {
    type Counts = Arc<VertexSums>;

    fn needs(&self) -> Needs {
        Needs::default()
    }

    fn footprint(&self, processes: usize) -> Footprint {
        exact::footprint(processes, Finds::WIDTH, 0)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        Schema::vertices(ids).with_estimate("triangles")
    }

    fn count(
        &self,
        context: &mut Context,
        graph: &Graph,
        lists: Arc<Shard>,
        schedule: Schedule,
    ) -> Result<Self::Counts> {
        colorful::count(context, graph, &lists, *self, schedule)
    }

    fn tabulate(
        &self,
        context: &mut Context,
        graph: &Graph,
        sums: Self::Counts,
        rows: &mut Rows,
        summary: &mut Summary,
    ) -> Result<()> {
        let [mut exact, mut found, mut sharing_pairs] = [Sum::default(); 3];
        rows.write_vertices(context, graph, &sums, |degree, sums, cells| {
            let finds = Finds::of_row(sums);
            exact.add(finds.exact);
            found.add(finds.found);
            sharing_pairs.add(finds.sharing_pairs);
            let estimate = self.estimate(finds, degree as f64).within(0.0, pairs(degree) as f64);
            cells.extend([estimate.value, estimate.low, estimate.high]);
        })?;
        // A triangle has been counted at three vertices, and a pair of them at the two ends of their edge.
        let finds = Finds {
            exact: context.reduce(exact, Sum::plus)?.value() / 3.0,
            found: context.reduce(found, Sum::plus)?.value() / 3.0,
            sharing_pairs: context.reduce(sharing_pairs, Sum::plus)?.value() / 2.0,
        };
        add_estimated_triangles(summary, graph.totals, self.estimate(finds, graph.totals.edges as f64));
        summary.add("colors", self.colour_count);
        summary.add("trials", self.trials);
        Ok(())
    }
}

pub struct UniformWedges {
    /// In all.
    pub samples: u64,
    pub seed: u64,
}

impl Analysis for UniformWedges {
    type Counts = Arc<VertexSums>;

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

    fn count(
        &self,
        context: &mut Context,
        graph: &Graph,
        lists: Arc<Shard>,
        schedule: Schedule,
    ) -> Result<Self::Counts> {
        uniform_wedges::count_closed(context, graph, &lists, self.samples, self.seed, schedule)
    }

    fn tabulate(
        &self,
        context: &mut Context,
        graph: &Graph,
        sums: Self::Counts,
        _: &mut Rows,
        summary: &mut Summary,
    ) -> Result<()> {
        let (wedges, mut closed) = (graph.totals.wedges, 0);
        for_each_vertex(context, graph, &sums, |_, sums| closed += Scores::of_row(sums)[0].sum as u64)?;
        let closed = context.sum_of_all(closed)? as f64;
        let corners = if wedges <= self.samples {
            Estimate::exact(closed)
        } else {
            Estimate::proportion(closed, self.samples as f64).times(wedges as f64)
        };
        add_estimated_triangles(summary, graph.totals, corners.over(3.0));
        summary.add("samples", self.samples);
        Ok(())
    }
}
