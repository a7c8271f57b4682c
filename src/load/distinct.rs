//! Estimates the number and the size of distinct things without keeping them.
//!
//! It keeps those whose hash ends in some number of zero bits, and asks for one more whenever it has too many. So the
//! sample does not depend on the order of the things, or on how they are split among the workers.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::base::ids::{Id, Ids};

/// With at least half this many, an estimate has a standard error below 1.2%.
const MOST_SAMPLED: usize = 1 << 14;

#[derive(Default, Serialize, Deserialize)]
pub struct DistinctSample {
    zero_bits: u32,
    length_of_hash: BTreeMap<u64, u64>,
}

impl DistinctSample {
    #[inline]
    pub fn add(&mut self, hash: u64, length: u64) {
        if hash.trailing_zeros() < self.zero_bits {
            return;
        }
        self.length_of_hash.insert(hash, length);
        if self.length_of_hash.len() > MOST_SAMPLED {
            self.thin_to(self.zero_bits + 1);
        }
    }

    /// Each id has the length of its text.
    pub fn add_ids(&mut self, ids: &Ids) {
        for id in ids.iter() {
            self.add(id.hash(), if let Id::Text(text) = id { text.len() as u64 } else { 0 });
        }
    }

    pub fn plus(mut self, other: DistinctSample) -> Self {
        self.thin_to(self.zero_bits.max(other.zero_bits));
        other.length_of_hash.into_iter().for_each(|(hash, length)| self.add(hash, length));
        self
    }

    fn thin_to(&mut self, zero_bits: u32) {
        self.zero_bits = zero_bits;
        self.length_of_hash.retain(|hash, _| hash.trailing_zeros() >= zero_bits);
    }

    /// The likeliest number of distinct things.
    pub fn estimate(&self) -> u64 {
        (self.length_of_hash.len() as u64) << self.zero_bits
    }

    /// A sum over the lengths of the distinct things. Unless it is exact, it errs on the high side by five standard errors.
    pub fn most(&self, of_length: impl Fn(u64) -> u64) -> u64 {
        let sum = self.length_of_hash.values().map(|length| of_length(*length)).sum::<u64>() << self.zero_bits;
        if self.zero_bits == 0 { sum } else { sum + sum / 16 }
    }

    /// The same for their number.
    pub fn most_things(&self) -> u64 {
        self.most(|_| 1)
    }

    /// The same for what they take as a column of [`Ids`].
    pub fn most_column_bytes(&self) -> u64 {
        self.most(|length| 8 + length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overlapping_shares_give_a_little_more_than_their_union() {
        let of = |numbers: std::ops::Range<u64>| {
            let mut sample = DistinctSample::default();
            numbers.for_each(|number| sample.add(Id::Number(number).hash(), 0));
            sample
        };
        assert_eq!(of(0..700).plus(of(300..1000)).most_things(), 1000);
        for all in [20_000, 150_000, 1_000_000] {
            let most = of(0..all / 10).plus(of(all / 20..all)).most_things();
            assert_eq!(most, of(0..all).most_things());
            assert!((all..all * 9 / 8).contains(&most), "{most} for {all}");
        }
    }
}
