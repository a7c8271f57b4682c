//! Data that stays in memory while there is room, and goes to a scratch file when there is not.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};

use super::budget::Memory;
use super::os;
use super::reservation::Reservation;
use super::scratch::{scratch_error, scratch_file};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::base::lock;

/// Values start on a block boundary, so that the blocks of one can be given back without touching another.
const DISK_BLOCK: u64 = 4096;

/// One thread's scratch file, opened when it is first needed.
pub struct Spool {
    memory: Arc<Memory>,
    file: Option<Arc<File>>,
    end: u64,
}

/// A value that is in memory or on disk.
pub struct Spillable<C> {
    memory: Arc<Memory>,
    bytes: u64,
    place: Place<C>,
}

enum Place<C> {
    Memory(Arc<C>),
    /// The columns lie one after another from `start`. Threads that use the value at one time share one `copy`.
    Disk {
        file: Arc<File>,
        start: u64,
        column_bytes: Vec<usize>,
        copy: Mutex<Weak<C>>,
    },
}

impl Spool {
    pub fn new(memory: &Arc<Memory>) -> Self {
        Spool { memory: Arc::clone(memory), file: None, end: 0 }
    }

    /// Keeps a value in memory if that is within the quota, and otherwise on disk.
    pub fn keep<C: Columns>(&mut self, mut value: C) -> Result<Spillable<C>> {
        value.shrink_to_fit();
        let bytes = value.bytes() as u64;
        self.memory.in_memory.fetch_add(bytes, Relaxed);
        let mut kept = Spillable { memory: Arc::clone(&self.memory), bytes, place: Place::Memory(Arc::new(value)) };
        self.shed(std::slice::from_mut(&mut kept))?;
        Ok(kept)
    }

    /// Counts `bytes` that cannot spill against the quota.
    pub fn reserve(&self, bytes: u64) -> Reservation {
        Reservation::new(&self.memory, bytes)
    }

    pub fn is_over_quota(&self) -> bool {
        self.memory.in_memory.load(Relaxed) > self.memory.quota()
    }

    /// Moves values to disk, the last first, until those in memory are within their quota.
    pub fn shed<C: Columns>(&mut self, values: &mut [Spillable<C>]) -> Result<()> {
        for value in values.iter_mut().rev() {
            if !self.is_over_quota() {
                break;
            }
            self.evict(value)?;
        }
        Ok(())
    }

    /// Moves a value to disk.
    pub fn evict<C: Columns>(&mut self, kept: &mut Spillable<C>) -> Result<()> {
        let Place::Memory(value) = &kept.place else { return Ok(()) };
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(scratch_file(&self.memory.scratch)?)),
        };
        let mut at = self.end;
        let mut column_bytes = Vec::new();
        for column in value.columns() {
            let bytes = column.as_bytes();
            file.write_all_at(bytes, at).map_err(|cause| scratch_error(&self.memory.scratch, &cause))?;
            column_bytes.push(bytes.len());
            at += bytes.len() as u64;
        }
        kept.place = Place::Disk { file: Arc::clone(file), start: self.end, column_bytes, copy: Mutex::default() };
        self.end = at.next_multiple_of(DISK_BLOCK);
        self.memory.in_memory.fetch_sub(kept.bytes, Relaxed);
        self.memory.spilled.fetch_add(kept.bytes, Relaxed);
        Ok(())
    }
}

impl<C: Columns> Spillable<C> {
    /// The memory that [`load`](Self::load) would add.
    pub fn bytes_to_load(&self) -> u64 {
        if matches!(self.place, Place::Memory(_)) { 0 } else { self.bytes }
    }

    pub fn load(&self) -> Result<Arc<C>> {
        let mut copy = match &self.place {
            Place::Memory(value) => return Ok(Arc::clone(value)),
            Place::Disk { copy, .. } => lock(copy),
        };
        if let Some(value) = copy.upgrade() {
            return Ok(value);
        }
        let mut value = C::default();
        self.append_records(&mut value, 0..1, 1)?;
        let value = Arc::new(value);
        *copy = Arc::downgrade(&value);
        Ok(value)
    }

    pub fn take(self) -> Result<C> {
        let value = self.load()?;
        drop(self);
        Ok(Arc::unwrap_or_clone(value))
    }

    /// Appends some `records` to `out`, from a value in which every column is divided evenly among `total` records.
    pub fn append_records(&self, out: &mut C, records: Range<usize>, total: usize) -> Result<()> {
        if records.is_empty() {
            return Ok(());
        }
        let part = |column_bytes: usize| column_bytes / total * records.start..column_bytes / total * records.end;
        match &self.place {
            Place::Memory(value) => {
                for (target, column) in out.columns_mut().zip(value.columns()) {
                    let bytes = column.as_bytes();
                    target.append_bytes(&bytes[part(bytes.len())]);
                }
            }
            Place::Disk { file, start, column_bytes, .. } => {
                let mut column_start = *start;
                for (target, &bytes) in out.columns_mut().zip(column_bytes) {
                    let wanted = part(bytes);
                    file.read_exact_at(target.grow(wanted.len()), column_start + wanted.start as u64)
                        .map_err(|cause| scratch_error(&self.memory.scratch, &cause))?;
                    column_start += bytes as u64;
                }
            }
        }
        Ok(())
    }
}

impl<C> Spillable<C> {
    /// Gives back the scratch space of some `records` out of `total`, which must not be read again.
    pub fn discard_records(&self, records: Range<usize>, total: usize) {
        let Place::Disk { file, start, column_bytes, .. } = &self.place else { return };
        let mut column_start = *start;
        for &bytes in column_bytes {
            let [from, to] = [records.start, records.end].map(|record| column_start + (bytes / total * record) as u64);
            // A block that other records have a part in stays.
            let (from, to) = (from.next_multiple_of(DISK_BLOCK), to / DISK_BLOCK * DISK_BLOCK);
            if from < to {
                os::free_blocks(file, from, to - from);
            }
            column_start += bytes as u64;
        }
    }
}

impl<C> Drop for Spillable<C> {
    fn drop(&mut self) {
        match &self.place {
            Place::Memory(_) => self.memory.free(self.bytes),
            Place::Disk { file, start, .. } => os::free_blocks(file, *start, self.bytes.next_multiple_of(DISK_BLOCK)),
        }
    }
}
