//! The numbers by which a vertex is known inside a job, and which process holds it.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::base::divisor::Divisor;
use crate::runtime::engine::Layout;

/// A vertex's place among all vertices, in roughly falling order of degree. It does not depend on the layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable, Serialize, Deserialize)]
#[repr(transparent)]
pub struct Rank(pub u32);

/// A vertex's place in the tables of the process that holds it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Slot(pub u32);

impl Rank {
    /// The same ranks as the plain numbers that the kernel works on.
    #[inline]
    pub fn numbers(ranks: &[Rank]) -> &[u32] {
        bytemuck::cast_slice(ranks)
    }
}

impl Slot {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Ranks are dealt out in turn, which spreads the hubs and so the work: of H holders, number r mod H has rank r, in
/// slot r / H. This is the view of one of them.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    holders: Divisor,
    own: u32,
}

impl Placement {
    pub fn new(own: usize, holders: usize) -> Self {
        Placement { holders: Divisor::new(holders as u32), own: own as u32 }
    }

    /// The usual placement, in which the holders are all the processes. A vertex's holder is then its *owner*.
    pub fn of(layout: Layout) -> Self {
        Placement::new(layout.process, layout.processes)
    }

    pub fn holders(self) -> usize {
        self.holders.value() as usize
    }

    /// The holder of a rank, and its slot there.
    #[inline(always)]
    pub fn locate(self, rank: Rank) -> (usize, Slot) {
        let (slot, holder) = self.holders.divide(rank.0);
        (holder as usize, Slot(slot))
    }

    #[inline(always)]
    pub fn holder(self, rank: Rank) -> usize {
        self.locate(rank).0
    }

    #[inline(always)]
    pub fn slot(self, rank: Rank) -> Slot {
        self.locate(rank).1
    }

    #[inline(always)]
    pub fn is_own(self, rank: Rank) -> bool {
        self.holder(rank) == self.own as usize
    }

    /// The rank in one of this holder's slots.
    #[inline(always)]
    pub fn rank(self, slot: Slot) -> Rank {
        Rank(slot.0 * self.holders.value() + self.own)
    }

    /// The slots in which this holder has its share of some ranks.
    pub fn slots(self, ranks: Range<Rank>) -> Range<u32> {
        let slots_below = |rank: Rank| rank.0.saturating_sub(self.own).div_ceil(self.holders.value());
        slots_below(ranks.start)..slots_below(ranks.end)
    }
}
