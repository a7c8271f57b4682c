//! Turns records `(slot, target, row)` that arrive in any order into sorted lists.
//!
//! Each thread bins what it receives by piece, a buffer at a time. A piece is then gathered from all those runs and
//! radix-sorted within the cache. Nothing is scattered over a large array, and runs can be on disk.

use std::sync::Arc;

use super::Cuts;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::kernel::radix;
use crate::memory::{Held, Memory, Spool, os};

/// Records come in a batch: pairs in `words`, and rows of a fixed width in `wide`.
pub struct Bins {
    cuts: Arc<Cuts>,
    width: usize,
    /// The bytes at which the buffer becomes a run.
    capacity: usize,
    buffer: Batch,
    spool: Spool,
    runs: Runs,
}

/// Each run with where each piece starts in it.
#[derive(Default)]
pub struct Runs(Vec<(Held, Vec<u32>)>);

impl Bins {
    pub fn new(cuts: &Arc<Cuts>, width: usize, memory: &Arc<Memory>) -> Self {
        // With many pieces, longer runs keep each one's part worth a read.
        let capacity = (cuts.pieces() << 14).max(4 << 20).min(memory.work() / 4);
        Bins {
            cuts: Arc::clone(cuts),
            width,
            capacity,
            buffer: Batch::default(),
            spool: Spool::new(memory),
            runs: Runs::default(),
        }
    }

    pub fn add(&mut self, records: Batch) -> Result<()> {
        if self.buffer.is_empty() && records.payload() >= self.capacity {
            return self.seal(&records);
        }
        self.buffer.append(&records);
        if self.buffer.payload() >= self.capacity {
            let mut buffer = std::mem::take(&mut self.buffer);
            self.seal(&buffer)?;
            buffer.words.clear();
            buffer.wide.clear();
            self.buffer = buffer;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Runs> {
        let buffer = std::mem::take(&mut self.buffer);
        self.seal(&buffer).map(|()| self.runs)
    }

    fn seal(&mut self, records: &Batch) -> Result<()> {
        let (cuts, width) = (&*self.cuts, self.width);
        let mut starts = vec![0; cuts.pieces() + 1];
        records.pairs().iter().for_each(|[slot, _]| starts[cuts.piece(*slot)] += 1);
        radix::counts_to_starts(&mut starts);
        let mut next = starts.clone();
        let mut run =
            Batch { words: os::zeroed(records.words.len()), wide: os::zeroed(records.wide.len()), ..Batch::default() };
        let pairs = run.words.as_chunks_mut().0;
        for (index, pair) in records.pairs().iter().enumerate() {
            let next = &mut next[cuts.piece(pair[0])];
            let at = *next as usize;
            *next += 1;
            prefetch(pairs, at + 8);
            pairs[at] = *pair;
            (0..width).for_each(|column| run.wide[at * width + column] = records.wide[index * width + column]);
        }
        self.runs.0.push((self.spool.keep(run)?, starts));
        Ok(())
    }
}

impl Runs {
    pub fn records(&self, piece: usize) -> usize {
        self.0.iter().map(|(_, starts)| (starts[piece + 1] - starts[piece]) as usize).sum()
    }
}

/// Sorts one piece after another, reusing its buffers.
#[derive(Default)]
pub struct Sorter {
    gathered: Batch,
    pairs: [Vec<[u32; 2]>; 2],
    /// Pairs with the number of their row.
    numbered: [Vec<[u32; 3]>; 2],
}

impl Sorter {
    /// The bytes that sorting takes for each record.
    pub fn bytes_per_record(width: usize) -> u64 {
        if width == 0 { 24 } else { 40 + 16 * width as u64 }
    }

    /// The records of a piece by slot and then by target. Slots count from the start of the piece.
    pub fn pairs(&mut self, runs: &[Runs], cuts: &Cuts, piece: usize, vertices: u32) -> Result<&[[u32; 2]]> {
        let [pairs, spare] = &mut self.pairs;
        let first = cuts.slots(piece..piece + 1).start;
        pairs.clear();
        for (run, starts) in runs.iter().flat_map(|runs| &runs.0) {
            self.gathered.words.clear();
            run.append_to(&mut self.gathered, 2 * starts[piece] as usize..2 * starts[piece + 1] as usize, 0..0)?;
            pairs.extend(self.gathered.pairs().iter().map(|[slot, target]| [slot - first, *target]));
        }
        sort(pairs, spare, cuts.slots(piece..piece + 1).len() as u32, vertices);
        Ok(pairs)
    }

    /// The same for records with rows. The third word of each is its place among the rows, which come second.
    pub fn rows(
        &mut self,
        runs: &[Runs],
        cuts: &Cuts,
        piece: usize,
        vertices: u32,
        width: usize,
    ) -> Result<(&[[u32; 3]], &[u64])> {
        let [numbered, spare] = &mut self.numbered;
        let first = cuts.slots(piece..piece + 1).start;
        self.gathered.words.clear();
        self.gathered.wide.clear();
        for (run, starts) in runs.iter().flat_map(|runs| &runs.0) {
            let (start, end) = (starts[piece] as usize, starts[piece + 1] as usize);
            run.append_to(&mut self.gathered, 2 * start..2 * end, width * start..width * end)?;
        }
        numbered.clear();
        numbered.extend((0..).zip(self.gathered.pairs()).map(|(row, [slot, target])| [slot - first, *target, row]));
        sort(numbered, spare, cuts.slots(piece..piece + 1).len() as u32, vertices);
        Ok((numbered, &self.gathered.wide))
    }
}

fn sort<const N: usize>(records: &mut Vec<[u32; N]>, spare: &mut Vec<[u32; N]>, slots: u32, targets: u32)
where
    [u32; N]: Default,
{
    radix::sort(records, spare, radix::bits_below(targets), |record| record[1]);
    radix::sort(records, spare, radix::bits_below(slots), |record| record[0]);
}
