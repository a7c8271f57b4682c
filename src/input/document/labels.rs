//! What the labels of a matrix show of its modes.
//!
//! If no row has the label of a column, the two may be kinds of vertex. But programs also change the labels of columns, as R does from `1` to `X1`, or make
//! them up, as `V1, V2, …`.

use crate::base::ids::Ids;
use crate::base::message::{Message, message};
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
    /// The matrix is square and has an empty diagonal, as that of a directed graph would.
    LikelyTwo,
    Two,
    /// Nothing shows whether the labels mean anything.
    Unknown,
}

/// If a matrix `is_symmetric`, it is square. `on_diagonal` counts the cells there that are edges.
pub fn modes(rows: &Ids, columns: &Ids, is_symmetric: bool, on_diagonal: u64) -> Modes {
    let plain_forms = |labels: &Ids| labels.iter().map(|label| plain(&label.to_string())).collect::<Vec<_>>();
    let (rows, columns) = (plain_forms(rows), plain_forms(columns));
    let is_respelled = |(row, column): (&String, &String)| column == row || column.strip_prefix('x') == Some(row);
    let are_respelled = rows.iter().zip(&columns).all(is_respelled);
    let may_be_one_kind = are_respelled
        || (are_made_up(&rows) && are_made_up(&columns))
        || (rows.len() == columns.len() && (are_made_up(&rows) || are_made_up(&columns)));
    let has_even_diagonal = on_diagonal == 0 || on_diagonal == columns.len() as u64;
    match (may_be_one_kind, is_symmetric) {
        (true, true) => Modes::One,
        (true, false) => Modes::Unknown,
        (false, true) if has_even_diagonal || rows.len() >= LARGE => Modes::LikelyOne,
        (false, false) if on_diagonal == 0 && rows.len() == columns.len() => Modes::LikelyTwo,
        (false, _) => Modes::Two,
    }
}

/// A warning if the last label of a side is one that spreadsheets, pandas or R give to the sums of a table.
pub fn margin(labels: &Ids) -> Option<Message> {
    let last = labels.get(labels.len().checked_sub(1)?).to_string();
    let is_margin = ["total", "totals", "grandtotal", "sum", "all"].contains(&&*plain(&last));
    is_margin.then(|| message!("`{}` is counted as a vertex; if it has the sums of the table, remove it", last))
}

/// Whether they only count the rows or the columns, from 0 or from 1.
fn are_made_up(labels: &[String]) -> bool {
    let count_from =
        |stem: &str, first: usize| labels.iter().zip(first..).all(|(label, at)| *label == format!("{stem}{at}"));
    STEMS.iter().any(|stem| count_from(stem, 0) || count_from(stem, 1))
}
