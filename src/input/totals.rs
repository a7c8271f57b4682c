//! Checks the whole input, once it is read, against what its parts declared and what was assumed of them.

use serde::{Deserialize, Serialize};

use super::account::{Size, Values};
use super::edges::LineCounts;
use super::part::Part;
use super::sides::settle_modes;
use super::source::{Source, tables};
use super::survey::Survey;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::stats::pairs;
use crate::base::units::count;

/// What one thread has read, or all of them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReadTotals {
    /// For each part.
    pub(super) counts: Vec<LineCounts>,
    pub(super) survey: Survey,
}

impl ReadTotals {
    pub fn plus(mut self, other: ReadTotals) -> ReadTotals {
        self.counts.resize(self.counts.len().max(other.counts.len()), LineCounts::default());
        self.counts.iter_mut().zip(other.counts).for_each(|(total, counts)| total.merge(counts));
        self.survey.merge(other.survey);
        self
    }
}

/// The size of the simple graph, and the lines that it was made of.
#[derive(Clone, Copy)]
pub struct Loaded {
    pub vertices: u64,
    pub edges: u64,
    pub loops: u64,
    pub lines: u64,
}

impl Source {
    /// Checks what was read, and returns any warnings.
    pub fn check(&self, totals: &ReadTotals) -> Result<Vec<Message>> {
        self.check_unchanged()?;
        let mut warnings = Vec::new();
        for (index, part) in self.parts.iter().enumerate() {
            let warning = self.check_size(index, totals.counts.get(index).copied().unwrap_or_default())?;
            warnings.extend(warning.map(|warning| message!("{}: {}", part.name, warning)));
        }
        let Some((part, table)) = tables(&self.parts).next() else { return Ok(warnings) };
        if self.questions.shared_ids && totals.survey.has_two_sides() {
            let (source, target) = (table.ends.0 + 1, table.ends.1 + 1);
            warnings.push(message!(
                "{}: no id is in both column {} and column {}, so they may not be the ends; \
                 choose others with {}, confirm them with {}, or pass {} if the graph is bipartite",
                part.name,
                source,
                target,
                option::COLUMNS,
                option::COLUMNS.is(format!("{source},{target}")),
                option::TWO_MODE
            ));
        }
        if let Some([sources, targets]) = totals.survey.numberings.apart().filter(|_| !table.names_two_kinds) {
            warnings.push(message!(
                "{}: the sources run to {} and the targets to {}, and equal ids meet as if by chance, so they may be \
                 two kinds of vertex that are numbered apart; {}",
                part.name,
                count(sources),
                count(targets),
                settle_modes()
            ));
        }
        if let Some((mark, lines)) = totals.survey.missing_mark() {
            warnings.push(message!(
                "{}: `{}` is read as a vertex, at {} ends, but may be a missing value; \
                 pass {} if it stands for no vertex, or {} if it is one",
                part.name,
                mark,
                count(lines),
                option::MISSING.is_text(mark),
                option::IDS.is("text")
            ));
        }
        Ok(warnings)
    }

    fn check_size(&self, index: usize, counts: LineCounts) -> Result<Option<Message>> {
        let (Part { name, account, .. }, LineCounts { entries: found, rows, loops, imbalance }) =
            (&self.parts[index], counts);
        let differs = |what: &str, declared: u64, found: u64| {
            format!("declares {} {what} but the file has {}", count(declared), count(found))
        };
        let wrong = |line, what: &str, declared: u64, found: u64| {
            let remedy = "fetch the whole file, or correct this line";
            Err(Error::at_line(name, line, format!("this {}; {remedy}", differs(what, declared, found))))
        };
        match account.size {
            Size::Dimacs { line, entries }
                if found > 0 && account.symmetric && (entries == 2 * found || found == entries.saturating_mul(2)) =>
            {
                let reading = "so it is taken to count or to list each edge twice; check that the file is whole";
                Ok(Some(message!("line {} {}, {}", line, differs("edges", entries, found), reading)))
            }
            Size::Entries { line, entries } | Size::Dimacs { line, entries } if entries != found => {
                wrong(line, "entries", entries, found)
            }
            Size::Metis { line, vertices, .. } if rows != vertices => wrong(line, "vertices", vertices, rows),
            Size::Metis { line, edges, .. } if ![found, found + loops].contains(&edges.saturating_mul(2)) => {
                wrong(line, "edges", edges, found / 2)
            }
            Size::Metis { .. } if imbalance != 0 => Err(Error::in_file(
                name,
                "METIS lists each edge at both ends with one weight, and this file does not; correct it",
            )),
            // A flag would apply to every part, and the first line of a later one is seldom special.
            Size::Suspect { line, entries } if found.checked_sub(1) == Some(entries) => match index {
                0 => Err(Error::at_line(name, line, message!("this {}", may_be_sizes(line)))),
                _ => Ok(Some(message!("line {} is taken as an edge; remove it if it gives the size", line))),
            },
            Size::Comment { edges } if found < edges && self.parts.len() == 1 => Ok(Some(message!(
                "a comment says {} edges but the file has {} lines of them; it may be cut short",
                count(edges),
                count(found)
            ))),
            _ => Ok(None),
        }
    }

    /// Checks the graph that was made of the input, and returns any warnings.
    pub fn check_graph(&self, graph: Loaded) -> Vec<Message> {
        let Some((part, table)) = tables(&self.parts).next().filter(|_| !self.is_grouped && !self.wants.is_two_mode)
        else {
            return Vec::new();
        };
        let mut warnings = Vec::new();
        let sizes = match part.account.size {
            Size::Possible { line, numbers, recurs } => Some((line, numbers, recurs)),
            _ => None,
        };
        if let Some((line, [first, second], recurs)) = sizes
            && (gives_sizes(first, second, recurs, graph) || gives_sizes(second, first, recurs, graph))
        {
            warnings.push(message!("{}: line {} is taken as an edge, but it {}", part.name, line, may_be_sizes(line)));
        }

        let has_zeros = tables(&self.parts).any(|(_, table)| table.values == Values::WithZeros);
        let has_diagonal = table.values == Values::NotZero && graph.loops >= graph.vertices && !self.wants.weights;
        if graph.vertices >= 4 && graph.edges == pairs(graph.vertices) && (has_zeros || has_diagonal) {
            warnings.push(message!(
                "{}: every pair of vertices has a row, as in a melted matrix, so the graph is complete; \
                 pass {} to drop the pairs whose value is 0, or more to keep only the strong ones",
                part.name,
                option::THRESHOLD.is(0)
            ));
        }
        warnings
    }
}

fn may_be_sizes(line: u64) -> Message {
    message!(
        "may give the numbers of vertices and edges; \
         pass {} to pass over it, or {} to read it as an edge",
        option::SKIP_LINES.is(line),
        option::HEADER.is_off()
    )
}

/// Whether a first edge that has these two numbers gives the size of the rest of the graph. The more edges there are,
/// the less likely it is to match their number by chance, and the less the vertices have to.
fn gives_sizes(vertices: u64, edges: u64, recurs: bool, graph: Loaded) -> bool {
    let other_vertices = graph.vertices.saturating_sub(if vertices == edges { 1 } else { 2 });
    let has_vertices = match edges {
        ..3 => false,
        3..20 => !recurs && vertices == other_vertices,
        _ if recurs => (other_vertices..=graph.vertices).contains(&vertices),
        _ => (other_vertices..=4 * graph.vertices).contains(&vertices),
    };
    has_vertices && [graph.lines, graph.edges].contains(&edges.saturating_add(1))
}
