//! The generation that holds the loaded graph.

mod directory;
mod lists;

use std::sync::Arc;

use super::folder::Kind;
use super::manifest::{Content, GraphFacts, Manifest};
use super::store::{Intact, Store};
use crate::base::error::Result;
use crate::engine::Context;
use crate::graph::{Graph, NeighbourLists, Shard, Slot};
use crate::load::{self, Opened, Plan};

/// Each piece is written as soon as it is sorted, so the disk works while the others are. Collective.
pub fn load_and_save(
    context: &mut Context,
    store: &mut Store,
    input: &mut Opened,
    plan: Plan,
) -> Result<(Graph, Arc<Shard>)> {
    let lists_file = store.create(context, Kind::Lists)?;
    let write_piece = |first: Slot, lists: &NeighbourLists| lists_file.append(first.0.into(), lists);
    let (graph, shard, classes) = load::load_and_show(context, input, plan, &write_piece)?;

    let _saving = context.control().save_before_cancelling();
    context.phase("checkpoint", "", 0);
    let directory_file = store.create(context, Kind::Directory)?;
    directory::save(context, &graph.directory, &directory_file)?;
    let facts = GraphFacts { totals: graph.totals, weights: graph.weights, classes, findings: input.findings.clone() };
    store.commit(context, &[lists_file, directory_file], Content::Graph(facts))?;
    Ok((graph, shard))
}

/// The newest graph that is intact. It also gives `input` what reading it had found. Collective.
pub fn restore(
    context: &mut Context,
    store: &mut Store,
    input: &mut Opened,
    plan: Plan,
) -> Result<Option<(Graph, Arc<Shard>)>> {
    for manifest in store.found.clone().iter().rev() {
        let Content::Graph(facts) = &manifest.content else { continue };
        match restore_one(context, store, manifest, facts, plan)? {
            Ok(restored) => {
                store.resume_from(context, manifest.generation, "the loaded graph");
                input.findings = facts.findings.clone();
                input.ids = input.findings.ids.unwrap_or_default();
                return Ok(Some(restored));
            }
            Err(reason) => store.set_aside(context, &reason),
        }
    }
    Ok(None)
}

fn restore_one(
    context: &mut Context,
    store: &Store,
    manifest: &Manifest,
    facts: &GraphFacts,
    plan: Plan,
) -> Result<Intact<(Graph, Arc<Shard>)>> {
    let (memory, processes) = (context.memory(), context.layout.processes);
    let bytes_of =
        |kind| manifest.files.iter().filter(|(file, _)| file.kind == kind).map(|(_, bytes)| bytes).sum::<u64>();
    let share_of = |whole: u64| whole.div_ceil(processes as u64);
    context.phase("restore", "bytes", share_of(bytes_of(Kind::Lists) + bytes_of(Kind::Directory)));
    let GraphFacts { totals, weights, classes, .. } = facts;
    let text_bytes = bytes_of(Kind::Directory).saturating_sub(directory::BYTES_A_NUMBERED_VERTEX * totals.vertices);
    let tables = plan.table_bytes(share_of(totals.vertices)) + 2 * share_of(text_bytes);
    memory.reserve_tables(tables, &load::described(totals.vertices))?;
    memory.check_disk(plan.spool_bytes(share_of(totals.edges), processes))?;

    let ids = facts.findings.ids.unwrap_or_default();
    let directory = match directory::restore(context, store, manifest, ids, totals.vertices)? {
        Ok(directory) => directory,
        Err(reason) => return Ok(Err(reason)),
    };
    let pieces = load::cut_pieces(context, classes, plan)?;
    let shard = lists::restore(context, store, manifest, &pieces, plan)?;
    Ok(shard.map(|shard| (Graph { directory, totals: *totals, weights: *weights }, shard)))
}
