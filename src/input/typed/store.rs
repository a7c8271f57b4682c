//! What a table that is stored by columns has to offer, whether it is a Parquet file or a frame in memory.

use std::ops::Range;

use super::cells::{Cells, Meaning};
use crate::base::error::Result;
use crate::base::ids::Id;
use crate::runtime::storage::{Object, Requested};

const SAMPLED_ROWS: usize = 4096;
const SAMPLED_AT_ONCE: usize = 64;

/// A column of plain values. A struct has one for each of its fields.
#[derive(Clone, Debug)]
pub struct Leaf {
    /// Its path, such as `edge.source`.
    pub name: String,
    /// The position of the table's own column that it is in, and the name of that.
    pub root: (usize, String),
    /// `None` for a list, a map, and any other type that is neither a number nor a name.
    pub meaning: Option<Meaning>,
}

/// Gives the values of the next rows of one leaf, as many as it is asked for.
pub type Batches = Box<dyn FnMut(usize) -> Result<Cells> + Send>;

/// The rows are in *row groups*, which can be read apart.
pub trait Store: Send + Sync {
    /// What it is, as the summary says it.
    fn format(&self) -> &'static str;

    /// Whether the names of its columns were given to them by someone.
    fn has_names(&self) -> bool {
        true
    }

    fn leaves(&self) -> &[Leaf];

    /// The rows of each row group.
    fn lengths(&self) -> &[usize];

    fn open(&self, requested: &Requested, row_group: usize, leaf: usize) -> Result<Batches>;

    /// Whether it is known, without reading the leaf, to have a number that no numeric id can be.
    fn exceeds_numeric_ids(&self, _leaf: usize) -> bool {
        false
    }

    /// What its description takes in memory, beside its leaves.
    fn description_bytes(&self) -> usize {
        0
    }

    /// The file that has the values, and where in it they are.
    fn place_of(&self, _row_group: usize, _leaf: usize) -> Option<(&Object, Range<u64>)> {
        None
    }
}

impl dyn Store {
    pub fn rows(&self) -> u64 {
        self.lengths().iter().fold(0, |rows, more| rows.saturating_add(*more as u64))
    }

    pub fn sampled_rows(&self) -> usize {
        self.rows().min(SAMPLED_ROWS as u64) as usize
    }

    /// The first values of a leaf, as text. If they cannot be read, that is left for the reader to report.
    pub fn sample(&self, requested: &Requested, leaf: usize) -> Vec<Vec<u8>> {
        let mut values = Vec::new();
        for (row_group, length) in self.lengths().iter().enumerate().take(SAMPLED_ROWS) {
            let rows = (SAMPLED_ROWS - values.len()).min(*length);
            let Some(meaning) = self.leaves()[leaf].meaning.filter(|_| rows > 0) else { continue };
            let Ok(mut batches) = self.open(requested, row_group, leaf) else { break };
            for start in (0..rows).step_by(SAMPLED_AT_ONCE) {
                let rows = SAMPLED_AT_ONCE.min(rows - start);
                let Ok(cells) = batches(rows) else { return values };
                values.extend((0..rows).map(|row| abridged(&cells.get(row, meaning).spelled())));
            }
        }
        values
    }
}

/// A long value is cut short, and ends with its hash, so that it stays unlike the others.
fn abridged(value: &[u8]) -> Vec<u8> {
    const KEPT: usize = 256;
    match value.len() > KEPT {
        true => [&value[..KEPT], format!("{:x}", Id::Text(value).hash()).as_bytes()].concat(),
        false => value.to_vec(),
    }
}
