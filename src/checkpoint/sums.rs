//! The generations that hold the sums of every vertex, part of the way through a count.

use std::sync::Arc;

use super::chunks::Chunk;
use super::folder::Kind;
use super::manifest::{Content, Region};
use super::store::Store;
use crate::base::error::Result;
use crate::engine::{Context, Outbox};
use crate::graph::{Increments, Placement, Rank, Slot, VertexSums};

const CELLS_A_CHUNK: usize = 1 << 15;

/// No message may be in flight. Collective.
pub fn save(context: &mut Context, store: &mut Store, sums: &VertexSums, left: Vec<Region>) -> Result<()> {
    let Some(of_graph) = store.graph() else { return Ok(()) };
    context.time_as("checkpoint");
    let file = store.create(context, Kind::Sums)?;
    let own_slots = context.layout.part_of(sums.placement.slots(Rank(0)..Rank(sums.vertices)).len());
    let (slots_a_chunk, mut rows) = (CELLS_A_CHUNK / sums.width, Vec::new());
    for first in own_slots.clone().step_by(slots_a_chunk) {
        rows.clear();
        for slot in first..own_slots.end.min(first + slots_a_chunk) {
            rows.extend((0..sums.width).map(|column| sums.get(Slot(slot as u32), column)));
        }
        file.append(first as u64, &rows);
    }
    store.commit(context, &[file], Content::Sums { of_graph, left })
}

/// The newest sums that are intact, and what was left to count. Collective.
pub fn restore(
    context: &mut Context,
    store: &mut Store,
    vertices: u32,
    width: usize,
) -> Result<Option<(Arc<VertexSums>, Vec<Region>)>> {
    while let Some(manifest) = store.found.pop() {
        let Content::Sums { of_graph, left } = &manifest.content else { continue };
        if Some(*of_graph) != store.graph() {
            continue;
        }
        context.time_as("restore");
        let sums = VertexSums::shared(context, vertices, width)?;
        let send = |chunk: Chunk<Vec<f64>>, outbox: &mut Outbox<Increments>| {
            let writer = Placement::new(chunk.writer, manifest.processes);
            for (slot, row) in (chunk.first as u32..).zip(chunk.content.chunks_exact(width)) {
                let (owner, slot) = sums.placement.locate(writer.rank(Slot(slot)));
                outbox.process(owner).push(slot, row);
            }
        };
        let intact = store.read(context, &manifest, Kind::Sums, send, sums.adder(0))?;
        context.time_as_phase();
        match intact {
            Ok(()) => {
                let what = if left.is_empty() { "the finished count" } else { "the count so far" };
                store.resume_from(context, manifest.generation, what);
                return Ok(Some((sums, left.clone())));
            }
            Err(reason) => store.set_aside(context, &reason),
        }
    }
    Ok(None)
}
