//! Tables that are stored by columns: Parquet files, and frames in memory. Their row groups are read apart, and only the
//! columns that the job needs.

mod rows;
mod square;
mod table;

use std::ops::Range;
use std::sync::Arc;

pub use rows::RowGroup;
pub use table::{Partition, SchemaColumn};

use self::rows::{Field, Plan, Values};
use self::square::AsText;
use self::table::{Origin, TableColumns};
use super::account::{Account, TableAccount};
use super::bytes::Bytes;
use super::columns::{self, Candidates, Kind, Profile, names};
use super::edges::Wants;
use super::options::Input;
use super::text::whole_number;
use super::typed::{Cells, Meaning, Store};
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, plain_number};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::runtime::storage::{Object, Requested};

#[derive(Clone)]
pub struct Columnar {
    name: String,
    store: Arc<dyn Store>,
    table: TableColumns,
    /// The rows before each row group.
    starts: Vec<u64>,
    /// The columns that are read, which are the fields of the plan.
    chosen: Vec<usize>,
    plan: Plan,
    pub ids: IdKind,
}

impl Columnar {
    /// It has no columns to read until they are chosen.
    pub fn new(
        name: &str,
        partition: &Partition,
        schema: Option<&[SchemaColumn]>,
        store: impl Store + 'static,
    ) -> Self {
        let table = TableColumns::new(store.leaves(), partition, schema);
        let after = |rows: &mut u64, more: &usize| Some(std::mem::replace(rows, rows.saturating_add(*more as u64)));
        let starts = store.lengths().iter().scan(0, after).collect();
        let (name, store) = (name.to_owned(), Arc::new(store));
        Columnar { name, store, table, starts, chosen: Vec::new(), plan: Plan::Vertices, ids: IdKind::Number }
    }

    /// About what it takes in memory before any row is read.
    pub fn bytes(&self) -> usize {
        const LEAF_BYTES: usize = 256;
        size_of::<Columnar>() + LEAF_BYTES * self.store.leaves().len() + self.store.description_bytes()
    }

    /// Reads it as edges. `earlier` are the tables of the parts that were opened before.
    pub fn choose_edges(
        &mut self,
        requested: &Requested,
        options: &Input,
        wants: Wants,
        earlier: &[TableAccount],
    ) -> Result<Account> {
        let mut account = Account::default();
        let sample = |column: usize| self.profile(requested, column);
        let keys = self.table.names[self.table.width..].iter().cloned();
        let header = self.store.has_names().then(|| self.own_names());
        let mut candidates = Candidates::new(header, self.table.width, keys, earlier, &sample);
        candidates.positions = Some(self.table.positions.clone());
        if options.is_unguided() {
            square::question_names(&candidates, self.rows(), self.is_frame(), &mut account)
                .map_err(|problem| self.error(problem))?;
        }
        let mut columns =
            columns::choose(candidates, options, wants, &mut account).map_err(|problem| self.error(problem))?;
        if columns.weight.is_some_and(|column| column >= self.table.names.len()) && !self.store.has_names() {
            return Err(self.error(message!("they have no weight; give each one, or {}", wants.without_weights())));
        }
        for optional in [&mut columns.sign, &mut columns.time].into_iter().filter(|_| wants.signs) {
            optional.take_if(|column| *column >= self.table.names.len());
        }

        let has_text = [columns.source, columns.target].iter().any(|end| self.has_text_ids(requested, *end));
        self.ids = if has_text || columns.is_compound() { IdKind::Text } else { IdKind::Number };
        if let Some(Meaning::Time(unit)) = columns.time.and_then(|column| self.meaning(column)) {
            account.time_unit = Some(unit);
        }
        let columns = columns.renumbered(|column| {
            self.chosen.push(column);
            self.chosen.len() - 1
        });
        self.plan = Plan::Edges { columns, missing: options.missing.clone() };
        self.describe(account)
    }

    /// Reads it as a list of vertices.
    pub fn choose_vertices(&mut self, requested: &Requested) -> Result<Account> {
        let named = ["id", "vertex", "node"].iter().find_map(|name| names::find(self.own_names(), name));
        self.choose_ids_and_cells(requested, named.unwrap_or(0), 0..0)
    }

    /// Reads it as the table of a job, which has the `ids` in one column and cells in all others.
    pub fn choose_results(&mut self, ids: usize) -> Result<()> {
        self.choose_ids_and_cells(&Requested::default(), ids, 0..self.table.width).map(drop)
    }

    fn choose_ids_and_cells(&mut self, requested: &Requested, ids: usize, cells: Range<usize>) -> Result<Account> {
        self.chosen = std::iter::once(ids).chain(cells.filter(|column| *column != ids)).collect();
        self.ids = if self.has_text_ids(requested, ids) { IdKind::Text } else { IdKind::Number };
        self.describe(Account::default())
    }

    /// Completes the account, unless one of the chosen columns cannot be read.
    fn describe(&self, account: Account) -> Result<Account> {
        for &column in &self.chosen {
            match (self.table.origins.get(column), self.meaning(column)) {
                (None, _) => {
                    return Err(self.error(message!(
                        "there is no column {}; choose with {}",
                        column + 1,
                        option::COLUMNS
                    )));
                }
                (Some(Origin::Leaf(_)), None) => {
                    let remedy = message!(
                        "choose another with {}, or explode a list into one row for each edge",
                        option::COLUMNS
                    );
                    return Err(self.error(message!(
                        "the column `{}` holds neither numbers nor text; {}",
                        self.table.names[column],
                        remedy
                    )));
                }
                _ => {}
            }
        }
        let names: Vec<&str> = self.chosen.iter().map(|column| &*self.table.names[*column]).collect();
        let format = format!("{}, columns {}", self.store.format(), names.join(", "));
        Ok(Account { format, notes: Vec::new(), ids: Some(self.ids), ..account })
    }

