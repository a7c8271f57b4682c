//! The rows of a listing before they have their ids.

use crate::base::error::Result;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Spillable, Spool};

/// The two ends of an edge and its support, or the three corners of a triangle.
pub type Record = [u32; 3];

/// What a record takes while its round is in hand: itself twice over, and a question and an answer for each corner.
pub const BYTES_IN_ROUND: usize = 96;

/// One record in this many is a sample.
const SAMPLED: usize = 4093;

/// One worker's records, whose vertices are ranks, in batches that each make one round of messages.
pub struct Records {
    /// The vertices in a record: 2 for an edge, 3 for a triangle.
    pub(super) corners: usize,
    spool: Spool,
    batch_length: usize,
    open: Vec<Record>,
    closed: Vec<Spillable<Vec<Record>>>,
    /// A few of each closed batch, which stand for the others.
    samples: Vec<Record>,
}

impl Records {
    pub(super) fn new(context: &Context, corners: usize) -> Self {
        // Where the hubs have the first ids, one worker receives nearly all the records of a round.
        let batch_length = context.round_length(BYTES_IN_ROUND + size_of::<Record>() * context.layout.workers());
        Records {
            corners,
            spool: context.spool(),
            batch_length,
            open: Vec::new(),
            closed: Vec::new(),
            samples: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn push(&mut self, record: Record) -> Result<()> {
        self.open.push(record);
        if self.open.len() == self.batch_length {
            let batch = std::mem::replace(&mut self.open, Vec::with_capacity(self.batch_length));
            self.samples.extend(samples_of(&batch));
            self.closed.push(self.spool.keep(batch)?);
        }
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.closed.len() * self.batch_length + self.open.len()
    }

    /// This worker's part in an even sample of `all_records`, which has about `most` or fewer.
    pub(super) fn sample(&self, all_records: usize, most: usize) -> Vec<Record> {
        let all = self.samples.iter().copied().chain(samples_of(&self.open));
        all.step_by(all_records / SAMPLED / most + 1).collect()
    }

    pub(super) fn batches(&self) -> usize {
        self.closed.len() + 1
    }

    /// Removes a batch. It is empty once all have been taken.
    pub(super) fn take_batch(&mut self) -> Result<Vec<Record>> {
        self.closed.pop().map_or_else(|| Ok(std::mem::take(&mut self.open)), Spillable::take)
    }
}

fn samples_of(batch: &[Record]) -> impl Iterator<Item = Record> {
    batch.iter().step_by(SAMPLED).copied()
}
