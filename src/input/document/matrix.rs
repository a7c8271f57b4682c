//! Dense adjacency matrices: rows of text with or without labels, and Matrix Market's arrays.
//!
//! A cell of 0, an empty one and a missing value are no edge. A symmetric matrix is an undirected graph, and any other
//! has an arc from each row to its columns. Without labels, the vertices are numbered from 0.
//!
//! With two modes, the rows and the columns are the two sides, and the matrix may have any shape. Unless the options
//! say so, that is known only at the end, from the [labels](super::labels).

use super::collector::{Collector, Direction};
use super::labels::{self, Modes};
use super::scanner::{Parsed, Scanner, Trouble, integer, weight};
use crate::base::error::quote;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::{LineCounts, check_vertex_count};
use crate::input::sides::settle_modes;
use crate::input::text::{BLANKS, Dialect, Field, MISSING_MARKS, Mark, words};

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub mark: Mark,
    pub has_header: bool,
    pub has_row_names: bool,
    /// The number of columns. With one mode, there are as many rows.
    pub size: usize,
}

/// The value of a cell, which is 0 if it is no edge. An error is the problem in words.
pub fn cell(token: &[u8], mark: Mark) -> Result<f64, Message> {
    match token {
        b"" | b"0" | b"FALSE" | b"False" | b"false" => Ok(0.0),
        b"TRUE" | b"True" | b"true" => Ok(1.0),
        b"#DIV/0!" | b"#NUM!" => Ok(0.0),
        _ if MISSING_MARKS.iter().any(|missing| missing.as_bytes().eq_ignore_ascii_case(token)) => Ok(0.0),
        _ => mark.number(token).map(|value| if value.is_nan() { 0.0 } else { value }),
    }
}

/// Splits a row. Returns false for a comment or a blank line.
pub fn split(dialect: &Dialect, line: &[u8], fields: &mut Vec<Field>) -> Result<bool, Message> {
    dialect.split_keeping_empty(line, 0, fields).map_err(|fault| fault.problem)?;
    if dialect.separator == BLANKS {
        fields.pop_if(|field| field.is_empty() && !line.ends_with(b"\""));
    }
    Ok(fields.len() > 1 || fields.iter().any(|field| !field.is_empty()))
}

/// The cells that are edges.
#[derive(Default)]
struct Cells {
    listings: LineCounts,
    first_value: Option<f64>,
    values_differ: bool,
}

impl Cells {
    fn add(&mut self, [row, column]: [u32; 2], value: f64, graph: &mut Collector) -> Parsed {
        if value == 0.0 {
            return Ok(());
        }
        self.listings.add_listing(row.into(), column.into(), value);
        self.values_differ |= row != column && value != *self.first_value.get_or_insert(value);
        graph.edge([row, column], Ok(Some(value)), Direction::Default)
    }

    fn finish(self, graph: &mut Collector) {
        graph.default_direction = Direction::Directed;
        if graph.account.is_two_mode {
            let margin = labels::margin(graph.first_side.ids()).or_else(|| labels::margin(graph.vertices.ids()));
            graph.account.warnings.extend(margin);
            return;
        }
        graph.account.is_matrix = true;
        graph.is_mirrored = self.listings.imbalance == 0;
        let size = graph.vertices.len();
        let is_complete = self.listings.entries - self.listings.loops == size * size.saturating_sub(1);
        if is_complete && self.values_differ && !graph.wants.weights {
            graph.account.warnings.push(message!(
                "every pair has a value, so without weights the graph is complete; \
                 pass {} to keep the strong pairs, or choose a weighted {}",
                option::THRESHOLD,
                option::MEASURE
            ));
        }
    }
}

