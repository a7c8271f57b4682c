//! Records stored column by column: the form of every message between workers, and of everything that spills.
//!
//! A message is a struct whose fields are vectors of plain data. It is *encoded* one column after another: as they are
//! for a disk, and [packed](super::packing) for a link. Abomonation would spare a copy, but it is unsound
//! (RUSTSEC-2021-0120). Bincode would visit every record.

use std::any::TypeId;
use std::io::{self, Write};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use super::packing::{self, Coding, Damaged, Item};

/// Each encoded column starts with a word that has its length in bytes, and its [`Coding`] from this bit on.
const CODING_SHIFT: u32 = 56;

/// A struct of vectors. Implement it with [`columns!`].
pub trait Columns: Clone + Default + Send + Sync + 'static {
    fn columns(&self) -> impl ExactSizeIterator<Item = &dyn Column>;

    fn columns_mut(&mut self) -> impl ExactSizeIterator<Item = &mut dyn Column>;

    /// The bytes in all columns.
    #[inline]
    fn bytes(&self) -> usize {
        self.columns().map(|column| column.as_bytes().len()).sum()
    }

    fn is_empty(&self) -> bool {
        self.bytes() == 0
    }

    fn append(&mut self, other: &Self) {
        for (column, more) in self.columns_mut().zip(other.columns()) {
            column.append_bytes(more.as_bytes());
        }
    }

    fn clear(&mut self) {
        self.columns_mut().for_each(Column::remove_all);
    }

    fn shrink_to_fit(&mut self) {
        self.columns_mut().for_each(Column::release_spare);
    }

    /// An empty value with room for a little more than this one holds.
    fn with_room_for_more(&self) -> Self {
        let mut empty = Self::default();
        for (column, model) in empty.columns_mut().zip(self.columns()) {
            column.reserve_bytes(model.as_bytes().len() * 9 / 8);
        }
        empty
    }

    /// The length of the plain encoding. It is a multiple of 8, because timely adds no padding between messages.
    fn encoded_len(&self) -> usize {
        self.columns().map(|column| 8 + column.as_bytes().len().next_multiple_of(8)).sum()
    }

    /// Writes each column as its length in bytes, its bytes, and padding to a multiple of 8.
    fn encode(&self, out: &mut impl Write) -> io::Result<()> {
        for bytes in self.columns().map(Column::as_bytes) {
            out.write_all(&(bytes.len() as u64).to_le_bytes())?;
            out.write_all(bytes)?;
            out.write_all(&[0; 8][..bytes.len().next_multiple_of(8) - bytes.len()])?;
        }
        Ok(())
    }

    /// The same encoding, but with each column packed.
    fn pack(&self) -> Vec<u8> {
        let mut packed = Vec::with_capacity(self.encoded_len());
        for column in self.columns() {
            let start = packed.len();
            packed.extend([0; 8]);
            let coding = packing::pack(column.as_bytes(), column.item(), &mut packed);
            let header = (coding as u64) << CODING_SHIFT | (packed.len() - start - 8) as u64;
            packed[start..start + 8].copy_from_slice(&header.to_le_bytes());
            packed.resize(packed.len().next_multiple_of(8), 0);
        }
        packed
    }

    /// The inverse of [`encode`](Self::encode) and of [`pack`](Self::pack). `encoded` may have any alignment.
    fn decode(mut encoded: &[u8]) -> Result<Self, Damaged> {
        let mut decoded = Self::default();
        for column in decoded.columns_mut() {
            let (header, rest) = encoded.split_first_chunk().ok_or(Damaged)?;
            let header = u64::from_le_bytes(*header);
            let (coding, length) = ((header >> CODING_SHIFT) as u8, (header % (1 << CODING_SHIFT)) as usize);
            let padded;
            (padded, encoded) = rest.split_at_checked(length.next_multiple_of(8)).ok_or(Damaged)?;
            packing::unpack(&padded[..length], Coding::from_number(coding)?, column.item(), |bytes| {
                column.grow(bytes)
            })?;
        }
        if encoded.is_empty() { Ok(decoded) } else { Err(Damaged) }
    }
}

