//! The evidence that a block of numbers is an adjacency matrix or an edge index, and not an edge list.
//!
//! A few edges with as many columns make a square too. So a small square needs more: labels that agree, symmetry, an
//! even diagonal, or cells that could not be ids.

use std::borrow::Cow;

use hashbrown::HashSet;

use super::decimal;
use super::head::{Detected, Head, SAMPLE};
use super::rows::rows;
use crate::base::error::Result;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::account::Account;
use crate::input::columns::names;
use crate::input::document::Kind;
use crate::input::document::matrix::{Layout, cell, split};
use crate::input::text::{BLANKS, Mark, is_numeric, line_end, utf8, whole_number};

const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', BLANKS];
/// Whether there is a header, and whether there are row names.
const LABELS: [(bool, bool); 4] = [(false, false), (true, true), (true, false), (false, true)];
/// No edge list has this many columns of numbers and just as many rows, but by a rare chance.
const LARGE: usize = 8;

pub type Fields<'a> = Vec<Cow<'a, [u8]>>;

/// The rows of the head under one separator, with their empty fields. It stops at a few more than a square would have.
fn grid<'a>(head: &Head<'a>, separator: u8) -> Vec<Fields<'a>> {
    grid_of(head, separator, |width| width + 2)
}

/// The same, but it stops once it has more than `enough` rows. That is given the width of the first.
pub fn grid_of<'a>(head: &Head<'a>, separator: u8, enough: impl Fn(usize) -> usize) -> Vec<Fields<'a>> {
    let (dialect, mut fields, mut grid) = (head.dialect(separator), Vec::new(), Vec::<Fields>::new());
    for (at, _) in head.lines() {
        let line = &head.text[at..line_end(head.text, at)];
        if split(&dialect, line, &mut fields) == Ok(true) {
            grid.push(fields.iter().map(|field| field.of(line)).collect());
        }
        if grid.first().is_some_and(|first| grid.len() > enough(first.len())) {
            break;
        }
    }
    grid
}

pub fn separators(head: &Head) -> Vec<u8> {
    head.options.delimiter.map_or(SEPARATORS.to_vec(), |given| vec![given])
}

/// The head read as a matrix with one kind of labels.
struct Square<'a> {
    layout: Layout,
    header: Option<&'a [Cow<'a, [u8]>]>,
    has_empty_corner: bool,
    /// The corner is a number, so the labels may be cells.
    has_numeric_corner: bool,
    row_names: Vec<&'a [u8]>,
    /// As many rows as the head has.
    cells: Vec<Vec<f64>>,
}

