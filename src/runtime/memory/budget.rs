//! How the memory bound of a process is shared out.
//!
//! A fixed overhead covers the program and its network buffers. The tables that are [reserved](super::Reservation)
//! must fit, or the job is refused. What is left, the *spare*, is shared between work buffers and edge data. Edge data
//! beyond its share goes to disk through a [`Spool`](super::Spool).
//!
//! Whether a job is refused is decided as if it had one thread. Further threads work only while there is memory for
//! their buffers, and otherwise rest.

use std::fs::File;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::{os, scratch};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::units::size;

const MIB: u64 = 1 << 20;
/// The least spare with which a thread works at a useful speed.
const LEAST_SPARE: u64 = 12 * MIB;
/// Percentages of the spare. What they leave is slack for the allocator.
const WORK_SHARE: u64 = 25;
const EDGE_SHARE: u64 = 65;
const SPOOL_SHARE: u64 = 55;
/// An item that cannot be divided may take all that the spooled data leaves.
const ITEM_SHARE: u64 = WORK_SHARE + EDGE_SHARE - SPOOL_SHARE;

pub struct Memory {
    limit: u64,
    process_overhead: u64,
    /// What a thread adds while it works, besides its share of the spare.
    thread_overhead: u64,
    threads: usize,
    pub(super) scratch: PathBuf,
    /// The bytes of all reservations for tables.
    pub(super) tables: AtomicU64,
    /// The bytes of all spillable data that is in memory.
    pub(super) in_memory: AtomicU64,
    pub(super) spilled: AtomicU64,
    /// The bytes of spillable data dropped since the heap was last trimmed.
    freed: AtomicU64,
    trims_heap: bool,
}

/// The size of timely's network buffers. It keeps two for each peer, and two for each pair of a thread and a peer, so
/// they shrink as those multiply.
pub fn slab_bytes(threads: usize, processes: usize) -> usize {
    let pairs = threads * (processes - 1);
    ((4 << 20) / pairs.next_power_of_two()).clamp(1 << 17, 1 << 20)
}

impl Memory {
    pub fn new(limit: u64, scratch: PathBuf, threads: usize, processes: usize) -> Self {
        const LINK_BYTES: u64 = 1 << 18;
        let peers = processes as u64 - 1;
        let slabs = 2 * peers * slab_bytes(threads, processes) as u64;
        let messages_in_flight = if peers == 0 { 0 } else { 8 * MIB };
        Memory {
            limit,
            process_overhead: 16 * MIB + slabs + peers * LINK_BYTES,
            thread_overhead: 6 * MIB + slabs + messages_in_flight,
            threads,
            scratch,
            tables: AtomicU64::new(0),
            in_memory: AtomicU64::new(0),
            spilled: AtomicU64::new(0),
            freed: AtomicU64::new(0),
            trims_heap: true,
        }
    }

    /// No bound, so that nothing goes to disk.
    pub fn unbounded() -> Self {
        Memory::new(u64::MAX, PathBuf::new(), 1, 1)
    }

    /// A ledger of its own for a thread that has been granted `bytes` of this one, and uses them over and over.
    pub fn part(&self, bytes: u64) -> Self {
        Memory {
            process_overhead: 0,
            thread_overhead: 0,
            trims_heap: false,
            ..Memory::new(bytes, self.scratch.clone(), 1, 1)
        }
    }

    pub fn scratch_file(&self) -> Result<File> {
        scratch::scratch_file(&self.scratch)
    }

    pub fn scratch_error(&self, cause: &std::io::Error) -> Error {
        scratch::scratch_error(&self.scratch, cause)
    }

    /// The bytes that have gone to disk so far.
    pub fn spilled(&self) -> u64 {
        self.spilled.load(Relaxed)
    }

    /// The threads that there is memory for beside the tables. They are the first ones of the process.
    pub fn working_threads(&self) -> usize {
        let affordable = self.spare_with(0) / (self.thread_overhead + LEAST_SPARE);
        affordable.clamp(1, self.threads as u64) as usize
    }

    /// The working threads that can each hold one indivisible item of `bytes`. It fails if not even one can.
    /// `what` completes "too small for".
    pub fn threads_holding(&self, bytes: u64, what: &str) -> Result<usize> {
        self.threads_holding_or(bytes, what, "use more machines")
    }

    /// The same, with what the error should advise besides a greater bound.
    pub fn threads_holding_or(&self, bytes: u64, what: &str, remedy: &str) -> Result<usize> {
        let each = self.thread_overhead + bytes * 100 / ITEM_SHARE;
        let needed = self.process_overhead + self.tables.load(Relaxed) + each;
        if needed > self.limit {
            return Err(self.too_small(needed, what.into(), remedy.into()));
        }
        Ok(self.working_threads().min((self.spare_with(0) / each.max(1)) as usize))
    }

