//! One value for each vertex, kept by its owner and read by rank from anywhere.

use std::sync::{Arc, Mutex};

use bytemuck::Pod;

use super::directory::Graph;
use super::placement::{Placement, Rank, Slot};
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::engine::{Context, Exchange, Outbox, source_of_each};
use crate::memory::os;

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
    /// Sends a value for each vertex of the directory, given by its place there, to the vertex's owner. Collective.
    pub fn new(context: &mut Context, graph: &Graph, value: impl Fn(usize) -> T) -> Result<Arc<Self>> {
        let placement = Placement::of(context.layout);
        let slots = placement.slots(Rank(0)..Rank(graph.totals.vertices as u32)).len();
        let table = context.share(|| Ok(Mutex::new(os::zeroed::<T>(slots))))?;

        let send = |(vertex, rank): (usize, &Rank), outbox: &mut Outbox<Assignments<T>>| {
            let (owner, slot) = placement.locate(*rank);
            let message = outbox.process(owner);
            message.slots.push(slot);
            message.values.push(value(vertex));
        };
        source_of_each(graph.directory.ranks.iter().enumerate(), send).exchange().sink(context, |received| {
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

    /// The values of these ranks, wherever they are held. Collective, unless the process is alone.
    pub fn fetch(&self, context: &mut Context, ranks: &[Rank]) -> Result<Vec<T>> {
        let values_of = |slots: &[Slot]| slots.iter().map(|slot| self.get(*slot)).collect();
        if context.layout.processes == 1 {
            return Ok(values_of(bytemuck::cast_slice(ranks)));
        }
        context.look_up(ranks.iter().map(|rank| self.placement.locate(*rank)), 1, |slots| values_of(&slots))
    }
}
