//! The members of one list, as a table of fixed size.

/// Vertices this far apart share a cell. Where that could be the cause of a hit, it has to be confirmed.
pub const MARKS: u32 = 1 << 20;
/// The cells of a table that stays in the cache. It is the faster one for a short list whose hits are confirmed anyway.
pub const FEW_MARKS: usize = 1 << 14;
const PLACES: usize = 1 << 15;

/// Each list marks its cells with a *stamp* of its own, so the marks of the last list need not be erased.
pub struct Marks<const CELLS: usize = { MARKS as usize }> {
    cells: Box<[u16; CELLS]>,
    stamp: u16,
    /// Where in the list a vertex probably is.
    places: Box<[u16; PLACES]>,
}

impl<const CELLS: usize> Default for Marks<CELLS> {
    fn default() -> Self {
        Marks { cells: bytemuck::zeroed_box(), stamp: 0, places: bytemuck::zeroed_box() }
    }
}

impl<const CELLS: usize> Marks<CELLS> {
    /// What the cell of a marked vertex holds.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn stamp(&self) -> u16 {
        self.stamp
    }

    #[inline(always)]
    pub fn cell(&self, vertex: u32) -> u16 {
        self.cells[vertex as usize % CELLS]
    }

    #[inline(always)]
    pub fn has(&self, vertex: u32) -> bool {
        self.cell(vertex) == self.stamp
    }

    /// Marks this list in place of the last.
    #[inline(always)]
    pub fn set(&mut self, list: &[u32]) {
        if self.stamp == u16::MAX {
            self.cells.fill(0);
            self.stamp = 0;
        }
        self.stamp += 1;
        let (cells, stamp) = (&mut *self.cells, self.stamp);
        for vertex in list {
            cells[*vertex as usize % CELLS] = stamp;
        }
    }

    /// Speeds up [`find`](Self::find) for this list.
    #[inline(always)]
    pub fn remember_places(&mut self, list: &[u32]) {
        for (place, vertex) in list.iter().enumerate() {
            self.places[*vertex as usize % PLACES] = place as u16;
        }
    }

    #[inline(always)]
    pub fn find(&self, list: &[u32], vertex: u32) -> Option<usize> {
        let guess = self.places[vertex as usize % PLACES] as usize;
        if list.get(guess) == Some(&vertex) { Some(guess) } else { list.binary_search(&vertex).ok() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_old_mark_returns_when_the_stamps_start_again() {
        let mut marks = <Marks>::default();
        marks.set(&[7]);
        for _ in 0..3 * u32::from(u16::MAX) {
            marks.set(&[9]);
            assert_eq!([7, 8, 9].map(|vertex| marks.has(vertex)), [false, false, true]);
        }
    }
}
