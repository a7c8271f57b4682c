//! The unweighted coefficient of Watts and Strogatz: triangles over pairs of neighbours.

use super::{Coefficient, Draw, End, Strength};
use crate::base::hash::{Random, pair};
use crate::base::stats::pairs;
use crate::graph::{ArcWeight, Weights};

pub struct Clustering;

impl Coefficient for Clustering {
    fn value(&self, _: ArcWeight, _: &Weights) -> f64 {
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

    /// As by default, but without looking at the values, which are all 1.
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        out.extend((0..count).map(|_| Draw::new(pair(random, values.len()), 1.0)));
        1.0
    }
}
