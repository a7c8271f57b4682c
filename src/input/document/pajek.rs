//! Pajek: sections that each open with a line such as `*Vertices 5`, `*Arcs`, `*Edges`, `*Arcslist` or `*Matrix`.
//! Vertices are numbered from 1, and a line without a weight weighs 1. The other sections of a project file, such as
//! `*Partition`, are passed over wherever they stand.

use super::collector::{Collector, Direction, Weight};
use super::scanner::{Parsed, Scanner, Trouble, integer, weight};
use super::vertices::Label;
use super::xml::without_entities;
use crate::base::error::quote;
use crate::base::message::message;
use crate::base::option;
use crate::input::text::words;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Start,
    Vertices,
    Pairs(Direction),
    Lists(Direction),
    /// With the cells that have been read.
    Matrix(u64),
    /// The heading of something other than the network, which its own `*Vertices` has yet to follow.
    OtherHeading,
    Other,
}

struct Parser<'a, 'b> {
    graph: &'a mut Collector<'b>,
    section: Section,
    /// The rows and the columns of a matrix. They differ from the number of vertices if the network has two modes.
    shape: Option<[u64; 2]>,
}

pub fn parse(scanner: &mut Scanner, graph: &mut Collector) -> Parsed {
    let (mut parser, mut line) = (Parser { graph, section: Section::Start, shape: None }, Vec::new());
    while scanner.next_line(&mut line)? {
        match line.trim_ascii() {
            [] | [b'%' | b'#' | 0x1a, ..] => {}
            [b'*', heading @ ..] => parser.begin(heading)?,
            record => parser.record(record)?,
        }
    }
    parser.check_matrix()?;
    parser.shape.map(drop).ok_or_else(no_vertices)
}

fn no_vertices() -> Trouble {
    message!("Pajek needs a line `*Vertices N` first; add it, or set {}", option::FORMAT).into()
}

impl Parser<'_, '_> {
    fn begin(&mut self, heading: &[u8]) -> Parsed {
        self.check_matrix()?;
        let mut words = words(heading);
        let name = words.next().unwrap_or_default().to_ascii_lowercase();
        self.section = match (&name[..], self.shape) {
            (b"partition" | b"vector" | b"permutation" | b"cluster" | b"hierarchy", _) => Section::OtherHeading,
            (b"vertices", _) if self.section == Section::OtherHeading => Section::Other,
            (b"network", None) => Section::Start,
            (b"network" | b"vertices", Some(_)) => return Err("this is a second network; give each a file".into()),
            (b"vertices", None) => {
                let all = integer(words.next().unwrap_or_default(), "number of vertices")?;
                let first_mode = words.next().map(|word| integer(word, "number of vertices")).transpose()?;
                self.graph.vertices.number(1, all)?;
                let first_mode = first_mode.filter(|rows| *rows < all);
                self.shape = Some(first_mode.map_or([all; 2], |rows| [rows, all - rows]));
                if self.graph.account.is_two_mode {
                    let lacking = "this line does not say how many vertices are of the first mode; add that number";
                    self.graph.sources_listed_first = Some(first_mode.ok_or(lacking)?);
                }
                Section::Vertices
            }
            (_, None) => return Err(no_vertices()),
            (b"arcs", _) => Section::Pairs(Direction::Directed),
            (b"edges", _) => Section::Pairs(Direction::Undirected),
            (b"arcslist", _) => Section::Lists(Direction::Directed),
            (b"edgeslist", _) => Section::Lists(Direction::Undirected),
            (b"matrix", _) => Section::Matrix(0),
            _ => return Err(format!("{} is no section of Pajek that is read; remove it", quote(&name)).into()),
        };
        Ok(())
    }

