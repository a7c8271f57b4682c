//! Edge tables in Parquet. Row groups are read apart, and only the columns that the job needs.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::basic::{ConvertedType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescPtr;

use super::detect::columns;
use super::text::{parse_time, utf8};
use super::{Edges, Input, TICKS, Wants};
use crate::base::error::{Error, Result, quote};
use crate::base::ids::{Id, IdKind, Ids, plain_number};

const BATCH_ROWS: usize = 1 << 14;

pub struct ParquetFile {
    name: String,
    path: PathBuf,
    metadata: ParquetMetaData,
    /// The column of ids or the two of ends, then those of the weight, the sign and the time that are wanted.
    chosen: Vec<usize>,
    roles: Vec<Role>,
    pub ids: IdKind,
    pub note: String,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Vertex,
    End,
    Weight,
    Sign,
    Time,
    /// A value of a result table, which goes to the weights unchecked.
    Cell,
}

/// The parquet crate panics on some damaged files, and reports the rest.
fn guarded<T>(name: &str, read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T> {
    let outcome =
        catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(ParquetError::General("bad data".into())));
    outcome.map_err(|cause| {
        Error::in_file(name, format!("this Parquet file cannot be read ({cause}); write it again, with Snappy or zstd"))
    })
}

fn footer(name: &str, path: &Path) -> Result<(ParquetMetaData, Vec<String>)> {
    let metadata = guarded(name, || ParquetMetaDataReader::new().parse_and_finish(&File::open(path)?))?;
    let names = metadata.file_metadata().schema_descr().columns().iter().map(|column| column.path().string()).collect();
    Ok((metadata, names))
}

impl ParquetFile {
    pub fn is_parquet(file: &File) -> bool {
        let mut magic = [0; 5];
        // `PAR1` is also the name of a gene, but text does not go on with a control character.
        file.read_exact_at(&mut magic, 0).is_ok() && magic.starts_with(b"PAR1") && magic[4] < 0x20 && magic[4] != b'\t'
    }

    pub fn open(name: &str, path: &Path, options: &Input, wants: Wants, lists_vertices: bool) -> Result<Self> {
        let (metadata, names) = footer(name, path)?;
        let mut warnings = Vec::new();
        let picks = if lists_vertices {
            let named = ["id", "vertex", "node"].iter().find_map(|name| columns::find(&names, name));
            vec![(named.unwrap_or(0), Role::Vertex)]
        } else {
            let found = columns::choose(Some(&names), names.len(), options, wants, &mut warnings);
            let found = found.map_err(|problem| Error::in_file(name, problem))?;
            let optional = |column: Option<usize>| column.filter(|column| !wants.signs || *column < names.len());
            let extras =
                [(found.weight, Role::Weight), (optional(found.sign), Role::Sign), (optional(found.time), Role::Time)];
            let extras = extras.into_iter().filter_map(|(column, role)| Some((column?, role)));
            [(found.source, Role::End), (found.target, Role::End)].into_iter().chain(extras).collect()
        };
        Ok(ParquetFile { warnings, ..ParquetFile::with_columns(name, path, metadata, picks)? })
    }

    /// A result table, with the names of its columns. The first has the ids.
    pub fn open_table(name: &str, path: &Path) -> Result<(Self, Vec<String>)> {
        let (metadata, names) = footer(name, path)?;
        let picks = [(0, Role::Vertex)].into_iter().chain((1..names.len()).map(|column| (column, Role::Cell)));
        Ok((ParquetFile::with_columns(name, path, metadata, picks.collect())?, names))
    }

    fn with_columns(name: &str, path: &Path, metadata: ParquetMetaData, picks: Vec<(usize, Role)>) -> Result<Self> {
        let (schema, mut ids) = (metadata.file_metadata().schema_descr_ptr(), IdKind::Number);
        for &(column, role) in &picks {
            let usable = schema.columns().get(column).filter(|column| {
                let is_opaque =
                    matches!(column.physical_type(), Type::BOOLEAN | Type::INT96 | Type::FIXED_LEN_BYTE_ARRAY);
                column.max_rep_level() == 0 && (!is_opaque || column.converted_type() == ConvertedType::DECIMAL)
            });
            let Some(usable) = usable else {
                let problem = format!(
                    "column {} is missing or holds neither numbers nor text; choose with --columns",
                    column + 1
                );
                return Err(Error::in_file(name, problem));
            };
            if matches!(role, Role::Vertex | Role::End) && usable.physical_type() == Type::BYTE_ARRAY {
                ids = IdKind::Text;
            }
        }
        let (chosen, roles): (Vec<usize>, _) = picks.into_iter().unzip();
        let note = format!(
            "Parquet, columns {}",
            chosen.iter().map(|at| schema.columns()[*at].name()).collect::<Vec<_>>().join(", ")
        );
        Ok(ParquetFile {
            name: name.into(),
            path: path.into(),
            metadata,
            chosen,
            roles,
            ids,
            note,
            warnings: Vec::new(),
        })
    }

