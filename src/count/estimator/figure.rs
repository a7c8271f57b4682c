//! A figure as one copy gives it. Copies are pooled first and the interval is made once, because the skewed
//! intervals of small copies do not combine into one that holds.

use serde::{Deserialize, Serialize};

use crate::base::stats::Estimate;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Figure {
    /// A count that the copies agree on, or of which the greatest matters.
    Exact(u64),
    /// A count of what a copy holds, which adds up over the copies.
    Held(u64),
    /// `None` while it is undefined.
    Total(Option<Total>),
    /// `times` the chance of a hit, which cannot exceed `most`. Its variance is `effect` times that of independent trials.
    Share { hits: u64, trials: u64, times: f64, most: f64, effect: f64 },
}

/// See [`Estimate::total`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Total {
    pub value: f64,
    pub variance: f64,
    pub step: f64,
    pub most: f64,
    /// Some events took away from it: see [`Estimate::difference`].
    pub has_deletions: bool,
}

impl Total {
    pub fn new(value: f64, variance: f64, step: f64) -> Self {
        Total { value, variance, step, most: f64::MAX, has_deletions: false }
    }

    pub fn estimate(self) -> Estimate {
        let interval = if self.has_deletions { Estimate::difference } else { Estimate::total };
        interval(self.value, self.variance, self.step)
    }

    /// This as a share of `whole`.
    pub fn share_of(self, whole: f64) -> Option<Self> {
        let Total { value, variance, step, .. } = self;
        (whole > 0.0).then(|| Total {
            value: value / whole,
            variance: variance / (whole * whole),
            step: step / whole,
            most: 1.0,
            ..self
        })
    }

    fn mean(copies: &[Total]) -> Option<Self> {
        /// With this many, the spread of the copies says something of its own.
        const MANY: usize = 8;
        let (first, count) = (copies.first()?, copies.len() as f64);
        let mean = |term: &dyn Fn(&Total) -> f64| copies.iter().map(term).sum::<f64>() / count;
        let value = first.value + mean(&|copy| copy.value - first.value);
        let seen = if copies.len() < MANY { 0.0 } else { mean(&|copy| (copy.value - value).powi(2)) / (count - 1.0) };
        let variance = (mean(&|copy| copy.variance) / count).max(seen);
        Some(Total { value, variance, step: mean(&|copy| copy.step) / count, ..*first })
    }
}

impl Figure {
    /// The same figure from each of one or more copies.
    pub fn pool(copies: impl Iterator<Item = Figure>) -> Figure {
        let mut totals = Vec::new();
        let copies = copies.inspect(|copy| totals.extend(if let Figure::Total(total) = copy { *total } else { None }));
        let pooled = copies.reduce(|all, copy| match (all, copy) {
            (Figure::Exact(a), Figure::Exact(b)) => Figure::Exact(a.max(b)),
            (Figure::Held(a), Figure::Held(b)) => Figure::Held(a + b),
            (
                Figure::Share { hits, trials, times, most, effect },
                Figure::Share { hits: more, trials: further, effect: own, .. },
            ) => {
                let effect = (effect * trials as f64 + own * further as f64) / (trials + further).max(1) as f64;
                Figure::Share { hits: hits + more, trials: trials + further, times, most, effect }
            }
            _ => all,
        });
        pooled
            .filter(|figure| !matches!(figure, Figure::Total(_)))
            .unwrap_or_else(|| Figure::Total(Total::mean(&totals)))
    }

    pub fn estimate(self) -> Option<Estimate> {
        match self {
            Figure::Exact(count) | Figure::Held(count) => Some(Estimate::exact(count as f64)),
            Figure::Total(total) => total.map(|it| it.estimate().within(0.0, it.most)),
            Figure::Share { hits, trials, times, most, effect } => (trials > 0).then(|| {
                let (hits, trials) = (hits as f64, trials as f64);
                let share = Estimate { value: hits / trials, ..Estimate::proportion(hits / effect, trials / effect) };
                share.times(times).within(0.0, most)
            }),
        }
    }
}
