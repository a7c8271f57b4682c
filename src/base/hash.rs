//! Hashing and seeded randomness. Random choices are keyed on the seed and on what is being drawn for,
//! never on the worker that draws, so results do not depend on the layout.

use rand::SeedableRng;

/// The generator behind every random choice.
pub type Random = rand::rngs::Xoshiro256PlusPlus;

/// A bijection on 64 bits in which every output bit depends on every input bit (the SplitMix64 finaliser).
#[inline]
pub fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// Fibonacci hashing: one product, of which only the high bits are well mixed.
#[inline]
pub fn spread(value: u64) -> u64 {
    value.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A hash of `value` under `key`. Chaining calls derives independent keys.
#[inline]
pub fn keyed(key: u64, value: u64) -> u64 {
    mix(mix(key.wrapping_add(0x9e37_79b9_7f4a_7c15)) ^ value.wrapping_mul(0xd6e8_feb8_6659_fd93))
}

/// A hash of the unordered pair.
#[inline]
pub fn of_edge(key: u64, u: u64, v: u64) -> u64 {
    keyed(keyed(key, u.min(v)), u.max(v))
}

pub fn random(key: u64, value: u64) -> Random {
    Random::seed_from_u64(keyed(key, value))
}

/// Maps a hash to `0..bound`. Doubling the bound splits each class in two.
#[inline]
pub fn below(hash: u64, bound: u64) -> u64 {
    ((u128::from(hash) * u128::from(bound)) >> 64) as u64
}

/// Maps a hash to (0, 1].
#[inline]
pub fn unit(hash: u64) -> f64 {
    ((hash >> 11) + 1) as f64 / (1u64 << 53) as f64
}

/// Two different positions in `0..count`, uniform over the ordered pairs.
#[inline]
pub fn pair(random: &mut Random, count: usize) -> (usize, usize) {
    use rand::Rng;
    let first = below(random.next_u64(), count as u64) as usize;
    let second = below(random.next_u64(), count as u64 - 1) as usize;
    (first, second + usize::from(second >= first))
}
