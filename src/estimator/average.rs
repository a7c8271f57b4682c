//! The average clustering of an incidence stream (Buriol, Frahling, Leonardi and Sohler, "Estimating clustering indexes
//! in data streams"): sample vertices, and test one random wedge of each.
//!
//! The paper's one-pass method succeeds with a chance that depends on the degree, and so is biased. Here the sample
//! is the vertices of least hash, each followed from its first mention. A sampled vertex keeps its two neighbours of
//! least hash as their lists go by, and the pair is tested in the list of the later one. Every sample succeeds.
//!
//! In two passes, the first picks a wedge from each sampled vertex's own list, and the second looks for its edge.

use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::slots::Watchlist;
use super::{Estimator, Figure, Figures};
use crate::base::hash::{self, keyed};

pub struct Average {
    budget: usize,
    seed: u64,
    pass: Pass,
    /// By the vertex's hash, which is a bijection.
    samples: HashMap<u64, Sample>,
    hashes: BinaryHeap<u64>,
    closing: Watchlist,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Only,
    First,
    Second,
}

#[derive(Default)]
struct Sample {
    /// The hash and the key of the chosen neighbours, the least first.
    ends: [Option<(u64, u64)>; 2],
    closed: bool,
}

impl Sample {
    fn wedge(&self) -> Option<[u64; 2]> {
        Some([self.ends[0]?.1, self.ends[1]?.1])
    }
}

impl Average {
    pub fn new(budget: usize, two_passes: bool, seed: u64) -> Self {
        let pass = if two_passes { Pass::First } else { Pass::Only };
        Average {
            budget,
            seed,
            pass,
            samples: HashMap::new(),
            hashes: BinaryHeap::new(),
            closing: Watchlist::default(),
        }
    }

    /// The vertex's sample, if its hash is among the least so far.
    #[inline]
    fn mention(&mut self, vertex: u64) -> Option<(u64, &mut Sample)> {
        let hash = keyed(self.seed, vertex);
        let full = self.hashes.len() == self.budget;
        if full && self.hashes.peek().is_some_and(|greatest| hash > *greatest) {
            return None;
        }
        if !self.samples.contains_key(&hash) {
            self.hashes.push(hash);
            if full && let Some(greatest) = self.hashes.pop() {
                self.samples.remove(&greatest);
            }
        }
        Some((hash, self.samples.entry(hash).or_default()))
    }

    fn offer_to_neighbours(&mut self, vertex: u64, neighbours: &[u64]) {
        for &centre in neighbours {
            let Some((hash, sample)) = self.mention(centre) else { continue };
            let candidate = (keyed(hash, vertex), vertex);
            match sample.ends {
                [None, _] => sample.ends[0] = Some(candidate),
                [Some(least), second] if second.is_none_or(|second| candidate < second) => {
                    sample.ends = [Some(least.min(candidate)), Some(least.max(candidate))];
                    sample.closed = neighbours.binary_search(&least.1).is_ok();
                }
                _ => {}
            }
        }
    }
}

impl Estimator for Average {
    fn list(&mut self, vertex: u64, neighbours: &[u64]) {
        match self.pass {
            Pass::Only => {
                self.mention(vertex);
                self.offer_to_neighbours(vertex, neighbours);
            }
            Pass::First => {
                let Some((hash, sample)) = self.mention(vertex).filter(|_| neighbours.len() > 1) else { return };
                let ends = <[usize; 2]>::from(hash::pair(&mut hash::random(hash, 0), neighbours.len()));
                sample.ends = ends.map(|at| Some((0, neighbours[at])));
            }
            Pass::Second => neighbours.iter().for_each(|neighbour| _ = self.closing.see(vertex, *neighbour, 1)),
        }
    }

    fn next_pass(&mut self) {
        self.pass = Pass::Second;
        self.samples.values().filter_map(Sample::wedge).for_each(|wedge| self.closing.watch(wedge));
    }

    fn figures(&self) -> Figures {
        let wedges = || self.samples.values().filter_map(|sample| Some((sample.wedge()?, sample.closed)));
        let closed = wedges().filter(|(wedge, closed)| *closed || self.closing.came_after(*wedge, 0)).count();
        let trials = |of: usize| if self.pass == Pass::First { 0 } else { of as u64 };
        let share = |of| Figure::Share { hits: closed as u64, trials: trials(of), times: 1.0, most: 1.0 };
        vec![
            ("average_clustering", share(self.samples.len())),
            ("average_clustering_degree2", share(wedges().count())),
            ("samples", Figure::Held(self.samples.len() as u64)),
        ]
    }
}
