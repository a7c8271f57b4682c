//! Every answer straight from its definition. Nothing here shares code or method with the crate.

use std::collections::{BTreeMap, BTreeSet};

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use triadic::{Measure, Merge, Normalize};

pub type Line = (u64, u64, f64);

pub struct Graph {
    pub neighbours: BTreeMap<u64, BTreeMap<u64, f64>>,
    arcs: BTreeSet<(u64, u64)>,
}

impl Graph {
    pub fn new(lines: &[Line], merge: Merge) -> Self {
        let mut all = BTreeMap::<u64, BTreeMap<u64, Vec<f64>>>::new();
        for (from, to, weight) in lines.iter().flat_map(|&(u, v, weight)| [(u, v, weight), (v, u, weight)]) {
            let near = all.entry(from).or_default();
            if from != to {
                near.entry(to).or_default().push(weight);
            }
        }
        let merged = |weights: Vec<f64>| match merge {
            Merge::Max => weights.into_iter().fold(0.0, f64::max),
            Merge::Min => weights.into_iter().fold(f64::MAX, f64::min),
            Merge::Sum => weights.iter().sum(),
            _ => weights.iter().sum::<f64>() / weights.len() as f64,
        };
        let neighbours =
            all.into_iter().map(|(v, near)| (v, near.into_iter().map(|(u, weights)| (u, merged(weights))).collect()));
        Graph { neighbours: neighbours.collect(), arcs: lines.iter().map(|line| (line.0, line.1)).collect() }
    }

    pub fn unweighted(edges: impl IntoIterator<Item = (u64, u64)>) -> Self {
        Graph::new(&edges.into_iter().map(|(u, v)| (u, v, 1.0)).collect::<Vec<_>>(), Merge::Max)
    }

    pub fn edges(&self) -> Vec<(u64, u64)> {
        self.neighbours.iter().flat_map(|(u, near)| near.range(u..).map(|(v, _)| (*u, *v))).collect()
    }

    fn pairs(&self, v: u64) -> impl Iterator<Item = (u64, u64)> {
        let near = &self.neighbours[&v];
        near.keys().flat_map(move |a| near.range(a + 1..).map(move |(b, _)| (*a, *b)))
    }

    pub fn closed(&self, v: u64) -> impl Iterator<Item = (u64, u64)> {
        self.pairs(v).filter(|(a, b)| self.neighbours[a].contains_key(b))
    }

    pub fn per_vertex(&self, value: impl Fn(u64) -> usize) -> Vec<f64> {
        self.neighbours.keys().map(|v| value(*v) as f64).collect()
    }

    pub fn degrees(&self) -> Vec<f64> {
        self.per_vertex(|v| self.neighbours[&v].len())
    }

    pub fn triangles_at(&self) -> Vec<f64> {
        self.per_vertex(|v| self.closed(v).count())
    }

    /// A key of the summary.
    pub fn figure(&self, key: &str) -> f64 {
        match key {
            "vertices" => self.neighbours.len() as f64,
            "edges" => self.edges().len() as f64,
            "wedges" => self.degrees().iter().map(|degree| degree * (degree - 1.0) / 2.0).sum(),
            "triangles" => self.triangles_at().iter().sum::<f64>() / 3.0,
            "transitivity" => 3.0 * self.figure("triangles") / self.figure("wedges"),
            "average_clustering" => {
                self.values(Measure::Clustering, None).iter().sum::<f64>() / self.figure("vertices")
            }
            _ => panic!("no {key}"),
        }
    }

    pub fn values(&self, measure: Measure, normalize: Option<Normalize>) -> Vec<f64> {
        let weights = || self.neighbours.values().flat_map(BTreeMap::values).copied();
        let (low, top) = (weights().fold(f64::MAX, f64::min), weights().fold(0.0, f64::max));
        let default = if measure == Measure::Probabilistic { Normalize::None } else { Normalize::Max };
        let scaled = |u: u64, v: u64| match (normalize.unwrap_or(default), self.neighbours[&u][&v]) {
            (Normalize::None, w) => w,
            _ if low == top => 1.0,
            (Normalize::Max, w) => w / top,
            (Normalize::Linear, w) => (w - low) / (top - low),
            (Normalize::Log, w) => (w - low + 1.0).ln() / (top - low + 1.0).ln(),
            (Normalize::InverseLog, w) => 1.0 / (1.0 + ((top - low + 1.0) / (w - low + 1.0)).ln()),
            (_, w) => 1.0 / (1.0 + (top / w).ln()),
        };
        let arcs = |u, v| f64::from(self.arcs.contains(&(u, v))) + f64::from(self.arcs.contains(&(v, u)));
        let value = |(&v, near): (&u64, &BTreeMap<u64, f64>)| {
            let sum = |term: &dyn Fn(u64, u64) -> f64| self.closed(v).map(|(a, b)| term(a, b)).sum::<f64>();
            let (degree, product) = (near.len() as f64, |a, b| scaled(v, a) * scaled(v, b) * scaled(a, b));
            let pairs = degree * (degree - 1.0) / 2.0;
            let (numerator, denominator) = match measure {
                Measure::Clustering => (sum(&|_, _| 1.0), pairs),
                Measure::Onnela => (sum(&|a, b| product(a, b).powf(1.0 / 3.0)), pairs),
                Measure::Barrat => (sum(&|a, b| near[&a] + near[&b]), near.values().sum::<f64>() * (degree - 1.0)),
                Measure::Zhang => (sum(&product), self.pairs(v).map(|(a, b)| scaled(v, a) * scaled(v, b)).sum()),
                Measure::Probabilistic => {
                    let others = |a, b| near.keys().filter(move |c| ![a, b].contains(*c)).map(|c| scaled(v, *c));
                    (sum(&|a, b| product(a, b) * chance_picked(others(a, b))), 1.0)
                }
                Measure::Fagiolo => {
                    let all: f64 = near.keys().map(|a| arcs(v, *a)).sum();
                    let mutual = near.keys().filter(|a| arcs(v, **a) == 2.0).count() as f64;
                    (2.0 * sum(&|a, b| arcs(v, a) * arcs(a, b) * arcs(b, v)), 2.0 * (all * (all - 1.0) - 2.0 * mutual))
                }
                _ => (sum(&arcs), 2.0 * pairs),
            };
            if denominator == 0.0 { 0.0 } else { numerator / denominator }
        };
        self.neighbours.iter().map(value).collect()
    }
}

