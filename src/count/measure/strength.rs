//! The sums over a vertex's edges that a denominator may need.

#[derive(Clone, Copy, Debug, Default)]
pub struct Strength {
    /// Σ x over the absolute values x of the edges.
    pub sum: f64,
    /// Σ xy over the pairs of them. The shorter (s² − Σx²)/2 loses every digit when one value dominates.
    pub pair_products: f64,
}

impl Strength {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        values.fold(Strength::default(), Strength::with)
    }

    /// The strength with one more edge.
    #[inline]
    pub fn with(self, value: f64) -> Self {
        Strength { sum: self.sum + value, pair_products: self.pair_products + self.sum * value }
    }
}