pub fn parse(scanner: &mut Scanner, graph: &mut Collector, layout: &Layout) -> Parsed {
    let (size, first_cell) = (layout.size, usize::from(layout.has_row_names));
    let (mut line, mut fields, mut cells) = (Vec::new(), Vec::new(), Cells::default());
    let (mut is_header_next, mut rows) = (layout.has_header, Rows::new(layout, graph));
    // A loop is dropped, so the diagonal may hold anything, unless there turn out to be two modes.
    let mut fault_of_diagonal = None;
    if !layout.has_header && (!layout.has_row_names || graph.account.is_two_mode) {
        graph.vertices.number(0, size as u64)?;
    }
    while scanner.next_line(&mut line)? {
        // Among rows that have names, one with nothing but separators is a blank line of a spreadsheet.
        if !split(&layout.dialect, &line, &mut fields)?
            || (layout.has_row_names && fields.iter().all(|field| field.is_empty()))
        {
            continue;
        }
        if std::mem::take(&mut is_header_next) {
            fields.pop_if(|last| last.is_empty());
            let corner = fields.len().checked_sub(size).filter(|corner| *corner <= first_cell);
            let corner = corner
                .ok_or_else(|| format!("this header does not have a name for each of {size} columns; correct it"))?;
            fields[corner..].iter().try_for_each(|name| graph.declare(&name.of(&line)).map(drop))?;
            continue;
        }
        // Some programs end every row with a separator.
        let width = first_cell + size;
        if fields.len() != width && !(fields.len() == width + 1 && fields[width].is_empty()) {
            let found = fields.len().saturating_sub(first_cell);
            return Err(format!("this row of the matrix has {found} cells and the first has {size}; correct it").into());
        }
        let row = rows.next(layout, &fields[0].of(&line), graph)?;
        for (column, field) in (0..).zip(&fields[first_cell..width]) {
            let mut value = cell(&field.of(&line), layout.mark);
            if row == column && !graph.account.is_two_mode {
                let is_weight = |value: &f64| *value != 0.0 && graph.wants.weights;
                let checked = value
                    .clone()
                    .and_then(|value| if is_weight(&value) { graph.wants.check_weight(value) } else { Ok(value) });
                fault_of_diagonal =
                    fault_of_diagonal.or(checked.err().map(|problem| Trouble::At(scanner.line, problem)));
                value = value.or(Ok(0.0));
            }
            cells.add([row, column], value?, graph)?;
        }
    }
    if graph.account.is_two_mode && !layout.has_row_names {
        graph.first_side.number(0, rows.count as u64)?;
    }
    if !graph.account.is_two_mode && rows.has_two_modes(layout, &cells, graph)? {
        graph.account.is_two_mode = true;
        fault_of_diagonal.map_or(Ok(()), Err)?;
    }
    cells.finish(graph);
    Ok(())
}

fn not_square(rows: &str, columns: usize) -> Message {
    message!(
        "the matrix has {} rows and {} columns, so it is no adjacency matrix; fetch the whole file, \
         or pass {} if the rows and the columns are two kinds of vertex, or {} if each row is an edge",
        rows,
        columns,
        option::TWO_MODE,
        option::FORMAT.is("edges")
    )
}

/// Finds the vertex of each row.
struct Rows {
    is_read: Vec<bool>,
    count: usize,
    /// The rows so far have labels that no column has, and are listed as a side of their own in case they are one.
    are_apart: bool,
    /// Some row has such a label. With one mode, it is the vertex of the column in its place.
    has_other_label: bool,
}

impl Rows {
    fn new(layout: &Layout, graph: &Collector) -> Self {
        let are_apart = layout.has_header && layout.has_row_names && graph.options.leaves_modes_open();
        Rows { is_read: vec![false; layout.size], count: 0, are_apart, has_other_label: false }
    }

    fn next(&mut self, layout: &Layout, name: &[u8], graph: &mut Collector) -> Parsed<u32> {
        let position = check_vertex_count(self.count as u64)?;
        self.count += 1;
        if graph.account.is_two_mode {
            return if layout.has_row_names { graph.first_side.declare(name) } else { Ok(position) };
        }
        let named = graph.vertices.find(name).filter(|_| layout.has_row_names && layout.has_header);
        self.are_apart = self.are_apart && named.is_none() && graph.first_side.declare(name).is_ok();
        self.has_other_label |= layout.has_row_names && layout.has_header && named.is_none();
        if self.count > layout.size {
            let too_many = || not_square(&format!("more than {}", layout.size), layout.size).into();
            return self.are_apart.then_some(position).ok_or_else(too_many);
        }
        let row =
            if layout.has_row_names && !layout.has_header { graph.declare(name)? } else { named.unwrap_or(position) };
        if std::mem::replace(&mut self.is_read[row as usize], true) {
            return Err(format!("the row {} repeats an earlier one; give each its own name", quote(name)).into());
        }
        Ok(row)
    }

