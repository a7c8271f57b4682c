//! Turns [`Entries`] that arrive in any order into sorted lists.
//!
//! Each thread groups what it receives by piece, a buffer at a time, which makes a *run*. A piece is then gathered from
//! all the runs and radix-sorted within the cache. Nothing is scattered over a large array, and runs can be on disk.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::edges::Entries;
use super::pieces::Pieces;
use super::placement::{Placement, Rank};
use super::shard::NeighbourLists;
use crate::base::columns::{Columns, columns};
use crate::base::error::Result;
use crate::base::{lock, prefetch};
use crate::engine::Context;
use crate::kernel::radix;
use crate::memory::{Memory, Reservation, Spillable, Spool, os};

#[derive(Clone, Default)]
struct Records {
    /// The source and the target of each entry.
    ends: Vec<[Rank; 2]>,
    payloads: Vec<f64>,
}
columns!(Records: ends, payloads);

struct Run {
    records: Spillable<Records>,
    /// Where each piece starts among the records, and then their number.
    starts: Vec<u32>,
    /// With many runs and many pieces, the starts are a good part of the memory.
    _starts_in_memory: Reservation,
}

/// The entries that one process has received.
pub struct Binned {
    pub pieces: Arc<Pieces>,
    pub placement: Placement,
    pub payload_width: usize,
    runs: Vec<Run>,
    /// Whether each piece is done with.
    is_done: Mutex<Vec<bool>>,
}

/// The entries that one thread is receiving.
pub struct Bins {
    binned: Binned,
    /// The bytes at which the buffer becomes a run.
    capacity: usize,
    buffer: Entries,
    spool: Spool,
}

impl Bins {
    /// Every source must be one that `placement` gives to this process.
    pub fn new(pieces: &Arc<Pieces>, placement: Placement, payload_width: usize, memory: &Arc<Memory>) -> Self {
        Bins {
            binned: Binned {
                pieces: Arc::clone(pieces),
                placement,
                payload_width,
                runs: Vec::new(),
                is_done: Mutex::new(vec![false; pieces.len()]),
            },
            // With many pieces, longer runs keep each one's part worth a read.
            capacity: (pieces.len() << 14).max(4 << 20).min(memory.work() / 4),
            buffer: Entries::default(),
            spool: Spool::new(memory),
        }
    }

    pub fn add(&mut self, entries: Entries) -> Result<()> {
        if self.buffer.is_empty() && entries.bytes() >= self.capacity {
            return self.make_run(&entries);
        }
        self.buffer.append(&entries);
        if self.buffer.bytes() >= self.capacity {
            let mut buffer = std::mem::take(&mut self.buffer);
            self.make_run(&buffer)?;
            buffer.clear();
            self.buffer = buffer;
        }
        Ok(())
    }

    /// The entries of this thread alone.
    pub fn finish(mut self) -> Result<Binned> {
        let buffer = std::mem::take(&mut self.buffer);
        if !buffer.is_empty() {
            self.make_run(&buffer)?;
        }
        Ok(self.binned)
    }

    /// The entries of all threads of this process. Collective.
    pub fn pool(self, context: &mut Context) -> Result<Arc<Binned>> {
        let mut binned = self.finish()?;
        context.pool_into(std::mem::take(&mut binned.runs), |of_threads| {
            Ok(Binned { runs: of_threads.into_iter().flatten().collect(), ..binned })
        })
    }

    /// A counting sort by piece.
    fn make_run(&mut self, entries: &Entries) -> Result<()> {
        let (pieces, width) = (&*self.binned.pieces, self.binned.payload_width);
        let mut starts = vec![0; pieces.len() + 1];
        entries.sources.iter().for_each(|source| starts[pieces.containing(*source)] += 1);
        radix::counts_to_starts(&mut starts);

        let mut next = starts.clone();
        let mut records = Records { ends: os::zeroed(entries.len()), payloads: os::zeroed(entries.payloads.len()) };
        for (entry, (source, target)) in entries.sources.iter().zip(&entries.targets).enumerate() {
            let next = &mut next[pieces.containing(*source)];
            let at = *next as usize;
            *next += 1;
            prefetch(&records.ends, at + 8);
            records.ends[at] = [*source, *target];
            match width {
                0 => continue,
                1 => records.payloads[at] = entries.payloads[entry],
                _ => {
                    records.payloads[at * width..][..width].copy_from_slice(&entries.payloads[entry * width..][..width])
                }
            }
            prefetch(&records.payloads, at * width + 8);
        }
        let _starts_in_memory = self.spool.reserve(size_of_val(&starts[..]) as u64);
        self.binned.runs.push(Run { records: self.spool.keep(records)?, starts, _starts_in_memory });
        Ok(())
    }
}

impl Binned {
    pub fn entries_of(&self, piece: usize) -> u64 {
        self.runs.iter().map(|run| u64::from(run.starts[piece + 1] - run.starts[piece])).sum()
    }

    pub fn entries(&self) -> u64 {
        (0..self.pieces.len()).map(|piece| self.entries_of(piece)).sum()
    }

    /// The entries of the largest piece.
    pub fn most_entries(&self) -> u64 {
        (0..self.pieces.len()).map(|piece| self.entries_of(piece)).max().unwrap_or(0)
    }

