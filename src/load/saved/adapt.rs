//! Makes the lists that a job needs from those that were saved, which are oriented and have merged edges.
//!
//! 1. As the lists are read, each edge goes through the job's [`Sieve`], as it would after merging.
//! 2. If a threshold has dropped edges, the degrees are counted again.
//! 3. Random weights are drawn from the ids of each edge's ends.
//! 4. For symmetric lists, each edge is sent to its other end.

use std::sync::Arc;

use super::blocks::Fault;
use super::lists::Stored;
use super::open::{SavedGraph, damaged};
use crate::base::error::Result;
use crate::base::ids::Id;
use crate::derive::{self, ShardSize, Sieve};
use crate::graph::{Adjacency, Graph, NeighbourLists, Plan, Shard, SignedEdge, Totals, VertexTable};
use crate::load::{self, LoadedGraph};
use crate::runtime::engine::Context;

impl SavedGraph {
    /// Collective.
    pub fn load(&self, context: &mut Context, plan: Plan) -> Result<LoadedGraph> {
        let (manifest, inventory) = (&self.manifest, &self.manifest.inventory);
        let tables = inventory.prepare(context, "load", plan, manifest.edges, None)?;
        let (saved, mut sieve) = (manifest.kept.payload(), Sieve::new(context, plan, 0)?);
        let stored = Stored {
            payload_width: saved.width(),
            is_oriented: true,
            entries: manifest.edges,
            ids_ascend: manifest.first_side.is_none(),
        };
        let convert = |lists: &mut NeighbourLists| sieve.sift(lists, saved, |_| 0);
        let read = inventory.read(context, &self.folder, stored, plan, convert)?;
        let (mut directory, mut lists) = read.map_err(|fault| match fault {
            Fault::Damage(reason) => damaged(&self.folder, &reason),
            Fault::Unread(error) => error,
        })?;

        let (sifted, edges) = (sieve.finish(context)?.0, context.sum_of_processes(lists.entries())?);
        if sifted.thresholded.dropped > 0 {
            derive::count_degrees(context, &lists, &mut directory)?;
        }
        let ends = context.sum_of_all(directory.degrees.iter().map(|degree| u64::from(*degree)).sum())?;
        if edges + sifted.thresholded.dropped != manifest.edges || ends != 2 * edges {
            return Err(damaged(&self.folder, "its lists, its degrees and its number of edges disagree"));
        }
        let totals = Totals {
            self_loops: manifest.self_loops_dropped,
            duplicates: manifest.duplicates_merged,
            first_side: manifest.first_side,
            thresholded: plan.threshold.map(|_| sifted.thresholded),
            ..derive::totals_of(context, &directory.degrees, edges)?
        };
        let mut graph = Graph { directory, totals, weights: sifted.weights, grouping: None };

        if let Some(seed) = plan.needs.random_weights {
            lists = draw_weights(context, &mut graph, &lists, plan, seed)?;
        }
        if plan.needs.adjacency == Adjacency::Symmetric {
            lists = derive::make_symmetric(context, &lists, plan)?;
        }
        Ok(LoadedGraph { graph, lists, classes: inventory.classes.clone(), _tables: tables })
    }
}

/// Gives each edge the weight that it would get as a line of input. It uses `lists` up. Collective.
fn draw_weights(context: &mut Context, graph: &mut Graph, lists: &Shard, plan: Plan, seed: u64) -> Result<Arc<Shard>> {
    let hashes = graph.directory.ids.iter().map(Id::hash);
    let hashes = VertexTable::of_values(context, &graph.directory, graph.totals.vertices, hashes)?;
    let (payload, weight_of, mut sieve) =
        (plan.needs.payload, load::random_weight(seed), Sieve::new(context, plan, 0)?);
    let size = ShardSize { payload_width: payload.width(), bytes: plan.list_bytes(lists.entries()) };
    let weighted = derive::with_values_of_ends(context, lists, size, &hashes, |[own, other], old, new| {
        sieve.pass(SignedEdge::new(weight_of(own, other), payload.read(old).direction()), new);
    })?;
    graph.weights = sieve.finish(context)?.0.weights;
    Ok(weighted)
}
