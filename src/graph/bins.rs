//! Turns [`Entries`] that arrive in any order into sorted lists.
//!
//! Each thread groups what it receives by piece, a buffer at a time, which makes a *run*. A piece is then gathered from
//! all the runs and radix-sorted within the cache. Nothing is scattered over a large array, and runs can be on disk.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytemuck::Pod;

use super::edges::Entries;
use super::pieces::Pieces;
use super::placement::{Placement, Rank, Slot};
use super::shard::NeighbourLists;
use crate::base::columns::{Columns, columns};
use crate::base::error::Result;
use crate::base::{CACHE_LINE, lock, prefetch};
use crate::engine::Context;
use crate::kernel::radix;
use crate::memory::{Memory, Reservation, Spillable, Spool, os};

/// Entries of known pieces. Each has the *place* of its source's list in the piece, and its target.
#[derive(Clone, Default)]
struct Records {
    /// Where the two fit in one word, they are packed into that, the target in the low bits.
    packed: Vec<u32>,
    pairs: Vec<[u32; 2]>,
    payloads: Vec<f64>,
}
columns!(Records: packed, pairs, payloads);

impl Records {
    /// Each as `[place, target]`.
    fn for_each(&self, target_bits: u32, mut visit: impl FnMut([u32; 2])) {
        self.packed.iter().for_each(|word| visit(unpack(*word, target_bits)));
        self.pairs.iter().copied().for_each(visit);
    }
}

#[inline(always)]
fn unpack(word: u32, target_bits: u32) -> [u32; 2] {
    [word >> target_bits, word & ((1 << target_bits) - 1)]
}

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
    /// The bits of any rank, and whether those of any place fit in a word beside them.
    target_bits: u32,
    is_packed: bool,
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
        let target_bits = radix::bits_below(pieces.all_ranks().end.0);
        let widest = (0..pieces.len()).map(|piece| placement.slots(pieces.ranks_of(piece)).len()).max().unwrap_or(0);
        Bins {
            binned: Binned {
                pieces: Arc::clone(pieces),
                placement,
                payload_width,
                target_bits,
                is_packed: target_bits + radix::bits_below(widest as u32).max(1) <= u32::BITS,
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
        if entries.bytes() >= self.capacity / 2 {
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
        let (binned, mut records) = (&self.binned, Records::default());
        let mut starts = vec![0; binned.pieces.len() + 1];
        entries.sources.iter().for_each(|source| starts[binned.pieces.containing(*source)] += 1);
        radix::counts_to_starts(&mut starts);

        let target_bits = binned.target_bits;
        if binned.is_packed {
            (records.packed, records.payloads) =
                binned.scatter(entries, &starts, |place, to| place << target_bits | to);
        } else {
            (records.pairs, records.payloads) = binned.scatter(entries, &starts, |place, to| [place, to]);
        }
        let _starts_in_memory = self.spool.reserve(size_of_val(&starts[..]) as u64);
        self.binned.runs.push(Run { records: self.spool.keep(records)?, starts, _starts_in_memory });
        Ok(())
    }
}

impl Binned {
    /// The `record` of each entry and its payload, grouped by piece.
    fn scatter<R: Pod>(&self, entries: &Entries, starts: &[u32], record: impl Fn(u32, u32) -> R) -> (Vec<R>, Vec<f64>) {
        let (pieces, placement, width) = (&*self.pieces, self.placement, self.payload_width);
        // For each piece, where its next record goes, and its first slot.
        let mut cursors: Vec<[u32; 2]> =
            (0..pieces.len()).map(|piece| [starts[piece], self.slots(piece).start]).collect();
        let (mut records, mut payloads) = (os::zeroed::<R>(entries.len()), os::zeroed(entries.payloads.len()));
        let (is_alone, records_view) = (placement.holders() == 1, &mut records[..]);
        let mut put = |(source, target): (&Rank, &Rank)| {
            let [next, first_slot] = &mut cursors[pieces.containing(*source)];
            let (at, slot) = (*next as usize, if is_alone { source.0 } else { placement.slot(*source).0 });
            *next += 1;
            prefetch(records_view, at + CACHE_LINE / size_of::<R>());
            records_view[at] = record(slot - *first_slot, target.0);
            at
        };
        let ends = entries.sources.iter().zip(&entries.targets);
        if width == 0 {
            ends.for_each(|ends| _ = put(ends));
            return (records, payloads);
        }
        for (at, payload) in ends.map(put).zip(entries.payloads.chunks_exact(width)) {
            prefetch(&payloads, at * width + CACHE_LINE / size_of::<f64>());
            match payload {
                [weight] => payloads[at] = *weight,
                _ => payloads[at * width..][..width].copy_from_slice(payload),
            }
        }
        (records, payloads)
    }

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
        let (mut part, first_slot) = (Records::default(), self.slots(piece).start);
        for run in &self.runs {
            part.clear();
            run.append_piece(piece, &mut part)?;
            let mut payloads = &part.payloads[..];
            part.for_each(self.target_bits, |[place, target]| {
                let payload = payloads.split_off(..self.payload_width).unwrap_or_default();
                visit(self.placement.rank(Slot(first_slot + place)), Rank(target), payload);
            });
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
    spare_words: Vec<u32>,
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
        self.gather(binned, piece)?;
        let ([pairs, spare], places) = (&mut self.pairs, binned.slots(piece).len() as u32);
        if !binned.is_packed {
            sort(&mut self.gathered.pairs, spare, places, bound);
            return Ok(&self.gathered.pairs);
        }
        let words = &mut self.gathered.packed;
        radix::sort(words, &mut self.spare_words, binned.target_bits + radix::bits_below(places), |word| *word);
        pairs.clear();
        pairs.extend(words.iter().map(|word| unpack(*word, binned.target_bits)));
        Ok(pairs)
    }

    /// The entries of a piece as `[place, target, payload]`, in order, and the payloads that they refer to.
    pub fn triples(&mut self, binned: &Binned, piece: usize, bound: Rank) -> Result<(&[[u32; 3]], &[f64])> {
        self.gather(binned, piece)?;
        let ([triples, spare], places) = (&mut self.triples, binned.slots(piece).len() as u32);
        triples.clear();
        if !binned.is_packed {
            triples.extend(
                self.gathered.pairs.iter().zip(0..).map(|([place, target], payload)| [*place, *target, payload]),
            );
            sort(triples, spare, places, bound);
            return Ok((triples, &self.gathered.payloads));
        }
        let [keyed, spare] = &mut self.pairs;
        keyed.clear();
        keyed.extend(self.gathered.packed.iter().zip(0..).map(|(word, payload)| [*word, payload]));
        radix::sort(keyed, spare, binned.target_bits + radix::bits_below(places), |[word, _]| *word);
        triples.extend(keyed.iter().map(|&[word, payload]| {
            let [place, target] = unpack(word, binned.target_bits);
            [place, target, payload]
        }));
        Ok((triples, &self.gathered.payloads))
    }

    fn gather(&mut self, binned: &Binned, piece: usize) -> Result<()> {
        self.gathered.clear();
        binned.runs.iter().try_for_each(|run| run.append_piece(piece, &mut self.gathered))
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
