//! Reads an object in order. The longer that goes on, the further its requests run ahead.
//!
//! So a look at the start of a file costs one small request, and a long read keeps several in flight.

use std::collections::VecDeque;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use super::object::{Fetch, Reader};

/// The first request, which is also the shortest.
const LEAST_REQUEST: u64 = 1 << 16;
/// It runs this many times as far ahead as it has come, in about as many requests.
const LEAD: u64 = 8;

pub struct Stream {
    reader: Reader,
    position: u64,
    end: u64,
    /// Where it started, or last jumped to.
    origin: u64,
    /// They follow each other without a gap.
    requests: VecDeque<Arc<Fetch>>,
    /// The most bytes that it has in flight.
    window: u64,
}

impl Reader {
    pub fn stream(self) -> Stream {
        let whole = 0..self.object.bytes;
        self.stream_of(whole, 1)
    }

    /// It is one of `together` streams that a thread reads at once.
    pub fn stream_of(self, range: Range<u64>, together: usize) -> Stream {
        let transfer = self.object.requested_from().map(|remote| &remote.transfer);
        let window = transfer.map_or(0, |transfer| transfer.buffer_bytes / 2 / (transfer.threads * together) as u64);
        let (position, end) = (range.start, range.end.min(self.object.bytes));
        Stream { reader: self, position, end, origin: position, requests: VecDeque::new(), window }
    }
}

impl Stream {
    /// Drops what has been read, and requests what is to come.
    fn advance(&mut self) {
        while self.requests.front().is_some_and(|front| !front.range.contains(&self.position)) {
            self.requests.pop_front();
        }
        if self.requests.is_empty() {
            self.requests.extend(self.reader.fetched_at(self.position).cloned());
        }
        self.reader.fetched.clear();
        let lead = (LEAD * (self.position - self.origin)).min(self.window);
        let length = (lead / LEAD).clamp(LEAST_REQUEST, 4 << 20);
        let mut next = self.requests.back().map_or(self.position, |last| last.range.end);
        while next < self.end && next <= self.position + lead {
            self.requests.extend(self.reader.object.fetch(next..self.end.min(next + length)));
            next += length;
        }
    }
}

impl Read for Stream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let wanted = self.end.saturating_sub(self.position).min(out.len() as u64) as usize;
        let read = if wanted == 0 || self.reader.file.is_some() {
            self.reader.read_exact_at(&mut out[..wanted], self.position.min(self.end)).map(|()| wanted)?
        } else {
            self.advance();
            self.requests[0].bytes_from(self.position)?.read(&mut out[..wanted])?
        };
        self.position += read as u64;
        Ok(read)
    }
}

/// Positions count from the start of the object.
impl Seek for Stream {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let target = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.end.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        let target = target.ok_or(io::ErrorKind::InvalidInput)?;
        if target != self.position {
            (self.position, self.origin) = (target, target);
        }
        Ok(target)
    }
}
