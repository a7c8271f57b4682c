//! The two-round protocol of Lattanzi and Leonardi ("Efficient computation of the weighted clustering coefficient").
//!
//! A vertex's coefficient is the mean *score* of its wedges, under a distribution that the measure defines. For the
//! unweighted coefficient wedges are equally likely, and one scores 1 if it is closed and 0 if not.
//!
//! - **Round 1.** The owner of each vertex v draws wedges (a, v, b) from v's list. For each, it sends a *request* to
//!   the owner of a: does the edge ab exist? Of the two ends, a is the one of greater rank, and so of lower degree.
//!   Its list is the shorter, and hubs draw no crowd.
//! - **Round 2.** That owner looks for b in a's list, and scores the wedge. It sums the scores of each vertex's
//!   requests, and sends the sums back.
//!
//! The sum of a vertex's scores, divided by the wedges that it asked about, estimates its coefficient. Where every
//! vertex has the same number of samples, one with no more wedges than that asks about each once, and is exact. The
//! draws of a vertex depend on the seed and its rank alone, never on the layout.
//!
//! At most vertices × samples requests are sent. Each is two ranks, and a factor if there are weights, and the vertex
//! is named once to each process that it asks. If the lists do not fit in memory, the protocol runs in *passes*. Each repeats all the
//! draws, and asks only about the lists that it holds. [`graph`](crate::graph) defines the other words.

mod answer;
mod draw;
mod edge_index;
mod requests;
mod sampler;

use std::ops::Range;
use std::sync::Arc;

pub use answer::AnswerRequests;
pub use draw::DrawWedges;
pub use edge_index::EdgeIndex;
pub use sampler::{Quota, Sampler, Scores};

use self::edge_index::FILTER_BYTES;
use crate::base::error::Result;
use crate::count::measure::Measure;
use crate::count::schedule::Schedule;
use crate::graph::{Footprint, PassFootprint, Rank, Shard, VertexSums, threads_holding_a_piece};
use crate::runtime::engine::{Context, Exchange};

/// What a thread derives from each weight of a piece, to draw by them.
const BYTES_FOR_DRAWING: usize = 100;

pub fn footprint(measures: &[Measure]) -> Footprint {
    let is_weighted = measures.iter().any(|measure| measure.is_weighted());
    let working_bytes = if is_weighted { BYTES_FOR_DRAWING } else { 0 };
    Footprint { working_bytes, ..Footprint::of_sums(Scores::WIDTH * measures.len()) }
}

/// Runs the protocol for each sampler, at every vertex of a graph whose lists are symmetric. A vertex's sums are
/// the [`Scores`] of each in turn.
pub fn sample(
    context: &mut Context,
    lists: &Arc<Shard>,
    samplers: &[Sampler],
    schedule: Schedule,
) -> Result<Arc<VertexSums>> {
    context.phase("sample", "vertices", 0);
    // The ranks that an agenda holds are those that can be asked about, and its parts are the samplers.
    let (width, end) = (Scores::WIDTH * samplers.len(), Rank(lists.vertices()));
    let (sums, mut agenda) = schedule.begin(context, lists.vertices(), width, samplers.len() as u64)?;
    let footprint = PassFootprint {
        has_payloads: samplers.iter().any(Sampler::weighs_closing_edge),
        extra_bytes: if is_filter_worthwhile(context, lists, samplers)? { FILTER_BYTES } else { 0 },
    };
    let vertices_walked = |_: &Range<Rank>, first_list| lists.placement.slots(first_list..end).len() as u64;

    agenda.for_each_pass(context, lists, footprint, vertices_walked, |context, agenda, pass| {
        context.note_plan(|plan| plan.passes += 1);
        let edges = EdgeIndex::shared(context, lists, pass.clone(), footprint)?;
        for index in agenda.parts_left().map(|part| part as usize) {
            let (sampler, column) = (&samplers[index], index * Scores::WIDTH);
            let threads = threads_holding_a_piece(context, lists, sampler.bytes_per_neighbour())?;
            agenda.walk(context, lists, Rank(0), threads, |context, vertices| {
                let mut draw_wedges =
                    DrawWedges::new(vertices, sampler, pass.clone(), &sums, column, context.control());
                let answer_requests = AnswerRequests::new(&edges, sampler, &context.memory());

                (&mut draw_wedges) // Requests: does the edge ab exist?
                    .exchange() // to the owner of a
                    .then(answer_requests) // Increments: the scores, summed for each v
                    .exchange() // to the owner of v
                    .sink(context, sums.adder(column))?;

                context.count_requests(draw_wedges.requests_sent);
                Ok(())
            })?;
        }
        Ok(())
    })?;
    Ok(sums)
}

/// A filter is taken to repay its making if there is a request for every four edges. Quotas by vertex come
/// from a sample of the whole graph, which is taken to be too small for that to pay.
fn is_filter_worthwhile(context: &mut Context, lists: &Shard, samplers: &[Sampler]) -> Result<bool> {
    let most_requests = samplers.iter().filter_map(|sampler| sampler.most_requests(lists.slots()));
    let edges = lists.entries() / 2;
    context.holds_anywhere(most_requests.fold(0, u64::saturating_add) > edges / 4)
}
