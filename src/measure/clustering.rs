//! The unweighted coefficient of Watts and Strogatz: triangles over pairs of neighbours.

use super::{Coefficient, End, Link, pairs_of};

pub struct Clustering;

impl Coefficient for Clustering {
    fn value(&self, _: Link) -> f64 {
        1.0
    }

    fn denominator(&self, values: &[f64]) -> f64 {
        pairs_of(values)
    }

    fn wedge(&self, _: End, _: End) -> f64 {
        1.0
    }

    fn closing(&self, _: f64) -> f64 {
        1.0
    }
}
