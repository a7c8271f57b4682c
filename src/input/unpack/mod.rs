//! Decompresses one large file on several threads.
//!
//! The reader cuts the compressed bytes into jobs for a [`crew`] of threads, and hands on their text in order. All decoding
//! is done by the crates that the [plain decoders](super::bytes) use, and every checksum is verified.

mod bzip2;
mod crew;
mod deflate;
mod guess;
mod gzip;
#[cfg(test)]
mod tests;

use std::io::{self, Cursor, Read};
use std::sync::Arc;

use super::bytes::{Bytes, Reopen};
use crate::runtime::memory::{Memory, Reservation};

/// The most that one thread of a crew holds, with the jobs and the text that wait at it.
const BYTES_OF_THREAD: u64 = 20 << 20;
/// A smaller file is decompressed before a crew has started.
const LEAST_FILE_BYTES: u64 = 1 << 20;

/// The threads that may decompress one file.
pub struct Helpers {
    pub memory: Arc<Memory>,
    /// The files of the process that have to be read in sequence. They share its threads.
    pub files: usize,
}

impl Helpers {
    /// The text beneath a file of this `length`, or its `bytes` as they are if several threads would be no faster.
    pub fn unpacked(&self, mut bytes: Bytes, length: u64, reopen: Reopen) -> io::Result<Bytes> {
        let affordable = self.memory.room_within_quota() / 2 / BYTES_OF_THREAD;
        let threads = self.memory.working_threads().min(affordable as usize) / self.files;
        if threads < 2 || length < LEAST_FILE_BYTES {
            return Ok(bytes);
        }
        let mut magic = Vec::new();
        bytes.by_ref().take(4).read_to_end(&mut magic)?;
        let whole: Bytes = Box::new(Cursor::new(magic.clone()).chain(bytes));
        let next_text: NextText = match magic[..] {
            [0x1f, 0x8b, ..] if threads >= gzip::LEAST_THREADS => {
                let mut decoder = gzip::Decoder::new(whole, threads)?;
                Box::new(move || decoder.next_text())
            }
            [b'B', b'Z', b'h', b'1'..=b'9'] => {
                let mut decoder = bzip2::Decoder::new(whole, threads, reopen)?;
                Box::new(move || decoder.next_text())
            }
            _ => return Ok(whole),
        };
        let _room = Reservation::new(&self.memory, threads as u64 * BYTES_OF_THREAD);
        Ok(Box::new(Unpacked { next_text, current: Cursor::default(), _room }))
    }
}

/// Gives a text in pieces, which may be empty, and then `None`.
type NextText = Box<dyn FnMut() -> io::Result<Option<Vec<u8>>> + Send>;

struct Unpacked {
    next_text: NextText,
    current: Cursor<Vec<u8>>,
    _room: Reservation,
}

impl Read for Unpacked {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let Some(piece) = (self.next_text)()? else { return Ok(0) };
            self.current = Cursor::new(piece);
        }
        self.current.read(out)
    }
}
