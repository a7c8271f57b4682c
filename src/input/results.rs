//! Reads back a table of vertices that a job wrote: TSV, CSV, Parquet, or a folder of parts.

use std::io::{BufRead, BufReader};
use std::path::Path;

use super::bytes::{Pipe, broken, decoded};
use super::edges::{Edges, Wants};
use super::entry::{Entry, Place};
use super::listing::Listing;
use super::options::Input;
use super::parquet::ParquetFile;
use super::text::{BOM, Mark, utf8};
use crate::base::error::{Error, Result};
use crate::base::ids::{Id, plain_number};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::watch::Watch;
use crate::runtime::storage::{self, Requested, shown};

/// Whether a spreadsheet would take the id for a formula. An id that looks guarded is guarded again, so that
/// taking one `'` off always gives the original.
pub fn needs_guard(id: &[u8]) -> bool {
    let start = id.iter().position(|byte| !b"' ".contains(byte)).unwrap_or(id.len());
    match &id[start..] {
        [b'-', digits @ ..] if plain_number(digits).is_some() => false,
        rest => matches!(rest, [b'=' | b'+' | b'-' | b'@' | b'\t' | b'\r', ..]),
    }
}

/// Whether a column is one of the pair that a null model puts after another, among all these `names`.
pub fn is_of_draws(name: &str, names: &[impl AsRef<str>]) -> bool {
    let has = |stem: &str, suffix: &str| names.iter().any(|other| other.as_ref().strip_suffix(suffix) == Some(stem));
    let stem = name.strip_suffix("_null").or(name.strip_suffix("_z"));
    stem.is_some_and(|stem| ["", "_null", "_z"].iter().all(|suffix| has(stem, suffix)))
}

/// The same id on the two sides of a two-mode graph is two vertices, so the side becomes a part of it, as in `2:17`.
fn id_on_side(side: impl std::fmt::Display, id: Id) -> String {
    format!("{side}:{id}")
}

/// Is given the names of the columns after the ids once, and then each row. The columns of a null model are left out,
/// since they may be undefined.
pub trait Visitor {
    fn columns(&mut self, names: &[String]) -> Result<(), Message>;

    /// An id in plain decimal form is always a number, whatever the table's other ids are. The cells are finite.
    fn row(&mut self, id: Id, cells: &[f64]) -> Result<(), Message>;
}

pub fn read(path: &Path, visitor: &mut impl Visitor) -> Result<()> {
    let mut reader = Reader { visitor, names: None, has_sides: false, shown: Vec::new(), cells: Vec::new() };
    for entry in Listing::new(&Input::path(path))?.entries {
        let (name, unreadable) = (&entry.name, |cause| Error::reading(&entry.name, &cause));
        match &entry.place {
            Place::File(object) => {
                let read = match object.open().map_err(unreadable)? {
                    file if ParquetFile::is_parquet(&file) => reader.parquet(&entry, file),
                    file => reader.text(name, Box::new(file.stream())),
                };
                object.check_unchanged().and(read)
            }
            Place::Pipe(path) => {
                reader.text(name, Box::new(Pipe::open(path.clone(), &Watch::default()).map_err(unreadable)?))
            }
            _ => Err(Error::usage(message!(
                "{} is a graph; give a table that a job wrote with {}",
                name,
                option::OUTPUT
            ))),
        }?;
    }
    reader.names.map(drop).ok_or_else(|| Error::in_file(shown(path), no_table()))
}

fn no_table() -> Message {
    message!(
        "this is no table of vertices, whose first column is `vertex`; give what a job wrote with {}",
        option::OUTPUT
    )
}

struct Reader<'a, V> {
    visitor: &'a mut V,
    names: Option<Vec<String>>,
    has_sides: bool,
    /// The places of the cells that the visitor is shown, and those of the row in hand.
    shown: Vec<usize>,
    cells: Vec<f64>,
}