    pub fn rows(&self) -> u64 {
        self.metadata.file_metadata().num_rows().max(0) as u64
    }

    pub fn groups(&self) -> u64 {
        self.metadata.num_row_groups() as u64
    }

    pub fn group(&self, index: usize) -> Result<RowGroup> {
        guarded(&self.name, || {
            let (file, group) = (Arc::new(File::open(&self.path)?), self.metadata.row_group(index));
            let rows = usize::try_from(group.num_rows())?;
            let columns = self.chosen.iter().map(|&at| {
                let pages = SerializedPageReader::new(Arc::clone(&file), group.column(at), rows, None)?;
                let schema = group.column(at).column_descr_ptr();
                let reader = get_column_reader(Arc::clone(&schema), Box::new(pages));
                Ok(Column { schema, reader, levels: Vec::new(), values: Values::Integers(Vec::new()) })
            });
            let position = self.metadata.row_groups()[..index].iter().map(|group| group.num_rows() as u64).sum();
            Ok(RowGroup { columns: columns.collect::<Result<_, ParquetError>>()?, position, left: rows })
        })
    }
}

pub struct RowGroup {
    columns: Vec<Column>,
    position: u64,
    left: usize,
}

impl RowGroup {
    /// The rows of the file before the next batch.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Appends the next batch of rows, or returns false after the last.
    pub fn read(&mut self, file: &ParquetFile, wants: Wants, out: &mut Edges) -> Result<bool> {
        let rows = self.left.min(BATCH_ROWS);
        let at_row = |row: usize, problem: String| {
            Error::in_file(&file.name, format!("row {}: {problem}", self.position + row as u64 + 1))
        };
        for column in &mut self.columns {
            if let Some(row) = guarded(&file.name, || column.load(rows))? {
                return Err(at_row(row, format!("`{}` is null; fill it in, or drop such rows", column.schema.name())));
            }
        }
        let mut done = 0;
        if let ([source, target, ..], Some(ends)) = (&self.columns[..], out.ends.numbers_mut())
            && file.roles[0] == Role::End
            && let (Some(sources), Some(targets)) = (source.plain_ids(), target.plain_ids())
        {
            let before = ends.len();
            ends.resize(before + 2 * rows, 0);
            for (pair, (source, target)) in ends[before..].as_chunks_mut().0.iter_mut().zip(sources.iter().zip(targets))
            {
                *pair = [*source as u64, *target as u64];
            }
            done = 2;
        }
        for row in 0..if done < self.columns.len() { rows } else { 0 } {
            for (column, role) in self.columns.iter().zip(&file.roles).skip(done) {
                let pushed = match role {
                    Role::Vertex => column.push_id(row, &mut out.declared),
                    Role::End => column.push_id(row, &mut out.ends),
                    Role::Weight => wants.check_weight(column.number(row)).map(|weight| out.weights.push(weight)),
                    Role::Sign => wants.check_sign(Some(column.number(row))).map(|sign| out.deletions.push(sign)),
                    Role::Cell => {
                        out.weights.push(column.number(row));
                        Ok(())
                    }
                    Role::Time => column.time(row).map(|time| out.times.push(time)),
                };
                pushed.map_err(|problem| at_row(row, problem))?;
            }
        }
        self.position += rows as u64;
        self.left -= rows;
        Ok(rows > 0)
    }
}

struct Column {
    schema: ColumnDescPtr,
    reader: ColumnReader,
    levels: Vec<i16>,
    values: Values,
}

enum Values {
    Integers(Vec<i64>),
    Floats(Vec<f64>),
    Texts(Vec<ByteArray>),
}

