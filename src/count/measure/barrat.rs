//! Barrat's coefficient: Σ (x + y) / (s·(d − 1)), where s is the sum of the vertex's weights.

use rand::Rng;

use super::alias::AliasTable;
use super::{Coefficient, Draw, End, MatrixForm, Strength};
use crate::base::hash::{Random, below};
use crate::graph::{ArcWeight, Weights};

pub struct Barrat;

impl Coefficient for Barrat {
    const MATRIX_FORM: Option<MatrixForm> = Some(MatrixForm::SumOfSides);
    const WEIGHS_CLOSING_EDGE: bool = false;
    const STRENGTH_FIELDS: usize = 1;

    /// Scaling every weight changes nothing, and keeps the sums of huge ones finite.
    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        edge.weight() * if weights.of_edges.most > 1e280 { 2f64.powi(-100) } else { 1.0 }
    }

    fn denominator(&self, degree: u64, strength: Strength) -> f64 {
        strength.sum * (degree - 1) as f64
    }

    fn wedge(&self, x: End, y: End) -> f64 {
        x.value + y.value
    }

    fn closing(&self, _: f64) -> f64 {
        1.0
    }

    /// The first edge in proportion to its weight, the second uniformly from the rest. A closed wedge scores 1,
    /// where Lattanzi and Leonardi's pseudocode has its probability.
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        let Some(by_weight) = AliasTable::new(values) else { return 0.0 };
        out.extend((0..count).map(|_| {
            let first = by_weight.draw(random.next_u64());
            let second = below(random.next_u64(), values.len() as u64 - 1) as usize;
            Draw::new((first, second + usize::from(second >= first)), 1.0)
        }));
        1.0
    }
}
