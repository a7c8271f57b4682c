//! Packs 32-bit numbers by patched bit packing (Zukowski et al., 2006; Lemire and Boytsov, 2015).
//!
//! Numbers go in blocks of 128. A block holds either the numbers or the *gaps* between them, which are small where
//! the numbers mostly ascend, as in neighbour lists laid end to end. The `bitpacking` crate stores the low bits of each,
//! all in one width. A number that does not fit is an *exception*: it is marked, and its high bits join a second
//! sequence, which is packed in the same way.
//!
//! ```text
//! sequence = count: u64, length of the blocks: u64, blocks, the sequence of the high bits if any block is patched
//! block    = header: u8, a bit for each number if it is patched, the low bits
//! ```

use bitpacking::{BitPacker, BitPacker4x};

/// Bytes that no packer wrote.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Damaged;

const BLOCK: usize = BitPacker4x::BLOCK_LEN;
/// The style of the blocks is chosen anew after this many numbers, from a sample of them.
const STRETCH: usize = 8 * BLOCK;
const SAMPLES: usize = 64;
/// The high bits of exceptions may have exceptions, to this depth.
const LEVELS: usize = 3;
/// About what an exception costs besides its high bits.
const EXCEPTION_BITS: usize = 2;

/// The fields of a block's header.
const WIDTH: u8 = 0x3f;
const HOLDS_GAPS: u8 = 0x40;
const IS_PATCHED: u8 = 0x80;

type Block = [u32; BLOCK];
/// A bit for each number of a block.
type Marks = [u64; BLOCK / 64];

/// Appends the sequence to `out`.
pub fn pack(numbers: &[u32], out: &mut Vec<u8>) {
    pack_level(numbers, LEVELS, out);
}

fn pack_level(numbers: &[u32], levels: usize, out: &mut Vec<u8>) {
    out.extend((numbers.len() as u64).to_le_bytes());
    out.extend(0u64.to_le_bytes());
    let (start, mut high_bits, mut previous) = (out.len(), Vec::new(), 0);
    for stretch in numbers.chunks(STRETCH) {
        let style = Style::choose(stretch, levels > 1);
        for numbers in stretch.chunks(BLOCK) {
            let mut block = [0; BLOCK];
            if style.holds_gaps {
                block[0] = numbers[0].wrapping_sub(previous);
                for (gap, [before, number]) in block[1..].iter_mut().zip(numbers.array_windows()) {
                    *gap = number.wrapping_sub(*before);
                }
            } else {
                block[..numbers.len()].copy_from_slice(numbers);
            }
            pack_block(&mut block, style, &mut high_bits, out);
            previous = numbers[numbers.len() - 1];
        }
    }
    let length = (out.len() - start) as u64;
    out[start - size_of::<u64>()..start].copy_from_slice(&length.to_le_bytes());
    if !high_bits.is_empty() {
        pack_level(&high_bits, levels - 1, out);
    }
}

#[derive(Clone, Copy)]
struct Style {
    holds_gaps: bool,
    /// Numbers of more bits are exceptions.
    width: u8,
}

impl Style {
    fn choose(numbers: &[u32], may_patch: bool) -> Style {
        let (mut of_numbers, mut of_gaps) = (Widths([0; 33]), Widths([0; 33]));
        for [before, number] in numbers.array_windows().step_by((numbers.len() / SAMPLES) | 1) {
            of_numbers.note(*number);
            of_gaps.note(number.wrapping_sub(*before));
        }
        let (plain, gaps) = (of_numbers.cheapest(may_patch), of_gaps.cheapest(may_patch));
        let holds_gaps = gaps.bits < plain.bits;
        Style { holds_gaps, width: if holds_gaps { gaps.width } else { plain.width } }
    }
}

/// How many numbers of a sample need each number of bits.
struct Widths([usize; 33]);

/// The bits that a sample takes at one width.
struct Price {
    bits: usize,
    width: u8,
}

impl Widths {
    #[inline]
    fn note(&mut self, number: u32) {
        self.0[(u32::BITS - number.leading_zeros()) as usize] += 1;
    }

