//! Works out from the head of a text file how to read it.
//!
//! A format is taken on evidence, the strongest first: a flag, what the file says of itself, the shape of a matrix, and
//! then its extension if the content agrees. What is left is an edge list. Where one reading is far likelier than
//! another, it is taken with a warning. Where two are both likely and neither is safe, detection fails. Either way the
//! message names the flag that settles it.

mod banner;
mod comments;
mod counts;
mod decimal;
mod foreign;
mod head;
mod header;
mod ids;
mod lists;
mod matrix;
mod printed;
mod rows;
mod separator;
mod signature;
mod sizes;
mod table;
mod vertices;

pub use head::{Detected, Head, Parser};

use super::account::Account;
use super::document::Kind;
use super::options::Format;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;

/// Whether the head can be judged, although more of the file follows.
pub fn has_enough(head: &Head) -> bool {
    /// The rows of a matrix may be long. Up to this size, the head grows until it has a few.
    const LONG_HEAD: usize = 4 << 20;
    let needs_no_lines = matches!(
        head.options.format.or_else(|| signature::Opening::of(head).format(head)),
        Some(Format::Gml | Format::Graphml | Format::Gexf | Format::Ligra | Format::EdgeIndex)
    );
    let has_rows = head.is_live || head.raw.len() >= LONG_HEAD || head.data().nth(3).is_some();
    let is_refused = || foreign::refuse(head).is_err() || head.raw.contains(&0) || comments::refuse_all(head).is_err();
    needs_no_lines || (head.has_data() && has_rows) || is_refused()
}

/// Whether a table of this `width` that is stored by columns, and has this head when it is written out, is a matrix. If
/// it only may be one, that is an error or a warning in its `account`.
pub fn is_matrix(head: &Head, width: usize, account: &mut Account) -> Result<bool> {
    let is_matrix = head.options.format == Some(Format::Matrix) || matrix::find(head, false)?.is_some();
    if !is_matrix {
        matrix::question_square(head, width, account)?;
    }
    Ok(is_matrix)
}

/// Whether such a table is the matrix of a two-mode graph, if it is no edge list.
pub fn is_table_of_counts(head: &Head) -> bool {
    counts::find(head).is_some()
}

pub fn detect(head: &Head, lists_vertices: bool) -> Result<Detected> {
    foreign::refuse(head)?;
    let mut detected = if lists_vertices { vertices::detect(head)? } else { graph(head)? };
    let (account, is_declared) = (&mut detected.account, signature::xml_encoding(head).is_some());
    if str::from_utf8(head.text).is_err() && !is_declared {
        account.layers.push("Windows-1252".into());
        // Western text seldom has two accented letters in a row, and other scripts and UTF-8 always do.
        if account.ids != Some(IdKind::Number) && head.text.windows(2).any(|pair| pair[0].min(pair[1]) >= 0x80) {
            account.warnings.push(
                "what is not UTF-8 is read as Windows-1252; if it is another code page, convert it with iconv".into(),
            );
        }
    }
    Ok(detected)
}

fn graph(head: &Head) -> Result<Detected> {
    if let Some(format) = head.options.format.or_else(|| signature::by_content(head)) {
        return read_as(format, head);
    }
    comments::refuse_all(head)?;
    let by_extension = signature::by_extension(head);
    if head.is_unguided()
        && matches!(by_extension, None | Some(Format::Adjacency))
        && let Some(matrix) = matrix::find(head, by_extension.is_some())?
    {
        return Ok(matrix);
    }
    match by_extension {
        Some(format) => read_as(format, head),
        None if head.is_unguided() && lists::has_colons(head) => lists::adjacency(head),
        None if head.is_unguided() => table_or_counts(head),
        None => table::detect(head),
    }
}

fn table_or_counts(head: &Head) -> Result<Detected> {
    let as_edges = table::detect(head).and_then(|mut detected| {
        matrix::question_table(head, &mut detected.account)?;
        signature::question_table(head, &mut detected.account);
        let is_wide = detected.account.table.as_ref().is_some_and(|table| table.width > 3);
        detected.account.warnings.extend(is_wide.then(|| counts::doubt(head)).flatten());
        Ok(detected)
    });
    let is_in_doubt = !as_edges.as_ref().is_ok_and(|detected| detected.account.warnings.is_empty());
    let is_asked_for = head.options.asks_for_two_modes();
    (is_in_doubt || is_asked_for).then(|| counts::find(head)).flatten().map_or(as_edges, Ok)
}

fn read_as(format: Format, head: &Head) -> Result<Detected> {
    let kind = match format {
        Format::Edges | Format::Graphalytics => return table::detect(head),
        Format::Adjacency => return lists::adjacency(head),
        Format::Sif => return lists::sif(head),
        Format::Mtx => return banner::matrix_market(head),
        Format::Metis => return banner::metis(head),
        Format::Dimacs => return banner::dimacs(head),
        Format::Konect => return banner::konect(head),
        Format::Matrix => return matrix::given(head),
        Format::Parquet => {
            return Err(Error::in_file(head.name, message!("this is no Parquet file; leave out {}", option::FORMAT)));
        }
        Format::Gml => Kind::Gml,
        Format::Graphml => Kind::Graphml(signature::xml_encoding(head)),
        Format::Gexf => Kind::Gexf(signature::xml_encoding(head)),
        Format::Pajek => Kind::Pajek,
        Format::Lgl => Kind::Lgl,
        Format::EdgeIndex => Kind::EdgeIndex,
        Format::Tgf => Kind::Tgf,
        Format::Tve => Kind::Tve,
        Format::Ligra => Kind::Ligra,
        Format::Webgraph => Kind::Webgraph,
        Format::Webspam => Kind::Webspam,
    };
    let mut detected = Detected::document(kind, head);
    detected.account.layers.extend(signature::xml_encoding(head).map(|encoding| encoding.name().into()));
    Ok(detected)
}
