//! The unweighted coefficient of Watts and Strogatz: triangles over pairs of neighbours.

use super::{ArcWeight, Coefficient, End, Strength};
use crate::base::stats::pairs;

pub struct Clustering;

impl Coefficient for Clustering {
    fn value(&self, _: ArcWeight) -> f64 {
        1.0
    }

    fn denominator(&self, degree: u64, _: Strength) -> f64 {
        pairs(degree) as f64
    }

    fn wedge(&self, _: End, _: End) -> f64 {
        1.0
    }

    fn closing(&self, _: f64) -> f64 {
        1.0
    }
}
