//! Tells title lines and a header row from the first edges.

use super::rows::{Row, mostly};
use super::{Head, columns};

const MOST_TITLES: usize = 20;

/// The rows above the edges: titles, and then perhaps a header.
#[derive(Clone, Copy, Default)]
pub struct Top {
    pub titles: usize,
    pub header: bool,
    /// The header was told by its form alone.
    pub guessed: bool,
}

impl Top {
    pub fn rows(self) -> usize {
        self.titles + usize::from(self.header)
    }
}

pub fn find(head: &Head, rows: &[Row]) -> Top {
    let Some(width) = rows.last().map(Row::width) else { return Top::default() };
    let header_at = |titles| Top { titles, header: true, guessed: false };
    let filled = |row: &Row| row.fields.iter().filter(|field| !field.is_empty()).count();
    // A title differs from an edge in its shape, or in having words where the edges have numbers.
    let tail = &rows[rows.len() / 2..];
    let numeric: Vec<usize> = (0..width.min(64)).filter(|column| mostly(tail, |row| row.is_numeric(*column))).collect();
    let wordy = |row: &Row| !numeric.is_empty() && numeric.iter().all(|column| !row.is_numeric(*column));
    let could_be_title = |row: &Row| filled(row) < 2 || row.width() != width || wordy(row);
    let candidates = rows.iter().take(MOST_TITLES).take_while(|row| could_be_title(row)).count();
    let mut reachable = 0..rows.len().min(candidates + 1);

    if head.options.header == Some(false) {
        return Top::default();
    }
    if columns::named(head.options).next().is_some() {
        let has_names =
            |row: &Row| columns::named(head.options).all(|name| columns::find(&row.names(), name).is_some());
        return header_at(rows.iter().take(MOST_TITLES).position(has_names).unwrap_or(0));
    }
    let forced = head.options.header == Some(true);
    if let Some(titles) =
        reachable.rfind(|&index| is_known_header(&rows[index], &rows[index + 1..], wordy(&rows[index])))
    {
        return header_at(titles);
    }
    let ends_are_numeric = numeric.starts_with(&[0, 1]);
    let is_edge =
        |row: &Row| if ends_are_numeric { row.is_numeric(0) && row.width() < 2 || recurs(row, rows) } else { false };
    let above = rows.iter().take(candidates).take_while(|row| !is_edge(row) && (wordy(row) || filled(row) < 2)).count();
    match above.checked_sub(1).map(|last| &rows[last]) {
        Some(last) if wordy(last) && last.width() + 1 >= width && filled(last) >= 2 && last.width() <= width => {
            // Words in the ends that come back as ids belong to an edge whose third field is bad.
            let header = ends_are_numeric || forced || !recurs(last, rows);
            if header { Top { guessed: !forced, ..header_at(above - 1) } } else { Top::default() }
        }
        _ if forced => header_at(0),
        Some(_) if ends_are_numeric => Top { titles: above, ..Top::default() },
        // What pandas writes for columns with no names.
        _ if rows[0].names() == ["", "0", "1"] || rows[0].names() == ["", "0", "1", "2"] => header_at(0),
        _ => Top::default(),
    }
}

/// Whether one of the first two fields of `row` is an id in a row that differs from it.
pub fn recurs(row: &Row, rows: &[Row]) -> bool {
    let is_id = |token: &[u8]| {
        rows.iter().any(|other| {
            other.at > row.at && other.fields != row.fields && [other.get(0), other.get(1)].contains(&token)
        })
    };
    // Two title lines may well start with the same word.
    let later_numbers = rows
        .iter()
        .filter(|other| other.at > row.at)
        .all(|other| other.is_numeric(0) || other.at < rows[rows.len() / 2].at);
    !later_numbers && (is_id(row.get(0)) || is_id(row.get(1)))
}

/// Names such as `source, target` make a header, unless the rows below use them or their like as ids.
fn is_known_header(row: &Row, below: &[Row], wordy: bool) -> bool {
    let Some((source, target)) = columns::ends_by_name(&row.names(), false) else { return false };
    let stem =
        |token: &[u8]| token[..token.iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |at| at + 1)].to_vec();
    let stems = [stem(row.get(source)), stem(row.get(target))];
    let alike = |other: &Row| [source, target].iter().any(|column| stems.contains(&stem(other.get(*column))));
    let fits = below.last().is_none_or(|last| last.width() + 8 > row.width() && last.width() > source.max(target));
    fits && (wordy || !below.iter().filter(|other| other.fields != row.fields).any(alike))
}
