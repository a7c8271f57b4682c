//! An external sort of one worker's records.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::records::{Record, RowValue};
use crate::base::error::Result;
use crate::base::radix;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Spillable, Spool};

/// A sorted run, in parts that are listed last to first.
type Run<const CORNERS: usize, V> = Vec<Spillable<Vec<Record<CORNERS, V>>>>;

/// A run is first cut into buckets of about this many records, which are then sorted within the cache.
const BUCKET_LENGTH: usize = 1 << 13;
const MOST_BUCKETS: usize = 1 << 10;

/// Sorts the records that it is given into runs.
pub struct RunMaker<const CORNERS: usize, V> {
    spool: Spool,
    /// The first vertex of every record is among these, and the others are below `vertices`.
    firsts: Range<u32>,
    vertices: u32,
    run_length: usize,
    part_length: usize,
    /// The batches of the next run, and how many records they have.
    open: Vec<Vec<Record<CORNERS, V>>>,
    open_length: usize,
    runs: Vec<Run<CORNERS, V>>,
}

impl<const CORNERS: usize, V: RowValue> RunMaker<CORNERS, V> {
    /// For `most` records at most.
    pub fn new(context: &Context, most: usize, firsts: Range<u32>, vertices: u32) -> Self {
        let run_length =
            (context.memory().work_of_every_thread() / 8).min(256 << 20) / size_of::<Record<CORNERS, V>>() + 1;
        // The merge holds one part of every run.
        let part_length = (run_length / (most / run_length + 1)).clamp(256, 1 << 14);
        let (spool, open, runs) = (context.spool(), Vec::new(), Vec::new());
        RunMaker { spool, firsts, vertices, run_length, part_length, open, open_length: 0, runs }
    }

    pub fn add(&mut self, mut records: Vec<Record<CORNERS, V>>) -> Result<()> {
        records.shrink_to_fit();
        self.open_length += records.len();
        self.open.push(records);
        if self.open_length >= self.run_length { self.make_run() } else { Ok(()) }
    }

    fn make_run(&mut self) -> Result<()> {
        let wanted_buckets = (std::mem::take(&mut self.open_length) / BUCKET_LENGTH).clamp(2, MOST_BUCKETS);
        let low_bits = radix::bits_below(self.firsts.len() as u32).saturating_sub(wanted_buckets.ilog2());
        let (start, mut run, mut spare) = (self.firsts.start, Run::new(), Vec::new());
        for mut bucket in self.take_buckets(low_bits).into_iter().rev() {
            for corner in (1..CORNERS).rev() {
                radix::sort(&mut bucket, &mut spare, radix::bits_below(self.vertices), |record| {
                    record.corners()[corner]
                });
            }
            radix::sort(&mut bucket, &mut spare, low_bits, |record| {
                (record.corners()[0] - start) & ((1 << low_bits) - 1)
            });
            for part in bucket.chunks(self.part_length).rev() {
                run.push(self.spool.keep(part.to_vec())?);
            }
        }
        self.runs.push(run);
        Ok(())
    }

    /// The open records, in buckets whose first vertices differ only in their `low_bits`.
    fn take_buckets(&mut self, low_bits: u32) -> Vec<Vec<Record<CORNERS, V>>> {
        let bucket = |record: &Record<CORNERS, V>| ((record.corners()[0] - self.firsts.start) >> low_bits) as usize;
        let mut lengths = vec![0; self.firsts.len().div_ceil(1 << low_bits)];
        self.open.iter().flatten().for_each(|record| lengths[bucket(record)] += 1);
        let mut buckets: Vec<_> = lengths.into_iter().map(Vec::with_capacity).collect();
        self.open.drain(..).flatten().for_each(|record| buckets[bucket(&record)].push(record));
        buckets
    }

    pub fn merge(mut self) -> Result<RunMerger<CORNERS, V>> {
        self.make_run()?;
        let mut runs: Vec<_> =
            self.runs.into_iter().map(|parts| RunReader { parts, part: vec![].into_iter() }).collect();
        let mut heads = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.peek()?.map(|record| Reverse((record.corners(), index))));
        }
        Ok(RunMerger { runs, heads })
    }
}

struct RunReader<const CORNERS: usize, V> {
    parts: Run<CORNERS, V>,
    part: std::vec::IntoIter<Record<CORNERS, V>>,
}

impl<const CORNERS: usize, V: RowValue> RunReader<CORNERS, V> {
    #[inline]
    fn peek(&mut self) -> Result<Option<Record<CORNERS, V>>> {
        if self.part.len() == 0 {
            self.part = self.parts.pop().map(Spillable::take).transpose()?.unwrap_or_default().into_iter();
        }
        Ok(self.part.as_slice().first().copied())
    }
}

pub struct RunMerger<const CORNERS: usize, V> {
    runs: Vec<RunReader<CORNERS, V>>,
    /// The corners of the next record of each run, with the number of the run.
    heads: BinaryHeap<Reverse<([u32; CORNERS], usize)>>,
}

impl<const CORNERS: usize, V: RowValue> RunMerger<CORNERS, V> {
    /// The next records in order, up to `most`.
    pub fn take(&mut self, most: usize) -> Result<Vec<Record<CORNERS, V>>> {
        let mut records = Vec::new();
        while records.len() < most
            && let Some(mut head) = self.heads.peek_mut()
        {
            let Reverse((_, run)) = *head;
            records.extend(self.runs[run].part.next());
            match self.runs[run].peek()? {
                Some(next) => *head = Reverse((next.corners(), run)),
                None => _ = PeekMut::pop(head),
            }
        }
        Ok(records)
    }
}
