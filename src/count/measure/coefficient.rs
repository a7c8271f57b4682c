//! What a measure must say about itself to be counted and sampled.

use super::strength::Strength;
use crate::base::hash::{Random, pair};
use crate::base::stats::{pairs, ratio};
use crate::graph::{ArcWeight, SignedEdge, Weights};

/// An edge as one of its ends sees it.
#[derive(Clone, Copy)]
pub struct End {
    pub value: f64,
    pub notes: [f64; 2],
}

/// A wedge to ask about, as two places in a vertex's list. If it is closed, it scores `factor · closing(z)`.
#[derive(Clone, Copy)]
pub struct Draw {
    pub ends: [u32; 2],
    pub factor: f64,
}

impl Draw {
    #[inline]
    pub(super) fn new((first, second): (usize, usize), factor: f64) -> Self {
        Draw { ends: [first as u32, second as u32], factor }
    }
}

/// How a numerator follows from the matrix X of the values and the adjacency matrix A, for dense graphs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatrixForm {
    /// A triangle's term is xyz, so the numerator at v is ½ Σᵤ Xᵥᵤ (X²)ᵥᵤ.
    Product,
    /// A triangle's term is x + y, so the numerator at v is Σᵤ Xᵥᵤ (A²)ᵥᵤ.
    SumOfSides,
}

/// `values` is always the [`value`](Self::value) of each edge of one vertex, of which there are two or more.
pub(super) trait Coefficient: Send + Sync {
    /// Whether [`wedge`](Self::wedge) reads the notes.
    const NOTES: bool = false;

    const MATRIX_FORM: Option<MatrixForm> = None;
    /// Whether [`closing`](Self::closing) depends on the edge. Otherwise it is 1, and a sampler fetches no weight.
    const WEIGHS_CLOSING_EDGE: bool = true;

    /// How many fields of [`Strength`], from the first on, [`denominator`](Self::denominator) reads.
    const STRENGTH_FIELDS: usize = 0;

    /// The number that stands for an edge of a graph with these `weights`, the same from both ends.
    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64;

    /// The same, in a job that has a signed measure.
    fn signed_value(&self, edge: SignedEdge, weights: &Weights) -> f64 {
        self.value(edge.unsigned(), weights)
    }

    /// `degree` is 2 or more.
    fn denominator(&self, degree: u64, strength: Strength) -> f64;

    /// Works out, for `some` edges of a vertex, whatever depends on that vertex's other edges.
    fn notes(&self, _values: &[f64], _some: &[f64], _notes: &mut [[f64; 2]]) {}

    fn wedge(&self, x: End, y: End) -> f64;

    fn closing(&self, z: f64) -> f64;

    /// Makes `count` independent draws whose expected score is the coefficient, and returns the greatest factor that
    /// one could have. A draw that is sure to score 0 may be left out. By default, wedges are drawn uniformly.
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        let degree = values.len() as u64;
        let scale = ratio(pairs(degree) as f64, self.denominator(degree, Strength::of(values.iter().copied())));
        let factor = |x, y| scale * self.wedge(End { value: x, notes: [0.0; 2] }, End { value: y, notes: [0.0; 2] });
        out.extend((0..count).map(|_| {
            let ends = pair(random, values.len());
            Draw::new(ends, factor(values[ends.0], values[ends.1]))
        }));
        let (top, second) = values.iter().fold((0f64, 0f64), |(top, second), x| (top.max(*x), second.max(top.min(*x))));
        factor(top, second)
    }
}
