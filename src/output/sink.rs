//! Encoding rows, which any worker can do, and appending them to one file, which only its owner can.

use std::io::Write;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::options::OutputFormat;
use super::parquet::ParquetWriter;
use super::rows::{Batch, EncodedRows, Schema, Table};
use super::text::{self, Style};
use crate::base::error::{Error, Result};
use crate::base::ids::Ids;
use crate::runtime::storage::Draft;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Encoding {
    pub format: OutputFormat,
    compression: Option<Compression>,
    raw_ids: bool,
    /// Edge lists in TSV have none, as SNAP's do not, so that any tool reads them.
    pub header: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
enum Compression {
    Gzip,
    Zstd,
}

impl Encoding {
    /// Columns as they are, for a table in memory.
    pub const COLUMNS: Encoding =
        Encoding { format: OutputFormat::Parquet, compression: None, raw_ids: true, header: true };

    /// What a file's name asks for, unless the `format` is given.
    pub fn of(path: &Path, format: Option<OutputFormat>, raw_ids: bool) -> Result<Self> {
        let whole = path.to_string_lossy().to_ascii_lowercase();
        let (name, compression) = match whole.trim_end_matches('/').rsplit_once('.') {
            Some((name, "gz")) => (name, Some(Compression::Gzip)),
            Some((name, "zst")) => (name, Some(Compression::Zstd)),
            _ => (whole.trim_end_matches('/'), None),
        };
        let format = match (format, name.rsplit_once('.').map(|(_, extension)| extension)) {
            (Some(format), _) => format,
            (None, Some("csv")) => OutputFormat::Csv,
            (None, Some("parquet" | "pq")) => OutputFormat::Parquet,
            (None, Some(other @ ("bz2" | "xz" | "zip" | "xlsx" | "xls" | "json" | "html" | "feather" | "arrow"))) => {
                return Err(Error::usage(format!(
                    "tables are not written as .{other}; name a .tsv, .csv or .parquet file"
                )));
            }
            (None, _) => OutputFormat::Tsv,
        };
        if format == OutputFormat::Parquet && compression.is_some() {
            return Err(Error::usage("Parquet is compressed inside; end the name with .parquet"));
        }
        Ok(Encoding { format, compression, raw_ids, header: format != OutputFormat::Graphalytics })
    }

    pub(super) fn extension(self) -> String {
        let format =
            if self.format == OutputFormat::Graphalytics { "txt".into() } else { crate::base::name_of(&self.format) };
        format
            + self
                .compression
                .map_or("", |compression| if matches!(compression, Compression::Gzip) { ".gz" } else { ".zst" })
    }

    /// The fewest bytes that a row can take on disk.
    pub(super) fn least_row_bytes(self, schema: &Schema) -> u64 {
        if self.is_plain_text() { 2 * schema.names().count() as u64 } else { 0 }
    }

    pub(super) fn is_plain_text(self) -> bool {
        self.compression.is_none() && matches!(self.format, OutputFormat::Tsv | OutputFormat::Csv)
    }

    fn style(self) -> Option<Style> {
        let plain = Style { separator: b'\t', guard: false, last_cell_only: false };
        match self.format {
            OutputFormat::Tsv => Some(plain),
            OutputFormat::Csv => Some(Style { separator: b',', guard: !self.raw_ids, ..plain }),
            OutputFormat::Graphalytics => Some(Style { separator: b' ', last_cell_only: true, ..plain }),
            OutputFormat::Parquet => None,
        }
    }

    pub fn encode(self, schema: &Schema, rows: Batch) -> Result<EncodedRows> {
        if let Some(style) = self.style() {
            return self.pack(text::rows(schema, style, rows));
        }
        Ok(EncodedRows::of_columns(rows))
    }

    /// Each batch is a gzip member or a zstd frame of its own, so that workers compress in parallel.
    fn pack(self, text: Vec<u8>) -> Result<EncodedRows> {
        let packed = match self.compression {
            None => Ok(text),
            Some(Compression::Zstd) => zstd::bulk::compress(&text, 1),
            Some(Compression::Gzip) => {
                let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(3));
                member.write_all(&text).and_then(|()| member.finish())
            }
        };
        packed.map(EncodedRows::of_text).map_err(|cause| Error::Internal(format!("cannot compress: {cause}")))
    }
}

/// Takes the batches of an [`Encoding`], in order.
pub enum Sink {
    Text(Draft),
    Parquet(Draft, Box<ParquetWriter>),
    Memory(Table),
}

impl Sink {
    /// With no draft, the table stays in memory.
    pub fn new(draft: Option<Draft>, encoding: Encoding, schema: &Schema) -> Result<Self> {
        match (draft, encoding.style()) {
            (None, _) => Ok(Sink::Memory(Table {
                schema: schema.clone(),
                groups: Ids::new(schema.groups().unwrap_or_default()),
                marks: Vec::new(),
                ids: Ids::new(schema.kind),
                cells: Vec::new(),
            })),
            (Some(draft), None) => {
                let writer = ParquetWriter::new(draft.handle()?, schema).map_err(|cause| draft.error(&cause))?;
                Ok(Sink::Parquet(draft, Box::new(writer)))
            }
            (Some(mut draft), Some(style)) => {
                let header = if encoding.header { text::header(schema, style) } else { Vec::new() };
                draft.put(&encoding.pack(header)?.text).map(|()| Sink::Text(draft))
            }
        }
    }

    pub fn write(&mut self, rows: &EncodedRows) -> Result<()> {
        match self {
            Sink::Text(draft) => draft.put(&rows.text),
            Sink::Parquet(draft, writer) => writer.write(rows).map_err(|cause| draft.error(&cause)),
            Sink::Memory(table) => {
                table.groups.extend(table.groups.kind().decode(&rows.groups));
                table.ids.extend(table.schema.kind.decode(&rows.ids));
                table.marks.extend_from_slice(&rows.marks);
                table.cells.extend_from_slice(&rows.cells);
                Ok(())
            }
        }
    }

    /// Completes the table, which is then a file to publish or a table in memory.
    pub fn finish(self) -> Result<(Option<Draft>, Option<Table>)> {
        match self {
            Sink::Text(draft) => Ok((Some(draft), None)),
            Sink::Parquet(draft, writer) => {
                writer.finish().map_err(|cause| draft.error(&cause)).map(|()| (Some(draft), None))
            }
            Sink::Memory(table) => Ok((None, Some(table))),
        }
    }
}
