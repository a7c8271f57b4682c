//! Keeps a process under its memory bound.
//!
//! The bound is split three ways. A fixed overhead covers the program and its message buffers. The
//! per-vertex tables must fit, or the job is refused. What is left, the *spare*, is shared between work
//! buffers and edge data; edge data beyond its share goes to disk through a [`Spool`].

pub mod os;
mod spool;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub use spool::{Held, Reservation, Spool};

use crate::base::error::{Error, Result};
use crate::base::units::size;

const MIB: u64 = 1 << 20;
/// The least spare with which a thread works at a useful speed.
const LEAST_SPARE: u64 = 12 * MIB;
/// Percentages of the spare. What they leave is slack for the allocator.
const WORK_SHARE: u64 = 25;
const EDGE_SHARE: u64 = 65;
const SPOOL_SHARE: u64 = 55;

pub struct Memory {
    limit: u64,
    overhead: u64,
    threads: u64,
    scratch: PathBuf,
    tables: AtomicU64,
    /// The bytes of all [`Held`] batches that are in memory.
    held: AtomicU64,
    spilled: AtomicU64,
    /// The bytes of batches dropped since the heap was last trimmed.
    freed: AtomicU64,
}

impl Memory {
    pub fn new(limit: u64, scratch: PathBuf, threads: usize, processes: usize) -> Self {
        let (threads, peers) = (threads as u64, processes as u64 - 1);
        // Timely keeps buffers for each pair of a thread and a peer; a link has two of its own.
        let network = if peers == 0 { 0 } else { 8 * threads + peers * (3 + 2 * threads) };
        let overhead = (16 + 6 * threads + network) * MIB;
        let zero = AtomicU64::default;
        Memory { limit, overhead, threads, scratch, tables: zero(), held: zero(), spilled: zero(), freed: zero() }
    }

    pub fn spilled(&self) -> u64 {
        self.spilled.load(Relaxed)
    }

    fn spare(&self) -> u64 {
        self.limit.saturating_sub(self.overhead + self.tables.load(Relaxed))
    }

    /// Fails unless tables of `bytes` leave enough to work with. `what` completes "too small for".
    pub fn check_tables(&self, bytes: u64, what: &str) -> Result<()> {
        self.require(self.overhead + bytes + self.threads * LEAST_SPARE, what)
    }

    /// Sets aside `bytes` for the per-vertex tables, in place of any earlier figure.
    pub fn reserve_tables(&self, bytes: u64, what: &str) -> Result<()> {
        self.tables.store(bytes, Relaxed);
        self.check_tables(bytes, what)
    }

    /// The bytes of work buffers that one thread may use.
    pub fn work(&self) -> usize {
        (self.spare() / 100 * WORK_SHARE / self.threads) as usize
    }

    /// Fails unless every thread can hold one indivisible item of `bytes` beside the spooled data.
    pub fn check_work(&self, bytes: u64, what: &str) -> Result<()> {
        let spare = bytes * self.threads * 100 / (WORK_SHARE + EDGE_SHARE - SPOOL_SHARE);
        self.require(self.overhead + self.tables.load(Relaxed) + spare, what)
    }

    /// The bytes of edge data that may be brought into memory beside what is held there now.
    pub fn room(&self) -> u64 {
        (self.spare() / 100 * EDGE_SHARE).saturating_sub(self.held.load(Relaxed))
    }

    /// The bytes of spooled data that stay in memory.
    pub fn quota(&self) -> u64 {
        self.spare() / 100 * SPOOL_SHARE
    }

    /// Small batches leave holes in the heap, which count as resident until it is trimmed.
    fn free(&self, bytes: u64) {
        self.held.fetch_sub(bytes, Relaxed);
        if self.freed.fetch_add(bytes, Relaxed) > self.spare() / 16 {
            self.freed.store(0, Relaxed);
            os::release();
        }
    }

    fn require(&self, needed: u64, what: &str) -> Result<()> {
        if needed <= self.limit {
            return Ok(());
        }
        Err(Error::Resources(format!(
            "a memory bound of {} is too small for {what}: this process needs at least {}; \
             raise --memory, or use more machines or fewer --threads",
            size(self.limit),
            size(needed)
        )))
    }

    /// Fails if spooling `bytes` at once would overflow the scratch folder.
    pub fn check_disk(&self, bytes: u64) -> Result<()> {
        let needed = bytes.saturating_sub(self.quota() + self.spilled());
        match os::free_space(&self.scratch) {
            Some(free) if free < needed => Err(Error::Resources(format!(
                "the scratch folder {} has {} free and the job needs about {}; \
                 choose another with --scratch, or raise --memory",
                self.scratch.display(),
                size(free),
                size(needed)
            ))),
            _ => Ok(()),
        }
    }
}

/// Opens a scratch file. It has no name, so it goes away however the process ends.
pub fn scratch_file(folder: &Path) -> Result<std::fs::File> {
    tempfile::tempfile_in(folder).map_err(|cause| scratch_error(folder, &cause))
}

fn scratch_error(folder: &Path, cause: &std::io::Error) -> Error {
    Error::Resources(format!(
        "cannot use the scratch folder {}: {cause}; choose another with --scratch, or raise --memory",
        folder.display()
    ))
}
