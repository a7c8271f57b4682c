//! TRIÈST-IMPR (De Stefani, Epasto, Riondato and Upfal) and, with deletions, ThinkD (Shin et al.).
//!
//! A uniform sample of k edges is kept. Each arriving edge is counted against the sample before it is sampled, with
//! the inverse of the chance that two given edges are in it: max(1, y(y−1)/(k(k−1))) after y edges. So the count is
//! exact while the stream fits. A deletion subtracts in the same way, and is made up for by a later insertion
//! (random pairing). Degrees, and so wedges, are exact.
//!
//! Two finds are correlated when they rest on the same sampled edge. Each edge carries the sum of its earlier finds,
//! with their signs, which gives that covariance. The sample's fixed size makes other finds a little less likely, and
//! that is left out, so the interval errs on the wide side.

use std::ops::Range;

use rand::Rng;

use super::numbering::Numbering;
use super::sample::EdgeSample;
use super::{Chunk, Estimator, Fault, Figure, Figures, Quantity, Row, Total, VertexEstimates, hubs, repeat};
use crate::base::hash::{self, Random, below};
use crate::base::ids::{Id, Ids};
use crate::base::prefetch;
use crate::base::stats::{Estimate, pairs};

pub struct Reservoir {
    budget: u64,
    random: Random,
    /// By the vertices' numbers.
    sample: EdgeSample,
    /// For each slot, its finds with their signs, each times the chance of missing the edge.
    finds: Vec<f64>,
    free_slots: Vec<usize>,
    /// The deletions not yet made up for: of edges in the sample, and of others.
    unpaired: [u64; 2],
    numbering: Numbering,
    has_deletions: bool,
    vertices: Vec<Vertex>,
    /// An estimate and its variance: for each vertex, and in all.
    counts: Vec<[f64; 2]>,
    total: [f64; 2],
    edges: u64,
    wedges: u64,
}

#[derive(Clone, Copy, Default)]
struct Vertex {
    degree: u32,
    /// Has the [`bit`] of each sampled neighbour. Most edges are ruled out by their ends' filters, with no look-up.
    filter: u32,
}

fn bit(vertex: u64) -> u32 {
    1 << (vertex % 32)
}

impl Reservoir {
    pub fn new(budget: usize, seed: u64) -> Self {
        Reservoir {
            budget: budget as u64,
            random: hash::random(seed, 0),
            sample: EdgeSample::default(),
            finds: Vec::new(),
            free_slots: Vec::new(),
            unpaired: [0; 2],
            numbering: Numbering::default(),
            has_deletions: false,
            vertices: Vec::new(),
            counts: Vec::new(),
            total: [0.0; 2],
            edges: 0,
            wedges: 0,
        }
    }

    fn number(&mut self, ids: &Ids, range: Range<usize>) {
        self.numbering.meet(ids, range);
        self.vertices.resize(self.numbering.vertices(), Vertex::default());
        self.counts.resize(self.numbering.vertices(), [0.0; 2]);
    }

    /// The weight of a find, and the chance that a given edge is not in the sample.
    fn odds(&self) -> (f64, f64) {
        let (budget, population) = (self.budget as f64, (self.edges + self.unpaired[0] + self.unpaired[1]) as f64);
        if population <= budget {
            return (1.0, 0.0);
        }
        (population * (population - 1.0) / (budget * (budget - 1.0)), 1.0 - budget / population)
    }

    fn count(&mut self, u: u64, v: u64, deletion: bool) {
        let mut odds = None;
        let (mut finds, mut counts, mut total) =
            (std::mem::take(&mut self.finds), std::mem::take(&mut self.counts), self.total);
        self.sample.wedges_closed_by(u, v, |centre, slots| {
            let (weight, missed) = *odds.get_or_insert_with(|| self.odds());
            let signed = if deletion { -weight } else { weight };
            let [at_u, at_v] = slots.map(|slot| {
                let earlier = &mut finds[slot];
                2.0 * signed * std::mem::replace(earlier, *earlier + signed * missed)
            });
            // A deletion may find the very wedge that the insertion did. Their covariance is then taken off once for
            // each of its two edges, which is once too often, so that much is always added back.
            let own = weight * (weight - 1.0) + if deletion { 2.0 * (weight * missed).powi(2) } else { 0.0 };
            let add = |sums: &mut [f64; 2], shared: f64| *sums = [sums[0] + signed, sums[1] + own + shared];
            add(&mut counts[u as usize], at_u);
            add(&mut counts[v as usize], at_v);
            add(&mut counts[centre as usize], at_u + at_v);
            add(&mut total, at_u + at_v);
        });
        (self.finds, self.counts, self.total) = (finds, counts, total);
    }

    fn insert(&mut self, u: u64, v: u64) {
        self.edges += 1;
        for end in [u, v] {
            self.wedges += u64::from(self.vertices[end as usize].degree);
            self.vertices[end as usize].degree += 1;
        }
        let unpaired = self.unpaired[0] + self.unpaired[1];
        let slot = if unpaired > 0 {
            let was_outside = below(self.random.next_u64(), unpaired) >= self.unpaired[0];
            self.unpaired[usize::from(was_outside)] -= 1;
            self.free_slots.pop_if(|_| !was_outside)
        } else if self.edges <= self.budget {
            self.finds.push(0.0);
            Some(self.finds.len() - 1)
        } else {
            let drawn = Some(below(self.random.next_u64(), self.edges)).filter(|drawn| *drawn < self.budget);
            drawn.map(|slot| slot as usize).inspect(|slot| self.evict(*slot))
        };
        if let Some(slot) = slot {
            self.sample.insert(slot, u, v);
            self.vertices[u as usize].filter |= bit(v);
            self.vertices[v as usize].filter |= bit(u);
            self.finds[slot] = 0.0;
        }
    }

