//! Tests eight vertices at a time against [`Marks`]: with AVX2 where the processor has it, or one by one.

use super::found::Tip;
use super::marks::Marks;

pub const LANES: usize = 8;
/// The most items that any instruction set reads or writes at once.
pub const PADDING: usize = 16;

/// Intersects two lists directly, which spares marking one of them. See [`Lanes`] for the lengths of the slices.
pub trait Merge: Copy {
    /// Adds 1 to `support` for each of the first `length` vertices that is in `list`, and returns their number.
    fn count(self, list: &[u32], vertices: &[u32], length: usize, support: &mut [u32]) -> u32;

    /// The same, and it writes the two places of each hit, counted from `origin`, to `tips`. Those run on too.
    fn find(
        self,
        list: &[u32],
        vertices: &[u32],
        length: usize,
        support: &mut [u32],
        origin: Tip,
        tips: &mut [Tip],
    ) -> u32;
}

/// Stands for the merge of an instruction set in which marks are always faster.
#[derive(Clone, Copy)]
pub enum NoMerge {}

impl Merge for NoMerge {
    fn count(self, _: &[u32], _: &[u32], _: usize, _: &mut [u32]) -> u32 {
        match self {}
    }

    fn find(self, _: &[u32], _: &[u32], _: usize, _: &mut [u32], _: Tip, _: &mut [Tip]) -> u32 {
        match self {}
    }
}

/// In every method, `vertices` and `support` run on for at least [`PADDING`] items past `length`.
pub trait Lanes: Copy {
    /// Adds 1 to `support` for each marked vertex among the first `length`, and returns their number.
    fn count(self, marks: &Marks, vertices: &[u32], length: usize, support: &mut [u32]) -> u32;

    /// Like [`count`](Self::count), against a list itself, of 1 to [`LANES`] members. This spares marking it.
    fn compare(self, list: &[u32], vertices: &[u32], length: usize, support: &mut [u32]) -> u32;

    /// Bit i is set if vertex i is marked.
    fn test(self, marks: &Marks, vertices: &[u32; LANES]) -> u32;

    /// Adds `amount` to each lane.
    fn offset(self, lanes: &[u32; LANES], amount: u32) -> [u32; LANES];

    /// Writes the place of each marked vertex among the first `length` to `places`, and returns their number. Which
    /// are marked cannot be predicted, so it takes no branch on that. `places` runs on past `length` too.
    #[inline(always)]
    fn select(self, marks: &Marks, vertices: &[u32], length: usize, places: &mut [u32]) -> usize {
        let mut count = 0;
        for (first, group) in (0..length).step_by(LANES).zip(vertices.as_chunks().0) {
            let hits = (self.test(marks, group) & ((1 << (length - first).min(LANES)) - 1)) as u8;
            places[count..count + LANES].copy_from_slice(&self.offset(&SET_BITS[usize::from(hits)], first as u32));
            count += hits.count_ones() as usize;
        }
        count
    }
}

