//! The shape of a table, and a table in memory.
//!
//! Rows travel as a column of ids and a slice of cells, both row by row. Counts are cells too, and one that may pass
//! 2^53 takes two.

use crate::base::columns::columns;
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, Ids};

pub const LEVEL: &str = "level";

/// A column before the ids, which says what part of the table a row is in. The value of any but a group is a *mark*.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lead {
    Draw,
    Group(IdKind),
    Level,
    Side,
}

impl Lead {
    pub(super) fn name(self) -> &'static str {
        match self {
            Lead::Draw => "draw",
            Lead::Group(_) => "group",
            Lead::Level => LEVEL,
            Lead::Side => "side",
        }
    }

    /// That of its marks.
    pub(super) fn cell(self) -> Cell {
        if self == Lead::Level { Cell::Real } else { Cell::Count }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    Count,
    Real,
    /// A count of any size, such as that of a group's triads. It takes two cells: see [`Cell::split`].
    WideCount {
        fits_63_bits: bool,
    },
}

impl Cell {
    const HALF_BITS: u32 = 48;

    pub fn width(self) -> usize {
        if matches!(self, Cell::WideCount { .. }) { 2 } else { 1 }
    }

    /// The cells of a wide count. No count has more than 96 bits.
    pub fn split(count: u128) -> [f64; 2] {
        [count >> Cell::HALF_BITS, count % (1 << Cell::HALF_BITS)].map(|half| half as u64 as f64)
    }

    /// The value that starts these cells, or the nearest double.
    #[inline]
    pub fn value(self, cells: &[f64]) -> f64 {
        if self.width() == 1 { cells[0] } else { self.count(cells) as f64 }
    }

    /// The count that starts these cells.
    pub(super) fn count(self, cells: &[f64]) -> u128 {
        cells[..self.width()].iter().fold(0, |count, half| count << Cell::HALF_BITS | u128::from(*half as u64))
    }
}

#[derive(Clone, Debug)]
pub struct Schema {
    pub leads: Vec<Lead>,
    pub kind: IdKind,
    pub ids: &'static [&'static str],
    pub cells: Vec<(String, Cell)>,
}

impl Schema {
    /// Only these columns of ids.
    pub fn of_ids(kind: IdKind, ids: &'static [&'static str]) -> Self {
        Schema { leads: Vec::new(), kind, ids, cells: Vec::new() }
    }

    /// `vertex` and `degree`.
    pub fn vertices(kind: IdKind) -> Self {
        Schema::of_ids(kind, &["vertex"]).with("degree", Cell::Count)
    }

    pub fn with(mut self, name: &str, cell: Cell) -> Self {
        self.cells.push((name.into(), cell));
        self
    }

    /// Adds `NAME`, `NAME_low` and `NAME_high`.
    pub fn with_estimate(self, name: &str) -> Self {
        ["", "_low", "_high"].iter().fold(self, |schema, suffix| schema.with(&format!("{name}{suffix}"), Cell::Real))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let ids = self.leads.iter().map(|lead| lead.name()).chain(self.ids.iter().copied());
        ids.chain(self.cells.iter().map(|(name, _)| &**name))
    }

    /// The kind of the column `group`, if there is one.
    pub fn groups(&self) -> Option<IdKind> {
        self.leads.iter().find_map(|lead| if let Lead::Group(kind) = lead { Some(*kind) } else { None })
    }

    /// The leading columns that have marks, in the order of those in a row.
    pub(super) fn marks(&self) -> impl Iterator<Item = Lead> + Clone {
        self.leads.iter().copied().filter(|lead| !matches!(lead, Lead::Group(_)))
    }

    /// The cells in a row.
    pub fn width(&self) -> usize {
        self.cells.iter().map(|(_, cell)| cell.width()).sum()
    }

    /// The rows that have these ids and cells. A table may have no column of one or the other.
    pub fn rows(&self, ids: &Ids, cells: &[f64]) -> usize {
        ids.len().checked_div(self.ids.len()).unwrap_or_else(|| cells.len() / self.width())
    }

    /// Each column of values, with its name and the place of its first cell in a row.
    pub(super) fn places(&self) -> impl Iterator<Item = (&str, Cell, usize)> {
        self.cells
            .iter()
            .scan(0, |end, (name, cell)| Some((&**name, *cell, std::mem::replace(end, *end + cell.width()))))
    }
}

/// Some rows of a table.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    /// That of each row, if the table has groups.
    pub groups: Option<&'a Ids>,
    /// Those of each row in turn.
    pub marks: &'a [f64],
    pub ids: &'a Ids,
    pub cells: &'a [f64],
}

impl<'a> Batch<'a> {
    pub fn new(ids: &'a Ids, cells: &'a [f64]) -> Self {
        Batch { groups: None, marks: &[], ids, cells }
    }
}

