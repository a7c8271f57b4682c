//! What `reservoir` and `birthday` become under `--repeats`: a sample that does not care how often an edge comes.
//!
//! The k distinct edges of least hash are kept, so each is in the sample with the same chance p, from its first
//! line on. A wedge of the sample is flagged when its closing edge comes, and unflagged when one of its own two comes
//! again. Of a triangle's three wedges, the one that stays flagged is the one opposite the edge that comes last. So
//! the flagged wedges over p² estimate the triangles without bias, and exactly while the distinct edges fit.

use std::collections::BinaryHeap;
use std::ops::Range;

use hashbrown::HashMap;

use super::sample::EdgeSample;
use super::{Chunk, Estimator, Fault, Figure, Figures, Row, Total, key};
use crate::base::hash::{of_edge, unit};
use crate::base::ids::{Id, Ids};
use crate::graph::Interner;

pub struct Distinct {
    budget: usize,
    seed: u64,
    sample: EdgeSample,
    /// The hash and the slot of each sampled edge.
    by_hash: BinaryHeap<(u64, u32)>,
    /// The least hash that has been turned away.
    threshold: u64,
    /// When each slot's edge last came.
    seen: Vec<u64>,
    /// When each wedge, as two slots, was last closed. It is flagged if that is after both were seen.
    closed: HashMap<[u32; 2], u64>,
    sweep_at: usize,
    time: u64,
    keeps_vertices: bool,
    names: Option<Interner>,
}

impl Distinct {
    pub fn new(budget: usize, keeps_vertices: bool, seed: u64) -> Self {
        Distinct {
            budget,
            seed,
            sample: EdgeSample::default(),
            by_hash: BinaryHeap::new(),
            threshold: u64::MAX,
            seen: Vec::new(),
            closed: HashMap::new(),
            sweep_at: 1 << 10,
            time: 0,
            keeps_vertices,
            names: None,
        }
    }

    fn name(&mut self, ids: &Ids, range: Range<usize>) {
        if self.keeps_vertices {
            self.names.get_or_insert_with(|| Interner::new(ids.kind())).extend(range.map(|at| ids.get(at)), drop);
        }
    }

    fn take(&mut self, u: u64, v: u64) {
        self.time += 1;
        self.sample
            .wedges_closed_by(u, v, |_, [a, b]| _ = self.closed.insert([a.min(b) as u32, a.max(b) as u32], self.time));
        if self.closed.len() >= self.sweep_at {
            self.closed.retain(|slots, time| slots.iter().all(|slot| self.seen[*slot as usize] < *time));
            self.sweep_at = self.sweep_at.max(2 * self.closed.len());
        }
        let hash = of_edge(self.seed, u, v);
        if hash >= self.threshold {
            return;
        }
        let slot = match (self.sample.slot(u, v), self.by_hash.peek()) {
            (Some(slot), _) => return self.seen[slot] = self.time,
            (None, Some(&(greatest, slot))) if self.seen.len() == self.budget => {
                self.threshold = greatest.max(hash);
                if hash >= greatest {
                    return;
                }
                self.by_hash.pop();
                self.sample.remove(slot as usize);
                slot as usize
            }
            (None, _) => {
                self.seen.push(0);
                self.seen.len() - 1
            }
        };
        self.sample.insert(slot, u, v);
        self.by_hash.push((hash, slot as u32));
        self.seen[slot] = self.time;
    }

    fn chance(&self) -> f64 {
        unit(self.threshold)
    }

    fn flagged(&self) -> impl Iterator<Item = [usize; 2]> {
        let all = self.closed.iter().map(|(slots, time)| (slots.map(|slot| slot as usize), time));
        all.filter(|(slots, time)| slots.iter().all(|slot| self.seen[*slot] < **time)).map(|(slots, _)| slots)
    }

    /// The flagged wedges on each slot.
    fn loads(&self) -> Vec<f64> {
        let mut loads = vec![0.0; self.seen.len()];
        self.flagged().flatten().for_each(|slot| loads[slot] += 1.0);
        loads
    }

