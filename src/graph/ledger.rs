//! A row of sums for each vertex of one process, which all of its threads add to.
//!
//! Counts are kept as floats too. They are exact, whatever the order of adding, because none comes near 2^53.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::base::batch::Batch;
use crate::base::prefetch;
use crate::memory::os;

/// How many rows ahead a scattered row is fetched.
const AHEAD: usize = 16;

pub struct Ledger {
    pub width: usize,
    cells: Vec<AtomicU64>,
}

impl Ledger {
    pub fn new(slots: u32, width: usize) -> Self {
        Ledger { width, cells: os::zeroed(slots as usize * width) }
    }

    pub fn slots(&self) -> usize {
        self.cells.len() / self.width
    }

    #[inline]
    fn cell(&self, slot: u32, column: usize) -> &AtomicU64 {
        &self.cells[slot as usize * self.width + column]
    }

    #[inline]
    pub fn get(&self, slot: u32, column: usize) -> f64 {
        f64::from_bits(self.cell(slot, column).load(Relaxed))
    }

    #[inline]
    pub fn set(&self, slot: u32, column: usize, value: f64) {
        self.cell(slot, column).store(value.to_bits(), Relaxed);
    }

    #[inline]
    pub fn add(&self, slot: u32, column: usize, value: f64) {
        self.cell(slot, column).update(Relaxed, Relaxed, |bits| (f64::from_bits(bits) + value).to_bits());
    }

    /// Adds the rows in `wide` to the slots in `words`, from column `first` on.
    pub fn absorb(&self, rows: &Batch, first: usize) {
        let Some(width) = rows.wide.len().checked_div(rows.words.len()) else { return };
        for (index, (slot, row)) in rows.words.iter().zip(rows.floats().chunks_exact(width)).enumerate() {
            self.prefetch(rows.words.get(index + AHEAD));
            (first..).zip(row).for_each(|(column, value)| self.add(*slot, column, *value));
        }
    }

    /// The rows of these slots.
    pub fn rows(&self, slots: &[u32]) -> Vec<u64> {
        let mut rows = Vec::with_capacity(slots.len() * self.width);
        for (index, slot) in slots.iter().enumerate() {
            self.prefetch(slots.get(index + AHEAD));
            (0..self.width).for_each(|column| rows.push(self.cell(*slot, column).load(Relaxed)));
        }
        rows
    }

    #[inline]
    fn prefetch(&self, slot: Option<&u32>) {
        prefetch(&self.cells, slot.map_or(0, |slot| *slot as usize * self.width));
    }
}
