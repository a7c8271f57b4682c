//! Which process holds a numbered vertex, and in which slot of its tables.

use crate::base::divisor::Divisor;

#[derive(Clone, Copy, Debug)]
pub struct Placement {
    divisor: Divisor,
    in_turn: bool,
}

impl Placement {
    /// Round robin.
    pub fn in_turn(processes: usize) -> Self {
        Placement { divisor: Divisor::new(processes as u32), in_turn: true }
    }

    /// `stride` consecutive numbers to each process.
    pub fn in_runs(stride: u32) -> Self {
        Placement { divisor: Divisor::new(stride), in_turn: false }
    }

    /// The process and the slot.
    #[inline(always)]
    pub fn locate(self, vertex: u32) -> (usize, u32) {
        let (quotient, remainder) = self.divisor.divide(vertex);
        if self.in_turn { (remainder as usize, quotient) } else { (quotient as usize, remainder) }
    }

    /// The inverse of [`locate`](Self::locate).
    #[inline(always)]
    pub fn vertex(self, process: usize, slot: u32) -> u32 {
        let (quotient, remainder) = if self.in_turn { (slot, process as u32) } else { (process as u32, slot) };
        quotient * self.divisor.value() + remainder
    }
}
