//! Sums and 95% intervals.

use serde::{Deserialize, Serialize};

/// The 97.5% point of the standard normal distribution.
pub const Z: f64 = 1.959_963_984_540_054;

/// The least mean of a Poisson count that is likely after so many events: the 5% points of the gamma distributions.
const POISSON: [f64; 5] = [0.0, 0.051_293, 0.355_362, 0.817_691, 1.366_318];

/// The number of unordered pairs among `count` things.
#[inline]
pub fn pairs(count: u64) -> u64 {
    count * count.saturating_sub(1) / 2
}

/// A quotient that is 0 when the denominator is, as every coefficient is defined.
#[inline]
pub fn ratio(numerator: f64, denominator: f64) -> f64 {
    if denominator == 0.0 { 0.0 } else { numerator / denominator }
}

/// The unweighted coefficient of a vertex.
#[inline]
pub fn clustering(degree: u64, triangles: f64) -> f64 {
    ratio(triangles, pairs(degree) as f64)
}

/// The pairs among a count that is only estimated. The square of an estimate overshoots by its variance.
pub fn pairs_of_estimate(count: f64, variance: f64) -> f64 {
    ((count * (count - 1.0) - variance) / 2.0).max(0.0)
}

/// Two independent errors together. `f64::hypot` would make the binary need a newer glibc than its wheel claims.
pub fn in_quadrature(first: f64, second: f64) -> f64 {
    (first * first + second * second).sqrt()
}

/// A sum that carries its rounding error along, so the order of the terms does not show in the result.
#[derive(Clone, Copy, Default, Debug, Serialize, Deserialize)]
pub struct Sum {
    rounded: f64,
    error: f64,
}

impl Sum {
    #[inline]
    pub fn add(&mut self, term: f64) {
        let next = self.rounded + term;
        let added = next - self.rounded;
        self.error += (self.rounded - (next - added)) + (term - added);
        self.rounded = next;
    }

    pub fn merge(&mut self, other: Sum) {
        self.add(other.rounded);
        self.error += other.error;
    }

    pub fn plus(mut self, other: Sum) -> Sum {
        self.merge(other);
        self
    }

    pub fn value(self) -> f64 {
        self.rounded + self.error
    }
}

/// An estimate and its 95% interval.
#[derive(Clone, Copy, Default, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Estimate { value, low: value, high: value }
    }

    /// The chance of success, from `hits` in `trials` independent trials: Wilson's score interval.
    ///
    /// Within three of either end, Wilson's bound on that side covers as little as 84%, so there the
    /// one-sided Poisson bound takes its place.
    pub fn proportion(hits: f64, trials: f64) -> Self {
        let lower = |hits: f64| {
            let spread = Z * (hits * (trials - hits) / trials + Z * Z / 4.0).max(0.0).sqrt();
            let wilson = ((hits + Z * Z / 2.0 - spread) / (trials + Z * Z)).max(0.0);
            POISSON[..4].get(hits.round() as usize).map_or(wilson, |bound| wilson.min(bound / trials))
        };
        Estimate { value: hits / trials, low: lower(hits), high: 1.0 - lower(trials - hits) }
    }

    /// The mean of `count` independent scores in `[0, bound]`, from their sum and their sum of squares.
    ///
    /// Scores are zero for an open wedge, so their sum behaves like a number of hits times the size of a
    /// typical hit, Σs²/Σs. With few hits that size is uncertain, so the upper end mixes in a share of one
    /// hit of the greatest possible size.
    pub fn mean(sum: f64, squares: f64, count: f64, bound: f64) -> Self {
        if bound == 0.0 {
            return Estimate::exact(0.0);
        }
        let of_size = |size: f64| Estimate::proportion((sum / size).min(count), count).times(size);
        let value = sum / count;
        let cautious = of_size((squares + UNSEEN_HIT * bound * bound) / (sum + UNSEEN_HIT * bound));
        if squares == 0.0 || squares == sum * bound {
            return Estimate { value, ..cautious }.within(0.0, bound);
        }
        let normal = value + (Z + 2.4 / count) * variance_of_mean(sum, squares, count, bound).sqrt();
        Estimate { value, low: of_size(squares / sum).low, high: cautious.high.max(normal) }.within(0.0, bound)
    }

    /// A total built from rare events, whose variance grows in proportion to it: the score interval.
    /// `step` is what one more event would add, and keeps the interval honest when none was seen.
    pub fn total(value: f64, variance: f64, step: f64) -> Self {
        let dispersion = ratio(variance, value.abs()).max(step);
        let shift = Z * Z * dispersion / 2.0;
        let spread = (Z * Z * variance.max(dispersion * value.abs()) + shift * shift).sqrt();
        // As in a proportion, the score interval starts too high after a few events.
        let events = ratio(value, dispersion);
        let after_few = POISSON.get(events as usize..).and_then(<[f64]>::first_chunk).filter(|_| events > 0.0);
        let low = after_few.map_or(value, |[before, after]| dispersion * (before + events.fract() * (after - before)));
        Estimate { value, low: (value + shift - spread).min(low).min(value), high: value + shift + spread }
    }

    /// A total of rare events of both signs. Its variance says nothing of its size, so the interval is symmetric.
    pub fn difference(value: f64, variance: f64, step: f64) -> Self {
        let reach = reach(variance, step);
        Estimate { value, low: value - reach, high: value + reach }
    }

    /// Widens the interval of a count to whole numbers. Where a find is nearly certain, the variance is too small to
    /// reach the one triangle that may have been missed.
    pub fn in_whole_numbers(self) -> Self {
        if self.low == self.high { self } else { Estimate { low: self.low.floor(), high: self.high.ceil(), ..self } }
    }

    pub fn times(self, factor: f64) -> Self {
        Estimate { value: self.value * factor, low: self.low * factor, high: self.high * factor }
    }

    pub fn over(self, divisor: f64) -> Self {
        Estimate { value: self.value / divisor, low: self.low / divisor, high: self.high / divisor }
    }

    /// Cuts the interval to the possible values. The estimate stays as it is, to stay unbiased.
    pub fn within(self, least: f64, most: f64) -> Self {
        let Estimate { value, low, high } = self;
        Estimate { value, low: low.clamp(least, most).min(value), high: high.clamp(least, most).max(value) }
    }
}

