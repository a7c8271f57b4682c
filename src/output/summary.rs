//! The figures of a whole job, as JSON or as text for people.

use std::fmt;

use serde::{Serialize, Serializer};

use super::figure::{Figure, Figures};
use super::rows::{Cell, LEVEL};
use crate::base::ids::IdKind;
use crate::base::message::{Message, Spelling};
use crate::base::units::{count, size};
use crate::input::Detected;
use crate::runtime::engine::{Cost, Run};

/// The key of the figures of a null model.
pub const NULL: &str = "null";

/// A job's figures, under the keys that `--json` prints. It displays as the text that the command prints.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    figures: Figures,
    /// A sweep has these in the place of figures.
    levels: Vec<Summary>,
    /// Whether the JSON has `intervals` even if no figure is an estimate.
    pub(crate) lists_intervals: bool,
    pub(crate) input: Option<Detected>,
    pub(crate) run: Option<Run>,
    /// What it takes to get the same result again.
    signature: Figures,
    warnings: Vec<String>,
}

impl Summary {
    /// A figure, such as `transitivity`. `None` if the job does not give it, or if it is undefined.
    pub fn value(&self, key: &str) -> Option<f64> {
        self.figure(key)?.value()
    }

    /// An exact count, such as `triangles`. `None` if it is an estimate.
    pub fn count(&self, key: &str) -> Option<u64> {
        self.figure(key)?.count()?.try_into().ok()
    }

    /// An exact count within a group of them, such as `030T` in `triads`, or `1` in `side_vertices`.
    pub fn count_in(&self, group: &str, key: &str) -> Option<u128> {
        self.figure(group)?.member(key)?.count()
    }

    /// What the draws of a [null model](crate::Null) say of a figure, such as `transitivity` or `triads_030T`. The
    /// `statistic` is `mean`, `sd`, `ratio`, `z`, `p_greater` or `p_less`. `None` if it is undefined.
    pub fn null(&self, key: &str, statistic: &str) -> Option<f64> {
        self.figure(NULL)?.member(key)?.member(statistic)?.value()
    }

    /// The 95% interval of an estimate.
    pub fn interval(&self, key: &str) -> Option<(f64, f64)> {
        self.figure(key)?.interval()
    }

    /// The figures at each level of a sweep, in ascending order, each with its `level`. A sweep has no figures of its
    /// own, and any other job has no levels.
    pub fn levels(&self) -> &[Summary] {
        &self.levels
    }

    /// It serves the command, and may change with it.
    #[doc(hidden)]
    pub fn add_warning(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// What the user should know of how the input was read, and of intervals that may not hold.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// One JSON object on one line.
    pub fn to_json(&self) -> String {
        serde_json::to_string(&self.json()).unwrap_or_default()
    }

    fn json(&self) -> Json<'_> {
        let has_estimates = self.figures.iter().any(|(_, figure)| matches!(figure, Figure::Estimate(_)));
        Json {
            figures: Figure::Group(self.figures.clone()),
            levels: self.levels.iter().map(Summary::json).collect(),
            intervals: ((self.lists_intervals && self.levels.is_empty()) || has_estimates)
                .then_some(Intervals(&self.figures)),
            input: &self.input,
            run: &self.run,
            signature: Figure::Group(self.signature.clone()),
            warnings: &self.warnings,
        }
    }

    /// That of a sweep, given the figures at each of its levels.
    pub(crate) fn of_levels(levels: impl IntoIterator<Item = (f64, Summary)>) -> Self {
        let with_level = |(level, mut summary): (f64, Summary)| {
            summary.figures.insert(0, (LEVEL.into(), Figure::Label(serde_json::Number::from_f64(level))));
            Summary { lists_intervals: true, ..summary }
        };
        Summary { levels: levels.into_iter().map(with_level).collect(), ..Summary::default() }
    }

    fn figure(&self, key: &str) -> Option<&Figure> {
        self.figures.iter().chain(&self.signature).find(|(name, _)| name == key).map(|(_, figure)| figure)
    }

