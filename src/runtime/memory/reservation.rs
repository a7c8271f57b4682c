//! The ledger of a process's memory.
//!
//! Whoever holds memory that cannot go to disk holds a [`Reservation`]. Reservations add up, and each ends when it is
//! dropped. They are entered in one of two accounts:
//!
//! - *Tables* have to fit, or the job is refused. They are the listing, the vertices and the groups.
//! - *Edge data* shares a quota with what is spooled, so a reservation there sends other data to disk.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use super::budget::Memory;
use crate::base::error::{Error, Result};
use crate::base::lock;

#[derive(Clone, Copy)]
enum Account {
    Tables,
    EdgeData,
}

/// Bytes that count against the memory bound for as long as this lives. The threads of a process may share one.
pub struct Reservation {
    memory: Arc<Memory>,
    account: Account,
    bytes: Mutex<u64>,
}

impl Reservation {
    /// For edge data, so that spools leave room for it.
    pub fn new(memory: &Arc<Memory>, bytes: u64) -> Self {
        memory.in_memory.fetch_add(bytes, Relaxed);
        Reservation { memory: Arc::clone(memory), account: Account::EdgeData, bytes: Mutex::new(bytes) }
    }

    /// For tables. It starts empty.
    pub fn for_tables(memory: &Arc<Memory>) -> Self {
        Reservation { memory: Arc::clone(memory), account: Account::Tables, bytes: Mutex::new(0) }
    }

    /// Makes it `bytes`, whether or not they fit.
    pub fn set(&self, bytes: u64) {
        let mut held = lock(&self.bytes);
        let before = std::mem::replace(&mut *held, bytes);
        match self.account {
            Account::Tables => _ = self.memory.tables.fetch_add(bytes.wrapping_sub(before), Relaxed),
            Account::EdgeData if bytes < before => self.memory.free(before - bytes),
            Account::EdgeData => _ = self.memory.in_memory.fetch_add(bytes - before, Relaxed),
        }
    }

    /// Makes it `bytes`, unless it is more already.
    pub fn raise_to(&mut self, bytes: u64) {
        let held = *lock(&self.bytes);
        self.set(held.max(bytes));
    }

    /// Makes it `bytes` if they [fit](Self::fits), and otherwise fails. `what` completes "too small for".
    pub fn resize(&self, bytes: u64, what: &str) -> Result<()> {
        if !self.fits(bytes) {
            return Err(self.refusal(bytes, what));
        }
        self.set(bytes);
        Ok(())
    }

    /// Whether one thread could still work if this were `bytes`, beside all other tables.
    pub fn fits(&self, bytes: u64) -> bool {
        self.bound_for(bytes) <= self.memory.limit()
    }

    /// The error that asks for the bound under which `bytes` would fit. `what` completes "too small for".
    pub fn refusal(&self, bytes: u64, what: &str) -> Error {
        self.memory.refuse_tables(self.bound_for(bytes), what)
    }

    fn bound_for(&self, bytes: u64) -> u64 {
        let held = lock(&self.bytes);
        let own_tables = if let Account::Tables = self.account { *held } else { 0 };
        self.memory.least_bound() - own_tables + bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.set(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    fn memory(threads: usize) -> Arc<Memory> {
        Arc::new(Memory::new(1024 * MIB, std::path::PathBuf::new(), threads, 1))
    }

    #[test]
    fn reservations_add_up_and_end_when_they_are_dropped() {
        let memory = memory(1);
        let (first, second) = (Reservation::for_tables(&memory), Reservation::for_tables(&memory));
        let quota = memory.quota();
        assert!(first.resize(600 * MIB, "the first").is_ok());
        assert!(first.fits(990 * MIB) && second.fits(390 * MIB) && !second.fits(391 * MIB));
        let refusal = second.resize(500 * MIB, "the second").unwrap_err().message().worded(Default::default());
        assert!(refusal.contains("too small for the second: this process needs at least 1134M"), "{refusal}");
        drop(first);
        assert_eq!(memory.quota(), quota);

        let mut edges = Reservation::new(&memory, MIB);
        edges.raise_to(3 * MIB);
        edges.raise_to(2 * MIB);
        assert_eq!(memory.room_within_quota(), quota - 3 * MIB);
        drop(edges);
        assert_eq!(memory.room_within_quota(), quota);
    }

    #[test]
    fn threads_never_cause_a_refusal_and_rest_when_memory_is_short() {
        for threads in [1, 2, 48, 1024] {
            let memory = memory(threads);
            assert_eq!(memory.working_threads(), threads.min(56));
            assert_eq!(memory.threads_holding(300 * MIB, "a hub"), Ok(1));
            assert!(memory.threads_holding(400 * MIB, "a hub").is_err());
            let tables = Reservation::for_tables(&memory);
            assert!(tables.resize(990 * MIB, "tables").is_ok());
            assert_eq!(memory.working_threads(), 1);
            assert!(tables.resize(991 * MIB, "tables").is_err());
        }
    }
}
