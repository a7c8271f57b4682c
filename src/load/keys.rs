//! How a vertex of a group is known until the vertices are sorted.
//!
//! Its *key* is the *label* of its group, a zero byte, and its id. So the same id in two groups is two vertices, and no
//! other step of loading has to know why.
//!
//! A short name is its own label. A long one has a hash in its place, since every end of every edge repeats the label.
//! The [table of groups](super::groups) sees every name, and fails if two ever have the same label.

use xxhash_rust::xxh3::xxh3_128;

use crate::base::ids::{Id, IdKind, Ids};

/// The bytes of a hashed label. With any numeric id, the key then fits in a bucket of a table of ids.
const HASHED: usize = 13;

pub enum Label<'a> {
    Name(&'a [u8]),
    /// It is longer than any name that is its own label, and has no zero byte.
    Hashed([u8; HASHED]),
}

impl<'a> Label<'a> {
    #[inline]
    pub fn of(name: &'a [u8]) -> Self {
        if name.len() < HASHED {
            return Label::Name(name);
        }
        let hash = xxh3_128(name).to_le_bytes();
        Label::Hashed(std::array::from_fn(|at| hash[at] | 0x80))
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Label::Name(name) => name,
            Label::Hashed(hash) => hash,
        }
    }
}

/// A number is written so that the order of the bytes is that of the numbers: its length, and its bytes after any
/// leading zeros.
#[inline]
pub fn push_key(label: &[u8], id: Id, keys: &mut Ids) {
    match id {
        Id::Text(text) => keys.push_joined([label, &[0], text]),
        Id::Number(number) => {
            let zeros = number.leading_zeros() as usize / 8;
            keys.push_joined([label, &[0, 8 - zeros as u8], &number.to_be_bytes()[zeros..]]);
        }
    }
}

/// The label in a key, and its id as it is written there.
#[inline]
pub fn split_key(key: &[u8]) -> (&[u8], &[u8]) {
    let (label, rest) = key.split_at(key.iter().take_while(|byte| **byte != 0).count());
    (label, &rest[1..])
}

/// The id of this kind that is written so in a key.
#[inline]
pub fn written_id(kind: IdKind, written: &[u8]) -> Id<'_> {
    match kind {
        IdKind::Text => Id::Text(written),
        IdKind::Number => Id::Number(written[1..].iter().fold(0, |number, byte| number << 8 | u64::from(*byte))),
    }
}