/// A vector of plain data, seen as bytes. Every length here is a whole number of its items.
pub trait Column {
    fn item(&self) -> Item;

    fn as_bytes(&self) -> &[u8];

    fn append_bytes(&mut self, bytes: &[u8]);

    /// Appends `length` zero bytes, and returns them to be filled.
    fn grow(&mut self, length: usize) -> &mut [u8];

    fn reserve_bytes(&mut self, length: usize);

    fn remove_all(&mut self);

    fn release_spare(&mut self);
}

impl<T: Pod> Column for Vec<T> {
    fn item(&self) -> Item {
        if TypeId::of::<T>() == TypeId::of::<f64>() { Item::Float } else { Item::Bytes(size_of::<T>()) }
    }

    #[inline]
    fn as_bytes(&self) -> &[u8] {
        cast_slice(self)
    }

    fn append_bytes(&mut self, bytes: &[u8]) {
        match bytemuck::try_cast_slice(bytes) {
            Ok(aligned) => self.extend_from_slice(aligned),
            Err(_) => self.grow(bytes.len()).copy_from_slice(bytes),
        }
    }

    fn grow(&mut self, length: usize) -> &mut [u8] {
        let before = self.len();
        self.resize(before + length / size_of::<T>(), T::zeroed());
        cast_slice_mut(&mut self[before..])
    }

    fn reserve_bytes(&mut self, length: usize) {
        self.reserve(length / size_of::<T>());
    }

    fn remove_all(&mut self) {
        self.clear();
    }

    fn release_spare(&mut self) {
        // Trimming a large block splits its last huge page and interrupts every thread, which a little room is not worth.
        if self.capacity() - self.len() > self.len() / 32 || size_of_val(&self[..]) < 2 << 20 {
            self.shrink_to_fit();
        }
    }
}

/// Implements [`Columns`] for a struct, given all of its fields: `columns!(Requests: askers, edges, factors)`.
macro_rules! columns {
    ($name:ident $(<$($item:ident),+>)?: $($field:ident),+) => {
        impl $(<$($item: bytemuck::Pod + Default + Send + Sync),+>)? $crate::base::columns::Columns
            for $name $(<$($item),+>)?
        {
            #[inline]
            fn columns(&self) -> impl ExactSizeIterator<Item = &dyn $crate::base::columns::Column> {
                let $name { $($field),+ } = self;
                [$($field as &dyn $crate::base::columns::Column),+].into_iter()
            }

            #[inline]
            fn columns_mut(&mut self) -> impl ExactSizeIterator<Item = &mut dyn $crate::base::columns::Column> {
                let $name { $($field),+ } = self;
                [$($field as &mut dyn $crate::base::columns::Column),+].into_iter()
            }
        }
    };
}
pub(crate) use columns;

/// A vector is a message of one column.
impl<T: Pod + Send + Sync> Columns for Vec<T> {
    fn columns(&self) -> impl ExactSizeIterator<Item = &dyn Column> {
        std::iter::once(self as &dyn Column)
    }

    fn columns_mut(&mut self) -> impl ExactSizeIterator<Item = &mut dyn Column> {
        std::iter::once(self as &mut dyn Column)
    }
}

/// What the fuzz targets and the tests do with arbitrary bytes.
#[cfg(any(test, fuzzing))]
pub mod check {
    use super::*;

