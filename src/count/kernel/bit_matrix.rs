//! The edges among the first vertices as an adjacency matrix of bits, and counting against it.
//!
//! Let S be the part of v's list that is in the matrix. For u in S, the triangles of v, u and another member of S
//! number |row(u) ∧ S|, which takes one AND and one popcount for each 512 vertices. Where S has no member among 512
//! vertices, that part of every row is skipped.

use bytemuck::{Pod, Zeroable};

use crate::runtime::memory::os;

/// The bits of one cache line.
pub const LINE_BITS: usize = 512;
const LINE_WORDS: usize = LINE_BITS / 64;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u64; LINE_WORDS]);

#[derive(Default)]
pub struct BitMatrix {
    size: usize,
    lines_in_row: usize,
    lines: Vec<Line>,
}

impl BitMatrix {
    /// No edges among `size` vertices.
    pub fn new(size: usize) -> Self {
        // The start of a row is read most. With an odd length, those starts do not compete for a few cache sets.
        let lines_in_row = size.div_ceil(LINE_BITS) | 1;
        let length = size.next_multiple_of(64) * lines_in_row;
        let mut lines = os::with_capacity(length);
        lines.resize(length, Line::default());
        BitMatrix { size, lines_in_row, lines }
    }

    /// The memory that a matrix of this size takes.
    pub fn bytes(size: usize) -> u64 {
        (size.next_multiple_of(64) * (size.div_ceil(LINE_BITS) | 1) * size_of::<Line>()) as u64
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// The words that the part of a vertex's row left of the diagonal takes.
    pub fn lower_words(vertex: u32) -> usize {
        (vertex as usize).div_ceil(64)
    }

    /// Appends the part of a row left of the diagonal, made from the vertex's list.
    pub fn pack_lower_row(vertex: u32, list: &[u32], words: &mut Vec<u64>) {
        let start = words.len();
        words.resize(start + BitMatrix::lower_words(vertex), 0);
        let row = &mut words[start..];
        list.iter().for_each(|neighbour| row[*neighbour as usize / 64] |= 1 << (neighbour % 64));
    }

    pub fn set_lower_row(&mut self, vertex: u32, words: &[u64]) {
        let row = &mut self.lines[vertex as usize * self.lines_in_row..];
        bytemuck::cast_slice_mut(row)[..words.len()].copy_from_slice(words);
    }

    /// Completes the matrix from its lower triangle, a square of 64 × 64 bits at a time.
    pub fn mirror(&mut self) {
        let words_in_row = self.lines_in_row * LINE_WORDS;
        let words: &mut [u64] = bytemuck::cast_slice_mut(&mut self.lines);
        for down in 0..self.size.div_ceil(64) {
            for across in 0..=down {
                let mut square = std::array::from_fn(|row| words[(64 * down + row) * words_in_row + across]);
                transpose(&mut square);
                for (row, bits) in square.into_iter().enumerate() {
                    words[(64 * across + row) * words_in_row + down] |= bits;
                }
            }
        }
    }

    /// Replaces `neighbours` with the vertex's list: its neighbours of smaller number, in order.
    pub fn list(&self, vertex: u32, neighbours: &mut Vec<u32>) {
        let words: &[u64] = bytemuck::cast_slice(self.row(vertex));
        neighbours.clear();
        for (first, mut word) in (0..).step_by(64).zip(words[..BitMatrix::lower_words(vertex)].iter().copied()) {
            while word != 0 {
                neighbours.push(first + word.trailing_zeros());
                word &= word - 1;
            }
        }
        neighbours.truncate(neighbours.partition_point(|neighbour| *neighbour < vertex));
    }

    #[inline(always)]
    fn row(&self, vertex: u32) -> &[Line] {
        &self.lines[vertex as usize * self.lines_in_row..][..self.lines_in_row]
    }
}

/// Swaps the two off-diagonal quarters of the square, then those of each quarter, and so on.
fn transpose(square: &mut [u64; 64]) {
    let mut low_halves = u64::from(u32::MAX);
    for half in [32, 16, 8, 4, 2, 1] {
        for rows in square.chunks_exact_mut(2 * half) {
            let (upper, lower) = rows.split_at_mut(half);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let difference = ((*upper >> half) ^ *lower) & low_halves;
                *upper ^= difference << half;
                *lower ^= difference;
            }
        }
        low_halves ^= low_halves << (half / 2);
    }
}

/// The instructions that the count is compiled for. A value proves that the processor has them.
#[derive(Clone, Copy, Debug)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Instructions {
    /// Those of this processor, the fastest last.
    fn available() -> Vec<Instructions> {
        #[cfg(target_arch = "x86_64")]
        use crate::base::cpu::{self, Level};
        let sets = [
            (Instructions::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx2, cpu::has(Level::Avx2)),
            #[cfg(target_arch = "x86_64")]
            (Instructions::Avx512, cpu::has(Level::Avx512) && is_x86_feature_detected!("avx512vpopcntdq")),
        ];
        sets.into_iter().filter_map(|(set, is_present)| is_present.then_some(set)).collect()
    }
}

/// Counts the triangles of one list after another, reusing its buffers.
pub struct HubCounter {
    instructions: Instructions,
    /// The lines of the list's bitmap that are not empty, and the place of each in a row.
    members: Vec<Line>,
    places: Vec<u32>,
    triangles: Vec<u32>,
}

impl Default for HubCounter {
    fn default() -> Self {
        HubCounter::with(Instructions::available().pop().unwrap_or(Instructions::Portable))
    }
}

