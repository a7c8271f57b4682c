//! The part of a changing graph that one worker keeps, and the steps of a batch.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::delta::{self, Change};
use super::index::Index;
use super::vertices::{Sums, Vertices};
use crate::base::error::Result;
use crate::base::ids::{IdKind, Ids};
use crate::base::message::message;
use crate::base::units::count;
use crate::graph::{IdRows, sort_by_id, sorted_by_id};
use crate::load::owner_of_id;
use crate::runtime::engine::Context;

/// What each id of a batch takes on its way into the index, what the index takes for each change that it holds while it
/// merges them, and what a vertex takes while the tables grow.
const BYTES_OF_ID_IN_BATCH: u64 = 200;
const BYTES_OF_CHANGE_IN_INDEX: u64 = 28;
pub const BYTES_OF_VERTEX: u64 = 100;

pub struct LiveGraph {
    pub(super) vertices: Vertices,
    pub(super) index: Index,
}

/// What one batch did. Of several lines about one edge, only the last counts.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Effects {
    pub inserted: u64,
    pub deleted: u64,
    pub already_present: u64,
    pub already_absent: u64,
}

impl LiveGraph {
    /// A graph with no vertices yet can still take ids of any kind.
    pub fn set_kind(&mut self, kind: IdKind) {
        if self.vertices.kind() != kind {
            self.vertices = Vertices::new(kind, self.vertices.layout);
        }
    }

    /// A batch with more is sure to fail [`check_memory`](Self::check_memory).
    pub fn most_ids_of_batch(context: &Context) -> usize {
        (context.memory().limit() / BYTES_OF_ID_IN_BATCH) as usize
    }

    /// Fails unless the graph stays within the bound through a batch of this many `ids`, beside `extra_bytes`.
    pub fn check_memory(&self, context: &Context, ids: usize, extra_bytes: u64) -> Result<()> {
        const THREAD_BYTES: u64 = 4 << 20;
        let layout = context.layout;
        let own =
            BYTES_OF_CHANGE_IN_INDEX * self.index.changes() + BYTES_OF_VERTEX * self.vertices.sums.vertices as u64;
        let of_batch = BYTES_OF_ID_IN_BATCH * (if layout.process == 0 { ids } else { ids / layout.processes }) as u64;
        let what =
            || message!("updates, which keep the graph in memory, with a batch of {} changes", count(ids as u64 / 2));
        context.memory().check_state(
            (own + THREAD_BYTES) * layout.threads as u64 + of_batch + extra_bytes,
            what,
            "use more machines",
        )
    }

    /// The keys and the degrees of these ids, which become vertices if they are not yet. Collective.
    pub fn look_up(&mut self, context: &mut Context, ids: &Ids) -> Result<Vec<[u32; 2]>> {
        let workers = context.layout.workers();
        let mut questions = vec![Vec::new(); workers];
        ids.iter().for_each(|id| id.encode(&mut questions[owner_of_id(id, workers)]));
        let kind = self.vertices.kind();
        let answers = context.ask_workers(questions, |ids: Vec<u8>| {
            let keys = self.vertices.admit(kind.decode(&ids))?;
            Ok(keys.iter().map(|key| [*key, self.vertices.degree(*key)]).collect::<Vec<_>>())
        })?;
        let mut answers: Vec<_> = answers.into_iter().map(Vec::into_iter).collect();
        Ok(ids.iter().filter_map(|id| answers[owner_of_id(id, workers)].next()).collect())
    }

    /// Applies one batch, which worker 0 gives as the ends of each edge and whether it goes. Collective.
    pub fn apply(&mut self, context: &mut Context, ends: &[[[u32; 2]; 2]], deletions: &[bool]) -> Result<Effects> {
        // A vertex that this batch turns into a hub must count as one.
        let mut growth = HashMap::<u32, u32>::new();
        ends.as_flattened().iter().for_each(|[key, _]| *growth.entry(*key).or_default() += 1);
        let mut messages = vec![Vec::new(); if context.layout.is_leader() { context.layout.workers() } else { 0 }];
        for (ends, deletion) in ends.iter().zip(deletions) {
            let [a, b] = ends.map(|[key, degree]| (degree.saturating_add(growth[&key]), key));
            let change = Change { near: a.min(b).1, far: a.max(b).1, deletion: *deletion };
            messages[self.vertices.owner(change.near)].push(change.encode());
        }
        let mut changes: Vec<Change> = context.scatter(messages)?.into_iter().map(Change::decode).collect();
        changes.sort_unstable();

        let (mut effects, mut reader) = (Effects::default(), self.index.reader());
        changes.retain(|change| {
            let present = reader.has_edge(change.near, change.far);
            *match (change.deletion, present) {
                (false, false) => &mut effects.inserted,
                (true, true) => &mut effects.deleted,
                (false, true) => &mut effects.already_present,
                (true, false) => &mut effects.already_absent,
            } += 1;
            change.deletion == present
        });
        drop(reader);
        changes
            .iter()
            .for_each(|change| self.index.update(change.near, change.far, if change.deletion { -1 } else { 1 }));
        self.index.commit(context)?;
        delta::apply(context, &self.index, &changes, &mut self.vertices)?;
        Ok(effects)
    }

    /// The sums over the whole graph, and the effects of all workers. Collective.
    pub fn totals(&self, context: &mut Context, effects: Effects) -> Result<(Sums, Effects)> {
        let add = |(sums, all): (Sums, Effects), (more, own): (Sums, Effects)| {
            let effects = Effects {
                inserted: all.inserted + own.inserted,
                deleted: all.deleted + own.deleted,
                already_present: all.already_present + own.already_present,
                already_absent: all.already_absent + own.already_absent,
            };
            (sums.plus(more), effects)
        };
        context.reduce((self.vertices.sums, effects), add)
    }

    /// The degree and the triangles of the vertices that changed since the last call. Worker 0 is given them in id
    /// order, if they are `wanted`. Collective.
    pub fn changed_rows(&mut self, context: &mut Context, wanted: bool) -> Result<(Ids, Vec<[u64; 2]>)> {
        let (kind, changed) = (self.vertices.kind(), self.vertices.take_changed());
        let (mut ids, mut rows, mut own) = (Ids::new(kind), Vec::new(), IdRows::default());
        if wanted {
            changed.into_iter().map(|number| self.vertices.row(number)).for_each(|(id, row)| own.push(id, row));
            context.collect_at_leader(std::iter::once(Ok(own)), |received| {
                ids.extend(kind.decode(&received.ids));
                rows.extend(received.rows);
                Ok(())
            })?;
        }
        Ok(sorted_by_id(&ids, &rows))
    }

    /// This worker's run of all vertices in id order, with the degree and the triangles of each. Collective.
    pub fn into_rows(self, context: &mut Context, wanted: bool) -> Result<(Ids, Vec<[u64; 2]>)> {
        drop(self.index);
        let (ids, rows) = self.vertices.into_rows();
        if wanted { sort_by_id(context, ids, rows) } else { Ok((Ids::new(ids.kind()), Vec::new())) }
    }
}
