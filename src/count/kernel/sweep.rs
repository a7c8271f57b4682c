//! Finds the triangles w < u < v for the vertices u of one piece and the lists v of one [`ListBlock`].
//!
//! For each appearance of u, the entries of v's list before it are intersected with u's list. That is first made
//! ready as [`Members`], of the kind that suits its length: compared directly, held in registers, or marked.

use std::ops::Range;

use super::aims::{Aim, Closing, Counting, Observer, Showing};
use super::block::{Appearance, ListBlock};
use super::counters::{COUNTED_PIVOTS, MemberCounters};
use super::found::Found;
use super::lanes::{LANES, Lanes, Portable};
use super::marks::{FEW_MARKS, Marks};
use super::members::{Few, Marked, Members, NoRegisters, Registers};
use super::wedges::{PADDING, Wedges};
#[cfg(target_arch = "x86_64")]
use super::{lanes::Avx2, registers::Avx512};
use crate::base::radix;
use crate::base::{CACHE_LINE, prefetch};
use crate::graph::Lists;

/// How many appearances ahead a list is fetched.
const AHEAD: usize = 12;
/// The entries in one cache line.
const LINE: usize = CACHE_LINE / size_of::<u32>();
/// The marks of the vertices with numbers below this stay in the cache.
const CACHED_MARKS: u32 = 1 << 17;
/// With a longer list, too many vertices would share a mark with a member.
const LONGEST_WITH_FEW_MARKS: usize = FEW_MARKS / 64;
/// A shorter list closes too few wedges to be worth the counters.
const LEAST_FOR_COUNTERS: usize = 33;

#[derive(Default)]
pub struct Sweeper {
    tables: Tables,
    spare: Vec<Appearance>,
    found: Found,
}

/// What a pivot's list is made ready in.
#[derive(Default)]
struct Tables {
    marks: Marks,
    few_marks: Marks<FEW_MARKS>,
    candidates: Vec<u32>,
    /// Made when it is first needed.
    counters: Option<MemberCounters>,
}

impl Sweeper {
    /// Adds the triangles to the block's support, and shows them to the observer.
    pub fn sweep(&mut self, block: &mut ListBlock, piece: usize, lists: Lists, observer: Observer) {
        let work = Work::new(block, piece, lists, &mut self.spare);
        #[cfg(target_arch = "x86_64")]
        match (Avx2::detect(), Avx512::detect()) {
            (Some(lanes), Some(registers)) => {
                // SAFETY: `lanes` and `registers` prove all of its instructions.
                return unsafe { self.sweep_with_avx512(lanes, registers, work, observer) };
            }
            // SAFETY: `lanes` proves both.
            (Some(lanes), None) => return unsafe { self.sweep_with_avx2(lanes, work, observer) },
            (None, _) => {}
        }
        self.sweep_with(Portable, None::<NoRegisters>, work, observer);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,bmi2,popcnt")]
    fn sweep_with_avx512(&mut self, lanes: Avx2, registers: Avx512, work: Work, observer: Observer) {
        self.sweep_with(lanes, Some(registers), work, observer);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn sweep_with_avx2(&mut self, lanes: Avx2, work: Work, observer: Observer) {
        self.sweep_with(lanes, None::<NoRegisters>, work, observer);
    }

    #[inline(always)]
    fn sweep_with(&mut self, lanes: impl Lanes, registers: Option<impl Registers>, work: Work, observer: Observer) {
        let Sweeper { tables, found, .. } = self;
        match observer {
            Observer::Nobody => work.close_all(lanes, registers, tables, &mut Counting),
            Observer::OfClosingEdges(observer) => {
                let mut closing = Closing::new(found, observer);
                work.close_all(lanes, registers, tables, &mut closing);
                closing.hand_over();
            }
            Observer::OfTriangles(observer) => {
                let mut showing = Showing { vertices: work.vertices, found, observer };
                work.close_all(lanes, registers, tables, &mut showing);
                showing.hand_over();
            }
        }
    }
}

/// What one sweep works through.
struct Work<'a> {
    vertices: &'a [u32],
    support: &'a mut [u32],
    /// Those that are left, in the order of their pivots.
    appearances: &'a [Appearance],
    lists: Lists<'a>,
}

impl<'a> Work<'a> {
    fn new(block: &'a mut ListBlock, piece: usize, lists: Lists<'a>, spare: &mut Vec<Appearance>) -> Self {
        let appearances = &mut block.appearances[piece];
        radix::sort(appearances, spare, radix::bits_below(lists.len() as u32), |appearance| appearance.place());
        Work { vertices: &block.vertices, support: &mut block.support, appearances, lists }
    }

