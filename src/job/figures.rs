//! The figures that the summaries of several jobs have.

use super::analysis::{Analysis, OfSides, Tally};
use crate::base::error::{Error, Result};
use crate::base::name_of;
use crate::base::stats::Estimate;
use crate::count::measure::Measure;
use crate::graph::{Thresholded, Totals};
use crate::input::Side;
use crate::output::{Figure, Summary};

/// The figures that loading gives.
pub fn summary_of(totals: Totals) -> Summary {
    let mut summary = Summary::default();
    summary.add("vertices", totals.vertices);
    if let Some(of_sides) = totals.side_vertices() {
        summary.add("side_vertices", Figure::list(of_sides));
    }
    summary.add("edges", totals.edges);
    summary.add("self_loops_dropped", totals.self_loops);
    summary.add("duplicates_merged", totals.duplicates);
    add_threshold(&mut summary, totals.thresholded);
    summary.add("wedges", totals.wedges);
    summary
}

/// All figures of a graph, given the tallies of its vertices.
pub fn figures_of<A: Analysis>(analysis: &A, totals: Totals, tallies: &OfSides<A::Tally>) -> Result<Summary> {
    let mut summary = summary_of(totals);
    let Some(side_vertices) = totals.side_vertices() else {
        return analysis.add_figures(totals, &tallies[0], &mut summary).map(|()| summary);
    };
    let mut whole = tallies[0].clone();
    whole.merge(&tallies[1]);
    analysis.add_figures(totals, &whole, &mut summary)?;
    for side in Side::BOTH {
        let mut of_side = Summary::default();
        let totals = Totals { vertices: side_vertices[side as usize], ..Totals::default() };
        analysis.add_averages(totals, &tallies[side as usize], &mut of_side);
        for (key, figure) in of_side.into_figures().filter(|(key, _)| !key.ends_with("_degree2")) {
            summary.add(format!("{key}_side{}", side.number()), figure);
        }
    }
    Ok(summary)
}

pub fn add_threshold(summary: &mut Summary, thresholded: Option<Thresholded>) {
    if let Some(Thresholded { dropped, negative }) = thresholded {
        summary.add("threshold_dropped", dropped);
        summary.add("negative_edges_kept", negative);
    }
}

/// The triangles and the transitivity, from the triangles at all vertices together.
pub fn add_triangles(summary: &mut Summary, totals: Totals, corners: u64) -> Result<()> {
    summary.add("triangles", triangles_with(corners)?);
    summary.add("transitivity", corners as f64 / totals.wedges as f64);
    Ok(())
}

/// The triangles that have this many corners in all.
pub fn triangles_with(corners: u64) -> Result<u64> {
    if !corners.is_multiple_of(3) {
        return Err(Error::Internal(format!("the triangles have {corners} corners in all")));
    }
    Ok(corners / 3)
}

pub fn add_estimated_triangles(summary: &mut Summary, totals: Totals, triangles: Estimate) {
    let triangles = triangles.within(0.0, totals.wedges as f64 / 3.0);
    summary.add("triangles", triangles);
    summary.add("transitivity", triangles.times(3.0).over(totals.wedges as f64));
}

/// The means of a measure over all vertices, and over those that have a wedge. `sum_over` divides the sum of its values.
pub fn add_averages<F: Into<Figure>>(
    summary: &mut Summary,
    totals: Totals,
    measure: Measure,
    sum_over: impl Fn(f64) -> F,
) {
    let name = name_of(&measure);
    summary.add(format!("average_{name}"), sum_over(totals.vertices as f64));
    summary.add(format!("average_{name}_degree2"), sum_over(totals.centres as f64));
}
