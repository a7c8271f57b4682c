//! The three coefficients that take a weight of either sign. Each is an unsigned one with another value for an edge.
//!
//! Costantini and Perugini's two are Onnela's and Zhang's with signs, and Fagiolo's sums the cube roots of an edge's
//! arcs where his unweighted one counts them.

use super::directed::Fagiolo;
use super::root::cube_root;
use super::{Coefficient, End, MatrixForm, Strength};
use crate::graph::{ArcWeight, Normalize, SignedEdge, Weights};

/// The coefficient `C`, with each value given the sign of its weight.
pub struct WithSigns<C>(pub C);

impl<C: Coefficient> Coefficient for WithSigns<C> {
    const MATRIX_FORM: Option<MatrixForm> = C::MATRIX_FORM;
    const STRENGTH_FIELDS: usize = C::STRENGTH_FIELDS;

    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        self.0.value(edge, weights)
    }

    fn signed_value(&self, edge: SignedEdge, weights: &Weights) -> f64 {
        self.value(edge.unsigned(), weights).copysign(edge.weight)
    }

    fn denominator(&self, degree: u64, strength: Strength) -> f64 {
        self.0.denominator(degree, strength)
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        self.0.wedge(x, y)
    }

    fn closing(&self, z: f64) -> f64 {
        self.0.closing(z)
    }
}

/// (S³)ᵥᵥ / (2·(D·(D − 1) − 2R)), where S = W^⅓ + (Wᵀ)^⅓. Its denominator counts arcs, so it is given the strength
/// of [`Fagiolo`]: see [`Measure::takes_strength_from`](super::Measure::takes_strength_from).
pub struct FagioloWeighted(pub(super) Normalize);

impl FagioloWeighted {
    fn root(&self, weight: f64, weights: &Weights) -> f64 {
        cube_root(self.0.apply(weight.abs(), weights.of_arcs)).copysign(weight)
    }
}

impl Coefficient for FagioloWeighted {
    const MATRIX_FORM: Option<MatrixForm> = Some(MatrixForm::Product);

    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        edge.arcs() * self.root(edge.weight(), weights)
    }

    fn signed_value(&self, edge: SignedEdge, weights: &Weights) -> f64 {
        edge.arcs().map(|weight| self.root(weight, weights)).sum()
    }

    fn denominator(&self, degree: u64, strength: Strength) -> f64 {
        Fagiolo.denominator(degree, strength)
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value * y.value
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
