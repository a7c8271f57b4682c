//! The members of one list as counters, for a sweep that wants the triangles on each closing edge.

use super::wedges::Wedges;

/// A pivot's number must be below this. Those are the hubs, at which most wedges close.
pub const COUNTED_PIVOTS: u32 = 1 << 18;

/// The cell of a member has 1 more than the triangles on its edge to the pivot. All other cells have 0.
pub struct MemberCounters(Box<[u32; COUNTED_PIVOTS as usize]>);

impl Default for MemberCounters {
    fn default() -> Self {
        MemberCounters(bytemuck::zeroed_box())
    }
}

impl MemberCounters {
    #[inline(always)]
    fn cell(&mut self, vertex: u32) -> &mut u32 {
        &mut self.0[(vertex % COUNTED_PIVOTS) as usize]
    }

    #[inline(always)]
    pub fn set(&mut self, list: &[u32]) {
        list.iter().for_each(|member| *self.cell(*member) = 1);
    }

    /// Adds 1 to the support and to the counter of each entry that is a member, and returns their number.
    #[inline(always)]
    pub fn count(&mut self, Wedges { length, vertices, support }: Wedges) -> u32 {
        let mut triangles = 0;
        for (vertex, support) in vertices[..length].iter().zip(support) {
            let cell = self.cell(*vertex);
            let hit = u32::from(*cell != 0);
            *cell += hit;
            *support += hit;
            triangles += hit;
        }
        triangles
    }

    /// Moves the counter of each member of the list that was set to `closed`.
    #[inline(always)]
    pub fn take(&mut self, list: &[u32], closed: &mut [u32]) {
        list.iter().zip(closed).for_each(|(member, closed)| *closed = std::mem::take(self.cell(*member)) - 1);
    }
}
