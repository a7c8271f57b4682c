//! Zhang and Horvath's coefficient: Σ xyz over the sum of xy for all pairs of neighbours.

use super::{Coefficient, End, MatrixForm, Strength};
use crate::graph::{ArcWeight, Normalize, Weights};

pub struct Zhang(pub(super) Normalize);

impl Coefficient for Zhang {
    const MATRIX_FORM: Option<MatrixForm> = Some(MatrixForm::Product);
    const STRENGTH_FIELDS: usize = 2;

    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        self.0.apply(edge.weight(), weights.of_edges)
    }

    fn denominator(&self, _: u64, strength: Strength) -> f64 {
        strength.pair_products
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value * y.value
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
