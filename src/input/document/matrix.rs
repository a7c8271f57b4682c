//! Dense adjacency matrices: rows of text with or without labels, and Matrix Market's arrays.
//!
//! A cell of 0, an empty one and a missing value are no edge. A symmetric matrix is an undirected graph, and any other
//! has an arc from each row to its columns. Without labels, the vertices are numbered from 0.

use super::collector::{Collector, Direction};
use super::scanner::{Parsed, Scanner, integer, weight};
use crate::base::error::quote;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::edges::LineCounts;
use crate::input::text::{BLANKS, Dialect, Field, MISSING_MARKS, Mark, words};

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub mark: Mark,
    pub has_header: bool,
    pub has_row_names: bool,
    /// The number of rows, and of columns.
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
    let (mut is_header_next, mut rows) =
        (layout.has_header, Rows { is_read: vec![false; size], count: 0, by_name: None });
    if !layout.has_header && !layout.has_row_names {
        graph.vertices.number(0, size as u64)?;
    }
    while scanner.next_line(&mut line)? {
        if !split(&layout.dialect, &line, &mut fields)? {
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
            // A loop is dropped, so the diagonal may hold anything.
            let value = cell(&field.of(&line), layout.mark)
                .or_else(|problem| if row == column { Ok(0.0) } else { Err(problem) })?;
            cells.add([row, column], value, graph)?;
        }
    }
    if rows.count < size {
        return Err(not_square(&rows.count.to_string(), size).into());
    }
    cells.finish(graph);
    if rows.by_name == Some(false) && !graph.is_mirrored {
        return Err("the rows and the columns have different names, so they may be two kinds of vertex; \
                    give them the same names, or write the pairs as an edge list"
            .into());
    }
    Ok(())
}

fn not_square(rows: &str, columns: usize) -> Message {
    message!(
        "the matrix has {} rows and {} columns, so it is no adjacency matrix; \
         fetch the whole file, or pass {} if each row is an edge",
        rows,
        columns,
        option::FORMAT.is("edges")
    )
}

/// Finds the vertex of each row.
struct Rows {
    is_read: Vec<bool>,
    count: usize,
    /// Whether the rows have the header's names, in any order. R changes those of the columns, as from `1` to `X1`.
    by_name: Option<bool>,
}

impl Rows {
    fn next(&mut self, layout: &Layout, name: &[u8], graph: &mut Collector) -> Parsed<u32> {
        if self.count == layout.size {
            return Err(not_square(&format!("more than {}", layout.size), layout.size).into());
        }
        let position = self.count as u32;
        self.count += 1;
        let row = match (layout.has_row_names, layout.has_header) {
            (false, _) => position,
            (true, false) => graph.declare(name)?,
            (true, true) => {
                let named = graph.vertices.find(name);
                self.by_name = Some(self.by_name.unwrap_or(true) && named.is_some());
                named.unwrap_or(position)
            }
        };
        if std::mem::replace(&mut self.is_read[row as usize], true) {
            return Err(format!("the row {} repeats an earlier one; give each its own name", quote(name)).into());
        }
        Ok(row)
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
            if rows != columns {
                return Err(not_square(&rows.to_string(), columns as usize).into());
            }
            graph.vertices.number(1, rows)?;
            size = Some(rows as u32);
        }
        for word in words {
            let size =
                size.filter(|size| row < *size && column < *size).ok_or("the array has too many cells; correct it")?;
            cells.add([row, column], weight(word).map(|value| if value.is_nan() { 0.0 } else { value })?, graph)?;
            row += 1;
            if row == size {
                column += 1;
                row = if is_triangle { column + skipped } else { 0 };
            }
        }
    }
    if size.is_none_or(|size| column + skipped < size) {
        return Err("the array has too few cells; fetch the whole file".into());
    }
    if !is_triangle {
        cells.finish(graph);
    }
    Ok(())
}
