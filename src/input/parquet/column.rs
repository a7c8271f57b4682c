//! Decodes one column of a row group, by the types of the Parquet specification.

use std::borrow::Cow;
use std::fmt::Write;

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType, Int96};
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use super::value::Value;
use crate::input::account::TimeUnit;

/// What the stored values of a column stand for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Integer { is_unsigned: bool },
    Decimal { scale: u32 },
    Time(TimeUnit),
    Float,
    Text,
    Uuid,
    Binary,
}

impl Meaning {
    /// `None` for a list, a map, and any other type that is neither a number nor a name.
    pub fn of(column: &ColumnDescriptor) -> Option<Meaning> {
        use parquet::basic::TimeUnit::{MICROS, MILLIS, NANOS};
        let unit = |unit: &parquet::basic::TimeUnit| match unit {
            MILLIS => TimeUnit::Milliseconds,
            MICROS => TimeUnit::Microseconds,
            NANOS => TimeUnit::Nanoseconds,
        };
        Some(match (column.logical_type_ref(), column.converted_type(), column.physical_type()) {
            _ if column.max_rep_level() > 0 => return None,
            (_, ConvertedType::INTERVAL, _) | (.., Type::BOOLEAN) => return None,
            (_, ConvertedType::DECIMAL, _) => {
                Meaning::Decimal { scale: u32::try_from(column.type_scale()).ok().filter(|scale| *scale <= 38)? }
            }
            (Some(LogicalType::Timestamp(kind)), ..) => Meaning::Time(unit(&kind.unit)),
            (Some(LogicalType::Time(kind)), ..) => Meaning::Time(unit(&kind.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS | ConvertedType::TIME_MILLIS, _) => {
                Meaning::Time(TimeUnit::Milliseconds)
            }
            (_, ConvertedType::TIMESTAMP_MICROS | ConvertedType::TIME_MICROS, _) => {
                Meaning::Time(TimeUnit::Microseconds)
            }
            (_, ConvertedType::DATE, _) => Meaning::Time(TimeUnit::Days),
            (.., Type::INT96) => Meaning::Time(TimeUnit::Nanoseconds),
            (Some(LogicalType::Uuid), ..) => Meaning::Uuid,
            (Some(LogicalType::Float16), ..) | (.., Type::FLOAT | Type::DOUBLE) => Meaning::Float,
            (_, converted, Type::INT32 | Type::INT64) => {
                Meaning::Integer { is_unsigned: matches!(converted, ConvertedType::UINT_32 | ConvertedType::UINT_64) }
            }
            (_, ConvertedType::UTF8 | ConvertedType::ENUM | ConvertedType::JSON, _) => Meaning::Text,
            _ => Meaning::Binary,
        })
    }

    pub fn is_text(self) -> bool {
        matches!(self, Meaning::Text | Meaning::Uuid | Meaning::Binary)
    }

    pub fn of_integer(self, stored: i64) -> Value<'static> {
        match self {
            Meaning::Integer { is_unsigned: true } => Value::Whole(i128::from(stored as u64)),
            Meaning::Decimal { scale } => Value::decimal(stored.into(), scale),
            _ => Value::Whole(stored.into()),
        }
    }

    pub fn of_bytes(self, bytes: &[u8]) -> Value<'_> {
        match (self, bytes) {
            (Meaning::Decimal { scale }, _) => {
                big_endian(bytes).map_or(Value::Real(f64::INFINITY), |it| Value::decimal(it, scale))
            }
            (Meaning::Float, &[low, high]) => Value::Real(half::f16::from_le_bytes([low, high]).into()),
            (Meaning::Uuid, _) if bytes.len() == 16 => {
                let groups = [0..4, 4..6, 6..8, 8..10, 10..16].map(|group| hex(&bytes[group]));
                Value::Text(groups.join("-").into_bytes().into())
            }
            // Old writers do not mark their strings. Other bytes are spelled as PostgreSQL does, and so is any
            // string that looks like that spelling, so that no two values come out the same.
            _ => {
                let is_plain =
                    |text: &str| self == Meaning::Text || !(text.starts_with("\\x") || text.contains(char::is_control));
                let is_text = str::from_utf8(bytes).is_ok_and(is_plain);
                Value::Text(if is_text {
                    Cow::Borrowed(bytes)
                } else {
                    format!("\\x{}", hex(bytes)).into_bytes().into()
                })
            }
        }
    }
}

