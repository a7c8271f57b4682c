//! Finds the source, target, weight, sign and time among the columns of a table, whether text or Parquet.

mod doubts;
mod ends;
mod evidence;
pub mod kinds;
pub mod names;
mod profile;
mod table;

pub use profile::{Kind, Profile, kind_of, shape};
pub use table::Candidates;

use self::names::{SIGNS, TIMES, WEIGHTS};
use super::account::{Account, Basis, Pair, TableAccount, Values};
use super::edges::Wants;
use super::options::Input;
use super::roles::Columns;
use super::sides::settle_modes;
use crate::base::message::{Filling, Message, OptionName, message};
use crate::base::option;

/// The names among `--columns` and `--by`.
pub fn named(options: &Input) -> impl Iterator<Item = &str> {
    let is_by_position = |column: &str| column.split('+').all(|part| part.parse::<usize>().is_ok());
    options
        .columns
        .iter()
        .map(String::as_str)
        .chain(options.group_column())
        .filter(move |column| !is_by_position(column))
}

/// Chooses the columns, and notes in the account how. An error is the problem in words.
pub fn choose(mut table: Candidates, options: &Input, wants: Wants, account: &mut Account) -> Result<Columns, Message> {
    table.group = options.group_column().map(|column| resolve(column, &table, option::BY)).transpose()?;
    if table.group.is_some_and(|group| group >= table.names.len()) && table.profile(0).rows() > 0 {
        return Err(message!("there are only {} columns; correct {}", table.names.len(), option::BY));
    }
    let (table, warnings) = (&table, account.warnings.len());
    let (mut columns, basis) = match &options.columns[..] {
        [source, target, ..] => (given_ends(source, target, table)?, Basis::Flag),
        _ => found_ends(table, options, account)?,
    };
    let ends = (columns.source, columns.target);
    columns.group = table.group;
    if table.group.is_some_and(|group| [ends.0, ends.1].contains(&group)) {
        return Err(message!(
            "{} names one of the two ends; choose another column, or the ends with {}",
            option::BY,
            option::COLUMNS
        ));
    }

    let further = Further { table, taken: columns.clone(), basis };
    let given = options.columns.iter().skip(2).map(|column| resolve(column, table, option::COLUMNS));
    let mut given = given.collect::<Result<Vec<_>, _>>()?.into_iter();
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

    let names_two_kinds = options.leaves_modes_open() && question_kinds(table, &columns, account);
    let is_settled = basis != Basis::Contents || account.warnings.len() > warnings;
    let weight = weight.ok().filter(|column| *column < table.names.len() && !wants.signs && !wants.times);
    account.table = Some(TableAccount {
        header: table.has_header.then(|| table.names.clone()),
        width: table.width,
        ends,
        qualifiers: columns.qualifiers.clone(),
        group: columns.group,
        basis,
        weight,
        names_two_kinds,
        may_have_other_ends: !is_settled && may_have_other_ends(table, &columns),
        values: weight
            .filter(|_| options.option_of_levels().is_none())
            .map_or(Values::None, |it| values(table.profile(it))),
    });
    if columns.is_compound() {
        account.notes.push(format!("the ends are {} and {}", options.columns[0], options.columns[1]));
    } else if ends != (0, 1) {
        account.notes.push(format!("the ends are {}", table.shown_pair(ends)));
    }
    account.notes.extend(columns.group.map(|group| format!("the groups are in {}", table.shown(group))));
    Ok(columns)
}

fn given_ends(source: &str, target: &str, table: &Candidates) -> Result<Columns, Message> {
    let mut qualifiers = [resolve_end(source, table)?, resolve_end(target, table)?];
    let are_different = qualifiers[0] != qualifiers[1];
    match (qualifiers[0].pop(), qualifiers[1].pop()) {
        (Some(source), Some(target)) if are_different => {
            Ok(Columns { source, target, qualifiers, ..Columns::default() })
        }
        _ => Err(message!(
            "{} takes two different columns or more, such as {}",
            option::COLUMNS,
            option::COLUMNS.is("1,2")
        )),
    }
}

