//! What it means that no row of a matrix has the label of a column.
//!
//! The two may be kinds of vertex. But programs also change the labels of columns, as R does from `1` to `X1`, or make
//! them up, as `V1, V2, …`.

use crate::base::ids::Ids;
use crate::input::columns::names::plain;

/// What comes before the number in a label that a program has made up.
const STEMS: [&str; 8] = ["", "v", "x", "c", "col", "column", "var", "unnamed"];
/// No two-mode graph with this many rows is symmetric by chance.
const LARGE: usize = 8;

#[derive(PartialEq)]
pub enum Modes {
    One,
    /// The matrix is symmetric, which two modes would hardly be.
    LikelyOne,
    Two,
    /// Nothing shows whether the labels mean anything.
    Unknown,
}

/// If a matrix `is_symmetric`, it is square. An even diagonal has an edge in every cell, or in none.
pub fn modes(rows: &Ids, columns: &Ids, is_symmetric: bool, has_even_diagonal: bool) -> Modes {
    let plain_forms = |labels: &Ids| labels.iter().map(|label| plain(&label.to_string())).collect::<Vec<_>>();
    let (rows, columns) = (plain_forms(rows), plain_forms(columns));
    let is_respelled = |(row, column): (&String, &String)| column == row || column.strip_prefix('x') == Some(row);
    let are_respelled = rows.iter().zip(&columns).all(is_respelled);
    let may_be_one_kind = are_respelled
        || (are_made_up(&rows) && are_made_up(&columns))
        || (rows.len() == columns.len() && (are_made_up(&rows) || are_made_up(&columns)));
    match (may_be_one_kind, is_symmetric) {
        (true, true) => Modes::One,
        (true, false) => Modes::Unknown,
        (false, true) if has_even_diagonal || rows.len() >= LARGE => Modes::LikelyOne,
        (false, _) => Modes::Two,
    }
}

/// Whether they only count the rows or the columns, from 0 or from 1.
fn are_made_up(labels: &[String]) -> bool {
    let count_from =
        |stem: &str, first: usize| labels.iter().zip(first..).all(|(label, at)| *label == format!("{stem}{at}"));
    STEMS.iter().any(|stem| count_from(stem, 0) || count_from(stem, 1))
}
