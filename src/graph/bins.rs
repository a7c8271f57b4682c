//! Keeps the entries that arrive at a process, in any order, until they are sorted into lists.
//!
//! They are kept in [`Run`]s, each grouped by piece. A piece is then gathered from all the runs and
//! [sorted](super::Sorter) within the cache. Nothing is scattered over a large array, and runs can be on disk.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::edges::Entries;
use super::placement::{Rank, Slot};
use super::runs::{Records, Run, RunFormat, split_word};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Memory, Reservation, Spillable, Spool};

struct KeptRun {
    records: Spillable<Records>,
    /// Where each piece starts among the records, and then their number.
    starts: Vec<u32>,
    /// With many runs and many pieces, the starts are a good part of the memory.
    _starts_in_memory: Reservation,
}

/// The entries that one process has received.
pub struct Binned {
    pub format: RunFormat,
    runs: Vec<KeptRun>,
    /// Whether each piece is done with.
    is_done: Mutex<Vec<bool>>,
}

/// The entries that one thread is receiving.
pub struct Bins {
    binned: Binned,
    /// The bytes at which loose entries become a run. Their records take about half of that.
    capacity: usize,
    loose: Entries,
    /// Runs that are too short to keep on their own, and the bytes of their records.
    short_runs: Vec<Run>,
    short_bytes: usize,
    spool: Spool,
}

impl Bins {
    pub fn new(format: RunFormat, memory: &Arc<Memory>) -> Self {
        let pieces = format.pieces.len();
        Bins {
            binned: Binned { format, runs: Vec::new(), is_done: Mutex::new(vec![false; pieces]) },
            // With many pieces, longer runs keep each one's part worth a read.
            capacity: (pieces << 14).max(4 << 20).min(memory.work() / 4),
            loose: Entries::default(),
            short_runs: Vec::new(),
            short_bytes: 0,
            spool: Spool::new(memory),
        }
    }

    pub fn add(&mut self, entries: Entries) -> Result<()> {
        if entries.bytes() >= self.capacity / 2 {
            return self.keep(self.binned.format.group(&entries));
        }
        self.loose.append(&entries);
        if self.loose.bytes() >= self.capacity { self.keep_loose() } else { Ok(()) }
    }

    /// Adds entries that their sender has grouped, in this process's format.
    pub fn add_run(&mut self, run: Run) -> Result<()> {
        if run.record_bytes() >= self.capacity / 4 {
            return self.keep(run);
        }
        self.short_bytes += run.record_bytes();
        self.short_runs.push(run);
        if self.short_bytes >= self.capacity / 2 {
            return self.keep_short_runs();
        }
        // Each run has a start for every piece, and in very short ones those outweigh the records.
        let bytes_of_starts = self.short_runs.len() * self.binned.format.pieces.len() * size_of::<u32>();
        if bytes_of_starts >= self.capacity / 4 {
            self.short_runs = vec![Run::join(&self.short_runs)];
        }
        Ok(())
    }

    fn keep_loose(&mut self) -> Result<()> {
        if !self.loose.is_empty() {
            self.keep(self.binned.format.group(&self.loose))?;
            self.loose.clear();
        }
        Ok(())
    }

    fn keep_short_runs(&mut self) -> Result<()> {
        if !self.short_runs.is_empty() {
            self.keep(Run::join(&self.short_runs))?;
            self.short_runs.clear();
            self.short_bytes = 0;
        }
        Ok(())
    }

    fn keep(&mut self, run: Run) -> Result<()> {
        let (starts, records) = run.into_parts();
        let _starts_in_memory = self.spool.reserve(size_of_val(&starts[..]) as u64);
        self.binned.runs.push(KeptRun { records: self.spool.keep(records)?, starts, _starts_in_memory });
        Ok(())
    }

    /// The entries of this thread alone.
    pub fn finish(mut self) -> Result<Binned> {
        self.keep_loose()?;
        self.keep_short_runs()?;
        Ok(self.binned)
    }

    /// The entries of all threads of this process. Collective.
    pub fn pool(self, context: &mut Context) -> Result<Arc<Binned>> {
        let mut binned = self.finish()?;
        context.pool_into(std::mem::take(&mut binned.runs), |of_threads| {
            Ok(Binned { runs: of_threads.into_iter().flatten().collect(), ..binned })
        })
    }
}

impl Binned {
    pub fn entries_of(&self, piece: usize) -> u64 {
        self.runs.iter().map(|run| u64::from(run.starts[piece + 1] - run.starts[piece])).sum()
    }

    pub fn entries(&self) -> u64 {
        (0..self.format.pieces.len()).map(|piece| self.entries_of(piece)).sum()
    }

    /// The entries of the largest piece.
    pub fn most_entries(&self) -> u64 {
        (0..self.format.pieces.len()).map(|piece| self.entries_of(piece)).max().unwrap_or(0)
    }

    /// Replaces `records` with those of a piece, in no order.
    pub(super) fn gather(&self, piece: usize, records: &mut Records) -> Result<()> {
        records.clear();
        self.runs.iter().try_for_each(|run| run.append_piece(piece, records))
    }

    /// Calls `visit` with each entry of a piece, in no order. Only one run's part of it is in memory at a time.
    pub fn for_each_entry(&self, piece: usize, mut visit: impl FnMut(Rank, Rank, &[f64])) -> Result<()> {
        let (mut part, format) = (Records::default(), &self.format);
        let (first_slot, target_bits) = (format.slots(piece).start, format.target_bits(piece));
        for run in &self.runs {
            part.clear();
            run.append_piece(piece, &mut part)?;
            let mut payloads = &part.payloads[..];
            let from_words = part.words.iter().map(|word| split_word(*word, target_bits));
            from_words.chain(part.pairs.iter().copied()).for_each(|[place, target]| {
                let payload = payloads.split_off(..format.shape.payload_width).unwrap_or_default();
                visit(format.placement.rank(Slot(first_slot + place)), Rank(target), payload);
            });
        }
        Ok(())
    }

    /// Says that a piece will not be sorted again. Once that holds for a whole stretch of pieces, their scratch space
    /// goes back to the disk, so the bins and the lists made of them need little more of it than the bins alone.
    pub fn give_back(&self, piece: usize) {
        const STRETCHES: usize = 32;
        let pieces = self.format.pieces.len();
        let length = pieces.div_ceil(STRETCHES);
        let stretch = piece / length * length..pieces.min((piece / length + 1) * length);
        let mut is_done = lock(&self.is_done);
        is_done[piece] = true;
        let is_last = is_done[stretch.clone()].iter().all(|is_done| *is_done);
        drop(is_done);
        for run in self.runs.iter().take_while(|_| is_last) {
            let (records, total) = run.records_of(stretch.clone());
            run.records.discard_records(records, total);
        }
    }
}

impl KeptRun {
    /// The records of some pieces, and the number of all.
    fn records_of(&self, pieces: Range<usize>) -> (Range<usize>, usize) {
        let [start, end, total] = [pieces.start, pieces.end, self.starts.len() - 1].map(|at| self.starts[at] as usize);
        (start..end, total)
    }

    fn append_piece(&self, piece: usize, out: &mut Records) -> Result<()> {
        let (records, total) = self.records_of(piece..piece + 1);
        self.records.append_records(out, records, total)
    }
}
