//! A stable radix sort, for arrays that fit in the cache.

/// Below this, a comparison sort wins.
const FEW: usize = 96;
const MOST_DIGIT_BITS: u32 = 11;
const DIGITS: usize = 1 << MOST_DIGIT_BITS;

/// Sorts by a key of `bits` bits. `spare` is a buffer to reuse.
#[inline]
pub fn sort<T: Copy + Default>(items: &mut Vec<T>, spare: &mut Vec<T>, bits: u32, key: impl Fn(&T) -> u32) {
    if items.len() < FEW {
        return items.sort_by_key(key);
    }
    // A digit has no more values than there are items, or clearing its counters would be the main cost.
    let passes = bits.div_ceil(items.len().ilog2().min(MOST_DIGIT_BITS));
    spare.resize(items.len(), T::default());
    let width = bits.div_ceil(passes.max(1));
    let digit = |item: &T, pass: u32| (key(item) >> (pass * width)) as usize & ((1 << width) - 1) & (DIGITS - 1);
    let (mut starts, mut next_counts) = (&mut [0u32; DIGITS], &mut [0u32; DIGITS]);
    items.iter().for_each(|item| starts[digit(item, 0)] += 1);
    for pass in 0..passes {
        counts_to_starts(&mut starts[..1 << width]);
        let sorted = &mut spare[..];
        let mut put = |item: &T| {
            let start = &mut starts[digit(item, pass)];
            sorted[*start as usize] = *item;
            *start += 1;
        };
        if pass + 1 == passes {
            items.iter().for_each(put);
        } else {
            // The next digit is counted on the way, which spares reading the items for that.
            next_counts[..1 << width].fill(0);
            for item in items.iter() {
                next_counts[digit(item, pass + 1)] += 1;
                put(item);
            }
        }
        std::mem::swap(items, spare);
        std::mem::swap(&mut starts, &mut next_counts);
    }
}

/// Replaces each count with the sum of those before it.
#[inline]
pub fn counts_to_starts(counts: &mut [u32]) {
    counts.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
}

/// The bits needed for numbers below `bound`.
pub fn bits_below(bound: u32) -> u32 {
    u32::BITS - bound.saturating_sub(1).leading_zeros()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::base::seeded(100))]

        #[test]
        fn agrees_with_a_stable_sort(mut items in prop::collection::vec(any::<u32>(), 0..5000), bits in 0..=32u32) {
            let key = |item: &u32| item.unbounded_shr(32 - bits);
            let mut expected = items.clone();
            expected.sort_by_key(key);
            super::sort(&mut items, &mut Vec::new(), bits, key);
            prop_assert_eq!(items, expected);
        }
    }
}
