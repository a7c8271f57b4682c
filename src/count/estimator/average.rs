//! The average clustering of an incidence stream (Buriol, Frahling, Leonardi and Sohler, "Estimating clustering indexes
//! in data streams"): sample vertices, and test one random wedge of each.
//!
//! The paper's one-pass method succeeds with a chance that depends on the degree, and so is biased. Here the sample
//! is the vertices of least hash, each followed from its first mention. A sampled vertex keeps its two neighbours of
//! least hash as their lists go by, and the pair is tested in the list of the later one. Every sample succeeds.
//!
//! While the vertices are fewer than half the budget, each is sampled several times over, in further *layers* with hashes
//! of their own. A layer is dropped whenever a new vertex would take the samples past the budget.
//!
//! In two passes, the first picks a wedge from each sampled vertex's own list, and the second looks for its edge.

use std::collections::BinaryHeap;

use hashbrown::HashMap;

use super::slots::Watchlist;
use super::{Estimator, Figure, Figures, Quantity, footprint};
use crate::base::hash::{self, keyed};

/// More samples of one vertex than this would gain less than they cost.
const MOST_LAYERS: usize = 4096;

pub struct Average {
    budget: usize,
    seed: u64,
    pass: Pass,
    /// By the vertex's hash, which is a bijection.
    vertices: HashMap<u64, Vertex>,
    hashes: BinaryHeap<u64>,
    /// Each has a further sample of every vertex, by its number.
    layers: Vec<Vec<Sample>>,
    has_every_vertex: bool,
    closing: Watchlist,
}

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Only,
    First,
    Second,
}

struct Vertex {
    number: u32,
    degree: u32,
    sample: Sample,
}

#[derive(Clone, Copy)]
struct Sample {
    /// The hash and the key of the chosen neighbours, the least first.
    ends: [(u64, u64); 2],
    closed: bool,
}

impl Sample {
    const EMPTY: Sample = Sample { ends: [(u64::MAX, 0); 2], closed: false };

    /// Offers the vertex whose `list` is going by.
    #[inline]
    fn offer(&mut self, candidate: (u64, u64), list: &[u64]) {
        let least = self.ends[0];
        if candidate < self.ends[1] {
            self.ends = [least.min(candidate), least.max(candidate)];
            self.closed = least != Sample::EMPTY.ends[0] && list.binary_search(&least.1).is_ok();
        }
    }

    fn wedge(&self) -> [u64; 2] {
        self.ends.map(|(_, key)| key)
    }
}

impl Average {
    pub fn new(budget: usize, two_passes: bool, seed: u64) -> Self {
        Average {
            budget,
            seed,
            pass: if two_passes { Pass::First } else { Pass::Only },
            vertices: HashMap::new(),
            hashes: BinaryHeap::new(),
            layers: vec![Vec::new(); budget.min(MOST_LAYERS) - 1],
            has_every_vertex: true,
            closing: Watchlist::default(),
        }
    }

    /// If the vertex's hash is among the least so far, it gains `neighbours`, and each of its samples is visited with a
    /// hash of its own.
    #[inline]
    fn mention(&mut self, vertex: u64, neighbours: usize, mut visit: impl FnMut(u64, &mut Sample)) {
        let hash = keyed(self.seed, vertex);
        let is_full = self.hashes.len() == self.budget;
        if is_full && self.hashes.peek().is_some_and(|greatest| hash > *greatest) {
            self.has_every_vertex = false;
            return;
        }
        if !self.vertices.contains_key(&hash) {
            self.admit(hash, is_full);
        }
        let Some(vertex) = self.vertices.get_mut(&hash) else { return };
        vertex.degree = vertex.degree.saturating_add(neighbours as u32);
        visit(hash, &mut vertex.sample);
        for (layer, samples) in (1..).zip(&mut self.layers) {
            visit(hash.wrapping_add(layer), &mut samples[vertex.number as usize]);
        }
    }

    fn admit(&mut self, hash: u64, is_full: bool) {
        if is_full && let Some(greatest) = self.hashes.pop() {
            self.vertices.remove(&greatest);
            self.has_every_vertex = false;
        }
        self.hashes.push(hash);
        self.vertices.insert(hash, Vertex { number: self.vertices.len() as u32, degree: 0, sample: Sample::EMPTY });
        self.layers.truncate(self.budget / self.vertices.len() - 1);
        self.layers.iter_mut().for_each(|samples| samples.push(Sample::EMPTY));
    }

