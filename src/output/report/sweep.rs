//! The report of a sweep: each figure against the level, with its spread over the groups.

use super::page::{document, escape, figure, section};
use crate::base::error::Result;
use crate::base::units::count;
use crate::output::plot::{self, Axis, Mark, Series};
use crate::output::rows::{Cell, Schema};
use crate::output::summary::real;

/// The spread is that of this many groups at most, which are evenly spaced among all.
const MOST_GROUPS: usize = 2000;

/// These describe the input or the method, and so are the same at every level.
const CONSTANTS: [&str; 6] = ["vertices", "self_loops_dropped", "duplicates_merged", "samples", "colors", "trials"];

/// All that the report needs of the levels so far.
pub struct Curves {
    /// `threshold` or `density`.
    axis: &'static str,
    /// `None` if the input is one graph.
    groups: Option<usize>,
    levels: Vec<f64>,
    /// Each figure, with its spread at each level.
    figures: Vec<(String, Vec<Spread>)>,
}

/// The least value, the three quartiles and the greatest. They are NaN where no value is defined.
#[derive(Clone, Copy)]
struct Spread([f64; 5]);

impl Spread {
    fn of(mut values: Vec<f64>) -> Self {
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        Spread([0.0, 0.25, 0.5, 0.75, 1.0].map(|share| {
            let Some(last) = values.len().checked_sub(1) else { return f64::NAN };
            let place = share * last as f64;
            let (below, above) = (values[place.floor() as usize], values[place.ceil() as usize]);
            below + place.fract() * (above - below)
        }))
    }
}

impl Curves {
    pub fn new(axis: &'static str, levels: Vec<f64>, groups: Option<usize>) -> Self {
        Curves { axis, groups, levels, figures: Vec::new() }
    }

    /// Whether the row of this group is among those that the report is drawn from.
    pub fn shows(&self, group: usize) -> bool {
        group.is_multiple_of(self.groups.unwrap_or(1).div_ceil(MOST_GROUPS))
    }

    /// Adds the next level, given the `cells` of those rows.
    pub fn add(&mut self, schema: &Schema, cells: &[f64]) {
        for (column, (name, cell, place)) in schema.places().enumerate() {
            let value = |row: &[f64]| if cell == Cell::Real { row[place] } else { cell.count(&row[place..]) as f64 };
            if column == self.figures.len() {
                self.figures.push((name.into(), Vec::new()));
            }
            self.figures[column].1.push(Spread::of(cells.chunks_exact(schema.width()).map(value).collect()));
        }
    }

    pub fn page(&self, title: &str) -> Result<String> {
        let is_shown = |(name, spreads): &&(String, Vec<Spread>)| {
            let is_bound = name.ends_with("_low") || name.ends_with("_high");
            let is_of_draws = name.starts_with("null_") && !name.ends_with("_ratio");
            !is_bound
                && !is_of_draws
                && !CONSTANTS.contains(&&**name)
                && spreads.iter().any(|spread| spread.0[2].is_finite())
        };
        let shown: Vec<_> = self.figures.iter().filter(is_shown).collect();
        let plots: Result<Vec<String>> = shown.iter().map(|(name, spreads)| self.plot(name, spreads)).collect();
        let scope = match self.groups {
            None => String::new(),
            Some(groups) if groups > MOST_GROUPS => {
                let step = groups.div_ceil(MOST_GROUPS);
                format!(" The spread is over one in {step} of the {} groups.", count(groups))
            }
            Some(groups) => format!(" The spread is over {} groups.", count(groups)),
        };
        let heading = format!("Each figure against the {}", self.axis);
        Ok(document(title, &scope, &(section(&heading, &plots?) + &section("Levels", &[self.table(&shown)]))))
    }

    fn plot(&self, name: &str, spreads: &[Spread]) -> Result<String> {
        let points = |spreads: &[Spread], quartile: usize| -> Vec<(f64, f64)> {
            self.levels.iter().zip(spreads).map(|(level, spread)| (*level, spread.0[quartile])).collect()
        };
        let series = |mark, points| Series { name: None, mark, colour: 0, points };
        let band = |mut lower: Vec<_>, upper: Vec<_>| {
            lower.extend(upper.into_iter().rev());
            series(Mark::Band, lower)
        };
        let bound = |suffix: &str| self.figures.iter().find(|(other, _)| *other == format!("{name}{suffix}"));
        let (mut all, caption) = match (self.groups, bound("_low").zip(bound("_high"))) {
            (Some(_), _) => (
                vec![band(points(spreads, 0), points(spreads, 4)), band(points(spreads, 1), points(spreads, 3))],
                "The line is the median of the groups. The darker band has half of them, and the paler one all.",
            ),
            (None, Some(((_, low), (_, high)))) => {
                (vec![band(points(low, 2), points(high, 2))], "The band is the 95% interval of the estimate.")
            }
            (None, None) => (Vec::new(), ""),
        };
        let mut caption = caption.to_owned();
        if let Some((_, of_draws)) = self.figures.iter().find(|(other, _)| *other == format!("null_{name}_mean")) {
            all.push(Series { colour: 1, ..series(Mark::Line, points(of_draws, 2)) });
            caption += " The orange line is the mean of the random graphs.";
        }
        all.extend([series(Mark::Line, points(spreads, 2)), series(Mark::Dots, points(spreads, 2))]);
        let svg = plot::svg(Axis::linear(self.axis).fitted_tightly(), Axis::linear(name), all)?;
        Ok(figure(name, caption.trim(), &svg))
    }

    fn table(&self, shown: &[&(String, Vec<Spread>)]) -> String {
        let header: String = self.levels.iter().map(|level| format!("<th>{level}</th>")).collect();
        let row = |(name, spreads): &&(String, Vec<Spread>)| {
            let shown = |Spread([_, _, median, ..]): &Spread| {
                if median.is_finite() { real(*median) } else { "undefined".into() }
            };
            let cells: String = spreads.iter().map(|spread| format!("<td>{}</td>", shown(spread))).collect();
            format!("<tr><td>{}</td>{cells}</tr>\n", escape(name))
        };
        format!(
            "<figure class=\"wide\"><h3>{}</h3><div class=\"scroll\"><table>\n<tr><th>{}</th>{header}</tr>\n{}</table></div></figure>\n",
            if self.groups.is_some() { "Medians over the groups" } else { "Figures" },
            self.axis,
            shown.iter().map(row).collect::<String>()
        )
    }
}
