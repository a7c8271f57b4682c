//! Text with no banner: edge lists of any dialect, and what could be mistaken for one.

use hashbrown::HashSet;

use super::header::{self, Top};
use super::rows::{Row, kind_of, mostly, rows};
use super::{Detected, Head, Size, columns, separator};
use crate::base::error::Result;
use crate::base::ids::{IdKind, plain_number};
use crate::input::Decimal;
use crate::input::text::{BLANKS, Columns, Grammar, Mark, Shape, Table};

pub fn detect(head: &Head) -> Result<Detected> {
    let separator = separator::choose(head);
    let all = rows(head, &head.dialect(separator), usize::MAX);
    let commented = commented_header(head, separator);
    let top = if commented.is_some() { Top::default() } else { header::find(head, &all) };
    let body = &all[top.rows()..];
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    let unguided = head.options.format.is_none() && head.options.columns.is_empty();
    if unguided
        && !top.header
        && !head.wants.signs
        && !head.wants.weights
        && is_adjacency(head, body, separator, &mut warnings)?
    {
        return adjacency(head);
    }

    let width = body.iter().map(Row::width).max().unwrap_or(2);
    let header = top.header.then(|| &all[top.titles]);
    let mut names = commented.or(header.map(Row::names));
    if let Some(names) = names.as_mut().filter(|names| body.iter().all(|row| row.width() == names.len() + 1)) {
        // R's write.table gives the row numbers no name.
        if (1..).zip(body).all(|(number, row)| plain_number(row.get(0)) == Some(number)) && body.len() > 1 {
            names.insert(0, String::new());
        }
    }
    let mut columns = columns::choose(names.as_deref(), width, head.options, head.wants, &mut warnings)
        .map_err(|problem| head.error(header.map_or(head.first(), |row| row.at), problem))?;
    let attributes = body.first().and_then(|row| row.fields.iter().skip(2).position(|field| field.starts_with(b"{")));
    if attributes.is_some() && names.is_none() && head.options.columns.is_empty() {
        columns.weight = columns.weight.and(Some(2));
    }
    let mut table = Table::new(columns);
    table.header = names.as_ref().filter(|_| top.header).and_then(|names| {
        Some([names.get(columns.source)?.clone().into_bytes(), names.get(columns.target)?.clone().into_bytes()])
    });
    let ends = body.iter().flat_map(|row| [(row.at, row.get(columns.source)), (row.at, row.get(columns.target))]);
    let ends = ends.filter(|(_, id)| table.header.as_ref().is_none_or(|header| header.iter().all(|name| name != id)));
    let ids = kind_of(head, ends, &mut warnings);
    if unguided && attributes.is_none() && !head.wants.signs {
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
    if top.guessed && (top.titles > 0 || header.is_none_or(|row| columns::ends_by_name(&row.names(), true).is_none())) {
        warnings.push(format!("{}; pass --header=no to read every line as an edge", notes.join("; ")));
    }
    if ids == Some(IdKind::Text) {
        check_comments(head, body, columns)?;
    }

    let mut grammar = Grammar::new(head.dialect(separator), Shape::Table(table));
    grammar.start = head.start_at(top.rows().checked_sub(1).map_or(head.first(), |last| all[last].end));
    grammar.mark = mark(head, body, columns, separator);
    let mut detected = Detected::new(format!("edge list split by {}", separator::name(separator)), grammar);
    detected.size = size(head, body, top, &mut warnings);
    detected.notes.append(&mut notes);
    Ok(Detected { ids, warnings, ..detected })
}

pub fn adjacency(head: &Head) -> Result<Detected> {
    if head.wants.weights {
        return Err(head.error(head.first(), "adjacency lists have no weights; pass --random-weights, or set --format"));
    }
    let has =
        |separator: &u8| head.lines().any(|(_, line)| !head.comments().contains(&line[0]) && line.contains(separator));
    let separator = head.options.delimiter.or_else(|| b",;|".iter().copied().find(has)).unwrap_or(BLANKS);
    let all = rows(head, &head.dialect(separator), usize::MAX);
    let skipped = usize::from(head.options.header == Some(true)).min(all.len());
    let mut grammar = Grammar::new(head.dialect(separator), Shape::Adjacency);
    grammar.start = head.start_at(all[..skipped].last().map_or(head.first(), |row| row.end));
    let mut detected = Detected::new(format!("adjacency lists split by {}", separator::name(separator)), grammar);
    let ids =
        all[skipped..].iter().flat_map(|row| row.fields.iter().map(|id| (row.at, id.strip_suffix(b":").unwrap_or(id))));
    detected.ids = kind_of(head, ids, &mut detected.warnings);
    Ok(detected)
}

/// Whether the rows are pairs that could not be METIS, whatever the file's extension says.
pub fn is_plain_pairs(head: &Head) -> bool {
    let all = rows(head, &head.dialect(BLANKS), usize::MAX);
    let Some(first) = all.first() else { return true };
    let declared = |column| plain_number(first.get(column));
    let is_cycle = declared(0) == declared(1) && (!head.complete || declared(0) == Some(all.len() as u64 - 1));
    all.len() > 1 && !is_cycle && all.iter().all(|row| row.width() == 2)
}

/// The names in the last comment above the data, if `--columns` asks for them.
fn commented_header(head: &Head, separator: u8) -> Option<Vec<String>> {
    let (_, line) = head.lines().take_while(|(_, line)| head.comments().contains(&line[0])).last()?;
    let line = Head { text: &line[1..], options: &Default::default(), ..*head };
    let names = rows(&line, &head.dialect(separator), 1).first()?.names();
    let mut wanted = columns::named(head.options).peekable();
    (wanted.peek().is_some() && wanted.all(|name| columns::find(&names, name).is_some())).then_some(names)
}

/// Rows that each start with a new vertex and go on with more ids may be that vertex's neighbours.
fn is_adjacency(head: &Head, body: &[Row], separator: u8, warnings: &mut Vec<String>) -> Result<bool> {
    let Some(first) = body.first() else { return Ok(false) };
    if body.iter().all(|row| row.get(0).ends_with(b":") || row.get(1) == b":") {
        return Ok(true);
    }
    let numbers = mostly(body, |row| plain_number(row.get(0)).is_some());
    let id_like = |token: &[u8]| if numbers { plain_number(token).is_some() } else { !token.starts_with(b"{") };
    if !body.iter().all(|row| row.fields.iter().all(|field| id_like(field))) {
        return Ok(false);
    }
    let vertices: HashSet<&[u8]> = body.iter().map(|row| row.get(0)).collect();
    let distinct = |row: &Row| row.fields.iter().collect::<HashSet<_>>().len() == row.width();
    let one_row_each = vertices.len() == body.len() && body.iter().all(distinct);
    let widths: HashSet<usize> = body.iter().map(Row::width).collect();
    let widest = widths.iter().copied().max().unwrap_or(0);
    let known = |row: &Row| row.fields.iter().all(|field| vertices.contains(&**field));
    if widths.len() == 1 || widest < 3 {
        if widest >= 3 && one_row_each && body.iter().all(known) {
            if head.wants.lists {
                return Ok(true);
            }
            warnings
                .push("the first two columns are read as edges; pass --format adjacency if each row is a list".into());
        }
        return Ok(false);
    }
    let odd = body.iter().find(|row| row.width() != first.width()).unwrap_or(first);
    let extras_are_numbers = body.iter().all(|row| (2..row.width()).all(|column| row.is_numeric(column)));
    match (one_row_each, numbers) {
        (true, _) if head.wants.lists => Ok(true),
        (_, false) if extras_are_numbers => Ok(false),
        (false, false) if separator != BLANKS => Ok(false),
        (false, true) if widths.len() == 2 && !widths.contains(&1) && widest <= 4 => {
            warnings.push(
                "the rows differ in length, and only their first two fields are read as ids; see --format".into(),
            );
            Ok(false)
        }
        _ => Err(head.error(
            odd.at,
            "the rows differ in length, so they may be adjacency lists; pass --format adjacency, --format metis, \
             or --format edges to read the first two fields (see also --delimiter and --skip-lines)",
        )),
    }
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

/// If targets start with `#`, as hashtags do, sources may too, and their lines would be lost as comments.
fn check_comments(head: &Head, body: &[Row], columns: Columns) -> Result<()> {
    let marked = |row: &&Row| row.get(columns.target).first().is_some_and(|byte| head.comments().contains(byte));
    let Some(row) = body.iter().find(marked).filter(|_| head.options.comments.is_none()) else { return Ok(()) };
    Err(head.error(
        row.at,
        "an id starts with a comment character, so lines that start with one may be edges; \
         pass --comments '' if they are, or --comments '#%' if they are not",
    ))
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
