//! The part of a report that sets each figure beside those of the draws of a null model.

use super::page::{document, escape, figure, section};
use crate::base::error::Result;
use crate::base::units::count;
use crate::output::plot::{self, Axis, Mark, Series};
use crate::output::summary::{Summary, real};

const BARS: f64 = 50.0;
const STATISTICS: [&str; 6] = ["mean", "sd", "ratio", "z", "p_greater", "p_less"];

/// `draws` has each figure that a draw can change, with its value in each.
pub fn beside_draws(summary: &Summary, draws: &[(String, Vec<f64>)]) -> Result<String> {
    let values = summary.values();
    let value_of = |key: &str| {
        values.iter().find(|(name, _)| name == key).map(|(_, value)| *value).filter(|value| value.is_finite())
    };
    let row = |(key, _): &(String, Vec<f64>)| {
        let cells = [value_of(key)].into_iter().chain(STATISTICS.map(|statistic| summary.null(key, statistic)));
        let cells: String = cells.map(|cell| format!("<td>{}</td>", cell.map_or("undefined".into(), real))).collect();
        format!("<tr><td>{}</td>{cells}</tr>\n", escape(key))
    };
    let header: String = ["figure", "value"].iter().chain(&STATISTICS).map(|name| format!("<th>{name}</th>")).collect();
    let mut parts = vec![format!(
        "<figure class=\"wide\"><h3>{} draws</h3><div class=\"scroll\"><table>\n<tr>{header}</tr>\n{}</table></div></figure>\n",
        count(draws.first().map_or(0, |(_, values)| values.len())),
        draws.iter().map(row).collect::<String>()
    )];
    for (key, of_draws) in draws {
        if let Some(value) = value_of(key).filter(|_| of_draws.iter().all(|draw| draw.is_finite())) {
            parts.push(figure(
                key,
                "The bars are the draws, and the line is the real graph.",
                &histogram(key, value, of_draws)?,
            ));
        }
    }
    Ok(section("Beside random graphs", &parts))
}

/// A whole page for a job that has nothing else to show. The figures are those of the union of any groups.
pub fn page_of_draws(title: &str, has_groups: bool, beside_draws: &str) -> String {
    document(title, if has_groups { " The figures are those of all groups together." } else { "" }, beside_draws)
}

fn histogram(key: &str, value: f64, draws: &[f64]) -> Result<String> {
    let (least, most) = draws.iter().fold((value, value), |(least, most), draw| (least.min(*draw), most.max(*draw)));
    let width = if least < most { (most - least) / BARS } else { 1.0 / BARS };
    let mut heights = [0.0; BARS as usize + 1];
    draws.iter().for_each(|draw| heights[((draw - least) / width).round() as usize] += 1.0);
    let left_edge = |bar: u32| least + (f64::from(bar) - 0.5) * width;
    let bars =
        Series { name: None, mark: Mark::Bars(width), colour: 0, points: (0..).map(left_edge).zip(heights).collect() };
    let top = heights.into_iter().fold(0.0, f64::max);
    let real_graph = Series { name: None, mark: Mark::Line, colour: 1, points: vec![(value, 0.0), (value, top)] };
    plot::svg(Axis::linear(key).fitted_tightly(), Axis::linear("draws"), vec![bars, real_graph])
}
