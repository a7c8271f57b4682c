//! The formats that open by declaring their size: Matrix Market, METIS, DIMACS and KONECT.

use super::head::{Detected, Head};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;
use crate::input::account::{Account, Size};
use crate::input::columns::{self, Candidates, Profile};
use crate::input::document::Kind;
use crate::input::edges::check_vertex_count;
use crate::input::options::Format;
use crate::input::roles::Columns;
use crate::input::text::{BLANKS, Dialect, Grammar, Metis, Shape, TableGrammar, line_end, next_line};

fn words(line: &[u8]) -> Vec<String> {
    let line = String::from_utf8_lossy(&line[..line.len().min(400)]).to_ascii_lowercase();
    line.trim_start_matches('%').split_whitespace().map(str::to_owned).collect()
}

fn integers(words: &[String]) -> Option<Vec<u64>> {
    words.iter().map(|word| word.parse().ok()).collect()
}

fn is_comment(line: &[u8]) -> bool {
    b"%#".contains(&line[0])
}

fn problem_line(head: &Head) -> Option<(usize, Vec<String>)> {
    let (at, line) = head.lines().find(|(_, line)| line[0] != b'c' && !is_comment(line))?;
    Some((at, words(line))).filter(|(_, words)| words.len() == 4 && words[0] == "p" && integers(&words[2..]).is_some())
}

/// The format that the first lines announce.
pub fn format(head: &Head) -> Option<Format> {
    let (_, first) = head.lines().next()?;
    let banner = if first[0] == b'%' { words(first) } else { Vec::new() };
    match banner.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["matrixmarket", ..] => Some(Format::Mtx),
        ["sym" | "asym" | "bip", _] => Some(Format::Konect),
        _ => problem_line(head).filter(|(_, words)| words[1].parse::<f64>().is_err()).map(|_| Format::Dimacs),
    }
}

/// A file whose sources and whose targets are among this many `vertices`, numbered from 1. Its records follow the line
/// at `at`.
fn sized(head: &Head, account: Account, mut grammar: Grammar, at: usize, vertices: [u64; 2]) -> Result<Detected> {
    check_vertex_count(vertices[0].max(vertices[1])).map_err(|problem| head.error(at, problem))?;
    grammar.start = head.start_at(next_line(head.text, line_end(head.text, at)));
    grammar.syntax.vertices = Some(vertices.map(|count| 1..=count));
    Ok(Detected::lines(grammar, Account { ids: Some(IdKind::Number), ..account }))
}

/// Lines of `source target value`. The format fixes their order, so there is no evidence to weigh.
fn entries(head: &Head, default_weight: Option<f64>) -> Result<Grammar> {
    let no_rows = |_| Profile::new(std::iter::empty::<&[u8]>());
    let candidates = Candidates::new(None, 3, std::iter::empty(), &[], &no_rows);
    let columns = columns::choose(candidates, head.options, head.wants, &mut Account::default());
    let table = TableGrammar {
        default_weight,
        ..TableGrammar::new(columns.map_err(|problem| Error::in_file(head.name, problem))?)
    };
    let has_commas =
        head.data().last().is_some_and(|line| line.iter().find(|byte| !byte.is_ascii_digit()) == Some(&b','));
    let separator = head.options.delimiter.unwrap_or(if has_commas { b',' } else { BLANKS });
    Ok(Grammar::new(head.dialect(separator), Shape::Table(Box::new(table))))
}

pub fn matrix_market(head: &Head) -> Result<Detected> {
    let banner =
        head.lines().next().filter(|(_, line)| line[0] == b'%').map(|(_, line)| words(line)).unwrap_or_default();
    let says = |word: &str| banner.iter().any(|each| each == word);
    if says("array") {
        return Ok(Detected::document(Kind::MatrixMarketArray, head));
    }
    if says("complex") && head.wants.weights {
        return Err(head.error(0, "complex entries are no weights; choose an unweighted measure"));
    }
    let size_of = |(at, line): (usize, &[u8])| Some((at, <[u64; 3]>::try_from(integers(&words(line))?).ok()?));
    let first = head.lines().find(|(_, line)| !is_comment(line));
    // Network Repository sometimes has the size line among the comments.
    let commented = || head.lines().take_while(|(_, line)| is_comment(line)).last().and_then(size_of);
    let Some((at, [rows, columns, stored])) = first.and_then(size_of).or_else(commented) else {
        return Err(head.error(
            first.map_or(0, |(at, _)| at),
            message!(
                "Matrix Market needs a line `rows columns entries` here; add it, or pass {}",
                option::FORMAT.is("edges")
            ),
        ));
    };
    let symmetric = says("symmetric") || says("skew-symmetric") || says("hermitian");
    let is_two_mode = rows != columns;
    if is_two_mode && (symmetric || head.options.two_mode == Some(false)) {
        let problem =
            format!("a {rows} by {columns} matrix is not square, so it is no graph of one mode; check this line");
        return Err(head.error(at, problem));
    }
    let size = Size::Entries { line: head.line_number(at), entries: stored };
    let account = Account { size, symmetric, is_two_mode, is_whole_graph: true, ..Account::new("Matrix Market") };
    sized(head, account, entries(head, None)?, at, [rows, columns])
}

