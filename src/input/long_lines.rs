//! How long a line may be. It is parsed whole, so that depends on the memory bound as well as on the format.

use std::io::{BufRead, BufReader, Read};

use super::text::long_line;
use crate::base::error::Error;
use crate::base::message::message;
use crate::base::units::size;
use crate::runtime::memory::Memory;

/// What each byte of a line takes as text, as fields and as edges.
const BYTES_WHILE_PARSED: u64 = 16;
/// Any bound has room for this.
const SHORT_LINE: usize = 1 << 18;

#[derive(Clone, Copy)]
pub struct LineLimit<'a> {
    pub of_format: usize,
    pub memory: &'a Memory,
}

impl LineLimit<'_> {
    pub fn bytes(self) -> usize {
        self.of_format.min(SHORT_LINE.max((self.memory.largest_piece() / BYTES_WHILE_PARSED) as usize))
    }

    /// The length of a line that is too long, of which `so_far` has been read. The `rest` is passed over, and not kept.
    pub fn measure(self, so_far: usize, rest: impl Read) -> usize {
        let mut rest = BufReader::with_capacity(1 << 16, rest.take((self.of_format + 1).saturating_sub(so_far) as u64));
        let mut length = so_far;
        while let Ok(bytes @ [_, ..]) = rest.fill_buf() {
            if let Some(end) = memchr::memchr2(b'\n', b'\r', bytes) {
                return length + end;
            }
            let read = bytes.len();
            length += read;
            rest.consume(read);
        }
        length
    }

    /// Fails if the copies of long ids in a block of lists, which take these `bytes`, do not fit.
    pub fn check_repeats(self, file: &str, bytes: usize) -> Result<(), Error> {
        if bytes <= 4 * SHORT_LINE || 2 * bytes as u64 <= self.memory.largest_piece() {
            return Ok(());
        }
        let what = message!("the lists of {}, whose long ids have many neighbours", file);
        Err(self.memory.refuse_piece(2 * bytes as u64, what, "write it as an edge list"))
    }

    pub fn error(self, file: &str, line: Option<u64>, length: usize) -> Error {
        if length > self.of_format {
            return Error::Input { file: file.into(), line, problem: long_line(self.of_format) };
        }
        let place = line.map_or("a line".into(), |line| format!("line {line}"));
        let what = message!("{} of {}, which has {}", place, file, size(length as u64));
        self.memory.refuse_piece(
            (length as u64 + 1) * BYTES_WHILE_PARSED,
            what,
            "check its quotes and write it as several lines",
        )
    }
}
