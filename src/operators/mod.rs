//! Counting and sampling as operators for a [timely](timely) dataflow of your own.
//!
//! The edges of one timestamp are one graph. Loops and repeated edges are dropped, and once the timestamp is
//! complete, one record for each vertex comes out at it, on the worker that owns the vertex.
//!
//! These operators keep a whole timestamp in memory and add no back-pressure, so bound what you feed them with a
//! probe. For one large graph, a [`Job`](crate::Job) is faster and keeps within a memory bound.
//!
//! ```
//! use triadic::operators::timely::dataflow::operators::{Inspect, ToStream};
//! use triadic::operators::{count_triangles, timely};
//!
//! timely::example(|scope| {
//!     let edges = [(1, 2), (2, 3), (3, 1), (3, 4)].to_stream(scope);
//!     count_triangles(edges).inspect(|count| assert_eq!(count.triangles, u64::from(count.vertex != 4)));
//! });
//! ```

mod count;
mod sample;

use std::collections::BTreeMap;

pub use count::{VertexCount, count_triangles};
pub use sample::{VertexEstimate, sample_clustering};
/// The version of timely that these operators are built on.
pub use timely;
use timely::ExchangeData;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::generic::Operator;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use crate::base::hash::{below, mix};

/// Records, each with the worker that it is for.
type Addressed<'scope, T, D> = Stream<'scope, T, Vec<(u64, D)>>;

fn owner(vertex: u64, workers: usize) -> u64 {
    below(mix(vertex), workers as u64)
}

/// One round of a protocol: delivers the records, and gives `logic` all those of a timestamp once it is complete.
fn round<'scope, T, D, R>(
    records: Addressed<'scope, T, D>,
    name: &str,
    mut logic: impl FnMut(Vec<D>) -> Vec<R> + 'static,
) -> Stream<'scope, T, Vec<R>>
where
    T: Timestamp + TotalOrder,
    D: ExchangeData + Clone,
    R: Clone + 'static,
{
    let mut waiting = BTreeMap::new();
    let to_worker = Exchange::new(|(worker, _): &(u64, D)| *worker);
    records.unary_frontier::<CapacityContainerBuilder<Vec<R>>, _, _, _>(to_worker, name, |_, _| {
        move |(input, frontier), output| {
            input.for_each(|stamp, records| {
                let Some(capability) = stamp.retain_least(0) else { return };
                let (_, all) = waiting.entry(capability.time().clone()).or_insert((capability, Vec::new()));
                all.extend(records.drain(..).map(|(_, record)| record));
            });
            while let Some(complete) = waiting.first_entry().filter(|first| !frontier.less_equal(first.key())) {
                let (capability, records) = complete.remove();
                output.session(&capability).give_iterator(logic(records).into_iter());
            }
        }
    })
}

/// The first round of both protocols: gives `logic` each vertex of this worker with its distinct neighbours, in order.
fn with_lists<'scope, T, R>(
    edges: Stream<'scope, T, Vec<(u64, u64)>>,
    mut logic: impl FnMut(u64, Vec<u64>, &mut Vec<R>) + 'static,
) -> Stream<'scope, T, Vec<R>>
where
    T: Timestamp + TotalOrder,
    R: Clone + 'static,
{
    use timely::dataflow::operators::vec::Map;
    let workers = edges.scope().peers();
    let arcs = edges.flat_map(move |(u, v)| [(u, v), (v, u)].map(|arc| (owner(arc.0, workers), arc)));
    round(arcs, "Lists", move |mut arcs| {
        arcs.sort_unstable();
        arcs.dedup();
        let mut out = Vec::new();
        for list in arcs.chunk_by(|a, b| a.0 == b.0) {
            logic(list[0].0, list.iter().filter(|(u, v)| u != v).map(|(_, v)| *v).collect(), &mut out);
        }
        out
    })
}
