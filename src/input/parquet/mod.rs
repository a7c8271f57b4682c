//! Edge tables in Parquet. Row groups are read apart, and only the columns that the job needs.

mod chunks;
mod column;
mod footer;
mod rows;
mod table;
mod value;

use std::ops::Range;

pub use chunks::Chunks;
pub use footer::guarded;
pub use rows::RowGroup;

use self::column::Meaning;
use self::footer::Footer;
use self::rows::{Field, Role, Values};
use self::table::{Origin, TableColumns};
use super::account::{Account, TableAccount};
use super::columns::{self, Candidates, Kind, Profile, names};
use super::edges::Wants;
use super::entry::Entry;
use super::options::Input;
use super::text::whole_number;
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, plain_number};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::storage::{Object, Reader, Requested};

pub struct ParquetFile {
    footer: Footer,
    table: TableColumns,
    /// The column of ids or the two of ends, then those of the weight, the sign and the time that are wanted.
    chosen: Vec<(usize, Role)>,
    missing: Vec<String>,
    pub ids: IdKind,
}

impl ParquetFile {
    pub fn is_parquet(file: &Reader) -> bool {
        let mut magic = [0; 5];
        // `PAR1` is also the name of a gene, but text does not go on with a control character.
        file.read_exact_at(&mut magic, 0).is_ok() && magic.starts_with(b"PAR1") && magic[4] < 0x20 && magic[4] != b'\t'
    }

    /// What opening a file of this many `bytes` will read besides its head.
    pub fn footer_range(bytes: u64) -> Range<u64> {
        Footer::likely_range(bytes)
    }

    fn new(entry: &Entry, reader: Reader) -> Result<Self> {
        let footer = Footer::read(&entry.name, reader)?;
        let table = TableColumns::new(&footer, &entry.partition, entry.schema.as_deref());
        Ok(ParquetFile { footer, table, chosen: Vec::new(), missing: Vec::new(), ids: IdKind::Number })
    }

    /// `earlier` are the tables of the parts that were opened before.
    pub fn open(
        entry: &Entry,
        reader: Reader,
        options: &Input,
        wants: Wants,
        earlier: &[TableAccount],
    ) -> Result<(Self, Account)> {
        let requested = reader.requested();
        let mut file = ParquetFile::new(entry, reader)?;
        let mut account = Account::default();
        let chosen = match entry.vertices {
            true => {
                let named = ["id", "vertex", "node"].iter().find_map(|name| names::find(file.own_names(), name));
                Ok(vec![(named.unwrap_or(0), Role::Vertex)])
            }
            false => file.edge_columns(&requested, options, wants, earlier, &mut account),
        };
        file.missing = options.missing.clone();
        chosen
            .and_then(|chosen| file.choose(&requested, chosen))
            .map_err(|problem| Error::in_file(&entry.name, problem))?;

        let names: Vec<&str> = file.chosen.iter().map(|(column, _)| file.name_of(*column)).collect();
        account.format = format!("Parquet, columns {}", names.join(", "));
        account.notes.clear();
        account.ids = Some(file.ids);
        account.time_unit = file.chosen.iter().find_map(|(column, role)| match (role, file.meaning(*column)) {
            (Role::Time, Some(Meaning::Time(unit))) => Some(unit),
            _ => None,
        });
        Ok((file, account))
    }

    /// A result table, with the names of its columns. The first has the ids.
    pub fn open_results(entry: &Entry, reader: Reader) -> Result<(Self, Vec<String>)> {
        let mut file = ParquetFile::new(entry, reader)?;
        let names = file.own_names().to_vec();
        let chosen = [(0, Role::Vertex)].into_iter().chain((1..names.len()).map(|column| (column, Role::Cell)));
        file.choose(&Requested::default(), chosen.collect()).map_err(|problem| Error::in_file(&entry.name, problem))?;
        Ok((file, names))
    }

    fn own_names(&self) -> &[String] {
        &self.table.names[..self.table.width]
    }

    fn name_of(&self, column: usize) -> &str {
        self.table.names.get(column).map_or("", String::as_str)
    }

    fn meaning(&self, column: usize) -> Option<Meaning> {
        self.footer.meaning(self.table.leaf(column)?)
    }

