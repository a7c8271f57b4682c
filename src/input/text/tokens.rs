//! Reads a plain number or word eight characters at a time, in the lanes of one 64-bit word.

const ONES: u64 = 0x0101_0101_0101_0101;
const POWERS: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];

/// The values of eight characters, and how many of them from the first are digits.
#[inline(always)]
fn lanes(bytes: &[u8; 8]) -> (u64, usize) {
    let values = u64::from_le_bytes(*bytes) ^ (0x30 * ONES);
    // A carry can only spoil the lanes after the first that is no digit.
    let others = (values.wrapping_add(0x76 * ONES) | values) & (0x80 * ONES);
    (values, others.trailing_zeros() as usize / 8)
}

/// The number in the first `count` lanes, for a count from 1 to 8.
#[inline(always)]
fn fold(values: u64, count: usize) -> u64 {
    let digits = values << (64 - 8 * count);
    let pairs = (digits.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_ffff_0000_ffff;
    quads.wrapping_mul(1 + (10_000 << 32)) >> 32
}

/// The plain number of 1 to 15 digits at the start of `window`, and its length.
#[inline(always)]
pub fn number(window: &[u8; 16]) -> Option<(u64, usize)> {
    let halves = window.as_chunks().0;
    let (values, count) = lanes(&halves[0]);
    if count == 0 || (window[0] == b'0') & (count > 1) {
        return None;
    }
    let high = fold(values, count);
    if count < 8 {
        return Some((high, count));
    }
    match lanes(&halves[1]) {
        (_, 0) => Some((high, 8)),
        (values, count @ ..8) => Some((high * POWERS[count] + fold(values, count), 8 + count)),
        _ => None,
    }
}

/// The printable ASCII at the start of `text`, up to a separator, a blank or a quote. Something follows it.
#[inline(always)]
pub fn word(text: &[u8], separator: u8) -> Option<&[u8]> {
    const LONGEST: usize = 256;
    for (index, bytes) in text.as_chunks().0.iter().take(LONGEST / 8).enumerate() {
        let lanes = u64::from_le_bytes(*bytes);
        // A borrow can only spoil the lanes after the first that is flagged.
        let below = |lanes: u64, bound: u8| lanes.wrapping_sub(u64::from(bound) * ONES) & !lanes;
        let stops = (below(lanes, b'"' + 1) | below(lanes ^ (u64::from(separator) * ONES), 1) | lanes) & (0x80 * ONES);
        if stops != 0 {
            return Some(&text[..8 * index + stops.trailing_zeros() as usize / 8]).filter(|word| !word.is_empty());
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::base::ids::plain_number;

    proptest! {
        #![proptest_config(crate::base::seeded(2000))]

        #[test]
        fn agrees_with_the_plain_reading(digits in "[0-9]{0,16}", rest in any::<[u8; 16]>()) {
            let mut window = rest;
            window[..digits.len()].copy_from_slice(digits.as_bytes());
            let length = window.iter().take_while(|byte| byte.is_ascii_digit()).count();
            let expected = plain_number(&window[..length]).filter(|_| length < 16).map(|value| (value, length));
            prop_assert_eq!(super::number(&window), expected);
        }
    }
}
