//! The two directed coefficients. Both depend only on whether each edge stands for one arc or two.

use super::{Coefficient, End, Link, pairs_of};

/// ((A + Aᵀ)³)ᵥᵥ / (2·(D·(D − 1) − 2R)), for D arcs at the vertex and R mutual neighbours.
pub struct Fagiolo;

impl Coefficient for Fagiolo {
    fn value(&self, link: Link) -> f64 {
        link.arcs()
    }

    fn denominator(&self, values: &[f64]) -> f64 {
        let arcs: f64 = values.iter().sum();
        arcs * (arcs - 1.0) - 2.0 * (arcs - values.len() as f64)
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
    fn value(&self, link: Link) -> f64 {
        link.arcs()
    }

    fn denominator(&self, values: &[f64]) -> f64 {
        2.0 * pairs_of(values)
    }

    fn wedge(&self, _: End, _: End) -> f64 {
        1.0
    }

    fn closing(&self, z: f64) -> f64 {
        z
    }
}
