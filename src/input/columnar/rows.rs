//! Turns the rows of one row group into edges.

use std::borrow::Cow;

use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::account::TimeUnit;
use crate::input::edges::{CHUNK_BYTES, Edges, Wants};
use crate::input::roles::{Columns, compound_id, is_among};
use crate::input::sides::Side;
use crate::input::typed::{Batches, Cells, Meaning, Value, spelled_time};

/// A chunk of edges ends after this many rows, or once its ids have [`CHUNK_BYTES`].
const CHUNK_ROWS: usize = 1 << 14;
/// The length of a text is not known until it is loaded. So text is loaded a few rows at a time, and fewer at first.
const TEXT_ROWS: usize = 256;
const FIRST_TEXT_ROWS: usize = 4;

pub enum Values {
    Stored {
        meaning: Meaning,
        batches: Batches,
        cells: Cells,
    },
    /// From the name of a folder. An empty one is null.
    Constant(String),
}

/// One column of a row group, with its current batch.
pub struct Field {
    pub name: String,
    pub values: Values,
}

impl Field {
    #[inline]
    pub fn get(&self, row: usize) -> Value<'_> {
        match &self.values {
            Values::Stored { meaning, cells, .. } => cells.get(row, *meaning),
            Values::Constant(text) if text.is_empty() => Value::Null,
            Values::Constant(text) => Value::Text(text.as_bytes().into()),
        }
    }

    #[inline]
    fn required(&self, row: usize) -> Result<Value<'_>, Message> {
        match self.get(row) {
            Value::Null => Err(message!("`{}` is null; fill it in, or drop such rows", self.name)),
            value => Ok(value),
        }
    }

    fn is_text(&self) -> bool {
        matches!(self.values, Values::Stored { meaning, .. } if meaning.is_text())
    }

    fn time_unit(&self) -> Option<TimeUnit> {
        match self.values {
            Values::Stored { meaning: Meaning::Time(unit), .. } => Some(unit),
            _ => None,
        }
    }

    fn plain_ids(&self) -> Option<&[i64]> {
        match &self.values {
            Values::Stored { meaning, cells, .. } => cells.plain_ids(*meaning),
            Values::Constant(_) => None,
        }
    }
}

/// What the rows of a table stand for. Columns are given by their places among the fields that are read.
#[derive(Clone)]
pub enum Plan {
    Edges {
        columns: Columns,
        missing: Vec<String>,
    },
    /// The first field declares a vertex. Any others are cells of a result, which go to the weights unchecked.
    Vertices,
}

pub struct RowGroup {
    pub file_name: String,
    pub fields: Vec<Field>,
    pub plan: Plan,
    /// The rows of the table before the next batch, and those of the row group after them.
    pub position: u64,
    pub left: usize,
    /// The last error was about an id that could be read as text.
    pub needs_text: bool,
}

impl RowGroup {
    /// Loads the next batch of every field, and returns its rows.
    pub fn load(&mut self, most_rows: usize) -> Result<usize> {
        let rows = self.left.min(most_rows);
        for field in &mut self.fields {
            if let Values::Stored { batches, cells, .. } = &mut field.values {
                *cells = batches(rows)?;
            }
        }
        self.position += rows as u64;
        self.left -= rows;
        Ok(rows)
    }

    /// Appends the next chunk of rows, or returns false after the last.
    pub fn read(&mut self, wants: Wants, out: &mut Edges) -> Result<bool> {
        let has_text = self.fields.iter().any(Field::is_text);
        let (mut rows, mut batch) = (0, if has_text { FIRST_TEXT_ROWS } else { CHUNK_ROWS });
        while self.left > 0 && rows < CHUNK_ROWS && out.id_bytes() < CHUNK_BYTES {
            rows += self.read_batch(batch, wants, out)?;
            batch = (CHUNK_BYTES / 4 * rows / out.id_bytes().max(1)).clamp(1, TEXT_ROWS);
        }
        Ok(rows > 0)
    }

    /// Returns the number of rows that it has appended.
    fn read_batch(&mut self, most_rows: usize, wants: Wants, out: &mut Edges) -> Result<usize> {
        let (first, rows) = (self.position + 1, self.load(most_rows)?);
        let pushed = match &self.plan {
            Plan::Edges { columns, missing } => self.push_edges(rows, columns, missing, wants, out),
            Plan::Vertices => {
                (0..rows).try_for_each(|row| self.push_vertex(row, out).map_err(|problem| (row, problem)))
            }
        };
        let Err((row, problem)) = pushed else { return Ok(rows) };
        let ids = match &self.plan {
            Plan::Edges { columns, .. } => vec![columns.source, columns.target],
            Plan::Vertices => vec![0],
        };
        let is_no_number = |field: &usize| self.fields[*field].get(row).into_id().is_ok_and(|id| id.needs_text());
        self.needs_text = out.ends.kind() == IdKind::Number && ids.iter().any(is_no_number);
        Err(Error::in_file(&self.file_name, message!("row {}: {}", first + row as u64, problem)))
    }

