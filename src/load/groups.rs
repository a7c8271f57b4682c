//! Keeps the groups of the input apart while it is loaded.
//!
//! Each thread notes the groups that it meets, and turns the ends of its edges into [keys](super::keys). When its notes
//! outgrow its work buffers, it passes them on to one table for the process, which is in the ledger of memory.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::distinct::DistinctSample;
use super::keys::{Label, push_key, split_key, written_id};
use crate::base::error::{Error, Result, quote};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::lock;
use crate::base::units::count;
use crate::graph::{GroupRuns, Groups, Interner};
use crate::input::Edges;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Memory, Reservation};

/// The most that this many groups take while the input is read, if their names take `name_bytes` as a column.
pub fn bytes_while_read(groups: u64, name_bytes: u64) -> u64 {
    // Most of it is a hash table while it doubles.
    208 * groups + 2 * name_bytes
}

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
    labels: Interner,
    names: Ids,
    lines: Vec<GroupLines>,
}

impl Default for Met {
    fn default() -> Self {
        Met { labels: Interner::new(IdKind::Text), names: Ids::new(IdKind::Text), lines: Vec::new() }
    }
}

impl Met {
    #[inline]
    fn add(&mut self, name: &[u8], label: &Label, lines: GroupLines) -> Result<()> {
        let group = self.labels.insert(Id::Text(label.bytes())) as usize;
        if group == self.lines.len() {
            self.names.push(Id::Text(name));
            self.lines.push(GroupLines::default());
        } else if matches!(label, Label::Hashed(_)) && self.names.get(group) != Id::Text(name) {
            let problem = format!("the name of the group {} has the same hash as another; rename it", quote(name));
            return Err(Error::in_file("the input", problem));
        }
        self.lines[group].add(lines);
        Ok(())
    }

    fn add_all(&mut self, names: &Ids, lines: &[GroupLines]) -> Result<()> {
        names.iter().map(bytes_of).zip(lines).try_for_each(|(name, lines)| self.add(name, &Label::of(name), *lines))
    }

    fn bytes(&self) -> u64 {
        bytes_while_read(self.lines.len() as u64, self.names.heap_bytes() as u64)
    }
}

/// The groups that the threads of a process have passed on.
struct MetByProcess {
    met: Mutex<Met>,
    room: Arc<Reservation>,
}

impl MetByProcess {
    /// Whether they fit is found when the ids that came with them are reserved.
    fn add(&self, more: Met) -> Result<()> {
        let mut met = lock(&self.met);
        if met.lines.is_empty() {
            *met = more;
        } else {
            met.add_all(&more.names, &more.lines)?;
        }
        self.room.set(met.bytes());
        Ok(())
    }

    fn take(&self) -> Met {
        let mut met = lock(&self.met);
        self.room.set(0);
        std::mem::take(&mut met)
    }
}

/// One thread's part in reading an input that has groups.
pub struct GroupReader {
    own: Met,
    of_process: Arc<MetByProcess>,
    memory: Arc<Memory>,
    /// Those of the ends of the last chunk, and then twice that of each vertex that it declares.
    pub keys: Ids,
}

