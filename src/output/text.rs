//! Rows as delimited text.

use super::rows::{Cell, Schema};
use crate::base::ids::{Id, Ids};
use crate::input::results::needs_guard;

#[derive(Clone, Copy)]
pub struct Style {
    pub separator: u8,
    /// An id that a spreadsheet would run gets a `'` before it.
    pub guard: bool,
    /// Only the last cell of each row is written.
    pub last_cell_only: bool,
}

pub fn header(schema: &Schema, style: Style) -> Vec<u8> {
    let mut line = schema.names().collect::<Vec<_>>().join(&char::from(style.separator).to_string());
    line.push('\n');
    line.into_bytes()
}

pub fn rows(schema: &Schema, style: Style, ids: &Ids, cells: &[f64]) -> Vec<u8> {
    let (corners, width) = (schema.ids.len(), schema.cells.len());
    let mut out = Vec::with_capacity(12 * (ids.len() + cells.len()));
    let (mut integers, mut floats) = (itoa::Buffer::new(), zmij::Buffer::new());
    let skipped = if style.last_cell_only { width.saturating_sub(1) } else { 0 };
    for row in 0..ids.len() / corners {
        for corner in 0..corners {
            match ids.get(row * corners + corner) {
                Id::Number(number) => out.extend_from_slice(integers.format(number).as_bytes()),
                Id::Text(text) => id(text, style, &mut out),
            }
            out.push(style.separator);
        }
        for (value, (_, cell)) in cells[row * width..][..width].iter().zip(&schema.cells).skip(skipped) {
            match cell {
                Cell::Count => out.extend_from_slice(integers.format(*value as i64).as_bytes()),
                Cell::Real => out.extend_from_slice(floats.format(*value).as_bytes()),
            }
            out.push(style.separator);
        }
        out.pop();
        out.push(b'\n');
    }
    out
}

/// Quotes whatever would not read back as the same id: a separator, a quote, a line end, padding, or a comment.
fn id(text: &[u8], style: Style, out: &mut Vec<u8>) {
    let special = |byte: &u8| *byte == style.separator || matches!(byte, b'"' | b'\n' | b'\r' | b'\t');
    let quoted =
        text.iter().any(special) || matches!(text, [b' ' | b'#' | b'%', ..] | [.., b' '] | [0xef, 0xbb, 0xbf, ..]);
    out.extend(quoted.then_some(b'"'));
    out.extend((style.guard && needs_guard(text)).then_some(b'\''));
    if quoted {
        text.iter().for_each(|byte| out.extend(std::iter::repeat_n(*byte, 1 + usize::from(*byte == b'"'))));
        out.push(b'"');
    } else {
        out.extend_from_slice(text);
    }
}
