//! Finds the triangles w < u < v for the vertices u of one piece and the lists v of one [`ListBlock`].
//!
//! For each appearance of u, the entries of v's list before it are intersected with u's list. That is either marked,
//! once for all of its appearances, or merged with each.

use super::block::{Appearance, ListBlock, Lists};
use super::found::{Fan, Found, Tip};
use super::lanes::{LANES, Lanes, Merge, NoMerge, PADDING, Portable};
use super::marks::{MARKS, Marks};
use super::radix;
#[cfg(target_arch = "x86_64")]
use super::{lanes::Avx2, merge::Avx512};
use crate::base::prefetch;

/// How many appearances ahead a list is fetched.
const AHEAD: usize = 8;
/// Triangles are handed over in batches that stay in the first-level cache.
const BATCH: usize = 256;
/// A list up to this long is merged if that spares confirming its marks.
const LONGEST_MERGED: usize = 128;
/// Where triangles are shown, a list is merged unless it is this many times as long as the other, and has this many
/// more appearances to repay marking it.
const MOST_MERGED_MULTIPLE: usize = 4;
const POPULAR: usize = 5;

/// Is given the block's vertices and the next triangles.
pub type Observer<'a> = &'a mut dyn FnMut(&[u32], &Found);

#[derive(Default)]
pub struct Sweeper {
    marks: Marks,
    spare: Vec<Appearance>,
    /// The places in one list of the vertices that are marked.
    candidates: Vec<u32>,
    found: Found,
}

/// What one sweep works through. The appearances are in the order of their pivots.
struct Work<'a> {
    vertices: &'a [u32],
    support: &'a mut [u32],
    appearances: &'a [Appearance],
    lists: Lists<'a>,
}

impl<'a> Work<'a> {
    fn new(block: &'a mut ListBlock, piece: usize, lists: Lists<'a>, spare: &mut Vec<Appearance>) -> Self {
        let appearances = &mut block.appearances[piece];
        radix::sort(appearances, spare, radix::bits_below(lists.len() as u32), |appearance| appearance.place());
        Work { vertices: &block.vertices, support: &mut block.support, appearances, lists }
    }

    /// Starts fetching both lists of a later appearance. The processor follows a long one by itself.
    #[inline(always)]
    fn fetch_ahead(&self, index: usize) {
        let Some([soon, .., later]) = self.appearances.get(index + AHEAD..index + 2 * AHEAD) else { return };
        prefetch(self.lists.offsets, later.place() as usize);
        let span = self.lists.span(soon.place() as usize);
        for entry in [span.start, span.end] {
            prefetch(self.lists.targets, entry);
        }
        for offset in [0, soon.length().min(16), soon.length().min(32), soon.length()] {
            prefetch(self.vertices, soon.start() + offset);
            prefetch(self.support, soon.start() + offset);
        }
    }

    #[inline(always)]
    fn is_popular(&self, index: usize) -> bool {
        self.appearances.get(index + POPULAR).is_some_and(|later| later.place() == self.appearances[index].place())
    }

    /// Whether every mark stands for one vertex, up to the last pivot. For counting alone, nothing then beats marks.
    #[cfg(target_arch = "x86_64")]
    fn has_exact_marks(&self) -> bool {
        self.appearances.last().is_none_or(|last| self.vertices[last.start() + last.length()] <= MARKS)
    }
}