/// How far an interval reaches on one side, if events of the size `step` may be too rare to have shown in the variance.
fn reach(variance: f64, step: f64) -> f64 {
    let shift = Z * Z * step / 2.0;
    shift + (Z * Z * variance.max(0.0) + shift * shift).sqrt()
}

/// The weight of the imagined greatest hit in [`Estimate::mean`]; tests/suite/estimators.rs checks the coverage.
const UNSEEN_HIT: f64 = 0.25;

/// An unbiased estimate of the variance of a mean. One score says nothing of the spread, so then it is an
/// upper bound in expectation.
pub fn variance_of_mean(sum: f64, squares: f64, count: f64, bound: f64) -> f64 {
    if count < 2.0 {
        return squares.min(bound * bound);
    }
    ((squares - sum * sum / count) / (count * (count - 1.0))).max(0.0)
}

/// A weighted sum of independent estimates.
#[derive(Clone, Copy, Default, Debug, Serialize, Deserialize)]
pub struct Total {
    value: Sum,
    variance: Sum,
    /// The most that one sample could add to the sum, and the most that it could take away.
    steps: [f64; 2],
}

impl Total {
    #[inline]
    pub fn add_exact(&mut self, value: f64) {
        self.value.add(value);
    }

    /// Adds `weight` times the mean of `count` scores in `[0, bound]`.
    pub fn add_mean(&mut self, weight: f64, sum: f64, squares: f64, count: f64, bound: f64) {
        let mean = sum / count;
        self.value.add(weight * mean);
        self.variance.add(weight * weight * variance_of_mean(sum, squares, count, bound));
        self.widen([weight * (bound - mean) / count, weight * mean / count]);
    }

    pub fn merge(&mut self, other: &Total) {
        self.value.merge(other.value);
        self.variance.merge(other.variance);
        self.widen(other.steps);
    }

    fn widen(&mut self, steps: [f64; 2]) {
        self.steps = [self.steps[0].max(steps[0]), self.steps[1].max(steps[1])];
    }

    /// The normal interval, stretched on each side for outcomes too rare to have shown in the variance.
    pub fn estimate(&self) -> Estimate {
        let value = self.value.value();
        let [up, down] = self.steps.map(|step| reach(self.variance.value(), step));
        Estimate { value, low: (value - down).max(0.0), high: value + up }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_does_not_depend_on_the_order() {
        let terms: Vec<f64> = (1..5000).map(|i| 1.0 / f64::from(i)).collect();
        let (mut forward, mut backward) = (Sum::default(), Sum::default());
        terms.iter().for_each(|&term| forward.add(term));
        terms.iter().rev().for_each(|&term| backward.add(term));
        assert_eq!(forward.value(), backward.value());
    }

    #[test]
    fn the_proportion_interval_covers_at_every_chance() {
        let trials = 100;
        for step in 1..1000 {
            let chance = f64::from(step) / 1000.0;
            let mut mass = (1.0 - chance).powi(trials);
            let mut covered = 0.0;
            for hits in 0..=trials {
                let interval = Estimate::proportion(f64::from(hits), f64::from(trials));
                covered += if (interval.low..=interval.high).contains(&chance) { mass } else { 0.0 };
                mass *= f64::from(trials - hits) / f64::from(hits + 1) * chance / (1.0 - chance);
            }
            assert!(covered > 0.925, "{covered} at {chance}");
        }
    }
}