    /// The columns of a table that has a row of such figures for each group. A nested figure has its group's key before
    /// its own. `fits_63_bits` is given each count here, and says whether those of that column do.
    pub(crate) fn columns(&self, fits_63_bits: impl Fn(u128) -> bool) -> Vec<(String, Cell)> {
        let mut columns = Vec::new();
        self.figures.iter().for_each(|(key, figure)| figure.add_columns(key, &fits_63_bits, &mut columns));
        columns
    }

    /// Each figure under the name of its column. One that is undefined is NaN.
    pub(crate) fn values(&self) -> Vec<(String, f64)> {
        let mut values = Vec::new();
        self.figures.iter().for_each(|(key, figure)| figure.add_values(key.clone(), &mut values));
        values
    }

    /// Appends the cells of those columns.
    pub(crate) fn add_cells(&self, cells: &mut Vec<f64>) {
        self.figures.iter().for_each(|(_, figure)| figure.add_cells(cells));
    }

    pub(crate) fn into_figures(self) -> impl Iterator<Item = (String, Figure)> {
        self.figures.into_iter()
    }

    pub(crate) fn add(&mut self, key: impl Into<String>, figure: impl Into<Figure>) {
        self.figures.push((key.into(), figure.into()));
    }

    /// A command that draws nothing at random has no seed.
    pub(crate) fn signed(mut self, seed: Option<u64>) -> Self {
        let version = Figure::from(env!("CARGO_PKG_VERSION"));
        self.signature = vec![("version".into(), version), ("seed".into(), Figure::Label(seed.map(Into::into)))];
        self
    }

    pub(crate) fn warn(&mut self, spelling: Spelling, warnings: impl IntoIterator<Item = Message>) {
        self.warnings.extend(warnings.into_iter().map(|warning| warning.worded(spelling)));
    }

    /// Each key in words, with its value.
    fn lines(&self) -> Vec<(String, String)> {
        let mut lines = Vec::new();
        let in_words = |key: &str| key.replace("_degree2", ", degree 2+").replace("_side", ", side ").replace('_', " ");
        for (key, figure) in &self.figures {
            match figure {
                Figure::Group(of_draws) if key == NULL => lines.extend(
                    of_draws.iter().map(|(key, entry)| (format!("null: {}", in_words(key)), beside_draws(entry))),
                ),
                _ => add_lines(in_words(key), figure, &mut lines),
            }
        }
        let is_wide =
            |level: &Summary| level.figures.iter().any(|(key, figure)| key == NULL || figure.interval().is_some());
        for levels in self.levels.chunks(if self.levels.iter().any(is_wide) { 2 } else { 6 }) {
            lines.extend(side_by_side(levels));
            lines.push(Default::default());
        }
        if let Some(input) = &self.input {
            lines.extend(input.detected.iter().map(|part| ("input".into(), part.clone())));
            lines.push(("ids".into(), if input.ids == IdKind::Text { "text" } else { "numbers" }.into()));
        }
        lines.extend(self.run.iter().map(|run| ("run".into(), describe_run(run))));
        for (key, figure) in self.signature.iter().filter(|(_, figure)| !matches!(figure, Figure::Label(None))) {
            add_lines(key.clone(), figure, &mut lines);
        }
        lines
    }
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    figures: Figure,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    levels: Vec<Json<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    intervals: Option<Intervals<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    input: &'a Option<Detected>,
    #[serde(skip_serializing_if = "Option::is_none")]
    run: &'a Option<Run>,
    #[serde(flatten)]
    signature: Figure,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
}

/// The lines of a few levels side by side.
fn side_by_side(levels: &[Summary]) -> Vec<(String, String)> {
    let mut lines: Vec<_> = levels[0].lines().into_iter().map(|(key, _)| (key, String::new())).collect();
    for column in levels.iter().map(Summary::lines) {
        let width = column.iter().map(|(_, value)| value.len() + 2).max().unwrap_or(0);
        lines.iter_mut().zip(column).for_each(|((_, line), (_, value))| *line += &format!("{value:width$}"));
    }
    lines
}

