//! A table that the caller holds in memory, as a [store](Store) of columns. It is read as a Parquet file is.

use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::typed::{Batches, Cells, Leaf, Store};
use crate::base::error::Result;
use crate::runtime::storage::Requested;

/// The most rows that one thread takes at a time.
const ROW_GROUP: usize = 1 << 16;

/// A table in *batches* of rows, such as those of an Arrow stream.
pub trait Frame: Send + Sync + RefUnwindSafe + 'static {
    /// What messages call it.
    fn name(&self) -> String;

    /// Whether the names of its columns were given to them by someone.
    fn has_names(&self) -> bool;

    /// Its columns of plain values.
    fn leaves(&self) -> Vec<Leaf>;

    /// The rows of each batch.
    fn batches(&self) -> Vec<usize>;

    /// The values of a leaf that has a meaning, in some rows of one batch.
    fn cells(&self, leaf: usize, batch: usize, rows: Range<usize>) -> Cells;
}

#[derive(Clone)]
pub struct SharedFrame {
    frame: Arc<dyn Frame>,
    leaves: Arc<[Leaf]>,
    /// The batch of each row group and its first row there, and the rows of each.
    starts: Arc<[(usize, usize)]>,
    lengths: Arc<[usize]>,
}

impl SharedFrame {
    pub fn new(frame: impl Frame) -> Self {
        let cut = |(batch, rows): (usize, usize)| {
            (0..rows).step_by(ROW_GROUP).map(move |first| ((batch, first), ROW_GROUP.min(rows - first)))
        };
        let (starts, lengths): (Vec<_>, Vec<_>) = frame.batches().into_iter().enumerate().flat_map(cut).unzip();
        SharedFrame {
            leaves: frame.leaves().into(),
            frame: Arc::new(frame),
            starts: starts.into(),
            lengths: lengths.into(),
        }
    }

    pub fn name(&self) -> String {
        self.frame.name()
    }

    /// Of all that could be read of it.
    pub fn digest(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        hasher.update(format!("{:?}{}", self.leaves, self.has_names()).as_bytes());
        for leaf in (0..self.leaves.len()).filter(|leaf| self.leaves[*leaf].meaning.is_some()) {
            for (&(batch, first), length) in self.starts.iter().zip(&*self.lengths) {
                self.frame.cells(leaf, batch, first..first + length).add_to_digest(&mut hasher);
            }
        }
        hasher.finalize()
    }
}

impl Store for SharedFrame {
    fn format(&self) -> &'static str {
        "table in memory"
    }

    fn has_names(&self) -> bool {
        self.frame.has_names()
    }

    fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    fn lengths(&self) -> &[usize] {
        &self.lengths
    }

    fn open(&self, _: &Requested, row_group: usize, leaf: usize) -> Result<Batches> {
        let (frame, (batch, mut next)) = (Arc::clone(&self.frame), self.starts[row_group]);
        Ok(Box::new(move |rows| {
            next += rows;
            Ok(frame.cells(leaf, batch, next - rows..next))
        }))
    }
}

impl fmt::Debug for SharedFrame {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.name())
    }
}