pub fn metis(head: &Head) -> Result<Detected> {
    let (at, line) = head.lines().find(|(_, line)| !is_comment(line)).unwrap_or((0, b""));
    let (vertices, edges, flags, weights_of_vertex) = match integers(&words(line)).as_deref() {
        Some(&[n, m]) => (n, m, 0, 1),
        Some(&[n, m, flags @ (0 | 1 | 10 | 11 | 100 | 101 | 110 | 111)]) => (n, m, flags, 1),
        Some(&[n, m, flags @ (0 | 1 | 10 | 11 | 100 | 101 | 110 | 111), weights @ ..1_000_000]) => {
            // The manual says that 0 stands for 1.
            (n, m, flags, weights.max(1))
        }
        _ => {
            return Err(head.error(
                at,
                message!("METIS starts with `vertices edges [fmt [ncon]]`; correct it, or set {}", option::FORMAT),
            ));
        }
    };
    let metis =
        Metis { leading: (flags / 100 + flags / 10 % 10 * weights_of_vertex) as usize, edge_weights: flags % 10 == 1 };
    if head.wants.weights && !metis.edge_weights {
        return Err(head.error(
            at,
            message!(
                "this METIS file has no edge weights; {}, or choose another measure",
                head.wants.without_weights()
            ),
        ));
    }
    let grammar = Grammar::new(Dialect::new(BLANKS, false, b"%#"), Shape::Metis(metis));
    let size = Size::Metis { line: head.line_number(at), vertices, edges };
    sized(
        head,
        Account { size, symmetric: true, is_whole_graph: true, ..Account::new("METIS") },
        grammar,
        at,
        [vertices; 2],
    )
}

pub fn dimacs(head: &Head) -> Result<Detected> {
    let missing = || {
        Error::in_file(
            head.name,
            message!("DIMACS needs a line `p TYPE vertices edges`; add it, or set {}", option::FORMAT),
        )
    };
    let (at, words) = problem_line(head).ok_or_else(missing)?;
    let Some(&[vertices, entries]) = integers(&words[2..]).as_deref() else { return Err(missing()) };
    let columns = Columns { source: 1, target: 2, weight: head.wants.weights.then_some(3), ..Columns::default() };
    let grammar = Grammar::new(
        Dialect::new(BLANKS, false, b"c%#"),
        Shape::Table(Box::new(TableGrammar { tagged: true, ..TableGrammar::new(columns) })),
    );
    let size = Size::Dimacs { line: head.line_number(at), entries };
    let symmetric = matches!(&*words[1], "edge" | "edges" | "col");
    sized(head, Account { size, symmetric, is_whole_graph: true, ..Account::new("DIMACS") }, grammar, at, [vertices; 2])
}

pub fn konect(head: &Head) -> Result<Detected> {
    let mut comments = head.lines().take_while(|(_, line)| line[0] == b'%').map(|(at, line)| (at, words(line)));
    let banner = comments.next().map(|(_, words)| words).unwrap_or_default();
    let [kind, weights] = [0, 1].map(|word| banner.get(word).map_or("", String::as_str));
    let is_two_mode = kind == "bip";
    if is_two_mode && head.options.two_mode == Some(false) {
        let remedy = message!("leave out {}, or pass {}", option::TWO_MODE.is_off(), option::FORMAT.is("edges"));
        return Err(head.error(0, message!("this graph is bipartite, and each side is numbered from 1; {}", remedy)));
    }
    if weights == "dynamic" && !head.wants.signs && head.options.columns.is_empty() {
        let Detected { parser, account } = Detected::document(Kind::KonectDynamic, head);
        return Ok(Detected { parser, account: Account { is_two_mode, ..account } });
    }
    // In these two kinds, a line without a third column stands for one edge.
    let grammar = entries(head, matches!(weights, "unweighted" | "positive").then_some(1.0))?;
    let account =
        Account { symmetric: kind == "sym", is_two_mode, ids: Some(IdKind::Number), ..Account::new("KONECT") };
    match comments.next().and_then(|(at, words)| Some((at, integers(&words)?))) {
        Some((at, sizes)) if matches!(sizes.len(), 2 | 3) => {
            let size = Size::Entries { line: head.line_number(at), entries: sizes[0] };
            let (sources, targets) = (sizes[1], sizes[sizes.len() - 1]);
            let vertices = if is_two_mode { [sources, targets] } else { [sources.max(targets); 2] };
            sized(head, Account { size, ..account }, grammar, at, vertices)
        }
        _ => Ok(Detected::lines(Grammar { start: head.start_at(head.first()), ..grammar }, account)),
    }
}
