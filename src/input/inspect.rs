//! Shows how an input would be read, without counting anything.

use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};

use super::account::{Alternative, Basis};
use super::edges::{Edges, Wants};
use super::listing::Listing;
use super::options::Input;
use super::part::{Part, Setting};
use super::reading::{Cursor, Reading};
use super::source::Source;
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::{Filling, Spelling};
use crate::base::option;
use crate::base::watch::Watch;
use crate::runtime::memory::{Memory, default_scratch, os};

const EDGES_SHOWN: usize = 5;
/// Of parts that are read alike, only the first is shown, and of those no more than this.
const PARTS_SHOWN: usize = 8;

/// How an input would be read, and why. It displays as the text that `triadic inspect` prints.
#[derive(Clone, Debug, Serialize)]
pub struct Inspection {
    version: &'static str,
    ids: IdKind,
    parts: Vec<PartReading>,
    passed_over: Vec<String>,
    warnings: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
struct PartReading {
    name: String,
    /// The further parts that are read in the same way.
    others: usize,
    format: String,
    /// The archive and the compression, from the outermost inwards.
    packing: Vec<String>,
    encoding: Option<String>,
    header: Option<Vec<String>>,
    columns: Option<ChosenColumns>,
    notes: Vec<String>,
    /// Each has its source, its target, and its weight if it has one.
    edges: Vec<Vec<Value>>,
    vertices: Vec<String>,
    alternatives: Vec<Alternative>,
}

/// Positions from 1.
#[derive(Clone, Debug, Serialize)]
struct ChosenColumns {
    source: usize,
    target: usize,
    weight: Option<usize>,
    /// For a compound source and target, the columns of their earlier parts.
    #[serde(skip_serializing_if = "Option::is_none")]
    qualifiers: Option<[Vec<usize>; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    group: Option<usize>,
    chosen_by: Basis,
}

impl Inspection {
    /// For an input that has to be parsed.
    pub(crate) fn of_parts(input: &Input, listing: &Listing) -> Result<Self> {
        let memory = Arc::new(Memory::new(os::share_of(1), default_scratch(), 1, 1));
        let setting = Setting { is_first: true, watch: Watch::default(), memory };
        let source = Arc::new(Source::open(listing, input, Wants::default(), &setting)?);
        // Whether there are weights shows only on trying to read them, and a pipe cannot be read twice.
        let with_weights = Wants { weights: true, negatives: true, ..Wants::default() };
        let weighted = (!listing.has_pipe()).then(|| Source::open(listing, input, with_weights, &setting).ok());
        let weighted = weighted.flatten().map(Arc::new);

        let mut parts = Vec::<(String, PartReading)>::new();
        for (index, part) in source.parts.iter().enumerate() {
            let way = part.account.describe();
            if let Some((_, first)) = parts.iter_mut().find(|(known, _)| *known == way) {
                first.others += 1;
            } else if parts.len() < PARTS_SHOWN {
                let plain = first_chunk(&source, index)?;
                let with_weights = weighted.as_ref().and_then(|weighted| first_chunk(weighted, index).ok());
                let chunk = with_weights.filter(|chunk| chunk.ends == plain.ends).unwrap_or(plain);
                parts.push((way, PartReading::new(part, &chunk)));
            }
        }
        Ok(Inspection {
            version: env!("CARGO_PKG_VERSION"),
            ids: source.findings.ids.unwrap_or_default(),
            parts: parts.into_iter().map(|(_, part)| part).collect(),
            passed_over: listing.passed_over.iter().map(|(folder, names)| format!("{folder}: {names}")).collect(),
            warnings: source.findings.listed_warnings().iter().map(|warning| warning.worded(Spelling::Flag)).collect(),
        })
    }

