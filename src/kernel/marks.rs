//! The members of one list, as a bitmap of fixed size.

/// Vertices this far apart share a bit. Where that could be the cause of a hit, it has to be confirmed.
pub const MARKS: u32 = 1 << 20;
const CELLS: usize = 1 << u16::BITS;
const PLACES: usize = 1 << 15;

pub struct Marks {
    /// The low half of a vertex's number chooses the cell, and the next four bits the bit in it. So a cell is found
    /// without arithmetic, and marking one member never waits for the one before.
    pub cells: Box<[u16; CELLS]>,
    /// Where in the list a vertex probably is.
    places: Box<[u16; PLACES]>,
}

impl Default for Marks {
    fn default() -> Self {
        Marks { cells: bytemuck::zeroed_box(), places: bytemuck::zeroed_box() }
    }
}

/// The cell of a vertex, and its bit there.
#[inline(always)]
fn locate(vertex: u32) -> (usize, u32) {
    (vertex as usize % CELLS, (vertex >> u16::BITS) % u16::BITS)
}

impl Marks {
    /// 1 if the vertex is marked, and otherwise 0.
    #[inline(always)]
    pub fn bit(&self, vertex: u32) -> u32 {
        let (cell, bit) = locate(vertex);
        (u32::from(self.cells[cell]) >> bit) & 1
    }

    #[inline(always)]
    pub fn set(&mut self, list: &[u32]) {
        for (cell, bit) in list.iter().copied().map(locate) {
            self.cells[cell] |= 1 << bit;
        }
    }

    /// Inlined among AVX-512 code, this would become a scatter, which is slower.
    #[inline(never)]
    pub fn unset(&mut self, list: &[u32]) {
        for (cell, _) in list.iter().copied().map(locate) {
            self.cells[cell] = 0;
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