impl<'a> Square<'a> {
    /// `None` unless the rows have that shape, and all the cells are numbers.
    fn new(
        head: &Head,
        grid: &'a [Fields<'a>],
        separator: u8,
        (has_header, has_row_names): (bool, bool),
    ) -> Option<Self> {
        let (body, first_cell) = (grid.get(usize::from(has_header)..)?, usize::from(has_row_names));
        let width = body.first()?.len();
        let ends_with_separator = body.iter().all(|row| row.last().is_some_and(|last| last.is_empty()));
        let has_extra = ends_with_separator && (!head.complete || body.len() + first_cell + 1 == width);
        let size = width.checked_sub(first_cell + usize::from(has_extra))?;
        let is_square = if head.complete { body.len() == size } else { body.len() <= size };
        if !is_square || body.iter().any(|row| row.len() != width) || head.options.header == Some(!has_header) {
            return None;
        }
        let top = grid[0].strip_suffix(&[Cow::Borrowed(&b""[..])]).unwrap_or(&grid[0]);
        let corner = if has_header { top.len().checked_sub(size).filter(|corner| *corner <= first_cell)? } else { 0 };
        let tokens = |row: &'a Fields<'a>| row[first_cell..first_cell + size].iter().map(|field| &**field);
        let mark = decimal::mark(head, body.iter().flat_map(tokens), separator);
        // A doubtful mark is for the parser to report.
        let value =
            |token| cell(token, mark).or_else(|_| cell(token, Mark::Point)).or_else(|_| cell(token, Mark::Comma)).ok();
        Some(Square {
            cells: body.iter().map(|row| tokens(row).map(value).collect()).collect::<Option<_>>()?,
            layout: Layout { dialect: head.dialect(separator), mark, has_header, has_row_names, size },
            header: has_header.then(|| &top[corner..]),
            has_empty_corner: has_header && has_row_names && (corner == 0 || top[0].is_empty()),
            has_numeric_corner: corner == 1 && is_numeric(&top[0]),
            row_names: body.iter().map(|row| &*row[0]).filter(|_| has_row_names).collect(),
        })
    }

    fn is_bare(&self) -> bool {
        self.header.is_none() && self.row_names.is_empty()
    }

    fn all_cells(&self) -> impl Iterator<Item = f64> + Clone {
        self.cells.iter().flatten().copied()
    }

    fn diagonal(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().enumerate().map(|(at, row)| row[at])
    }

    /// As far as the head shows, and but for rounding.
    fn is_symmetric(&self) -> bool {
        let agree = |a: f64, b: f64| a == b || (a - b).abs() <= 1e-6 * a.abs();
        let rows = self.cells.len();
        rows > 2 && (0..rows).all(|row| (0..row).all(|column| agree(self.cells[row][column], self.cells[column][row])))
    }

    /// Whether the first two columns could be the ends of edges.
    fn starts_with_ids(&self) -> bool {
        self.cells.iter().all(|row| row.iter().take(2).all(|cell| *cell >= 0.0 && cell.fract() == 0.0))
    }

    /// Whether it is that of a graph without loops, or that of correlations.
    fn has_even_diagonal(&self) -> bool {
        let is_one = |cell: f64| (cell - 1.0).abs() < 1e-9;
        let are_correlations =
            self.diagonal().all(is_one) && self.all_cells().all(|cell| cell.abs() < 1.0 || is_one(cell));
        are_correlations || self.diagonal().all(|cell| cell == 0.0)
    }

    fn has_matrix_cells(&self) -> bool {
        // As an edge list, a sparse matrix would have one loop after another.
        let has_loops = self.cells.iter().filter(|row| row.first() == row.get(1)).count() * 2 > self.cells.len();
        let is_sparse = 3 * self.all_cells().filter(|cell| *cell == 0.0).count() >= self.all_cells().count();
        self.is_symmetric()
            || self.has_even_diagonal()
            || self.all_cells().all(|cell| cell == 0.0 || cell == 1.0)
            || (is_sparse && has_loops)
    }

    /// Whether the rows are named as the columns are.
    fn labels_agree(&self) -> bool {
        let columns: HashSet<&[u8]> = self.header.into_iter().flatten().map(|name| &**name).collect();
        let is_labelled = self.has_empty_corner || columns.iter().any(|name| !is_numeric(name));
        let has_all = !self.row_names.is_empty() && self.row_names.iter().all(|name| columns.contains(name));
        // The first row of a symmetric matrix agrees with its first column too, but it seldom counts up in ones.
        let numbers: Option<Vec<u64>> = self.header.into_iter().flatten().map(|name| whole_number(name)).collect();
        let counts_up =
            numbers.is_some_and(|numbers| numbers.windows(2).all(|pair| pair[1].wrapping_sub(pair[0]) == 1));
        let may_be_cells = self.has_numeric_corner && !is_labelled && !counts_up;
        has_all && !may_be_cells && self.layout.size >= if is_labelled { 2 } else { 4 }
    }

    fn is_evident(&self, is_whole: bool) -> bool {
        let Layout { size, has_header, has_row_names, .. } = self.layout;
        let header: Vec<String> = self.header.into_iter().flatten().map(|name| utf8(name).into_owned()).collect();
        let distinct = |names: Vec<&[u8]>| names.len() == names.iter().collect::<HashSet<_>>().len();
        if !distinct(self.row_names.clone()) || !distinct(header.iter().map(String::as_bytes).collect()) {
            return false;
        }
        let has_words = header.iter().any(|name| !is_numeric(name.as_bytes()))
            || self.row_names.iter().any(|name| !is_numeric(name));
        let is_evident_at_three =
            (has_words || !self.starts_with_ids() || header == ["0", "1", "2"]) && self.is_symmetric();
        let has_no_ids = is_whole && !has_row_names && !self.starts_with_ids();
        match size {
            _ if self.labels_agree() => true,
            _ if names::telling_pair(&header).is_some() && !self.is_symmetric() => false,
            ..3 => false,
            3 => is_evident_at_three && (has_header || !has_row_names || has_words),
            _ => self.has_matrix_cells() || has_no_ids,
        }
    }
}

