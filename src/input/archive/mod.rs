//! Lists the members of a zip or tar archive, and reads one of them without unpacking it.

mod list;

use std::io::{self, BufReader, Read};
use std::sync::{Arc, Mutex};

use zip::CompressionMethod;

pub use list::members;

use super::bytes::{Bytes, decoded};
use crate::base::error::Error;
use crate::base::lock;
use crate::runtime::storage::{Object, Stream};

pub struct Archive {
    pub object: Object,
    /// The streams of a compressed tar file that earlier members were read from, each with its position. Going on
    /// with one spares decompressing everything before the next member again.
    parked: Mutex<Vec<(u64, Bytes)>>,
}

#[derive(Clone)]
pub struct Member {
    pub archive: Arc<Archive>,
    pub name: String,
    /// Its size once it is out of the archive.
    pub bytes: u64,
    pub is_link: bool,
    start: u64,
    storage: Storage,
}

#[derive(Clone, Copy)]
enum Storage {
    Tar {
        is_compressed: bool,
    },
    Zip {
        method: CompressionMethod,
        stored_bytes: u64,
        checksum: u32,
        is_encrypted: bool,
    },
    /// It leads to nothing in the archive, which is an error only if it is read.
    BrokenLink,
}

pub fn is_zip(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04")
}

pub fn is_tar(head: &[u8]) -> bool {
    // Text has no zero byte, and a tar header pads its fields with them.
    head.get(257..262) == Some(b"ustar") && head[..257].contains(&0)
}

impl Member {
    pub fn is_broken_link(&self) -> bool {
        matches!(self.storage, Storage::BrokenLink)
    }

    /// Whether both, which are of one archive, have the very same bytes.
    pub fn is_same_as(&self, other: &Member) -> bool {
        self.start == other.start
    }

    pub fn container(&self) -> &'static str {
        match self.storage {
            Storage::Tar { .. } | Storage::BrokenLink => "tar",
            Storage::Zip { .. } => "zip",
        }
    }

    pub fn open(&self) -> io::Result<Bytes> {
        let stored = |bytes: u64| {
            self.archive.object.open().map(|reader| reader.stream_of(self.start..self.start.saturating_add(bytes), 1))
        };
        let (bytes, checksum): (Bytes, _) = match self.storage {
            Storage::Tar { is_compressed: false } => (Box::new(stored(self.bytes)?), None),
            Storage::Tar { is_compressed: true } => (Box::new(TarStream::at(&self.archive, self.start)?), None),
            Storage::BrokenLink => return Err(self.refusal("is a link to something that the archive does not have")),
            Storage::Zip { is_encrypted: true, .. } => return Err(self.refusal("is encrypted")),
            Storage::Zip { method, stored_bytes, checksum, .. } => {
                (self.inflated(method, BufReader::new(stored(stored_bytes)?))?, Some(checksum))
            }
        };
        Ok(Box::new(Verified { bytes: bytes.take(self.bytes), checksum, crc: flate2::Crc::new() }))
    }

    fn inflated(&self, method: CompressionMethod, stored: BufReader<Stream>) -> io::Result<Bytes> {
        Ok(match method {
            CompressionMethod::STORE => Box::new(stored),
            CompressionMethod::DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(stored)),
            CompressionMethod::BZIP2 => Box::new(bzip2::bufread::BzDecoder::new(stored)),
            CompressionMethod::ZSTD => Box::new(zstd::Decoder::with_buffer(stored)?),
            CompressionMethod::XZ => Box::new(liblzma::bufread::XzDecoder::new(stored)),
            _ => return Err(self.refusal("is packed by a method that is not read, such as Deflate64 or LZMA")),
        })
    }

    fn refusal(&self, cause: &str) -> io::Error {
        let problem = format!("the member {} {cause}; unpack the archive", self.name);
        Error::in_file(&self.archive.object, problem).into_io()
    }
}

/// A member's bytes, which fail at their end unless they have the length and the checksum that the archive says.
struct Verified {
    bytes: io::Take<Bytes>,
    checksum: Option<u32>,
    crc: flate2::Crc,
}

impl Read for Verified {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.bytes.read(out)?;
        if self.checksum.is_some() {
            self.crc.update(&out[..read]);
        }
        match read {
            0 if out.is_empty() => Ok(0),
            0 if self.bytes.limit() > 0 => Err(io::Error::other("the member is shorter than the archive says")),
            0 if self.checksum.is_some_and(|sum| sum != self.crc.sum()) => Err(io::Error::other("its checksum fails")),
            _ => Ok(read),
        }
    }
}

/// The decompressed bytes of a tar file. It parks itself when it is dropped.
struct TarStream {
    archive: Arc<Archive>,
    position: u64,
    bytes: Bytes,
}

impl TarStream {
    fn at(archive: &Arc<Archive>, start: u64) -> io::Result<Self> {
        let mut parked = lock(&archive.parked);
        let nearest = (0..parked.len()).filter(|index| parked[*index].0 <= start).max_by_key(|index| parked[*index].0);
        let resumed = nearest.map(|index| parked.remove(index));
        drop(parked);
        let (position, bytes) = match resumed {
            Some(resumed) => resumed,
            None => (0, decoded(Box::new(archive.object.open()?.stream()))?.0),
        };
        let mut stream = TarStream { archive: Arc::clone(archive), position, bytes };
        io::copy(&mut stream.by_ref().take(start - position), &mut io::sink())?;
        Ok(stream)
    }
}

impl Read for TarStream {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(out).inspect(|read| self.position += *read as u64)
    }
}

impl Drop for TarStream {
    fn drop(&mut self) {
        const MOST_PARKED: usize = 4;
        let mut parked = lock(&self.archive.parked);
        parked.insert(0, (self.position, std::mem::replace(&mut self.bytes, Box::new(io::empty()))));
        parked.truncate(MOST_PARKED);
    }
}
