//! Entries grouped by piece, which is the form in which they travel to their lists and wait there to be sorted.
//!
//! Within a piece, a few bits tell an entry's list. So grouping both starts the sort and shortens the entry.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;

use super::edges::Entries;
use super::pieces::Pieces;
use super::placement::{Placement, Rank};
use crate::base::columns::{Columns, columns};
use crate::base::radix;
use crate::base::{CACHE_LINE, prefetch};
use crate::runtime::memory::os;

/// What the entries of some lists are like.
#[derive(Clone, Copy)]
pub struct EntryShape {
    pub payload_width: usize,
    /// No target ranks after its source.
    pub is_oriented: bool,
}

impl EntryShape {
    pub fn oriented(payload_width: usize) -> Self {
        EntryShape { payload_width, is_oriented: true }
    }
}

/// Entries of known pieces. Each has the *place* of its source's list in the piece, and its target.
#[derive(Clone, Default)]
pub(super) struct Records {
    /// Where the two fit in one word, they are joined into that, the target in the low bits.
    pub words: Vec<u32>,
    pub pairs: Vec<[u32; 2]>,
    pub payloads: Vec<f64>,
}
columns!(Records: words, pairs, payloads);

/// The place and the target in a word.
#[inline(always)]
pub(super) fn split_word(word: u32, target_bits: u32) -> [u32; 2] {
    [word >> target_bits, word & ((1 << target_bits) - 1)]
}

/// The [`Records`] of some entries of one process, piece after piece.
#[derive(Clone, Default)]
pub struct Run {
    /// Where each piece starts among the records, and then their number.
    starts: Vec<u32>,
    words: Vec<u32>,
    pairs: Vec<[u32; 2]>,
    payloads: Vec<f64>,
}
columns!(Run: starts, words, pairs, payloads);

impl Run {
    pub(super) fn record_bytes(&self) -> usize {
        self.bytes() - size_of_val(&self.starts[..])
    }

    pub(super) fn into_parts(self) -> (Vec<u32>, Records) {
        (self.starts, Records { words: self.words, pairs: self.pairs, payloads: self.payloads })
    }

    /// One run with the records of all of `runs`, of which there is one at least.
    pub(super) fn join(runs: &[Run]) -> Run {
        let pieces = runs[0].starts.len() - 1;
        Run {
            starts: (0..=pieces).map(|piece| runs.iter().map(|run| run.starts[piece]).sum()).collect(),
            words: join_column(runs, |run| &run.words),
            pairs: join_column(runs, |run| &run.pairs),
            payloads: join_column(runs, |run| &run.payloads),
        }
    }
}

fn join_column<T: Copy>(runs: &[Run], column: impl Fn(&Run) -> &[T]) -> Vec<T> {
    let (pieces, length) = (runs[0].starts.len() - 1, runs.iter().map(|run| column(run).len()).sum::<usize>());
    let records = runs.iter().map(|run| run.starts[pieces] as usize).sum();
    let Some(width @ 1..) = length.checked_div(records) else { return Vec::new() };
    let mut joined = os::with_capacity(length);
    for piece in 0..pieces {
        for run in runs {
            let (start, end) = (run.starts[piece] as usize, run.starts[piece + 1] as usize);
            joined.extend_from_slice(&column(run)[start * width..end * width]);
        }
    }
    joined
}

/// How the entries of one process become records. Any process can make one for any other.
#[derive(Clone)]
pub struct RunFormat {
    pub pieces: Arc<Pieces>,
    pub placement: Placement,
    pub shape: EntryShape,
    /// Whether a place and a target fit in one word, in every piece.
    pub(super) has_words: bool,
}

impl RunFormat {
    /// Every source must be one that `placement` gives to its process.
    pub fn new(pieces: &Arc<Pieces>, placement: Placement, shape: EntryShape) -> Self {
        let format = RunFormat { pieces: Arc::clone(pieces), placement, shape, has_words: false };
        let fits = |piece| format.target_bits(piece) + format.place_bits(piece).max(1) <= u32::BITS;
        RunFormat { has_words: (0..pieces.len()).all(fits), ..format }
    }

    /// The slots of the process in a piece.
    pub fn slots(&self, piece: usize) -> Range<u32> {
        self.placement.slots(self.pieces.ranks_of(piece))
    }

    pub(super) fn place_bits(&self, piece: usize) -> u32 {
        radix::bits_below(self.slots(piece).len() as u32)
    }

    pub(super) fn target_bits(&self, piece: usize) -> u32 {
        let ranks = if self.shape.is_oriented { self.pieces.ranks_of(piece) } else { self.pieces.all_ranks() };
        radix::bits_below(ranks.end.0)
    }

    /// A counting sort by piece.
    pub fn group(&self, entries: &Entries) -> Run {
        let mut run = Run { starts: vec![0; self.pieces.len() + 1], ..Run::default() };
        entries.sources.iter().for_each(|source| run.starts[self.pieces.containing(*source)] += 1);
        radix::counts_to_starts(&mut run.starts);
        if self.has_words {
            (run.words, run.payloads) = self.scatter(entries, &run.starts, |place, to, bits| place << bits | to);
        } else {
            (run.pairs, run.payloads) = self.scatter(entries, &run.starts, |place, to, _| [place, to]);
        }
        run
    }

    /// The `record` of each entry, from its place, its target and the bits of that, and its payload.
    fn scatter<R: Pod>(
        &self,
        entries: &Entries,
        starts: &[u32],
        record: impl Fn(u32, u32, u32) -> R,
    ) -> (Vec<R>, Vec<f64>) {
        struct Cursor {
            next: u32,
            first_slot: u32,
            target_bits: u32,
        }
        let (pieces, placement, width) = (&*self.pieces, self.placement, self.shape.payload_width);
        let cursor = |piece| Cursor {
            next: starts[piece],
            first_slot: self.slots(piece).start,
            target_bits: self.target_bits(piece),
        };
        let mut cursors: Vec<Cursor> = (0..pieces.len()).map(cursor).collect();
        let (mut records, mut payloads) = (os::zeroed::<R>(entries.len()), os::zeroed(entries.payloads.len()));
        let (is_alone, records_view) = (placement.holders() == 1, &mut records[..]);
        let mut put = |(source, target): (&Rank, &Rank)| {
            let cursor = &mut cursors[pieces.containing(*source)];
            let (at, slot) = (cursor.next as usize, if is_alone { source.0 } else { placement.slot(*source).0 });
            cursor.next += 1;
            prefetch(records_view, at + CACHE_LINE / size_of::<R>());
            records_view[at] = record(slot - cursor.first_slot, target.0, cursor.target_bits);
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
}
