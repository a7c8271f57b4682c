//! Parsers for the formats in which a line stands alone. Each takes a block of whole records and a [`Grammar`], and
//! knows nothing of files or threads.

mod dialect;
mod grammar;
mod lists;
mod quick;
mod scanner;
mod syntax;
mod table;
mod tokens;
mod values;

pub use dialect::{BLANKS, BOM, CTRL_A, Dialect, Field, count_lines, line_end, next_line, tuple_length, words};
pub use grammar::{Grammar, LONGEST_LINE, LONGEST_LIST, Shape, Start, long_line};
pub use lists::{Metis, metis_rows};
pub use syntax::{MISSING_MARKS, push_id};
pub use table::{TableGrammar, marked_ids};
pub use values::{Mark, is_numeric, parse_time, utf8, whole_number};
