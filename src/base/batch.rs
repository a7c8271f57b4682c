//! The flat record batch that travels between workers and spills to disk.
//!
//! A batch is four columns of plain integers, so encoding it is four copies. What the columns mean is
//! agreed by each sender and receiver. Abomonation would spare the receiver's copy, but it is unsound
//! (RUSTSEC-2021-0120); bincode would visit every record.

use std::io::{self, Write};

use bytemuck::{Pod, cast_slice, pod_collect_to_vec};

#[derive(Clone, Default, Debug, PartialEq)]
pub struct Batch {
    /// Usually describes runs of `words`.
    pub heads: Vec<u32>,
    /// Usually vertices.
    pub words: Vec<u32>,
    /// Counts, or the bits of floats.
    pub wide: Vec<u64>,
    /// Text, or encoded ids.
    pub bytes: Vec<u8>,
}

/// The encoding starts with the length of each column.
pub const HEADER_BYTES: usize = 32;

impl Batch {
    pub fn is_empty(&self) -> bool {
        self.payload() == 0
    }

    pub fn payload(&self) -> usize {
        4 * (self.heads.len() + self.words.len()) + 8 * self.wide.len() + self.bytes.len()
    }

    /// A multiple of 8, because timely adds no padding between messages.
    pub fn encoded_len(&self) -> usize {
        HEADER_BYTES + self.payload().next_multiple_of(8)
    }

    pub fn floats(&self) -> &[f64] {
        cast_slice(&self.wide)
    }

    /// `words` as pairs.
    pub fn pairs(&self) -> &[[u32; 2]] {
        self.words.as_chunks().0
    }

    /// Each `(key, run of words)`, for a batch whose `heads` alternate a key and a length.
    pub fn runs(&self) -> impl Iterator<Item = (u32, std::ops::Range<usize>)> + Clone {
        self.heads.as_chunks().0.iter().scan(0, |end, &[key, length]| {
            let start = std::mem::replace(end, *end + length as usize);
            Some((key, start..*end))
        })
    }

    pub fn append(&mut self, other: &Batch) {
        self.heads.extend_from_slice(&other.heads);
        self.words.extend_from_slice(&other.words);
        self.wide.extend_from_slice(&other.wide);
        self.bytes.extend_from_slice(&other.bytes);
    }

    pub fn shrink_to_fit(&mut self) {
        self.heads.shrink_to_fit();
        self.words.shrink_to_fit();
        self.wide.shrink_to_fit();
        self.bytes.shrink_to_fit();
    }

    /// Writes exactly [`encoded_len`](Self::encoded_len) bytes: the header, `wide`, `words`, `heads`, `bytes`.
    pub fn encode(&self, out: &mut impl Write) -> io::Result<()> {
        let lengths = [self.wide.len(), self.words.len(), self.heads.len(), self.bytes.len()].map(|n| n as u64);
        out.write_all(cast_slice(&lengths))?;
        out.write_all(cast_slice(&self.wide))?;
        out.write_all(cast_slice(&self.words))?;
        out.write_all(cast_slice(&self.heads))?;
        out.write_all(&self.bytes)?;
        out.write_all(&[0; 8][..self.encoded_len() - HEADER_BYTES - self.payload()])
    }

    /// The inverse of [`encode`](Self::encode). It copies, so `encoded` may have any alignment.
    pub fn decode(mut encoded: &[u8]) -> Batch {
        fn take<T: Pod>(rest: &mut &[u8], count: u64) -> Vec<T> {
            let (column, tail) = rest.split_at(count as usize * size_of::<T>());
            *rest = tail;
            bytemuck::try_cast_slice(column).map_or_else(|_| pod_collect_to_vec(column), <[T]>::to_vec)
        }
        let rest = &mut encoded;
        let lengths: Vec<u64> = take(rest, 4);
        Batch {
            wide: take(rest, lengths[0]),
            words: take(rest, lengths[1]),
            heads: take(rest, lengths[2]),
            bytes: take(rest, lengths[3]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decodes_at_any_alignment() {
        let batch = Batch { heads: vec![1], words: vec![2, 3], wide: vec![u64::MAX], bytes: b"abc".to_vec() };
        for shift in 0..8 {
            let mut encoded = vec![0; shift];
            batch.encode(&mut encoded).unwrap();
            assert_eq!(encoded.len() - shift, batch.encoded_len());
            assert_eq!(Batch::decode(&encoded[shift..]), batch);
        }
    }
}
