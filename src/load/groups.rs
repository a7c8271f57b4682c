//! Keeps the groups of the input apart while it is loaded.
//!
//! Until the vertices are sorted, each goes by a *key*, which is the name of its group, a zero byte, and its id. So the
//! same id in two groups is two vertices, and no other step of loading has to know why.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::graph::{GroupRuns, Groups, Interner};
use crate::input::Edges;
use crate::runtime::engine::Context;

/// What was read of one group.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct GroupLines {
    pub edges: u64,
    pub loops: u64,
    /// Some of its edges run one way, and some stand for both directions.
    pub has_arcs: bool,
    pub has_undirected: bool,
}

impl GroupLines {
    fn add(&mut self, other: GroupLines) {
        self.edges += other.edges;
        self.loops += other.loops;
        self.has_arcs |= other.has_arcs;
        self.has_undirected |= other.has_undirected;
    }
}

/// The groups that have been met, in that order.
struct Met {
    names: Interner,
    lines: Vec<GroupLines>,
}

impl Met {
    fn new() -> Self {
        Met { names: Interner::new(IdKind::Text), lines: Vec::new() }
    }

    fn add(&mut self, name: Id, lines: GroupLines) {
        let group = self.names.insert(name) as usize;
        self.lines.resize(self.names.ids().len(), GroupLines::default());
        self.lines[group].add(lines);
    }
}

/// One thread's part in reading an input that has groups.
pub struct GroupReader {
    met: Met,
    /// Those of the ends of the last chunk, and then twice that of each vertex that it declares.
    pub keys: Ids,
}

impl GroupReader {
    /// The groups that are `named` are there even if nothing is read of them.
    pub fn new<'a>(named: impl Iterator<Item = &'a str>) -> Self {
        let mut met = Met::new();
        named.for_each(|name| met.add(Id::Text(name.as_bytes()), GroupLines::default()));
        GroupReader { met, keys: Ids::new(IdKind::Text) }
    }

    /// If the chunk `is_symmetric`, each of its edges stands for both directions.
    pub fn take_chunk(&mut self, chunk: &Edges, is_symmetric: bool) {
        self.keys.clear();
        for run in chunk.group_runs() {
            let (edges, mut loops) = (run.edges.len() as u64, 0);
            for (source, target) in run.edges.map(|edge| chunk.get(edge)) {
                loops += u64::from(source == target);
                push_key(run.name, source, &mut self.keys);
                push_key(run.name, target, &mut self.keys);
            }
            let [has_arcs, has_undirected] = [!is_symmetric, is_symmetric].map(|holds| holds && edges > 0);
            self.met.add(Id::Text(run.name), GroupLines { edges, loops, has_arcs, has_undirected });
        }
        for run in chunk.group_runs() {
            for vertex in run.declared.flat_map(|vertex| [vertex; 2]) {
                push_key(run.name, chunk.declared.get(vertex), &mut self.keys);
            }
        }
    }

    /// The groups of all workers, whose vertices have `ids` of this kind. Collective.
    pub fn into_roll(self, context: &mut Context, ids: IdKind) -> Result<Arc<Roll>> {
        context.gather_into(&(self.met.names.into_ids(), self.met.lines), |of_workers| {
            let mut met = Met::new();
            for (names, lines) in of_workers {
                names.iter().zip(lines).for_each(|(name, lines)| met.add(name, lines));
            }
            Ok(Roll::new(met, ids))
        })
    }
}

/// A number is written so that the order of the bytes is that of the numbers: its length, and its bytes after any leading zeros.
#[inline]
fn push_key(group: &[u8], id: Id, keys: &mut Ids) {
    match id {
        Id::Text(text) => keys.push_joined([group, &[0], text]),
        Id::Number(number) => {
            let zeros = number.leading_zeros() as usize / 8;
            keys.push_joined([group, &[0, 8 - zeros as u8], &number.to_be_bytes()[zeros..]]);
        }
    }
}

/// All groups, numbered in the order of their names. Those are numbers if all of them are plain ones, as ids are.
pub struct Roll {
    pub names: Ids,
    pub lines: Vec<GroupLines>,
    /// The names as they were met, and the number of each.
    written: Interner,
    numbers: Vec<u32>,
    ids: IdKind,
}

impl Roll {
    fn new(met: Met, ids: IdKind) -> Self {
        let unsorted = met.names.ids().clone().narrowed();
        let (order, mut names) = (unsorted.order(), Ids::new(unsorted.kind()));
        let mut numbers = vec![0; order.len()];
        (0..).zip(&order).for_each(|(number, group)| numbers[*group as usize] = number);
        names.extend(order.iter().map(|group| unsorted.get(*group as usize)));
        let lines = order.iter().map(|group| met.lines[*group as usize]).collect();
        Roll { names, lines, written: met.names, numbers, ids }
    }

    /// What the groups take in a process with this many threads.
    pub fn bytes(&self, threads: usize) -> u64 {
        self.names.len() as u64 * Groups::bytes_of_one(threads) + 3 * self.names.heap_bytes() as u64
    }

    /// Puts the number of its group in the place of the name in each key, so that the keys sort as the rows of a table.
    pub fn in_order_of_groups(&self, keys: Ids) -> Ids {
        let mut sortable = Ids::with_capacity(IdKind::Text, keys.len());
        for key in keys.iter().map(bytes_of) {
            let (name, rest) = key.split_at(key.iter().take_while(|byte| **byte != 0).count());
            let group = self.written.number(Id::Text(name)).map_or(0, |met| self.numbers[met as usize]);
            sortable.push_joined([&group.to_be_bytes(), &rest[1..]]);
        }
        sortable
    }

    /// Replaces such keys, once they are sorted, with the ids alone.
    pub fn take_groups_off(&self, keys: &mut Ids) -> GroupRuns {
        let (mut ids, mut runs) = (Ids::with_capacity(self.ids, keys.len()), GroupRuns::default());
        for (group, id) in keys.iter().filter_map(|key| bytes_of(key).split_first_chunk()) {
            runs.push(u32::from_be_bytes(*group), 1);
            ids.push(match self.ids {
                IdKind::Text => Id::Text(id),
                IdKind::Number => Id::Number(id[1..].iter().fold(0, |number, byte| number << 8 | u64::from(*byte))),
            });
        }
        *keys = ids;
        runs
    }
}

fn bytes_of(key: Id<'_>) -> &[u8] {
    if let Id::Text(bytes) = key { bytes } else { &[] }
}
