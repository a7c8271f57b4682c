//! Parsers for the text formats. Each takes a block of whole records and a [`Grammar`], and knows nothing of
//! files or threads.

mod dialect;
mod digits;
mod lists;
mod quick;
mod table;
mod tokens;
mod values;

use std::ops::RangeInclusive;

pub use dialect::{BLANKS, BOM, Dialect, Field, count_lines, line_end, next_line};
pub use lists::Metis;
pub use table::{Columns, MARKED_IDS, Table};
pub use values::{Mark, is_numeric, parse_time, utf8};

use super::edges::{Edges, Wants};
use super::source::Counts;

pub const LONGEST_LINE: usize = 16 << 20;
/// Room for a vertex with some 25 million neighbours.
pub const LONGEST_LIST: usize = 256 << 20;

/// How to read one text file.
#[derive(Clone, Debug)]
pub struct Grammar {
    pub dialect: Dialect,
    pub shape: Shape,
    /// Where the records start, after any banner, title and header.
    pub start: Start,
    /// The vertices that the file declares. No id lies outside them.
    pub vertices: Option<RangeInclusive<u64>>,
    pub mark: Mark,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    pub offset: u64,
    pub lines: u64,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Table(Table),
    Adjacency,
    Metis(Metis),
    /// An id in this column of each line.
    Vertices(usize),
}

/// What is wrong with the record that starts at byte `at` of a block.
#[derive(Debug, PartialEq)]
pub struct Fault {
    pub at: usize,
    pub problem: String,
    /// A quoted field runs past the block. In a byte range, that may be the fault of the cut.
    pub open_quote: bool,
}

impl Fault {
    pub fn new(at: usize, problem: impl Into<String>) -> Self {
        Fault { at, problem: problem.into(), open_quote: false }
    }
}

impl Grammar {
    pub fn new(dialect: Dialect, shape: Shape) -> Self {
        Grammar { dialect, shape, start: Start::default(), vertices: None, mark: Mark::Either }
    }

    pub fn longest_line(&self) -> usize {
        if matches!(self.shape, Shape::Adjacency | Shape::Metis(_)) { LONGEST_LIST } else { LONGEST_LINE }
    }

    /// Whether a record can be read without those before it.
    pub fn splits(&self) -> bool {
        !matches!(self.shape, Shape::Metis(_))
    }

    /// The rows of `text` that stand for a vertex by their position.
    pub fn positional_rows(&self, text: &[u8]) -> u64 {
        if self.splits() { 0 } else { lists::metis_rows(text).count() as u64 }
    }

    /// Appends the records of `text` to `out`.
    pub fn parse(&self, text: &[u8], rows_before: u64, wants: Wants, out: &mut Edges) -> Result<Counts, Fault> {
        let counts = match &self.shape {
            Shape::Table(table) => table.parse(self, text, wants, out),
            Shape::Adjacency => lists::adjacency(self, text, out),
            Shape::Metis(metis) => metis.parse(self, text, rows_before, wants, out),
            Shape::Vertices(column) => lists::vertices(self, text, *column, out),
        };
        out.pad(wants);
        counts
    }

    /// Where the record that holds edge number `edge` of `text` starts.
    pub fn locate(&self, text: &[u8], rows_before: u64, wants: Wants, edge: usize, out: &mut Edges) -> usize {
        let (mut at, mut rows, mut fields) = (0, rows_before, Vec::new());
        while at < text.len() {
            let next = self.dialect.split(text, at, &mut fields).unwrap_or(text.len());
            if self.parse(&text[at..next], rows, wants, out).is_err() || out.len() > edge {
                break;
            }
            rows += self.positional_rows(&text[at..next]);
            at = next;
        }
        at
    }
}