    /// It has a column of each kind that the packer tells apart.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Mixed {
        pub text: Vec<u8>,
        pub numbers: Vec<u32>,
        pub pairs: Vec<[u32; 2]>,
        pub sums: Vec<f64>,
    }
    columns!(Mixed: text, numbers, pairs, sums);

    /// The bytes must be refused or decoded by the `target`, which is `message` or the name of a coding.
    pub fn fuzz(target: &str, bytes: &[u8]) {
        let framed = |coding: Coding| {
            let mut framed = ((coding as u64) << CODING_SHIFT | bytes.len() as u64).to_le_bytes().to_vec();
            framed.extend(bytes);
            framed.resize(framed.len().next_multiple_of(8), 0);
            framed
        };
        match target {
            "message" => decode_and_repack::<Mixed>(bytes),
            "words" => {
                decode_and_repack::<Vec<u32>>(&framed(Coding::Words));
                decode_and_repack::<Vec<[u32; 2]>>(&framed(Coding::Words));
            }
            "whole-floats" => decode_and_repack::<Vec<f64>>(&framed(Coding::WholeFloats)),
            "repeated-floats" => decode_and_repack::<Vec<f64>>(&framed(Coding::RepeatedFloats)),
            _ => panic!("no decoder is called {target}"),
        }
    }

    /// Whatever is decoded must come back from the packer bit for bit.
    fn decode_and_repack<M: Columns>(encoded: &[u8]) {
        let Ok(message) = M::decode(encoded) else { return };
        let again = M::decode(&message.pack()).expect("what was packed can be decoded");
        assert!(message.columns().map(Column::as_bytes).eq(again.columns().map(Column::as_bytes)));
    }
}

#[cfg(test)]
mod tests {
    use super::check::{Mixed, fuzz};
    use super::*;
    use crate::base::hash::{keyed, unit};

    fn message(sum: impl Fn(u64) -> f64) -> Mixed {
        Mixed {
            text: b"abc".to_vec(),
            numbers: (0..300).map(|index| index % 40 * 1000 + index).collect(),
            pairs: (0..200).map(|index| [index, keyed(1, index.into()) as u32 >> 12]).collect(),
            sums: (0..200).map(sum).collect(),
        }
    }

    #[test]
    fn both_encodings_are_decoded_at_any_alignment() {
        let (message, mut plain) = (message(|index| index as f64 - 0.5), Vec::new());
        message.encode(&mut plain).unwrap();
        assert_eq!(plain.len(), message.encoded_len());
        for (shift, encoded) in (0..8).flat_map(|shift| [(shift, plain.clone()), (shift, message.pack())]) {
            assert_eq!(Mixed::decode(&[vec![0; shift], encoded].concat()[shift..]).as_ref(), Ok(&message));
        }
    }

    #[test]
    fn floats_are_packed_only_where_every_bit_comes_back() {
        let odd = [-0.0, 0.0, f64::NAN, -1.0, 4294967296.0, f64::INFINITY, 5e-324];
        let counts: Vec<f64> = (0..5000).map(|index| (keyed(1, index) % 100_000) as f64).collect();
        let repeats: Vec<f64> = (0..5000).map(|index| odd[keyed(1, index) as usize % odd.len()]).collect();
        let distinct: Vec<f64> = (0..5000).map(|index| unit(keyed(1, index))).collect();
        let almost_counts = odd.map(|last| ([&counts[..], &[last]].concat(), 8.01));
        for (values, most_bytes) in [(counts, 2.2), (repeats, 0.5), (distinct, 8.01)].into_iter().chain(almost_counts) {
            let packed = values.pack();
            assert!(packed.len() as f64 <= most_bytes * values.len() as f64, "{} bytes", packed.len());
            assert_eq!(Vec::<f64>::decode(&packed).unwrap().as_bytes(), values.as_bytes());
        }
    }

    #[test]
    fn a_message_that_is_cut_or_padded_is_refused_and_no_changed_byte_causes_a_panic() {
        for packed in [message(|index| index as f64).pack(), message(|index| (index % 3) as f64 / 7.0).pack()] {
            assert_eq!(Mixed::decode(&[&packed[..], &[0; 8]].concat()), Err(Damaged));
            for at in 0..packed.len() {
                assert_eq!(Mixed::decode(&packed[..at]), Err(Damaged));
                for flip in [0x01, 0x20, 0x80, 0xff] {
                    let mut changed = packed.clone();
                    changed[at] ^= flip;
                    fuzz("message", &changed);
                }
            }
        }
    }
}