    /// Whether the labels show two modes, once all rows are read. It fails if they do not, and there cannot be one.
    fn has_two_modes(&self, layout: &Layout, cells: &Cells, graph: &mut Collector) -> Parsed<bool> {
        let LineCounts { imbalance, loops, .. } = cells.listings;
        let is_symmetric = self.count == layout.size && imbalance == 0;
        let modes = match self.are_apart && self.count > 0 {
            true => labels::modes(graph.first_side.ids(), graph.vertices.ids(), is_symmetric, loops),
            false => Modes::Unknown,
        };
        let doubt = "the rows and the columns have different names, so they may be two kinds of vertex";
        match modes {
            Modes::Two => return Ok(true),
            Modes::LikelyTwo => {
                let doubt =
                    "the rows and the columns are taken for two kinds of vertex, although the diagonal is empty";
                graph.account.warnings.push(message!(
                    "{}; pass {} if they are, or give them the same names",
                    doubt,
                    option::TWO_MODE
                ));
                return Ok(true);
            }
            Modes::LikelyOne => graph.account.warnings.push(message!("{}; {}", doubt, settle_modes())),
            _ if self.count != layout.size => return Err(not_square(&self.count.to_string(), layout.size).into()),
            _ if self.has_other_label && !is_symmetric => {
                return Err(
                    message!("{}; pass {} if they are, or give them the same names", doubt, option::TWO_MODE).into()
                );
            }
            _ => {}
        }
        Ok(false)
    }
}

/// Matrix Market's `array`: the size, and then the cells column by column. A symmetric one has its lower triangle.
pub fn parse_array(scanner: &mut Scanner, graph: &mut Collector) -> Parsed {
    let (mut line, mut cells) = (Vec::new(), Cells::default());
    scanner.next_line(&mut line)?;
    let says = |word: &[u8]| words(&line).any(|each| each.eq_ignore_ascii_case(word));
    if says(b"complex") {
        return Err("complex cells are no weights; write the matrix with real ones".into());
    }
    let skipped = u32::from(says(b"skew-symmetric"));
    let is_triangle = says(b"symmetric") || skipped > 0;
    let (mut size, mut row, mut column) = (None, skipped, 0);
    while scanner.next_line(&mut line)? {
        let mut words = words(&line).take_while(|word| word[0] != b'%').peekable();
        if size.is_none() && words.peek().is_some() {
            let [rows, columns] = [words.next(), words.next()].map(|word| integer(word.unwrap_or_default(), "size"));
            let (rows, columns) = (rows?, columns?);
            graph.account.is_two_mode |= rows != columns && graph.options.leaves_modes_open();
            if is_triangle && graph.account.is_two_mode {
                return Err("a symmetric array has one mode; write it as a general one".into());
            }
            if rows != columns && !graph.account.is_two_mode {
                return Err(not_square(&rows.to_string(), columns as usize).into());
            }
            graph.vertices.number(1, columns)?;
            graph.sources().number(1, rows)?;
            size = Some([rows as u32, columns as u32]);
        }
        for word in words {
            let has_room = |[rows, columns]: &[u32; 2]| row < *rows && column < *columns;
            let [rows, _] = size.filter(has_room).ok_or("the array has too many cells; correct it")?;
            cells.add([row, column], weight(word).map(|value| if value.is_nan() { 0.0 } else { value })?, graph)?;
            row += 1;
            if row == rows {
                column += 1;
                row = if is_triangle { column + skipped } else { 0 };
            }
        }
    }
    if size.is_none_or(|[rows, columns]| rows > 0 && column + skipped < columns) {
        return Err("the array has too few cells; fetch the whole file".into());
    }
    if !is_triangle {
        cells.finish(graph);
    }
    Ok(())
}