/// The mean of 1/C(K+2, 2), from the distribution of the number K of other edges that exist.
fn chance_picked(others: impl Iterator<Item = f64>) -> f64 {
    let mut spread = vec![1.0];
    for p in others {
        spread = (0..=spread.len())
            .map(|k| spread.get(k).unwrap_or(&0.0) * (1.0 - p) + if k > 0 { spread[k - 1] * p } else { 0.0 })
            .collect();
    }
    spread.iter().enumerate().map(|(k, chance)| chance * 2.0 / ((k + 1) * (k + 2)) as f64).sum()
}

pub fn random(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// A simple graph of overlapping groups with a few hubs, in random order, with weights in (0, 1).
pub fn clustered(vertices: u64, seed: u64) -> Vec<Line> {
    let (mut random, mut edges) = (random(seed), BTreeSet::new());
    for _ in 0..vertices / 4 {
        let members: Vec<u64> = (0..random.random_range(3..12))
            .map(|_| (random.random::<f64>().powi(2) * vertices as f64) as u64)
            .collect();
        for (u, v) in members.iter().flat_map(|u| members.iter().map(move |v| (*u, *v))) {
            if u < v && random.random_bool(0.8) {
                edges.insert((u, v));
            }
        }
    }
    let mut lines: Vec<Line> = edges.into_iter().map(|(u, v)| (u, v, random.random_range(0.01..1.0))).collect();
    lines.shuffle(&mut random);
    lines
}

pub fn ends(lines: &[Line]) -> Vec<(u64, u64)> {
    lines.iter().map(|line| (line.0, line.1)).collect()
}

pub fn text(edges: &[(u64, u64)]) -> String {
    edges.iter().map(|(u, v)| format!("{u} {v}\n")).collect()
}

/// Estimates of one known value over many seeds.
#[derive(Default)]
pub struct Draws(Vec<[f64; 3]>);

impl Draws {
    pub fn add(&mut self, value: f64, (low, high): (f64, f64)) {
        self.0.push([value, low, high]);
    }

    pub fn coverage(&self, truth: f64) -> f64 {
        self.0.iter().filter(|[_, low, high]| (low - 1e-9..=high + 1e-9).contains(&truth)).count() as f64
            / self.0.len() as f64
    }

    /// The error of the mean, the standard deviation, and the mean width of the intervals.
    pub fn moments(&self, truth: f64) -> [f64; 3] {
        let mean = |term: &dyn Fn(&[f64; 3]) -> f64| self.0.iter().map(term).sum::<f64>() / self.0.len() as f64;
        let centre = mean(&|draw| draw[0]);
        [centre - truth, mean(&|draw| (draw[0] - centre).powi(2)).sqrt(), mean(&|draw| draw[2] - draw[1])]
    }

    /// The mean is within four standard errors of the truth, the intervals hold it, and they are at most `slack`
    /// times as wide as the spread of the estimates calls for.
    #[track_caller]
    pub fn check(&self, what: &str, truth: f64, least_coverage: f64, slack: f64) {
        let ([bias, deviation, width], coverage) = (self.moments(truth), self.coverage(truth));
        let figures =
            format!("{what}: truth {truth}, bias {bias}, deviation {deviation}, width {width}, coverage {coverage}");
        assert!(bias.abs() <= 4.0 * deviation / (self.0.len() as f64).sqrt() + 1e-9, "biased: {figures}");
        assert!(coverage >= least_coverage, "too narrow: {figures}");
        assert!(width <= slack * 3.92 * deviation + 1e-9, "too wide: {figures}");
    }
}
