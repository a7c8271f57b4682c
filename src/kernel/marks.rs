//! The members of one list, as a bitmap of fixed size.

/// Vertices below this have a bit each. Above it they share bits, and a hit has to be confirmed.
pub const EXACT_BELOW: u32 = 1 << 20;
pub const WORDS: usize = EXACT_BELOW as usize / 32;
const PLACES: usize = 1 << 14;

pub struct Marks {
    pub bits: Box<[u32; WORDS]>,
    /// Where in the list a vertex probably is.
    places: Box<[u32; PLACES]>,
}

impl Default for Marks {
    fn default() -> Self {
        Marks { bits: bytemuck::zeroed_box(), places: bytemuck::zeroed_box() }
    }
}

#[inline(always)]
pub fn word_of(vertex: u32) -> usize {
    (vertex / 32) as usize % WORDS
}

impl Marks {
    #[inline(always)]
    pub fn set(&mut self, list: &[u32]) {
        list.iter().for_each(|vertex| self.bits[word_of(*vertex)] |= 1 << (vertex % 32));
    }

    #[inline(always)]
    pub fn unset(&mut self, list: &[u32]) {
        list.iter().for_each(|vertex| self.bits[word_of(*vertex)] = 0);
    }

    /// Speeds up [`find`](Self::find) for this list.
    #[inline(always)]
    pub fn remember_places(&mut self, list: &[u32]) {
        (0..).zip(list).for_each(|(place, vertex)| self.places[*vertex as usize % PLACES] = place);
    }

    #[inline(always)]
    pub fn find(&self, list: &[u32], vertex: u32) -> Option<usize> {
        let guess = self.places[vertex as usize % PLACES] as usize;
        if list.get(guess) == Some(&vertex) { Some(guess) } else { list.binary_search(&vertex).ok() }
    }
}