    /// The threads that have the memory to sort a piece. Collective.
    pub fn sorting_threads(&self, context: &mut Context) -> Result<usize> {
        let bytes = self.most_entries() * Sorter::bytes_per_entry(self.payload_width);
        context.working_threads_holding(bytes, "sorting the neighbours of the largest hub")
    }

    /// Calls `visit` with each entry of a piece, in no order. Only one run's part of it is in memory at a time.
    pub fn for_each_entry(&self, piece: usize, mut visit: impl FnMut(Rank, Rank, &[f64])) -> Result<()> {
        let mut part = Records::default();
        for run in &self.runs {
            part.clear();
            run.append_piece(piece, &mut part)?;
            for (entry, [source, target]) in part.ends.iter().enumerate() {
                visit(*source, *target, &part.payloads[entry * self.payload_width..][..self.payload_width]);
            }
        }
        Ok(())
    }

    /// Says that a piece will not be sorted again. Once that holds for a whole stretch of pieces, their scratch space
    /// goes back to the disk, so the bins and the lists made of them need little more of it than the bins alone.
    pub fn give_back(&self, piece: usize) {
        const STRETCHES: usize = 32;
        let length = self.pieces.len().div_ceil(STRETCHES);
        let stretch = piece / length * length..self.pieces.len().min((piece / length + 1) * length);
        let mut is_done = lock(&self.is_done);
        is_done[piece] = true;
        let is_last = is_done[stretch.clone()].iter().all(|is_done| *is_done);
        drop(is_done);
        for run in self.runs.iter().take_while(|_| is_last) {
            let (records, total) = run.records_of(stretch.clone());
            run.records.discard_records(records, total);
        }
    }

    /// The slots of this process in a piece.
    pub fn slots(&self, piece: usize) -> Range<u32> {
        self.placement.slots(self.pieces.ranks_of(piece))
    }
}

impl Run {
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

/// Sorts one piece after another, reusing its buffers. A source is given as the *place* of its list in the piece.
#[derive(Default)]
pub struct Sorter {
    gathered: Records,
    pairs: [Vec<[u32; 2]>; 2],
    triples: [Vec<[u32; 3]>; 2],
}

impl Sorter {
    /// The bytes that sorting takes for each entry, with the lists that are made of them.
    pub fn bytes_per_entry(payload_width: usize) -> u64 {
        if payload_width == 0 { 24 } else { 40 + 16 * payload_width as u64 }
    }

    /// The entries of a piece as `[place, target]`, in order. Every target is below `bound`.
    pub fn pairs(&mut self, binned: &Binned, piece: usize, bound: Rank) -> Result<&[[u32; 2]]> {
        let ([pairs, spare], slots) = (&mut self.pairs, binned.slots(piece));
        let place = |source: Rank| binned.placement.slot(source).0 - slots.start;
        pairs.clear();
        for run in &binned.runs {
            self.gathered.clear();
            run.append_piece(piece, &mut self.gathered)?;
            pairs.extend(self.gathered.ends.iter().map(|[source, target]| [place(*source), target.0]));
        }
        sort(pairs, spare, slots.len() as u32, bound);
        Ok(pairs)
    }

    /// The entries of a piece as `[place, target, payload]`, in order, and the payloads that they refer to.
    pub fn triples(&mut self, binned: &Binned, piece: usize, bound: Rank) -> Result<(&[[u32; 3]], &[f64])> {
        let ([triples, spare], slots) = (&mut self.triples, binned.slots(piece));
        let place = |source: Rank| binned.placement.slot(source).0 - slots.start;
        self.gathered.clear();
        binned.runs.iter().try_for_each(|run| run.append_piece(piece, &mut self.gathered))?;
        triples.clear();
        triples.extend(
            (0..).zip(&self.gathered.ends).map(|(payload, [source, target])| [place(*source), target.0, payload]),
        );
        sort(triples, spare, slots.len() as u32, bound);
        Ok((triples, &self.gathered.payloads))
    }

    /// The lists of a piece, from entries that are all different. The piece is then [given back](Binned::give_back).
    pub fn lists(&mut self, binned: &Binned, piece: usize, bound: Rank) -> Result<NeighbourLists> {
        let mut lists = NeighbourLists { offsets: vec![0; binned.slots(piece).len() + 1], ..NeighbourLists::default() };
        lists.neighbours.reserve_exact(binned.entries_of(piece) as usize);
        let width = binned.payload_width;
        if width == 0 {
            for &[place, target] in self.pairs(binned, piece, bound)? {
                lists.offsets[place as usize] += 1;
                lists.neighbours.push(Rank(target));
            }
        } else {
            let (triples, payloads) = self.triples(binned, piece, bound)?;
            lists.payloads.reserve_exact(payloads.len());
            for &[place, target, payload] in triples {
                lists.offsets[place as usize] += 1;
                lists.neighbours.push(Rank(target));
                lists.payloads.extend_from_slice(&payloads[payload as usize * width..][..width]);
            }
        }
        radix::counts_to_starts(&mut lists.offsets);
        binned.give_back(piece);
        Ok(lists)
    }
}

fn sort<const N: usize>(entries: &mut Vec<[u32; N]>, spare: &mut Vec<[u32; N]>, places: u32, bound: Rank)
where
    [u32; N]: Default,
{
    radix::sort(entries, spare, radix::bits_below(bound.0), |entry| entry[1]);
    radix::sort(entries, spare, radix::bits_below(places), |entry| entry[0]);
}
