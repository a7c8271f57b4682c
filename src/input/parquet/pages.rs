//! Keeps a page that does not fit in memory from being read.
//!
//! The parquet crate reads the header of a page, and then fetches and decompresses all of the page. It has no way to ask
//! for the size in between, so the start of each header is noted here as it goes by.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};

use super::chunks::Chunks;
use crate::base::lock;
use crate::base::message::message;
use crate::base::units::size;
use crate::runtime::memory::{Memory, Reservation};

/// Room for the first two fields of a header, which are the kind of the page and its size once it is decompressed.
const NOTED_BYTES: usize = 12;
/// Writers aim at half of this, and any bound has room for it.
const USUAL_PAGE: u64 = 2 << 20;

/// The pages of one column.
pub struct Pages {
    chunks: Chunks,
    file_name: String,
    memory: Arc<Memory>,
    room: Mutex<Reservation>,
    last_header: Arc<Mutex<Vec<u8>>>,
}

impl Pages {
    pub fn new(chunks: Chunks, file_name: &str, memory: &Arc<Memory>) -> Self {
        let room = Mutex::new(Reservation::new(memory, 0));
        Pages { chunks, file_name: file_name.into(), memory: Arc::clone(memory), room, last_header: Arc::default() }
    }
}

/// In Thrift's compact protocol, each of those fields is a mark and a number with seven bits in each byte, whose lowest
/// bit is the sign.
fn decompressed_size(header: &[u8]) -> Option<u64> {
    const NEXT_FIELD_OF_32_BITS: u8 = 0x15;
    let [NEXT_FIELD_OF_32_BITS, _kind, NEXT_FIELD_OF_32_BITS, number @ ..] = header else { return None };
    let last = number.iter().position(|byte| byte & 0x80 == 0)?;
    Some(number[..=last].iter().rev().fold(0, |size, byte| size << 7 | u64::from(byte & 0x7f)) >> 1)
}

impl Length for Pages {
    fn len(&self) -> u64 {
        self.chunks.len()
    }
}

impl ChunkReader for Pages {
    type T = Header;

    fn get_read(&self, position: u64) -> Result<Header> {
        Ok(Header { bytes: self.chunks.get_read(position)?, noted: Arc::clone(&self.last_header), read: 0 })
    }

    fn get_bytes(&self, position: u64, length: usize) -> Result<Bytes> {
        let page = decompressed_size(&lock(&self.last_header)).unwrap_or(0);
        if page > USUAL_PAGE {
            // A page of the sources and one of the targets are held together, and one of them also as it is stored. Edges
            // go to disk to make room for half of that, and the other half counts as a piece of the input.
            let half = page + length as u64 / 2;
            if half > self.memory.largest_piece() {
                let what = message!("a page of {} in {}", size(page), self.file_name);
                return Err(self.memory.refuse_piece(half, what, "write it again with smaller pages").into_io().into());
            }
            lock(&self.room).raise_to(half);
        }
        self.chunks.get_bytes(position, length)
    }
}

pub struct Header {
    bytes: <Chunks as ChunkReader>::T,
    noted: Arc<Mutex<Vec<u8>>>,
    read: usize,
}

impl Read for Header {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(out)?;
        if self.read < NOTED_BYTES {
            let mut noted = lock(&self.noted);
            noted.truncate(self.read);
            noted.extend(out[..read].iter().take(NOTED_BYTES - self.read));
        }
        self.read += read;
        Ok(read)
    }
}
