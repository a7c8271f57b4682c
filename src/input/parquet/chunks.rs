//! Gives the parquet crate a range of a file, wherever that is kept.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::errors::Result;
use parquet::file::reader::{ChunkReader, Length};

use crate::base::lock;
use crate::runtime::storage::{Reader, Stream};

/// A job reads about this many columns at once.
const COLUMNS: usize = 3;

/// The crate reads one page after another, so all of its readers share a stream that runs ahead of them.
#[derive(Clone)]
pub struct Chunks {
    stream: Arc<Mutex<Stream>>,
    position: u64,
    bytes: u64,
    /// Reading too much would make a remote stream go back.
    buffer_bytes: usize,
}

impl Chunks {
    pub fn new(reader: Reader, range: Range<u64>) -> Self {
        let (bytes, buffer_bytes) = (reader.object.bytes, if reader.object.is_remote() { 0 } else { 1 << 12 });
        Chunks {
            position: range.start,
            stream: Arc::new(Mutex::new(reader.stream_of(range, COLUMNS))),
            bytes,
            buffer_bytes,
        }
    }

    pub fn whole(reader: Reader) -> Self {
        let bytes = reader.object.bytes;
        Chunks::new(reader, 0..bytes)
    }
}

impl Read for Chunks {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut stream = lock(&self.stream);
        stream.seek(SeekFrom::Start(self.position))?;
        stream.read(out).inspect(|read| self.position += *read as u64)
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.bytes
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Chunks>;

    fn get_read(&self, position: u64) -> Result<Self::T> {
        Ok(BufReader::with_capacity(self.buffer_bytes, Chunks { position, ..self.clone() }))
    }

    fn get_bytes(&self, position: u64, length: usize) -> Result<Bytes> {
        if position.saturating_add(length as u64) > self.bytes {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        let mut bytes = vec![0; length];
        Chunks { position, ..self.clone() }.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
