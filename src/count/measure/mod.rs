//! What each coefficient means. Every one has the form
//!
//! ```text
//! value(v) = Σ wedge(x, y) · closing(z) / denominator(v)
//! ```
//!
//! over the joined pairs {a, b} of v's neighbours, where x, y and z stand for the edges va, vb and ab. A measure is
//! one file that implements [`Coefficient`], and one line in [`Measure`]. Counting and sampling need nothing more.

mod alias;
mod barrat;
mod clustering;
mod directed;
mod formula;
mod onnela;

mod probabilistic;
mod root;
mod signed;
mod strength;

mod zhang;

use serde::Serialize;

pub use formula::{Formula, Places};

pub use strength::Strength;

use crate::base::hash::{Random, pair};
use crate::base::stats::{pairs, ratio};
use crate::graph::{ArcWeight, Normalize, SignedEdge, Weights};

/// A clustering coefficient.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Measure {
    /// The share of pairs of neighbours that are joined.
    Clustering,
    /// Weighted, by the geometric mean of each triangle's weights, as in NetworkX.
    Onnela,
    /// Weighted, by the vertex's own two edges, as in igraph.
    Barrat,
    /// Weighted, by the product of each triangle's weights.
    Zhang,
    /// The expected clustering when each weight is the chance that its edge exists.
    Probabilistic,
    /// Directed, as in NetworkX.
    Fagiolo,
    /// Directed, as in LDBC Graphalytics.
    Graphalytics,
    /// Onnela's, for weights of either sign.
    #[value(alias = "onnela-signed")]
    OnnelaSigned,
    /// Zhang's, for weights of either sign.
    Costantini,
    /// Directed, with weights of either sign, as in NetworkX.
    #[value(alias = "fagiolo-weighted")]
    FagioloWeighted,
}

impl Measure {
    pub(crate) fn is_weighted(self) -> bool {
        matches!(self, Measure::Onnela | Measure::Barrat | Measure::Zhang | Measure::Probabilistic) || self.is_signed()
    }

    /// Whether it takes negative weights, and reads each edge as a [`SignedEdge`].
    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Measure::OnnelaSigned | Measure::Costantini | Measure::FagioloWeighted)
    }

    /// Whether the summary gives the sum of its numerators over the sum of its denominators.
    pub(crate) fn has_transitivity(self) -> bool {
        self.is_weighted() && self != Measure::Probabilistic
    }

    /// The measure whose values are summed for this one's denominator.
    pub(crate) fn takes_strength_from(self) -> Measure {
        if self == Measure::FagioloWeighted { Measure::Fagiolo } else { self }
    }

    pub(crate) fn is_directed(self) -> bool {
        matches!(self, Measure::Fagiolo | Measure::Graphalytics | Measure::FagioloWeighted)
    }

    /// Whether its scores are bounded tightly enough for a sample to give an honest interval.
    pub(crate) fn can_be_sampled(self) -> bool {
        matches!(self, Measure::Clustering | Measure::Onnela | Measure::Barrat | Measure::Probabilistic)
    }

    pub(crate) fn formula(self, normalize: Option<Normalize>) -> Box<dyn Formula> {
        let scale = |default| normalize.unwrap_or(default);
        match self {
            Measure::Clustering => Box::new(clustering::Clustering),
            Measure::Onnela => Box::new(onnela::Onnela(scale(Normalize::Max))),
            Measure::Barrat => Box::new(barrat::Barrat),
            Measure::Zhang => Box::new(zhang::Zhang(scale(Normalize::Max))),
            Measure::Probabilistic => Box::new(probabilistic::Probabilistic::new(scale(Normalize::None))),
            Measure::Fagiolo => Box::new(directed::Fagiolo),
            Measure::Graphalytics => Box::new(directed::Graphalytics),
            Measure::OnnelaSigned => Box::new(signed::WithSigns(onnela::Onnela(scale(Normalize::Max)))),
            Measure::Costantini => Box::new(signed::WithSigns(zhang::Zhang(scale(Normalize::Max)))),
            Measure::FagioloWeighted => Box::new(signed::FagioloWeighted(scale(Normalize::Max))),
        }
    }
}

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
    fn new((first, second): (usize, usize), factor: f64) -> Self {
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
trait Coefficient: Send + Sync {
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
