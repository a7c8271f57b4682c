//! Keeps exact counts current under batches of insertions and deletions.
//!
//! Each vertex belongs to the worker that its id's hash names, and has a 32-bit *key* that says which. That worker
//! keeps its degree and triangles, and its neighbours in a differential arrangement. Worker 0 reads the changes.

mod changes;
mod delta;
mod index;
mod start;
mod vertices;

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

pub use changes::Batcher;
pub use vertices::Sums;

use self::delta::Delta;
use self::index::Index;
use self::vertices::Vertices;
use super::load::owner;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::ids::{IdKind, Ids};
use crate::engine::Context;

pub struct LiveGraph {
    vertices: Vertices,
    index: Index,
    delta: Delta,
}

/// What one batch did. Of several lines about one edge, only the last counts.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Effects {
    pub inserted: u64,
    pub deleted: u64,
    pub already_present: u64,
    pub already_absent: u64,
}

/// A change to the edge between two keys, which is extended from the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Change {
    near: u32,
    far: u32,
    deletion: bool,
}

impl LiveGraph {
    /// A graph with no vertices yet can still take ids of any kind.
    pub fn set_kind(&mut self, kind: IdKind) {
        if self.vertices.kind() != kind {
            self.vertices = Vertices::new(kind, self.vertices.layout);
        }
    }

    /// The keys and the degrees of these ids, which become vertices if they are not yet. Collective.
    pub fn look_up(&mut self, context: &mut Context, ids: &Ids) -> Result<Vec<[u32; 2]>> {
        let workers = context.layout.workers();
        let mut questions = vec![Batch::default(); workers];
        ids.iter().for_each(|id| id.encode(&mut questions[owner(id, workers)].bytes));
        let kind = self.vertices.kind();
        let answers = context.ask(questions, |ids| {
            let keys = self.vertices.admit(kind.decode(&ids.bytes))?;
            Ok(Batch {
                words: keys.iter().flat_map(|key| [*key, self.vertices.degree(*key)]).collect(),
                ..Batch::default()
            })
        })?;
        let mut answers: Vec<_> = answers.iter().map(|answer| answer.pairs().iter()).collect();
        Ok(ids.iter().filter_map(|id| answers[owner(id, workers)].next().copied()).collect())
    }

    /// Applies one batch, which worker 0 gives as the ends of each edge and whether it goes. Collective.
    pub fn apply(&mut self, context: &mut Context, ends: &[[[u32; 2]; 2]], deletions: &[bool]) -> Result<Effects> {
        // A vertex that this batch turns into a hub must count as one.
        let mut growth = HashMap::<u32, u32>::new();
        ends.as_flattened().iter().for_each(|[key, _]| *growth.entry(*key).or_default() += 1);
        let mut messages = vec![Batch::default(); context.layout.workers()];
        for (ends, deletion) in ends.iter().zip(deletions) {
            let [a, b] = ends.map(|[key, degree]| (degree.saturating_add(growth[&key]), key));
            let (near, far) = (a.min(b).1, a.max(b).1);
            messages[self.vertices.owner(near)].words.extend([near, far, u32::from(*deletion)]);
        }
        let asked = context.all_to_all(messages)?.swap_remove(0);
        let mut changes: Vec<Change> = asked
            .words
            .as_chunks()
            .0
            .iter()
            .map(|&[near, far, deletion]| Change { near, far, deletion: deletion != 0 })
            .collect();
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
        self.delta.run(context, &self.index, &changes, &mut self.vertices)?;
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
        Ok(context.gather(&(self.vertices.sums, effects))?.into_iter().fold(Default::default(), add))
    }

    /// The degree and the triangles of the vertices that changed since the last call. Worker 0 is given them in id
    /// order, if they are `wanted`. Collective.
    pub fn changed_rows(&mut self, context: &mut Context, wanted: bool) -> Result<(Ids, Vec<[u64; 2]>)> {
        let (kind, changed) = (self.vertices.kind(), self.vertices.take_changed());
        let (mut ids, mut rows, mut own) = (Ids::new(kind), Vec::new(), Batch::default());
        if wanted {
            for (id, row) in changed.into_iter().map(|number| self.vertices.row(number)) {
                id.encode(&mut own.bytes);
                own.wide.extend(row);
            }
            for batch in context.all_to_all(vec![own])? {
                ids.extend(kind.decode(&batch.bytes));
                rows.extend_from_slice(batch.wide.as_chunks().0);
            }
        }
        Ok(super::sort::sorted(&ids, &rows))
    }

    /// This worker's run of all vertices in id order, with the degree and the triangles of each. Collective.
    pub fn into_rows(self, context: &mut Context, wanted: bool) -> Result<(Ids, Vec<[u64; 2]>)> {
        self.delta.close(context)?;
        drop(self.index);
        let (ids, rows) = self.vertices.into_rows();
        if wanted { super::sort::sort_by_id(context, ids, rows) } else { Ok((Ids::new(ids.kind()), Vec::new())) }
    }
}
