//! A file of chunks, which the threads of a process write in any order, and read in turn.
//!
//! A chunk is a [`Header`] and an encoded message. Its checksum is keyed on the file's name and the chunk's place, so
//! a chunk or a file that has been moved is caught too.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};

use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::folder::Share;
use crate::base::columns::Columns;
use crate::base::hash::keyed;
use crate::base::lock;
use crate::memory::os;

/// The disk is set to work after this much, so that writing overlaps with the job.
const WRITE_BACK_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    length: u64,
    /// The slot or the ordinal at which the chunk starts.
    first: u64,
    checksum: u64,
    /// Of all the rest, so that a damaged length is never believed.
    seal: u64,
}

const HEADER_BYTES: u64 = size_of::<Header>() as u64;

impl Header {
    fn expected_seal(self, share: Share, offset: u64) -> u64 {
        [offset, self.length, self.first, self.checksum].into_iter().fold(xxh3_64(share.name().as_bytes()), keyed)
    }
}

/// A failure is not returned at once, since the job goes on. It is kept for [`finish`](Self::finish).
pub struct ChunkWriter {
    share: Share,
    file: io::Result<File>,
    end: AtomicU64,
    failure: OnceLock<String>,
}

impl ChunkWriter {
    pub fn create(folder: &Path, share: Share) -> Self {
        let file = File::create(folder.join(share.name()));
        ChunkWriter { share, file, end: AtomicU64::new(0), failure: OnceLock::new() }
    }

    pub fn append(&self, first: u64, content: &impl Columns) {
        let (Ok(file), None) = (&self.file, self.failure.get()) else { return };
        let length = content.encoded_len() as u64;
        let offset = self.end.fetch_add(HEADER_BYTES + length, Relaxed);
        let mut body = Body { file, offset: offset + HEADER_BYTES, checksum: Xxh3::new() };
        let written = content.encode(&mut body).and_then(|()| {
            let header = Header { length, first, checksum: body.checksum.digest(), seal: 0 };
            let sealed = Header { seal: header.expected_seal(self.share, offset), ..header };
            file.write_all_at(bytemuck::bytes_of(&sealed), offset)
        });
        if let Err(cause) = written {
            self.failure.get_or_init(|| cause.to_string());
            // The scratch folder may be on the same disk, and need the room.
            let _ = file.set_len(0);
        } else if offset / WRITE_BACK_BYTES != body.offset / WRITE_BACK_BYTES {
            os::start_writing_back(file);
        }
    }

    /// Waits for the disk, and returns the file with its bytes.
    pub fn finish(&self) -> Result<(Share, u64), String> {
        let file = self.file.as_ref().map_err(ToString::to_string)?;
        self.failure.get().cloned().map_or(Ok(()), Err)?;
        file.sync_data().map_err(|cause| cause.to_string())?;
        Ok((self.share, self.end.load(Relaxed)))
    }
}

struct Body<'a> {
    file: &'a File,
    offset: u64,
    checksum: Xxh3,
}

impl Write for Body<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write_all_at(bytes, self.offset)?;
        self.checksum.update(bytes);
        self.offset += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Chunk<C> {
    /// The process that wrote it.
    pub writer: usize,
    pub first: u64,
    pub content: C,
    /// What it takes in its file.
    pub bytes: u64,
}

/// An error completes "the checkpoint is set aside, because".
pub struct ChunkReader {
    share: Share,
    file: File,
    bytes: u64,
    /// Where the first chunk starts that no thread has taken.
    next: Mutex<u64>,
}

impl ChunkReader {
    pub fn open(folder: &Path, share: Share, bytes: u64) -> Result<Self, String> {
        let file = File::open(folder.join(share.name())).map_err(|cause| unreadable(share, &cause))?;
        Ok(ChunkReader { share, file, bytes, next: Mutex::new(0) })
    }

    pub fn next<C: Columns>(&self) -> Result<Option<Chunk<C>>, String> {
        let damaged = || format!("{} is damaged", self.share.name());
        let read =
            |into: &mut [u8], offset| self.file.read_exact_at(into, offset).map_err(|e| unreadable(self.share, &e));
        let (mut next, mut header) = (lock(&self.next), Header::zeroed());
        let offset = *next;
        if offset == self.bytes {
            return Ok(None);
        }
        read(bytemuck::bytes_of_mut(&mut header), offset)?;
        if header.seal != header.expected_seal(self.share, offset) {
            return Err(damaged());
        }
        let bytes = HEADER_BYTES + header.length;
        *next += bytes;
        drop(next);

        let mut body = vec![0; header.length as usize];
        read(&mut body, offset + HEADER_BYTES)?;
        if xxh3_64(&body) != header.checksum {
            return Err(damaged());
        }
        let content = C::decode(&body).map_err(|_| damaged())?;
        Ok(Some(Chunk { writer: self.share.process, first: header.first, content, bytes }))
    }
}

fn unreadable(share: Share, cause: &io::Error) -> String {
    format!("{} cannot be read: {cause}", share.name())
}
