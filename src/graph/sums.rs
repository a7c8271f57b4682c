//! A row of sums for each vertex, kept by its owner. All threads of that process add to it.
//!
//! The sums of one table are all counts, which are exact, or all real numbers.

use std::marker::PhantomData;
use std::ops::AddAssign;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::Pod;

use super::placement::{Placement, Rank, Slot};
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::runtime::engine::Context;
use crate::runtime::memory::os;

/// How many rows ahead a scattered row is fetched.
const AHEAD: usize = 16;

/// What is summed. It takes 64 bits, and its default is 0.
pub trait Amount: Pod + Default + PartialEq + AddAssign + From<u32> + Send + Sync {
    fn of_count(count: u64) -> Self;

    /// Adds it to the bits of a sum, and returns that as it was before.
    fn add_to(self, sum: &AtomicU64) -> Self;
}

impl Amount for u64 {
    #[inline]
    fn of_count(count: u64) -> u64 {
        count
    }

    #[inline]
    fn add_to(self, sum: &AtomicU64) -> u64 {
        sum.fetch_add(self, Relaxed)
    }
}

impl Amount for f64 {
    #[inline]
    fn of_count(count: u64) -> f64 {
        count as f64
    }

    #[inline]
    fn add_to(self, sum: &AtomicU64) -> f64 {
        f64::from_bits(sum.update(Relaxed, Relaxed, |bits| (f64::from_bits(bits) + self).to_bits()))
    }
}

/// Amounts to add to the sums of some vertices of one process.
#[derive(Clone, Default)]
pub struct Increments<T = f64> {
    pub slots: Vec<Slot>,
    /// The same number for each slot.
    pub amounts: Vec<T>,
}
columns!(Increments<T>: slots, amounts);

impl<T: Amount> Increments<T> {
    #[inline(always)]
    pub fn push(&mut self, slot: Slot, amounts: &[T]) {
        self.slots.push(slot);
        amounts.iter().for_each(|amount| self.amounts.push(*amount));
    }
}

pub struct VertexSums<T = f64> {
    pub width: usize,
    pub placement: Placement,
    /// The vertices of the whole graph.
    pub vertices: u32,
    cells: Arc<Vec<AtomicU64>>,
    amount: PhantomData<T>,
}

impl<T: Amount> VertexSums<T> {
    pub fn new(placement: Placement, vertices: u32, width: usize) -> Self {
        let slots = placement.slots(Rank(0)..Rank(vertices)).len();
        VertexSums { width, placement, vertices, cells: Arc::new(os::zeroed(slots * width)), amount: PhantomData }
    }

    /// The very same sums, with their bits taken for another type. A checkpoint keeps the bits, whatever they stand for.
    pub fn with_bits_as<U>(&self) -> VertexSums<U> {
        let VertexSums { width, placement, vertices, .. } = *self;
        VertexSums { width, placement, vertices, cells: Arc::clone(&self.cells), amount: PhantomData }
    }

    /// Zeros, for all threads of this process. Collective.
    pub fn shared(context: &mut Context, vertices: u32, width: usize) -> Result<Arc<Self>> {
        let placement = Placement::of(context.layout);
        context.share(|| Ok(VertexSums::new(placement, vertices, width)))
    }

    #[inline]
    fn cell(&self, slot: Slot, column: usize) -> &AtomicU64 {
        &self.cells[slot.index() * self.width + column]
    }

    #[inline]
    pub fn get(&self, slot: Slot, column: usize) -> T {
        bytemuck::cast(self.cell(slot, column).load(Relaxed))
    }

    #[inline]
    pub fn set(&self, slot: Slot, column: usize, value: T) {
        self.cell(slot, column).store(bytemuck::cast(value), Relaxed);
    }

    /// Returns the sum as it was before.
    #[inline]
    pub fn add(&self, slot: Slot, column: usize, amount: T) -> T {
        amount.add_to(self.cell(slot, column))
    }

    /// Adds each row of amounts to the sums of its slot, from `first_column` on.
    pub fn add_all(&self, increments: &Increments<T>, first_column: usize) {
        let Increments { slots, amounts } = increments;
        let Some(width) = amounts.len().checked_div(slots.len()) else { return };
        for (index, (slot, row)) in slots.iter().zip(amounts.chunks_exact(width)).enumerate() {
            self.prefetch_ahead(slots, index);
            for (column, amount) in (first_column..).zip(row) {
                self.add(*slot, column, *amount);
            }
        }
    }

    /// The sink of a dataflow whose increments go to the sums from `first_column` on.
    pub fn adder(&self, first_column: usize) -> impl FnMut(Increments<T>) -> Result<()> {
        move |increments| {
            self.add_all(&increments, first_column);
            Ok(())
        }
    }

    /// The rows of these slots, one after another.
    fn rows(&self, slots: &[Slot]) -> Vec<T> {
        let mut rows = Vec::with_capacity(slots.len() * self.width);
        for (index, slot) in slots.iter().enumerate() {
            self.prefetch_ahead(slots, index);
            (0..self.width).for_each(|column| rows.push(self.get(*slot, column)));
        }
        rows
    }

    /// The rows of these ranks, one after another, wherever they are held. Collective, unless the process is alone.
    pub fn fetch(&self, context: &mut Context, ranks: &[Rank]) -> Result<Vec<T>> {
        if context.layout.processes == 1 {
            return Ok(self.rows(bytemuck::cast_slice(ranks)));
        }
        let slots = ranks.iter().map(|rank| self.placement.locate(*rank));
        context.look_up(slots, self.width, |slots| self.rows(&slots))
    }

    /// While `slots[index]` is in hand, starts fetching the row of a later one.
    #[inline]
    pub fn prefetch_ahead(&self, slots: &[Slot], index: usize) {
        prefetch(&self.cells, slots.get(index + AHEAD).map_or(0, |slot| slot.index() * self.width));
    }
}
