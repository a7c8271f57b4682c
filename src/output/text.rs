//! Rows as delimited text.

use super::rows::{Batch, Cell, Lead, Schema};
use crate::base::hash::{below, spread};
use crate::base::ids::Id;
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

pub fn rows(schema: &Schema, style: Style, Batch { groups, marks, ids, cells }: Batch) -> Vec<u8> {
    let (corners, width) = (schema.ids.len(), schema.width());
    let (rows, mut marks) = (schema.rows(ids, cells), marks.iter());
    let mut leads: Vec<_> = schema.leads.iter().map(|lead| (*lead, Speller::new(lead.cell(), 0))).collect();
    let mut out = Vec::with_capacity(12 * (ids.len() + cells.len()));
    let skipped = if style.last_cell_only { schema.cells.len().saturating_sub(1) } else { 0 };
    let mut spellers: Vec<_> =
        schema.places().skip(skipped).map(|(_, cell, place)| (Speller::new(cell, rows), place)).collect();
    for row in 0..rows {
        for (lead, speller) in &mut leads {
            if let (Lead::Group(_), Some(groups)) = (*lead, groups) {
                write_id(groups.get(row), style, &mut out);
            } else if let Some(mark) = marks.next() {
                speller.write(*mark, &mut out);
                out.push(style.separator);
            }
        }
        (0..corners).for_each(|corner| write_id(ids.get(row * corners + corner), style, &mut out));
        for (speller, place) in &mut spellers {
            match speller.cell {
                Cell::WideCount { .. } => out
                    .extend(itoa::Buffer::new().format(speller.cell.count(&cells[row * width + *place..])).as_bytes()),
                _ => speller.write(cells[row * width + *place], &mut out),
            }
            out.push(style.separator);
        }
        out.pop();
        out.push(b'\n');
    }
    out
}

/// With the separator after it.
#[inline(always)]
fn write_id(id: Id, style: Style, out: &mut Vec<u8>) {
    match id {
        Id::Number(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
        Id::Text(text) => write_text(text, style, out),
    }
    out.push(style.separator);
}

/// Writes the values of one column. Degrees, counts and their ratios repeat, so it remembers its last spellings.
struct Speller {
    cell: Cell,
    /// Each is placed by a hash of its value.
    recent: Vec<Spelling>,
}

#[derive(Clone, Copy)]
struct Spelling {
    value_bits: u64,
    text: [u8; Spelling::LONGEST],
    length: u8,
}

impl Spelling {
    /// That of `-2.2250738585072014e-308`.
    const LONGEST: usize = 24;

    fn new(cell: Cell, value: f64) -> Self {
        let (mut integers, mut floats) = (itoa::Buffer::new(), zmij::Buffer::new());
        let digits = match cell {
            Cell::Count | Cell::WideCount { .. } => integers.format(value as i64),
            Cell::Real => floats.format(value),
        };
        let mut text = [0; Spelling::LONGEST];
        text[..digits.len()].copy_from_slice(digits.as_bytes());
        Spelling { value_bits: value.to_bits(), text, length: digits.len() as u8 }
    }
}

impl Speller {
    fn new(cell: Cell, rows: usize) -> Self {
        Speller { cell, recent: vec![Spelling::new(cell, 0.0); (rows / 8).clamp(1, 512)] }
    }

    #[inline]
    fn write(&mut self, value: f64, out: &mut Vec<u8>) {
        // Small whole numbers differ only in their high bits, which a product does not spread by itself.
        let place = below(spread(value.to_bits().swap_bytes()), self.recent.len() as u64);
        let spelling = &mut self.recent[place as usize];
        if spelling.value_bits != value.to_bits() {
            *spelling = Spelling::new(self.cell, value);
        }
        // Copying a fixed length and cutting it short is faster than copying a length that cannot be predicted.
        let end = out.len() + usize::from(spelling.length);
        out.extend_from_slice(&spelling.text);
        out.truncate(end);
    }
}

/// Quotes whatever would not read back as the same id: a separator, a quote, a line end, padding, or a comment.
fn write_text(text: &[u8], style: Style, out: &mut Vec<u8>) {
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::base::seeded(50))]

        #[test]
        fn a_value_reads_back_whatever_was_written_before_it(
            bits in prop::collection::vec(any::<u64>(), 1..40),
            picks in prop::collection::vec(any::<prop::sample::Index>(), 300),
        ) {
            let mut values = vec![0.0, -0.0, -f64::MIN_POSITIVE, f64::MIN, -1.2345678901234567e-5];
            values.extend(bits.into_iter().map(f64::from_bits).filter(|value| value.is_finite()));
            let mut speller = Speller::new(Cell::Real, 64);
            for value in picks.iter().map(|pick| pick.get(&values)) {
                let mut out = b" ".to_vec();
                speller.write(*value, &mut out);
                let read: f64 = str::from_utf8(&out[1..]).unwrap().parse().unwrap();
                prop_assert_eq!(read.to_bits(), value.to_bits());
            }
        }
    }
}