    /// The samples of a vertex, if it has a wedge.
    fn samples_of<'a>(&'a self, vertex: &'a Vertex) -> impl Iterator<Item = &'a Sample> {
        let further = self.layers.iter().map(|samples| &samples[vertex.number as usize]);
        std::iter::once(&vertex.sample).chain(further).filter(|_| vertex.degree > 1)
    }

    fn hits_of(&self, vertex: &Vertex) -> u64 {
        self.samples_of(vertex).filter(|it| it.closed || self.closing.came_after(it.wedge(), 0)).count() as u64
    }

    /// The variance of the hits if every vertex is sampled, which then comes only from the choice of wedges.
    fn variance_within_vertices(&self) -> f64 {
        let each = 1 + self.layers.len() as u64;
        // With one sample each, all that is known is that a vertex with a single wedge has no variance.
        let varying = || self.vertices.values().filter(|vertex| vertex.degree > 2).map(|vertex| self.hits_of(vertex));
        match each {
            1 => bernoulli_variance(varying().sum(), varying().count() as u64),
            _ => varying().map(|hits| hits * (each - hits)).sum::<u64>() as f64 / (each - 1) as f64,
        }
    }
}

/// That of the number of hits in independent trials.
fn bernoulli_variance(hits: u64, trials: u64) -> f64 {
    hits as f64 * (trials - hits) as f64 / trials.max(1) as f64
}

impl Estimator for Average {
    fn list(&mut self, vertex: u64, list: &[u64]) {
        match self.pass {
            Pass::Only => {
                self.mention(vertex, 0, |_, _| {});
                for &centre in list {
                    self.mention(centre, 1, |hash, sample| sample.offer((keyed(hash, vertex), vertex), list));
                }
            }
            Pass::First if list.len() < 2 => self.mention(vertex, 0, |_, _| {}),
            Pass::First => self.mention(vertex, list.len(), |hash, sample| {
                let ends = <[usize; 2]>::from(hash::pair(&mut hash::random(hash, 0), list.len()));
                sample.ends = ends.map(|at| (0, list[at]));
            }),
            Pass::Second => list.iter().for_each(|neighbour| _ = self.closing.see(vertex, *neighbour, 1)),
        }
    }

    fn next_pass(&mut self) {
        let mut closing = Watchlist::default();
        let samples = self.vertices.values().flat_map(|vertex| self.samples_of(vertex));
        samples.for_each(|sample| closing.watch(sample.wedge()));
        (self.pass, self.closing) = (Pass::Second, closing);
    }

    fn bytes(&self, more: usize) -> usize {
        let entering = more.min(self.budget);
        let samples = ((self.vertices.len() + entering) * (1 + self.layers.len())).min(self.budget);
        let layers = if self.layers.is_empty() { 0 } else { 2 * size_of::<Sample>() * samples };
        let watched = self.closing.bytes(if self.pass == Pass::First { samples } else { 0 });
        footprint::of_map(&self.vertices, entering) + 8 * (self.hashes.len() + entering) + layers + watched
    }

    fn figures(&self) -> Figures {
        /// Added to a variance that is estimated, for hits and misses too rare to have shown in it.
        const UNSEEN: f64 = 2.0;
        let each = 1 + self.layers.len() as u64;
        let hits = self.vertices.values().map(|vertex| self.hits_of(vertex)).sum();
        let within = self.has_every_vertex.then(|| self.variance_within_vertices());
        let share = |vertices: usize| {
            let trials = each * vertices as u64;
            let effect = within.map_or(1.0, |within| (within + UNSEEN) / (bernoulli_variance(hits, trials) + UNSEEN));
            let trials = if self.pass == Pass::First { 0 } else { trials };
            Figure::Share { hits, trials, times: 1.0, most: 1.0, effect: effect.min(1.0) }
        };
        vec![
            (Quantity::AverageClustering, share(self.vertices.len())),
            (
                Quantity::AverageClusteringDegree2,
                share(self.vertices.values().filter(|vertex| vertex.degree > 1).count()),
            ),
            (Quantity::Samples, Figure::Held(each * self.vertices.len() as u64)),
        ]
    }
}
