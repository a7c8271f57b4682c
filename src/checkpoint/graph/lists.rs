//! Brings saved lists to their owners in the present layout, and makes pieces of them again. Nothing is sorted anew.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::checkpoint::chunks::Chunk;
use crate::checkpoint::folder::Kind;
use crate::checkpoint::manifest::Manifest;
use crate::checkpoint::store::{Intact, Store};
use crate::engine::{Context, Outbox};
use crate::graph::{NeighbourLists, Pieces, Placement, Rank, Shard, ShardBuilder, Slot};
use crate::kernel::radix;
use crate::load::Plan;
use crate::memory::Spillable;

/// Whole lists that are not empty, of any vertices.
#[derive(Clone, Default)]
struct LooseLists {
    vertices: Vec<Rank>,
    lengths: Vec<u32>,
    neighbours: Vec<Rank>,
    payloads: Vec<f64>,
}
columns!(LooseLists: vertices, lengths, neighbours, payloads);

/// Collective.
pub fn restore(
    context: &mut Context,
    store: &Store,
    manifest: &Manifest,
    pieces: &Arc<Pieces>,
    plan: Plan,
) -> Result<Intact<Arc<Shard>>> {
    let (owners, width, mut spool) = (Placement::of(context.layout), plan.payload_width(), context.spool());
    let arrived = context.share(|| Ok((0..pieces.len()).map(|_| Mutex::default()).collect::<Vec<Mutex<Vec<_>>>>()))?;
    let (mut entries, mut longest) = (0, 0);
    let send = |chunk: Chunk<NeighbourLists>, outbox: &mut Outbox<LooseLists>| {
        send_to_owners(&chunk, Placement::new(chunk.writer, manifest.processes), owners, width, outbox);
    };
    let intact = store.read(context, manifest, Kind::Lists, send, |lists| {
        entries += lists.neighbours.len() as u64;
        longest = lists.lengths.iter().copied().fold(longest, u32::max);
        for (piece, part) in split_by_piece(&lists, pieces, width) {
            let kept = spool.keep(part)?;
            lock(&arrived[piece]).push(kept);
        }
        Ok(())
    })?;
    if let Err(reason) = intact {
        return Ok(Err(reason));
    }

    let entry_bytes = Shard::entry_bytes(width);
    let threads =
        context.working_threads_holding(2 * entry_bytes * u64::from(longest), "the list of the largest hub")?;
    let bytes = context.pool(entries)?.iter().sum::<u64>() * entry_bytes * plan.copies(context.layout.processes);
    let mut builder = ShardBuilder::new(context, pieces, owners, threads, bytes)?;
    builder.make_all(context, |piece| {
        let parts = std::mem::take(&mut *lock(&arrived[piece]));
        let parts: Vec<_> = parts.into_iter().map(Spillable::take).collect::<Result<_>>()?;
        Ok(assemble(&parts, owners.slots(pieces.ranks_of(piece)), owners, width))
    })?;
    builder.finish(context, width).map(Ok)
}

/// `writer` is the placement of the process that saved the lists.
fn send_to_owners(
    chunk: &Chunk<NeighbourLists>,
    writer: Placement,
    owners: Placement,
    width: usize,
    outbox: &mut Outbox<LooseLists>,
) {
    let lists = &chunk.content;
    for (slot, &[start, end]) in (chunk.first as u32..).zip(lists.offsets.array_windows()) {
        let (vertex, entries) = (writer.rank(Slot(slot)), start as usize..end as usize);
        if entries.is_empty() {
            continue;
        }
        let message = outbox.process(owners.holder(vertex));
        message.vertices.push(vertex);
        message.lengths.push(end - start);
        message.payloads.extend_from_slice(&lists.payloads[entries.start * width..entries.end * width]);
        message.neighbours.extend_from_slice(&lists.neighbours[entries]);
    }
}

/// Each run of lists that are in one piece, with that piece.
fn split_by_piece(lists: &LooseLists, pieces: &Pieces, width: usize) -> impl Iterator<Item = (usize, LooseLists)> {
    let (mut first_list, mut first_entry) = (0, 0);
    lists.vertices.chunk_by(|a, b| pieces.containing(*a) == pieces.containing(*b)).map(move |vertices| {
        let lengths = lists.lengths[first_list..][..vertices.len()].to_vec();
        let entries = lengths.iter().map(|length| *length as usize).sum();
        let neighbours = lists.neighbours[first_entry..][..entries].to_vec();
        let payloads = lists.payloads[first_entry * width..][..entries * width].to_vec();
        first_list += vertices.len();
        first_entry += entries;
        (pieces.containing(vertices[0]), LooseLists { vertices: vertices.to_vec(), lengths, neighbours, payloads })
    })
}

/// The lists of a run of `slots`, in order.
fn assemble(parts: &[LooseLists], slots: Range<u32>, owners: Placement, width: usize) -> NeighbourLists {
    let place = |vertex: &Rank| (owners.slot(*vertex).0 - slots.start) as usize;
    let mut offsets = vec![0; slots.len() + 1];
    for part in parts {
        part.vertices.iter().zip(&part.lengths).for_each(|(vertex, length)| offsets[place(vertex)] = *length);
    }
    radix::counts_to_starts(&mut offsets);

    let entries = offsets[slots.len()] as usize;
    let (mut neighbours, mut payloads) = (vec![Rank(0); entries], vec![0.0; entries * width]);
    for part in parts {
        let mut from = 0;
        for (vertex, length) in part.vertices.iter().zip(part.lengths.iter().map(|length| *length as usize)) {
            let to = offsets[place(vertex)] as usize;
            neighbours[to..][..length].copy_from_slice(&part.neighbours[from..][..length]);
            payloads[to * width..][..length * width].copy_from_slice(&part.payloads[from * width..][..length * width]);
            from += length;
        }
    }
    NeighbourLists { offsets, neighbours, payloads }
}
