//! Packs a column into few bytes, and unpacks it again.
//!
//! The coding follows from the column's type and its contents, so a message only has to be a struct of vectors.
//! Whatever a coding would not shorten stays plain. Every coding gives back the very bits that it was given.

mod floats;
mod numbers;

use bytemuck::{try_cast_slice, try_cast_slice_mut};

pub use numbers::Damaged;

/// A shorter column is not worth the time that packing takes.
const LEAST_BYTES: usize = 256;

/// What the packer knows of the items of a column.
#[derive(Clone, Copy, PartialEq)]
pub enum Item {
    Float,
    /// Anything else, by its size in bytes.
    Bytes(usize),
}

impl Item {
    pub fn bytes(self) -> usize {
        match self {
            Item::Float => size_of::<f64>(),
            Item::Bytes(bytes) => bytes,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Coding {
    /// The bytes as they are.
    Plain,
    /// Each item is one or more 32-bit words. The first words of all items are packed as [`numbers`], then the second.
    Words,
    /// Floats that are whole numbers, such as counts.
    WholeFloats,
    /// Floats with many repeats, as weights often have. Each distinct one is written once.
    RepeatedFloats,
}

impl Coding {
    pub fn from_number(number: u8) -> Result<Coding, Damaged> {
        let all = [Coding::Plain, Coding::Words, Coding::WholeFloats, Coding::RepeatedFloats];
        all.into_iter().find(|coding| *coding as u8 == number).ok_or(Damaged)
    }
}

/// Appends the packed form of a column's `bytes` to `out`, and returns the coding that it chose.
pub fn pack(bytes: &[u8], item: Item, out: &mut Vec<u8>) -> Coding {
    let start = out.len();
    let coding = if bytes.len() < LEAST_BYTES { None } else { try_to_pack(bytes, item, out) };
    if let Some(coding) = coding.filter(|_| out.len() - start < bytes.len()) {
        return coding;
    }
    out.truncate(start);
    out.extend_from_slice(bytes);
    Coding::Plain
}

fn try_to_pack(bytes: &[u8], item: Item, out: &mut Vec<u8>) -> Option<Coding> {
    if item == Item::Float {
        let values = try_cast_slice(bytes).ok()?;
        if floats::pack_whole(values, out) {
            return Some(Coding::WholeFloats);
        }
        return floats::pack_repeated(values, out).then_some(Coding::RepeatedFloats);
    }
    let (width, words): (_, &[u32]) = (words_in(item).ok()?, try_cast_slice(bytes).ok()?);
    match width {
        1 => numbers::pack(words, out),
        2 => pack_word_by_word(words.as_chunks::<2>().0.iter(), 2, out),
        _ => pack_word_by_word(words.chunks_exact(width), width, out),
    }
    Some(Coding::Words)
}

/// It is much faster where the type of an item tells its width.
fn pack_word_by_word(items: impl Iterator<Item = impl AsRef<[u32]>> + Clone, width: usize, out: &mut Vec<u8>) {
    for word in 0..width {
        let of_all_items: Vec<u32> = items.clone().map(|item| item.as_ref()[word]).collect();
        numbers::pack(&of_all_items, out);
    }
}

fn words_in(item: Item) -> Result<usize, Damaged> {
    item.bytes().is_multiple_of(size_of::<u32>()).then_some(item.bytes() / size_of::<u32>()).ok_or(Damaged)
}

/// The inverse of [`pack`]. `room` is given the length of the column in bytes, and returns the place for them.
pub fn unpack<'a>(
    mut packed: &[u8],
    coding: Coding,
    item: Item,
    room: impl FnOnce(usize) -> &'a mut [u8],
) -> Result<(), Damaged> {
    let packed = &mut packed;
    match (coding, item) {
        (Coding::Plain, _) if packed.len().is_multiple_of(item.bytes()) => {
            room(packed.len()).copy_from_slice(std::mem::take(packed));
        }
        (Coding::Words, Item::Bytes(bytes)) => {
            let width = words_in(item)?;
            unpack_words(packed, width, cast(room(numbers::count(packed)? * bytes))?)?;
        }
        (Coding::WholeFloats, Item::Float) => {
            floats::unpack_whole(packed, cast(room(numbers::count(packed)? * item.bytes()))?)?;
        }
        (Coding::RepeatedFloats, Item::Float) => {
            floats::unpack_repeated(packed, cast(room(numbers::count(packed)? * item.bytes()))?)?;
        }
        _ => return Err(Damaged),
    }
    if packed.is_empty() { Ok(()) } else { Err(Damaged) }
}

fn unpack_words(packed: &mut &[u8], width: usize, words: &mut [u32]) -> Result<(), Damaged> {
    if width == 1 {
        return numbers::unpack(packed, words);
    }
    let mut of_all_items = vec![0; words.len() / width];
    for word in 0..width {
        numbers::unpack(packed, &mut of_all_items)?;
        words.chunks_exact_mut(width).zip(&of_all_items).for_each(|(item, value)| item[word] = *value);
    }
    Ok(())
}

fn cast<T: bytemuck::Pod>(bytes: &mut [u8]) -> Result<&mut [T], Damaged> {
    if bytes.is_empty() { Ok(&mut []) } else { try_cast_slice_mut(bytes).map_err(|_| Damaged) }
}
