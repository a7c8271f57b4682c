//! Small SVG charts.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::prelude::*;

use crate::base::error::{Error, Result};

/// Okabe and Ito's colours, which stay apart under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];
const INK: RGBColor = RGBColor(70, 78, 90);
const GRID: RGBColor = RGBColor(230, 233, 238);

pub enum Mark {
    Line,
    Dots,
    /// Each bar runs from its x to this much past it, which on a logarithmic axis is in decades.
    Bars(f64),
    /// A pale area, of which the points are the outline.
    Band,
    /// A thin grey line for reference.
    Guide,
}

pub struct Series {
    /// A name puts the series in the legend.
    pub name: Option<String>,
    pub mark: Mark,
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

#[derive(Clone)]
pub struct Axis {
    label: String,
    log: bool,
    /// A linear axis need not reach 0.
    is_tight: bool,
    range: Range<f64>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Axis { label: label.into(), log: false, is_tight: false, range: 0.0..1.0 }
    }

    pub fn log(label: &str) -> Self {
        Axis { log: true, ..Axis::linear(label) }
    }

    pub fn fitted_tightly(self) -> Self {
        Axis { is_tight: true, ..self }
    }

    /// The point that is this far past `value`.
    fn past(&self, value: f64, distance: f64) -> f64 {
        if self.log { value * 10f64.powf(distance) } else { value + distance }
    }

    fn shows(&self, value: f64) -> bool {
        value.is_finite() && (!self.log || value > 0.0)
    }

    fn fit(mut self, values: impl Iterator<Item = f64>) -> Self {
        let (least, most) =
            values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
        self.range = match (self.log, most > 0.0) {
            (true, true) => {
                10f64.powf(least.log10().floor()).max(most * 1e-12)
                    ..(1.6 * most).max(10f64.powf(least.log10().floor() + 1.0))
            }
            (true, false) => 1.0..10.0,
            (false, _) if self.is_tight && least < most => least..most,
            (false, _) => least.min(0.0)..if most > 0.0 { 1.03 * most } else { 1.0 },
        };
        self
    }

    fn scaled(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let (start, end) = (self.scaled(self.range.start), self.scaled(self.range.end));
        from + (f64::from(to - from) * ((self.scaled(*value) - start) / (end - start)).clamp(0.0, 1.0)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let (start, end) = (self.scaled(self.range.start), self.scaled(self.range.end));
        let rough = (end - start) / 6.0;
        let unit = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0, 10.0].iter().map(|size| size * unit).find(|step| *step >= rough).unwrap_or(rough);
        let step = if self.log { step.max(1.0) } else { step };
        let ticks = (0..)
            .map(|index| ((start / step - 1e-9).ceil() + f64::from(index)) * step)
            .take_while(|tick| *tick <= end + 1e-9 * step);
        ticks.map(|tick| if self.log { 10f64.powf(tick) } else { tick }).take(hint.max_num_points()).collect()
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

fn tick(value: &f64) -> String {
    let short = |number: f64| format!("{number:.4}").trim_end_matches('0').trim_end_matches('.').to_owned();
    match value.abs() {
        0.0 => "0".into(),
        size if !(0.99e-3..1e12).contains(&size) => format!("{value:.1e}").replace(".0", ""),
        size if size >= 0.999e9 => short(value / 1e9) + "G",
        size if size >= 0.999e6 => short(value / 1e6) + "M",
        size if size >= 0.999e3 => short(value / 1e3) + "k",
        _ => short(*value),
    }
}

/// The axes are fitted to the points. One that a log axis cannot show is left out.
pub fn svg(x: Axis, y: Axis, mut series: Vec<Series>) -> Result<String> {
    series.iter_mut().for_each(|series| series.points.retain(|point| x.shows(point.0) && y.shows(point.1)));
    let reach = |series: &Series| if let Mark::Bars(width) = series.mark { width } else { 0.0 };
    let ends = |series: &Series| -> Vec<f64> {
        series.points.iter().flat_map(|point| [point.0, x.past(point.0, reach(series))]).collect()
    };
    let x = x.clone().fit(series.iter().flat_map(ends));
    let y = y.fit(series.iter().flat_map(|series| series.points.iter().map(|point| point.1)));
    let mut svg = String::new();
    draw(&mut svg, x, y, &series).map_err(|cause| Error::Internal(format!("cannot draw a plot: {cause}")))?;
    Ok(svg)
}

fn draw(svg: &mut String, x: Axis, y: Axis, series: &[Series]) -> Result<(), Box<dyn std::error::Error>> {
    const LEGEND_ROW: u32 = 20;
    let named: Vec<(&String, usize)> =
        series.iter().filter_map(|series| Some((series.name.as_ref()?, series.colour))).collect();
    let legend_height = named.len().div_ceil(3) as u32 * LEGEND_ROW;
    let area = SVGBackend::with_string(svg, (480, 330 + legend_height)).into_drawing_area();
    area.fill(&WHITE)?;
    let font = ("sans-serif", 17).into_font().color(&INK);
    for (index, (name, colour)) in (0..).zip(named) {
        let corner = (72 + 136 * (index % 3), 4 + LEGEND_ROW as i32 * (index / 3));
        let swatch = [(corner.0, corner.1 + 1), (corner.0 + 11, corner.1 + 12)];
        area.draw(&Rectangle::new(swatch, COLOURS[colour % COLOURS.len()].filled()))?;
        area.draw_text(name, &font, (corner.0 + 17, corner.1 + 1))?;
    }
    let mut chart = ChartBuilder::on(&area);
    chart.margin(12).margin_top(12 + legend_height).x_label_area_size(42).y_label_area_size(60);
    let mut chart = chart.build_cartesian_2d(x.clone(), y.clone())?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0).bold_line_style(GRID).axis_style(INK).label_style(font.clone()).axis_desc_style(font);
    mesh.x_desc(&x.label).y_desc(&y.label).x_label_formatter(&tick).y_label_formatter(&tick).draw()?;
    for Series { mark, colour, points, .. } in series {
        let (colour, dense, points) = (COLOURS[colour % COLOURS.len()], points.len() > 200, points.iter().copied());
        match mark {
            Mark::Line => chart.draw_series(LineSeries::new(points, colour.stroke_width(2))),
            Mark::Guide => chart.draw_series(LineSeries::new(points, INK.mix(0.6))),
            Mark::Band => chart.draw_series([Polygon::new(points.collect::<Vec<_>>(), colour.mix(0.15))]),
            Mark::Dots => {
                chart.draw_series(points.map(|at| {
                    Circle::new(at, 3 - i32::from(dense), colour.mix(if dense { 0.3 } else { 0.85 }).filled())
                }))
            }
            Mark::Bars(width) => chart.draw_series(points.map(|(left, top)| {
                Rectangle::new([(left, y.range.start), (x.past(left, 0.88 * width), top)], colour.filled())
            })),
        }?;
    }
    Ok(area.present()?)
}
