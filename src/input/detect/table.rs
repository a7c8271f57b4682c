//! Edge lists of any dialect, which is what text is taken for when nothing speaks for another format.

use hashbrown::HashSet;

use super::head::{Detected, Head};
use super::header::{self, Top};
use super::ids::kind_of;
use super::lists::{self, Lists};
use super::rows::{Row, rows};
use super::{comments, decimal, separator, sizes};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::{Filling, message};
use crate::base::option;
use crate::input::account::Account;
use crate::input::columns::{self, Candidates, Profile, names};
use crate::input::text::{BLANKS, Columns, Grammar, Shape, Table};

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
    let mut lists = Lists::No;
    if head.is_unguided() {
        refuse_python(head, &split)?;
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
    let mut table = choose_columns(head, &split, names.as_deref(), &mut account)?;
    if let Lists::Perhaps(warning) = lists {
        account.suggest(option::FORMAT.is("adjacency"), "each row as a vertex and its neighbours");
        if account.warnings.iter().all(|known| !known.suggests(&option::FORMAT.is("adjacency"))) {
            account.warnings.push(warning);
        }
    }

    let columns = table.columns;
    let ends =
        body.iter().flat_map(|row| [columns.source, columns.target].map(|end| (row.at, field(&table, row, end))));
    let ends = ends.filter(|(_, id)| table.header.as_ref().is_none_or(|header| header.iter().all(|name| name != id)));
    account.ids = kind_of(head, ends, &mut account.warnings)?;
    if account.ids == Some(IdKind::Text) {
        question_text(head, &split, &mut account)?;
    }
    check_deletions(head, body, columns)?;
    account.size = sizes::find(head, body, split.top.header, &mut account.warnings);

    let has_attributes = body.iter().any(|row| row.get(2).starts_with(b"{"));
    if head.is_unguided() && !has_attributes && !head.wants.signs {
        table.widest = widest(body, names.as_deref(), account.ids, separator, columns);
    }
    let mut grammar = Grammar::new(head.dialect(separator), Shape::Table(table));
    grammar.start = head.start_at(split.all[..split.top.rows()].last().map_or(head.first(), |row| row.end));
    grammar.syntax.mark = decimal::mark(head, body.iter().filter_map(|row| Some(row.get(columns.weight?))), separator);
    Ok(Detected::lines(grammar, account))
}

fn field<'a>(table: &'a Table, row: &'a Row, column: usize) -> &'a [u8] {
    let constant = table.constants.iter().find(|(constant, _)| *constant == column);
    constant.map_or(row.get(column), |(_, value)| value.as_bytes())
}

fn choose_columns(head: &Head, split: &Split, names: Option<&[String]>, account: &mut Account) -> Result<Table> {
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
    let columns = columns::choose(&candidates, head.options, head.wants, account).map_err(at_top)?;

    let is_named = names.is_some() || columns::named(head.options).next().is_some();
    let is_used = |(column, _): &(usize, String)| is_named && columns.uses(*column);
    let constants = (width..).zip(head.partition.iter().map(|(_, value)| value.clone())).filter(is_used).collect();
    let (doubts_comments, missing) = (head.options.comments.is_none(), head.options.missing.clone());
    let mut table = Table { constants, doubts_comments, missing, ..Table::new(columns) };
    if split.top.header {
        let name = |end: usize| candidates.names.get(end).map(|name| name.clone().into_bytes());
        table.header = name(columns.source).zip(name(columns.target)).map(<[_; 2]>::from);
    }
    Ok(table)
}

/// Python's own printing has separators within its values.
fn refuse_python(head: &Head, split: &Split) -> Result<()> {
    let braces = |row: &Row| row.fields.iter().position(|field| field.starts_with(b"{'") || **field == *b"{}");
    let misplaced = split.all.iter().find(|row| braces(row).is_some_and(|column| column != 2));
    if let Some(row) = misplaced.filter(|_| split.top.rows() == 0) {
        let cause = "NetworkX's attributes are not the third field, so the ids hold spaces";
        return Err(head.error(row.at, format!("{cause}; write the file again with delimiter='\\t'")));
    }
    let in_brackets = |line: &[u8]| matches!(line, [b'(', .., b')'] | [b'[', .., b']'] | [b'(', .., b')', b',']);
    match split.body().first() {
        Some(first) if head.data().all(in_brackets) && !head.has_tuples() => Err(head.error(
            first.at,
            message!(
                "the rows are in brackets; remove those, or pass {} if they are part of the ids",
                option::FORMAT.is("edges")
            ),
        )),
        _ => Ok(()),
    }
}

/// Says which lines are not read as edges, with a warning if only their form showed that.
fn note_top(head: &Head, split: &Split, account: &mut Account) {
    let taken =
        |row: &Row, role: &str| format!("line {} taken as a {role}: {}", head.line_number(row.at), head.shown(row.at));
    account.notes.extend(split.all[..split.top.titles].iter().map(|row| taken(row, "title")));
    account.notes.extend(split.header().map(|row| taken(row, "header")));
    if split.top.guessed && (split.top.titles > 0 || split.header().is_some_and(|row| !names::has_pair(&row.names()))) {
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

fn check_deletions(head: &Head, body: &[Row], columns: Columns) -> Result<()> {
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
fn widest(body: &[Row], names: Option<&[String]>, ids: Option<IdKind>, separator: u8, columns: Columns) -> usize {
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
