//! Sorts the [binned](Binned) entries of a piece into lists.

use super::bins::Binned;
use super::placement::Rank;
use super::runs::{Records, RunFormat, split_word};
use super::shard::NeighbourLists;
use crate::base::error::Result;
use crate::base::radix;
use crate::runtime::engine::Context;

/// Sorts one piece after another, reusing its buffers. A source is given as the *place* of its list in the piece.
#[derive(Default)]
pub struct Sorter {
    gathered: Records,
    spare_words: Vec<u32>,
    pairs: [Vec<[u32; 2]>; 2],
    triples: [Vec<[u32; 3]>; 2],
}

impl Sorter {
    /// What a memory bound is too small for, if a piece does not fit.
    pub const LARGEST_PIECE: &str = "sorting the neighbours of the largest hub";

    /// The bytes that sorting takes for each entry, with the lists that are made of them.
    pub fn bytes_per_entry(payload_width: usize) -> u64 {
        if payload_width == 0 { 24 } else { 40 + 16 * payload_width as u64 }
    }

    /// The threads that have the memory to sort a piece. Collective.
    pub fn threads(context: &mut Context, binned: &Binned) -> Result<usize> {
        let bytes = binned.most_entries() * Sorter::bytes_per_entry(binned.format.shape.payload_width);
        context.working_threads_holding(bytes, Sorter::LARGEST_PIECE)
    }

    /// The entries of a piece as `[place, target]`, in order.
    pub fn pairs(&mut self, binned: &Binned, piece: usize) -> Result<&[[u32; 2]]> {
        binned.gather(piece, &mut self.gathered)?;
        let ([pairs, spare], format) = (&mut self.pairs, &binned.format);
        if !format.has_words {
            sort(&mut self.gathered.pairs, spare, format, piece);
            return Ok(&self.gathered.pairs);
        }
        let (words, target_bits) = (&mut self.gathered.words, format.target_bits(piece));
        radix::sort(words, &mut self.spare_words, target_bits + format.place_bits(piece), |word| *word);
        pairs.clear();
        pairs.extend(words.iter().map(|word| split_word(*word, target_bits)));
        Ok(pairs)
    }

    /// The entries of a piece as `[place, target, payload]`, in order, and the payloads that they refer to.
    pub fn triples(&mut self, binned: &Binned, piece: usize) -> Result<(&[[u32; 3]], &[f64])> {
        binned.gather(piece, &mut self.gathered)?;
        let ([triples, spare], format) = (&mut self.triples, &binned.format);
        triples.clear();
        if !format.has_words {
            let numbered = self.gathered.pairs.iter().zip(0..);
            triples.extend(numbered.map(|(&[place, target], payload)| [place, target, payload]));
            sort(triples, spare, format, piece);
            return Ok((triples, &self.gathered.payloads));
        }
        let ([keyed, spare], target_bits) = (&mut self.pairs, format.target_bits(piece));
        keyed.clear();
        keyed.extend(self.gathered.words.iter().zip(0..).map(|(word, payload)| [*word, payload]));
        radix::sort(keyed, spare, target_bits + format.place_bits(piece), |[word, _]| *word);
        triples.extend(keyed.iter().map(|&[word, payload]| {
            let [place, target] = split_word(word, target_bits);
            [place, target, payload]
        }));
        Ok((triples, &self.gathered.payloads))
    }

    /// The lists of a piece, from entries that are all different. The piece is then [given back](Binned::give_back).
    pub fn lists(&mut self, binned: &Binned, piece: usize) -> Result<NeighbourLists> {
        let (places, width) = (binned.format.slots(piece).len(), binned.format.shape.payload_width);
        let mut lists = NeighbourLists { offsets: vec![0; places + 1], ..NeighbourLists::default() };
        lists.neighbours.reserve_exact(binned.entries_of(piece) as usize);
        if width == 0 {
            for &[place, target] in self.pairs(binned, piece)? {
                lists.offsets[place as usize] += 1;
                lists.neighbours.push(Rank(target));
            }
        } else {
            let (triples, payloads) = self.triples(binned, piece)?;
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

fn sort<const N: usize>(entries: &mut Vec<[u32; N]>, spare: &mut Vec<[u32; N]>, format: &RunFormat, piece: usize)
where
    [u32; N]: Default,
{
    radix::sort(entries, spare, format.target_bits(piece), |entry| entry[1]);
    radix::sort(entries, spare, format.place_bits(piece), |entry| entry[0]);
}
