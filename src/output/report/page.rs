//! Lays a [`Profile`] out as HTML.

use super::histogram::Bars;
use super::profile::{Best, Profile, bin_width};
use crate::base::error::Result;
use crate::base::units::count;
use crate::output::plot::{self, Axis, Mark, Series};
use crate::output::summary::real;

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub(super) fn figure(title: &str, caption: &str, svg: &str) -> String {
    format!("<figure><h3>{}</h3>{svg}<figcaption>{}</figcaption></figure>\n", escape(title), escape(caption))
}

pub(super) fn section(title: &str, parts: &[String]) -> String {
    if parts.is_empty() {
        String::new()
    } else {
        format!("<h2>{title}</h2>\n<div class=\"grid\">\n{}</div>\n", parts.concat())
    }
}

fn coefficient(value: f64) -> String {
    match value {
        _ if !value.is_finite() => "undefined".into(),
        _ if value == 0.0 || (1e-3..1e4).contains(&value.abs()) => format!("{value:.4}"),
        _ => format!("{value:.2e}"),
    }
}

/// `beside_draws` is the section on a null model, or is empty.
pub fn page(profile: &Profile, title: &str, beside_draws: &str) -> Result<String> {
    let caveat = if profile.estimated { " The values are estimates; the table has their intervals." } else { "" };
    let tops = [
        top(profile, "Highest degree", &profile.by_most_edges),
        top(profile, "Most triangles", &profile.by_most_triangles),
    ];
    let body = [
        headline(profile),
        beside_draws.to_owned(),
        section("Degrees", &degrees(profile)?),
        section("Distribution of each measure", &histograms(profile)?),
        section("Measures against each other", &scatters(profile)?),
        section("Top vertices", &tops.into_iter().flatten().collect::<Vec<_>>()),
    ];
    Ok(document(title, caveat, &body.concat()))
}

/// A whole page. The `caveat` follows the sentence under the title.
pub(super) fn document(title: &str, caveat: &str, body: &str) -> String {
    let title = escape(title);
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title} · Triadic</title>\n<style>\n{}</style>\n</head>\n<body>\n<main>\n\
         <h1>{title}</h1>\n<p class=\"lead\">Triangles and clustering, by Triadic {}.{caveat}</p>\n\
         {}</main>\n</body>\n</html>\n",
        include_str!("page.css"),
        env!("CARGO_PKG_VERSION"),
        body
    )
}

fn headline(profile: &Profile) -> String {
    let total = |column: usize, from: usize| profile.by_degree[from..].iter().map(|sums| sums[column]).sum::<f64>();
    let whole = |value: f64| real(value.round());
    let mut cards = vec![
        ("vertices".to_owned(), whole(total(0, 0)), format!("{} of degree 2 or more", whole(total(0, 2)))),
        (
            "edges".into(),
            whole(profile.ends.value() / 2.0),
            format!("mean degree {:.1}", total(1, 0) / total(0, 0).max(1.0)),
        ),
    ];
    if let Some(corners) = profile.corners {
        let wedges = profile.wedges.value();
        cards.push(("triangles".into(), whole(corners.value() / 3.0), format!("among {} wedges", whole(wedges))));
        cards.push((
            "transitivity".into(),
            coefficient(corners.value() / wedges),
            "the share of wedges that close".into(),
        ));
    }
    for (column, name) in (2..).zip(&profile.names) {
        let beside = format!("{} over degree 2 or more", coefficient(total(column, 2) / total(0, 2)));
        cards.push((format!("average {name}"), coefficient(total(column, 0) / total(0, 0)), beside));
    }
    let card = |(label, value, note): &(String, String, String)| {
        format!("<div><dt>{}</dt><dd>{value}</dd><dd class=\"note\">{note}</dd></div>\n", escape(label))
    };
    format!("<dl>\n{}</dl>\n", cards.iter().map(card).collect::<String>())
}

