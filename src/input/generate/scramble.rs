//! A seeded permutation of `0..count` that needs no table, so that generated ids give no locality for free.
//!
//! Multiplying by an odd number and folding the high half onto the low half are both invertible on a fixed
//! number of bits. A result past `count` goes round again, which stays a permutation (cycle walking).

use crate::base::hash::keyed;

pub struct Scramble {
    count: u64,
    mask: u64,
    shift: u32,
    /// An addend, an odd multiplier and its inverse.
    rounds: [[u64; 3]; 3],
}

impl Scramble {
    pub fn new(count: u64, seed: u64) -> Self {
        let size = count.next_power_of_two().max(2);
        let rounds = [0, 1, 2].map(|round| {
            let odd = keyed(seed, 2 * round) | 1;
            // Each Newton step doubles the correct bits, from three.
            let inverse = (0..5).fold(odd, |x, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x))));
            [keyed(seed, 2 * round + 1), odd, inverse]
        });
        Scramble { count, mask: size - 1, shift: size.ilog2().div_ceil(2), rounds }
    }

    #[inline]
    pub fn forward(&self, id: u64) -> u64 {
        self.walk(id, |id| {
            self.rounds.iter().fold(id, |id, [add, odd, _]| {
                let id = id.wrapping_add(*add).wrapping_mul(*odd) & self.mask;
                id ^ (id >> self.shift)
            })
        })
    }

    pub fn backward(&self, id: u64) -> u64 {
        self.walk(id, |id| {
            self.rounds.iter().rfold(id, |id, [add, _, inverse]| {
                (id ^ (id >> self.shift)).wrapping_mul(*inverse).wrapping_sub(*add) & self.mask
            })
        })
    }

    #[inline]
    fn walk(&self, mut id: u64, step: impl Fn(u64) -> u64) -> u64 {
        loop {
            id = step(id);
            if id < self.count {
                return id;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn backward_undoes_forward() {
        for count in [1, 2, 7, 64, 1000, 4097] {
            let scramble = super::Scramble::new(count, count);
            assert!((0..count).all(|id| scramble.forward(id) < count && scramble.backward(scramble.forward(id)) == id));
        }
    }
}
