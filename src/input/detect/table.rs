//! Edge lists of any dialect, which is what text is taken for when nothing speaks for another format.

use std::borrow::Cow;

use hashbrown::HashSet;

use super::head::{Detected, Head};
use super::header::{self, Top};
use super::lists::{self, Lists};
use super::rows::{Row, rows};
use super::{comments, decimal, ids, printed, separator, sizes};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::{Filling, message};
use crate::base::option;
use crate::input::account::Account;
use crate::input::columns::{self, Candidates, Profile, kinds, names};
use crate::input::roles::Columns;
use crate::input::text::{BLANKS, Grammar, Shape, TableGrammar};

/// The rows of the head, and which of them are not edges.
struct Split<'a> {
    separator: u8,
    all: Vec<Row<'a>>,
    top: Top,
    /// The names of a header that is written as a comment.
    commented: Option<Vec<String>>,
}

impl<'a> Split<'a> {
    fn of(head: &Head<'a>) -> Self {
        let split = Split::by(head, separator::choose(head));
        // The rows may have no spaces where the names above them do.
        let may_be_tabs = split.separator == BLANKS && head.options.delimiter.is_none();
        let has_tabs = || head.lines().take(2).filter(|(_, line)| line.contains(&b'\t')).count() == 2;
        let by_tabs = (may_be_tabs && split.commented.is_none() && has_tabs()).then(|| Split::by(head, b'\t'));
        by_tabs.filter(|by_tabs| by_tabs.commented.is_some()).unwrap_or(split)
    }

    fn by(head: &Head<'a>, separator: u8) -> Self {
        let all = rows(head, &head.dialect(separator), usize::MAX);
        let commented = header::commented(head, separator, &all);
        let top = if commented.is_some() { Top::default() } else { header::find(head, &all, separator) };
        Split { separator, all, top, commented }
    }

    fn body(&self) -> &[Row<'a>] {
        &self.all[self.top.rows()..]
    }

    /// Where the edges start, below any titles and header.
    fn start(&self, head: &Head) -> usize {
        match self.commented {
            Some(_) => self.all[0].at,
            None => self.all[..self.top.rows()].last().map_or(head.first(), |row| row.end),
        }
    }

    fn header(&self) -> Option<&Row<'a>> {
        self.top.header.then(|| &self.all[self.top.titles])
    }

    fn names(&self, head: &Head) -> Result<Option<Vec<String>>> {
        let Some(header) = self.header() else { return Ok(self.commented.clone()) };
        let unnamed = has_row_names(head, header, self.body())?.then(String::new);
        Ok(Some(unnamed.into_iter().chain(header.names()).collect()))
    }
}

