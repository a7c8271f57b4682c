//! The expected clustering when each edge exists with the probability that its weight gives
//! (Lattanzi and Leonardi, "Efficient computation of the weighted clustering coefficient").
//!
//! If K other edges of the vertex exist, a pair that exists is picked with chance 1/C(K+2, 2) = 2∫₀¹ t(1−t)^K dt. So
//!
//! ```text
//! wedge(x, y) = xy · 2∫ t·P(t) / ((1−xt)(1−yt)) dt = xy · (F(x) − F(y)) / (x − y)
//! P(t) = Π (1 − pt) over the vertex's edges         F(p) = 2∫ t·P(t)·p / (1−pt) dt
//! ```
//!
//! F and F′ are an edge's notes. They cost O(32·d) a vertex by Gauss–Legendre quadrature, where the paper's
//! dynamic program costs O(d⁴).

use rand::Rng;

use super::{Coefficient, Draw, End, Strength};
use crate::base::hash::{Random, below, unit};
use crate::graph::{ArcWeight, Normalize, Weights};

const NODES: usize = 32;
/// The integrand is below e^(−(s−2)t), so nothing of it is left past this many times 1/(s−2).
const REACH: f64 = 40.0;
/// Closer than this, the difference quotient loses more digits than the mean of the derivatives does.
const NEARLY_EQUAL: f64 = 1e-6;

pub struct Probabilistic {
    normalize: Normalize,
    /// On [0, 1].
    nodes: [f64; NODES],
    weights: [f64; NODES],
}

impl Probabilistic {
    pub(super) fn new(normalize: Normalize) -> Self {
        let rule = gauss_quad::GaussLegendre::new(NODES).expect("the degree is above 1").into_node_weight_pairs();
        let nodes = std::array::from_fn(|k| (rule[k].0 + 1.0) / 2.0);
        Probabilistic { normalize, nodes, weights: std::array::from_fn(|k| rule[k].1 / 2.0) }
    }
}

impl Coefficient for Probabilistic {
    const NOTES: bool = true;

    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        self.normalize.apply(edge.weight(), weights.of_edges)
    }

    fn denominator(&self, _: u64, _: Strength) -> f64 {
        1.0
    }

    fn notes(&self, values: &[f64], some: &[f64], notes: &mut [[f64; 2]]) {
        let end = REACH / (values.iter().sum::<f64>() - 2.0).max(REACH);
        let nodes = self.nodes.map(|node| node * end);
        let mut masses: [f64; NODES] = std::array::from_fn(|k| 2.0 * nodes[k] * self.weights[k] * end);
        for p in values {
            masses.iter_mut().zip(nodes).for_each(|(mass, t)| *mass *= 1.0 - p * t);
        }
        for (p, notes) in some.iter().zip(notes) {
            // Four sums side by side, so that the divisions can be vectorised.
            let (mut first, mut second) = ([0.0; 4], [0.0; 4]);
            for (masses, nodes) in masses.as_chunks::<4>().0.iter().zip(nodes.as_chunks::<4>().0) {
                for lane in 0..4 {
                    let inverse = 1.0 / (1.0 - p * nodes[lane]);
                    first[lane] += masses[lane] * inverse;
                    second[lane] += masses[lane] * inverse * inverse;
                }
            }
            *notes = [p * first.iter().sum::<f64>(), second.iter().sum()];
        }
    }

    #[inline]
    fn wedge(&self, x: End, y: End) -> f64 {
        let gap = x.value - y.value;
        let integral =
            if gap.abs() < NEARLY_EQUAL { (x.notes[1] + y.notes[1]) / 2.0 } else { (x.notes[0] - y.notes[0]) / gap };
        x.value * y.value * integral
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }

    /// Visits the edges in random order until two exist. Those two are a uniform pair of all that would.
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        let mut order: Vec<usize> = (0..values.len()).filter(|at| values[*at] > 0.0).collect();
        for _ in 0..count {
            let mut existing = (0..order.len()).filter_map(|visited| {
                let next = visited + below(random.next_u64(), (order.len() - visited) as u64) as usize;
                order.swap(visited, next);
                Some(order[visited]).filter(|at| unit(random.next_u64()) <= values[*at])
            });
            out.extend(existing.next().zip(existing.next()).map(|ends| Draw::new(ends, 1.0)));
        }
        f64::from(order.len() > 1)
    }
}
