//! Rows as Parquet. Numeric ids are unsigned 64-bit integers, counts are signed ones, and the rest are doubles.

use std::fs::File;
use std::io;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use super::rows::{Cell, EncodedRows, Schema};
use crate::base::columns::Columns;
use crate::base::ids::{Id, IdKind};

/// A row group is held in memory until it is written.
const GROUP_BYTES: usize = 4 << 20;

pub struct ParquetWriter {
    file: SerializedFileWriter<File>,
    schema: Schema,
    group: EncodedRows,
}

fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => inner.downcast().map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}

impl ParquetWriter {
    pub fn new(file: File, schema: &Schema) -> io::Result<Self> {
        let ids = schema.ids.iter().map(|name| match schema.kind {
            IdKind::Number => format!("required int64 {name} (INTEGER(64,false));"),
            IdKind::Text => format!("required binary {name} (STRING);"),
        });
        let cells = schema
            .cells
            .iter()
            .map(|(name, cell)| format!("required {} {name};", if *cell == Cell::Count { "int64" } else { "double" }));
        let message = parse_message_type(&format!("message triadic {{ {} }}", ids.chain(cells).collect::<String>()))
            .map_err(cause)?;
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).set_dictionary_enabled(false);
        let file = SerializedFileWriter::new(file, Arc::new(message), Arc::new(properties.build())).map_err(cause)?;
        Ok(ParquetWriter { file, schema: schema.clone(), group: EncodedRows::default() })
    }

    pub fn write(&mut self, rows: &EncodedRows) -> io::Result<()> {
        self.group.append(rows);
        if self.group.bytes() >= GROUP_BYTES { self.flush().map_err(cause) } else { Ok(()) }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush().and_then(|()| self.file.close().map(drop)).map_err(cause)
    }

    fn flush(&mut self) -> Result<(), ParquetError> {
        let rows = std::mem::take(&mut self.group);
        if rows.is_empty() {
            return Ok(());
        }
        let (corners, width) = (self.schema.ids.len(), self.schema.cells.len());
        let (mut group, mut index) = (self.file.next_row_group()?, 0);
        while let Some(mut column) = group.next_column()? {
            let ids = self.schema.kind.decode(&rows.ids).skip(index).step_by(corners);
            let cells = || rows.cells.iter().skip(index - corners).step_by(width).copied();
            match column.untyped() {
                ColumnWriter::ByteArrayColumnWriter(writer) => writer.write_batch(
                    &ids.map(|id| ByteArray::from(id.to_string().into_bytes())).collect::<Vec<_>>(),
                    None,
                    None,
                ),
                ColumnWriter::Int64ColumnWriter(writer) if index < corners => {
                    let numbers = ids.map(|id| if let Id::Number(number) = id { number as i64 } else { 0 });
                    writer.write_batch(&numbers.collect::<Vec<_>>(), None, None)
                }
                ColumnWriter::Int64ColumnWriter(writer) => {
                    writer.write_batch(&cells().map(|count| count as i64).collect::<Vec<_>>(), None, None)
                }
                ColumnWriter::DoubleColumnWriter(writer) => {
                    writer.write_batch(&cells().collect::<Vec<_>>(), None, None)
                }
                _ => unreachable!("the schema has no other types"),
            }?;
            column.close()?;
            index += 1;
        }
        group.close().map(drop)
    }
}