/// `None` if it does not fit in 128 bits.
fn big_endian(bytes: &[u8]) -> Option<i128> {
    let (first, rest) = bytes.split_first()?;
    rest.iter().try_fold(i128::from(*first as i8), |sum, byte| sum.checked_mul(256)?.checked_add(i128::from(*byte)))
}

fn hex(bytes: &[u8]) -> String {
    let mut text = String::new();
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
    text
}

/// The nanoseconds since 1970. An INT96 has those of its day, and then the Julian day.
fn nanoseconds(time: &Int96) -> i128 {
    const JULIAN_DAY_OF_1970: i128 = 2_440_588;
    let words = time.data();
    let within_day = i128::from(words[1]) << 32 | i128::from(words[0]);
    (i128::from(words[2] as i32) - JULIAN_DAY_OF_1970) * TimeUnit::Days.nanoseconds() + within_day
}

enum Stored {
    Integers(Vec<i64>),
    Nanoseconds(Vec<i128>),
    Floats(Vec<f64>),
    Bytes(Vec<ByteArray>),
}

/// One batch of a column's rows at a time.
pub struct Column {
    meaning: Meaning,
    reader: ColumnReader,
    /// The definition level of a value that is not null.
    present: i16,
    levels: Vec<i16>,
    /// The values that are not null.
    stored: Stored,
    /// For each row, the place of its value. It is empty if no row is null.
    places: Vec<Option<usize>>,
}

impl Column {
    pub fn new(meaning: Meaning, reader: ColumnReader, schema: &ColumnDescriptor) -> Self {
        let (present, stored) = (schema.max_def_level(), Stored::Integers(Vec::new()));
        Column { meaning, reader, present, levels: Vec::new(), stored, places: Vec::new() }
    }

    /// Loads the next `rows` values.
    pub fn load(&mut self, rows: usize) -> Result<(), ParquetError> {
        let (is_unsigned, levels) = (self.meaning == Meaning::Integer { is_unsigned: true }, &mut self.levels);
        let widen = |value: i32| if is_unsigned { i64::from(value as u32) } else { i64::from(value) };
        self.stored = match &mut self.reader {
            ColumnReader::Int32ColumnReader(column) => {
                Stored::Integers(read(column, rows, levels)?.into_iter().map(widen).collect())
            }
            ColumnReader::Int64ColumnReader(column) => Stored::Integers(read(column, rows, levels)?),
            ColumnReader::Int96ColumnReader(column) => {
                Stored::Nanoseconds(read(column, rows, levels)?.iter().map(nanoseconds).collect())
            }
            ColumnReader::FloatColumnReader(column) => {
                Stored::Floats(read(column, rows, levels)?.into_iter().map(f64::from).collect())
            }
            ColumnReader::DoubleColumnReader(column) => Stored::Floats(read(column, rows, levels)?),
            ColumnReader::ByteArrayColumnReader(column) => Stored::Bytes(read(column, rows, levels)?),
            ColumnReader::FixedLenByteArrayColumnReader(column) => {
                Stored::Bytes(read(column, rows, levels)?.into_iter().map(ByteArray::from).collect())
            }
            ColumnReader::BoolColumnReader(_) => {
                return Err(ParquetError::General("a column's type differs from the schema".into()));
            }
        };
        self.places.clear();
        if !self.levels.iter().fold(true, |complete, level| complete & (*level == self.present)) {
            let mut next = 0..;
            self.places.extend(self.levels.iter().map(|level| if *level == self.present { next.next() } else { None }));
        }
        Ok(())
    }

    #[inline]
    pub fn get(&self, row: usize) -> Value<'_> {
        let Some(place) = self.places.get(row).copied().unwrap_or(Some(row)) else { return Value::Null };
        match &self.stored {
            Stored::Integers(values) => self.meaning.of_integer(values[place]),
            Stored::Nanoseconds(values) => Value::Whole(values[place]),
            Stored::Floats(values) => Value::Real(values[place]),
            Stored::Bytes(values) => self.meaning.of_bytes(values[place].data()),
        }
    }

    /// The values, if all are numeric ids as they stand.
    pub fn plain_ids(&self) -> Option<&[i64]> {
        let (Stored::Integers(values), Meaning::Integer { is_unsigned }) = (&self.stored, self.meaning) else {
            return None;
        };
        (self.places.is_empty() && (is_unsigned || values.iter().fold(0, |all, value| all | value) >= 0))
            .then_some(values)
    }
}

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
