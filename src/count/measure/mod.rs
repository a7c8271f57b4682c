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
mod coefficient;
mod directed;
mod formula;
mod onnela;

mod probabilistic;
mod root;
mod signed;
mod strength;

mod zhang;

use serde::Serialize;

use coefficient::Coefficient;
pub use coefficient::{Draw, End, MatrixForm};
pub use formula::{Formula, Places};

pub use strength::Strength;

use crate::graph::Normalize;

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

    /// Whether it takes negative weights, and reads each edge as a [`SignedEdge`](crate::graph::SignedEdge).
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
