//! Holds a pivot's whole list in AVX-512 registers, and searches it for 16 vertices at once.
//!
//! The list is laid out as a table of 32 rows, so that a pair of registers holds a column. A binary search of the first
//! column finds each vertex's row, and one comparison with each column then tells whether it is there, and where.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::found::Tip;
use super::members::{Members, Registers};
use super::wedges::{PADDING, Wedges};
use crate::base::cpu::{self, Level};

/// The vertices in one register.
const GROUP: usize = PADDING;
const LANE_NUMBERS: [u32; GROUP] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

/// Proof that the processor has AVX-512F and BMI2.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        cpu::has(Level::Avx512).then_some(Avx512(()))
    }

    /// A bit for each lane that `items` fill.
    #[inline(always)]
    fn filled(self, items: usize) -> u16 {
        // SAFETY: `self` proves BMI2.
        unsafe { _bzhi_u32(u32::MAX, items.min(GROUP) as u32) as u16 }
    }
}

impl Registers for Avx512 {
    #[inline(always)]
    fn load<const COUNT: usize>(self, list: &[u32]) -> impl Members {
        assert!(list.len() <= COUNT * GROUP);
        // SAFETY: `self` proves AVX-512F, and only the lanes that lie within `list` are read.
        unsafe {
            // No vertex has this number.
            let beyond = _mm512_set1_epi32(-1);
            let mut registers = [beyond; COUNT];
            for (index, register) in registers.iter_mut().enumerate() {
                let within = self.filled(list.len().saturating_sub(index * GROUP));
                *register = _mm512_mask_loadu_epi32(beyond, within, list.as_ptr().wrapping_add(index * GROUP).cast());
            }

            // Each round moves the members at even places before those at odd places, which doubles the columns.
            let even = _mm512_slli_epi32::<1>(cast(LANE_NUMBERS));
            let odd = _mm512_add_epi32(even, _mm512_set1_epi32(1));
            for _ in 1..COUNT.ilog2() {
                let before = registers;
                for (index, &[first, second]) in before.as_chunks().0.iter().enumerate() {
                    registers[index] = _mm512_permutex2var_epi32(first, even, second);
                    registers[COUNT / 2 + index] = _mm512_permutex2var_epi32(first, odd, second);
                }
            }
            let middle = _mm512_broadcastd_epi32(_mm512_castsi512_si128(registers[1]));
            RegisterList { avx512: self, registers, middle }
        }
    }
}

struct RegisterList<const COUNT: usize> {
    avx512: Avx512,
    /// For each column, its first 16 rows and then its last 16.
    registers: [__m512i; COUNT],
    /// The first member of row 16, in every lane.
    middle: __m512i,
}

impl<const COUNT: usize> RegisterList<COUNT> {
    /// Which of the `vertices` are members, and the place in the list of each that is.
    #[inline(always)]
    fn search(&self, vertices: &[u32; GROUP]) -> (u16, __m512i) {
        let (vertices, columns): (__m512i, _) = (cast(*vertices), self.registers.as_chunks::<2>().0);
        // SAFETY: `self.avx512` proves AVX-512F, and these intrinsics touch no memory.
        unsafe {
            let mut rows = _mm512_maskz_set1_epi32(_mm512_cmple_epu32_mask(self.middle, vertices), 16);
            for step in [8, 4, 2, 1] {
                let further = _mm512_or_si512(rows, _mm512_set1_epi32(step));
                let starts = _mm512_permutex2var_epi32(columns[0][0], further, columns[0][1]);
                rows = _mm512_mask_mov_epi32(rows, _mm512_cmple_epu32_mask(starts, vertices), further);
            }

            let (mut misses, mut places) = (u16::MAX, _mm512_mullo_epi32(rows, _mm512_set1_epi32(COUNT as i32 / 2)));
            for (index, &[upper, lower]) in columns.iter().enumerate() {
                if index > 0 {
                    places = _mm512_mask_add_epi32(places, misses, places, _mm512_set1_epi32(1));
                }
                misses = _mm512_mask_cmpneq_epi32_mask(misses, _mm512_permutex2var_epi32(upper, rows, lower), vertices);
            }
            (!misses, places)
        }
    }

    /// Adds 1 to the support of each entry that is a member, and returns their number. After each search, `show` is
    /// given the hits so far, where its group starts, and what it found.
    #[inline(always)]
    fn intersect(&self, wedges: Wedges, mut show: impl FnMut(usize, usize, u16, __m512i)) -> u32 {
        let Wedges { length, vertices, support } = wedges;
        let padded = length.next_multiple_of(GROUP);
        let groups = vertices[..padded].as_chunks().0.iter().zip(support[..padded].as_chunks_mut::<GROUP>().0);
        let (mut start, mut total) = (0, 0);
        for (vertices, support) in groups {
            let (hits, places) = self.search(vertices);
            let (hits, before): (_, __m512i) = (hits & self.avx512.filled(length - start), cast(*support));
            // SAFETY: `self.avx512` proves AVX-512F, and these intrinsics touch no memory.
            *support = cast(unsafe { _mm512_mask_add_epi32(before, hits, before, _mm512_set1_epi32(1)) });
            show(total as usize, start, hits, places);
            total += hits.count_ones();
            start += GROUP;
        }
        total
    }
}

impl<const COUNT: usize> Members for RegisterList<COUNT> {
    #[inline(always)]
    fn count(&mut self, wedges: Wedges) -> u32 {
        self.intersect(wedges, |_, _, _, _| {})
    }

    #[inline(always)]
    fn find(&mut self, wedges: Wedges, origin: Tip, tips: &mut [Tip]) -> u32 {
        const INTERLEAVED: [[u32; GROUP]; 2] = [
            [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23],
            [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31],
        ];
        self.intersect(
            wedges,
            #[inline(always)]
            |found, start, hits, places| {
                // SAFETY: a table is made only with AVX-512F, and these intrinsics touch no memory.
                let new_tips: [Tip; GROUP] = unsafe {
                    let vw = _mm512_add_epi32(cast(LANE_NUMBERS), _mm512_set1_epi32(origin.vw as i32 + start as i32));
                    let uw = _mm512_add_epi32(places, _mm512_set1_epi32(origin.uw as i32));
                    let (vw, uw) = (_mm512_mask_compress_epi32(vw, hits, vw), _mm512_mask_compress_epi32(uw, hits, uw));
                    let [low, high] = INTERLEAVED;
                    cast([_mm512_permutex2var_epi32(vw, cast(low), uw), _mm512_permutex2var_epi32(vw, cast(high), uw)])
                };
                tips[found..found + GROUP].copy_from_slice(&new_tips);
            },
        )
    }
}
