//! Records stored column by column: the form of every message between workers, and of everything that spills.
//!
//! A message is a struct whose fields are vectors of plain data, so encoding it is one copy for each field.
//! Abomonation would spare the receiver's copy, but it is unsound (RUSTSEC-2021-0120). Bincode would visit every
//! record.

use std::io::{self, Write};

use bytemuck::{Pod, cast_slice, cast_slice_mut};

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

    /// The length of the encoding. It is a multiple of 8, because timely adds no padding between messages.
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

    /// The inverse of [`encode`](Self::encode). It copies, so `encoded` may have any alignment.
    fn decode(mut encoded: &[u8]) -> Self {
        let mut decoded = Self::default();
        for column in decoded.columns_mut() {
            let (length, rest) = encoded.split_first_chunk().expect("a column starts with its length");
            let length = u64::from_le_bytes(*length) as usize;
            column.append_bytes(&rest[..length]);
            encoded = &rest[length.next_multiple_of(8)..];
        }
        decoded
    }
}

/// A vector of plain data, seen as bytes. Every length here is a whole number of its items.
pub trait Column {
    fn as_bytes(&self) -> &[u8];

    fn append_bytes(&mut self, bytes: &[u8]);

    /// Appends `length` zero bytes, and returns them to be filled.
    fn grow(&mut self, length: usize) -> &mut [u8];

    fn reserve_bytes(&mut self, length: usize);

    fn remove_all(&mut self);

    fn release_spare(&mut self);
}

impl<T: Pod> Column for Vec<T> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone, Debug, Default, PartialEq)]
    struct Mixed {
        text: Vec<u8>,
        pairs: Vec<[u32; 2]>,
        none: Vec<u16>,
        sums: Vec<f64>,
    }
    columns!(Mixed: text, pairs, none, sums);

    #[test]
    fn decodes_at_any_alignment() {
        let message = Mixed { text: b"abc".to_vec(), pairs: vec![[2, 3]], none: Vec::new(), sums: vec![0.5, -1.0] };
        for shift in 0..8 {
            let mut encoded = vec![0; shift];
            message.encode(&mut encoded).unwrap();
            assert_eq!(encoded.len() - shift, message.encoded_len());
            assert_eq!(Mixed::decode(&encoded[shift..]), message);
        }
    }
}
