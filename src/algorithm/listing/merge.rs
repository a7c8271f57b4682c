//! An external sort of one worker's records.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::records::Record;
use crate::base::error::Result;
use crate::engine::Context;
use crate::memory::{Spillable, Spool};

/// A sorted run, in parts that are listed last to first.
type Run = Vec<Spillable<Vec<Record>>>;

/// Sorts the records that it is given into runs.
pub struct RunMaker {
    spool: Spool,
    run_length: usize,
    part_length: usize,
    open: Vec<Record>,
    runs: Vec<Run>,
}

impl RunMaker {
    /// For `most` records at most.
    pub fn new(context: &Context, most: usize) -> Self {
        let run_length = (context.memory().work_of_every_thread() / 8).min(256 << 20) / size_of::<Record>() + 1;
        // The merge holds one part of every run.
        let part_length = (run_length / (most / run_length + 1)).clamp(256, 1 << 14);
        RunMaker { spool: context.spool(), run_length, part_length, open: Vec::new(), runs: Vec::new() }
    }

    pub fn add(&mut self, records: &[Record]) -> Result<()> {
        self.open.extend_from_slice(records);
        if self.open.len() >= self.run_length { self.make_run() } else { Ok(()) }
    }

    fn make_run(&mut self) -> Result<()> {
        self.open.sort_unstable_by_key(|[a, b, c]| (u64::from(*a) << 32 | u64::from(*b), *c));
        let parts = self.open.chunks(self.part_length).rev().map(|part| self.spool.keep(part.to_vec()));
        self.runs.push(parts.collect::<Result<_>>()?);
        self.open.clear();
        Ok(())
    }

    pub fn merge(mut self) -> Result<Merge> {
        self.make_run()?;
        let mut runs: Vec<_> =
            self.runs.into_iter().map(|parts| RunReader { parts, part: vec![].into_iter() }).collect();
        let mut heads = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            heads.extend(run.next()?.map(|record| Reverse((record, index))));
        }
        Ok(Merge { runs, heads })
    }
}

struct RunReader {
    parts: Run,
    part: std::vec::IntoIter<Record>,
}

impl RunReader {
    #[inline]
    fn next(&mut self) -> Result<Option<Record>> {
        if self.part.len() == 0 {
            self.part = self.parts.pop().map(Spillable::take).transpose()?.unwrap_or_default().into_iter();
        }
        Ok(self.part.next())
    }
}

pub struct Merge {
    runs: Vec<RunReader>,
    /// The next record of each run, with the number of the run.
    heads: BinaryHeap<Reverse<(Record, usize)>>,
}

impl Merge {
    /// The next records in order, up to `most`.
    pub fn take(&mut self, most: usize) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        while records.len() < most
            && let Some(mut head) = self.heads.peek_mut()
        {
            let Reverse((record, run)) = *head;
            records.push(record);
            match self.runs[run].next()? {
                Some(next) => *head = Reverse((next, run)),
                None => _ = PeekMut::pop(head),
            }
        }
        Ok(records)
    }
}
