//! Onnela's coefficient: Σ (xyz)^(1/3) over the pairs of neighbours. The root is taken once an edge.

use rand::Rng;

use super::alias::AliasTable;
use super::root::cube_root;
use super::{Coefficient, Draw, End, MatrixForm, Strength};
use crate::base::hash::{Random, unit};
use crate::base::stats::pairs;
use crate::graph::{ArcWeight, Normalize, Weights};

pub struct Onnela(pub(super) Normalize);

impl Coefficient for Onnela {
    const MATRIX_FORM: Option<MatrixForm> = Some(MatrixForm::Product);

    #[inline(always)]
    fn value(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        cube_root(self.0.apply(edge.weight(), weights.of_edges))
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

    /// A wedge in proportion to xy, so that only the closing edge makes the scores differ. Its later edge is drawn in
    /// proportion to its product with all those before it, and then one of those in proportion to its value.
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        let mut sum = 0.0;
        let before = |value: &f64| {
            let before = sum;
            sum += value;
            before
        };
        let sums_before: Vec<f64> = values.iter().map(before).collect();
        let products: Vec<f64> = values.iter().zip(&sums_before).map(|(value, before)| value * before).collect();
        let Some(by_product) = AliasTable::new(&products) else { return 0.0 };
        let factor = products.iter().sum::<f64>() / pairs(values.len() as u64) as f64;
        out.extend((0..count).map(|_| {
            let later = by_product.draw(random.next_u64()).max(1);
            let point = unit(random.next_u64()) * sums_before[later];
            Draw::new((sums_before[1..later].partition_point(|sum| *sum < point), later), factor)
        }));
        factor
    }
}