    /// A number that is wider than any in the sample is an exception too. Without patching the width is 32, so that
    /// every block takes the width of its greatest number.
    fn cheapest(&self, may_patch: bool) -> Price {
        let (count, widest) = (self.0.iter().sum::<usize>(), self.0.iter().rposition(|count| *count > 0).unwrap_or(0));
        let mut best = Price { bits: count * widest, width: if may_patch { widest as u8 } else { 32 } };
        let (mut exceptions, mut high_bits) = (0, 0);
        for width in (0..widest).rev().filter(|_| may_patch) {
            exceptions += self.0[width + 1];
            high_bits += exceptions;
            let bits = count * (width + 1) + high_bits + exceptions * EXCEPTION_BITS;
            if bits < best.bits {
                best = Price { bits, width: width as u8 };
            }
        }
        best
    }
}

fn pack_block(block: &mut Block, style: Style, high_bits: &mut Vec<u32>, out: &mut Vec<u8>) {
    let packer = BitPacker4x::new();
    let (whole_width, gaps) = (packer.num_bits(block), if style.holds_gaps { HOLDS_GAPS } else { 0 });
    // The marks take a bit for each number, so patching has to save more than that.
    let is_patched = whole_width > style.width + 1;
    let width = if is_patched { style.width } else { whole_width };
    out.push(width | gaps | if is_patched { IS_PATCHED } else { 0 });
    if is_patched {
        out.extend(take_high_bits(block, width, high_bits).iter().flat_map(|word| word.to_le_bytes()));
    }
    let start = out.len();
    out.resize(start + BitPacker4x::compressed_block_size(width), 0);
    packer.compress(block, &mut out[start..], width);
}

/// Cuts the exceptions down to `width`, and marks them. Which they are cannot be predicted, so it takes no branch.
fn take_high_bits(block: &mut Block, width: u8, high_bits: &mut Vec<u32>) -> Marks {
    let (mut marks, mut taken, mut exceptions) = (Marks::default(), [0; BLOCK], 0);
    for (marks, numbers) in marks.iter_mut().zip(block.as_chunks::<64>().0) {
        for (index, number) in numbers.iter().enumerate() {
            let high = number >> width;
            taken[exceptions % BLOCK] = high;
            exceptions += usize::from(high != 0);
            *marks |= u64::from(high != 0) << index;
        }
    }
    block.iter_mut().for_each(|number| *number &= (1 << width) - 1);
    high_bits.extend_from_slice(&taken[..exceptions]);
    marks
}

/// Takes the count and the blocks of a sequence from the start of `packed`.
fn take_blocks<'a>(packed: &mut &'a [u8]) -> Result<(usize, &'a [u8]), Damaged> {
    let [count, length] = [u64::from_le_bytes(take(packed)?), u64::from_le_bytes(take(packed)?)];
    let blocks = packed.split_off(..usize::try_from(length).map_err(|_| Damaged)?).ok_or(Damaged)?;
    // Every block has a header, so a damaged count cannot ask for much more memory than the bytes could fill.
    if count.div_ceil(BLOCK as u64) <= length { Ok((count as usize, blocks)) } else { Err(Damaged) }
}

fn take<const BYTES: usize>(packed: &mut &[u8]) -> Result<[u8; BYTES], Damaged> {
    let (taken, rest) = packed.split_first_chunk().ok_or(Damaged)?;
    *packed = rest;
    Ok(*taken)
}

/// The numbers in the sequence that `packed` starts with.
pub fn count(mut packed: &[u8]) -> Result<usize, Damaged> {
    take_blocks(&mut packed).map(|(count, _)| count)
}

/// Takes a sequence from the start of `packed`. It must be as long as `numbers`.
pub fn unpack(packed: &mut &[u8], numbers: &mut [u32]) -> Result<(), Damaged> {
    unpack_level(packed, LEVELS, numbers)
}

fn unpack_level(packed: &mut &[u8], levels: usize, numbers: &mut [u32]) -> Result<(), Damaged> {
    let (stated_count, mut blocks) = take_blocks(packed)?;
    let exceptions = count_exceptions(blocks)?;
    if stated_count != numbers.len() || (exceptions > 0 && levels == 1) {
        return Err(Damaged);
    }
    let mut high_bits = vec![0; exceptions];
    if exceptions > 0 {
        unpack_level(packed, levels - 1, &mut high_bits)?;
    }

    let (mut high_bits, mut previous) = (&high_bits[..], 0);
    let (whole_blocks, rest) = numbers.as_chunks_mut();
    for block in whole_blocks {
        PackedBlock::take(&mut blocks)?.unpack(previous, &mut high_bits, block);
        previous = block[BLOCK - 1];
    }
    if !rest.is_empty() {
        let mut block = [0; BLOCK];
        PackedBlock::take(&mut blocks)?.unpack(previous, &mut high_bits, &mut block);
        rest.copy_from_slice(&block[..rest.len()]);
    }
    if blocks.is_empty() { Ok(()) } else { Err(Damaged) }
}

