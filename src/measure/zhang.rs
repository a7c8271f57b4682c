//! Zhang and Horvath's coefficient: Σ xyz over the sum of xy for all pairs of neighbours.

use super::{Coefficient, End, Link, Scale};

pub struct Zhang(pub(super) Scale);

impl Coefficient for Zhang {
    fn value(&self, link: Link) -> f64 {
        self.0.apply(link)
    }

    /// The shorter (s² − Σx²)/2 loses every digit when one weight dominates.
    fn denominator(&self, values: &[f64]) -> f64 {
        values.iter().fold((0.0, 0.0), |(products, before), x| (products + before * x, before + x)).0
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value * y.value
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
