//! Formats that can only be read from start to end, since what a line means depends on others.
//!
//! Whether the ids are labels, and whether the graph is directed, may be known only at the end of such a file. So one
//! thread parses it when the input is opened, and keeps the edges in scratch files, as pairs of indexes. Only the
//! names of the vertices stay in memory. Time and space are linear in the file.

mod arrays;
mod collector;
mod dynamic;
mod gexf;
mod gml;
mod graphml;
mod labels;
mod lines;
pub mod matrix;
mod pajek;
mod scanner;
mod spooled;
mod vertices;
mod weights;
mod xml;

use std::io::{self, Read};

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

pub use collector::{Collector, Document};

use self::scanner::{Parsed, Scanner, Trouble};
use super::account::Account;
use super::bytes::{Bytes, broken};
use super::text::Start;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;

#[derive(Clone, Debug)]
pub enum Kind {
    Gml,
    /// Each with the encoding that it declares, unless that is Unicode.
    Graphml(Option<&'static Encoding>),
    Gexf(Option<&'static Encoding>),
    Pajek,
    Matrix(Box<matrix::Layout>),
    MatrixMarketArray,
    Lgl,
    Tgf,
    Tve,
    Webspam,
    Webgraph,
    Ligra,
    EdgeIndex,
    KonectDynamic,
}

impl Kind {
    pub fn name(&self) -> &'static str {
        match self {
            Kind::Gml => "GML",
            Kind::Graphml(_) => "GraphML",
            Kind::Gexf(_) => "GEXF",
            Kind::Pajek => "Pajek",
            Kind::Matrix(_) => "dense matrix",
            Kind::MatrixMarketArray => "Matrix Market array",
            Kind::Lgl => "LGL",
            Kind::Tgf => "TGF",
            Kind::Tve => "t, v and e lines",
            Kind::Webspam => "WEBSPAM lists",
            Kind::Webgraph => "WebGraph lists",
            Kind::Ligra => "Ligra",
            Kind::EdgeIndex => "edge index",
            Kind::KonectDynamic => "KONECT, after all insertions and deletions",
        }
    }

    /// Whether a file of this kind declares its own vertices, and so is no part of a larger graph.
    pub fn is_whole_graph(&self) -> bool {
        !matches!(self, Kind::Lgl | Kind::Webspam | Kind::EdgeIndex | Kind::KonectDynamic)
    }

    /// Whether a file of this kind can say which side each of its vertices is on.
    fn has_sides(&self) -> bool {
        matches!(self, Kind::Matrix(_) | Kind::MatrixMarketArray | Kind::EdgeIndex | Kind::KonectDynamic | Kind::Pajek)
    }

    fn parse(&self, scanner: &mut Scanner, graph: &mut Collector) -> Parsed {
        match self {
            Kind::Gml => gml::parse(scanner, graph),
            Kind::Graphml(_) => graphml::parse(scanner, graph),
            Kind::Gexf(_) => gexf::parse(scanner, graph),
            Kind::Pajek => pajek::parse(scanner, graph),
            Kind::Matrix(layout) => matrix::parse(scanner, graph, layout),
            Kind::MatrixMarketArray => matrix::parse_array(scanner, graph),
            Kind::Lgl => lines::lgl(scanner, graph),
            Kind::Tgf => lines::tgf(scanner, graph),
            Kind::Tve => lines::tve(scanner, graph),
            Kind::Webspam => lines::webspam(scanner, graph),
            Kind::Webgraph => lines::webgraph(scanner, graph),
            Kind::Ligra => arrays::ligra(scanner, graph),
            Kind::EdgeIndex => arrays::edge_index(scanner, graph),
            Kind::KonectDynamic => dynamic::parse(scanner, graph),
        }
    }
}

/// Reads the whole text of the file called `name`, from `start` on.
pub fn read(
    name: &str,
    mut text: Bytes,
    kind: &Kind,
    start: Start,
    mut graph: Collector,
) -> Result<(Document, Account)> {
    if graph.account.is_two_mode && !kind.has_sides() {
        let problem = message!(
            "{} does not say what side a vertex is on; leave out {} and {}, or give edges from side 1 to side 2 as a table",
            kind.name(),
            option::TWO_MODE,
            option::PROJECT
        );
        return Err(Error::in_file(name, problem));
    }
    io::copy(&mut text.by_ref().take(start.offset), &mut io::sink()).map_err(|cause| broken(name, None, &cause))?;
    if let Kind::Graphml(Some(encoding)) | Kind::Gexf(Some(encoding)) = kind {
        text = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(text));
    }
    let mut scanner = Scanner::new(text, start.lines);
    kind.parse(&mut scanner, &mut graph).and_then(|()| graph.finish()).map_err(|trouble| match trouble {
        Trouble::Here(problem) => Error::at_line(name, scanner.line.max(1), problem),
        Trouble::At(line, problem) => Error::at_line(name, line, problem),
        Trouble::Io(cause) => broken(name, Some(scanner.line.max(1)), &cause),
        Trouble::Other(error) => error,
    })
}