impl<V: Visitor> Reader<'_, V> {
    fn header(&mut self, mut names: Vec<String>) -> Result<(), Message> {
        self.has_sides = names.first().is_some_and(|name| name == "side");
        names.drain(..usize::from(self.has_sides));
        if names.first().is_some_and(|name| name == "group") {
            return Err(message!(
                "this table has many graphs, as {} writes them; give the rows of one group, without the column `group`",
                option::BY
            ));
        }
        if names.first().is_some_and(|name| name == "level") {
            return Err(message!(
                "this table has the levels of a sweep; give the rows of one level, without the column `level`, or plot the sweep with {}",
                option::REPORT
            ));
        }
        if !names.first().is_some_and(|name| ["vertex", "id", "node"].contains(&&*name.to_lowercase())) {
            return Err(no_table());
        }
        match &self.names {
            None => {
                let names = &self.names.insert(names)[1..];
                self.shown = (0..names.len()).filter(|place| !is_of_draws(&names[*place], names)).collect();
                self.visitor.columns(&self.shown.iter().map(|place| names[*place].clone()).collect::<Vec<_>>())
            }
            Some(first) if *first == names => Ok(()),
            Some(_) => Err("this part has other columns than the first; give the parts of one table".into()),
        }
    }

    /// If the table has sides, that is the first of the cells.
    fn row(&mut self, id: Id, cells: &[f64]) -> Result<(), Message> {
        let with_side = self.has_sides.then(|| id_on_side(cells[0], id));
        let (id, cells) = with_side.as_ref().map_or((id, cells), |id| (Id::Text(id.as_bytes()), &cells[1..]));
        self.cells.clear();
        self.cells.extend(self.shown.iter().map(|place| cells[*place]));
        if !self.cells.iter().all(|cell| cell.is_finite()) {
            return Err("a value is not a finite number; correct the table".into());
        }
        self.visitor
            .row(if let Id::Text(text) = id { plain_number(text).map_or(id, Id::Number) } else { id }, &self.cells)
    }

    fn parquet(&mut self, entry: &Entry, file: storage::Reader) -> Result<()> {
        let (name, mut file) = (&entry.name, entry.columnar(ParquetFile::read_footer(&entry.name, file)?));
        self.header(file.own_names().to_vec()).map_err(|problem| Error::in_file(name, problem))?;
        file.choose_results(self.has_sides.into())?;
        let (width, mut rows) = (file.own_names().len() - 1, Edges::new(file.ids));
        for group in 0..file.row_groups() {
            let mut group = file.row_group(group as usize, &Requested::default())?;
            while let (first, true) = (group.position + 1, group.read(Wants::default(), &mut rows)?) {
                for (row, id) in rows.declared.iter().enumerate() {
                    let at_row =
                        |problem: Message| Error::in_file(name, message!("row {}: {}", first + row as u64, problem));
                    self.row(id, &rows.weights[row * width..][..width]).map_err(at_row)?;
                }
                rows.clear();
            }
        }
        Ok(())
    }

    fn text(&mut self, name: &str, raw: super::bytes::Bytes) -> Result<()> {
        let mut text = BufReader::with_capacity(1 << 16, decoded(raw).map_err(|cause| broken(name, None, &cause))?.0);
        let head = text.fill_buf().map_err(|cause| broken(name, None, &cause))?;
        let separator = head.iter().copied().find(|byte| b"\t,;|\n".contains(byte)).filter(|byte| *byte != b'\n');
        if !head.iter().take(200).any(|byte| b"\t,;|\n\r".contains(byte)) {
            return Err(Error::in_file(name, no_table()));
        }
        let bom = if head.starts_with(BOM) { BOM.len() } else { 0 };
        text.consume(bom);
        let mut records = csv::ReaderBuilder::new()
            .delimiter(separator.unwrap_or(b'\t'))
            .has_headers(false)
            .flexible(true)
            .from_reader(text);
        let (mut record, mut cells, mut width) = (csv::ByteRecord::new(), Vec::new(), None);
        while records.read_byte_record(&mut record).map_err(|cause| broken(name, None, &cause.into()))? {
            let mut handle = || match width {
                _ if record.iter().all(|field| field.trim_ascii().is_empty()) => Ok(()),
                None => {
                    width = Some(record.len());
                    self.header(record.iter().map(|field| utf8(field.trim_ascii()).into_owned()).collect())
                }
                Some(width) if width != record.len() => {
                    Err(message!("this row does not have the header's {} fields; correct it", width))
                }
                Some(_) => {
                    cells.clear();
                    let ids = usize::from(self.has_sides);
                    for field in record.iter().take(ids).chain(record.iter().skip(ids + 1)).map(<[u8]>::trim_ascii) {
                        cells
                            .push(fast_float2::parse(field).or_else(|_| Mark::Comma.number(field)).unwrap_or(f64::NAN));
                    }
                    let guarded =
                        record[ids].strip_prefix(b"'").filter(|id| separator == Some(b',') && needs_guard(id));
                    self.row(Id::Text(utf8(guarded.unwrap_or(&record[ids])).as_bytes()), &cells)
                }
            };
            handle()
                .map_err(|problem| Error::at_line(name, record.position().map_or(1, csv::Position::line), problem))?;
        }
        Ok(())
    }
}
