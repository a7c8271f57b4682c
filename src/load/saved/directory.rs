//! Stores the directory in runs of consecutive vertices, and shares those out evenly among any number of workers.

use std::ops::Range;

use super::blocks::{self, BlockFile, BlockWriter, Intact, Located};
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::packing::Damaged;
use crate::graph::{Directory, Rank};
use crate::runtime::engine::{Context, Outbox};
use crate::runtime::memory::os;
use crate::runtime::storage::Location;

/// A block ends when it has either.
const VERTICES_A_BLOCK: usize = 1 << 12;
const TEXT_BYTES_A_BLOCK: usize = 1 << 19;

/// A run of the directory, as it is stored. It has either the first column or the next two.
#[derive(Clone, Default)]
pub struct VertexBlock {
    numbers: Vec<u64>,
    text_lengths: Vec<u32>,
    text: Vec<u8>,
    ranks: Vec<Rank>,
    degrees: Vec<u32>,
}
columns!(VertexBlock: numbers, text_lengths, text, ranks, degrees);

/// The same on its way to a worker.
#[derive(Clone, Default)]
struct Run {
    /// One number: the place of its first vertex among all, in id order.
    first: Vec<u32>,
    /// As [`Id::encode`] writes them.
    ids: Vec<u8>,
    ranks: Vec<Rank>,
    degrees: Vec<u32>,
}
columns!(Run: first, ids, ranks, degrees);

/// Collective.
pub fn write(context: &mut Context, directory: &Directory, file: &mut BlockWriter) -> Result<()> {
    let (before, _) = context.scan(directory.len() as u32, |a, b| a + b)?;
    let mut start = 0;
    while start < directory.len() {
        context.alarm().check()?;
        let block = VertexBlock::first_of(directory, start..directory.len());
        let end = start + block.ranks.len();
        file.append(before + start as u32..before + end as u32, &block)?;
        start = end;
    }
    Ok(())
}

/// This worker's part of the directory of a graph with this many `vertices`. Collective.
pub fn read(
    context: &mut Context,
    folder: &Location,
    files: &[BlockFile],
    kind: IdKind,
    vertices: u64,
    ids_ascend: bool,
) -> Result<Intact<Directory>> {
    let (workers, mut runs) = (context.layout.workers() as u64, Vec::new());
    let send_whole = |located: &Located, outbox: &mut Outbox<Run>| {
        let (first, count) = (located.block.first, located.block.count);
        let Directory { ids, ranks, degrees } =
            located.read(|block: VertexBlock| block.checked(kind, count, vertices, ids_ascend))?;
        let mut run = Run { first: vec![first], ids: Vec::new(), ranks, degrees };
        ids.iter().for_each(|id| id.encode(&mut run.ids));
        outbox.send((u64::from(first) * workers / vertices) as usize, run);
        Ok(())
    };
    let intact = blocks::scatter(context, folder, files, send_whole, |run| {
        runs.push(run);
        Ok(())
    })?;

    runs.sort_by_key(|run| run.first.first().copied());
    let length = runs.iter().map(|run| run.ranks.len()).sum();
    let (mut ids, mut ranks, mut degrees) =
        (Ids::with_capacity(kind, length), os::with_capacity(length), os::with_capacity(length));
    for run in runs {
        ids.extend(kind.decode(&run.ids));
        ranks.extend(run.ranks);
        degrees.extend(run.degrees);
    }
    os::release();
    Ok(intact.map(|()| Directory { ids: ids.into(), ranks, degrees }))
}

impl VertexBlock {
    /// As many of these vertices as make one block.
    fn first_of(directory: &Directory, vertices: Range<usize>) -> Self {
        let mut block = VertexBlock::default();
        for vertex in vertices.take(VERTICES_A_BLOCK) {
            match directory.ids.get(vertex) {
                Id::Number(number) => block.numbers.push(number),
                Id::Text(text) => {
                    block.text_lengths.push(text.len() as u32);
                    block.text.extend_from_slice(text);
                }
            }
            block.ranks.push(directory.ranks[vertex]);
            block.degrees.push(directory.degrees[vertex]);
            if block.text.len() >= TEXT_BYTES_A_BLOCK {
                break;
            }
        }
        block
    }

    /// It must have `count` vertices of a graph that has this many `vertices`, with ids of one kind. They may have to ascend.
    pub fn checked(self, kind: IdKind, count: u32, vertices: u64, ids_ascend: bool) -> Result<Directory, Damaged> {
        let VertexBlock { numbers, text_lengths, text, ranks, degrees } = self;
        let (mut ids, mut text) = (Ids::new(kind), &text[..]);
        match kind {
            IdKind::Number if text_lengths.is_empty() => ids.extend(numbers.into_iter().map(Id::Number)),
            IdKind::Text if numbers.is_empty() => {
                for length in text_lengths {
                    let id = text.split_off(..length as usize).filter(|id| str::from_utf8(id).is_ok());
                    ids.push(Id::Text(id.ok_or(Damaged)?));
                }
            }
            _ => return Err(Damaged),
        }
        let is_whole = text.is_empty() && [ids.len(), ranks.len(), degrees.len()] == [count as usize; 3];
        let is_in_range = Rank::numbers(&ranks).iter().chain(&degrees).all(|number| u64::from(*number) < vertices);
        let is_ascending = !ids_ascend || ids.iter().is_sorted_by(|first, second| first < second);
        if is_whole && is_in_range && is_ascending {
            Ok(Directory { ids: ids.into(), ranks, degrees })
        } else {
            Err(Damaged)
        }
    }
}