pub fn detect(head: &Head) -> Result<Detected> {
    let split = Split::of(head);
    let (separator, body) = (split.separator, split.body());
    if split.all.is_empty() && head.complete && head.data().next().is_none() {
        let table = TableGrammar::new(Columns { source: 0, target: 1, ..Columns::default() });
        return Ok(Detected::lines(
            Grammar::new(head.dialect(separator), Shape::Table(Box::new(table))),
            Account::new("empty"),
        ));
    }
    let mut lists = Lists::No;
    if head.is_unguided() {
        printed::refuse(head, body, split.top.rows() > 0)?;
        if split.header().is_none() && split.commented.is_none() && !head.wants.signs && !head.wants.weights {
            lists = lists::weigh(head, body, separator)?;
        }
    }
    if lists == Lists::Yes {
        return lists::adjacency(head);
    }

    let mut account = Account::new(format!("edge list split by {}", separator::name(separator)));
    note_top(head, &split, &mut account);
    let names = split.names(head)?;
    let warnings = account.warnings.len();
    let mut table = choose_columns(head, &split, names.as_deref(), &mut account)?;
    if let Lists::Perhaps(warning) = lists {
        account.suggest(option::FORMAT.is("adjacency"), "each row as a vertex and its neighbours");
        if account.warnings.len() == warnings {
            account.warnings.push(warning);
        }
    } else {
        sizes::question_first_row(head, body, names.is_some(), &mut account);
    }

    let columns = table.columns.clone();
    let ends: Vec<_> = body.iter().map(|row| (row.at, table.ends(|column| Some(row.get(column).into())))).collect();
    let is_no_name = |id: &[u8]| table.header.as_ref().is_none_or(|header| header.iter().all(|name| name != id));
    let ids = ends.iter().flat_map(|(at, ends)| ends.iter().map(|id| (*at, &**id))).filter(|(_, id)| is_no_name(id));
    if columns.is_compound() {
        account
            .warnings
            .extend(columns.ends().into_iter().flatten().find_map(|part| ids::doubt_of_part(head, body, part)));
        account.ids = Some(IdKind::Text);
    } else {
        ids::find_kind(head, ids, &mut account)?;
    }
    if account.ids == Some(IdKind::Text) {
        question_text(head, &split, &mut account)?;
    }
    check_deletions(head, body, &columns)?;
    account.size = sizes::find(head, body, split.top.header, &mut account.warnings);

    let has_attributes = body.iter().any(|row| row.get(2).starts_with(b"{"));
    if head.is_unguided() && !has_attributes && !head.wants.signs {
        table.widest = widest(body, names.as_deref(), account.ids, separator, &columns);
    }
    let mut grammar = Grammar::new(head.dialect(separator), Shape::Table(Box::new(table)));
    grammar.start = head.start_at(split.start(head));
    grammar.syntax.mark = decimal::mark(head, body.iter().filter_map(|row| Some(row.get(columns.weight?))), separator);
    Ok(Detected::lines(grammar, account))
}

fn choose_columns(head: &Head, split: &Split, names: Option<&[String]>, account: &mut Account) -> Result<TableGrammar> {
    let body = split.body();
    // NetworkX's attributes are one field, however many separators they hold.
    let own_width =
        |row: &Row| row.fields.iter().position(|field| field.starts_with(b"{")).map_or(row.width(), |at| at + 1);
    let width = body.iter().map(own_width).max().unwrap_or(2).max(names.map_or(0, <[String]>::len));
    let sample = |column: usize| {
        let constant = column.checked_sub(width).and_then(|key| head.partition.get(key));
        Profile::new(body.iter().map(|row| constant.map_or(row.get(column), |(_, value)| value.as_bytes())))
    };
    let candidates = Candidates::new(names, width, head.keys(), head.earlier, &sample);
    let at_top = |problem| head.error(split.header().map_or(head.first(), |row| row.at), problem);
    if let Some(key) = head.keys().find(|key| names::is_end(key) && names.is_none() && head.options.columns.is_empty())
    {
        let remedy = message!(
            "pass {} if that is one end and the first column the other, or {}",
            option::COLUMNS.is(format!("{key},1")),
            option::COLUMNS.is("1,2")
        );
        return Err(at_top(message!(
            "the names of the folders give a column `{}`, and there is no header; {}",
            key,
            remedy
        )));
    }
    let columns = columns::choose(candidates, head.options, head.wants, account).map_err(at_top)?;

    let is_named = names.is_some() || columns::named(head.options).next().is_some();
    let is_used = |(column, _): &(usize, String)| is_named && columns.uses(*column);
    let constants = (width..).zip(head.partition.iter().map(|(_, value)| value.clone())).filter(is_used).collect();
    let (doubts_comments, missing) = (head.options.comments.is_none(), head.options.missing.clone());
    let mut table = TableGrammar { constants, doubts_comments, missing, ..TableGrammar::new(columns) };
    if split.top.header {
        let name = |column: usize| Some(names?.get(column)?.as_bytes().into());
        table.header = Some(table.ends(name).map(Cow::into_owned));
    }
    Ok(table)
}

