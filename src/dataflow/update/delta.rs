//! The delta query: the triangles that a batch makes and breaks. No wedge is ever stored.
//!
//! ```text
//! change (near, far) ─▶ propose each w with (near, w) ──exchange──▶ Validate (far, w) ──exchange──▶ vertices
//! ```
//!
//! `near` is the end of lower degree, so a change at a hub costs what the other end's list does. The changes of a
//! batch are taken to happen in the order of their edges: each sees smaller edges as they are after the batch, and
//! greater ones as they were before it. So a triangle that has several of them is counted once.

use std::cell::RefCell;
use std::rc::Rc;

use super::Change;
use super::index::{Index, Presence, Reader};
use super::vertices::Vertices;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::engine::{Context, Flow, Outbox, Relay};

/// The proposals in one round of messages.
const ROUND: usize = 1 << 16;

pub struct Delta {
    flow: Flow,
    /// What the operator validates against, while a batch runs.
    reader: Rc<RefCell<Option<Reader>>>,
}

impl Change {
    fn sees(self, end: u32, other: u32, presence: Presence) -> bool {
        let edge = |u: u32, v: u32| (u.min(v), u.max(v));
        if edge(end, other) < edge(self.near, self.far) { presence.after } else { presence.before }
    }
}

impl Delta {
    /// Collective.
    pub fn new(context: &mut Context) -> Self {
        let (reader, workers) = (Rc::new(RefCell::new(None)), context.layout.workers());
        let shared = Rc::clone(&reader);
        let relay: Relay = Box::new(move |_, proposals, outbox| {
            shared.borrow_mut().iter_mut().for_each(|reader| validate(reader, &proposals, workers, outbox));
            Ok(())
        });
        Delta { flow: Flow::new(context, vec![("Validate", relay)]), reader }
    }

    /// `changes` are those of this worker's vertices that had an effect, in order, and are in the index. Collective.
    pub fn run(
        &mut self,
        context: &mut Context,
        index: &Index,
        changes: &[Change],
        vertices: &mut Vertices,
    ) -> Result<()> {
        self.reader.replace(Some(index.reader()));
        // No proposal may reach a worker that has yet to see the batch.
        context.barrier()?;
        let (workers, mut changes, mut reader) = (context.layout.workers(), changes.iter(), index.reader());
        // A message has `(near, far, deletion, count)` for each change in `heads`, and the candidates in `words`.
        let propose = |outbox: &mut Outbox| {
            let mut proposed = 0;
            while let Some(change) = (proposed < ROUND).then(|| changes.next()).flatten() {
                let message = outbox.worker(change.far as usize % workers);
                let before = message.words.len();
                reader.neighbours(change.near, None, |other, presence| {
                    message
                        .words
                        .extend((other != change.far && change.sees(change.near, other, presence)).then_some(other));
                });
                let count = message.words.len() - before;
                message.heads.extend([change.near, change.far, u32::from(change.deletion), count as u32]);
                proposed += 1 + count;
            }
            Ok(changes.len() > 0)
        };
        self.flow.run(context, propose, |_, credits| {
            let credits = credits.words.as_chunks().0.iter();
            credits.for_each(|&[key, degree, triangles]| {
                vertices.add(key, [degree, triangles].map(|change| i64::from(change as i32)))
            });
            Ok(())
        })?;
        self.reader.take();
        Ok(())
    }

    pub fn close(self, context: &mut Context) -> Result<()> {
        self.flow.close(context)
    }
}

/// Sends `(key, change in degree, change in triangles)` to the owner of each corner.
fn validate(reader: &mut Reader, proposals: &Batch, workers: usize, outbox: &mut Outbox) {
    let mut rest = &proposals.words[..];
    let runs = proposals.heads.as_chunks().0.iter().map(|&[near, far, deletion, count]| {
        (Change { near, far, deletion: deletion != 0 }, rest.split_off(..count as usize).unwrap_or_default())
    });
    let mut runs: Vec<_> = runs.collect();
    runs.sort_unstable_by_key(|(change, _)| change.far);
    let mut credit = |key: u32, degree: i32, triangles: i32| {
        outbox.worker(key as usize % workers).words.extend([key, degree as u32, triangles as u32])
    };
    for (change, candidates) in runs {
        let (sign, mut found) = (if change.deletion { -1 } else { 1 }, 0);
        reader.neighbours(change.far, Some(candidates), |other, presence| {
            if change.sees(change.far, other, presence) {
                credit(other, 0, sign);
                found += sign;
            }
        });
        credit(change.near, sign, found);
        credit(change.far, sign, found);
    }
}
