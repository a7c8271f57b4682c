//! The distribution of one measure, on an axis that fits its values. Histograms of parts merge, in any order.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A linear axis has at most this many bars, and over half as many unless the values are all close.
const MOST_BARS: f64 = 60.0;
/// A bar is at least this share of the greatest absolute value.
const FINEST: f64 = 1.0 / 1024.0;
const BARS_IN_DECADE: f64 = 8.0;
/// The axis is logarithmic if half of the values would be in this share of a linear one.
const CROWDED: f64 = 1.0 / 16.0;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Histogram {
    /// The least and the greatest value.
    range: Option<(f64, f64)>,
    /// The width of a linear bar is 2 to this power. Bar i ends at i + 1 times that.
    exponent: i32,
    linear: BTreeMap<i64, u64>,
    /// The values above 0.
    logarithmic: BTreeMap<i64, u64>,
}

pub struct Bars {
    pub is_logarithmic: bool,
    /// In decades, if the axis is logarithmic.
    pub width: f64,
    /// The left edge and the height of each.
    pub points: Vec<(f64, f64)>,
    /// The values of 0, which a logarithmic axis cannot show.
    pub left_out: u64,
}

impl Histogram {
    pub fn add(&mut self, value: f64) {
        self.include((value, value));
        // A value at the edge of two bars, such as 1, goes to the lower. So does one that rounding left a hair above it.
        let bar = if value == 0.0 { 0 } else { (value * (1.0 - 1e-9) / 2f64.powi(self.exponent)).floor() as i64 };
        *self.linear.entry(bar).or_default() += 1;
        if value > 0.0 {
            *self.logarithmic.entry((value.log10() * BARS_IN_DECADE - 1e-9).floor() as i64).or_default() += 1;
        }
    }

    pub fn merge(&mut self, mut other: Histogram) {
        other.range.into_iter().for_each(|range| self.include(range));
        self.range.into_iter().for_each(|range| other.include(range));
        other.linear.into_iter().for_each(|(bar, count)| *self.linear.entry(bar).or_default() += count);
        other.logarithmic.into_iter().for_each(|(bar, count)| *self.logarithmic.entry(bar).or_default() += count);
    }

    /// Widens the linear bars until they cover this range too.
    fn include(&mut self, (least, most): (f64, f64)) {
        let (least, most) = self.range.map_or((least, most), |own| (own.0.min(least), own.1.max(most)));
        if self.range.replace((least, most)) == Some((least, most)) {
            return;
        }
        let width = (most / MOST_BARS - least / MOST_BARS).max(least.abs().max(most.abs()) * FINEST);
        let exponent = width.log2().ceil().max(-1000.0) as i32;
        let shift = (exponent - std::mem::replace(&mut self.exponent, exponent)).clamp(0, 63);
        for (bar, count) in std::mem::take(&mut self.linear) {
            *self.linear.entry(bar >> shift).or_default() += count;
        }
    }

    pub fn bars(&self) -> Bars {
        let (least, most) = self.range.unwrap_or_default();
        let left_edge = |bar: i64| 10f64.powf(bar as f64 / BARS_IN_DECADE);
        let positive: u64 = self.logarithmic.values().sum();
        let crowded: u64 =
            self.logarithmic.iter().filter(|(bar, _)| left_edge(*bar + 1) <= CROWDED * most).map(|it| it.1).sum();
        if least >= 0.0 && 2 * crowded > positive {
            let points = self.logarithmic.iter().map(|(bar, count)| (left_edge(*bar), *count as f64)).collect();
            let left_out = self.linear.values().sum::<u64>() - positive;
            return Bars { is_logarithmic: true, width: 1.0 / BARS_IN_DECADE, points, left_out };
        }
        let width = if least == 0.0 && most == 0.0 { 1.0 / MOST_BARS } else { 2f64.powi(self.exponent) };
        let points = self.linear.iter().map(|(bar, count)| (*bar as f64 * width, *count as f64)).collect();
        Bars { is_logarithmic: false, width, points, left_out: 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(values: &[f64]) -> Histogram {
        let mut histogram = Histogram::default();
        values.iter().for_each(|value| histogram.add(*value));
        histogram
    }

    #[test]
    fn values_spread_over_many_bars_at_any_scale_and_in_any_split() {
        type Shape = fn(f64) -> f64;
        let shapes: [(Shape, bool); 5] = [
            (|x| x, false),
            (|x| x * 1e-5, false),
            (|x| 0.9 + x / 20.0, false),
            (|x| x - 0.7, false),
            (|x| if x < 0.1 { 0.0 } else { 10f64.powf(-6.0 * x) }, true),
        ];
        for (shape, is_logarithmic) in shapes {
            let values: Vec<f64> = (0..=1000).map(|step| shape(f64::from(step) / 1000.0)).collect();
            let (whole, mut merged) = (of(&values).bars(), of(&values[300..]));
            merged.merge(of(&values[..300]));
            assert_eq!((whole.is_logarithmic, &whole.points), (is_logarithmic, &merged.bars().points));
            assert!((25..=62).contains(&whole.points.len()) && whole.points.iter().all(|(_, height)| *height < 50.0));
            assert_eq!(whole.points.iter().map(|(_, height)| *height as u64).sum::<u64>() + whole.left_out, 1001);
        }
    }
}
