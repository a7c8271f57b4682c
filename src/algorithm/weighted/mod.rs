//! Exact weighted and directed measures, all in one pass over the triangles.
//!
//! 1. Each entry of the oriented lists gets a payload, with all that any corner of a triangle needs of that edge.
//! 2. The payloads are summed at both ends of their edges, for the measures whose denominators need that.
//! 3. If the first vertices are densely joined, the triangles among them are summed by matrix products.
//! 4. The others are found as in the [exact count](super::exact). Each adds a term to the numerators of its
//!    corners.

mod dense;
mod measures;
mod payloads;
mod strengths;
mod terms;

use std::sync::Arc;

pub use measures::Measures;

use self::terms::AddTerms;
use super::exact::{Search, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::engine::Context;
use crate::graph::{Shard, VertexSums};

/// Takes lists with weights, of the adjacency that `measures` asks for, and uses them up. Column 0 of the sums has the
/// triangles, and [`Measures::coefficient`] reads the others.
pub fn count(context: &mut Context, weights: &Arc<Shard>, measures: &Arc<Measures>) -> Result<Arc<VertexSums>> {
    context.phase("weigh", "edges", weights.entries());
    let sums = VertexSums::shared(context, weights.vertices(), measures.sums_width())?;
    let lists = payloads::derive(context, weights, measures)?;
    strengths::sum(context, &lists, measures, &sums)?;

    context.phase("count", "edges", lists.entries());
    let core_end = dense::count(context, &lists, measures, &sums)?;
    for_each_pass(context, &lists, Search { first_centre: core_end, ..Search::default() }, |context, pass| {
        let visitor = AddTerms::new(measures, &sums, context.layout);
        find_triangles(context, pass, visitor, sums.adder(0))
    })?;
    Ok(sums)
}
