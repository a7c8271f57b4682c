//! Batches that stay in memory while there is room, and go to a scratch file when there is not.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{Pod, cast_slice_mut};

use super::{Memory, os, scratch_error, scratch_file};
use crate::base::batch::{Batch, HEADER_BYTES};
use crate::base::error::Result;

/// Batches start on a block boundary, so that the blocks of one can be given back without touching another.
const BLOCK: u64 = 4096;

/// One thread's scratch file, opened when it is first needed.
pub struct Spool {
    memory: Arc<Memory>,
    file: Option<Arc<File>>,
    end: u64,
}

/// A batch in memory or on disk.
pub struct Held {
    memory: Arc<Memory>,
    bytes: u64,
    /// The lengths of `wide`, `words`, `heads` and `bytes`: the order of the encoding.
    lengths: [usize; 4],
    place: Place,
}

enum Place {
    Memory(Arc<Batch>),
    Disk { file: Arc<File>, start: u64 },
}

impl Spool {
    pub fn new(memory: &Arc<Memory>) -> Self {
        Spool { memory: Arc::clone(memory), file: None, end: 0 }
    }

    pub fn keep(&mut self, mut batch: Batch) -> Result<Held> {
        batch.shrink_to_fit();
        let bytes = batch.encoded_len() as u64;
        self.memory.held.fetch_add(bytes, Relaxed);
        let lengths = [batch.wide.len(), batch.words.len(), batch.heads.len(), batch.bytes.len()];
        let mut held = Held { memory: Arc::clone(&self.memory), bytes, lengths, place: Place::Memory(Arc::new(batch)) };
        self.shed(std::slice::from_mut(&mut held))?;
        Ok(held)
    }

    /// Moves batches to disk until those in memory are within their quota.
    pub fn shed(&mut self, batches: &mut [Held]) -> Result<()> {
        for held in batches.iter_mut().rev() {
            if self.memory.held.load(Relaxed) <= self.memory.quota() {
                break;
            }
            self.evict(held)?;
        }
        Ok(())
    }

    /// Moves a batch to disk.
    pub fn evict(&mut self, held: &mut Held) -> Result<()> {
        if let Place::Memory(batch) = &held.place {
            let file = match &self.file {
                Some(file) => file,
                None => self.file.insert(Arc::new(scratch_file(&self.memory.scratch)?)),
            };
            let mut writer = WriteAt { file, at: self.end };
            batch.encode(&mut writer).map_err(|cause| scratch_error(&self.memory.scratch, &cause))?;
            held.place = Place::Disk { file: Arc::clone(file), start: self.end };
            self.end += held.bytes.next_multiple_of(BLOCK);
            self.memory.held.fetch_sub(held.bytes, Relaxed);
            self.memory.spilled.fetch_add(held.bytes, Relaxed);
        }
        Ok(())
    }
}

impl Held {
    /// The length of the batch's `words`.
    pub fn words(&self) -> usize {
        self.lengths[1]
    }

    /// The memory that [`load`](Self::load) would add.
    pub fn bytes_to_load(&self) -> u64 {
        if matches!(self.place, Place::Memory(_)) { 0 } else { self.bytes }
    }

    /// Counts the batch as in memory for as long as the result lives, so that spools leave room for loading it.
    pub fn reserve(&self) -> Reservation {
        self.memory.held.fetch_add(self.bytes_to_load(), Relaxed);
        Reservation(Arc::clone(&self.memory), self.bytes_to_load())
    }

    pub fn load(&self) -> Result<Arc<Batch>> {
        if let Place::Memory(batch) = &self.place {
            return Ok(Arc::clone(batch));
        }
        let [wide, words, heads, bytes] = self.lengths;
        let mut batch = Batch::default();
        self.append_to(&mut batch, 0..words, 0..wide)?;
        self.read(8 * wide + 4 * words, heads, &mut batch.heads)?;
        self.read(8 * wide + 4 * (words + heads), bytes, &mut batch.bytes)?;
        Ok(Arc::new(batch))
    }

    pub fn take(self) -> Result<Batch> {
        let batch = self.load()?;
        drop(self);
        Ok(Arc::unwrap_or_clone(batch))
    }

    /// Appends a part of `words` and a part of `wide` to the same columns of `out`.
    pub fn append_to(&self, out: &mut Batch, words: Range<usize>, wide: Range<usize>) -> Result<()> {
        if let Place::Memory(batch) = &self.place {
            out.words.extend_from_slice(&batch.words[words]);
            out.wide.extend_from_slice(&batch.wide[wide]);
            return Ok(());
        }
        self.read(8 * wide.start, wide.len(), &mut out.wide)?;
        self.read(8 * self.lengths[0] + 4 * words.start, words.len(), &mut out.words)
    }

    fn read<T: Pod>(&self, offset: usize, count: usize, out: &mut Vec<T>) -> Result<()> {
        let Place::Disk { file, start } = &self.place else { return Ok(()) };
        let before = out.len();
        out.resize(before + count, T::zeroed());
        file.read_exact_at(cast_slice_mut(&mut out[before..]), start + (HEADER_BYTES + offset) as u64)
            .map_err(|cause| scratch_error(&self.memory.scratch, &cause))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        match &self.place {
            Place::Memory(_) => self.memory.free(self.bytes),
            Place::Disk { file, start } => os::free_blocks(file, *start, self.bytes.next_multiple_of(BLOCK)),
        }
    }
}

pub struct Reservation(Arc<Memory>, u64);

impl Drop for Reservation {
    fn drop(&mut self) {
        self.0.free(self.1);
    }
}

struct WriteAt<'a> {
    file: &'a File,
    at: u64,
}

impl std::io::Write for WriteAt<'_> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let written = self.file.write_at(bytes, self.at)?;
        self.at += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
