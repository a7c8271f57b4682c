//! Finds the source, target, weight, sign and time among the columns of a table, whether text or Parquet.

mod ends;
mod evidence;
pub mod names;
mod profile;
mod table;

pub use profile::{Kind, Profile, kind_of, shape};
pub use table::Candidates;

use self::names::{SIGNS, TIMES, WEIGHTS};
use super::account::{Account, Basis, Pair, TableAccount, Values};
use super::edges::Wants;
use super::options::Input;
use super::text::Columns;
use crate::base::message::{Message, message};
use crate::base::option;

/// The names among `--columns`.
pub fn named(options: &Input) -> impl Iterator<Item = &String> {
    options.columns.iter().filter(|column| column.parse::<usize>().is_err())
}

/// Chooses the columns, and notes in the account how. An error is the problem in words.
pub fn choose(table: &Candidates, options: &Input, wants: Wants, account: &mut Account) -> Result<Columns, Message> {
    let given = options.columns.iter().map(|column| resolve(column, table)).collect::<Result<Vec<_>, _>>()?;
    let warnings = account.warnings.len();
    let (ends, basis) = match given[..] {
        [source, target, ..] if source != target => ((source, target), Basis::Flag),
        [_, ..] => {
            return Err(message!(
                "{} takes two different columns or more, such as {}",
                option::COLUMNS,
                option::COLUMNS.is("1,2")
            ));
        }
        [] => ends::find(table, options.format.is_none() || table.has_header, account)?,
    };
    if basis != Basis::Flag {
        check_id_spaces(table, ends, account)?;
    }
    let further = Further { table, ends, basis };
    let mut given = given.into_iter().skip(2);
    let mut columns = Columns { source: ends.0, target: ends.1, ..Columns::default() };
    let weight = given.clone().next().map_or_else(|| further.weight(wants), Ok);
    if wants.weights {
        given.next();
        columns.weight = Some(weight.clone()?);
    }
    if wants.signs {
        columns.sign = given.next().or_else(|| further.sign());
    }
    if wants.times {
        columns.time = Some(given.next().unwrap_or_else(|| further.time(wants)));
    }

    let is_settled = basis != Basis::Contents || account.warnings.len() > warnings;
    let weight = weight.ok().filter(|column| *column < table.names.len() && !wants.signs && !wants.times);
    account.table = Some(TableAccount {
        header: table.has_header.then(|| table.names.clone()),
        width: table.width,
        ends,
        basis,
        weight,
        may_have_other_ends: !is_settled && may_have_other_ends(table, columns),
        values: weight.filter(|_| options.threshold.is_none()).map_or(Values::None, |it| values(table.profile(it))),
    });
    if ends != (0, 1) {
        account.notes.push(format!("the ends are {}", table.shown_pair(ends)));
    }
    Ok(columns)
}

fn resolve(column: &str, table: &Candidates) -> Result<usize, Message> {
    match (column.parse::<usize>(), names::find(&table.names, column)) {
        (Ok(0), _) => {
            Err(message!("{} counts from 1; the first two are {}", option::COLUMNS, option::COLUMNS.is("1,2")))
        }
        (Ok(position), _) => table.at_position(position.min(u32::MAX as usize) - 1),
        (Err(_), Some(found)) if table.has_header || found >= table.width => Ok(found),
        (Err(_), _) if table.has_header => Err(message!(
            "there is no column `{}` among {}; correct {}",
            column,
            names::listed(&table.names),
            option::COLUMNS
        )),
        (Err(_), _) => {
            Err(message!("no header names a column `{}`; give {} positions, such as 1,2", column, option::COLUMNS))
        }
    }
}