    /// Closes the wedges of each pivot in the way that is fastest for the length of its list.
    #[inline(always)]
    fn close_all<A: Aim>(
        mut self,
        lanes: impl Lanes,
        registers: Option<impl Registers>,
        Tables { marks, few_marks, candidates, counters }: &mut Tables,
        aim: &mut A,
    ) {
        (0..AHEAD).for_each(|index| self.fetch(index));
        while let Some(&next) = self.appearances.first() {
            let span = self.lists.span(next.place() as usize);
            let list = &self.lists.targets[span.clone()];
            let are_marks_slow = || A::NEEDS_PLACES || list[list.len() - 1] >= CACHED_MARKS;
            match (list.len(), registers) {
                (0, _) => self.advance(),
                (LEAST_FOR_COUNTERS.., _)
                    if A::NEEDS_PLACES
                        && self.vertices[next.start() + next.length()] < COUNTED_PIVOTS
                        && let Some(closed) = aim.closed(&span) =>
                {
                    self.count_at_members(next, counters.get_or_insert_default(), list, closed)
                }
                // A short list is made ready anew for each appearance, which costs less than finding the last of them.
                (..=LANES, _) => self.close_one(next, &mut Few { lanes, list }, &span, aim),
                (..=32, Some(registers)) => self.close_one(next, &mut registers.load::<2>(list), &span, aim),
                (..=64, Some(registers)) => self.close_pivot(next, registers.load::<4>(list), span, aim),
                (..=128, Some(registers)) => self.close_pivot(next, registers.load::<8>(list), span, aim),
                (..=256, Some(registers)) if are_marks_slow() => {
                    self.close_pivot(next, registers.load::<16>(list), span, aim)
                }
                (..=LONGEST_WITH_FEW_MARKS, _) if A::NEEDS_PLACES && list[list.len() - 1] >= CACHED_MARKS => {
                    few_marks.set(list);
                    few_marks.remember_places(list);
                    self.close_pivot(next, Marked { lanes, list, marks: few_marks, candidates }, span, aim);
                }
                _ => {
                    marks.set(list);
                    if A::NEEDS_PLACES {
                        marks.remember_places(list);
                    }
                    self.close_pivot(next, Marked { lanes, list, marks, candidates }, span, aim);
                }
            }
        }
    }

    /// Closes the wedges of all appearances of one pivot, from the `first` on. `span` is that of its list.
    #[inline(always)]
    fn close_pivot(&mut self, first: Appearance, mut members: impl Members, span: Range<usize>, aim: &mut impl Aim) {
        // The next pivots' lists follow this one, and are likely to be as long.
        for line in 4..12 {
            prefetch(self.lists.targets, span.end + line * LINE);
        }
        while let Some(&next) = self.appearances.first().filter(|next| next.place() == first.place()) {
            self.close_one(next, &mut members, &span, aim);
        }
    }

    /// The same, and it sets `closed` to the triangles on each edge of the pivot's `list`.
    #[inline(always)]
    fn count_at_members(&mut self, first: Appearance, counters: &mut MemberCounters, list: &[u32], closed: &mut [u32]) {
        counters.set(list);
        while let Some(&next) = self.appearances.first().filter(|next| next.place() == first.place()) {
            let triangles = counters.count(self.take(next));
            self.support[next.start() + next.length()] += triangles;
        }
        counters.take(list, closed);
    }

    /// Takes the `next` appearance, and closes its wedges.
    #[inline(always)]
    fn close_one(&mut self, next: Appearance, members: &mut impl Members, span: &Range<usize>, aim: &mut impl Aim) {
        let triangles = aim.close(members, self.take(next), next.start(), span);
        self.support[next.start() + next.length()] += triangles;
    }

    #[inline(always)]
    fn take(&mut self, next: Appearance) -> Wedges<'_> {
        self.advance();
        let positions = next.start()..next.start() + next.length() + PADDING;
        Wedges {
            length: next.length(),
            vertices: &self.vertices[positions.clone()],
            support: &mut self.support[positions],
        }
    }

    #[inline(always)]
    fn advance(&mut self) {
        self.fetch(AHEAD);
        self.appearances = &self.appearances[1..];
    }

