//! Onnela's coefficient: Σ (xyz)^(1/3) over the pairs of neighbours. The root is taken once an edge.

use super::{Coefficient, End, Link, Scale, pairs_of};

pub struct Onnela(pub(super) Scale);

impl Coefficient for Onnela {
    fn value(&self, link: Link) -> f64 {
        self.0.apply(link).cbrt()
    }

    fn denominator(&self, values: &[f64]) -> f64 {
        pairs_of(values)
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value * y.value
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