    fn push_vertex(&self, row: usize, out: &mut Edges) -> Result<(), Message> {
        self.fields[0].required(row)?.push_id(&mut out.declared)?;
        self.fields[1..].iter().try_for_each(|field| field.required(row).map(|cell| out.weights.push(cell.number())))
    }

    /// An error comes with its row.
    fn push_edges(
        &self,
        rows: usize,
        columns: &Columns,
        missing: &[String],
        wants: Wants,
        out: &mut Edges,
    ) -> Result<(), (usize, Message)> {
        let are_plain = missing.is_empty() && !columns.is_compound() && columns.group.is_none();
        let has_ends = are_plain && self.copy_plain_ends(columns, out);
        if has_ends && columns.weight.or(columns.sign).or(columns.time).is_none() {
            return Ok(());
        }
        let mut push = |row: usize| {
            if has_ends || self.push_ends(row, columns, missing, out)? {
                self.push_values(row, columns, wants, out)?;
            }
            Ok(())
        };
        (0..rows).try_for_each(|row| push(row).map_err(|problem| (row, problem)))
    }

    /// The usual case needs no look at each value. Returns whether this is it.
    fn copy_plain_ends(&self, columns: &Columns, out: &mut Edges) -> bool {
        let [sources, targets] = [columns.source, columns.target].map(|end| self.fields[end].plain_ids());
        let (Some(ends), Some(sources), Some(targets)) = (out.ends.numbers_mut(), sources, targets) else {
            return false;
        };
        let before = ends.len();
        ends.resize(before + 2 * sources.len(), 0);
        for (pair, (source, target)) in ends[before..].as_chunks_mut().0.iter_mut().zip(sources.iter().zip(targets)) {
            *pair = [*source as u64, *target as u64];
        }
        true
    }

    /// Returns whether the row is an edge. One that is `missing` an end only declares the other.
    #[inline]
    fn push_ends(&self, row: usize, columns: &Columns, missing: &[String], out: &mut Edges) -> Result<bool, Message> {
        if let Some(group) = columns.group {
            match self.fields[group].required(row)? {
                Value::Whole(count) if let Some(unit) = self.fields[group].time_unit() => {
                    out.enter_group(spelled_time(count, unit).as_bytes())?
                }
                Value::Whole(number) => out.enter_group(itoa::Buffer::new().format(number).as_bytes())?,
                name => out.enter_group(&name.spelled())?,
            }
        }
        let ends = match columns.is_compound() {
            true => columns.ends().map(|parts| self.compound_end(row, parts, missing)),
            false => [columns.source, columns.target].map(|end| Ok(self.fields[end].get(row))),
        };
        let is_present = |end: &Result<Value, _>| {
            missing.is_empty() || !end.as_ref().is_ok_and(|end| is_among(missing, &end.spelled()))
        };
        if !ends.iter().all(is_present) {
            let mut present = ends.into_iter().zip(Side::BOTH).filter(|(end, _)| is_present(end));
            return present.try_for_each(|(end, side)| out.declare(side, |ids| end?.push_id(ids))).map(|()| false);
        }
        for (end, column) in ends.into_iter().zip([columns.source, columns.target]) {
            match end? {
                Value::Null => {
                    let remedy =
                        message!("or pass {} if the other end is a vertex with no edge", option::MISSING.is_text(""));
                    return Err(message!(
                        "`{}` is null; fill it in, drop such rows, {}",
                        self.fields[column].name,
                        remedy
                    ));
                }
                end => end.push_id(&mut out.ends)?,
            }
        }
        Ok(true)
    }

    fn compound_end(
        &self,
        row: usize,
        parts: impl Iterator<Item = usize>,
        missing: &[String],
    ) -> Result<Value<'_>, Message> {
        let part = |field: &Field| {
            Ok(Cow::Owned(
                match is_among(missing, b"") {
                    true => field.get(row),
                    false => field.required(row)?,
                }
                .into_id()?
                .spelled()
                .into_owned(),
            ))
        };
        let parts: Vec<Cow<[u8]>> = parts.map(|column| part(&self.fields[column])).collect::<Result<_, Message>>()?;
        Ok(Value::Text(compound_id(parts.into_iter(), missing)))
    }

    #[inline]
    fn push_values(&self, row: usize, columns: &Columns, wants: Wants, out: &mut Edges) -> Result<(), Message> {
        let value = |column: usize| self.fields[column].required(row);
        if let Some(column) = columns.weight {
            out.push_weight(wants, value(column).map(|weight| weight.number()))?;
        }
        if let Some(column) = columns.sign {
            out.deletions.push(wants.check_sign(Some(value(column)?.number()))?);
        }
        if let Some(column) = columns.time {
            out.times.push(value(column)?.time()?);
        }
        Ok(())
    }
}
