//! The generation that holds the loaded graph. It is stored as a [saved](crate::load::saved) graph is, but with the lists as
//! the job has them.

use super::folder::Kind;
use super::manifest::{Content, GraphFacts};
use super::store::Store;
use crate::base::error::Result;
use crate::graph::{Adjacency, Graph, Grouping, Groups, Plan};
use crate::input::Findings;
use crate::load::LoadedGraph;
use crate::load::saved::blocks::BlockWriter;
use crate::load::saved::{self, Stored};
use crate::runtime::engine::Context;

/// Collective.
pub fn save(context: &mut Context, store: &mut Store, loaded: &LoadedGraph, findings: &Findings) -> Result<()> {
    let _saving = context.control().save_before_cancelling();
    context.phase("checkpoint", "edges", loaded.lists.entries());
    let (mut directory, mut lists) = (store.create(context, Kind::Directory), store.create(context, Kind::Lists));
    let inventory = saved::write(
        context,
        loaded,
        BlockWriter::new(directory.name.clone(), &mut |bytes| directory.put(bytes)),
        BlockWriter::new(lists.name.clone(), &mut |bytes| lists.put(bytes)),
    )?;
    let Graph { totals, weights, .. } = loaded.graph;
    // Only the first thread of a process may write the manifest, so the others need no copy of the groups.
    let grouping = loaded.graph.grouping.as_ref().filter(|_| context.layout.thread == 0);
    let groups = grouping.map(|grouping| Groups::clone(&grouping.groups));
    let facts = GraphFacts { totals, weights, groups, findings: findings.clone(), inventory };
    store.commit(context, [directory, lists], Content::Graph(Box::new(facts)))
}

/// The newest graph that is intact, and what reading its input had found. Collective.
pub fn restore(context: &mut Context, store: &mut Store, plan: Plan) -> Result<Option<(LoadedGraph, Findings)>> {
    for manifest in store.found.clone().into_iter().rev() {
        let Content::Graph(facts) = manifest.content else { continue };
        let GraphFacts { totals, weights, groups, findings, inventory } = *facts;
        let tables = inventory.prepare(context, "restore", plan, totals.edges, groups.as_ref())?;
        let stored = Stored {
            payload_width: plan.payload_width(),
            is_oriented: plan.needs.adjacency == Adjacency::Oriented,
            entries: totals.edges * plan.entries_of_edge(),
            ids_ascend: groups.is_none() && totals.first_side.is_none(),
        };
        match inventory.read(context, &store.folder, stored, plan, |_| {})? {
            Ok((directory, lists)) => {
                store.resume_from(context, manifest.generation, "the loaded graph");
                let grouping = groups
                    .map(|groups| Grouping::of_directory(context, groups, &directory, totals.vertices))
                    .transpose()?;
                let graph = Graph { directory, totals, weights, grouping };
                let loaded = LoadedGraph { graph, lists, classes: inventory.classes, _tables: tables };
                return Ok(Some((loaded, findings)));
            }
            Err(reason) => {
                // Another thread may still hold the reservation when this one makes the next.
                tables.set(0);
                store.set_aside(context, reason.message());
            }
        }
    }
    Ok(None)
}