    fn record(&mut self, line: &[u8]) -> Parsed {
        let (mut words, graph) = (words(line).peekable(), &mut *self.graph);
        if let Section::Pairs(_) | Section::Lists(_) = self.section {
            words.next_if(|word| is_relation(word));
        }
        match self.section {
            Section::Start => Err(no_vertices()),
            Section::OtherHeading | Section::Other => {
                self.section = Section::Other;
                Ok(())
            }
            Section::Vertices => {
                let number = words.next().unwrap_or_default();
                let vertex = graph.vertices.mention(number, 0)?;
                graph.vertices.label(vertex, Label::Label, &label(line[number.len()..].trim_ascii_start()));
                graph.check_memory()
            }
            Section::Pairs(direction) => {
                let (Some(source), Some(target)) = (words.next(), words.next()) else {
                    return Err(format!("{} lacks a target; correct the line", quote(line)).into());
                };
                let ends = [graph.vertices.mention(source, 0)?, graph.vertices.mention(target, 0)?];
                // Without a weight, the ends may be followed by a parameter such as `c Blue`.
                let is_weight = |word: &&[u8]| !word[0].is_ascii_alphabetic() || weight(word).is_ok();
                let third = words.next().filter(|_| graph.wants.weights).filter(is_weight);
                add_edge(graph, ends, third.map(weight).transpose(), direction)
            }
            Section::Lists(direction) => {
                let source = graph.vertices.mention(words.next().unwrap_or_default(), 0)?;
                words.try_for_each(|target| {
                    let target = graph.vertices.mention(target, 0)?;
                    add_edge(graph, [source, target], Ok(None), direction)
                })
            }
            Section::Matrix(_) => words.try_for_each(|cell| self.cell(weight(cell)?)),
        }
    }

    fn cell(&mut self, value: f64) -> Parsed {
        let (Section::Matrix(read), Some([rows, columns])) = (&mut self.section, self.shape) else { return Ok(()) };
        if *read == rows * columns {
            return Err(format!("the matrix has more than {rows} rows of {columns} cells; correct it").into());
        }
        let first_column = self.graph.vertices.len() - columns;
        let ends = [*read / columns, first_column + *read % columns].map(|vertex| vertex as u32);
        *read += 1;
        if value == 0.0 {
            Ok(())
        } else {
            add_edge(self.graph, ends, Ok(Some(value)), Direction::directed_if(first_column == 0))
        }
    }

    fn check_matrix(&self) -> Parsed {
        match (self.section, self.shape) {
            (Section::Matrix(read), Some([rows, columns])) if read < rows * columns => {
                Err(format!("the matrix ends before {rows} rows of {columns} cells; fetch the whole file").into())
            }
            _ => Ok(()),
        }
    }
}

/// With two modes, an edge may name either side first.
fn add_edge(graph: &mut Collector, ends: [u32; 2], weight: Weight, direction: Direction) -> Parsed {
    let Some(sources) = graph.sources_listed_first else { return graph.edge(ends, weight, direction) };
    let (source, target) = (ends[0].min(ends[1]), ends[0].max(ends[1]).checked_sub(sources as u32));
    let target = target.filter(|_| u64::from(source) < sources).ok_or("both ends are of one mode; correct the line")?;
    graph.edge([source, target], weight, Direction::Directed)
}

/// In a network of several relations, a line may start with the number of its own, as in `2: 7 12`.
fn is_relation(word: &[u8]) -> bool {
    word.strip_suffix(b":").is_some_and(|number| number.iter().all(u8::is_ascii_digit))
}

/// The label at the start of `rest`: a word, or text in quotes. Those end at a quote that a blank follows.
fn label(rest: &[u8]) -> Vec<u8> {
    let Some(quoted) = rest.strip_prefix(b"\"") else {
        return without_entities(words(rest).next().unwrap_or_default());
    };
    let mut text = Vec::new();
    let mut bytes = quoted.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => text.push(bytes.next_if(|next| *next == b'"').unwrap_or(byte)),
            b'"' if bytes.peek().is_none_or(u8::is_ascii_whitespace) => break,
            _ => text.push(byte),
        }
    }
    without_entities(&text)
}
