//! The signs that a chain has not forgotten the graph that it started from.

use serde::{Deserialize, Serialize};

use super::options::Draws;
use super::statistics::Moments;
use crate::base::message::{Message, message};
use crate::base::option::{NULL_MODEL, SWITCHES};

/// The first draws of each graph have their triangles counted half way along the chain too, or their squares if
/// there are two modes.
pub const PROBES: usize = 8;
/// The chain drifts if its second half changes their mean by this many standard deviations of a draw. With all the
/// probes, that is five standard errors.
const DRIFT_IN_SDS: f64 = 2.5;
/// Where the probes are too few to show the standard deviation, it is taken to be at least this share of the mean.
const ASSUMED_SPREAD: f64 = 0.02;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Mixing {
    /// The graphs whose first draw was stuck, since few of its trials succeeded.
    pub stuck_graphs: u64,
    /// The triangles of all graphs in each probe, half way and at the end.
    pub probes: [[u64; 2]; PROBES],
}

impl Mixing {
    pub fn merge(&mut self, other: &Mixing) {
        self.stuck_graphs += other.stuck_graphs;
        self.probes
            .as_flattened_mut()
            .iter_mut()
            .zip(other.probes.as_flattened())
            .for_each(|(own, other)| *own += other);
    }

    /// `scope` says at which level, if there are several.
    pub fn warnings(
        &self,
        Draws { recipe, count: draws, .. }: Draws,
        has_two_modes: bool,
        groups: Option<usize>,
        scope: &str,
    ) -> Vec<Message> {
        let (longer, mut warnings) = (SWITCHES.is(recipe.trials_per_edge.saturating_mul(10)), Vec::new());
        if self.stuck_graphs > 0 {
            let which =
                groups.map(|groups| format!(" in {} of the {groups} groups", self.stuck_graphs)).unwrap_or_default();
            warnings.push(message!(
                "{}few switches succeed{}, so the draws are much like the real graph; try {}, and if the graph is \
                 nearly complete, keep fewer edges or {}pass {}",
                scope,
                which,
                longer.clone(),
                if recipe.is_weighted { "" } else { "choose a weighted measure and " },
                NULL_MODEL.is("weights")
            ));
        }
        let probes = &self.probes[..PROBES.min(draws as usize)];
        let [half_way, at_end] = [0, 1].map(|point| Moments::of(probes.iter().map(|probe| probe[point] as f64)));
        let spread = if probes.len() == PROBES { at_end.sd(PROBES as u64) } else { ASSUMED_SPREAD * at_end.mean };
        // A count of rare triangles varies by its root at least, and the mean of a few probes varies more than that of all.
        let sd = spread.max(((at_end.mean + 1.0) * PROBES as f64 / probes.len() as f64).sqrt());
        if (half_way.mean - at_end.mean).abs() > DRIFT_IN_SDS * sd {
            warnings.push(message!(
                "{}the draws still drift: they have {} {} half way along the chain, and {} at its end; try {}",
                scope,
                format!("{:.0}", half_way.mean),
                if has_two_modes { "squares" } else { "triangles" },
                format!("{:.0}", at_end.mean),
                longer
            ));
        }
        warnings
    }
}
