//! Intersects two sorted lists with AVX-512, and so needs no marks.
//!
//! A *window* of 32 members of u's list lies in two registers, and 16 vertices of v's list are searched for in it at
//! once, by halving. Then whichever of the two ends first moves on. A search also tells where the vertex is in u's list.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::found::Tip;
use super::lanes::{Merge, PADDING};
use crate::base::cpu::{self, Level};

const WINDOW: usize = 32;
const GROUP: usize = PADDING;

/// Proof that the processor has AVX-512F and BMI2.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        cpu::has(Level::Avx512).then_some(Avx512(()))
    }

    /// The first 32 members of a list, and after its end a number that no vertex has.
    #[inline(always)]
    fn window(self, list: &[u32]) -> [__m512i; 2] {
        // SAFETY: `self` proves the instructions, and only the lanes that lie within `list` are read.
        unsafe {
            let (within, beyond) = (_bzhi_u32(u32::MAX, list.len().min(WINDOW) as u32), _mm512_set1_epi32(-1));
            let first = _mm512_mask_loadu_epi32(beyond, within as u16, list.as_ptr().cast());
            let second = list.as_ptr().wrapping_add(GROUP).cast();
            [first, _mm512_mask_loadu_epi32(beyond, (within >> GROUP) as u16, second)]
        }
    }

    /// Which of the `vertices` are in the window, and the place there of each that is.
    #[inline(always)]
    fn search(self, [first, second]: [__m512i; 2], vertices: &[u32; GROUP]) -> (u16, __m512i) {
        // SAFETY: `self` proves AVX-512F, and these intrinsics touch no memory.
        unsafe {
            let (vertices, mut places): (__m512i, _) = (cast(*vertices), _mm512_setzero_si512());
            for step in [16, 8, 4, 2, 1] {
                let further = _mm512_or_si512(places, _mm512_set1_epi32(step));
                let reaches = _mm512_cmple_epu32_mask(_mm512_permutex2var_epi32(first, further, second), vertices);
                places = _mm512_mask_mov_epi32(places, reaches, further);
            }
            (_mm512_cmpeq_epi32_mask(_mm512_permutex2var_epi32(first, places, second), vertices), places)
        }
    }

    /// Adds 1 to `support` for each of the first `length` vertices that is in `list`, and returns their number. After
    /// each search, `show` is given the hits so far, where its group and its window start, and what it found.
    #[inline(always)]
    fn merge(
        self,
        list: &[u32],
        vertices: &[u32],
        length: usize,
        support: &mut [u32],
        mut show: impl FnMut(usize, [usize; 2], u16, __m512i),
    ) -> u32 {
        let (vertices, support) = (&vertices[..length + GROUP], &mut support[..length + GROUP]);
        let (mut group, mut window, mut total) = (0, 0, 0);
        while group < length && window < list.len() {
            let (Some(sought), Some(sums)) = (vertices[group..].first_chunk(), support[group..].first_chunk_mut())
            else {
                break;
            };
            let (hits, places) = self.search(self.window(&list[window..]), sought);
            let in_group = (length - group).min(GROUP);
            let hits = hits & ((1u32 << in_group) - 1) as u16;
            let before: __m512i = cast::<[u32; GROUP], _>(*sums);
            // SAFETY: `self` proves AVX-512F, and these intrinsics touch no memory.
            *sums = cast(unsafe { _mm512_mask_add_epi32(before, hits, before, _mm512_set1_epi32(1)) });
            show(total as usize, [group, window], hits, places);
            total += hits.count_ones();

            let (last_sought, last_member) = (sought[in_group - 1], list[(window + WINDOW).min(list.len()) - 1]);
            group += GROUP * usize::from(last_sought <= last_member);
            window += WINDOW * usize::from(last_member <= last_sought);
        }
        total
    }
}

impl Merge for Avx512 {
    #[inline(always)]
    fn count(self, list: &[u32], vertices: &[u32], length: usize, support: &mut [u32]) -> u32 {
        self.merge(list, vertices, length, support, |_, _, _, _| {})
    }

    #[inline(always)]
    fn find(
        self,
        list: &[u32],
        vertices: &[u32],
        length: usize,
        support: &mut [u32],
        origin: Tip,
        tips: &mut [Tip],
    ) -> u32 {
        const LANE_NUMBERS: [u32; GROUP] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        const INTERLEAVED: [[u32; GROUP]; 2] = [
            [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23],
            [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31],
        ];
        self.merge(
            list,
            vertices,
            length,
            support,
            #[inline(always)]
            |found, [group, window], hits, places| {
                // SAFETY: `self` proves AVX-512F, and these intrinsics touch no memory.
                let new_tips: [Tip; GROUP] = unsafe {
                    let vw = _mm512_add_epi32(cast(LANE_NUMBERS), _mm512_set1_epi32(origin.vw as i32 + group as i32));
                    let uw = _mm512_add_epi32(places, _mm512_set1_epi32((origin.uw + window as u32) as i32));
                    let (vw, uw) = (_mm512_mask_compress_epi32(vw, hits, vw), _mm512_mask_compress_epi32(uw, hits, uw));
                    let [low, high] = INTERLEAVED;
                    cast([_mm512_permutex2var_epi32(vw, cast(low), uw), _mm512_permutex2var_epi32(vw, cast(high), uw)])
                };
                tips[found..found + GROUP].copy_from_slice(&new_tips);
            },
        )
    }
}
