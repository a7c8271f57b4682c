//! Hands a loaded and counted graph over to its live form.

use std::sync::Arc;

use super::index::Index;
use super::live::{BYTES_OF_VERTEX, LiveGraph};
use super::vertices::Vertices;
use crate::base::error::Result;
use crate::count::exact;
use crate::count::schedule::Schedule;
use crate::graph::{COPIES_OF_ID, Directory, Footprint, Graph, IdRows, ListCursor, Shard, VertexSums, VertexTable};
use crate::load::owner_of_id;
use crate::runtime::engine::Context;

/// The edges that a worker feeds at one timestamp. Differential holds each in 48 bytes until the timestamp ends.
const EPOCH_EDGES: usize = 1 << 19;

impl LiveGraph {
    /// It keeps the triangles and a key for each vertex.
    pub fn footprint(processes: usize) -> Footprint {
        exact::footprint(processes, 2, 0)
    }

    /// Takes an oriented shard. Collective.
    pub fn new(context: &mut Context, graph: Graph, shard: Arc<Shard>) -> Result<Self> {
        const EDGE_BYTES: u64 = 40;
        let (processes, vertices) = (context.layout.processes, graph.totals.vertices);
        // The edges take the place of the loaded graph's tables, which are reserved already.
        let loaded_tables = vertices * LiveGraph::footprint(processes).vertex_bytes;
        let edge_bytes =
            (EDGE_BYTES * graph.totals.edges).saturating_sub(loaded_tables + Directory::bytes_for(vertices));
        let needed = (edge_bytes + BYTES_OF_VERTEX * vertices) / processes as u64;
        context.memory().check_tables(needed, "updates, which keep the graph in memory")?;
        let triangles = exact::count(context, &shard, Schedule::default())?;
        context.phase("arrange", "edges", shard.entries());
        let vertices = Vertices::new(graph.directory.ids.kind(), context.layout);
        let mut live = LiveGraph { vertices, index: Index::new(context) };
        let keys = live.take_vertices(context, &graph, &triangles)?;
        let key_of_rank =
            VertexTable::of_values(context, &graph.directory, graph.totals.vertices, keys.iter().copied())?;
        drop((graph, keys, triangles));
        live.take_edges(context, &shard, &key_of_rank)?;
        drop((shard, key_of_rank));
        live.vertices.take_changed();
        crate::runtime::memory::os::release();
        Ok(live)
    }

    /// Returns the key of each vertex of the directory.
    fn take_vertices(&mut self, context: &mut Context, graph: &Graph, triangles: &VertexSums<u64>) -> Result<Vec<u32>> {
        let (directory, workers, mut keys) = (&graph.directory, context.layout.workers(), Vec::new());
        let kind = directory.ids.kind();
        let owner = |vertex: usize| owner_of_id(directory.ids.get(vertex), workers);
        for part in context.rounds(0..directory.len(), 128 + COPIES_OF_ID * directory.ids.longest_text())? {
            let mut questions = vec![IdRows::<[i64; 2]>::default(); workers];
            for (vertex, triangles) in part.clone().zip(triangles.fetch(context, &directory.ranks[part.clone()])?) {
                let row = [i64::from(directory.degrees[vertex]), triangles as i64];
                questions[owner(vertex)].push(directory.ids.get(vertex), row);
            }
            let answers = context.ask_workers(questions, |vertices| {
                let keys = self.vertices.admit(kind.decode(&vertices.ids))?;
                keys.iter().zip(vertices.rows).for_each(|(key, row)| self.vertices.add(*key, row));
                Ok(keys)
            })?;
            let mut answers: Vec<_> = answers.into_iter().map(Vec::into_iter).collect();
            keys.extend(part.filter_map(|vertex| answers[owner(vertex)].next()));
        }
        Ok(keys)
    }

    fn take_edges(&mut self, context: &mut Context, shard: &Arc<Shard>, key_of_rank: &VertexTable<u32>) -> Result<()> {
        let (mut cursor, mut fed) = (ListCursor::shared(context, shard, 0)?, 0);
        loop {
            let lists = cursor.next_lists(EPOCH_EDGES)?;
            let neighbours =
                lists.as_ref().map(|(piece, places)| &piece.lists.neighbours[piece.entries(places.clone())]);
            // It is `None` only when no worker has lists left.
            let most = context.max_of_all(neighbours.map(<[_]>::len))?;
            let mut keys = key_of_rank.fetch(context, neighbours.unwrap_or_default())?.into_iter();
            context.control().advance(keys.len() as u64);
            for list in lists.iter().flat_map(|(piece, places)| places.clone().map(|place| piece.list(place))) {
                let own = key_of_rank.get(list.slot);
                keys.by_ref().take(list.neighbours.len()).for_each(|other| self.index.update(own, other, 1));
            }
            let Some(most) = most else { return self.index.commit(context) };
            fed += most;
            if fed >= EPOCH_EDGES {
                self.index.commit(context)?;
                fed = 0;
            }
        }
    }
}
