//! Finds the triangles w < u < v for the vertices u of one piece and the lists v of one [`ListBlock`].

use super::block::{Appearance, ListBlock, Lists};
use super::lanes::{LANES, Lanes, Portable};
use super::marks::{EXACT_BELOW, Marks};
use super::radix;
use crate::base::prefetch;

/// How many appearances ahead a list is fetched.
const AHEAD: usize = 8;
/// Triangles are handed over in batches that stay in the first-level cache.
const BATCH: usize = 128;

/// A triangle w < u < v, as positions in the block and in the piece's targets.
#[derive(Clone, Copy, Debug)]
pub struct Triangle {
    /// Where v is in the block.
    pub v: u32,
    /// Where u and w are in the block, within v's list.
    pub vu: u32,
    pub vw: u32,
    /// Where w is in the piece, within u's list.
    pub uw: u32,
}

/// Is given the block's vertices and the next triangles.
pub type Observer<'a> = &'a mut dyn FnMut(&[u32], &[Triangle]);

#[derive(Default)]
pub struct Sweeper {
    marks: Marks,
    spare: Vec<Appearance>,
    found: Vec<Triangle>,
}

impl Sweeper {
    /// Adds the triangles to the block's support, and shows them to the observer if there is one.
    pub fn sweep(&mut self, block: &mut ListBlock, piece: usize, lists: Lists, observer: Option<Observer>) {
        #[cfg(target_arch = "x86_64")]
        if let Some(lanes) = super::lanes::Avx2::detect() {
            // SAFETY: `lanes` proves AVX2.
            return unsafe { self.sweep_with_avx2(lanes, block, piece, lists, observer) };
        }
        self.sweep_with(Portable, block, piece, lists, observer);
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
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
        let Sweeper { marks, spare, found } = self;
        radix::sort(&mut block.appearances[piece], spare, radix::bits_below(lists.len() as u32), |appearance| {
            appearance.place()
        });
        let (appearances, vertices, support) =
            (&block.appearances[piece][..], &block.vertices[..], &mut block.support[..]);
        // A list that fits in one vector is compared with directly. Longer ones gained nothing from that.
        let unmarked = if observer.is_some() { 0 } else { LANES };
        let (mut marked, mut near) = (u32::MAX, 0..0);
        for (index, appearance) in appearances.iter().enumerate() {
            if let Some([soon, .., later]) = appearances.get(index + AHEAD..index + 2 * AHEAD) {
                prefetch(lists.offsets, later.place() as usize);
                let span = lists.span(soon.place() as usize);
                [span.start, span.end].into_iter().for_each(|at| prefetch(lists.targets, at));
                for at in [0, soon.length().min(16), soon.length().min(32), soon.length()] {
                    prefetch(vertices, soon.start() + at);
                    prefetch(support, soon.start() + at);
                }
            }
            let (start, length, span) =
                (appearance.start(), appearance.length(), lists.span(appearance.place() as usize));
            let (list, mut hits) = (&lists.targets[span.clone()], 0);
            if list.len() > unmarked && appearance.place() != marked {
                marks.unset(&lists.targets[near]);
                (marked, near) = (appearance.place(), span.clone());
                marks.set(list);
                if observer.is_some() {
                    marks.remember_places(list);
                }
            }
            if list.is_empty() {
                continue;
            } else if list.len() <= unmarked {
                hits = lanes.compare(list, &vertices[start..], length, &mut support[start..]);
            } else if observer.is_none() && vertices[start + length] <= EXACT_BELOW {
                hits = lanes.count(marks, &vertices[start..], length, &mut support[start..]);
            } else {
                lanes.for_each(
                    marks,
                    &vertices[start..],
                    length,
                    #[inline(always)]
                    |place| {
                        let Some(other) = marks.find(list, vertices[start + place]) else { return };
                        support[start + place] += 1;
                        hits += 1;
                        if observer.is_some() {
                            let (v, vu, vw, uw) = (start - 1, start + length, start + place, span.start + other);
                            found.push(Triangle { v: v as u32, vu: vu as u32, vw: vw as u32, uw: uw as u32 });
                        }
                    },
                );
            }
            support[start + length] += hits;
            if let Some(observer) = observer.as_mut().filter(|_| found.len() >= BATCH) {
                observer(vertices, found);
                found.clear();
            }
        }
        marks.unset(&lists.targets[near]);
        observer.into_iter().for_each(|observer| observer(vertices, found));
        found.clear();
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
        let mut observer = |vertices: &[u32], found: &[Triangle]| {
            assert!(found.iter().all(|triangle| vertices[triangle.vw as usize] == targets[triangle.uw as usize]));
            seen += found.len() as u32;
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
            stride in prop::sample::select(vec![1, 40_000, EXACT_BELOW / 2]),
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
