//! Hands a loaded and counted graph over to its live form.

use std::sync::Arc;

use super::LiveGraph;
use super::delta::Delta;
use super::index::Index;
use super::vertices::Vertices;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::dataflow::credits::{fetch, publish, rounds};
use crate::dataflow::load::owner;
use crate::dataflow::{exact, passes};
use crate::engine::Context;
use crate::graph::{Graph, Ledger, Shard, lists};

/// The edges that a worker feeds at one timestamp. Differential holds each in 48 bytes until the timestamp ends.
const EPOCH_EDGES: usize = 1 << 19;

impl LiveGraph {
    /// Takes an oriented shard. Collective.
    pub fn new(context: &mut Context, graph: Graph, shard: Arc<Shard>) -> Result<Self> {
        const EDGE_BYTES: u64 = 40;
        const VERTEX_BYTES: u64 = 100;
        let needed =
            (EDGE_BYTES * graph.totals.edges + VERTEX_BYTES * graph.totals.vertices) / context.layout.processes as u64;
        context.memory().check_tables(needed, "updates, which keep the graph in memory")?;
        let triangles = exact::count(context, &shard)?;
        context.phase("arrange", "edges", shard.words());
        let vertices = Vertices::new(graph.directory.ids.kind(), context.layout);
        let mut live = LiveGraph { vertices, index: Index::new(context), delta: Delta::new(context) };
        let keys = live.take_vertices(context, &graph, &triangles)?;
        let key_of_rank = publish(context, &shard, &graph.directory.ranks, |vertex| f64::from(keys[vertex]))?;
        drop((graph, keys, triangles));
        live.take_edges(context, &shard, &key_of_rank)?;
        drop((shard, key_of_rank));
        live.vertices.take_changed();
        crate::memory::os::release();
        Ok(live)
    }

    /// Returns the key of each vertex of the directory.
    fn take_vertices(&mut self, context: &mut Context, graph: &Graph, triangles: &Ledger) -> Result<Vec<u32>> {
        let (directory, workers, mut keys) = (&graph.directory, context.layout.workers(), Vec::new());
        let (kind, longest) = (directory.ids.kind(), context.max(directory.ranks.len() as u64)?);
        for round in rounds(directory.ranks.len(), longest as usize) {
            let mut questions = vec![Batch::default(); workers];
            for (vertex, triangles) in round.clone().zip(fetch(context, triangles, &directory.ranks[round.clone()])?) {
                let question = &mut questions[owner(directory.ids.get(vertex), workers)];
                directory.ids.get(vertex).encode(&mut question.bytes);
                question.wide.extend([u64::from(directory.degrees[vertex]), triangles as u64]);
            }
            let answers = context.ask(questions, |vertices| {
                let words = self.vertices.admit(kind.decode(&vertices.bytes))?;
                words
                    .iter()
                    .zip(vertices.wide.as_chunks().0)
                    .for_each(|(key, row)| self.vertices.add(*key, row.map(|count| count as i64)));
                Ok(Batch { words, ..Batch::default() })
            })?;
            let mut answers: Vec<_> = answers.iter().map(|answer| answer.words.iter()).collect();
            keys.extend(round.filter_map(|vertex| answers[owner(directory.ids.get(vertex), workers)].next()));
        }
        Ok(keys)
    }

    fn take_edges(&mut self, context: &mut Context, shard: &Arc<Shard>, key_of_rank: &Ledger) -> Result<()> {
        let (queue, mut fed) = (passes::scan(context, shard)?, 0);
        loop {
            let piece = queue.take()?;
            let longest = context.max(piece.as_ref().map_or(0, |(_, piece)| 1 + piece.words.len() as u64))? as usize;
            let keys = fetch(context, key_of_rank, piece.as_ref().map_or(&[], |(_, piece)| &piece.words))?;
            if let Some((index, piece)) = &piece {
                context.control().advance(keys.len() as u64);
                for place in 0..lists(piece).len() {
                    let own = key_of_rank.get(shard.vertex(*index, place).0, 0) as u32;
                    keys[lists(piece).span(place)].iter().for_each(|other| self.index.update(own, *other as u32, 1));
                }
            }
            fed += longest;
            if fed >= EPOCH_EDGES || longest == 0 {
                self.index.commit(context)?;
                fed = 0;
            }
            if longest == 0 {
                return Ok(());
            }
        }
    }
}