pub fn detected(head: &Head, layout: Layout) -> Detected {
    let note = match (layout.has_header, layout.has_row_names) {
        (true, true) => "with a header and row names",
        (true, false) => "with a header",
        (false, true) => "with row names",
        (false, false) => "with no labels, so the vertices are numbered from 0",
    };
    let mut detected = Detected::document(Kind::Matrix(Box::new(layout)), head);
    detected.account.notes.push(note.into());
    detected
}

/// The matrix that the head shows, if it does. A file that `is_named_lists` must have cells that no list could.
pub fn find(head: &Head, is_named_lists: bool) -> Result<Option<Detected>> {
    for separator in separators(head) {
        let grid = grid(head, separator);
        let squares: Vec<Square> =
            LABELS.iter().filter_map(|labels| Square::new(head, &grid, separator, *labels)).collect();
        let repeats = |row: &Vec<f64>| row.iter().map(|cell| cell.to_bits()).collect::<HashSet<_>>().len() < row.len();
        let is_no_list = |square: &Square| !is_named_lists || square.labels_agree() || square.cells.iter().any(repeats);
        // No list of a graph's neighbours has only 0 and 1, and one of them twice.
        let has_flags = |square: &Square| square.all_cells().all(|cell| cell == 0.0 || cell == 1.0) && square.is_bare();
        let evident = |square: &Square| {
            (square.is_evident(head.complete) || (is_named_lists && has_flags(square))) && is_no_list(square)
        };
        // In the head of a large matrix, numeric labels could be cells too. Of equals, the one with fewer labels wins.
        let strength = |square: &Square| (square.labels_agree(), square.is_symmetric(), square.has_even_diagonal());
        if let Some(square) = squares.into_iter().rev().filter(evident).max_by_key(strength) {
            return Ok(Some(detected(head, square.layout)));
        }
        if let Some(layout) = flawed(head, &grid, separator).filter(|_| head.options.header != Some(false)) {
            return Ok(Some(Detected::document(Kind::Matrix(Box::new(layout)), head)));
        }
    }
    Ok(None)
}

/// Rows of numbers that are named as the columns are, but with a bad cell, or a row or a column too many. They are
/// taken for a matrix, so that its parser names the flaw.
fn flawed(head: &Head, grid: &[Fields], separator: u8) -> Option<Layout> {
    const LEAST_NAMED: usize = 3;
    let (header, body) = grid.split_first()?;
    let mut columns: HashSet<&[u8]> =
        header.iter().skip(1).map(|name| &**name).filter(|name| !is_numeric(name)).collect();
    let named: Vec<&Fields> =
        body.iter().filter(|row| row.first().is_some_and(|name| columns.remove(&**name))).collect();
    let tokens = || named.iter().flat_map(|row| row[1..].iter().map(|field| &**field));
    let has_numbers = 2 * tokens().filter(|token| is_numeric(token)).count() > tokens().count();
    let is_matrix = named.len() >= LEAST_NAMED && 2 * named.len() > body.len() && has_numbers;
    is_matrix.then(|| Layout {
        dialect: head.dialect(separator),
        mark: decimal::mark(head, tokens(), separator),
        has_header: true,
        has_row_names: true,
        size: header.len() - 1,
    })
}

/// For `--format matrix`. If the head is no square, the layout is the one that its first rows suggest, and the parser
/// says where that fails.
pub fn given(head: &Head) -> Result<Detected> {
    // With two modes, nothing has to be square, so the shape says nothing of which rows and columns are labels.
    let is_two_mode = head.options.asks_for_two_modes();
    if let Some(detected) = find(head, false)?.filter(|_| !is_two_mode) {
        return Ok(detected);
    }
    let is_split = |separator: &u8| grid(head, *separator).last().is_some_and(|row| row.len() > 1);
    let separator = separators(head).into_iter().find(is_split).unwrap_or(BLANKS);
    let grid = grid(head, separator);
    // Numbers are taken for labels only on evidence, or a matrix that has lost a row would still be square.
    let is_plain = |square: &Square| {
        let has_words = |names: Vec<&[u8]>| names.is_empty() || names.iter().any(|name| !is_numeric(name));
        let header = square.header.into_iter().flatten().map(|name| &**name).collect();
        square.has_empty_corner
            || head.options.header.is_some()
            || (has_words(header) && has_words(square.row_names.clone()))
    };
    let mut squares = LABELS.iter().filter_map(|labels| Square::new(head, &grid, separator, *labels));
    let layout = squares.find(is_plain).filter(|_| !is_two_mode).map(|square| square.layout);
    let layout = layout.or_else(|| suggested_layout(head, &grid_of(head, separator, |_| SAMPLE), separator));
    Ok(detected(head, layout.ok_or_else(|| head.error(head.first(), "the matrix has no rows; check the file"))?))
}