    /// The variance of a sum over the sample's wedges divided by p², from the sum of the squares of its terms and
    /// the sum over the edges of the square of the terms on each.
    fn variance(&self, squares: f64, by_edge: f64) -> f64 {
        let p = self.chance();
        (squares * (1.0 - p * p) + (by_edge - 2.0 * squares).max(0.0) * (1.0 - p)) / p.powi(4)
    }
}

impl Estimator for Distinct {
    fn edges(&mut self, chunk: &Chunk, range: Range<usize>) -> Result<(), Fault> {
        self.name(&chunk.edges.ends, 2 * range.start..2 * range.end);
        chunk.keys[range].iter().filter(|[u, v]| u != v).for_each(|&[u, v]| self.take(u, v));
        Ok(())
    }

    fn vertices(&mut self, ids: &Ids) {
        self.name(ids, 0..ids.len());
    }

    fn figures(&self) -> Figures {
        let (p, kept, loads) = (self.chance(), self.seen.len() as f64, self.loads());
        let partners = |slot| {
            self.sample.ends(slot).iter().map(|end| self.sample.neighbours(*end).len() as f64 - 1.0).sum::<f64>()
        };
        let partners: Vec<f64> = (0..loads.len()).map(partners).collect();
        let total = |loads: &[f64]| {
            let count = loads.iter().sum::<f64>() / 2.0;
            let variance = self.variance(count, loads.iter().map(|load| load * load).sum());
            (count, Total::new(count / (p * p), variance, 1.0 / (p * p) - 1.0))
        };
        let ((flagged, triangles), (formed, wedges)) = (total(&loads), total(&partners));
        let transitivity = (formed > 0.0).then(|| {
            let share = 3.0 * flagged / formed;
            let squares = flagged * (3.0 - share).powi(2) + (formed - flagged) * share * share;
            let by_edge =
                loads.iter().zip(&partners).map(|(load, partners)| (3.0 * load - share * partners).powi(2)).sum();
            let variance = self.variance(squares, by_edge) / wedges.value.powi(2);
            Total { most: 1.0, ..Total::new(share, variance, 2.0 * (1.0 - p * p) / formed) }
        });
        let vertices = self
            .keeps_vertices
            .then(|| ("vertices", Figure::Exact(self.names.as_ref().map_or(0, |names| names.ids().len() as u64))));
        let estimates = [
            ("edges", Some(Total::new(kept / p, kept * (1.0 - p) / (p * p), 0.0))),
            ("wedges", Some(wedges)),
            ("triangles", Some(triangles)),
            ("transitivity", transitivity),
        ];
        let estimates = estimates.map(|(key, estimate)| (key, Figure::Total(estimate)));
        vertices.into_iter().chain(estimates).chain([("edges_kept", Figure::Held(kept as u64))]).collect()
    }

    fn rows(&self, visit: &mut dyn FnMut(Id, Row)) {
        let (p, loads, mut found) = (self.chance(), self.loads(), HashMap::<u64, f64>::new());
        for [a, b] in self.flagged().map(|slots| slots.map(|slot| self.sample.ends(slot))) {
            a.iter()
                .chain(b.iter().filter(|end| !a.contains(end)))
                .for_each(|corner| *found.entry(*corner).or_default() += 1.0);
        }
        for id in self.names.iter().flat_map(|names| names.ids().iter()) {
            let (near, count) = (self.sample.neighbours(key(id)), found.get(&key(id)).copied().unwrap_or(0.0));
            let sharing: f64 = near.iter().map(|(_, slot)| loads[*slot as usize] * (loads[*slot as usize] - 1.0)).sum();
            visit(
                id,
                [
                    near.len() as f64 / p,
                    count / (p * p),
                    self.variance(count, sharing + 2.0 * count),
                    1.0 / (p * p) - 1.0,
                ],
            );
        }
    }
}