/// In Neo4j, the same id in two id spaces is two vertices.
fn check_id_spaces(table: &Candidates, ends: Pair, account: &mut Account) -> Result<(), Message> {
    let Some([first, second]) = names::id_spaces(table.name(ends.0), table.name(ends.1)) else { return Ok(()) };
    let problem = message!(
        "the ends are in two id spaces, `{}` and `{}`, so the graph is bipartite and has no triangles, and \
         an id in both is two vertices; give each space a prefix, or pass {} if equal ids are one vertex",
        first,
        second,
        table.flag(ends)
    );
    if table.weigh(ends).shares_ids {
        return Err(problem);
    }
    account.warnings.push(problem);
    Ok(())
}

fn may_have_other_ends(table: &Candidates, columns: Columns) -> bool {
    if table.width <= 2 {
        return false;
    }
    let is_spare = |column: &usize| !columns.uses(*column);
    let is_open = |column: &usize| !table.has_header || !names::is_attribute(table.name(*column));
    let mut spare = (0..table.width).filter(is_spare).filter(is_open).take(8);
    let could_be_end = |column: usize| table.profile(column).could_be_ids() && table.profile(column).distinct() > 1;
    let has_odd_end = [columns.source, columns.target].iter().any(|end| !table.profile(*end).could_be_ids());
    (has_odd_end || spare.any(could_be_end)) && !table.weigh((columns.source, columns.target)).shares_ids
}

fn values(column: &Profile) -> Values {
    match column.kind {
        Kind::Whole | Kind::Fraction if column.has_zero => Values::WithZeros,
        Kind::Whole | Kind::Fraction if column.distinct() > 1 => Values::NotZero,
        _ => Values::None,
    }
}

/// Finds the other columns, once the ends are known.
struct Further<'a> {
    table: &'a Candidates<'a>,
    ends: Pair,
    basis: Basis,
}

impl Further<'_> {
    fn by_name(&self, known: &[&str]) -> Option<usize> {
        let is_free = |column: &usize| ![self.ends.0, self.ends.1].contains(column);
        known.iter().find_map(|wanted| names::find(&self.table.names, wanted).filter(is_free))
    }

    fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.table.width).filter(|column| ![self.ends.0, self.ends.1].contains(column))
    }

    fn after_ends(&self) -> usize {
        let own = [self.ends.0, self.ends.1].into_iter().filter(|end| *end < self.table.width.max(2));
        own.max().unwrap_or(self.ends.0.max(self.ends.1)) + 1
    }

    /// The only other column, where the ends come last.
    fn left_over(&self) -> Option<usize> {
        self.others().next().filter(|_| self.table.width == 3 && self.after_ends() == 3)
    }

    /// When no name says which it is, it is the column after the ends, or the only other one.
    fn weight(&self, wants: Wants) -> Result<usize, Message> {
        let table = self.table;
        if let Some(column) = self.by_name(&WEIGHTS) {
            return Ok(column);
        }
        if !table.has_header {
            let is_weight = |column: &usize| self.basis == Basis::Contents && !table.profile(*column).rises();
            return Ok(self.left_over().filter(is_weight).unwrap_or(self.after_ends()));
        }
        let name = |column: usize| names::plain(table.name(column));
        let mut others = self.others().filter(|column| !["", "id", "indexlevel0"].contains(&&*name(*column)));
        match (others.next(), others.next()) {
            (Some(only), None) if !TIMES.contains(&&*name(only)) => Ok(only),
            _ => Err(message!(
                "no column is named weight among {}; choose it with {}, or {}",
                names::listed(&table.names),
                option::COLUMNS,
                wants.without_weights()
            )),
        }
    }

    fn sign(&self) -> Option<usize> {
        self.by_name(&SIGNS).or(Some(self.after_ends()).filter(|next| self.by_name(&TIMES) != Some(*next)))
    }

    fn time(&self, wants: Wants) -> usize {
        // KONECT and SNAP put the time fourth when there is a sign or a weight.
        let usual = self.after_ends() + usize::from(wants.signs || self.table.width > self.after_ends() + 1);
        self.by_name(&TIMES).or(self.left_over().filter(|_| !wants.signs)).unwrap_or(usual)
    }
}
