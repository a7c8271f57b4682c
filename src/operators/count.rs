//! Exact counting in four rounds: lists, degrees, intersections, sums.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use timely::dataflow::Stream;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use super::{owner, round, with_lists};
use crate::base::stats::clustering;
use crate::kernel::SmallGraph;

/// The exact result for one vertex.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VertexCount {
    /// The vertex.
    pub vertex: u64,
    /// Its distinct neighbours.
    pub degree: u64,
    /// The triangles that it is in.
    pub triangles: u64,
    /// Its triangles over its pairs of neighbours, or 0.
    pub clustering: f64,
}

/// A degree and a vertex. Lists hold the neighbours that are greater in this order.
type Place = (u64, u64);

/// The degree and the triangles of every vertex.
pub fn count_triangles<'scope, T: Timestamp + TotalOrder>(
    edges: Stream<'scope, T, Vec<(u64, u64)>>,
) -> Stream<'scope, T, Vec<VertexCount>> {
    let (worker, workers) = (edges.scope().index() as u64, edges.scope().peers());
    // Each vertex tells its degree to itself and to its neighbours.
    let degrees = with_lists(edges, move |vertex, neighbours, out| {
        let place = (neighbours.len() as u64, vertex);
        out.extend(neighbours.into_iter().chain([vertex]).map(|other| (owner(other, workers), (other, place))));
    });
    // A list goes once to each worker that owns a vertex in it, and to its own.
    let lists = round(degrees, "Orient", move |mut told: Vec<(u64, Place)>| {
        told.sort_unstable_by_key(|(vertex, place)| (*vertex, Reverse(*place)));
        let lists = told.chunk_by(|a, b| a.0 == b.0).flat_map(|told| {
            let own = (told.len() as u64 - 1, told[0].0);
            let list: Vec<Place> = told.iter().map(|(_, place)| *place).take_while(|place| *place > own).collect();
            let takers: BTreeSet<u64> = list.iter().chain([&own]).map(|(_, vertex)| owner(*vertex, workers)).collect();
            takers.into_iter().map(move |taker| (taker, (own, list.clone())))
        });
        lists.collect()
    });
    let credits = round(lists, "Intersect", move |lists| {
        let credits = intersect(&lists, |vertex| owner(vertex, workers) == worker);
        credits.into_iter().map(|credit| (owner(credit.0.1, workers), credit)).collect()
    });
    round(credits, "Sum", |mut credits: Vec<(Place, u64)>| {
        credits.sort_unstable_by_key(|((_, vertex), _)| *vertex);
        let counts = credits.chunk_by(|a, b| a.0 == b.0).map(|credits| {
            let ((degree, vertex), triangles) = (credits[0].0, credits.iter().map(|(_, ends)| ends).sum::<u64>() / 2);
            VertexCount { vertex, degree, triangles, clustering: clustering(degree, triangles as f64) }
        });
        counts.collect()
    })
}

/// Finds the triangles whose middle vertex is owned here. Returns, for the owned vertices and for those in such a
/// triangle, twice their number.
fn intersect(lists: &[(Place, Vec<Place>)], is_owned: impl Fn(u64) -> bool) -> BTreeMap<Place, u64> {
    let mut places: Vec<Place> = lists.iter().flat_map(|(own, list)| list.iter().chain([own])).copied().collect();
    places.sort_unstable_by_key(|place| Reverse(*place));
    places.dedup();
    let number = |place: &Place| places.partition_point(|other| other > place) as u32;
    let mut graph = SmallGraph::default();
    lists.iter().for_each(|(own, list)| graph.push(number(own), &list.iter().map(number).collect::<Vec<_>>()));
    let mut credits: BTreeMap<Place, u64> =
        lists.iter().filter(|(own, _)| is_owned(own.1)).map(|(own, _)| (*own, 0)).collect();
    graph.for_each_supported_edge(
        |middle| is_owned(places[middle as usize].1),
        |v, u, triangles| {
            [v, u].iter().for_each(|end| *credits.entry(places[*end as usize]).or_default() += u64::from(triangles))
        },
    );
    credits
}
