//! The head of a file split into fields under one dialect, for detection to look at.

use std::borrow::Cow;

use super::head::Head;
use crate::input::text::{Dialect, is_numeric, line_end, next_line, utf8};

pub struct Row<'a> {
    pub at: usize,
    /// Where the next line starts.
    pub end: usize,
    pub fields: Vec<Cow<'a, [u8]>>,
}

/// The first `most` records that have fields. One that does not split is left for the parser to report.
pub fn rows<'a>(head: &Head<'a>, dialect: &Dialect, most: usize) -> Vec<Row<'a>> {
    let (mut rows, mut at, mut fields) = (Vec::new(), head.first(), Vec::new());
    while at < head.text.len() && rows.len() < most {
        let split = dialect.split(head.text, at, &mut fields);
        if let Some(&end) = split.as_ref().ok().filter(|_| !fields.is_empty()) {
            rows.push(Row { at, end, fields: fields.iter().map(|field| field.of(head.text)).collect() });
        }
        at = split.unwrap_or_else(|_| next_line(head.text, line_end(head.text, at)));
    }
    rows
}

impl Row<'_> {
    pub fn width(&self) -> usize {
        self.fields.len()
    }

    /// The fields that are not empty.
    pub fn filled(&self) -> usize {
        self.fields.iter().filter(|field| !field.is_empty()).count()
    }

    pub fn get(&self, column: usize) -> &[u8] {
        self.fields.get(column).map_or(&[], |field| field)
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        is_numeric(self.get(column))
    }

    pub fn names(&self) -> Vec<String> {
        self.fields.iter().map(|field| utf8(field).into_owned()).collect()
    }
}

/// Whether more than half of the rows pass the test.
pub fn mostly(rows: &[Row], test: impl Fn(&Row) -> bool) -> bool {
    2 * rows.iter().filter(|row| test(row)).count() > rows.len()
}
