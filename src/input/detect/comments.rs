//! Tells comments from edges whose source starts with `#` or `%`, as a hashtag does.

use hashbrown::HashSet;

use super::head::Head;
use super::rows::{Row, rows};
use crate::base::error::Result;
use crate::base::message::message;
use crate::base::option;
use crate::input::account::Account;
use crate::input::text::{BLANKS, Dialect, marked_ids};

/// A comment usually has a blank or another mark after its own.
fn starts_like_id(head: &Head, field: &[u8]) -> bool {
    let is_mark = |byte: &u8| head.comments().contains(byte);
    matches!(field, [first, second, ..] if is_mark(first) && !is_mark(second) && *second != b' ')
}

/// Fails on a file that is all comments, if those look like edges: of one width, and with marked or recurring words.
pub fn refuse_all(head: &Head) -> Result<()> {
    if head.options.comments.is_some() || head.data().next().is_some() {
        return Ok(());
    }
    let all = rows(head, &Dialect::new(BLANKS, false, b"").also_split_by(b",;|"), usize::MAX);
    let marked: Vec<&Row> = all.iter().filter(|row| row.width() > 1 && starts_like_id(head, row.get(0))).collect();
    let Some(last) = marked.last().filter(|_| 2 * marked.len() > all.len()) else { return Ok(()) };
    let has_one_width = marked.len() > 2 && marked.iter().all(|row| row.width() == last.width());
    let distinct = |column: usize| marked.iter().map(|row| row.get(column)).collect::<HashSet<_>>().len();
    let recurs = has_one_width && distinct(0).min(distinct(1)) < marked.len() && !last.get(0).ends_with(b":");
    if recurs || starts_like_id(head, last.get(1)) { Err(head.error(marked[0].at, marked_ids())) } else { Ok(()) }
}

/// Looks at the comments among the rows of a table of text ids.
pub fn question(head: &Head, separator: u8, header: Option<&Row>, body: &[Row], account: &mut Account) -> Result<()> {
    let is_comment = |at: usize| head.comments().contains(&head.text[at]);
    if head.options.comments.is_some() || !head.lines().any(|(at, _)| is_comment(at)) {
        return Ok(());
    }
    let all = rows(head, &Dialect::new(separator, !head.options.no_quotes, b""), usize::MAX);
    let width = header.or(body.first()).map_or(0, Row::width);
    let mut doubtful = all.iter().filter(|row| is_comment(row.at) && row.width() == width);
    // Below a header, a line that has the table's width is as likely an edge as a comment.
    if let Some(header) = header.filter(|_| separator != BLANKS) {
        let edge = doubtful.find(|row| row.at > header.at && row.get(0).get(1) != Some(&b' '));
        return edge.map_or(Ok(()), |row| Err(head.error(row.at, marked_ids())));
    }
    // An edge that was put out of use by a mark has a source that is a vertex without it.
    let ids: HashSet<&[u8]> = body.iter().flat_map(|row| [row.get(0), row.get(1)]).collect();
    let is_edge =
        |row: &&Row| starts_like_id(head, row.get(0)) && ids.contains(row.get(1)) && !ids.contains(&row.get(0)[1..]);
    if let Some(row) = doubtful.find(is_edge) {
        let (line, shown) = (head.line_number(row.at), head.shown(row.at));
        account.suggest(option::COMMENTS.is_text(""), "every line as an edge, whatever it starts with");
        account.warnings.push(message!(
            "line {} is taken as a comment: {}; pass {} if it is an edge, or {}",
            line,
            shown,
            option::COMMENTS.is_text(""),
            option::COMMENTS.is_text("#%")
        ));
    }
    Ok(())
}
