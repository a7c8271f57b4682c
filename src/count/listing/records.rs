//! The rows of a listing before they have their ids.

use bytemuck::{Pod, Zeroable};

use crate::base::error::Result;
use crate::graph::Rank;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Spillable, Spool};

/// The ends of an edge or the corners of a triangle, and what is known of it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed)]
pub struct Record<const CORNERS: usize, V> {
    corners: [u32; CORNERS],
    value: V,
}

impl<const CORNERS: usize, V: Pod> Default for Record<CORNERS, V> {
    fn default() -> Self {
        Record::zeroed()
    }
}

impl<const CORNERS: usize, V: Copy> Record<CORNERS, V> {
    #[inline]
    pub fn new(corners: [u32; CORNERS], value: V) -> Self {
        Record { corners, value }
    }

    #[inline]
    pub fn corners(&self) -> [u32; CORNERS] {
        self.corners
    }

    #[inline]
    pub fn value(&self) -> V {
        self.value
    }
}

/// What a row has besides its ids.
pub trait RowValue: Pod + Send + Sync {
    fn add_cells(self, cells: &mut Vec<f64>);
}

impl RowValue for () {
    fn add_cells(self, _: &mut Vec<f64>) {}
}

/// A count.
impl RowValue for u32 {
    fn add_cells(self, cells: &mut Vec<f64>) {
        cells.push(self.into());
    }
}

/// A count below 2^53.
impl RowValue for u64 {
    fn add_cells(self, cells: &mut Vec<f64>) {
        cells.push(self as f64);
    }
}

/// A weight.
impl RowValue for f64 {
    fn add_cells(self, cells: &mut Vec<f64>) {
        cells.push(self);
    }
}

/// The order of the corners within a row.
#[derive(Clone, Copy, PartialEq)]
pub enum CornerOrder {
    ById,
    /// As they were recorded, which puts the source of an arc first.
    AsGiven,
}

/// What a record takes while its round is in hand: itself twice over, and a question and an answer for each corner.
pub const BYTES_IN_ROUND: usize = 96;

/// One record in this many is a sample.
const SAMPLED: usize = 4093;

/// One worker's records, whose vertices are ranks, in batches that each make one round of messages.
pub struct Records<const CORNERS: usize, V> {
    pub(super) order: CornerOrder,
    spool: Spool,
    batch_length: usize,
    open: Vec<Record<CORNERS, V>>,
    closed: Vec<Spillable<Vec<Record<CORNERS, V>>>>,
    /// A few of each closed batch, which stand for the others.
    samples: Vec<Record<CORNERS, V>>,
}

impl<const CORNERS: usize, V: RowValue> Records<CORNERS, V> {
    pub fn new(context: &Context, order: CornerOrder) -> Self {
        // Where the hubs have the first ids, one worker receives nearly all the records of a round.
        let received_bytes = size_of::<Record<CORNERS, V>>() * context.layout.workers();
        let batch_length = context.round_length(BYTES_IN_ROUND + received_bytes);
        Records {
            order,
            spool: context.spool(),
            batch_length,
            open: Vec::new(),
            closed: Vec::new(),
            samples: Vec::new(),
        }
    }

    #[inline]
    pub fn push(&mut self, corners: [Rank; CORNERS], value: V) -> Result<()> {
        self.open.push(Record::new(corners.map(|rank| rank.0), value));
        if self.open.len() == self.batch_length {
            let batch = std::mem::replace(&mut self.open, Vec::with_capacity(self.batch_length));
            self.samples.extend(batch.iter().step_by(SAMPLED));
            self.closed.push(self.spool.keep(batch)?);
        }
        Ok(())
    }

    pub(super) fn len(&self) -> usize {
        self.closed.len() * self.batch_length + self.open.len()
    }

    /// This worker's part in an even sample of `all_records`, which has about `most` or fewer.
    pub(super) fn sample(&self, all_records: usize, most: usize) -> Vec<Record<CORNERS, V>> {
        let all = self.samples.iter().chain(self.open.iter().step_by(SAMPLED));
        all.step_by(all_records / SAMPLED / most + 1).copied().collect()
    }

    pub(super) fn batches(&self) -> usize {
        self.closed.len() + 1
    }

    /// Removes a batch. It is empty once all have been taken.
    pub(super) fn take_batch(&mut self) -> Result<Vec<Record<CORNERS, V>>> {
        self.closed.pop().map_or_else(|| Ok(std::mem::take(&mut self.open)), Spillable::take)
    }
}
