//! Tests eight vertices at a time against [`Marks`]: with AVX2 where the processor has it, or one by one.

use super::marks::Marks;
use super::wedges::Wedges;

pub const LANES: usize = 8;

pub trait Lanes: Copy {
    /// Adds 1 to the support of each entry that is marked, and returns their number.
    fn count<const CELLS: usize>(self, marks: &Marks<CELLS>, wedges: Wedges) -> u32;

    /// Like [`count`](Self::count), against a list itself, of 1 to [`LANES`] members. This spares marking it.
    fn compare(self, list: &[u32], wedges: Wedges) -> u32;

    /// Bit i is set if vertex i is marked.
    fn test<const CELLS: usize>(self, marks: &Marks<CELLS>, vertices: &[u32; LANES]) -> u32;

    /// Bit i is set if vertex i is in a list of 1 to [`LANES`] members.
    fn test_list(self, list: &[u32], vertices: &[u32; LANES]) -> u32;

    /// Adds `amount` to each lane.
    fn offset(self, lanes: &[u32; LANES], amount: u32) -> [u32; LANES];

    /// Writes the place of each marked vertex among the first `length` to `places`, and returns their number. Which
    /// are marked cannot be predicted, so it takes no branch on that. `vertices` and `places` run on past `length`.
    #[inline(always)]
    fn select<const CELLS: usize>(
        self,
        marks: &Marks<CELLS>,
        vertices: &[u32],
        length: usize,
        places: &mut [u32],
    ) -> usize {
        let mut count = 0;
        for (first, group) in (0..length).step_by(LANES).zip(vertices.as_chunks().0) {
            let hits = (self.test(marks, group) & filled_lanes(length - first)) as u8;
            places[count..count + LANES].copy_from_slice(&self.offset(&SET_BITS[usize::from(hits)], first as u32));
            count += hits.count_ones() as usize;
        }
        count
    }
}

/// A bit for each lane that `items` fill.
#[inline(always)]
pub fn filled_lanes(items: usize) -> u32 {
    (1 << items.min(LANES)) - 1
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
    fn count<const CELLS: usize>(self, marks: &Marks<CELLS>, wedges: Wedges) -> u32 {
        wedges.vertices[..wedges.length].iter().zip(wedges.support).fold(0, |hits, (vertex, support)| {
            let hit = u32::from(marks.has(*vertex));
            *support += hit;
            hits + hit
        })
    }

    #[inline(always)]
    fn compare(self, list: &[u32], wedges: Wedges) -> u32 {
        wedges.vertices[..wedges.length].iter().zip(wedges.support).fold(0, |hits, (vertex, support)| {
            let hit = u32::from(list.contains(vertex));
            *support += hit;
            hits + hit
        })
    }

    #[inline(always)]
    fn test<const CELLS: usize>(self, marks: &Marks<CELLS>, vertices: &[u32; LANES]) -> u32 {
        (0..LANES).fold(0, |hits, lane| hits | u32::from(marks.has(vertices[lane])) << lane)
    }

    #[inline(always)]
    fn test_list(self, list: &[u32], vertices: &[u32; LANES]) -> u32 {
        let member = |index: usize| list[index.min(list.len() - 1)];
        let is_member = |vertex: u32| (0..LANES).fold(false, |is_member, index| is_member | (member(index) == vertex));
        (0..LANES).fold(0, |hits, lane| hits | u32::from(is_member(vertices[lane])) << lane)
    }
}

#[cfg(target_arch = "x86_64")]
pub use avx2::Avx2;

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    use super::super::marks::Marks;
    use super::{LANES, Lanes, Wedges};
    use crate::base::cpu::{self, Level};

    /// Proof that the processor has AVX2 and POPCNT.
    #[derive(Clone, Copy)]
    pub struct Avx2(());

    impl Avx2 {
        pub fn detect() -> Option<Self> {
            cpu::has(Level::Avx2).then_some(Avx2(()))
        }

        /// All ones in the lanes of the vertices that are marked.
        ///
        /// The cells are fetched one by one. On Zen 4, counting with the gather instruction took 10 to 20% longer while
        /// the host was busy, and as long while it was quiet.
        #[inline(always)]
        fn marked<const CELLS: usize>(self, marks: &Marks<CELLS>, vertices: &[u32; LANES]) -> __m256i {
            // SAFETY: `self` proves AVX2, and each volatile read is of a live reference. Those reads keep the compiler
            // from taking the vertices out of a vector register, which is slower than loading them.
            unsafe {
                let cells: [u16; LANES] =
                    std::array::from_fn(|lane| marks.cell(std::ptr::read_volatile(&vertices[lane])));
                _mm256_cvtepi16_epi32(_mm_cmpeq_epi16(cast(cells), _mm_set1_epi16(marks.stamp() as i16)))
            }
        }

        /// Adds up the lanes whose top bit `hit` sets.
        #[inline(always)]
        fn counter(self, wedges: Wedges, hit: impl Fn(&[u32; LANES]) -> __m256i) -> u32 {
            let Wedges { length, vertices, support } = wedges;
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
        fn count<const CELLS: usize>(self, marks: &Marks<CELLS>, wedges: Wedges) -> u32 {
            self.counter(
                wedges,
                #[inline(always)]
                |vertices| self.marked(marks, vertices),
            )
        }

        #[inline(always)]
        fn compare(self, list: &[u32], wedges: Wedges) -> u32 {
            self.counter(
                wedges,
                #[inline(always)]
                |vertices| self.among(list, vertices),
            )
        }

        #[inline(always)]
        fn test<const CELLS: usize>(self, marks: &Marks<CELLS>, vertices: &[u32; LANES]) -> u32 {
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(self.marked(marks, vertices))) as u32 }
        }

        #[inline(always)]
        fn test_list(self, list: &[u32], vertices: &[u32; LANES]) -> u32 {
            // SAFETY: `self` proves AVX2, and these intrinsics touch no memory.
            unsafe { _mm256_movemask_ps(_mm256_castsi256_ps(self.among(list, vertices))) as u32 }
        }
    }
}