fn degrees(profile: &Profile) -> Result<Vec<String>> {
    let bins = || profile.by_degree.iter().enumerate().filter(|(_, sums)| sums[0] > 0.0);
    let points = bins().map(|(bin, sums)| (sums[1] / sums[0], sums[0] / bin_width(bin))).collect();
    let series = vec![Series { name: None, mark: Mark::Dots, colour: 0, points }];
    let distribution = plot::svg(Axis::log("degree"), Axis::log("vertices"), series)?;
    let mut figures = vec![figure(
        "Degree distribution",
        "Vertices of each degree, averaged over bins that widen with it.",
        &distribution,
    )];
    if let Some(first) = profile.names.first() {
        let points = profile.sample.sorted().iter().map(|vertex| (vertex.degree, vertex.values[0])).collect();
        let alone = profile.names.len() == 1;
        let mut series: Vec<_> =
            alone.then_some(Series { name: None, mark: Mark::Dots, colour: 5, points }).into_iter().collect();
        series.extend(profile.names.iter().enumerate().map(|(colour, name)| {
            let points = bins().map(|(_, sums)| (sums[1] / sums[0], sums[2 + colour] / sums[0])).collect();
            Series { name: (!alone).then(|| name.clone()), mark: Mark::Line, colour, points }
        }));
        let is_signed = series.iter().flat_map(|series| &series.points).any(|(_, value)| *value < 0.0);
        let axis = if is_signed { Axis::linear } else { Axis::log };
        let svg = plot::svg(Axis::log("degree"), axis(if alone { first } else { "mean value" }), series)?;
        let caption = format!(
            "The mean at each degree{}.{}",
            if alone { ", over a sample of vertices" } else { "" },
            if is_signed { "" } else { " Zeros are off the scale." }
        );
        figures.push(figure("Clustering against degree", &caption, &svg));
    }
    Ok(figures)
}

fn histograms(profile: &Profile) -> Result<Vec<String>> {
    let each = profile.histograms.iter().zip(&profile.names).enumerate().map(|(colour, (histogram, name))| {
        let Bars { is_logarithmic, width, points, left_out } = histogram.bars();
        let axis = if is_logarithmic { Axis::log(name) } else { Axis::linear(name) };
        let series = vec![Series { name: None, mark: Mark::Bars(width), colour, points }];
        let svg = plot::svg(axis.fitted_tightly(), Axis::linear("vertices"), series)?;
        let zeros =
            if left_out > 0 { format!(" Zeros are off the scale: {} in all.", count(left_out)) } else { String::new() };
        Ok(figure(name, &format!("Vertices of degree 2 or more.{zeros}"), &svg))
    });
    each.collect()
}

fn scatters(profile: &Profile) -> Result<Vec<String>> {
    let sample = profile.sample.sorted();
    let each = profile.names.iter().enumerate().skip(1).map(|(colour, name)| {
        let points: Vec<_> = sample.iter().map(|vertex| (vertex.values[0], vertex.values[colour])).collect();
        let reach = points.iter().fold(0.0, |reach: f64, point| reach.max(point.1)).min(1.0);
        let guide = Series { name: None, mark: Mark::Guide, colour, points: vec![(0.0, 0.0), (reach, reach)] };
        let dots = Series { name: None, mark: Mark::Dots, colour, points };
        let svg = plot::svg(Axis::linear(&profile.names[0]), Axis::linear(name), vec![guide, dots])?;
        let caption = format!(
            "{} vertices of degree 2 or more, chosen at random. On the line, the two agree.",
            count(sample.len())
        );
        Ok(figure(&format!("{name} against {}", profile.names[0]), &caption, &svg))
    });
    each.collect()
}

fn top(profile: &Profile, title: &str, best: &Best) -> Option<String> {
    let vertices = Some(best.sorted()).filter(|vertices| !vertices.is_empty())?;
    let names = ["vertex", "degree"]
        .into_iter()
        .chain(profile.corners.map(|_| "triangles"))
        .chain(profile.names.iter().map(String::as_str));
    let header: String = names.map(|name| format!("<th>{}</th>", escape(name))).collect();
    let rows = vertices.iter().map(|vertex| {
        let counts = [vertex.degree]
            .into_iter()
            .chain(profile.corners.map(|_| vertex.triangles))
            .map(|value| real(value.round()));
        let cells =
            [escape(&vertex.id)].into_iter().chain(counts).chain(vertex.values.iter().map(|value| coefficient(*value)));
        format!("<tr>{}</tr>\n", cells.map(|cell| format!("<td>{cell}</td>")).collect::<String>())
    });
    let wide = if profile.names.len() > 2 { " class=\"wide\"" } else { "" };
    Some(format!(
        "<figure{wide}><h3>{title}</h3><div class=\"scroll\"><table>\n<tr>{header}</tr>\n{}</table></div></figure>\n",
        rows.collect::<String>()
    ))
}
