//! The [exact count](crate::count::exact), on the graph of each timestamp.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use timely::dataflow::Stream;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use super::load::{LoadedGraph, in_order, rank_vertices};
use super::rounds::{apply, exhaust, layout_of};
use crate::base::alarm::Alarm;
use crate::base::control::Control;
use crate::base::stats::clustering;
use crate::count::exact::{BlockSize, CloseWedges, CountAtVertices, SendLists};
use crate::graph::{Adjacency, Grid, ResidentPieces};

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

/// The degree and the triangles of every vertex.
pub fn count_triangles<'scope, T: Timestamp + TotalOrder>(
    edges: Stream<'scope, T, Vec<(u64, u64)>>,
) -> Stream<'scope, T, Vec<VertexCount>> {
    let layout = layout_of(&edges);
    rank_vertices(edges, Adjacency::Oriented)
        .then("Send lists", move |classes, vertices, outbox| {
            let graph = LoadedGraph::new(&classes, vertices, layout, 1)?;
            let (grid, pivots) = (Grid::with_columns(layout.processes, 1), graph.lists.pieces.all_ranks());
            exhaust(SendLists::new(graph.cursor(), &grid, pivots, Control::default()), outbox)?;
            Ok(graph)
        })
        .then("Close wedges", move |graph, lists, outbox| {
            let edges =
                Arc::new(ResidentPieces::new(&graph.lists, graph.lists.pieces.all_ranks(), false, &graph.memory));
            let visitor = CountAtVertices::new(&graph.sums, layout);
            apply(CloseWedges::new(&edges, BlockSize::unbounded(), visitor, Alarm::default()), lists, outbox)?;
            Ok(graph)
        })
        .then("Sum", LoadedGraph::send_home)
        .finish("Report", |results| {
            let count = |[vertex, degree, triangles]: [u64; 3]| VertexCount {
                vertex,
                degree,
                triangles,
                clustering: clustering(degree, triangles as f64),
            };
            in_order(results).map(count).collect()
        })
}
