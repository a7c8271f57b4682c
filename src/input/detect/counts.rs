//! The evidence that a block of numbers is the matrix of a two-mode graph, which may have any shape. Most are tables of
//! counts, such as the visits of each insect to each plant.
//!
//! An edge list with further columns of numbers has that shape too. So this is asked only of a file that cannot be read
//! as one without an error or a doubt.

use hashbrown::HashSet;

use super::head::{Detected, Head, SAMPLE};
use super::matrix::{Fields, grid_of, separators, suggested_layout};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::input::columns::names;
use crate::input::document::matrix::{Layout, cell};
use crate::input::text::{is_numeric, utf8};

/// The head read as a matrix of any shape.
struct Block {
    layout: Layout,
    header: Vec<String>,
    has_empty_corner: bool,
    row_names: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl Block {
    /// `None` unless there are several rows of one length, and all the cells are numbers.
    fn of(head: &Head) -> Option<Block> {
        separators(head).into_iter().find_map(|separator| Block::split_by(head, separator))
    }

    fn split_by(head: &Head, separator: u8) -> Option<Block> {
        let mut grid = grid_of(head, separator, |_| SAMPLE);
        grid.retain(|row| row.iter().any(|field| !field.is_empty()));
        if grid.iter().all(|row| row.last().is_some_and(|last| last.is_empty())) {
            grid.iter_mut().for_each(|row| drop(row.pop()));
        }
        let layout = suggested_layout(head, &grid, separator)?;
        let (body, first_cell) = (&grid[usize::from(layout.has_header)..], usize::from(layout.has_row_names));
        if body.len() < 2 || layout.size < 2 || body.iter().any(|row| row.len() != first_cell + layout.size) {
            return None;
        }
        let column = |place: usize| body.iter().map(|row| cell(&row[first_cell + place], layout.mark).ok()).collect();
        let text = |field: &[u8]| utf8(field).into_owned();
        let corner = grid[0].len().checked_sub(layout.size).filter(|corner| *corner <= first_cell)?;
        Some(Block {
            columns: (0..layout.size).map(column).collect::<Option<_>>()?,
            header: grid[0][corner..].iter().filter(|_| layout.has_header).map(|name| text(name)).collect(),
            has_empty_corner: corner == 0 || grid[0][0].is_empty(),
            row_names: body.iter().filter(|_| layout.has_row_names).map(|row: &Fields| text(&row[0])).collect(),
            layout,
        })
    }

    /// Whether zeros are common, even in the two columns that would have the ends of an edge list.
    fn is_sparse(&self) -> bool {
        let share_of_zeros =
            |column: &Vec<f64>| column.iter().filter(|cell| **cell == 0.0).count() as f64 / column.len() as f64;
        let mean = self.columns.iter().map(share_of_zeros).sum::<f64>() / self.columns.len() as f64;
        let has_zeros = self.columns.iter().filter(|column| column.contains(&0.0)).count();
        let leading = self.columns[..2].iter().map(share_of_zeros).sum::<f64>() / 2.0;
        // The first lines of a sorted edge list may all start with 0.
        let may_be_sources = !self.layout.has_row_names && self.columns[0].is_sorted() && leading < 0.75;
        mean >= 0.2 && leading >= 0.15 && 4 * has_zeros >= 3 * self.columns.len() && !may_be_sources
    }

    /// Whether the header could be that of an edge list.
    fn names_columns_of_edges(&self) -> bool {
        let is_of_edges = |name: &String| names::is_attribute(name) || names::is_end(name);
        names::pairs(&self.header).iter().any(|pair| pair.sure) || self.header.iter().any(is_of_edges)
    }

    /// Whether the rows and the columns each have labels of their own.
    fn is_labelled_apart(&self) -> bool {
        let all: HashSet<&String> = self.header.iter().chain(&self.row_names).collect();
        let has_words = |labels: &[String]| labels.iter().any(|label| !is_numeric(label.as_bytes()));
        let is_labelled = self.layout.has_header && self.layout.has_row_names;
        let has_labels_of_rows = self.has_empty_corner && has_words(&self.row_names);
        is_labelled
            && all.len() == self.header.len() + self.row_names.len()
            && (has_labels_of_rows || (self.layout.size > 2 && self.is_sparse()))
    }

    fn is_table_of_counts(&self) -> bool {
        let is_large = self.layout.size + usize::from(self.layout.has_row_names) > 3 && self.columns[0].len() > 3;
        !self.names_columns_of_edges() && (self.is_labelled_apart() || (is_large && self.is_sparse()))
    }
}

/// The table of counts that the head shows, if its labels or the options leave no doubt.
pub fn find(head: &Head) -> Option<Detected> {
    let is_certain = |block: &Block| {
        head.options.asks_for_two_modes() || (head.options.leaves_modes_open() && block.is_labelled_apart())
    };
    let block = Block::of(head).filter(|block| block.is_table_of_counts() && is_certain(block))?;
    Some(super::matrix::detected(head, block.layout))
}

/// What to say of an edge list that may be a table of counts.
pub fn doubt(head: &Head) -> Option<Message> {
    Block::of(head).filter(Block::is_table_of_counts)?;
    Some(message!(
        "this may be a table of counts, with a row for each vertex of one kind and a column for each of another; \
         pass {} {} if it is, or {} if each row is an edge",
        option::TWO_MODE,
        option::FORMAT.is("matrix"),
        option::FORMAT.is("edges")
    ))
}
