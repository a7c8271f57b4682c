//! The head of a file split into fields under one dialect, for the heuristics to look at.

use std::borrow::Cow;

use hashbrown::HashSet;

use super::Head;
use crate::base::error::{Result, quote};
use crate::base::ids::{IdKind, plain_number};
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

/// The kind of these ids, each given with where its line starts. A few words among numbers get a warning.
pub fn kind_of<'a>(
    head: &Head,
    ids: impl Iterator<Item = (usize, &'a [u8])>,
    warnings: &mut Vec<String>,
) -> Result<Option<IdKind>> {
    let (numbers, words): (Vec<_>, Vec<_>) =
        ids.filter(|(_, id)| !id.is_empty()).partition(|(_, id)| plain_number(id).is_some());
    let Some(&(at, word)) = words.first().filter(|_| head.options.ids.is_none()) else {
        return Ok(numbers.first().map(|_| IdKind::Number).max(words.first().map(|_| IdKind::Text)));
    };
    // pandas writes 2 as `2.0` in a column that had a gap, and R writes 100000 as `1e+05`.
    let plain: HashSet<u64> = numbers.iter().filter_map(|(_, id)| plain_number(id)).collect();
    let is_respelled = |id: &[u8]| {
        let is_float = id.ends_with(b".0") || id.windows(2).any(|pair| pair.eq_ignore_ascii_case(b"e+"));
        is_float
            && fast_float2::parse(id)
                .is_ok_and(|value: f64| value >= 0.0 && value.fract() == 0.0 && plain.contains(&(value as u64)))
    };
    if let Some((at, id)) = words.iter().find(|(_, id)| is_respelled(id)) {
        let remedy = "write every id as an integer, or pass --ids text to keep the two apart";
        return Err(head.error(*at, format!("the id {} is also written as a plain number; {remedy}", quote(id))));
    }
    if numbers.len() >= words.len() {
        let cause = format!("{} on line {} is no plain number", quote(word), head.line_number(at));
        warnings
            .push(format!("the ids are read as text, because {cause}; pass --ids text or --ids number to settle it"));
    }
    Ok(Some(IdKind::Text))
}
