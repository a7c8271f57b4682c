//! Text that would pass for an edge list, and give the wrong graph as one: adjacency lists, matrices and triples.

use hashbrown::HashSet;

use super::rows::{Row, kind_of, mostly, rows};
use super::{Detected, Head, separator};
use crate::base::error::Result;
use crate::base::ids::plain_number;
use crate::input::text::{BLANKS, Grammar, Shape};

/// `all` has any header, and `body` does not.
pub fn refuse(head: &Head, all: &[Row], body: &[Row]) -> Result<()> {
    let Some(first) = body.first() else { return Ok(()) };
    let braces = |row: &Row| row.fields.iter().position(|field| field.starts_with(b"{'") || **field == *b"{}");
    if let Some(row) =
        body.iter().find(|row| braces(row).is_some_and(|column| column != 2)).filter(|_| all.len() == body.len())
    {
        return Err(head.error(row.at, "NetworkX's attributes are not the third field, so the ids hold spaces; write the file again with delimiter='\\t'"));
    }
    let problem = if is_matrix(head, all) {
        "this looks like an adjacency matrix; save it with scipy.io.mmwrite as a sparse one, or pass --format edges"
    } else if has_relations(body) {
        "the second column looks like a relation between the first and the third; pass --columns 1,3, or --columns 1,2"
    } else if head.data().all(|line| matches!(line, [b'(', .., b')'] | [b'[', .., b']'] | [b'(', .., b')', b','])) {
        "the rows are in brackets; remove those, or pass --format edges if they are part of the ids"
    } else {
        return Ok(());
    };
    Err(head.error(first.at, problem))
}

/// Square, with zeros on the diagonal or with the same labels down the side as along the top.
fn is_matrix(head: &Head, rows: &[Row]) -> bool {
    let width = rows[0].width();
    let is_square = width > 2 && rows.len() > 1 && (rows.len() == width || (!head.complete && rows.len() < width));
    let is_zero = |field: &[u8]| fast_float2::parse(field) == Ok(0.0);
    let plain = || rows.iter().enumerate().all(|(at, row)| row.width() == width && is_zero(row.get(at)));
    let labelled =
        || rows.iter().enumerate().skip(1).all(|(at, row)| row.get(0) == rows[0].get(at)) && rows[0].get(0).is_empty();
    is_square && (plain() || labelled())
}

/// As in `a -> b`, or Cytoscape's `a pp b`.
fn has_relations(body: &[Row]) -> bool {
    let [sources, middles] = [0, 1].map(|column| body.iter().map(|row| row.get(column)).collect::<HashSet<_>>());
    let are_words = body.iter().all(|row| row.width() > 2 && !row.is_numeric(1) && !sources.contains(row.get(1)));
    are_words && 2 * middles.len() <= body.len() && body.iter().any(|row| sources.contains(row.get(2)))
}

/// Whether every line starts `vertex:`, which only adjacency lists do.
pub fn has_colons(head: &Head) -> bool {
    let starts_list = |line: &[u8]| {
        let mut words = line.split(u8::is_ascii_whitespace);
        words.next().is_some_and(|first| first.ends_with(b":")) || words.next() == Some(b":")
    };
    head.data().next().is_some() && head.data().all(starts_list)
}

/// Rows that each start with a new vertex and go on with more ids may be that vertex's neighbours.
pub fn is_adjacency(head: &Head, body: &[Row], separator: u8, warnings: &mut Vec<String>) -> Result<bool> {
    let Some(first) = body.first() else { return Ok(false) };
    let numbers = mostly(body, |row| plain_number(row.get(0)).is_some());
    let id_like = |token: &[u8]| if numbers { plain_number(token).is_some() } else { !token.starts_with(b"{") };
    if !body.iter().all(|row| row.fields.iter().all(|field| id_like(field))) {
        return Ok(false);
    }
    let vertices: HashSet<&[u8]> = body.iter().map(|row| row.get(0)).collect();
    let distinct = |row: &Row| row.fields.iter().collect::<HashSet<_>>().len() == row.width();
    let one_row_each = vertices.len() == body.len() && body.iter().all(distinct);
    let widths: HashSet<usize> = body.iter().map(Row::width).collect();
    let widest = widths.iter().copied().max().unwrap_or(0);
    let known = |row: &Row| row.fields.iter().all(|field| vertices.contains(&**field));
    if widths.len() == 1 || widest < 3 {
        if widest >= 3 && one_row_each && body.iter().all(known) {
            if head.wants.lists {
                return Ok(true);
            }
            warnings
                .push("the first two columns are read as edges; pass --format adjacency if each row is a list".into());
        }
        return Ok(false);
    }
    let odd = body.iter().find(|row| row.width() != first.width()).unwrap_or(first);
    let extras_are_numbers = body.iter().all(|row| (2..row.width()).all(|column| row.is_numeric(column)));
    match (one_row_each, numbers) {
        (true, _) if head.wants.lists => Ok(true),
        (_, false) if extras_are_numbers => Ok(false),
        (false, false) if separator != BLANKS => Ok(false),
        (false, true) if widths.len() == 2 && !widths.contains(&1) && widest <= 4 => {
            warnings.push(
                "the rows differ in length, and only their first two fields are read as ids; see --format".into(),
            );
            Ok(false)
        }
        _ => Err(head.error(
            odd.at,
            "the rows differ in length, so they may be adjacency lists; pass --format adjacency, --format metis, \
             or --format edges to read the first two fields (see also --delimiter and --skip-lines)",
        )),
    }
}

/// Whether the rows are pairs that could not be METIS, whatever the file's extension says.
pub fn is_plain_pairs(head: &Head) -> bool {
    let all = rows(head, &head.dialect(BLANKS), usize::MAX);
    let Some(first) = all.first() else { return true };
    let declared = |column| plain_number(first.get(column));
    let is_cycle = declared(0) == declared(1) && (!head.complete || declared(0) == Some(all.len() as u64 - 1));
    all.len() > 1 && !is_cycle && all.iter().all(|row| row.width() == 2)
}

pub fn adjacency(head: &Head) -> Result<Detected> {
    if head.wants.weights {
        return Err(head.error(head.first(), "adjacency lists have no weights; pass --random-weights, or set --format"));
    }
    let has = |separator: &u8| head.data().any(|line| line.contains(separator));
    let separator = head.options.delimiter.or_else(|| b",;|".iter().copied().find(has)).unwrap_or(BLANKS);
    // The vertex may be set off from its neighbours in another way than they are from each other.
    let are_numbers =
        head.data().all(|line| line.iter().all(|byte| byte.is_ascii_digit() || b" \t:,;|".contains(byte)));
    let dialect = match head.options.delimiter {
        None if are_numbers => head.dialect(BLANKS).also_split_by(b":,;|"),
        None if has_colons(head) || (has(&b'\t') && separator != BLANKS) => {
            head.dialect(BLANKS).also_split_by(&[separator])
        }
        _ => head.dialect(separator),
    };
    let all = rows(head, &dialect, usize::MAX);
    let skipped = usize::from(head.options.header == Some(true)).min(all.len());
    let mut grammar = Grammar::new(dialect, Shape::Adjacency);
    grammar.start = head.start_at(all[..skipped].last().map_or(head.first(), |row| row.end));
    let mut detected = Detected::new(format!("adjacency lists split by {}", separator::name(separator)), grammar);
    let ids =
        all[skipped..].iter().flat_map(|row| row.fields.iter().map(|id| (row.at, id.strip_suffix(b":").unwrap_or(id))));
    detected.ids = kind_of(head, ids, &mut detected.warnings)?;
    Ok(detected)
}
