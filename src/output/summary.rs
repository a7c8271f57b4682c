//! The figures of a whole job, as JSON or as text for people.

use std::fmt;

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::base::stats::Estimate;
use crate::base::units::{count, size};

/// A job's figures, under the keys that `--json` prints. It displays as the text that the command prints.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    values: Map<String, Value>,
    warnings: Vec<String>,
}

impl Summary {
    /// A figure, such as `transitivity`. `None` if the job does not give it, or if it is undefined.
    pub fn value(&self, key: &str) -> Option<f64> {
        self.values.get(key)?.as_f64()
    }

    /// An exact count, such as `triangles`. `None` if it is an estimate.
    pub fn count(&self, key: &str) -> Option<u64> {
        self.values.get(key)?.as_u64()
    }

    /// The 95% interval of an estimate.
    pub fn interval(&self, key: &str) -> Option<(f64, f64)> {
        let ends = self.values.get("intervals")?.get(key)?;
        ends[0].as_f64().zip(ends[1].as_f64())
    }

    /// What the user should know of how the input was read, and of intervals that may not hold.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// One JSON object on one line.
    pub fn to_json(&self) -> String {
        let mut values = self.values.clone();
        if !self.warnings.is_empty() {
            values.insert("warnings".into(), json!(self.warnings));
        }
        Value::Object(values).to_string()
    }

    /// A float that is not finite becomes `null`.
    pub(crate) fn set(&mut self, key: &str, value: impl Serialize) {
        self.values.insert(key.into(), json!(value));
    }

    pub(crate) fn set_estimate(&mut self, key: &str, estimate: Option<Estimate>) {
        let estimate = estimate.filter(|estimate| estimate.value.is_finite());
        self.set(key, estimate.map(|estimate| estimate.value));
        let mut intervals = self.values.shift_remove("intervals").unwrap_or(json!({}));
        if let Some(Estimate { low, high, .. }) = estimate {
            intervals[key] = json!([low, high]);
        }
        self.set("intervals", intervals);
    }

    /// Makes sure that `intervals` is there, even with no estimate in it.
    pub(crate) fn close_figures(&mut self) {
        let intervals = self.values.shift_remove("intervals").unwrap_or(json!({}));
        self.set("intervals", intervals);
    }

    /// With what it takes to get the same result again. A command that draws nothing at random has no seed.
    pub(crate) fn signed(mut self, seed: Option<u64>) -> Self {
        for (key, value) in [("version", json!(env!("CARGO_PKG_VERSION"))), ("seed", json!(seed))] {
            self.values.shift_remove(key);
            self.set(key, value);
        }
        self
    }

    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = String>) {
        self.warnings.extend(warnings);
    }

    /// Each key in words, with its value.
    fn lines(&self) -> Vec<(String, String)> {
        let mut lines = Vec::new();
        for (key, value) in &self.values {
            match (&**key, value) {
                ("intervals", _) | ("seed", Value::Null) => {}
                ("run", run) => lines.push((key.clone(), describe_run(run))),
                ("input", input) => {
                    let parts = input["detected"].as_array().into_iter().flatten();
                    lines.extend(parts.map(|part| (key.clone(), scalar(part))));
                    lines.push(("ids".into(), if input["ids"] == "text" { "text" } else { "numbers" }.into()));
                }
                (_, Value::Object(groups)) => {
                    // The measure that has the top-level keys is not shown twice.
                    let others = groups
                        .iter()
                        .filter(|(group, _)| self.values.get("measure").is_none_or(|shown| shown != *group));
                    let members = others.flat_map(|(group, members)| {
                        members.as_object().into_iter().flatten().map(move |each| (group, each))
                    });
                    lines.extend(
                        members.map(|(group, (key, value))| {
                            (format!("{group}: {}", key.replace('_', " ")), scalar(value))
                        }),
                    );
                }
                ("time" | "seed", number) if number.is_number() => lines.push((key.clone(), number.to_string())),
                _ => {
                    let interval =
                        self.interval(key).map(|(low, high)| format!(" (95%: {} to {})", real(low), real(high)));
                    lines.push((
                        key.replace("_degree2", ", degree 2+").replace('_', " "),
                        scalar(value) + &interval.unwrap_or_default(),
                    ));
                }
            }
        }
        lines
    }
}

/// With `{:#}`, all on one line.
impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = self.lines();
        let width = if out.alternate() { 0 } else { lines.iter().map(|(key, _)| key.len() + 1).max().unwrap_or(0) };
        let lines: Vec<String> = lines.iter().map(|(key, value)| format!("{key:width$} {value}")).collect();
        out.write_str(&lines.join(if out.alternate() { "; " } else { "\n" }))
    }
}

fn scalar(value: &Value) -> String {
    match value {
        Value::Null => "undefined".into(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_u64() => count(number),
        other => other.as_f64().map_or_else(|| other.to_string(), real),
    }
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

fn describe_run(run: &Value) -> String {
    let seconds = |value: &Value| value.as_f64().unwrap_or(0.0);
    let processes = run["processes"].as_array().map_or(&[][..], Vec::as_slice);
    let each = |key: &'static str| processes.iter().filter_map(move |process| process[key].as_u64());
    let phases = run["phases"].as_object().into_iter().flatten().filter(|(_, time)| seconds(time) >= 0.005);
    let phases: Vec<String> = phases.map(|(phase, time)| format!("{phase} {:.2}", seconds(time))).collect();
    let mut text = format!("{:.2} s", seconds(&run["seconds"]));
    if !phases.is_empty() {
        text += &format!(" ({})", phases.join(", "));
    }
    let threads = format!("{} thread{}", run["threads"], if run["threads"] == 1 { "" } else { "s" });
    text += &if processes.len() > 1 {
        format!(" on {} processes of {threads}", processes.len())
    } else {
        format!(" on {threads}")
    };
    if run["resumed"] == true {
        text += ", resumed";
    }
    let amounts = [
        ("peak memory", each("peak_memory_bytes").max().unwrap_or(0)),
        ("sent", each("bytes_sent").sum()),
        ("spilled", each("bytes_spilled").sum()),
    ];
    amounts
        .iter()
        .filter(|(_, bytes)| *bytes > 0)
        .fold(text, |text, (what, bytes)| format!("{text}, {what} {}", size(*bytes)))
}
