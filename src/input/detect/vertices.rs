//! Files that list vertices, one a line, alone or as a column of a table.

use super::rows::{kind_of, mostly, rows};
use super::{Detected, Head, columns};
use crate::base::error::Result;
use crate::input::text::{BLANKS, Grammar, Shape};

const NAMES: [&str; 8] = ["id", "vertex", "node", "nodeid", "vertexid", "vertices", "nodes", "name"];

pub fn detect(head: &Head) -> Result<Detected> {
    // The options describe the edge files.
    let options =
        crate::input::Input { ids: head.options.ids, comments: head.options.comments.clone(), ..Default::default() };
    let head = &Head { options: &options, ..*head };
    let fits = |separator: &u8| {
        let all = rows(head, &head.dialect(*separator), usize::MAX);
        // An id may hold spaces, unless it is a number.
        mostly(&all, |row| row.width() > 1 && (*separator != BLANKS || row.is_numeric(0)))
    };
    let separator = b"\t;|, ".iter().copied().find(fits).unwrap_or(b'\t');
    let all = rows(head, &head.dialect(separator), usize::MAX);
    let names = all.first().map(|row| row.names()).unwrap_or_default();
    let named = NAMES.iter().find_map(|name| columns::find(&names, name));
    let over_numbers = all.len() > 1 && !all[0].is_numeric(0) && all[1..].iter().all(|row| row.is_numeric(0));
    let header = all.first().filter(|_| named.is_some() || over_numbers);

    let column = named.unwrap_or(0);
    let mut grammar = Grammar::new(head.dialect(separator), Shape::Vertices(column));
    grammar.start = head.start_at(header.map_or(head.first(), |row| row.end));
    let mut detected = Detected::new("vertex list", grammar);
    let taken =
        header.map(|row| format!("line {} taken as a header: {}", head.line_number(row.at), head.shown(row.at)));
    detected.notes.extend(taken);
    let ids = all[usize::from(header.is_some())..].iter().map(|row| (row.at, row.get(column)));
    detected.ids = kind_of(head, ids, &mut detected.warnings);
    Ok(detected)
}