/// Says which lines are not read as edges, with a warning if only their form showed that.
fn note_top(head: &Head, split: &Split, account: &mut Account) {
    let taken =
        |row: &Row, role: &str| format!("line {} taken as a {role}: {}", head.line_number(row.at), head.shown(row.at));
    account.notes.extend(split.all[..split.top.titles].iter().map(|row| taken(row, "title")));
    account.notes.extend(split.header().map(|row| taken(row, "header")));
    let is_unfamiliar = |words: Vec<String>| !names::has_pair(&words) && !kinds::has_pair(&words);
    if split.top.guessed && (split.top.titles > 0 || split.header().is_some_and(|row| is_unfamiliar(row.names()))) {
        account.suggest(option::HEADER.is_off(), "every line as an edge");
        account.warnings.push(message!(
            "{}; pass {} to read every line as an edge",
            account.notes.join("; "),
            option::HEADER.is_off()
        ));
    }
}

/// Among text ids, a header looks like an edge, and an edge may look like a comment.
fn question_text(head: &Head, split: &Split, account: &mut Account) -> Result<()> {
    let body = split.body();
    let is_open = split.header().is_none() && split.commented.is_none() && head.options.header.is_none();
    if is_open && header::is_doubtful(head, body, split.separator) {
        let (line, shown) = (head.line_number(body[0].at), head.shown(body[0].at));
        account.suggest(option::HEADER.to_message(), format!("line {line} as the names of the columns"));
        account.warnings.push(message!(
            "line {} is taken as an edge: {}; pass {} if it names the columns",
            line,
            shown,
            option::HEADER
        ));
    }
    comments::question(head, split.separator, split.header(), body, account)
}

fn check_deletions(head: &Head, body: &[Row], columns: &Columns) -> Result<()> {
    let skips_third =
        columns.time == Some(3) && columns.target == 1 && !head.wants.signs && head.options.columns.is_empty();
    let are_signs = || body.iter().all(|row| matches!(row.get(2), b"1" | b"+1" | b"-1"));
    match body.iter().find(|row| skips_third && row.get(2) == b"-1") {
        Some(row) if are_signs() => Err(head.error(
            row.at,
            message!(
                "this looks like a deletion; leave out {}, or pass {} to insert it",
                option::TEMPORAL,
                option::COLUMNS.is("1,2,4")
            ),
        )),
        _ => Ok(()),
    }
}

/// R's `write.table` starts each row with its name, and gives that column none.
fn has_row_names(head: &Head, header: &Row, body: &[Row]) -> Result<bool> {
    let distinct = body.iter().map(|row| row.get(0)).collect::<HashSet<_>>().len() == body.len();
    if body.len() < 2 || !distinct || body.iter().any(|row| row.width() != header.width() + 1) {
        return Ok(false);
    }
    let by_name = head.text[header.at] == b'"' || head.named_columns().next().is_some();
    if !by_name && head.options.columns.is_empty() {
        let problem = message!(
            "the rows have one more field than this header, so the first may be a row name; pass {} if it is, or {}",
            option::COLUMNS.is("2,3"),
            option::COLUMNS.is("1,2")
        );
        return Err(head.error(header.at, problem));
    }
    Ok(by_name)
}

/// The most fields that a line may have. Extra fields after numeric ids are harmless once the head has some.
fn widest(body: &[Row], names: Option<&[String]>, ids: Option<IdKind>, separator: u8, columns: &Columns) -> usize {
    let widths = || body.iter().map(Row::width);
    let (narrowest, widest) = (widths().min().unwrap_or(0), widths().max().unwrap_or(0));
    let needed = columns.weight.max(columns.time).unwrap_or(0) + 1;
    match names {
        Some(names) if separator != BLANKS => names.len(),
        _ if body.is_empty() => usize::MAX,
        _ if ids == Some(IdKind::Text) || (narrowest, widest) == (2, 2) => widest.max(needed),
        _ => usize::MAX,
    }
}
