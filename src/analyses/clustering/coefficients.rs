//! The coefficients that a job asks for, and what they need of the weights, whichever way they are computed.

use crate::base::message::{Message, message};
use crate::base::option;
use crate::count::measure::Measure;
use crate::graph::{Adjacency, Merge, Needs, Normalize, Payload, Weights};
use crate::input::Wants;

pub struct Coefficients {
    /// One or more, each once.
    pub measures: Vec<Measure>,
    pub weighing: Weighing,
    pub normalize: Option<Normalize>,
}

/// Where the weights come from.
#[derive(Clone, Copy)]
pub enum Weighing {
    /// The merge is `None` if the user has not chosen one.
    Input(Option<Merge>),
    Random {
        seed: u64,
    },
}

impl Coefficients {
    fn any(&self, test: fn(Measure) -> bool) -> bool {
        self.measures.iter().copied().any(test)
    }

    /// Whether the weights are taken as probabilities just as they are.
    fn has_probabilities(&self) -> bool {
        self.measures.contains(&Measure::Probabilistic) && self.normalize.is_none_or(|by| by == Normalize::None)
    }

    pub fn needs(&self, adjacency: Adjacency) -> Needs {
        let (is_weighted, is_directed) = (self.any(Measure::is_weighted), self.any(Measure::is_directed));
        let (merge, random_weights) = match self.weighing {
            Weighing::Input(merge) => (merge, None),
            Weighing::Random { seed } => (None, is_weighted.then_some(seed)),
        };
        // Under another merge, a line's weight may not survive.
        let survives_merging = matches!(merge, None | Some(Merge::Max | Merge::Sum));
        let wants = Wants {
            weights: is_weighted && random_weights.is_none(),
            negatives: !self.any(|measure| measure.is_weighted() && !measure.is_signed()),
            directions: is_directed,
            probabilities: self.has_probabilities() && survives_merging,
            ..Wants::default()
        };
        let payload = if self.any(Measure::is_signed) {
            Payload::Arcs
        } else if is_weighted || is_directed {
            Payload::Magnitude
        } else {
            Payload::None
        };
        Needs { adjacency, payload, wants, merge, random_weights }
    }

    pub fn check(&self, weights: Weights) -> Result<(), Message> {
        // Products of three weights, summed over all triangles, then stay finite.
        const GREATEST_RAW: f64 = 1e90;
        if weights.has_negative && !matches!(self.normalize, None | Some(Normalize::Max | Normalize::None)) {
            let remedy = option::NORMALIZE.is("max");
            return Err(message!(
                "a weight is negative, and this mapping would lose its sign; pass {} or none",
                remedy
            ));
        }
        let remedy = message!("map the weights with {}", option::NORMALIZE);
        if self.has_probabilities() && weights.of_edges.most > 1.0 {
            return Err(message!("a merged weight is {}, which is no probability; {}", weights.of_edges.most, remedy));
        }
        if self.normalize == Some(Normalize::None) && weights.most() > GREATEST_RAW {
            return Err(message!(
                "the weight {} is too large to multiply; {}",
                format!("{:e}", weights.most()),
                remedy
            ));
        }
        Ok(())
    }
}