impl Sweeper {
    /// Adds the triangles to the block's support, and shows them to the observer if there is one.
    pub fn sweep(&mut self, block: &mut ListBlock, piece: usize, lists: Lists, observer: Option<Observer>) {
        let work = Work::new(block, piece, lists, &mut self.spare);
        #[cfg(target_arch = "x86_64")]
        match (Avx2::detect(), Avx512::detect().filter(|_| observer.is_some() || !work.has_exact_marks())) {
            // SAFETY: `lanes` and `merge` prove all of its instructions.
            (Some(lanes), Some(merge)) => return unsafe { self.sweep_with_avx512(lanes, merge, work, observer) },
            // SAFETY: `lanes` proves both.
            (Some(lanes), None) => return unsafe { self.sweep_with_avx2(lanes, work, observer) },
            (None, _) => {}
        }
        self.sweep_with(Portable, None::<NoMerge>, work, observer);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,bmi2,popcnt")]
    fn sweep_with_avx512(&mut self, lanes: Avx2, merge: Avx512, work: Work, observer: Option<Observer>) {
        self.sweep_with(lanes, Some(merge), work, observer);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn sweep_with_avx2(&mut self, lanes: Avx2, work: Work, observer: Option<Observer>) {
        self.sweep_with(lanes, None::<NoMerge>, work, observer);
    }

    #[inline(always)]
    fn sweep_with(&mut self, lanes: impl Lanes, merge: Option<impl Merge>, work: Work, observer: Option<Observer>) {
        match observer {
            None => self.count(lanes, merge, work),
            Some(observer) => self.show(lanes, merge, work, observer),
        }
    }

    #[inline(always)]
    fn count(&mut self, lanes: impl Lanes, merge: Option<impl Merge>, work: Work) {
        let Sweeper { marks, candidates, .. } = self;
        let (mut marked_place, mut marked) = (u32::MAX, &work.lists.targets[..0]);
        for (index, appearance) in work.appearances.iter().enumerate() {
            work.fetch_ahead(index);
            let u_list = &work.lists.targets[work.lists.span(appearance.place() as usize)];
            let Some(least_member) = u_list.first() else { continue };
            let (length, wedges) = (appearance.length(), &work.vertices[appearance.start()..]);
            let no_mark_is_shared = || wedges[length] - wedges[0].min(*least_member) <= MARKS;

            let triangles = if u_list.len() <= LANES {
                lanes.compare(u_list, wedges, length, &mut work.support[appearance.start()..])
            } else if let Some(merge) = merge.filter(|_| u_list.len() <= LONGEST_MERGED && !no_mark_is_shared()) {
                merge.count(u_list, wedges, length, &mut work.support[appearance.start()..])
            } else {
                if appearance.place() != marked_place {
                    marks.unset(marked);
                    (marked_place, marked) = (appearance.place(), u_list);
                    marks.set(u_list);
                }
                let support = &mut work.support[appearance.start()..];
                if no_mark_is_shared() {
                    lanes.count(marks, wedges, length, support)
                } else {
                    confirm(lanes, marks, u_list, (wedges, length), support, candidates, |_, _| {})
                }
            };
            work.support[appearance.start() + length] += triangles;
        }
        marks.unset(marked);
    }

    #[inline(always)]
    fn show(&mut self, lanes: impl Lanes, merge: Option<impl Merge>, work: Work, observer: Observer) {
        let Sweeper { marks, candidates, found, .. } = self;
        let (mut marked_place, mut marked) = (u32::MAX, &work.lists.targets[..0]);
        for (index, appearance) in work.appearances.iter().enumerate() {
            work.fetch_ahead(index);
            let span = work.lists.span(appearance.place() as usize);
            let u_list = &work.lists.targets[span.clone()];
            let (start, length) = (appearance.start(), appearance.length());
            if found.tips.len() < BATCH + length + PADDING {
                found.tips.resize(BATCH + length + PADDING, Tip::default());
            }
            let (origin, tips) = (Tip { vw: start as u32, uw: span.start as u32 }, &mut found.tips[found.count..]);
            let (wedges, is_marked) = (&work.vertices[start..], appearance.place() == marked_place);
            let is_merge_faster =
                u_list.len() <= MOST_MERGED_MULTIPLE * (length + PADDING) || !(is_marked || work.is_popular(index));

            let triangles = if let Some(merge) = merge.filter(|_| is_merge_faster) {
                merge.find(u_list, wedges, length, &mut work.support[start..], origin, tips)
            } else {
                if !is_marked {
                    marks.unset(marked);
                    (marked_place, marked) = (appearance.place(), u_list);
                    marks.set(u_list);
                    marks.remember_places(u_list);
                }
                let note = |hit: u32, tip: Tip| {
                    tips[hit as usize] = Tip { vw: origin.vw + tip.vw, uw: origin.uw + tip.uw };
                };
                confirm(lanes, marks, u_list, (wedges, length), &mut work.support[start..], candidates, note)
            };
            if triangles > 0 {
                work.support[start + length] += triangles;
                let (v, vu) = (start as u32 - 1, (start + length) as u32);
                found.fans.push(Fan { v, vu, u_list: span.start as u32..span.end as u32, triangles });
                found.count += triangles as usize;
            }
            if found.count >= BATCH {
                observer(work.vertices, found);
                found.clear();
            }
        }
        marks.unset(marked);
        observer(work.vertices, found);
        found.clear();
    }
}

/// Looks each marked vertex of `wedges` up in u's list. For each that is there, it adds 1 to `support`, and gives
/// `note` the hits before it and its two places. Returns their number.
#[inline(always)]
fn confirm(
    lanes: impl Lanes,
    marks: &Marks,
    u_list: &[u32],
    (wedges, length): (&[u32], usize),
    support: &mut [u32],
    candidates: &mut Vec<u32>,
    mut note: impl FnMut(u32, Tip),
) -> u32 {
    if candidates.len() < length + LANES {
        candidates.resize(length + LANES, 0);
    }
    let (selected, mut triangles) = (lanes.select(marks, wedges, length, candidates), 0);
    for &vw in &candidates[..selected] {
        let Some(uw) = marks.find(u_list, wedges[vw as usize]) else { continue };
        support[vw as usize] += 1;
        note(triangles, Tip { vw, uw: uw as u32 });
        triangles += 1;
    }
    triangles
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    const VERTICES: u32 = 120;

    /// The triangles at each vertex. Vertex i has the number `i * stride`, to reach past the exact marks.
    /// `instructions` chooses the portable ones, AVX2 or AVX-512, as far as the processor has them.
    fn sweep(edges: &BTreeSet<(u32, u32)>, stride: u32, instructions: u8, observe: bool) -> Vec<u32> {
        let list = |v: u32| edges.range((v, 0)..(v + 1, 0)).map(move |edge| edge.1 * stride);
        let lengths: Vec<u32> = (0..VERTICES).map(|v| list(v).count() as u32).collect();
        let targets: Vec<u32> = (0..VERTICES).flat_map(list).collect();
        let mut offsets = [&lengths[..], &[0]].concat();
        radix::counts_to_starts(&mut offsets);

        let mut block = ListBlock::new(1, 0);
        for v in (0..VERTICES).filter(|v| lengths[*v as usize] > 0) {
            let vertices: Vec<u32> = std::iter::once(v * stride).chain(list(v)).collect();
            block.extend(&[lengths[v as usize]], &vertices, 0, Some(|_| true), |vertex| (0, vertex / stride));
        }
        block.seal();
        let mut seen = 0;
        let mut observer = |vertices: &[u32], found: &Found| {
            for (fan, tips) in found.iter() {
                assert!(tips.iter().all(|tip| vertices[tip.vw as usize] == targets[tip.uw as usize]));
                assert!(tips.iter().all(|tip| fan.u_list.contains(&tip.uw) && (fan.v..fan.vu).contains(&tip.vw)));
                seen += tips.len() as u32;
            }
        };
        let (lists, observer) =
            (Lists { offsets: &offsets, targets: &targets }, observe.then_some(&mut observer as Observer));
        let (mut sweeper, work) = (Sweeper::default(), Work::new(&mut block, 0, lists, &mut Vec::new()));
        match instructions {
            #[cfg(target_arch = "x86_64")]
            1.. if let Some(lanes) = Avx2::detect() => {
                sweeper.sweep_with(lanes, Avx512::detect().filter(|_| instructions > 1), work, observer)
            }
            _ => sweeper.sweep_with(Portable, None::<NoMerge>, work, observer),
        }
        let mut triangles = vec![0; VERTICES as usize];
        block
            .vertices
            .iter()
            .zip(&block.support)
            .for_each(|(word, support)| triangles[(word / stride) as usize] += support);
        for (vertex, neighbours) in block.lists() {
            triangles[(block.vertices[vertex] / stride) as usize] += block.triangles(neighbours) as u32;
        }
        assert!(!observe || 3 * seen == triangles.iter().sum::<u32>());
        triangles
    }

    proptest! {
        #![proptest_config(crate::base::seeded(200))]

        #[test]
        fn every_path_agrees_with_brute_force(
            pairs in prop::collection::vec((0..VERTICES, 0..VERTICES), 0..9000),
            stride in prop::sample::select(vec![1, 40_000, MARKS / 2]),
            instructions in 0..3u8,
            observe: bool,
        ) {
            let edges: BTreeSet<_> = pairs.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.max(b), a.min(b))).collect();
            let mut expected = vec![0; VERTICES as usize];
            for &(v, u) in &edges {
                for w in (0..u).filter(|w| edges.contains(&(v, *w)) && edges.contains(&(u, *w))) {
                    [v, u, w].iter().for_each(|corner| expected[*corner as usize] += 1);
                }
            }
            prop_assert_eq!(sweep(&edges, stride, instructions, observe), expected);
        }
    }
}
