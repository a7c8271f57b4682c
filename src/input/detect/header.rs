//! Tells title lines and a header row from the first edges.

use super::rows::Row;
use super::{Head, columns};
use crate::input::text::BLANKS;

const MOST_TITLES: usize = 20;

/// The rows above the edges: titles, and then perhaps a header.
#[derive(Clone, Copy, Default)]
pub struct Top {
    pub titles: usize,
    pub header: bool,
    /// These rows were told by their form alone.
    pub guessed: bool,
}

impl Top {
    pub fn rows(self) -> usize {
        self.titles + usize::from(self.header)
    }
}

pub fn find(head: &Head, rows: &[Row], separator: u8) -> Top {
    let header_at = |titles| Top { titles, header: true, guessed: false };
    if rows.is_empty() || head.options.header == Some(false) {
        return Top::default();
    }
    if columns::named(head.options).next().is_some() {
        let has_names =
            |row: &Row| columns::named(head.options).all(|name| columns::find(&row.names(), name).is_some());
        return header_at(rows.iter().take(MOST_TITLES).position(has_names).unwrap_or(0));
    }
    let (forced, width) = (head.options.header == Some(true), rows[rows.len() - 1].width());
    // Rows that could be edges end the search, unless what follows them is all numbers.
    let misshapen = rows
        .iter()
        .take_while(|row| {
            row.get(0).is_empty() || row.get(1).is_empty() || (row.width() != width && !has_numeric_ends(row))
        })
        .count();
    let above_numbers = above_numbers(rows, width);
    let reach = above_numbers.max(misshapen + 1).min(rows.len()).min(MOST_TITLES + 1);

    // Split at its spaces, a header of several words no longer lines up with the columns.
    let lines_up = |row: &Row| {
        separator != BLANKS
            || rows.len() == 1
            || rows.iter().any(|other| other.at > row.at && other.width() >= row.width())
    };
    let is_header = |at: &usize| lines_up(&rows[*at]) && is_known_header(&rows[*at], &rows[at + 1..]);
    if let Some(titles) = (0..reach).rfind(is_header) {
        return header_at(titles);
    }
    // A title may happen to have the width of an edge.
    let is_edge = |at: &usize| has_numeric_ends(&rows[*at]) || (recurs(&rows[*at], rows) && rows[*at].width() == width);
    if let Some(titles) = (0..rows.len().min(MOST_TITLES)).take_while(|at| !is_edge(at)).find(is_header) {
        return Top { guessed: true, ..header_at(titles) };
    }
    let fits = |at: &usize| rows[*at].filled() >= 2 && (width - 1..=width).contains(&rows[*at].width());
    match (0..reach).rfind(|at| labels_numbers(rows, *at)).filter(fits) {
        Some(titles) if above_numbers <= titles + 1 => Top { guessed: !forced, ..header_at(titles) },
        _ if forced || is_pandas_default(rows) => header_at(0),
        _ if above_numbers == 0 && separator != BLANKS => {
            let is_sentence =
                |row: &&Row| row.width() == 1 && row.get(0).contains(&b' ') && !row.get(0)[0].is_ascii_digit();
            Top { titles: rows.iter().take(MOST_TITLES).take_while(is_sentence).count(), header: false, guessed: true }
        }
        _ => Top {
            titles: above_numbers,
            header: false,
            guessed: rows[..above_numbers].iter().any(|row| row.width() == width),
        },
    }
}

/// Columns with no names are headed `0, 1`, after an empty name for the index if that is written.
fn is_pandas_default(rows: &[Row]) -> bool {
    let has_index = rows[0].get(0).is_empty();
    let counts_up =
        (0..).zip(&rows[0].names()[usize::from(has_index)..]).all(|(column, name)| *name == column.to_string());
    let over_words = rows.len() > 1 && rows[1..].iter().all(|row| !row.is_numeric(0) && !row.is_numeric(1));
    rows[0].filled() > 1 && counts_up && (has_index || over_words)
}

fn has_numeric_ends(row: &Row) -> bool {
    row.is_numeric(0) && row.is_numeric(1)
}

/// All rows, but for the odd bad one in a long file.
fn nearly_all(rows: &[Row], test: impl Fn(&Row) -> bool) -> bool {
    !rows.is_empty() && rows.iter().filter(|row| !test(row)).count() <= rows.len() / 50
}

/// The rows of words above edges that are all numbers, or 0 if any of them may be an edge.
fn above_numbers(rows: &[Row], width: usize) -> usize {
    let Some(first) = rows.iter().take(MOST_TITLES + 2).position(has_numeric_ends) else { return 0 };
    let is_title = |row: &Row| match row.filled() {
        ..2 => !(0..row.width()).any(|column| row.is_numeric(column)),
        _ => !row.is_numeric(0) && (row.width() != width || !(row.is_numeric(1) || recurs(row, rows))),
    };
    if rows[..first].iter().all(is_title) && nearly_all(&rows[first..], has_numeric_ends) { first } else { 0 }
}

/// Whether the row has a word over every column of numbers, and its first two fields are not ids elsewhere.
fn labels_numbers(rows: &[Row], at: usize) -> bool {
    let (row, below) = (&rows[at], &rows[at + 1..]);
    let numeric: Vec<usize> =
        (0..row.width().min(64)).filter(|column| nearly_all(below, |row| row.is_numeric(*column))).collect();
    let is_word = |column: &usize| {
        let is_missing =
            ["nan", "inf", "na", "null"].iter().any(|word| row.get(*column).eq_ignore_ascii_case(word.as_bytes()));
        !row.is_numeric(*column) && !is_missing && (*column == 0 || !row.get(*column).is_empty())
    };
    !numeric.is_empty() && numeric.iter().all(is_word) && !recurs(row, rows)
}

/// Whether one of the first two fields of `row` is an id in another row of its width. A repeated header is not.
pub fn recurs(row: &Row, rows: &[Row]) -> bool {
    let others = || rows.iter().filter(|other| other.width() == row.width() && other.fields != row.fields);
    [row.get(0), row.get(1)]
        .iter()
        .any(|id| !id.is_empty() && others().any(|other| [other.get(0), other.get(1)].contains(id)))
}

/// Names such as `source, target` make a header, unless the rows below use them or their like as ids.
fn is_known_header(row: &Row, below: &[Row]) -> bool {
    let Some((source, target)) = columns::telling_pair(&row.names()) else { return false };
    let stem =
        |token: &[u8]| token[..token.iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |at| at + 1)].to_vec();
    let stems = [stem(row.get(source)), stem(row.get(target))];
    let alike = |other: &Row| [source, target].iter().any(|column| stems.contains(&stem(other.get(*column))));
    let labels_a_column = (0..row.width().min(64))
        .any(|column| !row.is_numeric(column) && nearly_all(below, |row| row.is_numeric(column)));
    let fits = below.is_empty() || below.iter().any(|other| other.width() > source.max(target));
    fits && (labels_a_column || !below.iter().filter(|other| other.fields != row.fields).any(alike))
}
