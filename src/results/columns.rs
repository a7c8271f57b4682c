//! A table of vertices in memory, by column, with its rows indexed by id.

use std::path::Path;

use crate::base::error::{Error, Result, quote};
use crate::base::ids::{Id, IdKind};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::graph::Interner;
use crate::input::results::{self, Visitor};
use crate::runtime::memory::os;
use crate::runtime::storage::shown;

pub struct Columns {
    /// As text, so that any two tables can be joined.
    pub ids: Interner,
    names: Vec<String>,
    values: Vec<Vec<f64>>,
}

impl Columns {
    pub fn read(path: &Path) -> Result<Self> {
        let mut table = Columns { ids: Interner::new(IdKind::Text), names: Vec::new(), values: Vec::new() };
        results::read(path, &mut table).map(|()| table)
    }

    pub fn len(&self) -> usize {
        self.ids.ids().len()
    }

    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.names.iter().position(|each| each == name).map(|column| &self.values[column][..])
    }

    /// The columns but `degree` and the intervals.
    pub fn measures(&self) -> impl Iterator<Item = &String> {
        self.names.iter().filter(|name| *name != "degree" && !name.ends_with("_low") && !name.ends_with("_high"))
    }

    /// The rows of vertices with at least this degree.
    pub fn rows(&self, least_degree: Option<u64>, path: &Path) -> Result<Vec<usize>> {
        let Some(least) = least_degree else { return Ok((0..self.len()).collect()) };
        let missing = || {
            Error::in_file(shown(path), message!("the table has no `degree` column; leave out {}", option::MIN_DEGREE))
        };
        let degrees = self.get("degree").ok_or_else(missing)?;
        Ok((0..self.len()).filter(|row| degrees[*row] >= least as f64).collect())
    }
}

impl Visitor for Columns {
    fn columns(&mut self, names: &[String]) -> Result<(), Message> {
        (self.names, self.values) = (names.to_vec(), vec![Vec::new(); names.len()]);
        Ok(())
    }

    fn row(&mut self, id: Id, cells: &[f64]) -> Result<(), Message> {
        const ROWS_A_CHECK: usize = 1 << 12;
        let (text, rows) = (id.to_string(), self.len());
        if rows % ROWS_A_CHECK == 0 && !os::may_allocate(self.ids.growth_bytes(ROWS_A_CHECK) as u64) {
            return Err(
                "the table is held in memory, and has outgrown the limit that `ulimit` has set; raise that".into()
            );
        }
        if self.ids.insert(Id::Text(text.as_bytes())) as usize != rows {
            return Err(message!("the vertex {} has two rows; remove one", quote(text.as_bytes())));
        }
        self.values.iter_mut().zip(cells).for_each(|(column, cell)| column.push(*cell));
        Ok(())
    }
}
