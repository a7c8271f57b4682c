//! Finds the triangles w < u < v for the vertices u of one piece and the lists v of one [`ListBlock`].

use super::block::{Appearance, ListBlock, Lists};
use super::found::{Fan, Found, Tip};
use super::lanes::{LANES, Lanes, Portable};
use super::marks::{MARKS, Marks};
use super::radix;
use crate::base::prefetch;

/// How many appearances ahead a list is fetched.
const AHEAD: usize = 8;
/// Triangles are handed over in batches that stay in the first-level cache.
const BATCH: usize = 256;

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

impl Sweeper {
    /// Adds the triangles to the block's support, and shows them to the observer if there is one.
    pub fn sweep(&mut self, block: &mut ListBlock, piece: usize, lists: Lists, observer: Option<Observer>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(lanes) = super::lanes::Avx2::detect() {
            // SAFETY: `lanes` proves both.
            return unsafe { self.sweep_with_avx2(lanes, block, piece, lists, observer) };
        }
        self.sweep_with(Portable, block, piece, lists, observer);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn sweep_with_avx2(
        &mut self,
        lanes: super::lanes::Avx2,
        block: &mut ListBlock,
        piece: usize,
        lists: Lists,
        observer: Option<Observer>,
    ) {
        self.sweep_with(lanes, block, piece, lists, observer);
    }

    #[inline(always)]
    fn sweep_with(
        &mut self,
        lanes: impl Lanes,
        block: &mut ListBlock,
        piece: usize,
        lists: Lists,
        mut observer: Option<Observer>,
    ) {
        let Sweeper { marks, spare, candidates, found } = self;
        let ListBlock { vertices, support, appearances, .. } = block;
        let (vertices, support, appearances) = (&vertices[..], &mut support[..], &mut appearances[piece]);
        radix::sort(appearances, spare, radix::bits_below(lists.len() as u32), |appearance| appearance.place());
        // A list that fits in one vector is compared with directly. Longer ones gained nothing from that.
        let longest_unmarked = if observer.is_some() { 0 } else { LANES };
        let (mut marked_place, mut marked) = (u32::MAX, &lists.targets[..0]);
        for (index, appearance) in appearances.iter().enumerate() {
            if let Some([soon, .., later]) = appearances.get(index + AHEAD..index + 2 * AHEAD) {
                prefetch(lists.offsets, later.place() as usize);
                fetch(*soon, lists, vertices, support);
            }
            // The entries of v's list before u are at `start..vu`.
            let (start, length) = (appearance.start(), appearance.length());
            let (vu, span) = (start + length, lists.span(appearance.place() as usize));
            let u_list = &lists.targets[span.clone()];
            if u_list.is_empty() {
                continue;
            }
            if u_list.len() <= longest_unmarked {
                support[vu] += lanes.compare(u_list, &vertices[start..], length, &mut support[start..]);
                continue;
            }
            if appearance.place() != marked_place {
                marks.unset(marked);
                (marked_place, marked) = (appearance.place(), u_list);
                marks.set(u_list);
                if observer.is_some() {
                    marks.remember_places(u_list);
                }
            }
            let no_mark_is_shared = vertices[vu] - vertices[start].min(u_list[0]) <= MARKS;
            if observer.is_none() && no_mark_is_shared {
                support[vu] += lanes.count(marks, &vertices[start..], length, &mut support[start..]);
                continue;
            }

            if candidates.len() < length + LANES {
                candidates.resize(length + LANES, 0);
                found.tips.resize(length + BATCH, Tip::default());
            }
            let selected = lanes.select(marks, &vertices[start..], length, candidates);
            let (tips, mut triangles) = (&mut found.tips[found.count..], 0);
            for vw in candidates[..selected].iter().map(|place| start + *place as usize) {
                let Some(place) = marks.find(u_list, vertices[vw]) else { continue };
                support[vw] += 1;
                tips[triangles as usize] = Tip { vw: vw as u32, uw: (span.start + place) as u32 };
                triangles += 1;
            }
            support[vu] += triangles;
            if let Some(observer) = observer.as_mut().filter(|_| triangles > 0) {
                let u_list = span.start as u32..span.end as u32;
                found.fans.push(Fan { v: start as u32 - 1, vu: vu as u32, u_list, triangles });
                found.count += triangles as usize;
                if found.count >= BATCH {
                    observer(vertices, found);
                    found.clear();
                }
            }
        }
        marks.unset(marked);
        observer.into_iter().for_each(|observer| observer(vertices, found));
        found.clear();
    }
}

/// Starts fetching both lists of an appearance. The processor follows a long one by itself.
#[inline(always)]
fn fetch(appearance: Appearance, lists: Lists, vertices: &[u32], support: &[u32]) {
    let span = lists.span(appearance.place() as usize);
    prefetch(lists.targets, span.start);
    prefetch(lists.targets, span.end);
    for offset in [0, appearance.length().min(16), appearance.length().min(32), appearance.length()] {
        prefetch(vertices, appearance.start() + offset);
        prefetch(support, appearance.start() + offset);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    const VERTICES: u32 = 48;

    /// The triangles at each vertex. Vertex i has the number `i * stride`, to reach past the exact marks.
    fn sweep(edges: &BTreeSet<(u32, u32)>, stride: u32, portable: bool, observe: bool) -> Vec<u32> {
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
        match portable {
            true => Sweeper::default().sweep_with(Portable, &mut block, 0, lists, observer),
            false => Sweeper::default().sweep(&mut block, 0, lists, observer),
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
            pairs in prop::collection::vec((0..VERTICES, 0..VERTICES), 0..900),
            stride in prop::sample::select(vec![1, 40_000, MARKS / 2]),
            portable: bool,
            observe: bool,
        ) {
            let edges: BTreeSet<_> = pairs.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.max(b), a.min(b))).collect();
            let mut expected = vec![0; VERTICES as usize];
            for &(v, u) in &edges {
                for w in (0..u).filter(|w| edges.contains(&(v, *w)) && edges.contains(&(u, *w))) {
                    [v, u, w].iter().for_each(|corner| expected[*corner as usize] += 1);
                }
            }
            prop_assert_eq!(sweep(&edges, stride, portable, observe), expected);
        }
    }
}
