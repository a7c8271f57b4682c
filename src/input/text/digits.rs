//! Reads the two numbers at the start of a line: with AVX2 where the processor has it, or in 64-bit words.

use super::tokens;

/// Two plain numbers of 1 to 15 digits, with one other byte between them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub numbers: [u64; 2],
    /// The places of the bytes that follow the first and the second.
    pub gap: usize,
    pub end: usize,
}

pub trait Digits: Copy {
    fn pair(self, window: &[u8; 32]) -> Option<Pair>;
}

#[derive(Clone, Copy)]
pub struct Portable;

impl Digits for Portable {
    #[inline(always)]
    fn pair(self, window: &[u8; 32]) -> Option<Pair> {
        let (first, gap) = tokens::number(window.first_chunk()?)?;
        let (second, length) = tokens::number(window[gap + 1..].first_chunk()?)?;
        Some(Pair { numbers: [first, second], gap, end: gap + 1 + length })
    }
}

#[cfg(target_arch = "x86_64")]
pub use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::{Digits, Pair};
    use crate::base::cpu::{self, Level};

    /// Proof that the processor has AVX2 and BMI1.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            cpu::has(Level::Avx2).then_some(Avx2(()))
        }
    }

    /// The 16 bytes from place n on are the shuffle that moves n digits to the end of a register, behind zeros.
    static TO_THE_END: [u8; 32] = {
        let (mut shuffle, mut place) = ([0x80; 32], 0);
        while place < 16 {
            shuffle[16 + place] = place as u8;
            place += 1;
        }
        shuffle
    };

    impl Digits for Avx2 {
        #[inline(always)]
        fn pair(self, window: &[u8; 32]) -> Option<Pair> {
            let half = |bytes: &[u8]| bytes.first_chunk::<16>().map(|half| cast::<_, __m128i>(*half));
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe {
                // This shifts the digits to the ten least signed bytes.
                let shifted = _mm256_add_epi8(cast(*window), _mm256_set1_epi8(0x50));
                let others = _mm256_movemask_epi8(_mm256_cmpgt_epi8(shifted, _mm256_set1_epi8(i8::MIN + 9))) as u32;
                let gap = others.trailing_zeros() as usize;
                let end = (others & others.wrapping_sub(1)).trailing_zeros() as usize;
                let length = end.wrapping_sub(gap + 1);
                if !(1..16).contains(&gap) || !(1..16).contains(&length) {
                    return None;
                }
                if (window[0] == b'0') & (gap > 1) || (window[gap + 1] == b'0') & (length > 1) {
                    return None;
                }
                let text = _mm256_set_m128i(half(&window[gap + 1..])?, half(window)?);
                let shuffle = _mm256_set_m128i(half(&TO_THE_END[length..])?, half(&TO_THE_END[gap..])?);
                let digits = _mm256_shuffle_epi8(_mm256_and_si256(text, _mm256_set1_epi8(0x0f)), shuffle);
                let twos = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10));
                let fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(1 << 16 | 100));
                let eights = _mm256_madd_epi16(_mm256_packus_epi32(fours, fours), _mm256_set1_epi32(1 << 16 | 10_000));
                let upper = _mm256_mul_epu32(eights, _mm256_set1_epi64x(100_000_000));
                let whole: [u64; 4] = cast(_mm256_add_epi64(upper, _mm256_srli_epi64::<32>(eights)));
                Some(Pair { numbers: [whole[0], whole[2]], gap, end })
            }
        }
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::base::seeded(5000))]

        #[test]
        fn both_instruction_sets_read_the_same(line in "[0-9]{0,17}[ /:\u{b5}][0-9]{0,17}[\n/:\u{f0}][0-9 ]{32}") {
            let window = line.as_bytes().first_chunk().unwrap();
            if let Some(avx2) = Avx2::detect() {
                prop_assert_eq!(avx2.pair(window), Portable.pair(window));
            }
        }
    }
}
