//! Edge tables in Parquet. Row groups are read apart, and only the columns that the job needs.

mod column;
mod footer;
mod rows;
mod value;

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

pub use footer::guarded;
pub use rows::RowGroup;

use self::column::Meaning;
use self::footer::Footer;
use self::rows::{Field, Role, Values};
use super::account::{Account, TableAccount};
use super::columns::{self, Candidates, Kind, Profile, names};
use super::edges::Wants;
use super::entry::{Entry, Partition};
use super::options::Input;
use super::text::whole_number;
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, plain_number};
use crate::base::message::{Message, message};
use crate::base::option;

pub struct ParquetFile {
    footer: Footer,
    /// Columns that follow the file's own.
    partition: Partition,
    /// The column of ids or the two of ends, then those of the weight, the sign and the time that are wanted.
    chosen: Vec<(usize, Role)>,
    missing: Vec<String>,
    pub ids: IdKind,
}

impl ParquetFile {
    pub fn is_parquet(file: &File) -> bool {
        let mut magic = [0; 5];
        // `PAR1` is also the name of a gene, but text does not go on with a control character.
        file.read_exact_at(&mut magic, 0).is_ok() && magic.starts_with(b"PAR1") && magic[4] < 0x20 && magic[4] != b'\t'
    }

    fn new(footer: Footer, mut partition: Partition) -> Self {
        partition.retain(|(key, _)| !footer.names.contains(key));
        ParquetFile { footer, partition, chosen: Vec::new(), missing: Vec::new(), ids: IdKind::Number }
    }

    /// `earlier` are the tables of the parts that were opened before.
    pub fn open(
        entry: &Entry,
        path: &Path,
        options: &Input,
        wants: Wants,
        earlier: &[TableAccount],
    ) -> Result<(Self, Account)> {
        let mut file = ParquetFile::new(Footer::read(&entry.name, path)?, entry.partition.clone());
        let mut account = Account::default();
        let chosen = match entry.vertices {
            true => {
                let named = ["id", "vertex", "node"].iter().find_map(|name| names::find(&file.footer.names, name));
                Ok(vec![(named.unwrap_or(0), Role::Vertex)])
            }
            false => file.edge_columns(options, wants, earlier, &mut account),
        };
        file.missing = options.missing.clone();
        chosen.and_then(|chosen| file.choose(chosen)).map_err(|problem| Error::in_file(&entry.name, problem))?;

        let names: Vec<&str> = file.chosen.iter().map(|(column, _)| file.name_of(*column)).collect();
        account.format = format!("Parquet, columns {}", names.join(", "));
        account.notes.clear();
        account.ids = Some(file.ids);
        account.time_unit = file.chosen.iter().find_map(|(column, role)| match (role, file.footer.meaning(*column)) {
            (Role::Time, Some(Meaning::Time(unit))) => Some(unit),
            _ => None,
        });
        Ok((file, account))
    }

    /// A result table, with the names of its columns. The first has the ids.
    pub fn open_results(name: &str, path: &Path) -> Result<(Self, Vec<String>)> {
        let mut file = ParquetFile::new(Footer::read(name, path)?, Vec::new());
        let names = file.footer.names.clone();
        let chosen = [(0, Role::Vertex)].into_iter().chain((1..names.len()).map(|column| (column, Role::Cell)));
        file.choose(chosen.collect()).map_err(|problem| Error::in_file(name, problem))?;
        Ok((file, names))
    }

    fn constant(&self, column: usize) -> Option<&(String, String)> {
        self.partition.get(column.checked_sub(self.footer.names.len())?)
    }

    fn name_of(&self, column: usize) -> &str {
        self.footer.names.get(column).or(self.constant(column).map(|(key, _)| key)).map_or("", String::as_str)
    }

    fn edge_columns(
        &self,
        options: &Input,
        wants: Wants,
        earlier: &[TableAccount],
        account: &mut Account,
    ) -> Result<Vec<(usize, Role)>, Message> {
        let sample = |column: usize| {
            let tokens = match self.constant(column) {
                Some((_, value)) => vec![value.clone().into_bytes(); self.footer.sample(0).len()],
                None => self.footer.sample(column),
            };
            let mut profile = Profile::new(tokens.iter());
            if let Some(Meaning::Time(_)) = self.footer.meaning(column) {
                profile.kind = Kind::Date;
            }
            profile
        };
        let keys = self.partition.iter().map(|(key, _)| key.clone());
        let mut candidates = Candidates::new(Some(&self.footer.names), 0, keys, earlier, &sample);
        candidates.positions = Some(self.footer.top_level());
        let found = columns::choose(&candidates, options, wants, account)?;

        let optional = |column: Option<usize>| column.filter(|column| !wants.signs || *column < candidates.names.len());
        let extras =
            [(found.weight, Role::Weight), (optional(found.sign), Role::Sign), (optional(found.time), Role::Time)];
        let extras = extras.into_iter().filter_map(|(column, role)| Some((column?, role)));
        Ok([(found.source, Role::End), (found.target, Role::End)].into_iter().chain(extras).collect())
    }

    /// Checks that the columns can be read, and finds the kind of the ids.
    fn choose(&mut self, chosen: Vec<(usize, Role)>) -> Result<(), Message> {
        for &(column, role) in &chosen {
            let is_text = match (self.constant(column), self.footer.meaning(column)) {
                (Some((_, value)), _) => !value.is_empty() && whole_number(value.as_bytes()).is_none(),
                (None, Some(_)) if !matches!(role, Role::Vertex | Role::End) => false,
                (None, Some(meaning)) => self.has_text_ids(column, meaning),
                (None, None) if column < self.footer.names.len() => {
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
                (None, None) => {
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
    fn has_text_ids(&self, column: usize, meaning: Meaning) -> bool {
        let is_word = |id: &Vec<u8>| !id.is_empty() && plain_number(id).is_none();
        let is_decimal = matches!(meaning, Meaning::Decimal { .. });
        meaning.is_text()
            || (is_decimal
                && (self.footer.exceeds_numeric_ids(column, meaning) || self.footer.sample(column).iter().any(is_word)))
    }

    pub fn rows(&self) -> u64 {
        self.footer.rows()
    }

    pub fn groups(&self) -> u64 {
        self.footer.groups() as u64
    }

    pub fn group(&self, index: usize) -> Result<RowGroup> {
        let field = |&(column, role): &(usize, Role)| {
            let values = match self.footer.meaning(column) {
                Some(meaning) => Values::Stored(Box::new(self.footer.column(index, column, meaning)?)),
                None => Values::Constant(self.constant(column).map(|(_, value)| value.clone()).unwrap_or_default()),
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
