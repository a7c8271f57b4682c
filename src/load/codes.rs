//! The 32-bit numbers that stand for ids until the vertices are ranked, and the table that turns them into ranks.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use crate::base::columns::columns;
use crate::base::divisor::Divisor;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::engine::{Context, Exchange, Outbox, source_of_each};
use crate::graph::{Rank, Slot};

#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Code(pub u32);

/// Which process answers for a code. Each run of P codes is dealt out in turn, starting at a process that a hash
/// picks. So the shares are even, whether the codes in use crowd into one range or follow a stride.
#[derive(Clone, Copy)]
pub struct CodePlacement(Divisor);

impl CodePlacement {
    pub fn new(processes: usize) -> Self {
        CodePlacement(Divisor::new(processes as u32))
    }

    /// The process that takes the first code of the run for this slot.
    #[inline(always)]
    fn first_process(self, slot: u32) -> u32 {
        ((u64::from(slot.wrapping_mul(0x9e37_79b9)) * u64::from(self.0.value())) >> 32) as u32
    }

    #[inline(always)]
    fn wrap(self, process: u32) -> u32 {
        process.min(process.wrapping_sub(self.0.value()))
    }

    /// The process, and the code's slot in its tables.
    #[inline(always)]
    pub fn locate(self, code: Code) -> (usize, Slot) {
        let (slot, turn) = self.0.divide(code.0);
        (self.wrap(self.first_process(slot) + turn) as usize, Slot(slot))
    }

    #[inline(always)]
    pub fn process(self, code: Code) -> usize {
        self.locate(code).0
    }

    /// The inverse of [`locate`](Self::locate). It wraps if the slot is too great.
    #[inline(always)]
    pub fn code(self, process: usize, slot: Slot) -> Code {
        let turn = self.wrap(process as u32 + self.0.value() - self.first_process(slot.0));
        Code(slot.0.wrapping_mul(self.0.value()).wrapping_add(turn))
    }
}

#[derive(Clone, Default)]
struct RanksOfSlots {
    slots: Vec<Slot>,
    ranks: Vec<Rank>,
}
columns!(RanksOfSlots: slots, ranks);

/// The rank of each code that this process answers for.
#[derive(Clone)]
pub struct RankTable {
    pub placement: CodePlacement,
    by_slot: Arc<Vec<AtomicU32>>,
}

impl RankTable {
    /// Sends each vertex's rank to the process of its code, where it overwrites a cell of `by_slot`. Collective.
    pub fn fill(
        context: &mut Context,
        by_slot: Arc<Vec<AtomicU32>>,
        vertices: impl Iterator<Item = (Code, Rank)>,
    ) -> Result<Self> {
        let placement = CodePlacement::new(context.layout.processes);
        if context.layout.processes == 1 {
            // Every code is its own slot here, so nothing has to travel. The threads may still be reading the cells.
            context.barrier()?;
            vertices.for_each(|(code, rank)| by_slot[code.0 as usize].store(rank.0, Relaxed));
            context.barrier()?;
            return Ok(RankTable { placement, by_slot });
        }
        let send = |(code, rank), outbox: &mut Outbox<RanksOfSlots>| {
            let (process, slot) = placement.locate(code);
            let message = outbox.process(process);
            message.slots.push(slot);
            message.ranks.push(rank);
        };
        source_of_each(vertices, send).exchange().sink(context, |RanksOfSlots { slots, ranks }| {
            slots.iter().zip(ranks).for_each(|(slot, rank)| by_slot[slot.index()].store(rank.0, Relaxed));
            Ok(())
        })?;
        Ok(RankTable { placement, by_slot })
    }

    /// Replaces codes of this process with their ranks, in place.
    pub fn translate(&self, codes: Vec<Code>) -> Vec<Rank> {
        const AHEAD: usize = 32;
        let (mut numbers, by_slot): (Vec<u32>, _) = (bytemuck::cast_vec(codes), &self.by_slot[..]);
        if self.placement.0.value() > 1 {
            numbers.iter_mut().for_each(|number| *number = self.placement.locate(Code(*number)).1.0);
        }
        for index in 0..numbers.len() {
            prefetch(by_slot, numbers.get(index + AHEAD).map_or(0, |slot| *slot as usize));
            numbers[index] = by_slot[numbers[index] as usize].load(Relaxed);
        }
        bytemuck::cast_vec(numbers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_of_any_stride_are_spread_evenly_and_found_again() {
        for (processes, stride) in [(1, 1), (2, 2), (7, 1), (8, 8), (8, 1000), (64, 4096)] {
            let (placement, mut shares) = (CodePlacement::new(processes), vec![0; processes]);
            for code in (0..1000 * processes as u32).map(|index| Code(index * stride)) {
                let (process, slot) = placement.locate(code);
                assert_eq!(placement.code(process, slot), code);
                shares[process] += 1;
            }
            assert!(shares.iter().all(|share| *share < 1100), "{shares:?}");
        }
    }
}