    /// For an input that is one part, and has nothing to detect.
    pub(crate) fn of_whole(name: String, format: String, ids: IdKind, notes: Vec<String>) -> Self {
        let parts = vec![PartReading { name, format, notes, ..PartReading::default() }];
        Inspection { version: env!("CARGO_PKG_VERSION"), ids, parts, passed_over: Vec::new(), warnings: Vec::new() }
    }
}

fn first_chunk(source: &Arc<Source>, part: usize) -> Result<Edges> {
    let (reading, mut cursor) = (Reading::of_part(source, part), Cursor::default());
    let mut chunk = Edges::new(source.findings.ids.unwrap_or_default());
    while reading.next(&mut cursor, &mut chunk).map_err(|failure| failure.error)? {
        if chunk.len() > 0 || !chunk.declared.is_empty() {
            break;
        }
    }
    Ok(chunk)
}

impl PartReading {
    fn new(part: &Part, chunk: &Edges) -> Self {
        let account = &part.account;
        let is_packing =
            |layer: &String| ["zip", "tar", "gzip", "zlib", "zstd", "bzip2", "xz"].contains(&layer.as_str());
        let (packing, encodings): (Vec<_>, Vec<_>) = account.layers.iter().cloned().partition(is_packing);
        let edge = |index: usize| {
            let ends = <[_; 2]>::from(chunk.get(index)).map(|id| json!(id.to_string()));
            ends.into_iter().chain(chunk.weights.get(index).map(|weight| json!(weight))).collect()
        };
        let columns = account.table.as_ref().map(|table| ChosenColumns {
            source: table.ends.0 + 1,
            target: table.ends.1 + 1,
            weight: table.weight.map(|column| column + 1),
            qualifiers: Some(
                table.qualifiers.clone().map(|parts| parts.iter().map(|column| column + 1).collect::<Vec<_>>()),
            )
            .filter(|ends| ends.iter().any(|parts| !parts.is_empty())),
            group: table.group.map(|column| column + 1),
            chosen_by: table.basis,
        });
        PartReading {
            name: part.name.clone(),
            others: 0,
            format: account.format.clone(),
            packing,
            encoding: part.is_text().then(|| encodings.first().cloned().unwrap_or("UTF-8".into())),
            header: account.table.as_ref().and_then(|table| table.header.clone()),
            columns,
            notes: account.notes.iter().cloned().chain(account.is_two_mode.then(|| "two modes".into())).collect(),
            edges: (0..chunk.len().min(EDGES_SHOWN)).map(edge).collect(),
            vertices: chunk.declared.iter().take(EDGES_SHOWN).map(|id| id.to_string()).collect(),
            alternatives: account.alternatives.clone(),
        }
    }

    /// Each label with its text.
    fn lines(&self) -> Vec<(&'static str, String)> {
        let others = if self.others > 0 { format!(" and {} more", self.others) } else { String::new() };
        let mut lines = vec![("input", format!("{}{others}", self.name)), ("format", self.format.clone())];
        lines.extend((!self.packing.is_empty()).then(|| ("packing", self.packing.join(", "))));
        lines.extend(self.encoding.clone().map(|encoding| ("encoding", encoding)));
        if let Some(columns) = &self.columns {
            lines.push(("header", self.header.as_ref().map_or("none".into(), |names| names.join(", "))));
            lines.push(("columns", self.describe(columns)));
        }
        lines.extend(self.notes.iter().map(|note| ("note", note.clone())));
        for edge in &self.edges {
            let end = |end: usize| edge[end].as_str().unwrap_or_default();
            let weight = edge.get(2).map(|weight| format!(", weight {weight}")).unwrap_or_default();
            lines.push(("edge", format!("{} — {}{weight}", end(0), end(1))));
        }
        lines.extend(self.vertices.iter().map(|id| ("vertex", id.clone())));
        lines.extend(
            self.alternatives.iter().map(|other| ("or else", format!("{} reads {}", other.flags, other.reading))),
        );
        lines
    }

    fn describe(&self, columns: &ChosenColumns) -> String {
        let shown = |position: usize| match self.header.as_ref().and_then(|names| names.get(position - 1)) {
            Some(name) => format!("{position} ({name})"),
            None => position.to_string(),
        };
        let basis = match columns.chosen_by {
            Basis::Flag => &option::COLUMNS.to_message().worded(Spelling::Flag),
            Basis::Names => "their names",
            Basis::Contents => "their position and contents",
        };
        let weight =
            columns.weight.map(|position| format!("; a weight would be {}", shown(position))).unwrap_or_default();
        let end = |end: usize, last: usize| {
            let parts = columns.qualifiers.iter().flat_map(|ends| &ends[end]).copied().chain([last]);
            parts.map(shown).collect::<Vec<_>>().join(" + ")
        };
        format!("source {}, target {}, by {basis}{weight}", end(0, columns.source), end(1, columns.target))
    }
}

impl Inspection {
    /// What a job would warn about before it has read the whole input.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// One JSON object on one line.
    pub fn to_json(&self) -> String {
        json!(self).to_string()
    }
}

impl fmt::Display for Inspection {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line =
            |label: &str, text: &str| writeln!(out, "{label:12} {}", text.replace(char::is_control, "\u{fffd}"));
        for (label, text) in self.parts.iter().flat_map(PartReading::lines) {
            line(label, &text)?;
        }
        self.passed_over.iter().try_for_each(|names| line("passed over", names))?;
        write!(out, "{:12} {}", "ids", if self.ids == IdKind::Text { "text" } else { "numbers" })
    }
}