/// The interval of each figure that has one.
struct Intervals<'a>(&'a Figures);

impl Serialize for Intervals<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().filter_map(|(key, figure)| Some((key, figure.interval()?))))
    }
}

/// With `{:#}`, all on one line.
impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.lines();
        let width = if out.alternate() { 0 } else { lines.iter().map(|(key, _)| key.len() + 1).max().unwrap_or(0) };
        let lines: Vec<String> =
            lines.iter().map(|(key, value)| format!("{key:width$} {value}").trim_end().to_owned()).collect();
        out.write_str(&lines.join(if out.alternate() { "; " } else { "\n" }))
    }
}

fn add_lines(label: String, figure: &Figure, lines: &mut Vec<(String, String)>) {
    let shown = match figure {
        Figure::Repeated(_) => return,
        Figure::Group(members) => {
            for (key, member) in members {
                // In a group of groups, the inner name says enough.
                let is_group = matches!(member, Figure::Group(_));
                let label = if is_group { key.clone() } else { format!("{label}: {}", key.replace('_', " ")) };
                add_lines(label, member, lines);
            }
            return;
        }
        Figure::Count(whole) => count(whole),
        Figure::List(members) => {
            members.iter().filter_map(|(_, member)| member.value().map(real)).collect::<Vec<_>>().join(" and ")
        }
        Figure::Label(Some(number)) => number.to_string(),
        Figure::Text(text) => text.clone(),
        Figure::Flag(flag) => flag.to_string(),
        _ => figure.value().map_or("undefined".into(), real),
    };
    let interval = figure.interval().map(|(low, high)| format!(" (95%: {} to {})", real(low), real(high)));
    lines.push((label, shown + &interval.unwrap_or_default()));
}

/// One entry of a null model.
fn beside_draws(entry: &Figure) -> String {
    let [mean, sd, ratio, z] = ["mean", "sd", "ratio", "z"]
        .map(|statistic| entry.member(statistic).and_then(Figure::value).map_or("undefined".into(), real));
    format!("mean {mean}, sd {sd}, ratio {ratio}, z {z}")
}

/// Six significant digits, or a whole number.
pub(super) fn real(value: f64) -> String {
    match value.abs() {
        size if size >= 1e5 || value.fract() == 0.0 => {
            format!("{}{}", if value < 0.0 { "-" } else { "" }, count(format!("{size:.0}")))
        }
        size if size < 1e-4 => format!("{value:.5e}"),
        size => format!("{value:.*}", (5.0 - size.log10().floor()) as usize)
            .trim_end_matches('0')
            .trim_end_matches('.')
            .into(),
    }
}

fn describe_run(run: &Run) -> String {
    let phases = run.phases.iter().filter(|(_, seconds)| *seconds >= 0.005);
    let phases: Vec<String> = phases.map(|(phase, seconds)| format!("{phase} {seconds:.2}")).collect();
    let mut text = format!("{:.2} s", run.seconds);
    if !phases.is_empty() {
        text += &format!(" ({})", phases.join(", "));
    }
    let threads = format!("{} thread{}", run.threads, if run.threads == 1 { "" } else { "s" });
    text += &match run.processes.len() {
        0 | 1 => format!(" on {threads}"),
        processes => format!(" on {processes} processes of {threads}"),
    };
    if run.resumed {
        text += ", resumed";
    }
    let of_each = |bytes: fn(&Cost) -> u64| run.processes.iter().map(bytes);
    let amounts = [
        ("peak memory", of_each(|cost| cost.peak_memory_bytes.unwrap_or(0)).max().unwrap_or(0)),
        ("sent", of_each(|cost| cost.bytes_sent).sum()),
        ("spilled", of_each(|cost| cost.bytes_spilled).sum()),
    ];
    for (what, bytes) in amounts.into_iter().filter(|(_, bytes)| *bytes > 0) {
        text += &format!(", {what} {}", size(bytes));
    }
    text
}
