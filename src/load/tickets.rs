//! The numbers that stand for ids across the processes until the vertices are ranked.
//!
//! Each id has one *registrar*, which adds up its mentions, and later has its rank. A *ticket* names the registrar's
//! process and a slot in its tables, so a process that holds one can ask for the rank without sending the id again.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use crate::base::columns::columns;
use crate::base::divisor::Divisor;
use crate::base::error::Result;
use crate::graph::{Rank, Slot};
use crate::runtime::engine::{Context, Exchange, Outbox, source_of_each};

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Ticket(pub u32);

impl Ticket {
    /// A small number is its own ticket. These are the `numbers` that have any mentions.
    pub fn of_mentioned(mentions: &[AtomicU32], numbers: Range<usize>) -> impl Iterator<Item = Ticket> {
        const STEP: usize = 1 << 12;
        numbers.clone().step_by(STEP).flat_map(move |start| {
            let (mut tickets, mut found) = (vec![Ticket(0); STEP], 0);
            // Which have any cannot be predicted, so they are picked out without a branch.
            for (number, count) in (start..).zip(&mentions[start..numbers.end.min(start + STEP)]) {
                tickets[found] = Ticket(number as u32);
                found += usize::from(count.load(Relaxed) > 0);
            }
            tickets.truncate(found);
            tickets
        })
    }
}

/// Which process answers for a ticket. Each run of P tickets is dealt out in turn, starting at a process that a hash
/// picks. So the shares are even, whether the tickets in use crowd into one range or follow a stride.
#[derive(Clone, Copy)]
pub struct TicketPlacement(Divisor);

impl TicketPlacement {
    pub fn new(processes: usize) -> Self {
        TicketPlacement(Divisor::new(processes as u32))
    }

    /// The process that takes the first ticket of the run for this slot.
    #[inline(always)]
    fn first_process(self, slot: u32) -> u32 {
        ((u64::from(slot.wrapping_mul(0x9e37_79b9)) * u64::from(self.0.value())) >> 32) as u32
    }

    #[inline(always)]
    fn wrap(self, process: u32) -> u32 {
        process.min(process.wrapping_sub(self.0.value()))
    }

    /// The process, and the ticket's slot in its tables.
    #[inline(always)]
    pub fn locate(self, ticket: Ticket) -> (usize, Slot) {
        let (slot, turn) = self.0.divide(ticket.0);
        (self.wrap(self.first_process(slot) + turn) as usize, Slot(slot))
    }

    /// The inverse of [`locate`](Self::locate). It wraps if the slot is too great.
    #[inline(always)]
    pub fn ticket(self, process: usize, slot: Slot) -> Ticket {
        let turn = self.wrap(process as u32 + self.0.value() - self.first_process(slot.0));
        Ticket(slot.0.wrapping_mul(self.0.value()).wrapping_add(turn))
    }
}

/// Sends a value for each of some tickets to its process, where `receive` is given the slot and the value. Collective.
pub fn send_to_registrars(
    context: &mut Context,
    values: impl Iterator<Item = (Ticket, u32)>,
    mut receive: impl FnMut(Slot, u32),
) -> Result<()> {
    #[derive(Clone, Default)]
    struct ValuesOfSlots {
        slots: Vec<Slot>,
        values: Vec<u32>,
    }
    columns!(ValuesOfSlots: slots, values);

    let placement = TicketPlacement::new(context.layout.processes);
    let send = |(ticket, value), outbox: &mut Outbox<ValuesOfSlots>| {
        let (process, slot) = placement.locate(ticket);
        let message = outbox.process(process);
        message.slots.push(slot);
        message.values.push(value);
    };
    source_of_each(values, send).exchange().sink(context, |ValuesOfSlots { slots, values }| {
        slots.into_iter().zip(values).for_each(|(slot, value)| receive(slot, value));
        Ok(())
    })
}

/// The rank of each ticket that this process answers for, by its slot.
pub struct RanksOfTickets(Arc<Vec<AtomicU32>>);

impl RanksOfTickets {
    /// Sends each vertex's rank to the process of its ticket, where it overwrites a cell of `by_slot`. Collective.
    pub fn fill(
        context: &mut Context,
        by_slot: Arc<Vec<AtomicU32>>,
        vertices: impl Iterator<Item = (Ticket, Rank)>,
    ) -> Result<Self> {
        let store = |slot: Slot, rank| by_slot[slot.index()].store(rank, Relaxed);
        if context.layout.processes == 1 {
            // Every ticket is its own slot here, so nothing has to travel. The threads may still be reading the cells.
            context.barrier()?;
            vertices.for_each(|(ticket, rank)| store(Slot(ticket.0), rank.0));
            context.barrier()?;
        } else {
            send_to_registrars(context, vertices.map(|(ticket, rank)| (ticket, rank.0)), store)?;
        }
        Ok(RanksOfTickets(by_slot))
    }

    /// The rank of every ticket.
    pub fn of_a_lone_process(&self) -> Arc<Vec<AtomicU32>> {
        Arc::clone(&self.0)
    }

    /// The ranks of these tickets, wherever they are held. Collective.
    pub fn fetch(&self, context: &mut Context, tickets: &[Ticket]) -> Result<Vec<Rank>> {
        let placement = TicketPlacement::new(context.layout.processes);
        let ranks = |slots: Vec<Slot>| slots.into_iter().map(|slot| Rank(self.0[slot.index()].load(Relaxed))).collect();
        context.look_up(tickets.iter().map(|ticket| placement.locate(*ticket)), 1, ranks)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tickets_of_any_stride_are_spread_evenly_and_found_again() {
        for (processes, stride) in [(1, 1), (2, 2), (7, 1), (8, 8), (8, 1000), (64, 4096)] {
            let (placement, mut shares) = (TicketPlacement::new(processes), vec![0; processes]);
            for ticket in (0..1000 * processes as u32).map(|index| Ticket(index * stride)) {
                let (process, slot) = placement.locate(ticket);
                assert_eq!(placement.ticket(process, slot), ticket);
                shares[process] += 1;
            }
            assert!(shares.iter().all(|share| *share < 1100), "{shares:?}");
        }
    }
}
