//! The columns and the row groups of a Parquet file.

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::statistics::Statistics;

use super::column::{Column, Meaning};
use super::value::Value;
use crate::base::error::{Error, Result};

/// The parquet crate panics on some damaged files, and reports the rest.
pub fn guarded<T>(name: &str, read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let outcome =
        catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(ParquetError::General("bad data".into())));
    outcome.map_err(|cause| {
        let cause = cause.to_string().replace(char::is_control, " ");
        Error::in_file(
            name,
            format!("this Parquet file is damaged or cannot be read ({cause}); fetch or write it again"),
        )
    })
}

/// A *leaf* is a column of plain values. A struct has one for each of its fields.
pub struct Footer {
    pub name: String,
    path: PathBuf,
    metadata: ParquetMetaData,
    /// The path of each leaf, such as `edge.source`.
    pub names: Vec<String>,
}

impl Footer {
    pub fn read(name: &str, path: &Path) -> Result<Self> {
        let metadata = guarded(name, || ParquetMetaDataReader::new().parse_and_finish(&File::open(path)?))?;
        let names = metadata.file_metadata().schema_descr().columns().iter().map(|leaf| leaf.path().string()).collect();
        Ok(Footer { name: name.into(), path: path.into(), metadata, names })
    }

    pub fn rows(&self) -> u64 {
        self.metadata.file_metadata().num_rows().max(0) as u64
    }

    pub fn groups(&self) -> usize {
        self.metadata.num_row_groups()
    }

    pub fn rows_of(&self, group: usize) -> usize {
        self.metadata.row_group(group).num_rows().max(0) as usize
    }

    pub fn meaning(&self, leaf: usize) -> Option<Meaning> {
        Meaning::of(self.metadata.file_metadata().schema_descr().columns().get(leaf)?)
    }

    /// The leaves of each of the table's own columns.
    pub fn top_level(&self) -> Vec<Vec<usize>> {
        let (schema, leaves): (_, Vec<usize>) =
            (self.metadata.file_metadata().schema_descr(), (0..self.names.len()).collect());
        let same_root = |a: &usize, b: &usize| schema.get_column_root_idx(*a) == schema.get_column_root_idx(*b);
        leaves.chunk_by(same_root).map(<[usize]>::to_vec).collect()
    }

    pub fn column(&self, group: usize, leaf: usize, meaning: Meaning) -> Result<Column> {
        guarded(&self.name, || {
            let chunk = self.metadata.row_group(group).column(leaf);
            let pages = SerializedPageReader::new(Arc::new(File::open(&self.path)?), chunk, self.rows_of(group), None)?;
            Ok(Column::new(meaning, get_column_reader(chunk.column_descr_ptr(), Box::new(pages)), chunk.column_descr()))
        })
    }

    /// The first values of a leaf, as text. If they cannot be read, that is left for the reader to report.
    pub fn sample(&self, leaf: usize) -> Vec<Vec<u8>> {
        const ROWS: usize = 4096;
        let mut values = Vec::new();
        for group in 0..self.groups().min(ROWS) {
            let rows = self.rows_of(group).min(ROWS - values.len());
            let Some(meaning) = self.meaning(leaf).filter(|_| rows > 0) else { continue };
            let Ok(mut column) = self.column(group, leaf, meaning) else { break };
            let mut spell =
                || column.load(rows).map(|()| (0..rows).map(|row| column.get(row).spelled().into_owned()).collect());
            let Ok::<Vec<_>, _>(spelled) = guarded(&self.name, &mut spell) else { break };
            values.extend(spelled);
        }
        values
    }

    /// Whether the least or the greatest decimal that the writer noted is one that no numeric id can be.
    pub fn exceeds_numeric_ids(&self, leaf: usize, meaning: Meaning) -> bool {
        let exceeds = |statistics: &Statistics| {
            let bounds: Vec<Value> = match statistics {
                Statistics::Int32(it) => {
                    it.min_opt().map(|least| meaning.of_integer((*least).into())).into_iter().collect()
                }
                Statistics::Int64(it) => it.min_opt().map(|least| meaning.of_integer(*least)).into_iter().collect(),
                Statistics::ByteArray(_) | Statistics::FixedLenByteArray(_) => {
                    let bounds = [statistics.min_bytes_opt(), statistics.max_bytes_opt()];
                    bounds.into_iter().flatten().map(|bytes| meaning.of_bytes(bytes)).collect()
                }
                _ => Vec::new(),
            };
            bounds.iter().any(Value::needs_text)
        };
        self.metadata.row_groups().iter().filter_map(|group| group.columns().get(leaf)?.statistics()).any(exceeds)
    }
}
