//! The options of a null model.

use serde::Serialize;

use crate::base::error::Result;
use crate::base::message::message;
use crate::base::option::{NULL, NULL_MODEL, PROJECT, SWITCHES};
use crate::derive::null::{NullModel, Recipe};
use crate::graph::Needs;
use crate::input::Projection;
use crate::job::require;

const DEFAULT_SWITCHES: u64 = 10;
const MOST_DRAWS: u64 = 10_000_000;

/// Random graphs to set the figures of a job beside. By default there are none.
///
/// ```
/// use triadic::{Input, Job, Triangles};
///
/// // Two triangles. Of the 70 graphs in which six vertices have degree 2, 10 are like this and 60 are hexagons.
/// let job = Job::new(Input::edges([(1, 2), (2, 3), (3, 1), (4, 5), (5, 6), (6, 4)]));
/// let mut options = Triangles::default();
/// options.null.draws = Some(1000);
///
/// let summary = job.triangles(&options)?.summary;
/// assert!((summary.null("triangles", "mean").unwrap() - 2.0 / 7.0).abs() < 0.1);
/// # Ok::<(), triadic::Error>(())
/// ```
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Null {
    /// Make N random graphs like each real one, as a baseline
    #[arg(id = "null", long = "null", value_name = "N")]
    #[serde(rename = "null")]
    pub draws: Option<u64>,
    /// What the random graphs keep [default: degrees]
    #[arg(id = "null-model", long = "null-model", value_name = "MODEL")]
    #[serde(rename = "null-model")]
    pub model: Option<NullModel>,
    /// The switches that are tried for each edge of a random graph [default: 10]
    #[arg(long, value_name = "K")]
    pub switches: Option<u64>,
}

/// The draws of a job whose options have been checked.
#[derive(Clone, Copy)]
pub struct Draws {
    /// Of each graph.
    pub count: u64,
    pub recipe: Recipe,
    /// That which is taken of each draw, if the job has one.
    pub projection: Option<Projection>,
}

impl Draws {
    pub fn check_modes(self, is_two_mode: bool) -> Result<()> {
        let problem = message!("a two-mode graph has no mutual pairs; leave out {}", NULL_MODEL.is("mutual"));
        require(!is_two_mode || self.recipe.model != NullModel::Mutual, problem)
    }
}

impl Null {
    /// Fails if there are to be draws, in a job that `needs` another method for that.
    pub(crate) fn refuse_unless(
        &self,
        is_possible: bool,
        needs: impl Into<crate::base::message::Message>,
    ) -> Result<()> {
        require(is_possible || self.draws.is_none(), message!("{} needs {}", NULL, needs.into()))
    }

    /// For a job with these needs. `None` if it has no draws.
    pub(crate) fn resolve(&self, needs: Needs, projection: Option<Projection>) -> Result<Option<Draws>> {
        let Some(count) = self.draws else {
            let is_unset = self.model.is_none() && self.switches.is_none();
            return require(is_unset, message!("{} and {} need {}", NULL_MODEL, SWITCHES, NULL)).map(|()| None);
        };
        let recipe = Recipe {
            model: self.model.unwrap_or_default(),
            trials_per_edge: self.switches.unwrap_or(DEFAULT_SWITCHES),
            is_directed: needs.wants.directions && projection.is_none(),
            is_weighted: (needs.wants.weights || needs.random_weights.is_some()) && projection.is_none(),
        };
        let (mutual, weights) = (NULL_MODEL.is("mutual"), NULL_MODEL.is("weights"));
        require((1..=MOST_DRAWS).contains(&count), message!("{} must be from 1 to {}", NULL, MOST_DRAWS))?;
        require(recipe.trials_per_edge > 0, message!("{} must be 1 or more", SWITCHES))?;
        require(
            recipe.model == NullModel::Degrees || projection.is_none(),
            message!("with {}, the two-mode graph is drawn with its degrees; leave out {}", PROJECT, NULL_MODEL),
        )?;
        require(
            recipe.model != NullModel::Mutual || recipe.is_directed,
            message!(
                "{} is for a job that takes directions, such as the census of triads; choose another model",
                mutual
            ),
        )?;
        if recipe.model == NullModel::Weights {
            let unchanged = message!(
                "{} moves only the weights, which this job does not take; choose another model",
                weights.clone()
            );
            require(recipe.is_weighted, unchanged)?;
            require(self.switches.is_none(), message!("{} makes no switches; leave out {}", weights, SWITCHES))?;
        }
        Ok(Some(Draws { count, recipe, projection }))
    }
}