/// The layout of a matrix of any shape, by which of its first fields are labels. `None` if there are no rows.
pub fn suggested_layout(head: &Head, grid: &[Fields], separator: u8) -> Option<Layout> {
    let is_label = |token: &Cow<[u8]>| !is_numeric(token) && cell(token, Mark::Either).is_err();
    let (first, second) = (grid.first()?, grid.get(1).or(grid.first())?);
    let has_corner =
        first[0].is_empty() || first.len() + 1 == second.len() || (is_label(&first[0]) && !is_label(&second[0]));
    let inner_cells = grid[1..].iter().flat_map(|row| &row[1..]).filter_map(|field| cell(field, Mark::Either).ok());
    let greatest_cell = inner_cells.reduce(f64::max);
    let has_numbered_columns = is_label(&first[0]) && are_numbered_labels(first[1..].iter(), greatest_cell);
    let has_header =
        head.options.header.unwrap_or(first.iter().skip(1).any(is_label) || has_corner || has_numbered_columns);
    let row = if has_header { second } else { first };
    let has_numbered_rows =
        names::is_id(&utf8(&first[0])) || are_numbered_labels(grid[1..].iter().map(|row| &row[0]), greatest_cell);
    let is_unnamed = first[0].is_empty() || first.len() + 1 == row.len() || !first.iter().skip(1).any(is_label);
    let has_row_names = is_label(&row[0]) || (has_header && ((has_corner && is_unnamed) || has_numbered_rows));
    let ends_with_separator = grid.iter().all(|row| row.len() > 1 && row.last().is_some_and(|last| last.is_empty()));
    let size = row.len().saturating_sub(usize::from(has_row_names) + usize::from(ends_with_separator));
    let cells = grid.iter().skip(has_header.into()).flat_map(|row| row.iter().skip(has_row_names.into()));
    let mark = decimal::mark(head, cells.map(|field| &**field), separator);
    Some(Layout { dialect: head.dialect(separator), mark, has_header, has_row_names, size })
}

/// Whether some numbers along the side of a matrix are its labels, as years or ids may be. They are if they rise, or if
/// they differ from each other and are all above its cells.
fn are_numbered_labels<'a>(fields: impl Iterator<Item = &'a Cow<'a, [u8]>>, greatest_cell: Option<f64>) -> bool {
    let Some(numbers) = fields.map(|field| whole_number(field)).collect::<Option<Vec<u64>>>() else { return false };
    let are_distinct = numbers.iter().collect::<HashSet<_>>().len() == numbers.len();
    let are_above = greatest_cell.is_some_and(|cell| numbers.iter().all(|number| *number as f64 > cell));
    are_distinct && ((numbers.len() > 3 && numbers.is_sorted()) || (numbers.len() > 1 && are_above))
}

/// Fails or warns if what was taken for an edge list has the shape of a matrix or of an edge index.
pub fn question_table(head: &Head, account: &mut Account) -> Result<()> {
    let width = account.table.as_ref().map_or(0, |table| table.width);
    if question_square(head, width, account)? {
        return Ok(());
    }
    match edge_index_rows(head, width).filter(|_| width > 2) {
        Some(are_sure) => {
            doubt(head, option::FORMAT.is("edge-index"), "a row of sources above a row of targets", are_sure, account)
        }
        None => Ok(()),
    }
}

fn first_row(head: &Head) -> usize {
    head.lines().find(|(_, line)| !head.comments().contains(&line[0])).map_or(0, |(at, _)| at)
}

