//! Edge lists of any dialect, which is what text with no banner is taken for.

use hashbrown::HashSet;

use super::header::{self, Top};
use super::rows::{Row, kind_of, rows};
use super::{Detected, Ends, Head, Size, columns, lookalike, separator};
use crate::base::error::Result;
use crate::base::ids::{IdKind, plain_number};
use crate::input::Decimal;
use crate::input::text::{BLANKS, Columns, Dialect, Grammar, MARKED_IDS, Mark, Shape, Table};

pub fn detect(head: &Head) -> Result<Detected> {
    let unguided = head.options.format.is_none() && head.options.columns.is_empty();
    if unguided && lookalike::has_colons(head) {
        return lookalike::adjacency(head);
    }
    let separator = separator::choose(head);
    let all = rows(head, &head.dialect(separator), usize::MAX);
    let commented = commented_header(head, separator, &all);
    let top = if commented.is_some() { Top::default() } else { header::find(head, &all, separator) };
    let (body, header) = (&all[top.rows()..], top.header.then(|| &all[top.titles]));
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    if unguided {
        lookalike::refuse(head, &all, body)?;
        let is_bare = header.is_none() && commented.is_none() && !head.wants.signs && !head.wants.weights;
        if is_bare && lookalike::is_adjacency(head, body, separator, &mut warnings)? {
            return lookalike::adjacency(head);
        }
    }

    let width = body.iter().map(Row::width).max().unwrap_or(2);
    let mut names = commented.or(header.map(Row::names));
    if let Some((header, names)) = header.zip(names.as_mut())
        && has_row_names(head, header, body)?
    {
        names.insert(0, String::new());
    }
    let columns = columns::choose(names.as_deref(), width, head.options, head.wants, &mut warnings)
        .map_err(|problem| head.error(header.map_or(head.first(), |row| row.at), problem))?;
    let has_attributes = body.iter().any(|row| row.get(2).starts_with(b"{"));
    let mut table = Table::new(columns);
    table.header = names.as_ref().filter(|_| top.header).and_then(|names| {
        Some([names.get(columns.source)?.clone().into_bytes(), names.get(columns.target)?.clone().into_bytes()])
    });
    let ends = body.iter().flat_map(|row| [(row.at, row.get(columns.source)), (row.at, row.get(columns.target))]);
    let ends = ends.filter(|(_, id)| table.header.as_ref().is_none_or(|header| header.iter().all(|name| name != id)));
    let ids = kind_of(head, ends, &mut warnings)?;
    table.doubts_comments = head.options.comments.is_none();
    if unguided && !has_attributes && !head.wants.signs {
        table.widest = widest(body, names.as_deref(), ids, separator, columns);
    }

    for row in &all[..top.titles] {
        notes.push(format!("line {} taken as a title: {}", head.line_number(row.at), head.shown(row.at)));
    }
    if let Some(row) = header {
        notes.push(format!("line {} taken as a header: {}", head.line_number(row.at), head.shown(row.at)));
    } else if head.options.header.is_none() && ids == Some(IdKind::Text) && looks_like_header(head, body, separator) {
        let (line, shown) = (head.line_number(body[0].at), head.shown(body[0].at));
        warnings.push(format!("line {line} is taken as an edge: {shown}; pass --header if it names the columns"));
    }
    if top.guessed && (top.titles > 0 || header.is_some_and(|row| !columns::has_pair(&row.names()))) {
        warnings.push(format!("{}; pass --header=no to read every line as an edge", notes.join("; ")));
    }
    if let Some(header) =
        header.filter(|_| ids == Some(IdKind::Text) && separator != BLANKS && head.options.comments.is_none())
    {
        check_comments(head, separator, header)?;
    }
    if (columns.source, columns.target) != (0, 1) {
        notes.push(format!("the ends are columns {} and {}", columns.source + 1, columns.target + 1));
    }

    let signs =
        || body.iter().filter(|_| columns.time == Some(3) && !head.wants.signs && head.options.columns.is_empty());
    if let Some(row) = signs()
        .find(|row| row.get(2) == b"-1")
        .filter(|_| signs().all(|row| matches!(row.get(2), b"1" | b"+1" | b"-1")))
    {
        return Err(head
            .error(row.at, "this looks like a deletion; leave out --temporal, or pass --columns 1,2,4 to insert it"));
    }

    let mut grammar = Grammar::new(head.dialect(separator), Shape::Table(table));
    grammar.start = head.start_at(top.rows().checked_sub(1).map_or(head.first(), |last| all[last].end));
    grammar.mark = mark(head, body, columns, separator);
    let mut detected = Detected::new(format!("edge list split by {}", separator::name(separator)), grammar);
    detected.size = size(head, body, top, &mut warnings);
    detected.notes.append(&mut notes);
    Ok(Detected { ids, warnings, ends: Ends::of(names.is_some(), columns, body.is_empty()), ..detected })
}

