//! Cuts text into blocks of whole records: by byte range from a plain file, or in sequence from a stream.

use std::io::{self, Read};
use std::ops::Range;

use memchr::memchr2;

use super::bytes::Bytes;
use super::long_lines::LineLimit;
use super::text::{Grammar, count_lines};
use crate::runtime::storage::Reader;

/// Small enough to be parsed out of the second-level cache.
pub const BLOCK_BYTES: usize = 1 << 18;
/// This much is read past the end of a range, in the hope that its last line ends there.
const OVERHANG: usize = 1 << 10;

#[derive(Default)]
pub struct Block {
    buffer: Vec<u8>,
    span: Range<usize>,
    /// Where the block starts in the decoded text.
    pub offset: u64,
    /// The lines before the block, if they were counted.
    pub lines_before: Option<u64>,
    /// The rows before the block, for formats in which a row's position is its vertex.
    pub rows_before: u64,
}

pub enum Trouble {
    /// The line that starts at the end of the block has this length, which is above the limit.
    LongLine(usize),
    Io(io::Error),
}

impl From<io::Error> for Trouble {
    fn from(cause: io::Error) -> Self {
        Trouble::Io(cause)
    }
}

impl Block {
    pub fn text(&self) -> &[u8] {
        &self.buffer[self.span.clone()]
    }

    /// What [loading](Self::load) a range reads, unless its last line is long.
    pub fn likely_range(range: &Range<u64>) -> Range<u64> {
        range.start.saturating_sub(1)..range.end + OVERHANG as u64
    }

    /// Loads the lines that start within `range`.
    pub fn load(
        &mut self,
        file: &Reader,
        range: Range<u64>,
        grammar: &Grammar,
        limit: LineLimit,
    ) -> Result<(), Trouble> {
        let length = file.object.bytes;
        // The byte before the range says whether a line starts at its first byte.
        let first = range.start == grammar.start.offset;
        let base = range.start - u64::from(!first);
        let last = (range.end - 1 - base) as usize;
        let mut filled = 0;
        let mut read_to = |buffer: &mut Vec<u8>, wanted: usize| {
            let wanted = wanted.min((length - base) as usize);
            buffer.resize(buffer.len().max(wanted), 0);
            file.read_exact_at(&mut buffer[filled..wanted], base + filled as u64)?;
            filled = wanted;
            io::Result::Ok(filled)
        };
        let mut end = read_to(&mut self.buffer, last + OVERHANG)?;
        let start = if first { Some(0) } else { memchr2(b'\n', b'\r', &self.buffer[..last]).map(|at| at + 1) };
        (self.span, self.offset, self.lines_before) = (0..0, base + start.unwrap_or(0) as u64, None);
        let Some(start) = start else { return Ok(()) };
        loop {
            if let Some(at) = memchr2(b'\n', b'\r', &self.buffer[last..end]) {
                self.span = start..last + at + 1;
                return Ok(());
            }
            if base + end as u64 == length {
                self.span = start..end;
                return Ok(());
            }
            if end - last > limit.bytes() {
                self.span = start..memchr::memrchr2(b'\n', b'\r', &self.buffer[..last]).map_or(start, |at| at + 1);
                let rest = file.clone().stream_of(base + end as u64..length, 1);
                return Err(Trouble::LongLine(limit.measure(end - self.span.end, rest)));
            }
            end = read_to(&mut self.buffer, (2 * end).min(last + limit.bytes() + 1))?;
        }
    }
}

/// The blocks of a stream. Only the cutting is serial: the threads that share this parse their blocks apart.
pub struct Blocks {
    bytes: Bytes,
    /// The start of a record that the last block had no room for.
    carried: Vec<u8>,
    offset: u64,
    lines: u64,
    rows: u64,
    ended: bool,
}

impl Blocks {
    /// `bytes` is the whole text, from its first byte.
    pub fn new(mut bytes: Bytes, grammar: &Grammar) -> io::Result<Self> {
        let (offset, lines) = (grammar.start.offset, grammar.start.lines);
        io::copy(&mut bytes.by_ref().take(offset), &mut io::sink())?;
        Ok(Blocks { bytes, carried: Vec::new(), offset, lines, rows: 0, ended: false })
    }

    /// Loads the next block, or returns false at the end. A `live` block is cut as soon as it has a record.
    pub fn next(
        &mut self,
        block: &mut Block,
        grammar: &Grammar,
        limit: LineLimit,
        live: bool,
    ) -> Result<bool, Trouble> {
        (block.offset, block.lines_before, block.rows_before) = (self.offset, Some(self.lines), self.rows);
        block.span = 0..0;
        let mut filled = self.carried.len();
        let mut wanted = filled + BLOCK_BYTES;
        block.buffer.resize(block.buffer.len().max(wanted), 0);
        block.buffer[..filled].copy_from_slice(&self.carried);
        let end = loop {
            if self.ended {
                break filled;
            }
            let read = self.bytes.read(&mut block.buffer[filled..wanted]).inspect_err(|_| {
                // The error belongs to the line in which the text breaks off.
                block.span = 0..filled;
                self.ended = true;
                self.carried.clear();
            })?;
            self.ended = read == 0;
            filled += read;
            if filled < wanted && !(live && memchr2(b'\n', b'\r', &block.buffer[filled - read..filled]).is_some()) {
                continue;
            }
            match grammar.syntax.dialect.whole_records(&block.buffer[..filled]) {
                0 if filled > limit.bytes() => {
                    (self.ended, self.carried) = (true, Vec::new());
                    return Err(Trouble::LongLine(limit.measure(filled, &mut self.bytes)));
                }
                0 if filled == wanted => {
                    wanted = (2 * wanted).min(limit.bytes() + 1);
                    block.buffer.resize(block.buffer.len().max(wanted), 0);
                }
                0 => {}
                end => break end,
            }
        };
        self.carried.clear();
        self.carried.extend_from_slice(&block.buffer[end..filled]);
        block.span = 0..end;
        self.offset += end as u64;
        self.lines += count_lines(block.text());
        self.rows += grammar.positional_rows(block.text());
        Ok(end > 0)
    }
}

/// The lines that end before `offset` in a plain file.
pub fn lines_before(file: &Reader, offset: u64) -> io::Result<u64> {
    let (mut lines, mut at, mut buffer) = (0, 0, vec![0; BLOCK_BYTES]);
    let (mut stream, mut after_return) = (file.clone().stream_of(0..offset, 1), false);
    while at < offset {
        let text = &mut buffer[..BLOCK_BYTES.min((offset - at) as usize)];
        stream.read_exact(text)?;
        lines += count_lines(text) - u64::from(after_return && text[0] == b'\n');
        after_return = text.ends_with(b"\r");
        at += text.len() as u64;
    }
    Ok(lines)
}
