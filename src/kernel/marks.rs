//! The members of one list, as a bitmap of fixed size.

/// Vertices this far apart share a bit. Where that could be the cause of a hit, it has to be confirmed.
pub const MARKS: u32 = 1 << 20;
pub const WORDS: usize = MARKS as usize / 32;
const PLACES: usize = 1 << 15;

pub struct Marks {
    pub bits: Box<[u32; WORDS]>,
    /// Where in the list a vertex probably is.
    places: Box<[u16; PLACES]>,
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
    /// Marks a list that is in order. No other may be marked.
    #[inline(always)]
    pub fn set(&mut self, list: &[u32]) {
        let [first, .., last] = list else { return self.set_sharing_words(list) };
        if last / 32 - first / 32 >= WORDS as u32 {
            return self.set_sharing_words(list);
        }
        // The members of a word follow each other, so it is built up in a register and never has to be read.
        let (mut current, mut bits) = (0, 0);
        for vertex in list {
            let is_same_word = word_of(*vertex) == current;
            bits = std::hint::select_unpredictable(is_same_word, bits, 0) | 1 << (vertex % 32);
            current = word_of(*vertex);
            self.bits[current] = bits;
        }
    }

    #[inline(always)]
    fn set_sharing_words(&mut self, list: &[u32]) {
        list.iter().for_each(|vertex| self.bits[word_of(*vertex)] |= 1 << (vertex % 32));
    }

    /// Inlined among AVX-512 code, this would become a scatter, which is slower.
    #[inline(never)]
    pub fn unset(&mut self, list: &[u32]) {
        /// About this many words are cleared together in the time that one is cleared alone.
        const AT_ONCE: usize = 8;
        match list {
            [first, .., last] if *last < MARKS && word_of(last - first) < AT_ONCE * list.len() => {
                self.bits[word_of(*first)..=word_of(*last)].fill(0)
            }
            _ => list.iter().for_each(|vertex| self.bits[word_of(*vertex)] = 0),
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
