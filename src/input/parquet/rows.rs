//! Turns the rows of one row group into edges.

use super::column::Column;
use super::footer::guarded;
use super::value::Value;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::{Edges, Wants};

const BATCH_ROWS: usize = 1 << 14;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Vertex,
    End,
    Weight,
    Sign,
    Time,
    /// A value of a result table, which goes to the weights unchecked.
    Cell,
}

pub enum Values {
    Stored(Box<Column>),
    /// From the name of a folder. An empty one is null.
    Constant(String),
}

pub struct Field {
    pub name: String,
    pub role: Role,
    pub values: Values,
}

impl Field {
    #[inline]
    fn get(&self, row: usize) -> Value<'_> {
        match &self.values {
            Values::Stored(column) => column.get(row),
            Values::Constant(text) if text.is_empty() => Value::Null,
            Values::Constant(text) => Value::Text(text.as_bytes().into()),
        }
    }

    fn plain_ids(&self) -> Option<&[i64]> {
        match &self.values {
            Values::Stored(column) if self.role == Role::End => column.plain_ids(),
            _ => None,
        }
    }

    #[inline]
    fn push(&self, row: usize, wants: Wants, out: &mut Edges) -> Result<(), Message> {
        match (self.role, self.get(row)) {
            (Role::End, Value::Null) => Err(message!(
                "`{}` is null; fill it in, drop such rows, or pass {} if the other end is a vertex with no edge",
                self.name,
                option::MISSING.is_text("")
            )),
            (_, Value::Null) => Err(message!("`{}` is null; fill it in, or drop such rows", self.name)),
            (Role::Vertex, value) => value.push_id(&mut out.declared),
            (Role::End, value) => value.push_id(&mut out.ends),
            (Role::Weight, value) => wants.check_weight(value.number()).map(|weight| out.weights.push(weight)),
            (Role::Sign, value) => wants.check_sign(Some(value.number())).map(|sign| out.deletions.push(sign)),
            (Role::Time, value) => value.time().map(|time| out.times.push(time)),
            (Role::Cell, value) => {
                out.weights.push(value.number());
                Ok(())
            }
        }
    }
}

pub struct RowGroup {
    pub file_name: String,
    /// The column of ids or the two of ends, and then the others that are wanted.
    pub fields: Vec<Field>,
    /// What stands for no vertex.
    pub missing: Vec<String>,
    /// The rows of the file before the next batch, and those of the group after them.
    pub position: u64,
    pub left: usize,
}

impl RowGroup {
    /// Appends the next batch of rows, or returns false after the last.
    pub fn read(&mut self, wants: Wants, out: &mut Edges) -> Result<bool> {
        let rows = self.left.min(BATCH_ROWS);
        for field in &mut self.fields {
            if let Values::Stored(column) = &mut field.values {
                guarded(&self.file_name, || column.load(rows))?;
            }
        }
        let rest = if self.copy_plain_ends(out) { &self.fields[2..] } else { &self.fields[..] };
        for row in 0..if rest.is_empty() { 0 } else { rows } {
            let pushed = match self.missing.is_empty() || !self.lacks_an_end(row) {
                true => rest.iter().try_for_each(|field| field.push(row, wants, out)),
                false => self.present_ends(row).try_for_each(|end| end.push_id(&mut out.declared)),
            };
            let number = self.position + row as u64 + 1;
            pushed.map_err(|problem| Error::in_file(&self.file_name, message!("row {}: {}", number, problem)))?;
        }
        self.position += rows as u64;
        self.left -= rows;
        Ok(rows > 0)
    }

    /// The usual case needs no look at each value. Returns whether this is it.
    fn copy_plain_ends(&self, out: &mut Edges) -> bool {
        let ([source, target, ..], Some(ends), []) = (&self.fields[..], out.ends.numbers_mut(), &self.missing[..])
        else {
            return false;
        };
        let (Some(sources), Some(targets)) = (source.plain_ids(), target.plain_ids()) else { return false };
        let before = ends.len();
        ends.resize(before + 2 * sources.len(), 0);
        for (pair, (source, target)) in ends[before..].as_chunks_mut().0.iter_mut().zip(sources.iter().zip(targets)) {
            *pair = [*source as u64, *target as u64];
        }
        true
    }

    fn present_ends(&self, row: usize) -> impl Iterator<Item = Value<'_>> {
        let ends = self.fields.iter().filter(|field| field.role == Role::End).map(move |field| field.get(row));
        ends.filter(|end| self.missing.iter().all(|mark| *mark.as_bytes() != *end.spelled()))
    }

    fn lacks_an_end(&self, row: usize) -> bool {
        self.fields[0].role == Role::End && self.present_ends(row).count() < 2
    }
}