/// For each byte, the places of its set bits, from the lowest on.
static SET_BITS: [[u32; LANES]; 256] = {
    let mut table = [[0; LANES]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut count) = (byte as u8, 0);
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros();
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub struct Portable;

impl Lanes for Portable {
    #[inline(always)]
    fn offset(self, lanes: &[u32; LANES], amount: u32) -> [u32; LANES] {
        lanes.map(|lane| lane + amount)
    }

    #[inline(always)]
    fn count(self, marks: &Marks, vertices: &[u32], length: usize, support: &mut [u32]) -> u32 {
        vertices[..length].iter().zip(support).fold(0, |hits, (vertex, support)| {
            let hit = marks.bit(*vertex);
            *support += hit;
            hits + hit
        })
    }

    #[inline(always)]
    fn compare(self, list: &[u32], vertices: &[u32], length: usize, support: &mut [u32]) -> u32 {
        vertices[..length].iter().zip(support).fold(0, |hits, (vertex, support)| {
            let hit = u32::from(list.contains(vertex));
            *support += hit;
            hits + hit
        })
    }

    #[inline(always)]
    fn test(self, marks: &Marks, vertices: &[u32; LANES]) -> u32 {
        (0..LANES).fold(0, |hits, lane| hits | marks.bit(vertices[lane]) << lane)
    }
}

#[cfg(target_arch = "x86_64")]
pub use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::super::marks::Marks;
    use super::{LANES, Lanes};
    use crate::base::cpu::{self, Level};

    /// Proof that the processor has AVX2 and POPCNT.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            cpu::has(Level::Avx2).then_some(Avx2(()))
        }

        /// The mark of each vertex, in the top bit of its lane.
        ///
        /// The cells are fetched one by one. On Zen 4, counting with the gather instruction took 10 to 20% longer while
        /// the host was busy, and no longer while it was quiet.
        #[inline(always)]
        fn gather(self, marks: &Marks, vertices: &[u32; LANES]) -> __m256i {
            let halves: &[u16; 2 * LANES] = bytemuck::cast_ref(vertices);
            // SAFETY: `self` proves AVX2, and each volatile read is of a live reference. Those reads keep the compiler
            // from taking the low halves out of a vector register, which is slower than loading them.
            unsafe {
                let cell = |lane: usize| marks.cells[usize::from(std::ptr::read_volatile(&halves[2 * lane]))];
                let cells = _mm256_cvtepu16_epi32(cast::<[u16; LANES], _>(std::array::from_fn(cell)));
                let bits = _mm256_and_si256(_mm256_srli_epi32::<16>(cast(*vertices)), _mm256_set1_epi32(15));
                _mm256_sllv_epi32(cells, _mm256_sub_epi32(_mm256_set1_epi32(31), bits))
            }
        }

        /// Adds up the lanes whose top bit `hit` sets.
        #[inline(always)]
        fn tally(
            self,
            vertices: &[u32],
            length: usize,
            support: &mut [u32],
            hit: impl Fn(&[u32; LANES]) -> __m256i,
        ) -> u32 {
            let padded = length.next_multiple_of(LANES);
            let groups = vertices[..padded].as_chunks().0.iter().zip(support[..padded].as_chunks_mut::<LANES>().0);
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe {
                // Negative in the lanes that are before `length`.
                let mut left =
                    _mm256_sub_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(length as i32));
                let mut total = _mm256_setzero_si256();
                for (vertices, support) in groups {
                    let hits = _mm256_srli_epi32::<31>(_mm256_and_si256(hit(vertices), left));
                    *support = cast(_mm256_add_epi32(cast(*support), hits));
                    total = _mm256_add_epi32(total, hits);
                    left = _mm256_add_epi32(left, _mm256_set1_epi32(LANES as i32));
                }
                cast::<_, [u32; LANES]>(total).iter().sum()
            }
        }

        /// All ones in the lanes of the vertices that are in the list.
        #[inline(always)]
        fn among(self, list: &[u32], vertices: &[u32; LANES]) -> __m256i {
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe {
                // The last member is compared again and again, since a loop of unknown length mispredicts.
                let mut equal = _mm256_setzero_si256();
                for lane in 0..LANES {
                    let member = _mm256_set1_epi32(list[lane.min(list.len() - 1)] as i32);
                    equal = _mm256_or_si256(equal, _mm256_cmpeq_epi32(cast(*vertices), member));
                }
                equal
            }
        }
    }

    impl Lanes for Avx2 {
        #[inline(always)]
        fn offset(self, lanes: &[u32; LANES], amount: u32) -> [u32; LANES] {
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe { cast(_mm256_add_epi32(cast(*lanes), _mm256_set1_epi32(amount as i32))) }
        }

        #[inline(always)]
        fn count(self, marks: &Marks, vertices: &[u32], length: usize, support: &mut [u32]) -> u32 {
            self.tally(
                vertices,
                length,
                support,
                #[inline(always)]
                |vertices| self.gather(marks, vertices),
            )
        }

        #[inline(always)]
        fn compare(self, list: &[u32], vertices: &[u32], length: usize, support: &mut [u32]) -> u32 {
            self.tally(
                vertices,
                length,
                support,
                #[inline(always)]
                |vertices| self.among(list, vertices),
            )
        }

        #[inline(always)]
        fn test(self, marks: &Marks, vertices: &[u32; LANES]) -> u32 {
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(self.gather(marks, vertices))) as u32 }
        }
    }
}
