//! How many samples an estimate takes.

use super::require;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;

const MOST_SAMPLES: u64 = 1 << 40;
const DEFAULT_DELTA: f64 = 0.05;

/// The options of a sampler, as they were given.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct AccuracyOptions {
    pub samples: Option<u64>,
    pub epsilon: Option<f64>,
    pub delta: Option<f64>,
    pub at_least: Option<f64>,
}

#[derive(Clone, Copy)]
pub enum Accuracy {
    Samples(u64),
    /// The error is within `epsilon` with probability 1 − `delta`.
    Absolute {
        epsilon: f64,
        delta: f64,
    },
    /// The same for the relative error, on values of `at_least` or more.
    Relative {
        epsilon: f64,
        delta: f64,
        at_least: f64,
    },
}

impl AccuracyOptions {
    pub fn are_given(self) -> bool {
        self != AccuracyOptions::default()
    }

    pub fn check_ranges(self) -> Result<()> {
        let is_fraction = |value: f64| value > 0.0 && value < 1.0;
        require(self.epsilon.is_none_or(is_fraction), message!("{} must lie between 0 and 1", option::EPSILON))?;
        require(self.delta.is_none_or(is_fraction), message!("{} must lie between 0 and 1", option::DELTA))?;
        let is_share = |least: f64| is_fraction(least) || least == 1.0;
        require(self.at_least.is_none_or(is_share), message!("{} must be above 0 and at most 1", option::AT_LEAST))
    }

    pub fn resolve(self, default_samples: u64) -> Result<Accuracy> {
        use option::{AT_LEAST, DELTA, EPSILON, SAMPLES};
        let delta = self.delta.unwrap_or(DEFAULT_DELTA);
        let accuracy = match (self.samples, self.epsilon, self.at_least) {
            (Some(_), Some(_), _) => return Err(Error::Usage(message!("give {} or {}, not both", SAMPLES, EPSILON))),
            (None, Some(epsilon), None) => Accuracy::Absolute { epsilon, delta },
            (None, Some(epsilon), Some(at_least)) => Accuracy::Relative { epsilon, delta, at_least },
            (samples, None, None) if self.delta.is_none() => Accuracy::Samples(samples.unwrap_or(default_samples)),
            (_, None, _) => return Err(Error::Usage(message!("{} and {} need {}", DELTA, AT_LEAST, EPSILON))),
        };
        self.check_ranges()?;
        require(
            (1..=MOST_SAMPLES).contains(&accuracy.samples()),
            message!("the samples must number from 1 to 2^40; change {} or {}", SAMPLES, EPSILON),
        )?;
        Ok(accuracy)
    }
}

impl Accuracy {
    /// By Hoeffding's bound for an absolute error, and by Chernoff's for a relative one.
    pub fn samples(self) -> u64 {
        let confidence = |epsilon: f64, delta: f64| (2.0 / delta).ln() / epsilon.powi(2);
        match self {
            Accuracy::Samples(samples) => samples,
            Accuracy::Absolute { epsilon, delta } => (confidence(epsilon, delta) / 2.0).ceil() as u64,
            Accuracy::Relative { epsilon, delta, at_least } => {
                (3.0 * confidence(epsilon, delta) / at_least).ceil() as u64
            }
        }
    }
}