impl Column {
    /// Loads the next `rows` values, and returns the position of the first null among them.
    fn load(&mut self, rows: usize) -> Result<Option<usize>, ParquetError> {
        fn read<T: DataType>(
            reader: &mut ColumnReaderImpl<T>,
            rows: usize,
            levels: &mut Vec<i16>,
        ) -> Result<Vec<T::T>, ParquetError> {
            let mut values = Vec::with_capacity(rows);
            levels.clear();
            match reader.read_records(rows, Some(levels), None, &mut values)? {
                (records, ..) if records == rows => Ok(values),
                _ => Err(ParquetError::General("a column is shorter than its row group".into())),
            }
        }
        let (unsigned, levels) = (self.schema.converted_type() == ConvertedType::UINT_32, &mut self.levels);
        let widen = |value: i32| if unsigned { i64::from(value as u32) } else { i64::from(value) };
        self.values = match &mut self.reader {
            ColumnReader::Int32ColumnReader(column) => {
                Values::Integers(read(column, rows, levels)?.into_iter().map(widen).collect())
            }
            ColumnReader::Int64ColumnReader(column) => Values::Integers(read(column, rows, levels)?),
            ColumnReader::FloatColumnReader(column) => {
                Values::Floats(read(column, rows, levels)?.into_iter().map(f64::from).collect())
            }
            ColumnReader::DoubleColumnReader(column) => Values::Floats(read(column, rows, levels)?),
            ColumnReader::FixedLenByteArrayColumnReader(column) => {
                let whole = |bytes: &[u8]| {
                    bytes.iter().skip(1).fold(f64::from(bytes[0] as i8), |sum, byte| 256.0 * sum + f64::from(*byte))
                };
                let unit = 10f64.powi(self.schema.type_scale());
                Values::Floats(read(column, rows, levels)?.iter().map(|decimal| whole(decimal.data()) / unit).collect())
            }
            ColumnReader::ByteArrayColumnReader(column) => Values::Texts(read(column, rows, levels)?),
            _ => return Err(ParquetError::General("a column's type differs from the schema".into())),
        };
        let present = self.schema.max_def_level();
        let complete = self.levels.iter().fold(true, |complete, level| complete & (*level == present));
        Ok(if complete { None } else { self.levels.iter().position(|level| *level != present) })
    }

    fn is_unsigned(&self) -> bool {
        self.schema.converted_type() == ConvertedType::UINT_64
    }

    /// The values, if all are numeric ids as they stand.
    fn plain_ids(&self) -> Option<&[i64]> {
        let Values::Integers(values) = &self.values else { return None };
        (self.is_unsigned() || values.iter().fold(0, |all, value| all | value) >= 0).then_some(values)
    }

    fn push_id(&self, row: usize, ids: &mut Ids) -> Result<(), String> {
        const EXACT_FLOATS: f64 = (1u64 << 53) as f64;
        let spelled;
        let token = match &self.values {
            Values::Integers(values) if values[row] >= 0 || self.is_unsigned() => Err(values[row] as u64),
            Values::Floats(values) if (0.0..EXACT_FLOATS).contains(&values[row]) && values[row].fract() == 0.0 => {
                Err(values[row] as u64)
            }
            Values::Floats(values) => return Err(format!("{} is no id; store ids as integers or text", values[row])),
            Values::Integers(values) => {
                spelled = values[row].to_string();
                Ok(spelled.as_bytes())
            }
            Values::Texts(values) => Ok(values[row].data()),
        };
        match (token, ids.kind()) {
            (Err(number), _) => ids.push(Id::Number(number)),
            (Ok([]), _) => return Err("an id is empty; fill it in, or drop such rows".into()),
            (Ok(token), IdKind::Text) => ids.push(Id::Text(utf8(token).as_bytes())),
            (Ok(token), IdKind::Number) => ids.push(Id::Number(
                plain_number(token)
                    .ok_or_else(|| format!("the id {} is not a plain number; pass --ids text", quote(token)))?,
            )),
        }
        Ok(())
    }

    /// NaN if the value is text that is no number.
    fn number(&self, row: usize) -> f64 {
        match &self.values {
            Values::Integers(values) if self.is_unsigned() => values[row] as u64 as f64,
            Values::Integers(values) => values[row] as f64 / 10f64.powi(self.schema.type_scale().max(0)),
            Values::Floats(values) => values[row],
            Values::Texts(values) => fast_float2::parse(values[row].data()).unwrap_or(f64::NAN),
        }
    }

    fn time(&self, row: usize) -> Result<i128, String> {
        match &self.values {
            Values::Integers(values) if self.schema.type_scale() <= 0 => Some(i128::from(values[row]) * TICKS),
            _ => parse_time(self.number(row).to_string().as_bytes()),
        }
        .ok_or_else(|| "the time is not a number; choose its column with --columns".into())
    }
}
