//! The options by which a job derives the graphs that it counts from the one that it reads.

use super::levels::{Level, MOST_LEVELS, ascending};
use super::options::Input;
use super::sides::Projection;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, OptionName, message};
use crate::base::option::{DENSITY, PROJECT, PROJECT_WEIGHT, THRESHOLD, TWO_MODE};

impl Input {
    /// Counts the graph at each of these thresholds. [`threshold`](Self::threshold) becomes the least of them, and
    /// setting it to another value ends the sweep.
    ///
    /// With more than one level, the table has a column `level`, and the figures are in
    /// [`Summary::levels`](crate::Summary::levels).
    pub fn with_thresholds(mut self, thresholds: impl IntoIterator<Item = f64>) -> Self {
        self.threshold = self.levels.thresholds.insert(ascending(thresholds)).first().copied();
        self
    }

    /// Keeps only the edges of greatest absolute weight in each graph, as many as give it each of these densities.
    /// Several densities make a sweep, as [several thresholds](Self::with_thresholds) do.
    ///
    /// ```
    /// use triadic::{Input, Job, Triangles};
    ///
    /// let edges = [(1, 2, 0.9), (2, 3, 0.8), (3, 4, 0.7), (1, 3, 0.6), (2, 4, 0.5), (1, 4, 0.4)];
    /// let job = Job::new(Input::weighted_edges(edges).with_densities([0.5, 1.0]));
    /// let summary = job.triangles(&Triangles::default())?.summary;
    ///
    /// let triangles: Vec<_> = summary.levels().iter().map(|level| level.count("triangles")).collect();
    /// assert_eq!(triangles, [Some(0), Some(4)]);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn with_densities(mut self, densities: impl IntoIterator<Item = f64>) -> Self {
        self.levels.densities = Some(ascending(densities));
        self
    }

    /// Takes the levels, the modes and the projection of another input. It serves the Python package, and may change with it.
    #[doc(hidden)]
    pub fn with_derivations_of(self, other: &Input) -> Self {
        let Input { threshold, two_mode, project, project_weight, .. } = *other;
        Input { threshold, levels: other.levels.clone(), two_mode, project, project_weight, ..self }
    }

    fn thresholds(&self) -> Option<&[f64]> {
        let listed = self.levels.thresholds.as_deref().filter(|listed| listed.first() == self.threshold.as_ref());
        listed.or(self.threshold.as_ref().map(std::slice::from_ref))
    }

    /// In ascending order. There are none if every edge is kept.
    pub(crate) fn levels(&self) -> Vec<Level> {
        let thresholds = self.thresholds().into_iter().flatten().copied().map(Level::Threshold);
        thresholds.chain(self.levels.densities.iter().flatten().copied().map(Level::Density)).collect()
    }

    pub(crate) fn is_sweep(&self) -> bool {
        self.levels().len() > 1
    }

    /// The option by which edges are kept for their weights, if there is one.
    pub(crate) fn option_of_levels(&self) -> Option<OptionName<'static>> {
        self.levels.densities.as_ref().map(|_| DENSITY).or(self.threshold.map(|_| THRESHOLD))
    }

    pub(super) fn validate_levels(&self) -> Result<()> {
        let refuse = |problem: Message| Err(Error::usage(problem));
        let (thresholds, densities) = (self.thresholds(), self.levels.densities.as_deref());
        if thresholds.is_some() && densities.is_some() {
            return refuse(message!("{} and {} both choose the edges; give one of them", THRESHOLD, DENSITY));
        }
        if thresholds.into_iter().flatten().any(|threshold| !(*threshold >= 0.0 && threshold.is_finite())) {
            return refuse(message!("{} is compared with absolute weights, so it must be 0 or more", THRESHOLD));
        }
        if let Some(density) = densities.into_iter().flatten().find(|density| !(**density > 0.0 && **density <= 1.0)) {
            let meaning = "the share of all pairs that are joined, such as 0.1";
            return refuse(message!("{} is {}, and must be above 0 and at most 1; give {}", DENSITY, density, meaning));
        }
        if thresholds.or(densities).is_some_and(|levels| !(1..=MOST_LEVELS).contains(&levels.len())) {
            let option = if thresholds.is_some() { THRESHOLD } else { DENSITY };
            return refuse(message!("{} takes from 1 to {} levels", option, MOST_LEVELS));
        }
        Ok(())
    }

    pub(crate) fn projection(&self) -> Option<Projection> {
        self.project.map(|side| Projection { side, weight: self.project_weight.unwrap_or_default() })
    }

    /// Whether the options say that it has two modes. A file may say so too.
    pub(crate) fn asks_for_two_modes(&self) -> bool {
        self.two_mode == Some(true) || self.project.is_some()
    }

    /// Whether the options leave it to the files to say how many modes there are.
    pub(super) fn leaves_modes_open(&self) -> bool {
        self.two_mode.is_none() && self.project.is_none()
    }

    pub(super) fn validate_sides(&self) -> Result<()> {
        let problem = match (self.project, self.project_weight, self.two_mode) {
            (None, Some(_), _) => message!("{} needs {}", PROJECT_WEIGHT, PROJECT),
            (Some(_), _, Some(false)) => message!("{} needs two modes; leave out {}", PROJECT, TWO_MODE.is_off()),
            _ => return Ok(()),
        };
        Err(Error::usage(problem))
    }
}