    /// The most that one piece of the input may take, such as a line, while it is parsed.
    pub fn largest_piece(&self) -> u64 {
        self.limit.saturating_sub(self.process_overhead + self.thread_overhead) / 100 * ITEM_SHARE
    }

    /// The error for a piece that takes more than that. `what` completes "too small for".
    pub fn refuse_piece(&self, bytes: u64, what: Message, remedy: &str) -> Error {
        let needed = self.process_overhead + self.thread_overhead + bytes.div_ceil(ITEM_SHARE) * 100;
        self.too_small(needed, what, remedy.into())
    }

    fn spare_with(&self, threads: usize) -> u64 {
        let fixed = self.process_overhead + self.thread_overhead * threads as u64;
        self.limit.saturating_sub(fixed + self.tables.load(Relaxed))
    }

    fn spare(&self) -> u64 {
        self.spare_with(self.working_threads())
    }

    /// The least bound under which the reserved tables leave enough for one thread to work with.
    pub(super) fn least_bound(&self) -> u64 {
        self.process_overhead + self.tables.load(Relaxed) + self.thread_overhead + LEAST_SPARE
    }

    /// Fails unless tables of `bytes` fit beside those that are reserved. `what` completes "too small for".
    pub fn check_tables(&self, bytes: u64, what: &str) -> Result<()> {
        self.require(self.least_bound() + bytes, what)
    }

    /// Fails unless `bytes` fit beside all that is held now. It is for a job that has no work buffers, and whose state
    /// grows as it reads.
    pub fn check_state(&self, bytes: u64, what: impl FnOnce() -> Message, remedy: impl Into<Message>) -> Result<()> {
        let needed = self.process_overhead + self.tables.load(Relaxed) + self.in_memory.load(Relaxed) + bytes;
        if needed <= self.limit { Ok(()) } else { Err(self.too_small(needed, what(), remedy.into())) }
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// The bytes of work buffers that one working thread may use.
    pub fn work(&self) -> usize {
        (self.spare() / 100 * WORK_SHARE) as usize / self.working_threads()
    }

    /// The same, for a step in which every thread has to take part.
    pub fn work_of_every_thread(&self) -> usize {
        (self.spare() / 100 * WORK_SHARE) as usize / self.threads
    }

    /// The bytes of edge data that may be brought into memory beside what is there now.
    pub fn room(&self) -> u64 {
        (self.spare() / 100 * EDGE_SHARE).saturating_sub(self.in_memory.load(Relaxed))
    }

    /// The bytes of spooled data that stay in memory.
    pub fn quota(&self) -> u64 {
        self.spare() / 100 * SPOOL_SHARE
    }

    /// The bytes that can be spooled before any go to disk.
    pub fn room_within_quota(&self) -> u64 {
        self.quota().saturating_sub(self.in_memory.load(Relaxed))
    }

    /// The quota that there would be for one thread, with tables of `bytes` beside those that are reserved.
    pub fn quota_beside(&self, bytes: u64) -> u64 {
        self.spare_with(1).saturating_sub(bytes) / 100 * SPOOL_SHARE
    }

    /// Small allocations leave holes in the heap, which count as resident until it is trimmed.
    pub(super) fn free(&self, bytes: u64) {
        self.in_memory.fetch_sub(bytes, Relaxed);
        if self.trims_heap && self.freed.fetch_add(bytes, Relaxed) > self.spare() / 16 {
            self.freed.store(0, Relaxed);
            os::release();
        }
    }

    /// Trims the heap if memory has run short, so that the next pass does not come on top of the holes of the last.
    pub fn trim(&self) {
        if self.trims_heap && self.spilled() > 0 {
            os::release();
        }
    }

    fn require(&self, needed: u64, what: &str) -> Result<()> {
        if needed <= self.limit { Ok(()) } else { Err(self.refuse_tables(needed, what)) }
    }

    pub(super) fn refuse_tables(&self, needed: u64, what: &str) -> Error {
        self.too_small(needed, what.into(), "use more machines".into())
    }

    fn too_small(&self, needed: u64, what: Message, remedy: Message) -> Error {
        Error::Resources(message!(
            "a memory bound of {} is too small for {}: this process needs at least {}; raise {}{}, or {}",
            size(self.limit),
            what,
            size(needed),
            option::MEMORY,
            if os::allowed() < needed { " and the limit that `ulimit` has set" } else { "" },
            remedy
        ))
    }

    /// Fails if spooling `bytes` at once would overflow the scratch folder.
    pub fn check_disk(&self, bytes: u64) -> Result<()> {
        let needed = bytes.saturating_sub(self.quota() + self.spilled());
        match os::free_space(&self.scratch) {
            Some(free) if free < needed => Err(Error::Resources(message!(
                "the scratch folder {} has {} free and the job needs about {}; \
                 choose another with {}, or raise {}",
                self.scratch.display(),
                size(free),
                size(needed),
                option::SCRATCH,
                option::MEMORY
            ))),
            _ => Ok(()),
        }
    }
}
