//! Exact weighted and directed measures, all in one pass over the triangles.
//!
//! 1. Each entry of the oriented lists gets a payload, with all that any corner of a triangle needs of that edge.
//! 2. The payloads are summed at both ends of their edges, for the measures whose denominators need that.
//! 3. If the first vertices are densely joined, or those of a group, the triangles among them are summed by matrix products.
//! 4. The others are found as in the [exact count](super::exact). Each adds a term to the numerators of its
//!    corners.

mod dense;
mod dense_groups;
mod measures;
mod payloads;
mod products;
mod strengths;
mod terms;

use std::sync::Arc;

pub use measures::{Fraction, Measures};

use self::dense_groups::DenseGroups;
use self::terms::AddTerms;
use super::exact::{self, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::count::schedule::Schedule;
use crate::graph::{Adjacency, Footprint, Graph, Shard, VertexSums};
use crate::runtime::engine::Context;

/// What a thread derives from each weight of a piece.
const BYTES_FOR_VALUES: usize = 100;

pub fn footprint(processes: usize, measures: &Measures) -> Footprint {
    let counting = exact::footprint(processes, measures.sums_width(), measures.payload_width);
    let footprint = Footprint { working_bytes: BYTES_FOR_VALUES, ..counting };
    if measures.adjacency() == Adjacency::Oriented {
        return footprint;
    }
    // The notes of each edge's far end are binned beside the symmetric lists, which are not copied.
    let noting = 2 * Shard::entry_bytes(measures.loaded_payload().width()) + Shard::binned_entry_bytes(2);
    Footprint { edge_bytes: footprint.edge_bytes.max(noting), copies: 1, ..footprint }
}

/// Takes lists with weights, of the adjacency that `measures` asks for, and uses them up. [`Measures::triangles`] and
/// [`Measures::fraction`] read the sums.
pub fn count(
    context: &mut Context,
    graph: &Graph,
    weights: Arc<Shard>,
    measures: &Arc<Measures>,
    schedule: Schedule,
) -> Result<Arc<VertexSums>> {
    context.phase("weigh", "edges", weights.entries());
    let (sums, mut agenda) = schedule.begin(context, weights.vertices(), measures.sums_width(), 1)?;
    if agenda.held().is_none() {
        return Ok(sums);
    }
    let mut lists = payloads::derive(context, &weights, &graph.weights_of_graphs(), measures)?;
    // No sums are saved before they have the strengths and the core.
    if agenda.is_fresh {
        strengths::sum(context, &lists, measures, &sums)?;
    }

    context.phase("count", "edges", lists.entries());
    let forms: Option<Vec<_>> = measures.each.iter().map(|measure| measure.formula.matrix_form()).collect();
    if let Some((grouping, forms)) = graph.grouping.as_ref().zip(forms.as_deref())
        && let Some(groups) = DenseGroups::choose(context, grouping, forms, agenda.is_saved())?
    {
        lists = groups.take_out(context, &lists, agenda.is_fresh.then_some(&sums))?;
    }
    if let Some(forms) = forms.filter(|_| agenda.is_fresh) {
        let core_end = dense::count(context, &lists, &forms, &sums)?;
        agenda.skip_lists_before(context, core_end)?;
    }
    for_each_pass(context, &lists, &mut agenda, 0, |context, pass| {
        let visitor = AddTerms::new(measures, &sums, context.layout);
        find_triangles(context, pass, visitor, sums.adder(0))
    })?;
    Ok(sums)
}