    fn error(&self, problem: Message) -> Error {
        Error::in_file(&self.name, problem)
    }

    pub fn is_frame(&self) -> bool {
        self.row_groups() > 0 && self.store.place_of(0, 0).is_none()
    }

    pub fn own_names(&self) -> &[String] {
        &self.table.names[..self.table.width]
    }

    fn meaning(&self, column: usize) -> Option<Meaning> {
        self.store.leaves()[self.table.leaf(column)?].meaning
    }

    fn profile(&self, requested: &Requested, column: usize) -> Profile {
        let tokens = match self.table.origins.get(column) {
            Some(Origin::Leaf(leaf)) => self.store.sample(requested, *leaf),
            Some(Origin::Constant { value, .. }) => vec![value.clone().into_bytes(); self.store.sampled_rows()],
            None => Vec::new(),
        };
        let mut profile = Profile::new(tokens.iter());
        if let Some(Meaning::Time(_)) = self.meaning(column) {
            profile.kind = Kind::Date;
        }
        profile
    }

    /// As in a text file, ids are numbers only if they are whole and from 0 to 2^64 − 1. A negative one that neither the
    /// store nor the first rows show is found by the reader.
    fn has_text_ids(&self, requested: &Requested, column: usize) -> bool {
        let is_word = |id: &Vec<u8>| !id.is_empty() && plain_number(id).is_none();
        let has_words = |leaf: usize| self.store.sample(requested, leaf).iter().any(is_word);
        match (self.table.origins.get(column), self.meaning(column)) {
            (Some(Origin::Constant { value, is_text }), _) => {
                *is_text || (!value.is_empty() && whole_number(value.as_bytes()).is_none())
            }
            (Some(Origin::Leaf(leaf)), Some(meaning)) => {
                meaning.is_text()
                    || self.store.exceeds_numeric_ids(*leaf)
                    || (matches!(meaning, Meaning::Decimal { .. }) && has_words(*leaf))
            }
            _ => false,
        }
    }

    pub fn rows(&self) -> u64 {
        self.store.rows()
    }

    pub fn row_groups(&self) -> u64 {
        self.starts.len() as u64
    }

    /// What reading a row group will ask of its file.
    pub fn ranges_of(&self, row_group: usize) -> Vec<(&Object, Range<u64>)> {
        let leaves = self.chosen.iter().filter_map(|column| self.table.leaf(*column));
        let mut ranges: Vec<_> = leaves.filter_map(|leaf| self.store.place_of(row_group, leaf)).collect();
        ranges.sort_by_key(|(_, range)| range.start);
        ranges
    }

    pub fn row_group(&self, index: usize, requested: &Requested) -> Result<RowGroup> {
        let field = |column: &usize| {
            let values = match (&self.table.origins[*column], self.meaning(*column)) {
                (Origin::Constant { value, .. }, _) => Values::Constant(value.clone()),
                (Origin::Leaf(leaf), Some(meaning)) => Values::Stored {
                    meaning,
                    batches: self.store.open(requested, index, *leaf)?,
                    cells: Cells::of_integers(Vec::new()),
                },
                (Origin::Leaf(_), None) => unreachable!("a column is chosen only if it can be read"),
            };
            Ok(Field { name: self.table.names[*column].clone(), values })
        };
        Ok(RowGroup {
            file_name: self.name.clone(),
            fields: self.chosen.iter().map(field).collect::<Result<_>>()?,
            plan: self.plan.clone(),
            position: self.starts[index],
            left: self.store.lengths()[index],
            needs_text: false,
        })
    }

    /// The column of labels if there is one, and then the columns of numbers. Those may have to be as many as the rows.
    fn columns_of_matrix(&self, must_be_square: bool) -> Option<Vec<usize>> {
        let meanings: Vec<Meaning> = (0..self.table.width).map(|column| self.meaning(column)).collect::<Option<_>>()?;
        let mut columns: Vec<usize> = (0..meanings.len()).collect();
        // pandas writes its index after the other columns.
        columns.sort_by_key(|column| !meanings[*column].is_text() && !names::is_row_number(&self.table.names[*column]));
        let labels = match must_be_square {
            true => (columns.len() as u64).checked_sub(self.rows()).filter(|labels| *labels < 2 && self.rows() > 1)?,
            false => 1,
        };
        columns.get(labels as usize..)?.iter().all(|column| !meanings[*column].is_text()).then_some(columns)
    }

    /// The table as a text file would have it, if it has the shape of a matrix.
    pub fn matrix_as_text(&self, must_be_square: bool) -> Option<Bytes> {
        let table = Columnar { chosen: self.columns_of_matrix(must_be_square)?, ..self.clone() };
        let names = table.chosen.iter().map(|column| &*table.table.names[*column]).filter(|_| table.store.has_names());
        let header = square::header(names);
        let row_groups = (0..table.starts.len()).map(move |index| table.row_group(index, &Requested::default()));
        Some(Box::new(AsText::new(header, row_groups)))
    }
}