/// The names in the last comment above the data, if they are those of `--columns`, or a header's for these rows.
fn commented_header(head: &Head, separator: u8, all: &[Row]) -> Option<Vec<String>> {
    let (_, line) = head.lines().take_while(|(_, line)| head.comments().contains(&line[0])).last()?;
    let line = Head { text: &line[1..], options: &Default::default(), ..*head };
    let names = rows(&line, &head.dialect(separator), 1).first()?.names();
    let has_wanted = |names: &[String]| columns::named(head.options).all(|name| columns::find(names, name).is_some());
    let is_header = |names: &[String]| match columns::named(head.options).next() {
        Some(_) => has_wanted(names),
        None => columns::telling_pair(names).is_some(),
    };
    let fits = all.iter().map(Row::width).max() == Some(names.len()) && head.options.header != Some(false);
    (fits && is_header(&names) && !is_header(&all[0].names())).then_some(names)
}

/// R's `write.table` starts each row with its name, and gives that column none.
fn has_row_names(head: &Head, header: &Row, body: &[Row]) -> Result<bool> {
    let distinct = body.iter().map(|row| row.get(0)).collect::<HashSet<_>>().len() == body.len();
    if body.len() < 2 || !distinct || body.iter().any(|row| row.width() != header.width() + 1) {
        return Ok(false);
    }
    let by_name = head.text[header.at] == b'"' || columns::named(head.options).next().is_some();
    if !by_name && head.options.columns.is_empty() {
        let problem = "the rows have one more field than this header, so the first may be a row name; pass --columns 2,3 if it is, or --columns 1,2";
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

/// A first row of words that no other row uses, in a kind of file that usually has a header.
fn looks_like_header(head: &Head, body: &[Row], separator: u8) -> bool {
    let usual = (separator != BLANKS || matches!(&*head.extension(), "csv" | "tsv"))
        && body.first().is_some_and(|row| row.get(0).iter().filter(|byte| byte.is_ascii_digit()).count() < 2);
    usual
        && body.len() > 2
        && !(0..body[0].width()).any(|column| body[0].is_numeric(column))
        && !header::recurs(&body[0], body)
}

/// Below a header, a line that starts with `#` and has the table's width is as likely an edge as a comment.
fn check_comments(head: &Head, separator: u8, header: &Row) -> Result<()> {
    let all = rows(head, &Dialect::new(separator, !head.options.no_quotes, b""), usize::MAX);
    let is_doubtful = |row: &&Row| {
        row.at > header.at
            && row.width() == header.width()
            && head.comments().contains(&head.text[row.at])
            && row.get(0).get(1) != Some(&b' ')
    };
    all.iter().find(is_doubtful).map_or(Ok(()), |row| Err(head.error(row.at, MARKED_IDS)))
}

fn mark(head: &Head, body: &[Row], columns: Columns, separator: u8) -> Mark {
    let weights = || body.iter().filter_map(|row| Some(row.get(columns.weight?)));
    let has = |mark: u8| weights().any(|weight| weight.contains(&mark));
    let sure_comma = |weight: &[u8]| {
        weight.iter().rfind(|byte| b".,".contains(byte)) == Some(&b',') && !Mark::could_be_thousands(weight, b',')
    };
    match head.options.decimal {
        Some(Decimal::Point) => Mark::Point,
        Some(Decimal::Comma) => Mark::Comma,
        None if weights().any(|weight| weight.starts_with(b"{")) => Mark::Either,
        None if weights().any(sure_comma) || (separator == b';' && has(b',') && !has(b'.')) => Mark::LikelyComma,
        None => Mark::Either,
    }
}

/// A first row of `n m` or `n n m` may be a size line. So few lines that this is likely chance only warn.
fn size(head: &Head, body: &[Row], top: Top, warnings: &mut Vec<String>) -> Size {
    let numbers = |row: &Row| row.fields.iter().map(|field| plain_number(field)).collect::<Option<Vec<u64>>>();
    let settled = head.options.header.is_some() || head.options.format.is_some() || head.options.skip_lines.is_some();
    let sizes = match body.first().and_then(numbers).as_deref() {
        Some(&[vertices, entries]) => Some((vertices, entries)),
        Some(&[rows, columns, entries]) if rows == columns => Some((rows, entries)),
        _ => None,
    };
    let within = |row: &Row, most| (0..2).all(|column| plain_number(row.get(column)).is_some_and(|id| id <= most));
    if let Some((vertices, entries)) = sizes.filter(|_| !settled && !top.header && !head.wants.live) {
        let line = head.line_number(body[0].at);
        if body[1..].iter().all(|row| within(row, vertices)) {
            if entries > 2 {
                return Size::Suspect { line, entries };
            }
            if entries > 0 && entries == body.len() as u64 - 1 {
                warnings
                    .push(format!("line {line} is taken as an edge; pass --skip-lines {line} if it gives the size"));
            }
        }
    }
    let mut comments = head.lines().take_while(|(_, line)| line[0] == b'#');
    let edges = comments.find_map(|(_, line)| str::from_utf8(line).ok()?.split_once(" Edges: ")?.1.trim().parse().ok());
    edges.map_or(Size::Unknown, |edges| Size::Comment { edges })
}
