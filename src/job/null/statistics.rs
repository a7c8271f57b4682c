//! Sets a value beside those of the draws.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::output::Figure;

/// A draw counts as equal to the real value within this share of it.
const EQUAL: f64 = 1e-9;
/// Values that differ by less than this share of their size differ only by rounding.
const ROUNDING: f64 = 1e-12;

/// The mean of some values, and the sum of their squared distances from it. Unlike plain sums of squares, these lose
/// no digits where the values are close (Welford, 1962; Chan, Golub and LeVeque, 1979).
#[derive(Clone, Copy, Default, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub struct Moments {
    pub mean: f64,
    squares: f64,
}

impl Moments {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut moments = Moments::default();
        (0..).zip(values).for_each(|(earlier, value)| moments.add(earlier, value));
        moments
    }

    /// There are this many `earlier` values.
    #[inline]
    pub fn add(&mut self, earlier: u64, value: f64) {
        self.merge(earlier, Moments { mean: value, squares: 0.0 }, 1);
    }

    /// These are of `count` values, and the `other` of `more`.
    #[inline]
    pub fn merge(&mut self, count: u64, other: Moments, more: u64) {
        let (gap, share) = (other.mean - self.mean, more as f64 / (count + more) as f64);
        self.mean += gap * share;
        self.squares += other.squares + gap * gap * count as f64 * share;
    }

    /// The sample standard deviation of `count` values. It is NaN for one.
    pub fn sd(self, count: u64) -> f64 {
        let sd = (self.squares / (count - 1) as f64).sqrt();
        if sd <= ROUNDING * self.mean.abs() { 0.0 } else { sd }
    }

    /// It is NaN if the draws do not vary.
    pub fn z(self, count: u64, value: f64) -> f64 {
        let gap = value - self.mean;
        quotient(if gap.abs() <= ROUNDING * value.abs() { 0.0 } else { gap }, self.sd(count))
    }
}

fn quotient(numerator: f64, denominator: f64) -> f64 {
    if denominator == 0.0 { f64::NAN } else { numerator / denominator }
}

/// The entry of the summary for a figure that has this `value`. What rests on an undefined value is undefined.
pub fn compare(value: f64, draws: impl Iterator<Item = f64> + Clone) -> Figure {
    let (count, moments) = (draws.clone().count() as u64, Moments::of(draws.clone()));
    let is_equal = |draw: f64| (draw - value).abs() <= EQUAL * draw.abs().max(value.abs());
    let chance = |is_beyond: &dyn Fn(f64) -> bool| {
        let as_extreme = draws.clone().filter(|draw| is_equal(*draw) || is_beyond(*draw)).count();
        if (value + moments.mean).is_nan() { f64::NAN } else { (1 + as_extreme) as f64 / (count + 1) as f64 }
    };
    Figure::group([
        ("mean", moments.mean),
        ("sd", moments.sd(count)),
        ("ratio", quotient(value, moments.mean)),
        ("z", moments.z(count, value)),
        ("p_greater", chance(&|draw| draw > value)),
        ("p_less", chance(&|draw| draw < value)),
    ])
}
