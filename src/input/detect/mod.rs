//! Works out from the head of a text file how to read it.
//!
//! Where two readings are both likely and give different graphs, detection fails and names the flag that settles
//! it. Where one is far likelier, it is taken with a warning.

mod banner;
pub mod columns;
mod foreign;
mod header;
mod lookalike;
mod rows;
mod separator;
mod table;
mod vertices;

use super::listing::extension;
use super::text::{BOM, Columns, Dialect, Grammar, Start, count_lines, line_end, next_line};
use super::{Format, Input, Wants};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;

/// The start of a file, and what the user said of it.
pub struct Head<'a> {
    pub name: &'a str,
    /// Whole lines.
    pub text: &'a [u8],
    /// `text` is the whole file.
    pub complete: bool,
    pub options: &'a Input,
    pub wants: Wants,
}

#[derive(Clone, Debug)]
pub struct Detected {
    pub grammar: Grammar,
    /// `None` if the head has no ids.
    pub ids: Option<IdKind>,
    pub size: Size,
    pub ends: Ends,
    /// The format says that each edge stands for both directions.
    pub symmetric: bool,
    /// The format, then whatever else was found.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// How the columns of the ends were found. Parts of one table that differ in this are misread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    Known,
    /// The first two, for want of a header.
    Assumed,
    /// A header put them elsewhere.
    Moved,
}

impl Ends {
    fn of(has_names: bool, columns: Columns, is_empty: bool) -> Self {
        match (has_names, (columns.source, columns.target) == (0, 1)) {
            (false, true) if !is_empty => Ends::Assumed,
            (true, false) => Ends::Moved,
            _ => Ends::Known,
        }
    }
}

/// What a file says of its own size, to be checked once it is read. Each holds the line that says so.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Size {
    Unknown,
    Entries {
        line: u64,
        entries: u64,
    },
    Metis {
        line: u64,
        vertices: u64,
        edges: u64,
    },
    /// The first edge may be a size line, and is one if this many entries follow it.
    Suspect {
        line: u64,
        entries: u64,
    },
    /// SNAP's comment, which counts the lines in some files and the undirected edges in others.
    Comment {
        edges: u64,
    },
}

impl Detected {
    fn new(format: impl Into<String>, grammar: Grammar) -> Self {
        let notes = vec![format.into()];
        Detected {
            grammar,
            ids: None,
            size: Size::Unknown,
            ends: Ends::Known,
            symmetric: false,
            notes,
            warnings: Vec::new(),
        }
    }
}

pub fn detect(head: &Head, lists_vertices: bool) -> Result<Detected> {
    foreign::refuse(head)?;
    let mut detected = if lists_vertices {
        vertices::detect(head)?
    } else {
        match head.options.format.or_else(|| banner::format(head)) {
            Some(Format::Mtx) => banner::matrix_market(head),
            Some(Format::Metis) => banner::metis(head),
            Some(Format::Dimacs) => banner::dimacs(head),
            Some(Format::Konect) => banner::konect(head),
            Some(Format::Adjacency) => lookalike::adjacency(head),
            Some(Format::Parquet) => Err(Error::in_file(head.name, "this is no Parquet file; leave out --format")),
            Some(Format::Edges | Format::Graphalytics) | None => table::detect(head),
        }?
    };
    if str::from_utf8(head.text).is_err() {
        detected.notes.push("Windows-1252".into());
        // Western text seldom has two accented letters in a row, and other scripts and UTF-8 always do.
        if detected.ids == Some(IdKind::Text) && head.text.windows(2).any(|pair| pair[0].min(pair[1]) >= 0x80) {
            detected.warnings.push(
                "what is not UTF-8 is read as Windows-1252; if it is another code page, convert it with iconv".into(),
            );
        }
    }
    Ok(detected)
}

impl Head<'_> {
    fn extension(&self) -> String {
        extension(self.name)
    }

    /// Where reading starts, after a byte-order mark and `--skip-lines`.
    fn first(&self) -> usize {
        let mut at = if self.text.starts_with(BOM) { BOM.len() } else { 0 };
        for _ in 0..self.options.skip_lines.unwrap_or(0).min(self.text.len() as u64) {
            at = next_line(self.text, line_end(self.text, at));
        }
        at
    }

    /// Each line that is not blank, trimmed, with where it starts.
    fn lines(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut at = self.first();
        let lines = std::iter::from_fn(move || {
            let (start, end) = (at, line_end(self.text, at));
            at = next_line(self.text, end);
            (start < self.text.len()).then(|| (start, self.text[start..end].trim_ascii()))
        });
        lines.filter(|(_, line)| !line.is_empty())
    }

    fn comments(&self) -> &[u8] {
        self.options.comments.as_deref().unwrap_or("#%").as_bytes()
    }

    /// The lines that are not comments.
    fn data(&self) -> impl Iterator<Item = &[u8]> {
        self.lines().map(|(_, line)| line).filter(|line| !self.comments().contains(&line[0]))
    }

    /// Whether there is anything to detect from. DIMACS has comments that start with `c`.
    pub fn has_data(&self) -> bool {
        self.data().any(|line| !line.starts_with(b"c ") || line.len() < 24)
    }

    fn dialect(&self, separator: u8) -> Dialect {
        Dialect::new(separator, !self.options.no_quotes, self.comments())
    }

    fn start_at(&self, offset: usize) -> Start {
        Start { offset: offset as u64, lines: count_lines(&self.text[..offset]) }
    }

    fn line_number(&self, at: usize) -> u64 {
        count_lines(&self.text[..at]) + 1
    }

    fn shown(&self, at: usize) -> String {
        crate::base::error::quote(&self.text[at..line_end(self.text, at)])
    }

    fn error(&self, at: usize, problem: impl Into<String>) -> Error {
        Error::at_line(self.name, self.line_number(at), problem)
    }
}
