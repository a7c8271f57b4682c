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

use super::rows::{Cell, EncodedRows, Lead, Schema};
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
        let of_ids = |name: &str, kind| match kind {
            IdKind::Number => format!("required int64 {name} (INTEGER(64,false));"),
            IdKind::Text => format!("required binary {name} (STRING);"),
        };
        let of_cells = |name: &str, cell| match cell {
            Cell::Count | Cell::WideCount { fits_63_bits: true } => format!("required int64 {name};"),
            Cell::WideCount { fits_63_bits: false } => {
                format!("required fixed_len_byte_array(16) {name} (DECIMAL(38,0));")
            }
            Cell::Real => format!("required double {name};"),
        };
        let leads = schema.leads.iter().map(|lead| match lead {
            Lead::Group(kind) => of_ids(lead.name(), *kind),
            _ => of_cells(lead.name(), lead.cell()),
        });
        let ids = leads.chain(schema.ids.iter().map(|name| of_ids(name, schema.kind)));
        let cells = schema.cells.iter().map(|(name, cell)| of_cells(name, *cell));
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
        let (schema, mut group) = (&self.schema, self.file.next_row_group()?);
        let mut write_column = |write: &dyn Fn(&mut ColumnWriter) -> Result<usize, ParquetError>| {
            let mut column =
                group.next_column()?.ok_or_else(|| ParquetError::General("the schema lacks a column".into()))?;
            write(column.untyped())?;
            column.close()
        };
        let (marks, mut place) = (schema.marks().count(), 0);
        for lead in &schema.leads {
            if let Lead::Group(kind) = lead {
                write_column(&|column| write_ids(column, kind.decode(&rows.groups)))?;
                continue;
            }
            write_column(&|column| {
                write_cells(column, lead.cell(), rows.marks.chunks(marks).map(|row| &row[place..]))
            })?;
            place += 1;
        }
        for corner in 0..schema.ids.len() {
            write_column(&|column| {
                write_ids(column, schema.kind.decode(&rows.ids).skip(corner).step_by(schema.ids.len()))
            })?;
        }
        for (_, cell, place) in schema.places() {
            write_column(&|column| {
                write_cells(column, cell, rows.cells.chunks_exact(schema.width()).map(|row| &row[place..]))
            })?;
        }
        group.close().map(drop)
    }
}

fn write_ids<'a>(column: &mut ColumnWriter, ids: impl Iterator<Item = Id<'a>>) -> Result<usize, ParquetError> {
    match column {
        ColumnWriter::ByteArrayColumnWriter(writer) => writer.write_batch(
            &ids.map(|id| ByteArray::from(id.to_string().into_bytes())).collect::<Vec<_>>(),
            None,
            None,
        ),
        ColumnWriter::Int64ColumnWriter(writer) => {
            let numbers = ids.map(|id| if let Id::Number(number) = id { number as i64 } else { 0 });
            writer.write_batch(&numbers.collect::<Vec<_>>(), None, None)
        }
        _ => unreachable!("the schema has no other types of id"),
    }
}

/// Each of the `rows` starts at the column's own cells.
fn write_cells<'a>(
    column: &mut ColumnWriter,
    cell: Cell,
    rows: impl Iterator<Item = &'a [f64]>,
) -> Result<usize, ParquetError> {
    match column {
        ColumnWriter::Int64ColumnWriter(writer) => {
            writer.write_batch(&rows.map(|cells| cell.count(cells) as i64).collect::<Vec<_>>(), None, None)
        }
        ColumnWriter::FixedLenByteArrayColumnWriter(writer) => {
            let decimals = rows.map(|cells| cell.count(cells).to_be_bytes().to_vec().into());
            writer.write_batch(&decimals.collect::<Vec<_>>(), None, None)
        }
        ColumnWriter::DoubleColumnWriter(writer) => {
            writer.write_batch(&rows.map(|cells| cells[0]).collect::<Vec<_>>(), None, None)
        }
        _ => unreachable!("the schema has no other types of value"),
    }
}
