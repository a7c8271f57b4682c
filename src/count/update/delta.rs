//! The delta query: the triangles that a batch makes and breaks. No wedge is ever stored.
//!
//! ```text
//! change (near, far) ─▶ propose each w with (near, w) ──exchange──▶ Validate (far, w) ──exchange──▶ vertices
//! ```
//!
//! `near` is the end of lower degree, so a change at a hub costs what the other end's list does. The changes of a
//! batch are taken to happen in the order of their edges: each sees smaller edges as they are after the batch, and
//! greater ones as they were before it. So a triangle that has several of them is counted once.

use super::index::{Index, Presence, Reader};
use super::vertices::Vertices;
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::runtime::engine::Context;

/// A change to the edge between two keys, which is extended from the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Change {
    pub near: u32,
    pub far: u32,
    pub deletion: bool,
}

impl Change {
    pub fn encode(self) -> [u32; 3] {
        [self.near, self.far, u32::from(self.deletion)]
    }

    pub fn decode([near, far, deletion]: [u32; 3]) -> Self {
        Change { near, far, deletion: deletion != 0 }
    }
}

/// The candidates that a worker proposes in one round of messages, about.
const ROUND: usize = 1 << 16;

/// Changes, each with the neighbours of its near end that may make a triangle with it.
#[derive(Clone, Default)]
struct Proposals {
    /// As [`Change::encode`] writes them.
    changes: Vec<[u32; 3]>,
    /// The number of candidates of each change.
    counts: Vec<u32>,
    candidates: Vec<u32>,
}
columns!(Proposals: changes, counts, candidates);

/// What one change does to one vertex.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Difference {
    key: u32,
    degree: i32,
    triangles: i64,
}

impl Change {
    fn sees(self, end: u32, other: u32, presence: Presence) -> bool {
        let edge = |u: u32, v: u32| (u.min(v), u.max(v));
        if edge(end, other) < edge(self.near, self.far) { presence.after } else { presence.before }
    }
}

/// `changes` are those of this worker's vertices that had an effect, in order, and are in the index. Collective.
pub fn apply(context: &mut Context, index: &Index, mut changes: &[Change], vertices: &mut Vertices) -> Result<()> {
    let (workers, mut reader) = (context.layout.workers(), index.reader());
    loop {
        let proposals = context.all_to_all(propose(&mut reader, &mut changes, workers))?;
        let differences = context.all_to_all(validate(&mut reader, &proposals, workers))?;
        for Difference { key, degree, triangles } in differences.into_iter().flatten() {
            vertices.add(key, [i64::from(degree), triangles]);
        }
        if !context.holds_anywhere(!changes.is_empty())? {
            return Ok(());
        }
    }
}

/// Takes the next changes, and returns their proposals for the worker of each far end.
fn propose(reader: &mut Reader, changes: &mut &[Change], workers: usize) -> Vec<Proposals> {
    let (mut messages, mut proposed) = (vec![Proposals::default(); workers], 0);
    while proposed < ROUND
        && let Some(change) = changes.split_off_first()
    {
        let message = &mut messages[change.far as usize % workers];
        let before = message.candidates.len();
        reader.neighbours(change.near, None, |other, presence| {
            if other != change.far && change.sees(change.near, other, presence) {
                message.candidates.push(other);
            }
        });
        let count = message.candidates.len() - before;
        message.changes.push(change.encode());
        message.counts.push(count as u32);
        proposed += 1 + count;
    }
    messages
}

/// Keeps the candidates that are neighbours of the far end too. Returns the differences for the worker of each corner.
fn validate(reader: &mut Reader, proposals: &[Proposals], workers: usize) -> Vec<Vec<Difference>> {
    let mut to_check = Vec::new();
    for message in proposals {
        let mut rest = &message.candidates[..];
        for (change, count) in message.changes.iter().zip(&message.counts) {
            to_check.push((Change::decode(*change), rest.split_off(..*count as usize).unwrap_or_default()));
        }
    }
    to_check.sort_unstable_by_key(|(change, _)| change.far);

    let mut messages = vec![Vec::new(); workers];
    let mut send =
        |key: u32, degree, triangles| messages[key as usize % workers].push(Difference { key, degree, triangles });
    for (change, candidates) in to_check {
        let (sign, mut found) = (if change.deletion { -1 } else { 1 }, 0);
        reader.neighbours(change.far, Some(candidates), |other, presence| {
            if change.sees(change.far, other, presence) {
                send(other, 0, i64::from(sign));
                found += i64::from(sign);
            }
        });
        send(change.near, sign, found);
        send(change.far, sign, found);
    }
    messages
}
