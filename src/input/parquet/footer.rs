//! The columns and the row groups of a Parquet file.

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::statistics::Statistics;

use super::chunks::Chunks;
use super::column::{Column, Meaning};
use super::value::Value;
use crate::base::error::{Error, Result};
use crate::storage::{Object, Reader, Requested};

const SAMPLED_ROWS: usize = 4096;

/// The parquet crate panics on some damaged files, and reports the rest.
pub fn guarded<T>(name: &str, read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let outcome =
        catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(ParquetError::General("bad data".into())));
    outcome.map_err(|cause| {
        if let ParquetError::External(inner) = &cause
            && let Some(own) = inner.downcast_ref::<io::Error>().and_then(Error::carried_by)
        {
            return own.clone();
        }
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
    pub object: Object,
    metadata: ParquetMetaData,
    /// The path of each leaf, such as `edge.source`.
    pub names: Vec<String>,
}

impl Footer {
    /// The end of a file of this many `bytes`, where its footer usually fits.
    pub fn likely_range(bytes: u64) -> Range<u64> {
        bytes.saturating_sub(1 << 16)..bytes
    }

    pub fn read(name: &str, reader: Reader) -> Result<Self> {
        let object = reader.object.clone();
        let chunks = Chunks::whole(reader.with_range(Footer::likely_range(object.bytes)));
        let metadata = guarded(name, || ParquetMetaDataReader::new().parse_and_finish(&chunks))?;
        let names = metadata.file_metadata().schema_descr().columns().iter().map(|leaf| leaf.path().string()).collect();
        Ok(Footer { name: name.into(), object, metadata, names })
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

    /// The name and the leaves of each of the file's own columns.
    pub fn top_level(&self) -> Vec<(&str, Vec<usize>)> {
        let (schema, leaves): (_, Vec<usize>) =
            (self.metadata.file_metadata().schema_descr(), (0..self.names.len()).collect());
        let same_root = |a: &usize, b: &usize| schema.get_column_root_idx(*a) == schema.get_column_root_idx(*b);
        leaves.chunk_by(same_root).map(|leaves| (schema.get_column_root(leaves[0]).name(), leaves.to_vec())).collect()
    }

    /// Where the pages of a leaf are. A damaged footer may give any range.
    pub fn range_of(&self, group: usize, leaf: usize) -> Range<u64> {
        let Some(chunk) = self.metadata.row_group(group).columns().get(leaf) else { return 0..0 };
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset()).max(0) as u64;
        start..start + chunk.compressed_size().max(0) as u64
    }

    pub fn column(&self, requested: &Requested, group: usize, leaf: usize, meaning: Meaning) -> Result<Column> {
        guarded(&self.name, || {
            let chunk = self.metadata.row_group(group).column(leaf);
            let chunks = Chunks::new(requested.open(&self.object)?, self.range_of(group, leaf));
            let pages = SerializedPageReader::new(Arc::new(chunks), chunk, self.rows_of(group), None)?;
            Ok(Column::new(meaning, get_column_reader(chunk.column_descr_ptr(), Box::new(pages)), chunk.column_descr()))
        })
    }

    pub fn sampled_rows(&self) -> usize {
        self.rows().min(SAMPLED_ROWS as u64) as usize
    }

    /// The first values of a leaf, as text. If they cannot be read, that is left for the reader to report.
    pub fn sample(&self, requested: &Requested, leaf: usize) -> Vec<Vec<u8>> {
        let mut values = Vec::new();
        for group in 0..self.groups().min(SAMPLED_ROWS) {
            let rows = self.rows_of(group).min(SAMPLED_ROWS - values.len());
            let Some(meaning) = self.meaning(leaf).filter(|_| rows > 0) else { continue };
            let Ok(mut column) = self.column(requested, group, leaf, meaning) else { break };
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
