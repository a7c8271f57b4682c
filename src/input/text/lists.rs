//! Formats with one vertex a line: adjacency lists, SIF, METIS, and lists of vertices.

use std::ops::Range;

use super::dialect::{Fault, line_end, next_line, words};
use super::syntax::Syntax;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::{Edges, LineCounts, Wants};
use crate::input::sides::Side;

/// `vertex neighbour…`, with an optional colon after the vertex.
pub(super) fn adjacency(syntax: &Syntax, text: &[u8], out: &mut Edges) -> Result<LineCounts, Fault> {
    let (mut at, mut fields) = (0, Vec::new());
    while at < text.len() {
        let next = syntax.dialect.split(text, at, &mut fields)?;
        if let Some((vertex, neighbours)) = fields.split_first() {
            let vertex = vertex.of(text);
            let vertex = vertex.strip_suffix(b":").unwrap_or(&vertex);
            let before = out.len();
            let listed = neighbours.iter().map(|field| field.of(text)).filter(|id| !matches!(&**id, b"" | b":"));
            for neighbour in listed {
                if neighbour.starts_with(b"{") {
                    return Err(Fault::new(
                        at,
                        "this is NetworkX's multiline form, which is not read; use write_adjlist or write_edgelist",
                    ));
                }
                syntax.push_edge(vertex, &neighbour, &mut out.ends).map_err(|problem| Fault::new(at, problem))?;
            }
            if out.len() == before {
                syntax.push_id(vertex, Side::First, &mut out.declared).map_err(|problem| Fault::new(at, problem))?;
            }
        }
        at = next;
    }
    Ok(LineCounts::default())
}

/// `source relation target…`, or a vertex alone. A relation that is a number can serve as the weight.
pub(super) fn sif(syntax: &Syntax, text: &[u8], wants: Wants, out: &mut Edges) -> Result<LineCounts, Fault> {
    let (mut at, mut fields) = (0, Vec::new());
    while at < text.len() {
        let next = syntax.dialect.split(text, at, &mut fields)?;
        let mut record = || match &fields[..] {
            [] => Ok(()),
            [vertex] => syntax.push_id(&vertex.of(text), Side::First, &mut out.declared),
            [_, _] => Err(message!(
                "a SIF line has a relation and no target; add one, or pass {}",
                option::FORMAT.is("edges")
            )),
            [source, relation, targets @ ..] => {
                for target in targets.iter().filter(|target| !target.is_empty()) {
                    syntax.push_edge(&source.of(text), &target.of(text), &mut out.ends)?;
                    if wants.weights {
                        out.push_weight(
                            wants,
                            syntax.mark.number(&relation.of(text)).map_err(|_| no_sif_weight(wants)),
                        )?;
                    }
                }
                Ok(())
            }
        };
        record().map_err(|problem: Message| Fault::new(at, problem))?;
        at = next;
    }
    Ok(LineCounts::default())
}

fn no_sif_weight(wants: Wants) -> Message {
    message!("the relation is no number, so it is no weight; {}, or choose another measure", wants.without_weights())
}

pub(super) fn vertices(syntax: &Syntax, text: &[u8], column: usize, out: &mut Edges) -> Result<LineCounts, Fault> {
    let (mut at, mut fields) = (0, Vec::new());
    while at < text.len() {
        let next = syntax.dialect.split(text, at, &mut fields)?;
        if !fields.is_empty() {
            let id = fields.get(column).map(|field| field.of(text)).unwrap_or_default();
            syntax.push_id(&id, Side::First, &mut out.declared).map_err(|problem| Fault::new(at, problem))?;
        }
        at = next;
    }
    Ok(LineCounts::default())
}

/// Row i lists the neighbours of vertex i, so a blank row is an isolated vertex.
#[derive(Clone, Copy, Debug)]
pub struct Metis {
    /// The sizes and weights of the vertex, which come before its neighbours.
    pub leading: usize,
    pub edge_weights: bool,
}

pub fn metis_rows(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    let lines = std::iter::from_fn(move || {
        let line = (at < text.len()).then(|| at..line_end(text, at))?;
        at = next_line(text, line.end);
        Some(line)
    });
    lines.filter(|line| !matches!(text[line.clone()].trim_ascii_start(), [b'%' | b'#', ..]))
}

impl Metis {
    pub(super) fn parse(
        self,
        syntax: &Syntax,
        text: &[u8],
        rows_before: u64,
        wants: Wants,
        out: &mut Edges,
    ) -> Result<LineCounts, Fault> {
        let mut counts = LineCounts::default();
        for (vertex, row) in (rows_before + 1..).zip(metis_rows(text)) {
            self.row(syntax, &text[row.clone()], vertex, wants, out, &mut counts)
                .map_err(|problem| Fault::new(row.start, problem))?;
        }
        Ok(counts)
    }

    fn row(
        self,
        syntax: &Syntax,
        row: &[u8],
        vertex: u64,
        wants: Wants,
        out: &mut Edges,
        counts: &mut LineCounts,
    ) -> Result<(), Message> {
        let mut tokens = words(row).peekable();
        if !syntax.vertices.as_ref().is_some_and(|[vertices, _]| vertices.contains(&vertex)) {
            return tokens
                .peek()
                .map_or(Ok(()), |_| Err("there are more rows than declared vertices; correct the first line".into()));
        }
        counts.rows += 1;
        let mut tokens = tokens.skip(self.leading);
        while let Some(token) = tokens.next() {
            let neighbour = syntax.declared_id(token, Side::Second)?;
            let weight = match self.edge_weights {
                true => syntax.mark.number(tokens.next().ok_or("the last neighbour has no weight; add it")?)?,
                false => 1.0,
            };
            counts.add_listing(vertex, neighbour, weight);
            if wants.lists || vertex <= neighbour {
                out.push(vertex, neighbour);
                if wants.weights {
                    out.push_weight(wants, Ok(weight))?;
                }
            }
        }
        Ok(())
    }
}
