//! What `reservoir` and `birthday` become under `--repeats`: a sample that does not care how often an edge comes.
//!
//! The k distinct edges of least hash are kept, so each is in the sample with the same chance p, from its first
//! line on. A wedge of the sample is flagged when its closing edge comes, and unflagged when one of its own two comes
//! again. Of a triangle's three wedges, the one that stays flagged is the one opposite the edge that comes last. So
//! the flagged wedges over p² estimate the triangles without bias, and exactly while the distinct edges fit.

use std::collections::BinaryHeap;
use std::ops::Range;

use hashbrown::HashMap;

use super::degrees::{Degree, Offer};
use super::numbering::Numbering;
use super::sample::EdgeSample;
use super::wedge_filter::WedgeFilter;
use super::{Chunk, Estimator, Fault, Figure, Figures, Quantity, Row, Total, VertexEstimates, footprint, hubs, key};
use crate::base::hash::{of_edge, unit};
use crate::base::ids::{Id, Ids};
use crate::base::prefetch;
use crate::base::stats::{Estimate, Z, in_quadrature, pairs, pairs_of_estimate, ratio};

pub struct Distinct {
    budget: usize,
    seed: u64,
    sample: EdgeSample,
    filter: WedgeFilter,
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
    numbering: Numbering,
    /// By the vertices' numbers, if their rows will be asked for.
    degrees: Option<Vec<Degree>>,
    /// The most wedges that one run of edges has closed.
    most_closed: usize,
}

impl Distinct {
    pub fn new(budget: usize, keeps_vertices: bool, has_rows: bool, seed: u64) -> Self {
        Distinct {
            budget,
            seed,
            sample: EdgeSample::default(),
            filter: WedgeFilter::default(),
            by_hash: BinaryHeap::new(),
            threshold: u64::MAX,
            seen: Vec::new(),
            closed: HashMap::new(),
            sweep_at: 1 << 10,
            time: 0,
            keeps_vertices,
            numbering: Numbering::default(),
            degrees: has_rows.then(Vec::new),
            most_closed: 0,
        }
    }

    fn name(&mut self, ids: &Ids, range: Range<usize>) {
        if self.keeps_vertices {
            self.numbering.meet(ids, range);
            self.degrees.iter_mut().for_each(|degrees| degrees.resize(self.numbering.vertices(), Degree::default()));
        }
    }

    fn take(&mut self, u: u64, v: u64) -> Offer {
        self.time += 1;
        if self.filter.may_close(u, v) {
            let mut close = |[a, b]: [usize; 2]| self.closed.insert([a.min(b) as u32, a.max(b) as u32], self.time);
            self.sample.wedges_closed_by(u, v, |_, slots| _ = close(slots));
        }
        if self.closed.len() >= self.sweep_at {
            self.closed.retain(|slots, time| slots.iter().all(|slot| self.seen[*slot as usize] < *time));
            self.sweep_at = self.sweep_at.max(2 * self.closed.len());
        }
        let hash = of_edge(self.seed, u, v);
        let greatest = self.by_hash.peek().filter(|_| self.seen.len() == self.budget);
        let chance = greatest.map_or(1.0, |(greatest, _)| unit(*greatest));
        Offer { hash, chance, has_entered: hash < self.threshold && self.admit(u, v, hash) }
    }