fn count_exceptions(mut blocks: &[u8]) -> Result<usize, Damaged> {
    let mut exceptions = 0;
    while !blocks.is_empty() {
        exceptions +=
            PackedBlock::take(&mut blocks)?.marks.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    }
    Ok(exceptions)
}

struct PackedBlock<'a> {
    holds_gaps: bool,
    width: u8,
    marks: Marks,
    low_bits: &'a [u8],
}

impl<'a> PackedBlock<'a> {
    #[inline]
    fn take(blocks: &mut &'a [u8]) -> Result<Self, Damaged> {
        let [header] = take(blocks)?;
        let (width, is_patched, mut marks) = (header & WIDTH, header & IS_PATCHED != 0, Marks::default());
        if width + u8::from(is_patched) > 32 {
            return Err(Damaged);
        }
        for word in marks.iter_mut().filter(|_| is_patched) {
            *word = u64::from_le_bytes(take(blocks)?);
        }
        let low_bits = blocks.split_off(..BitPacker4x::compressed_block_size(width)).ok_or(Damaged)?;
        Ok(PackedBlock { holds_gaps: header & HOLDS_GAPS != 0, width, marks, low_bits })
    }

    /// `previous` is the number before the block. It takes the `high_bits` of its exceptions.
    #[inline]
    fn unpack(&self, mut previous: u32, high_bits: &mut &[u32], block: &mut Block) {
        BitPacker4x::new().decompress(self.low_bits, block, self.width);
        for (mut marks, numbers) in self.marks.into_iter().zip(block.as_chunks_mut::<64>().0) {
            for high in high_bits.split_off(..marks.count_ones() as usize).unwrap_or_default() {
                numbers[marks.trailing_zeros() as usize % 64] |= high << self.width;
                marks &= marks - 1;
            }
        }
        if self.holds_gaps {
            for number in block {
                previous = previous.wrapping_add(*number);
                *number = previous;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::hash::keyed;

    fn packed(numbers: &[u32]) -> Vec<u8> {
        let mut packed = Vec::new();
        pack(numbers, &mut packed);
        packed
    }

    #[test]
    fn narrow_numbers_rare_exceptions_and_ascending_runs_take_few_bits() {
        let random = |index: u64, bits: u32| (keyed(1, index) >> (64 - bits)) as u32;
        let uniform: Vec<u32> = (0..100_000).map(|index| random(index, 20)).collect();
        let mostly_small: Vec<u32> =
            (0..100_000).map(|index| random(index, if random(!index, 4) == 0 { 30 } else { 4 })).collect();
        let mut lists = uniform.clone();
        lists.chunks_mut(256).for_each(<[u32]>::sort_unstable);
        for (numbers, most_bits) in [(uniform, 20.1), (mostly_small, 7.5), (lists, 15.5), (vec![7; 100_000], 0.2)] {
            let bits = 8.0 * packed(&numbers).len() as f64 / numbers.len() as f64;
            assert!(bits < most_bits, "{bits} bits where {most_bits} are allowed");
        }
    }

    proptest! {
        #![proptest_config(crate::base::seeded(300))]

        /// The numbers have every width up to the greatest, and are sorted in runs.
        #[test]
        fn numbers_come_back_as_they_were(count in 0..3000u64, widest in 0..=32u64, run in 1..500usize, seed: u64) {
            let width = |index: u64| (keyed(!seed, index) % (widest + 1)) as u32;
            let number = |index: u64| (keyed(seed, index) as u32).unbounded_shr(32 - width(index));
            let mut numbers: Vec<u32> = (0..count).map(number).collect();
            numbers.chunks_mut(run).for_each(<[u32]>::sort_unstable);

            let (packed, mut unpacked) = (packed(&numbers), vec![1; numbers.len()]);
            let mut rest = &packed[..];
            prop_assert_eq!(unpack(&mut rest, &mut unpacked), Ok(()));
            prop_assert_eq!((unpacked, rest.len()), (numbers, 0));
        }
    }
}