    /// Starts fetching both lists of the appearance at `index`, and where a later one's pivot has its list. The
    /// processor follows a long list by itself.
    #[inline(always)]
    fn fetch(&self, index: usize) {
        if let Some(later) = self.appearances.get(index + AHEAD) {
            prefetch(self.lists.offsets, later.place() as usize);
        }
        let Some(soon) = self.appearances.get(index) else { return };
        let span = self.lists.span(soon.place() as usize);
        for entry in [span.start, span.end] {
            prefetch(self.lists.targets, entry);
        }
        for offset in [0, soon.length().min(LINE), soon.length().min(2 * LINE), soon.length()] {
            prefetch(self.vertices, soon.start() + offset);
            prefetch(self.support, soon.start() + offset);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::super::marks::MARKS;
    use super::*;
    use crate::base::hash::of_edge;

    /// The triangles at each vertex. Vertex i has the number `i * stride`, to reach past the exact marks.
    /// `instructions` chooses the portable ones, AVX2 or AVX-512, as far as the processor has them. `sight`
    /// chooses the kind of observer.
    fn sweep(edges: &BTreeSet<(u32, u32)>, size: u32, stride: u32, instructions: u8, sight: usize) -> Vec<u32> {
        let list = |v: u32| edges.range((v, 0)..(v + 1, 0)).map(move |edge| edge.1 * stride);
        let lengths: Vec<u32> = (0..size).map(|v| list(v).count() as u32).collect();
        let targets: Vec<u32> = (0..size).flat_map(list).collect();
        let mut offsets = [&lengths[..], &[0]].concat();
        radix::counts_to_starts(&mut offsets);

        let mut block = ListBlock::new(1, 0);
        for v in (0..size).filter(|v| lengths[*v as usize] > 0) {
            let vertices: Vec<u32> = std::iter::once(v * stride).chain(list(v)).collect();
            block.extend(&[lengths[v as usize]], &vertices, 0, Some(|_| true), |vertex| (0, vertex / stride));
        }
        block.seal();
        let mut seen = 0;
        let mut observer = |vertices: &[u32], found: &Found| {
            for (fan, tips) in found.iter() {
                assert!(tips.iter().all(|tip| vertices[tip.vw as usize] == targets[tip.uw as usize]));
                assert!(tips.iter().all(|tip| (fan.v..fan.vu).contains(&tip.vw)));
                seen += tips.len() as u32;
            }
        };
        let mut closed = vec![0; targets.len()];
        let mut close =
            |first: usize, more: &[u32]| closed[first..].iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        let observers = [Observer::Nobody, Observer::OfClosingEdges(&mut close), Observer::OfTriangles(&mut observer)];
        let (lists, observer) =
            (Lists { offsets: &offsets, targets: &targets }, observers.into_iter().nth(sight).unwrap());
        let (mut sweeper, work) = (Sweeper::default(), Work::new(&mut block, 0, lists, &mut Vec::new()));
        match instructions {
            #[cfg(target_arch = "x86_64")]
            1.. if let Some(lanes) = Avx2::detect() => {
                sweeper.sweep_with(lanes, Avx512::detect().filter(|_| instructions > 1), work, observer)
            }
            _ => sweeper.sweep_with(Portable, None::<NoRegisters>, work, observer),
        }
        let mut triangles = vec![0; size as usize];
        block
            .vertices
            .iter()
            .zip(&block.support)
            .for_each(|(word, support)| triangles[(word / stride) as usize] += support);
        for (vertex, neighbours) in block.lists() {
            triangles[(block.vertices[vertex] / stride) as usize] += block.triangles(neighbours) as u32;
        }
        assert!(sight != 2 || 3 * seen == triangles.iter().sum::<u32>());
        for (&(u, w), closed) in edges.iter().zip(closed).step_by(37).filter(|_| sight == 1) {
            let closes = |v: &u32| edges.contains(&(*v, u)) && edges.contains(&(*v, w));
            assert_eq!(closed, (u..size).filter(closes).count() as u32);
        }
        triangles
    }

    proptest! {
        #![proptest_config(crate::base::seeded(300))]

        /// In the dense graphs, the lists have every length up to the size.
        #[test]
        fn every_path_agrees_with_brute_force(
            size in prop::sample::select(vec![20, 120, 300u32]),
            percent in prop::sample::select(vec![0, 3, 10, 50, 95, 100]),
            seed: u64,
            stride in prop::sample::select(vec![1, 2_000, 40_000, MARKS / 2, 14_000_000]),
            instructions in 0..3u8,
            sight in 0..3usize,
        ) {
            let pairs = (0..size).flat_map(|v| (0..v).map(move |u| (v, u)));
            let edges: BTreeSet<_> = pairs.filter(|&(v, u)| of_edge(seed, v.into(), u.into()) % 100 < percent).collect();
            let mut joined = vec![vec![false; size as usize]; size as usize];
            edges.iter().for_each(|&(v, u)| joined[v as usize][u as usize] = true);
            let mut expected = vec![0; size as usize];
            for (v, u) in edges.iter().map(|&(v, u)| (v as usize, u as usize)) {
                for w in (0..u).filter(|w| joined[v][*w] && joined[u][*w]) {
                    [v, u, w].iter().for_each(|corner| expected[*corner] += 1);
                }
            }
            prop_assert_eq!(sweep(&edges, size, stride, instructions, sight), expected);
        }
    }
}
