//! How to read one text file, and the choice of its parser.

use super::dialect::{Dialect, Fault, line_end, next_line};
use super::lists::{self, Metis};
use super::syntax::Syntax;
use super::table::TableGrammar;
use super::values::Mark;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::units::size;
use crate::input::edges::{Edges, LineCounts, Wants};

pub const LONGEST_LINE: usize = 16 << 20;
/// Room for a vertex with some 25 million neighbours.
pub const LONGEST_LIST: usize = 256 << 20;

#[derive(Clone, Debug)]
pub struct Grammar {
    pub syntax: Syntax,
    pub shape: Shape,
    /// Where the records start, after any banner, title and header.
    pub start: Start,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Start {
    pub offset: u64,
    pub lines: u64,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Table(Box<TableGrammar>),
    Adjacency,
    Sif,
    Metis(Metis),
    /// An id in this column of each line.
    Vertices(usize),
}

impl Grammar {
    pub fn new(dialect: Dialect, shape: Shape) -> Self {
        Grammar { syntax: Syntax { dialect, vertices: None, mark: Mark::Either }, shape, start: Start::default() }
    }

    pub fn longest_line(&self) -> usize {
        if matches!(self.shape, Shape::Adjacency | Shape::Sif | Shape::Metis(_)) { LONGEST_LIST } else { LONGEST_LINE }
    }

    /// Whether a record can be read without those before it.
    pub fn splits(&self) -> bool {
        !matches!(self.shape, Shape::Metis(_))
    }

    /// The rows of `text` that stand for a vertex by their position.
    pub fn positional_rows(&self, text: &[u8]) -> u64 {
        if self.splits() { 0 } else { lists::metis_rows(text).count() as u64 }
    }

    /// The bytes that the edges of `text` spend on long ids at the start of lists. Such an id is written once, but each of
    /// its edges has a copy.
    pub fn repeated_bytes(&self, text: &[u8]) -> usize {
        const SHORT_ID: usize = 32;
        let (dialect, mut fields) = (&self.syntax.dialect, Vec::new());
        let (mut at, mut bytes) = (0, 0);
        while at < text.len() && matches!(self.shape, Shape::Adjacency | Shape::Sif) {
            let start = &text[at..text.len().min(at + SHORT_ID)];
            if dialect.split(start, 0, &mut fields).is_ok() && fields.len() > 1 {
                at = next_line(text, line_end(text, at));
                continue;
            }
            at = dialect.split(text, at, &mut fields).unwrap_or(text.len());
            bytes += fields.first().map_or(0, |id| id.of(text).len() * fields.len());
        }
        bytes
    }

    /// Appends the records of `text` to `out`.
    pub fn parse(&self, text: &[u8], rows_before: u64, wants: Wants, out: &mut Edges) -> Result<LineCounts, Fault> {
        let syntax = &self.syntax;
        let counts = match &self.shape {
            Shape::Table(table) => table.parse(syntax, text, wants, out),
            Shape::Adjacency => lists::adjacency(syntax, text, out),
            Shape::Sif => lists::sif(syntax, text, wants, out),
            Shape::Metis(metis) => metis.parse(syntax, text, rows_before, wants, out),
            Shape::Vertices(column) => lists::vertices(syntax, text, *column, out),
        };
        out.pad(wants);
        counts
    }

    /// Where the record that holds edge number `edge` of `text` starts.
    pub fn locate(&self, text: &[u8], rows_before: u64, wants: Wants, edge: usize, out: &mut Edges) -> usize {
        let (mut at, mut rows, mut fields) = (0, rows_before, Vec::new());
        while at < text.len() {
            let next = self.syntax.dialect.split(text, at, &mut fields).unwrap_or(text.len());
            if self.parse(&text[at..next], rows, wants, out).is_err() || out.len() > edge {
                break;
            }
            rows += self.positional_rows(&text[at..next]);
            at = next;
        }
        at
    }
}

pub fn long_line(longest: usize) -> Message {
    let limit = size(longest as u64);
    message!(
        "this line is longer than the limit of {}; check its line ends and quotes, or set {}",
        limit,
        option::FORMAT
    )
}