impl HubCounter {
    fn with(instructions: Instructions) -> Self {
        HubCounter { instructions, members: Vec::new(), places: Vec::new(), triangles: Vec::new() }
    }

    /// For each of `hubs`, which ascend, the number of the others that it is joined to.
    pub fn count(&mut self, matrix: &BitMatrix, hubs: &[u32]) -> &[u32] {
        let most_lines = hubs.len().min(matrix.lines_in_row);
        self.members.clear();
        self.members.resize(most_lines, Line::default());
        self.places.resize(most_lines, 0);
        // Where a line ends cannot be predicted, so it takes no branch on that.
        let (mut lines, mut last_place) = (0, u32::MAX);
        for hub in hubs {
            let place = hub / LINE_BITS as u32;
            lines += usize::from(place != last_place);
            self.places[lines - 1] = place;
            self.members[lines - 1].0[*hub as usize / 64 % LINE_WORDS] |= 1 << (hub % 64);
            last_place = place;
        }
        self.members.truncate(lines);
        self.count_members(matrix, hubs)
    }

    /// For each of `others`, the neighbours that it has in common with `vertex`.
    pub fn count_common(&mut self, matrix: &BitMatrix, vertex: u32, others: &[u32]) -> &[u32] {
        self.members.clear();
        self.members.extend_from_slice(matrix.row(vertex));
        self.places.clear();
        self.places.extend(0..matrix.lines_in_row as u32);
        self.count_members(matrix, others)
    }

    fn count_members(&mut self, matrix: &BitMatrix, hubs: &[u32]) -> &[u32] {
        self.triangles.clear();
        match self.instructions {
            Instructions::Portable => self.intersect(matrix, hubs),
            // SAFETY: the value is made only where the processor has these instructions.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2 => unsafe { self.intersect_with_avx2(matrix, hubs) },
            // SAFETY: the same.
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512 => unsafe { self.intersect_with_avx512(matrix, hubs) },
        }
        &self.triangles
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn intersect_with_avx2(&mut self, matrix: &BitMatrix, hubs: &[u32]) {
        self.intersect(matrix, hubs);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,avx512vpopcntdq")]
    fn intersect_with_avx512(&mut self, matrix: &BitMatrix, hubs: &[u32]) {
        use std::arch::x86_64::*;
        // Several rows at once keep more cache misses in flight, and share the loop over the lines.
        const ROWS: usize = 8;
        self.triangles.resize(hubs.len().next_multiple_of(ROWS), 0);
        for (group, triangles) in hubs.chunks(ROWS).zip(self.triangles.as_chunks_mut::<ROWS>().0) {
            let mut rows = [matrix.row(group[0]); ROWS];
            for (index, row) in rows.iter_mut().enumerate() {
                *row = matrix.row(group[index.min(group.len() - 1)]);
            }
            let mut counts = [_mm512_setzero_si512(); ROWS];
            for (members, place) in self.members.iter().zip(&self.places) {
                for (row, count) in rows.iter().zip(&mut counts) {
                    let common = _mm512_and_si512(bytemuck::cast(row[*place as usize]), bytemuck::cast(*members));
                    *count = _mm512_add_epi64(*count, _mm512_popcnt_epi64(common));
                }
            }
            // A count fits in half a lane, so two rows are summed at once.
            for (&[first, second], triangles) in counts.as_chunks().0.iter().zip(triangles.as_chunks_mut::<2>().0) {
                let sums = _mm512_reduce_add_epi64(_mm512_or_si512(first, _mm512_slli_epi64::<32>(second)));
                *triangles = [sums as u32, (sums >> 32) as u32];
            }
        }
        self.triangles.truncate(hubs.len());
    }

    /// Eight counts side by side, which the compiler turns into vector instructions.
    #[inline(always)]
    fn intersect(&mut self, matrix: &BitMatrix, hubs: &[u32]) {
        for hub in hubs {
            let (row, mut counts) = (matrix.row(*hub), [0u64; LINE_WORDS]);
            for (members, place) in self.members.iter().zip(&self.places) {
                let neighbours = &row[*place as usize];
                for (word, count) in counts.iter_mut().enumerate() {
                    *count += u64::from((neighbours.0[word] & members.0[word]).count_ones());
                }
            }
            self.triangles.push(counts.iter().sum::<u64>() as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::base::hash::of_edge;

    proptest! {
        #![proptest_config(crate::base::seeded(20))]

        #[test]
        fn every_instruction_set_agrees_with_brute_force(size in 1..1400u32, seed: u64, sparsity in 1..40u64) {
            let joined = |u: u32, v: u32| u != v && of_edge(seed, u.into(), v.into()).is_multiple_of(3);
            let mut matrix = BitMatrix::new(size as usize);
            for vertex in 0..size {
                let (list, mut words): (Vec<u32>, _) = ((0..vertex).filter(|u| joined(*u, vertex)).collect(), vec![]);
                BitMatrix::pack_lower_row(vertex, &list, &mut words);
                matrix.set_lower_row(vertex, &words);
            }
            matrix.mirror();
            let is_listed = |u: &u32| of_edge(!seed, 0, (*u).into()).is_multiple_of(sparsity);
            let hubs: Vec<u32> = (0..size).filter(is_listed).collect();
            let support = |u: &u32| hubs.iter().filter(|w| joined(*u, **w)).count() as u32;
            let expected: Vec<u32> = hubs.iter().map(support).collect();
            for instructions in Instructions::available() {
                prop_assert_eq!(HubCounter::with(instructions).count(&matrix, &hubs).to_vec(), &expected[..]);
            }
        }
    }
}
