//! A Parquet file as a [store](Store) of columns.

mod chunks;
mod column;
mod pages;

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::statistics::Statistics;

pub use chunks::Chunks;

use self::column::{Column, meaning_of};
use self::pages::Pages;
use super::typed::{Batches, Leaf, Meaning, Store, Value};
use crate::base::error::{Error, Result};
use crate::runtime::memory::Memory;
use crate::runtime::storage::{Object, Reader, Requested};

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

pub struct ParquetFile {
    name: String,
    object: Object,
    metadata: ParquetMetaData,
    leaves: Vec<Leaf>,
    lengths: Vec<usize>,
    memory: Arc<Memory>,
}

impl ParquetFile {
    pub fn is_parquet(file: &Reader) -> bool {
        let mut magic = [0; 5];
        // `PAR1` is also the name of a gene, but text does not go on with a control character.
        file.read_exact_at(&mut magic, 0).is_ok() && magic.starts_with(b"PAR1") && magic[4] < 0x20 && magic[4] != b'\t'
    }

    /// The end of a file of this many `bytes`, where its footer usually fits.
    pub fn footer_range(bytes: u64) -> Range<u64> {
        bytes.saturating_sub(1 << 16)..bytes
    }

    pub fn read_footer(name: &str, reader: Reader) -> Result<Self> {
        let object = reader.object.clone();
        let chunks = Chunks::whole(reader.with_range(ParquetFile::footer_range(object.bytes)));
        let metadata = guarded(name, || ParquetMetaDataReader::new().parse_and_finish(&chunks))?;
        let schema = metadata.file_metadata().schema_descr();
        let leaf = |index: usize| Leaf {
            name: schema.column(index).path().string(),
            root: (schema.get_column_root_idx(index), schema.get_column_root(index).name().into()),
            meaning: meaning_of(&schema.column(index)),
        };
        let leaves = (0..schema.num_columns()).map(leaf).collect();
        let lengths = metadata.row_groups().iter().map(|group| group.num_rows().max(0) as usize).collect();
        Ok(ParquetFile { name: name.into(), object, metadata, leaves, lengths, memory: Arc::new(Memory::unbounded()) })
    }

    /// A page that does not fit in this `memory` is refused.
    pub fn within(self, memory: &Arc<Memory>) -> Self {
        ParquetFile { memory: Arc::clone(memory), ..self }
    }

    /// Where the pages of a leaf are. A damaged footer may give any range.
    fn range_of(&self, row_group: usize, leaf: usize) -> Range<u64> {
        let Some(chunk) = self.metadata.row_group(row_group).columns().get(leaf) else { return 0..0 };
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset()).max(0) as u64;
        start..start + chunk.compressed_size().max(0) as u64
    }
}

impl Store for ParquetFile {
    fn format(&self) -> &'static str {
        "Parquet"
    }

    fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    fn lengths(&self) -> &[usize] {
        &self.lengths
    }

    fn description_bytes(&self) -> usize {
        self.metadata.memory_size()
    }

    fn open(&self, requested: &Requested, row_group: usize, leaf: usize) -> Result<Batches> {
        let mut column = guarded(&self.name, || {
            let chunk = self.metadata.row_group(row_group).column(leaf);
            let chunks = Chunks::new(requested.open(&self.object)?, self.range_of(row_group, leaf));
            let pages = Pages::new(chunks, &self.name, &self.memory);
            let pages = SerializedPageReader::new(Arc::new(pages), chunk, self.lengths[row_group], None)?;
            Ok(Column::new(get_column_reader(chunk.column_descr_ptr(), Box::new(pages)), chunk.column_descr()))
        })?;
        let name = self.name.clone();
        Ok(Box::new(move |rows| guarded(&name, || column.next(rows))))
    }

    /// It goes by the least and the greatest value that the writer noted.
    fn exceeds_numeric_ids(&self, leaf: usize) -> bool {
        let Some(meaning @ (Meaning::Integer { .. } | Meaning::Decimal { .. })) = self.leaves[leaf].meaning else {
            return false;
        };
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

    fn place_of(&self, row_group: usize, leaf: usize) -> Option<(&Object, Range<u64>)> {
        Some((&self.object, self.range_of(row_group, leaf)))
    }
}
