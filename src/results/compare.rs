//! Judges one table against another, by the measures of Kutzkov and Pagh.

use std::path::PathBuf;

use super::columns::Columns;
use super::correlation::{pearson, spearman};
use crate::base::error::{Error, Result, quote};
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::base::units::count;
use crate::output::plot::{self, Axis, Mark, Series};
use crate::output::{Figure, Figures, Summary};
use crate::runtime::storage::shown;

const PLOTTED: usize = 2000;

/// Compares a table of estimates with a table of exact values. Both are held in memory.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Compare {
    /// The table of true values
    pub exact: PathBuf,
    /// The table to judge
    pub estimate: PathBuf,
    /// The columns to compare [default: all that both have, but the degree]
    #[arg(id = "measure", long = "measure", value_name = "M,M", value_delimiter = ',')]
    pub measures: Vec<String>,
    /// Compare only vertices of at least this degree in EXACT
    #[arg(long, value_name = "D")]
    pub min_degree: Option<u64>,
    /// Fail if a vertex is missing or extra, or if an error exceeds T: absolute up to values of 1, relative above
    #[arg(long, value_name = "T")]
    pub tolerance: Option<f64>,
    /// Make the tolerance relative for all values
    #[arg(long, requires = "tolerance")]
    pub relative: bool,
    /// Write a scatter plot
    #[arg(long, short = 'o', visible_alias = "output", value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
}

/// What [`Compare::run`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// The figures of the first coefficient, and under `measures` those of every column compared.
    pub summary: Summary,
    /// The first way in which the tolerance is broken, if it is.
    pub violation: Option<String>,
}

impl Compare {
    /// Compares every column that both tables have, over all vertices.
    pub fn new(exact: impl Into<PathBuf>, estimate: impl Into<PathBuf>) -> Self {
        let (exact, estimate) = (exact.into(), estimate.into());
        Compare {
            exact,
            estimate,
            measures: Vec::new(),
            min_degree: None,
            tolerance: None,
            relative: false,
            plot: None,
        }
    }

    /// Reads both tables, and writes the plot if one is asked for.
    pub fn run(&self) -> public::Result<Comparison> {
        self.compare().map_err(public::Error::with_flags)
    }

    fn compare(&self) -> Result<Comparison> {
        if self.tolerance.is_some_and(|tolerance| tolerance.is_nan() || tolerance < 0.0) {
            return Err(Error::usage(message!("{} must be 0 or more", option::TOLERANCE)));
        }
        let draft = self.plot.as_ref().map(|path| super::create(path, &[&self.exact, &self.estimate])).transpose()?;
        let (exact, estimate) = (Columns::read(&self.exact)?, Columns::read(&self.estimate)?);
        let names = self.names(&exact, &estimate)?;
        let wanted = exact.rows(self.min_degree, &self.exact)?;
        let partner = |row: &usize| Some((*row, estimate.ids.number(exact.ids.ids().get(*row))? as usize));
        let pairs: Vec<(usize, usize)> = wanted.iter().filter_map(partner).collect();
        let extra = estimate.ids.ids().iter().filter(|id| exact.ids.number(*id).is_none()).count();
        let mut violation = (self.tolerance.is_some() && (pairs.len() < wanted.len() || extra > 0)).then(|| {
            format!(
                "{} lacks {} of the vertices and has {} others",
                shown(&self.estimate),
                count(wanted.len() - pairs.len()),
                count(extra)
            )
        });

        violation = violation.or_else(|| {
            self.tolerance.filter(|_| pairs.is_empty() && exact.len() > 0).map(|_| "no vertex was compared".into())
        });
        for name in names.iter().map(String::as_str).chain(["degree"]) {
            violation = violation.or_else(|| {
                let (truths, guesses) = exact.get(name).zip(estimate.get(name))?;
                let (own, other) = pairs.iter().find(|(own, other)| self.breaks(truths[*own], guesses[*other]))?;
                let id = quote(exact.ids.ids().get(*own).to_string().as_bytes());
                Some(format!("{name} of {id} is {} where it should be {}", guesses[*other], truths[*own]))
            });
        }

        let (mut measures, mut series) = (Vec::new(), Vec::new());
        for name in &names {
            let theirs = |name: &str| {
                estimate.get(name).map(|column| pairs.iter().map(|pair| column[pair.1]).collect::<Vec<_>>())
            };
            let truths: Vec<f64> =
                exact.get(name).into_iter().flat_map(|column| pairs.iter().map(|pair| column[pair.0])).collect();
            let guesses = theirs(name).unwrap_or_default();
            measures.push((
                name.clone(),
                judge(&truths, &guesses, theirs(&format!("{name}_low")).zip(theirs(&format!("{name}_high")))),
            ));
            if name != "triangles" || names.len() == 1 {
                let points = truths.into_iter().zip(guesses).step_by(pairs.len() / PLOTTED + 1).collect();
                series.push(Series { name: Some(name.clone()), mark: Mark::Dots, colour: series.len(), points });
            }
        }
        if let Some(mut draft) = draft {
            let reach =
                series.iter().flat_map(|series| &series.points).fold(0.0, |reach: f64, point| reach.max(point.0));
            series.push(Series { name: None, mark: Mark::Guide, colour: 0, points: vec![(0.0, 0.0), (reach, reach)] });
            draft.put(plot::svg(Axis::linear("exact"), Axis::linear("estimate"), series)?.as_bytes())?;
            draft.publish()?;
        }

        let mut summary = Summary::default();
        summary.add("vertices", wanted.len());
        summary.add("compared", pairs.len());
        summary.add("extra", extra);
        summary.add("recall", pairs.len() as f64 / wanted.len() as f64);
        summary.add("measure", names[0].as_str());
        measures[0].1.iter().for_each(|(key, figure)| summary.add(key, figure.clone()));
        let groups = measures.into_iter().enumerate().map(|(index, (name, figures))| match index {
            0 => (name, Figure::Repeated(figures)),
            _ => (name, Figure::Group(figures)),
        });
        summary.add("measures", Figure::group(groups));
        Ok(Comparison { summary: summary.signed(None), violation })
    }