    /// Returns whether the edge enters the sample now.
    fn admit(&mut self, u: u64, v: u64, hash: u64) -> bool {
        let slot = match (self.sample.slot(u, v), self.by_hash.peek()) {
            (Some(slot), _) => {
                self.seen[slot] = self.time;
                return false;
            }
            (None, Some(&(greatest, slot))) if self.seen.len() == self.budget => {
                self.threshold = greatest.max(hash);
                if hash >= greatest {
                    return false;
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
        self.filter.add([u, v], &self.sample);
        self.by_hash.push((hash, slot as u32));
        self.seen[slot] = self.time;
        true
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
        let closed_before = self.closed.len();
        let mut offers = Vec::with_capacity(if self.degrees.is_some() { range.len() } else { 0 });
        for (index, &[u, v]) in chunk.keys[range].iter().enumerate().filter(|(_, [u, v])| u != v) {
            let offer = self.take(u, v);
            offers.extend(self.degrees.is_some().then_some((index, offer)));
        }
        // In a loop of their own, the degrees are fetched side by side.
        let (degrees, numbers) = (self.degrees.as_deref_mut().unwrap_or_default(), &self.numbering.latest);
        for (index, offer) in offers {
            for end in [2 * index, 2 * index + 1] {
                prefetch(degrees, numbers.get(end + 48).map_or(0, |later| *later as usize));
                degrees[numbers[end] as usize].meet(offer);
            }
        }
        self.most_closed = self.most_closed.max(self.closed.len().saturating_sub(closed_before));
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
        let vertices =
            self.keeps_vertices.then(|| (Quantity::Vertices, Figure::Exact(self.numbering.vertices() as u64)));
        let estimates = [
            (Quantity::Edges, Some(Total::new(kept / p, kept * (1.0 - p) / (p * p), 0.0))),
            (Quantity::Wedges, Some(wedges)),
            (Quantity::Triangles, Some(triangles)),
            (Quantity::Transitivity, transitivity),
        ];
        let estimates = estimates.map(|(key, estimate)| (key, Figure::Total(estimate)));
        vertices.into_iter().chain(estimates).chain([(Quantity::EdgesKept, Figure::Held(kept as u64))]).collect()
    }

    fn unseen(&self, copies: usize) -> u64 {
        hubs::unseen_by_sampled_degree(&self.sample, self.chance(), self.chance(), copies)
    }

    fn bytes(&self, more: usize) -> usize {
        // Its hash, when it was seen, and two numbers while the figures are made.
        const SLOT_BYTES: usize = 40 + WedgeFilter::EDGE_BYTES;
        let entering = more.min(self.budget);
        let of_edges = self.sample.bytes(entering) + SLOT_BYTES * (self.seen.len() + entering);
        let degrees = self.degrees.as_ref().map_or(0, |degrees| (degrees.len() + 2 * more) * size_of::<Degree>());
        let names = if self.keeps_vertices { self.numbering.bytes(2 * more) } else { 0 };
        of_edges + degrees + names + footprint::of_map(&self.closed, 2 * self.most_closed + more)
    }

    fn most_rows(&self) -> usize {
        self.degrees.as_ref().map_or(0, Vec::len)
    }

    fn rows(&self, visit: &mut dyn FnMut(Id, Row)) {
        let (p, loads, mut found) = (self.chance(), self.loads(), HashMap::<u64, f64>::new());
        for [a, b] in self.flagged().map(|slots| slots.map(|slot| self.sample.ends(slot))) {
            a.iter()
                .chain(b.iter().filter(|end| !a.contains(end)))
                .for_each(|corner| *found.entry(*corner).or_default() += 1.0);
        }
        for (id, degree) in self.numbering.ids().zip(self.degrees.iter().flatten()) {
            let (near, count) = (self.sample.neighbours(key(id)), found.get(&key(id)).copied().unwrap_or(0.0));
            let sharing: f64 = near.iter().map(|(_, slot)| loads[*slot as usize] * (loads[*slot as usize] - 1.0)).sum();
            let (variance, step) = (self.variance(count, sharing + 2.0 * count), 1.0 / (p * p) - 1.0);
            let (triangles, wedges) = (count / (p * p), pairs_of_estimate(degree.value, degree.variance));
            visit(
                id,
                Row { degree: degree.value, degree_variance: degree.variance, wedges, triangles, variance, step },
            );
        }
    }
}

/// The degree is an estimate too, so its interval bounds the triangles, and widens that of the coefficient.
pub(super) fn vertex(sums: Row, copies: f64) -> VertexEstimates {
    let Row { degree, degree_variance, wedges, triangles: count, variance, step } = sums;
    let (degree, wedges, squared) = (degree / copies, wedges / copies, copies * copies);
    let degree_reach = Z * (degree_variance / squared).sqrt();
    let most_wedges = pairs((degree + degree_reach).ceil() as u64) as f64;
    let triangles = Estimate::total(count / copies, variance / squared, step / squared);
    let triangles = triangles.in_whole_numbers().within(0.0, most_wedges);

    let [low, value, high] = [triangles.low, triangles.value, triangles.high].map(|count| ratio(count, wedges));
    let from_degree = 2.0 * value * ratio(degree_reach, degree);
    let widened = |reach: f64| in_quadrature(reach, from_degree);
    let (low, high) = (value - widened(value - low), value + widened(high - value));
    let clustering = Estimate { value, low, high }.within(0.0, 1.0);
    VertexEstimates { degree: Estimate::exact(degree), triangles, clustering }
}