/// Rows on their way to a file or a table: as text, or else as ids and cells.
#[derive(Clone, Default)]
pub struct EncodedRows {
    /// Compressed, if the file is.
    pub(super) text: Vec<u8>,
    /// Text that is compressed only for the link to the process that writes it.
    packed_text: Vec<u8>,
    /// As [`Id::encode`](crate::base::ids::Id::encode) writes them.
    pub(super) groups: Vec<u8>,
    pub(super) ids: Vec<u8>,
    pub(super) marks: Vec<f64>,
    pub(super) cells: Vec<f64>,
}
columns!(EncodedRows: text, packed_text, groups, ids, marks, cells);

impl EncodedRows {
    pub(super) fn of_text(text: Vec<u8>) -> Self {
        EncodedRows { text, ..EncodedRows::default() }
    }

    pub(super) fn of_columns(Batch { groups, marks, ids, cells }: Batch) -> Self {
        let mut rows = EncodedRows { marks: marks.to_vec(), cells: cells.to_vec(), ..EncodedRows::default() };
        groups.into_iter().flat_map(Ids::iter).for_each(|group| group.encode(&mut rows.groups));
        ids.iter().for_each(|id| id.encode(&mut rows.ids));
        rows
    }

    /// All rows of one file cross the link of one machine, which takes longer than compressing them.
    pub(super) fn packed_for_link(self) -> Result<Self> {
        let packed_text = zstd::bulk::compress(&self.text, 1).map_err(|cause| Error::Internal(cause.to_string()))?;
        Ok(EncodedRows { packed_text, text: Vec::new(), ..self })
    }

    pub(super) fn unpacked(mut self) -> Result<Self> {
        let packed = std::mem::take(&mut self.packed_text);
        if !packed.is_empty() {
            self.text = zstd::decode_all(&packed[..]).map_err(|cause| Error::Internal(cause.to_string()))?;
        }
        Ok(self)
    }
}

/// A job's table in memory, with the same columns and rows as its file would have.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) schema: Schema,
    pub(super) groups: Ids,
    pub(super) marks: Vec<f64>,
    pub(super) ids: Ids,
    pub(super) cells: Vec<f64>,
}

impl Table {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.schema.rows(&self.ids, &self.cells)
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> Vec<&str> {
        self.schema.names().collect()
    }

    /// The ids that have those of a column, the place of its first, and the distance to the next.
    fn find_ids(&self, column: &str) -> Option<(&Ids, usize, usize)> {
        if self.schema.groups().is_some_and(|kind| Lead::Group(kind).name() == column) {
            return Some((&self.groups, 0, 1));
        }
        Some((&self.ids, self.schema.ids.iter().position(|name| *name == column)?, self.schema.ids.len()))
    }

    /// A column of ids, such as `vertex`, `source` or `group`, as text.
    pub fn ids(&self, column: &str) -> Option<Vec<String>> {
        let (ids, first, step) = self.find_ids(column)?;
        Some(ids.iter().skip(first).step_by(step).map(|id| id.to_string()).collect())
    }

    /// A column of ids, if they are numbers.
    pub fn numeric_ids(&self, column: &str) -> Option<Vec<u64>> {
        let (ids, first, step) = self.find_ids(column)?;
        Some(ids.numbers()?.iter().skip(first).step_by(step).copied().collect())
    }

    /// The kind of a column of values, and in each row the cells from its own on.
    fn find_cells(&self, column: &str) -> Option<(Cell, impl Iterator<Item = &[f64]>)> {
        let marks = self.schema.marks();
        let (cells, width, cell, place) = match marks.clone().enumerate().find(|(_, lead)| lead.name() == column) {
            Some((place, lead)) => (&self.marks, marks.count(), lead.cell(), place),
            None => {
                let (_, cell, place) = self.schema.places().find(|(name, ..)| *name == column)?;
                (&self.cells, self.schema.width(), cell, place)
            }
        };
        Some((cell, cells.chunks_exact(width).map(move |row| &row[place..])))
    }

    /// A column of values, such as `degree`, `clustering` or `level`. Counts are exact up to 2^53, which only the figures of a
    /// large group and the squares at a hub can pass. A figure that is undefined is NaN.
    pub fn values(&self, column: &str) -> Option<Vec<f64>> {
        let (cell, rows) = self.find_cells(column)?;
        Some(rows.map(|cells| cell.value(cells)).collect())
    }

    /// A column of exact counts, such as `degree` or `triads_003`. `None` if it has other values.
    pub fn counts(&self, column: &str) -> Option<Vec<u128>> {
        let (cell, rows) = self.find_cells(column).filter(|(cell, _)| *cell != Cell::Real)?;
        Some(rows.map(|cells| cell.count(cells)).collect())
    }
}
