//! Onnela's coefficient: Σ (xyz)^(1/3) over the pairs of neighbours. The root is taken once an edge.

use super::{ArcWeight, Coefficient, End, MatrixForm, Scale, Strength};
use crate::base::stats::pairs;

pub struct Onnela(pub(super) Scale);

impl Coefficient for Onnela {
    const MATRIX_FORM: Option<MatrixForm> = Some(MatrixForm::Product);

    fn value(&self, edge: ArcWeight) -> f64 {
        self.0.apply(edge).cbrt()
    }

    fn denominator(&self, degree: u64, _: Strength) -> f64 {
        pairs(degree) as f64
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value * y.value
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