    fn edge_columns(
        &self,
        requested: &Requested,
        options: &Input,
        wants: Wants,
        earlier: &[TableAccount],
        account: &mut Account,
    ) -> Result<Vec<(usize, Role)>, Message> {
        let sample = |column: usize| {
            let tokens = match self.table.origins.get(column) {
                Some(Origin::Leaf(leaf)) => self.footer.sample(requested, *leaf),
                Some(Origin::Constant { value, .. }) => vec![value.clone().into_bytes(); self.footer.sampled_rows()],
                None => Vec::new(),
            };
            let mut profile = Profile::new(tokens.iter());
            if let Some(Meaning::Time(_)) = self.meaning(column) {
                profile.kind = Kind::Date;
            }
            profile
        };
        let keys = self.table.names[self.table.width..].iter().cloned();
        let mut candidates = Candidates::new(Some(self.own_names()), 0, keys, earlier, &sample);
        candidates.positions = Some(self.table.positions.clone());
        let found = columns::choose(&candidates, options, wants, account)?;

        let optional = |column: Option<usize>| column.filter(|column| !wants.signs || *column < candidates.names.len());
        let extras =
            [(found.weight, Role::Weight), (optional(found.sign), Role::Sign), (optional(found.time), Role::Time)];
        let extras = extras.into_iter().filter_map(|(column, role)| Some((column?, role)));
        Ok([(found.source, Role::End), (found.target, Role::End)].into_iter().chain(extras).collect())
    }

    /// Checks that the columns can be read, and finds the kind of the ids.
    fn choose(&mut self, requested: &Requested, chosen: Vec<(usize, Role)>) -> Result<(), Message> {
        for &(column, role) in &chosen {
            let is_text = match (self.table.origins.get(column), self.meaning(column)) {
                (Some(Origin::Constant { value, is_text }), _) => {
                    *is_text || (!value.is_empty() && whole_number(value.as_bytes()).is_none())
                }
                (_, Some(_)) if !matches!(role, Role::Vertex | Role::End) => false,
                (Some(Origin::Leaf(leaf)), Some(meaning)) => self.has_text_ids(requested, *leaf, meaning),
                (Some(Origin::Leaf(_)), None) => {
                    let remedy = message!(
                        "choose another with {}, or explode a list into one row for each edge",
                        option::COLUMNS
                    );
                    return Err(message!(
                        "the column `{}` holds neither numbers nor text; {}",
                        self.name_of(column),
                        remedy
                    ));
                }
                (None, _) => {
                    return Err(message!("there is no column {}; choose with {}", column + 1, option::COLUMNS));
                }
            };
            if is_text && matches!(role, Role::Vertex | Role::End) {
                self.ids = IdKind::Text;
            }
        }
        self.chosen = chosen;
        Ok(())
    }

    /// As in a text file, ids are numbers only if they are whole and from 0 to 2^64 − 1.
    fn has_text_ids(&self, requested: &Requested, leaf: usize, meaning: Meaning) -> bool {
        let is_word = |id: &Vec<u8>| !id.is_empty() && plain_number(id).is_none();
        let is_decimal = matches!(meaning, Meaning::Decimal { .. });
        meaning.is_text()
            || (is_decimal
                && (self.footer.exceeds_numeric_ids(leaf, meaning)
                    || self.footer.sample(requested, leaf).iter().any(is_word)))
    }

    pub fn rows(&self) -> u64 {
        self.footer.rows()
    }

    pub fn groups(&self) -> u64 {
        self.footer.groups() as u64
    }

    /// What reading a row group will ask of the file.
    pub fn ranges_of(&self, group: usize) -> (&Object, Vec<Range<u64>>) {
        let leaves = self.chosen.iter().filter_map(|(column, _)| self.table.leaf(*column));
        let mut ranges: Vec<_> = leaves.map(|leaf| self.footer.range_of(group, leaf)).collect();
        ranges.sort_by_key(|range| range.start);
        (&self.footer.object, ranges)
    }

    pub fn group(&self, index: usize, requested: &Requested) -> Result<RowGroup> {
        let field = |&(column, role): &(usize, Role)| {
            let values = match (&self.table.origins[column], self.meaning(column)) {
                (Origin::Constant { value, .. }, _) => Values::Constant(value.clone()),
                (Origin::Leaf(leaf), Some(meaning)) => {
                    Values::Stored(Box::new(self.footer.column(requested, index, *leaf, meaning)?))
                }
                (Origin::Leaf(_), None) => unreachable!("a column is chosen only if it can be read"),
            };
            Ok(Field { name: self.name_of(column).into(), role, values })
        };
        Ok(RowGroup {
            file_name: self.footer.name.clone(),
            fields: self.chosen.iter().map(field).collect::<Result<_>>()?,
            missing: self.missing.clone(),
            position: (0..index).fold(0u64, |rows, group| rows.saturating_add(self.footer.rows_of(group) as u64)),
            left: self.footer.rows_of(index),
        })
    }
}