    /// The coefficients come before the counts.
    fn names(&self, exact: &Columns, estimate: &Columns) -> Result<Vec<String>> {
        let shared = |name: &&String| exact.get(name).and(estimate.get(name)).is_some();
        if let Some(name) = self.measures.iter().find(|name| !shared(name)) {
            return Err(Error::usage(message!(
                "the tables do not both have a column `{}`; correct {}",
                name,
                option::MEASURE
            )));
        }
        let mut names = self.measures.clone();
        if names.is_empty() {
            names.extend(exact.measures().filter(shared).cloned());
            names.sort_by_key(|name| name == "triangles");
        }
        if names.is_empty() {
            let problem = message!(
                "it shares no measure with {}; compute the same {} in both",
                shown(&self.exact),
                option::MEASURE
            );
            return Err(Error::in_file(shown(&self.estimate), problem));
        }
        Ok(names)
    }

    fn breaks(&self, truth: f64, guess: f64) -> bool {
        let scale = if self.relative { truth.abs() } else { truth.abs().max(1.0) };
        self.tolerance.is_some_and(|tolerance| (guess - truth).abs() > tolerance * scale)
    }
}

/// Relative errors leave out the vertices whose true value is 0.
fn judge(truths: &[f64], guesses: &[f64], intervals: Option<(Vec<f64>, Vec<f64>)>) -> Figures {
    // An exact value can differ from itself in its last digits, when it is summed in another order.
    const ROUNDING: f64 = 1e-9;
    let errors = || truths.iter().zip(guesses).map(|(truth, guess)| (truth.abs(), (guess - truth).abs()));
    let relative = || errors().filter(|(truth, _)| *truth > 0.0).map(|(truth, error)| error / truth);
    let coverage = intervals.map(|(lows, highs)| {
        let holds = |((truth, low), high): &((&f64, f64), f64)| {
            (low - ROUNDING * low.abs()..=high + ROUNDING * high.abs()).contains(truth)
        };
        truths.iter().zip(lows).zip(highs).filter(holds).count() as f64 / truths.len() as f64
    });
    let figures: [(&str, Figure); _] = [
        ("mean_relative_error", Figure::from(relative().sum::<f64>() / relative().count() as f64)),
        ("largest_relative_error", Figure::from(relative().reduce(f64::max))),
        ("mean_error", Figure::from(errors().map(|(_, error)| error).sum::<f64>() / truths.len() as f64)),
        ("largest_error", Figure::from(errors().map(|(_, error)| error).reduce(f64::max))),
        ("pearson", Figure::from(pearson(truths, guesses))),
        ("spearman", Figure::from(spearman(truths, guesses))),
        ("coverage", Figure::from(coverage)),
    ];
    figures.map(|(key, figure)| (key.into(), figure)).into()
}
