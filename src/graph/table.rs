//! One value for each vertex, kept by its owner and read by rank from anywhere.

use std::sync::{Arc, Mutex};

use bytemuck::Pod;

use super::directory::Directory;
use super::placement::{Placement, Rank, Slot};
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::runtime::engine::{Context, Exchange, Outbox, source_of_each};
use crate::runtime::memory::os;

pub struct VertexTable<T> {
    placement: Placement,
    values: Vec<T>,
}

#[derive(Clone, Default)]
struct Assignments<T> {
    slots: Vec<Slot>,
    values: Vec<T>,
}
columns!(Assignments<T>: slots, values);

impl<T: Pod + Default + Send + Sync> VertexTable<T> {
    /// Sends a value for each vertex of the directory in turn to its owner. The whole graph has this many `vertices`.
    /// Collective.
    pub fn of_values(
        context: &mut Context,
        directory: &Directory,
        vertices: u64,
        values: impl IntoIterator<Item = T>,
    ) -> Result<Arc<Self>> {
        let placement = Placement::of(context.layout);
        let slots = placement.slots(Rank(0)..Rank(vertices as u32)).len();
        let table = context.share(|| Ok(Mutex::new(os::zeroed::<T>(slots))))?;

        let send = |(rank, value): (&Rank, T), outbox: &mut Outbox<Assignments<T>>| {
            let (owner, slot) = placement.locate(*rank);
            let message = outbox.process(owner);
            message.slots.push(slot);
            message.values.push(value);
        };
        source_of_each(directory.ranks.iter().zip(values), send).exchange().sink(context, |received| {
            let mut table = lock(&table);
            received.slots.iter().zip(received.values).for_each(|(slot, value)| table[slot.index()] = value);
            Ok(())
        })?;
        context.barrier_of_process()?;
        context.share(|| Ok(VertexTable { placement, values: std::mem::take(&mut *lock(&table)) }))
    }

    #[inline]
    pub fn get(&self, slot: Slot) -> T {
        self.values[slot.index()]
    }

    /// The value of one of this process's vertices.
    #[inline]
    pub fn of_own(&self, vertex: Rank) -> T {
        self.get(self.placement.slot(vertex))
    }

    /// The values of these ranks, wherever they are held. Collective, unless the process is alone.
    pub fn fetch(&self, context: &mut Context, ranks: &[Rank]) -> Result<Vec<T>> {
        let values_of = |slots: &[Slot]| slots.iter().map(|slot| self.get(*slot)).collect();
        if context.layout.processes == 1 {
            return Ok(values_of(bytemuck::cast_slice(ranks)));
        }
        context.look_up(ranks.iter().map(|rank| self.placement.locate(*rank)), 1, |slots| values_of(&slots))
    }
}
