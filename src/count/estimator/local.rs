//! Kutzkov and Pagh, "On the streaming complexity of computing local clustering coefficients".
//!
//! Each copy gives every vertex one of C colours and keeps the edges within a colour. At the end, each vertex with two
//! sampled neighbours tests one random pair of them: all three share a colour, so the closing edge was kept if it
//! exists. Every such test counts, closed or not. A degree is C times the sampled neighbours.
//!
//! When the sample outgrows its budget, C doubles, which splits each colour in two, so the length of the stream need
//! not be known. The sample is a set, so repeated edges do no harm.

use std::ops::Range;

use hashbrown::{HashMap, HashSet};

use super::{Chunk, Estimator, Fault, Figure, Figures, Quantity, Row, Total, VertexEstimates, footprint, unordered};
use crate::base::hash::{self, below, mix};
use crate::base::ids::Id;
use crate::base::stats::{Estimate, in_quadrature, pairs_of_estimate};

pub struct Local {
    budget: usize,
    colors: u64,
    seed: u64,
    edges: HashMap<[u64; 2], ()>,
    /// The text of the sample's ids, by key.
    names: HashMap<u64, Box<[u8]>>,
    longest_name: usize,
}

impl Local {
    pub fn new(budget: usize, colors: u64, seed: u64) -> Self {
        Local { budget, colors, seed, edges: HashMap::new(), names: HashMap::new(), longest_name: 0 }
    }

    fn double(&mut self) {
        self.colors = self.colors.saturating_mul(2);
        self.edges.retain(|edge, ()| is_monochrome(*edge, self.seed, self.colors));
        if !self.names.is_empty() {
            let used: HashSet<u64> = self.edges.keys().flatten().copied().collect();
            self.names.retain(|key, _| used.contains(key));
        }
    }
}

#[inline]
fn is_monochrome(ends: [u64; 2], seed: u64, colors: u64) -> bool {
    let [u, v] = ends.map(|end| below(mix(seed ^ hash::spread(end)), colors));
    u == v
}

impl Estimator for Local {
    fn edges(&mut self, chunk: &Chunk, range: Range<usize>) -> Result<(), Fault> {
        for (edge, &[u, v]) in range.clone().zip(&chunk.keys[range]) {
            if !is_monochrome([u, v], self.seed, self.colors)
                || u == v
                || self.edges.insert(unordered(u, v), ()).is_some()
            {
                continue;
            }
            if let (Id::Text(source), Id::Text(target)) = chunk.edges.get(edge) {
                self.longest_name = self.longest_name.max(source.len()).max(target.len());
                self.names.extend([(u, source.into()), (v, target.into())]);
            }
            while self.edges.len() > self.budget {
                self.double();
            }
        }
        Ok(())
    }

    fn figures(&self) -> Figures {
        let (kept, colors) = (self.edges.len() as f64, self.colors as f64);
        let edges = Total::new(kept * colors, kept * colors * (colors - 1.0), colors - 1.0);
        vec![
            (Quantity::Edges, Figure::Total(Some(edges))),
            (Quantity::Colors, Figure::Exact(self.colors)),
            (Quantity::EdgesKept, Figure::Held(kept as u64)),
        ]
    }

    fn bytes(&self, more: usize) -> usize {
        // Chance may keep more than the expected share.
        let entering = (2 * more / self.colors as usize + 8).min(more).min(self.budget + 1 - self.edges.len());
        let new_names = if self.names.is_empty() { 0 } else { 2 * entering };
        let texts = (self.names.len() + new_names) * (self.longest_name + 24);
        footprint::of_map(&self.edges, entering) + footprint::of_map(&self.names, new_names) + texts
    }

    fn most_rows(&self) -> usize {
        2 * self.edges.len()
    }

    fn rows(&self, visit: &mut dyn FnMut(Id, Row)) {
        let mut arcs: Vec<[u64; 2]> = self.edges.keys().flat_map(|&[u, v]| [[u, v], [v, u]]).collect();
        arcs.sort_unstable();
        let colors = self.colors as f64;
        for list in arcs.chunk_by(|a, b| a[0] == b[0]) {
            let (vertex, degree) = (list[0][0], list.len() as f64 * colors);
            let closed = (list.len() > 1).then(|| {
                let (a, b) = hash::pair(&mut hash::random(!self.seed, vertex), list.len());
                self.edges.contains_key(&unordered(list[a][1], list[b][1]))
            });
            let id = self.names.get(&vertex).map_or(Id::Number(vertex), |name| Id::Text(name));
            let (wedges, triangles) = (f64::from(closed.is_some()), f64::from(closed == Some(true)));
            visit(id, Row { degree, degree_variance: degree * (colors - 1.0), wedges, triangles, ..Row::default() });
        }
    }
}

/// As in the paper, a vertex is reported if half of the copies tested a wedge of it.
pub(super) fn vertex(sums: Row, copies: f64) -> Option<VertexEstimates> {
    let Row { degree, degree_variance: variance, wedges: tested, triangles: closed, .. } = sums;
    (2.0 * tested >= copies).then(|| {
        let variance = variance / (copies * copies);
        let (degree, clustering) =
            (Estimate::total(degree / copies, variance, 0.0), Estimate::proportion(closed, tested));
        let wedges = pairs_of_estimate(degree.value, variance);
        let (value, of_degree) = (clustering.value * wedges, clustering.value * degree.value);
        let reach = |end: fn(&Estimate) -> f64| {
            in_quadrature((end(&clustering) - clustering.value) * wedges, (end(&degree) - degree.value) * of_degree)
        };
        let triangles =
            Estimate { value, low: (value - reach(|each| each.low)).max(0.0), high: value + reach(|each| each.high) };
        VertexEstimates { degree, triangles, clustering }
    })
}
