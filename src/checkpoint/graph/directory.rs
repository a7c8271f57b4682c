//! Saves the directory in runs of consecutive vertices, and shares those out evenly among any number of workers.

use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::ids::{IdKind, Ids};
use crate::checkpoint::chunks::{Chunk, ChunkWriter};
use crate::checkpoint::folder::Kind;
use crate::checkpoint::manifest::Manifest;
use crate::checkpoint::store::{Intact, Store};
use crate::engine::{Context, Outbox};
use crate::graph::{Directory, Rank};
use crate::memory::os;

pub const BYTES_A_NUMBERED_VERTEX: u64 = 16;
const VERTICES_A_RUN: usize = 1 << 12;

#[derive(Clone, Default)]
struct Run {
    /// One number: the place of its first vertex among all, in id order.
    ordinal: Vec<u64>,
    /// As [`Id::encode`](crate::base::ids::Id::encode) writes them.
    ids: Vec<u8>,
    ranks: Vec<Rank>,
    degrees: Vec<u32>,
}
columns!(Run: ordinal, ids, ranks, degrees);

/// Collective.
pub fn save(context: &mut Context, directory: &Directory, file: &ChunkWriter) -> Result<()> {
    let (before, _) = context.scan(directory.len() as u64, |a, b| a + b)?;
    for start in (0..directory.len()).step_by(VERTICES_A_RUN) {
        context.alarm().check()?;
        let (vertices, ordinal) = (start..directory.len().min(start + VERTICES_A_RUN), before + start as u64);
        let mut ids = Vec::new();
        vertices.clone().for_each(|vertex| directory.ids.get(vertex).encode(&mut ids));
        let (ranks, degrees) = (directory.ranks[vertices.clone()].to_vec(), directory.degrees[vertices].to_vec());
        file.append(ordinal, &Run { ordinal: vec![ordinal], ids, ranks, degrees });
    }
    Ok(())
}

/// This worker's part of the directory of a graph with this many `vertices`. Collective.
pub fn restore(
    context: &mut Context,
    store: &Store,
    manifest: &Manifest,
    kind: IdKind,
    vertices: u64,
) -> Result<Intact<Directory>> {
    let (workers, mut runs) = (context.layout.workers() as u64, Vec::new());
    let send_whole = |chunk: Chunk<Run>, outbox: &mut Outbox<Run>| {
        outbox.send((chunk.first * workers / vertices) as usize, chunk.content);
    };
    let intact = store.read(context, manifest, Kind::Directory, send_whole, |run| {
        runs.push(run);
        Ok(())
    })?;

    runs.sort_by_key(|run| run.ordinal.first().copied());
    let length = runs.iter().map(|run| run.ranks.len()).sum();
    let (ranks, degrees) = (os::with_capacity(length), os::with_capacity(length));
    let mut directory = Directory { ids: Ids::with_capacity(kind, length), ranks, degrees };
    for run in runs {
        directory.ids.extend(kind.decode(&run.ids));
        directory.ranks.extend(run.ranks);
        directory.degrees.extend(run.degrees);
    }
    os::release();
    Ok(intact.map(|()| directory))
}