/// `setting` would give the other `reading`.
fn doubt(head: &Head, setting: Message, reading: &str, is_fatal: bool, account: &mut Account) -> Result<()> {
    let problem = message!(
        "this may be {}; pass {} if it is, or {} if each row is an edge",
        reading,
        setting,
        option::FORMAT.is("edges")
    );
    account.suggest(setting, reading);
    if is_fatal {
        return Err(head.error(first_row(head), problem));
    }
    account.warnings.push(problem);
    Ok(())
}

/// The same for a matrix alone. Returns whether the table is a square that could be one.
pub fn question_square(head: &Head, width: usize, account: &mut Account) -> Result<bool> {
    if width <= 2 {
        return Ok(false);
    }
    for separator in separators(head) {
        let grid = grid(head, separator);
        let mut squares = LABELS.iter().filter_map(|labels| Square::new(head, &grid, separator, *labels));

        let is_hollow =
            |square: &Square| square.is_bare() && square.layout.size > 2 && square.diagonal().all(|cell| cell == 0.0);
        let is_large = |square: &Square| square.layout.size >= LARGE && (head.complete || !square.starts_with_ids());
        if let Some(square) = squares.find(|square| is_hollow(square) || is_large(square)) {
            let has_named_ends =
                names::telling_pair(&grid[0].iter().map(|it| utf8(it).into_owned()).collect::<Vec<_>>());
            if has_named_ends.is_none() {
                doubt(head, option::FORMAT.is("matrix"), "an adjacency matrix", is_hollow(&square), account)?;
            }
            return Ok(true);
        }
        // One bad cell, or a row too many, keeps a matrix of weights from being a square.
        let is_fraction =
            |token: &Cow<[u8]>| is_numeric(token) && token.contains(&b'.') && whole_number(token).is_none();
        let has_no_ids = |row: &&Fields| row.len() >= LARGE && row[..2].iter().all(is_fraction);
        let starts_with_ends = account.table.as_ref().is_some_and(|table| table.ends == (0, 1));
        if 2 * grid.iter().filter(has_no_ids).count() > grid.len() && starts_with_ends {
            doubt(head, option::FORMAT.is("matrix"), "an adjacency matrix with a flaw", false, account)?;
            return Ok(true);
        }
        let is_flag = |token: &Cow<[u8]>| matches!(whole_number(token), Some(0 | 1));
        let has_only_flags = |row: &Fields| row.len() > 3 && row.iter().skip(1).all(is_flag);
        let is_sparse = |row: &Fields| row.len() > 5 || is_flag(&row[0]);
        if grid.len() > 3 && grid[1..].iter().all(|row| has_only_flags(row) && is_sparse(row)) {
            let cause = "these are rows of 0 and 1 that do not make a square, so they are no adjacency matrix";
            return Err(head.error(
                first_row(head),
                message!(
                    "{}; pass {} {} if the rows and the columns are two kinds of vertex, or {} if each row is an edge",
                    cause,
                    option::TWO_MODE,
                    option::FORMAT.is("matrix"),
                    option::FORMAT.is("edges")
                ),
            ));
        }
    }
    Ok(false)
}

/// `None` unless the file is two or three long rows, of which the first two are ids and share some. Then whether they
/// are too long to be two edges.
fn edge_index_rows(head: &Head, width: usize) -> Option<bool> {
    const WIDEST_EDGE: usize = 5;
    let all = rows(head, &head.dialect(BLANKS).also_split_by(b",;"), 4);
    let ids =
        |row: usize| all.get(row)?.fields.iter().map(|field| whole_number(field)).collect::<Option<HashSet<u64>>>();
    let sources = ids(0).filter(|_| all.len() <= 3 && all.iter().all(|row| row.width() == width))?;
    let Some(targets) = ids(1) else { return (!head.complete && all.len() == 1).then_some(true) };
    let shared = sources.intersection(&targets).count();
    let has_loop = (0..width).any(|column| all[0].get(column) == all[1].get(column));
    match width > WIDEST_EDGE {
        true if all.len() == 2 || width > 4 * WIDEST_EDGE => Some(shared > 1 || width > 4 * WIDEST_EDGE),
        true => (2 * shared >= sources.len() && !has_loop).then_some(false),
        false => (all.len() == 2 && !has_loop && 2 * shared >= sources.len().max(targets.len()) && width > 3)
            .then_some(false),
    }
}