fn found_ends(table: &Candidates, options: &Input, account: &mut Account) -> Result<(Columns, Basis), Message> {
    if options.format.is_none() {
        doubts::refuse_other_tables(table)?;
    }
    if options.asks_for_two_modes() {
        let ((source, target), basis) = ends::of_two_modes(table, account);
        return Ok((Columns { source, target, ..Columns::default() }, basis));
    }
    let (ends, basis) = ends::find(table, options.format.is_none() || table.has_header, account)?;
    if options.leaves_modes_open() {
        check_id_spaces(table, ends, account)?;
    }
    doubts::question_qualifiers(table, ends, account);
    Ok((Columns { source: ends.0, target: ends.1, ..Columns::default() }, basis))
}

/// The columns of one end. A name that has a `+` in it is taken whole if the table has such a column.
fn resolve_end(end: &str, table: &Candidates) -> Result<Vec<usize>, Message> {
    let one = |column| resolve(column, table, option::COLUMNS);
    if table.names.iter().any(|name| name == end) {
        return Ok(vec![one(end)?]);
    }
    let parts: Result<Vec<usize>, Message> = end.split('+').map(one).collect();
    parts.or_else(|problem| one(end).map(|column| vec![column]).map_err(|_| problem))
}

/// `option` is the one that names the column.
fn resolve(column: &str, table: &Candidates, option: OptionName) -> Result<usize, Message> {
    match (column.parse::<usize>(), names::find(&table.names, column)) {
        (Ok(0), _) => Err(message!("{} counts from 1; the first two are {}", option, option::COLUMNS.is("1,2"))),
        (Ok(position), _) => table.at_position(position.min(u32::MAX as usize) - 1),
        (Err(_), Some(found)) if table.has_header || found >= table.width => Ok(found),
        (Err(_), _) if table.has_header => {
            Err(message!("there is no column `{}` among {}; correct {}", column, names::listed(&table.names), option))
        }
        (Err(_), _) => {
            Err(message!("no header names a column `{}`; give {} positions, counted from 1", column, option))
        }
    }
}

/// Warns if the ends are named for two kinds of vertex, and returns whether they are.
fn question_kinds(table: &Candidates, columns: &Columns, account: &mut Account) -> bool {
    let ends = (columns.source, columns.target);
    if columns.is_compound() || !kinds::differ(table.name(ends.0), table.name(ends.1)) {
        return false;
    }
    account.suggest(option::TWO_MODE.to_message(), "the sources and the targets as two kinds of vertex");
    account.warnings.push(message!("{} may be two kinds of vertex; {}", table.shown_pair(ends), settle_modes()));
    true
}

/// In Neo4j, the same id in two id spaces is two vertices.
fn check_id_spaces(table: &Candidates, ends: Pair, account: &mut Account) -> Result<(), Message> {
    let Some([first, second]) = names::id_spaces(table.name(ends.0), table.name(ends.1)) else { return Ok(()) };
    let problem = message!(
        "the ends are in two id spaces, `{}` and `{}`, so the graph is bipartite and has no triangles, and \
         an id in both is two vertices; pass {} to keep them apart, or {} if equal ids are one vertex",
        first,
        second,
        option::TWO_MODE,
        table.flag(ends)
    );
    if table.weigh(ends).shares_ids {
        return Err(problem);
    }
    account.warnings.push(problem);
    Ok(())
}

fn may_have_other_ends(table: &Candidates, columns: &Columns) -> bool {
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
        Kind::Whole | Kind::Fraction if column.zeros > 0 => Values::WithZeros,
        Kind::Whole | Kind::Fraction if column.distinct() > 1 => Values::NotZero,
        _ => Values::None,
    }
}

/// Finds the other columns, once the ends are known.
struct Further<'a> {
    table: &'a Candidates<'a>,
    /// The columns of the ends and of the groups.
    taken: Columns,
    basis: Basis,
}

impl Further<'_> {
    fn by_name(&self, known: &[&str]) -> Option<usize> {
        let is_free = |column: &usize| !self.taken.uses(*column);
        known.iter().find_map(|wanted| names::find(&self.table.names, wanted).filter(is_free))
    }

    fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.table.width).filter(|column| !self.taken.uses(*column))
    }

    fn after_ends(&self) -> usize {
        let all = || self.taken.ends().into_iter().flatten();
        let own = all().filter(|end| *end < self.table.width.max(2));
        let next = own.max().or(all().max()).unwrap_or(0) + 1;
        next + usize::from(self.taken.group == Some(next))
    }

    /// The only other column, where the ends come last.
    fn left_over(&self) -> Option<usize> {
        self.others()
            .next()
            .filter(|_| self.others().count() == 1 && self.table.width > 2 && self.after_ends() == self.table.width)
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
