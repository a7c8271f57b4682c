//! Merges the lines of a piece that has too many to sort, because they repeat.
//!
//! The lines stream past a hash table that has one row for each distinct entry. So an edge takes the same memory however
//! often it is repeated.

use hashbrown::HashMap;

use super::distinct::DistinctSample;
use crate::base::error::Result;
use crate::base::hash::mix;
use crate::base::stats::Sum;
use crate::graph::{Binned, Merge, Payload, Rank, SignedEdge, Sorter};
use crate::runtime::memory::Memory;

/// The pieces that are hashed and not sorted.
pub struct RepetitivePieces {
    /// In ascending order.
    pieces: Vec<usize>,
    /// What the largest of all pieces takes, either way.
    pub most_bytes: u64,
}

impl RepetitivePieces {
    /// A piece is sorted if there is `memory` for that, or if hashing it would take even more.
    pub fn find(binned: &Binned, memory: &Memory) -> Result<Self> {
        let width = binned.format.shape.payload_width;
        let mut found = RepetitivePieces { pieces: Vec::new(), most_bytes: 0 };
        for piece in 0..binned.format.pieces.len() {
            let to_sort = binned.entries_of(piece) * Sorter::bytes_per_entry(width);
            let to_hash = match memory.threads_holding(to_sort, Sorter::LARGEST_PIECE) {
                Ok(_) => u64::MAX,
                Err(_) => most_distinct_entries(binned, piece)? * bytes_per_distinct_entry(width),
            };
            found.pieces.extend((to_hash < to_sort).then_some(piece));
            found.most_bytes = found.most_bytes.max(to_sort.min(to_hash));
        }
        Ok(found)
    }

    pub fn has(&self, piece: usize) -> bool {
        self.pieces.binary_search(&piece).is_ok()
    }
}

fn most_distinct_entries(binned: &Binned, piece: usize) -> Result<u64> {
    let mut sample = DistinctSample::default();
    binned.for_each_entry(piece, |source, target, _| sample.add(mix(key_of(source, target)), 0))?;
    Ok(sample.most_things())
}

/// The bytes for each distinct entry: the table while it doubles, the weights, and the lists that are made of them.
fn bytes_per_distinct_entry(payload_width: usize) -> u64 {
    if payload_width == 0 { 80 } else { 104 + size_of::<[LineWeights; 2]>() as u64 }
}

fn key_of(source: Rank, target: Rank) -> u64 {
    u64::from(source.0) << 32 | u64::from(target.0)
}

/// The distinct entries of a piece.
pub struct DistinctEntries {
    /// In order, the key of each, its lines, and where its weights are.
    entries: Vec<(u64, [u32; 2])>,
    /// Those of the lines that run out and of those that run in. It is empty if lines have no weights.
    weights: Vec<[LineWeights; 2]>,
}

/// One distinct entry.
pub struct DistinctEntry {
    pub source: Rank,
    pub target: Rank,
    pub lines: u32,
    /// `None` if lines have no weights.
    pub edge: Option<SignedEdge>,
}

impl DistinctEntries {
    pub fn of_piece(binned: &Binned, piece: usize) -> Result<Self> {
        let (mut table, mut weights) = (HashMap::<u64, [u32; 2]>::new(), Vec::<[LineWeights; 2]>::new());
        binned.for_each_entry(piece, |source, target, payload| {
            let next = table.len() as u32;
            let [lines, index] = table.entry(key_of(source, target)).or_insert([0, next]);
            *lines += 1;
            // The sign of the last number says which way a line runs. A signed line has its weight before that.
            let (weight, runs_in) = match *payload {
                [weight] => (weight.abs(), weight.is_sign_negative()),
                [weight, direction] => (weight, direction < 0.0),
                _ => return,
            };
            if *index == next {
                weights.push(Default::default());
            }
            let known = &mut weights[*index as usize][usize::from(runs_in)];
            *known = known.plus(LineWeights::of(weight));
        })?;
        let mut entries: Vec<_> = table.into_iter().collect();
        entries.sort_unstable_by_key(|(key, _)| *key);
        Ok(DistinctEntries { entries, weights })
    }

    /// The entries in order, with the weights of their lines merged.
    pub fn merged(&self, merge: Merge) -> impl Iterator<Item = DistinctEntry> {
        self.entries.iter().map(move |&(key, [lines, index])| {
            let edge = self.weights.get(index as usize).map(|&[outward, inward]| {
                Payload::Arcs.read(&[outward.plus(inward), outward, inward].map(|lines| lines.merged(merge)))
            });
            DistinctEntry { source: Rank((key >> 32) as u32), target: Rank(key as u32), lines, edge }
        })
    }
}

/// What any [`Merge`] needs to know of the weights of some lines. The sums carry their rounding errors along, so the
/// order of the lines hardly ever shows in them.
#[derive(Clone, Copy, Default)]
struct LineWeights {
    lines: u32,
    /// The least by absolute value. A tie goes to the positive.
    least: f64,
    /// The ends of their range, with their signs.
    lowest: f64,
    highest: f64,
    sum: Sum,
    /// The sum in units of 2^32, which cannot overflow.
    scaled_sum: Sum,
}

const SCALE: f64 = (1u64 << 32) as f64;

impl LineWeights {
    fn of(weight: f64) -> Self {
        let mut one =
            LineWeights { lines: 1, least: weight, lowest: weight, highest: weight, ..LineWeights::default() };
        one.sum.add(weight);
        one.scaled_sum.add(weight / SCALE);
        one
    }

    fn plus(self, other: LineWeights) -> Self {
        if self.lines == 0 || other.lines == 0 {
            return if self.lines == 0 { other } else { self };
        }
        let is_less = (other.least.abs(), -other.least) < (self.least.abs(), -self.least);
        LineWeights {
            lines: self.lines + other.lines,
            least: if is_less { other.least } else { self.least },
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            sum: self.sum.plus(other.sum),
            scaled_sum: self.scaled_sum.plus(other.scaled_sum),
        }
    }

    /// NaN if there are no lines.
    fn merged(self, merge: Merge) -> f64 {
        let divided_sum = |divisor: f64| match self.sum.value() {
            sum if sum.is_finite() => sum / divisor,
            _ => self.scaled_sum.value() / divisor * SCALE,
        };
        match merge {
            _ if self.lines == 0 => f64::NAN,
            Merge::Max if -self.lowest > self.highest => self.lowest,
            Merge::Max => self.highest,
            Merge::Min => self.least,
            Merge::Sum => divided_sum(1.0),
            // The mean of equal weights has to be that very weight, since a threshold may sit on it.
            Merge::Mean => divided_sum(f64::from(self.lines)).max(self.lowest).min(self.highest),
        }
    }
}
