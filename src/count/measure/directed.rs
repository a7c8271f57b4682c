//! The two directed coefficients. Both depend only on whether each edge stands for one arc or two.

use super::{Coefficient, End, MatrixForm, Strength};
use crate::base::stats::pairs;
use crate::graph::{ArcWeight, Weights};

/// ((A + Aᵀ)³)ᵥᵥ / (2·(D·(D − 1) − 2R)), for D arcs at the vertex and R mutual neighbours.
pub struct Fagiolo;

impl Coefficient for Fagiolo {
    const MATRIX_FORM: Option<MatrixForm> = Some(MatrixForm::Product);
    const STRENGTH_FIELDS: usize = 1;

    fn value(&self, edge: ArcWeight, _: &Weights) -> f64 {
        edge.arcs()
    }

    fn denominator(&self, degree: u64, strength: Strength) -> f64 {
        let arcs = strength.sum;
        arcs * (arcs - 1.0) - 2.0 * (arcs - degree as f64)
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value * y.value
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}

/// The arcs among the neighbours, over d·(d − 1).
pub struct Graphalytics;

impl Coefficient for Graphalytics {
    fn value(&self, edge: ArcWeight, _: &Weights) -> f64 {
        edge.arcs()
    }

    fn denominator(&self, degree: u64, _: Strength) -> f64 {
        2.0 * pairs(degree) as f64
    }

    fn wedge(&self, _: End, _: End) -> f64 {
        1.0
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