    fn evict(&mut self, slot: usize) {
        self.sample.remove(slot);
        for end in self.sample.ends(slot) {
            // The filter of a long list is all but full anyway.
            if let Some(list) = Some(self.sample.neighbours(end)).filter(|list| list.len() < 64) {
                self.vertices[end as usize].filter = list.iter().fold(0, |filter, (other, _)| filter | bit(*other));
            }
        }
    }

    /// Returns false if the edge is surely not in the graph.
    fn delete(&mut self, u: u64, v: u64) -> bool {
        let slot = self.sample.slot(u, v);
        let unsampled = |end: u64| self.vertices[end as usize].degree as usize > self.sample.neighbours(end).len();
        if slot.is_none() && !(unsampled(u) && unsampled(v)) {
            return false;
        }
        self.edges -= 1;
        for end in [u, v] {
            self.vertices[end as usize].degree -= 1;
            self.wedges -= u64::from(self.vertices[end as usize].degree);
        }
        self.unpaired[usize::from(slot.is_none())] += 1;
        slot.inspect(|slot| self.evict(*slot));
        self.free_slots.extend(slot);
        true
    }

    /// About what a find has weighed on average, since the weight grows with the stream.
    fn step(&self) -> f64 {
        (self.odds().0 - 1.0) / 2.0
    }
}

impl Estimator for Reservoir {
    fn edges(&mut self, chunk: &Chunk, range: Range<usize>) -> Result<(), Fault> {
        self.number(&chunk.edges.ends, 2 * range.start..2 * range.end);
        for (index, edge) in range.enumerate() {
            if let Some(&[u, v]) = self.numbering.latest.as_chunks().0.get(index + 24) {
                prefetch(&self.vertices, u as usize);
                prefetch(&self.vertices, v as usize);
            }
            let (u, v) = (u64::from(self.numbering.latest[2 * index]), u64::from(self.numbering.latest[2 * index + 1]));
            if u == v {
                continue;
            }
            let (near_u, near_v) = (self.vertices[u as usize].filter, self.vertices[v as usize].filter);
            if chunk.edges.deletions.get(edge) == Some(&true) {
                self.has_deletions = true;
                self.count(u, v, true);
                if !self.delete(u, v) {
                    let problem =
                        "this deletes an edge that is not in the graph; correct the stream, or use `triadic update`";
                    return Err(Fault { edge, problem: problem.into() });
                }
            } else if (near_u & bit(v) != 0) & (near_v & bit(u) != 0) && self.sample.slot(u, v).is_some() {
                return Err(repeat(edge));
            } else {
                if near_u & near_v != 0 {
                    self.count(u, v, false);
                }
                self.insert(u, v);
            }
        }
        Ok(())
    }

    fn vertices(&mut self, ids: &Ids) {
        self.number(ids, 0..ids.len());
    }

    fn figures(&self) -> Figures {
        let wedges = self.wedges as f64;
        let triangles = Total {
            most: wedges / 3.0,
            has_deletions: self.has_deletions,
            ..Total::new(self.total[0], self.total[1].max(0.0), self.step())
        };
        vec![
            (Quantity::Vertices, Figure::Exact(self.vertices.len() as u64)),
            (Quantity::Edges, Figure::Exact(self.edges)),
            (Quantity::Wedges, Figure::Exact(self.wedges)),
            (Quantity::Triangles, Figure::Total(Some(triangles))),
            (Quantity::Transitivity, Figure::Total(triangles.share_of(wedges / 3.0))),
            (Quantity::EdgesKept, Figure::Held(self.sample.len() as u64)),
        ]
    }

    fn unseen(&self, copies: usize) -> u64 {
        let degrees = self.vertices.iter().map(|vertex| u64::from(vertex.degree)).zip(0..);
        hubs::unseen_triangles(degrees, &self.sample, 1.0 - self.odds().1, copies)
    }

    fn bytes(&self, more: usize) -> usize {
        let vertices = self.vertices.len() + 2 * more;
        let of_vertices = vertices * (size_of::<Vertex>() + size_of::<[f64; 2]>());
        let entering = more.min(self.budget as usize);
        let of_edges = self.sample.bytes(entering) + 8 * (self.finds.len() + self.free_slots.len() + entering);
        of_vertices + of_edges + self.numbering.bytes(2 * more)
    }

    fn most_rows(&self) -> usize {
        self.vertices.len()
    }

    fn rows(&self, visit: &mut dyn FnMut(Id, Row)) {
        for ((id, vertex), [count, variance]) in self.numbering.ids().zip(&self.vertices).zip(&self.counts) {
            let (degree, variance) = (f64::from(vertex.degree), variance.max(0.0));
            visit(id, Row { degree, triangles: *count, variance, step: self.step(), ..Row::default() });
        }
    }
}

pub(super) fn vertex(sums: Row, copies: f64, has_deletions: bool) -> VertexEstimates {
    let Row { degree, triangles: count, variance, step, .. } = sums;
    let (degree, squared) = (degree / copies, copies * copies);
    let wedges = pairs(degree.round() as u64) as f64;
    let total = Total { has_deletions, ..Total::new(count / copies, variance / squared, step / squared) };
    let triangles = total.estimate().in_whole_numbers().within(0.0, wedges);
    let clustering = if wedges > 0.0 { triangles.over(wedges) } else { Estimate::exact(0.0) };
    VertexEstimates { degree: Estimate::exact(degree), triangles, clustering }
}