impl GroupReader {
    /// The groups that are `named` are there even if nothing is read of them. Collective.
    pub fn new<'a>(context: &mut Context, named: impl Iterator<Item = &'a str>) -> Result<Self> {
        let (memory, mut met) = (context.memory(), Met::default());
        let room = || Arc::new(Reservation::for_tables(&memory));
        let of_process = context.share(|| Ok(MetByProcess { met: Mutex::default(), room: room() }))?;
        for name in named.map(str::as_bytes) {
            met.add(name, &Label::of(name), GroupLines::default())?;
        }
        of_process.add(met)?;
        Ok(GroupReader { own: Met::default(), of_process, memory, keys: Ids::new(IdKind::Text) })
    }

    /// If the chunk `is_symmetric`, each of its edges stands for both directions.
    pub fn take_chunk(&mut self, chunk: &Edges, is_symmetric: bool) -> Result<()> {
        const LEAST_BYTES: usize = 1 << 18;
        let most_bytes = (self.memory.work_of_every_thread() / 4).max(LEAST_BYTES) as u64;
        self.keys.clear();
        for run in chunk.group_runs() {
            let (label, edges, mut loops) = (Label::of(run.name), run.edges.len() as u64, 0);
            for (source, target) in run.edges.map(|edge| chunk.get(edge)) {
                loops += u64::from(source == target);
                push_key(label.bytes(), source, &mut self.keys);
                push_key(label.bytes(), target, &mut self.keys);
            }
            let [has_arcs, has_undirected] = [!is_symmetric, is_symmetric].map(|holds| holds && edges > 0);
            self.own.add(run.name, &label, GroupLines { edges, loops, has_arcs, has_undirected })?;
            if self.own.bytes() > most_bytes {
                self.pass_on()?;
            }
        }
        for run in chunk.group_runs().filter(|run| !run.declared.is_empty()) {
            let label = Label::of(run.name);
            for vertex in run.declared.flat_map(|vertex| [vertex; 2]) {
                push_key(label.bytes(), chunk.declared.get(vertex), &mut self.keys);
            }
        }
        Ok(())
    }

    /// Gives up all that this thread holds, when it reads no more.
    pub fn rest(&mut self) -> Result<()> {
        self.keys = Ids::new(IdKind::Text);
        self.pass_on()
    }

    /// Adds the groups that this thread has met to those of the process.
    pub fn pass_on(&mut self) -> Result<()> {
        self.of_process.add(std::mem::take(&mut self.own))
    }

    /// Drops the groups that the process has met so far, and adds their names to a `sample`.
    pub fn forget_into(&mut self, sample: &mut DistinctSample) {
        sample.add_ids(&std::mem::take(&mut self.own).names);
        sample.add_ids(&self.of_process.take().names);
    }

    /// The groups of all workers, whose vertices have `ids` of this kind. Collective.
    pub fn finish(mut self, context: &mut Context, ids: IdKind) -> Result<Arc<KnownGroups>> {
        self.rest()?;
        context.barrier_of_process()?;
        if context.layout.processes > 1 {
            self.exchange(context)?;
        }
        let MetByProcess { met, room } = &*self.of_process;
        context.share(|| Ok(KnownGroups::new(std::mem::take(&mut lock(met)), ids, Arc::clone(room))))
    }

    /// Gives every process the groups of all, a few at a time. Collective.
    fn exchange(&self, context: &mut Context) -> Result<()> {
        let Met { names, lines, .. } = if context.layout.thread == 0 { self.of_process.take() } else { Met::default() };
        self.check_room_for_all(context, &names)?;
        // A process is sent the groups of every other, and holds them as bytes and as values.
        let bytes_in_round = 2 * context.layout.processes * (8 + names.longest_text() + size_of::<GroupLines>());
        let some = |part: Range<usize>| {
            let mut some_names = Ids::new(IdKind::Text);
            some_names.extend(part.clone().map(|group| names.get(group)));
            (some_names, lines[part].to_vec())
        };
        for part in context.rounds(0..lines.len(), bytes_in_round)? {
            context.gather_into(&some(part), |of_workers| {
                let mut met = lock(&self.of_process.met);
                of_workers.iter().try_for_each(|(names, lines)| met.add_all(names, lines))?;
                self.of_process.room.set(met.bytes());
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Fails unless the groups of all workers fit in this process. This worker has these `names`. Collective.
    fn check_room_for_all(&self, context: &mut Context, names: &Ids) -> Result<()> {
        let mut sample = DistinctSample::default();
        sample.add_ids(names);
        let all = context.reduce(sample, DistinctSample::plus)?;
        let (groups, name_bytes, room) = (all.most_things(), all.most_column_bytes(), &self.of_process.room);
        if room.fits(bytes_while_read(groups, name_bytes)) {
            return Ok(());
        }
        Err(room.refusal(Groups::bytes_for(groups, name_bytes), &format!("about {} groups", count(all.estimate()))))
    }
}

/// All groups, numbered in the order of their names. Those are numbers if all of them are plain ones, as ids are.
pub struct Roll {
    pub names: Ids,
    pub lines: Vec<GroupLines>,
}

/// The roll, and what it takes to find the group of a key in it.
pub struct KnownGroups {
    pub roll: Arc<Roll>,
    /// The labels as they were met, and the number of each in the roll.
    labels: Interner,
    numbers: Vec<u32>,
    ids: IdKind,
    /// By the time that this is dropped, the roll has to be reserved with the tables of the graph.
    _room: Arc<Reservation>,
}

impl KnownGroups {
    fn new(met: Met, ids: IdKind, room: Arc<Reservation>) -> Self {
        let unsorted = met.names.narrowed();
        let (order, mut names) = (unsorted.order(), Ids::new(unsorted.kind()));
        let mut numbers = vec![0; order.len()];
        (0..).zip(&order).for_each(|(number, group)| numbers[*group as usize] = number);
        names.extend(order.iter().map(|group| unsorted.get(*group as usize)));
        let lines = order.iter().map(|group| met.lines[*group as usize]).collect();
        KnownGroups { roll: Arc::new(Roll { names, lines }), labels: met.labels, numbers, ids, _room: room }
    }

    /// Puts the number of its group in the place of the label in each key, so that the keys sort as the rows of a table.
    pub fn in_order_of_groups(&self, keys: Ids) -> Ids {
        let mut sortable = Ids::with_capacity(IdKind::Text, keys.len());
        for (label, id) in keys.iter().map(bytes_of).map(split_key) {
            let group = self.labels.number(Id::Text(label)).map_or(0, |met| self.numbers[met as usize]);
            sortable.push_joined([&group.to_be_bytes(), id]);
        }
        sortable
    }

    /// Replaces such keys, once they are sorted, with the ids alone.
    pub fn take_groups_off(&self, keys: &mut Ids) -> GroupRuns {
        let (mut ids, mut runs) = (Ids::with_capacity(self.ids, keys.len()), GroupRuns::default());
        for (group, id) in keys.iter().filter_map(|key| bytes_of(key).split_first_chunk()) {
            runs.push(u32::from_be_bytes(*group), 1);
            ids.push(written_id(self.ids, id));
        }
        *keys = ids;
        runs
    }
}

fn bytes_of(key: Id<'_>) -> &[u8] {
    if let Id::Text(bytes) = key { bytes } else { &[] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_names_with_one_label_are_never_one_group() {
        let (mut met, label) = (Met::default(), Label::of(b"the first long name"));
        assert!(met.add(b"the first long name", &label, GroupLines::default()).is_ok());
        assert!(met.add(b"the first long name", &label, GroupLines::default()).is_ok());
        assert!(met.add(b"the second long name", &label, GroupLines::default()).is_err());
    }
}
