//! The kernel: the wedges from one vertex, counted by their far ends.

use std::ops::Range;

use crate::graph::{List, Middles, Rank};
use crate::runtime::memory::os;

/// One thread's counters, and what they hold of the last vertex.
pub struct Wedges {
    /// For each held vertex, the paths to it plus `base`. The base rises past all counts from one vertex to the next,
    /// so the counters are hardly ever cleared.
    counters: Vec<u32>,
    base: u32,
    next_base: u32,
    /// The first `repeats` are the places that more than one wedge has reached.
    repeated: Vec<u32>,
    repeats: usize,
    /// For each middle, the first of its entries and the number that were followed.
    followed: Vec<[u32; 2]>,
    pub neighbour_degrees: u64,
}

impl Wedges {
    /// What it takes for each held vertex.
    pub const PLACE_BYTES: u64 = 8;

    pub fn new(middles: &Middles) -> Self {
        let (counters, repeated) = (os::zeroed(middles.places()), vec![0; middles.places() + 1]);
        Wedges { counters, base: 0, next_base: 0, repeated, repeats: 0, followed: Vec::new(), neighbour_degrees: 0 }
    }

    /// Follows the wedges from the vertex of a list to the held vertices that rank before both it and the middle, and
    /// returns their number. The `upcoming` middles start with those of the list.
    #[inline(never)]
    pub fn follow(&mut self, middles: &Middles, list: List, upcoming: &[Rank]) -> usize {
        let degree = list.neighbours.len() as u32;
        if self.next_base.checked_add(degree).is_none() {
            self.counters.fill(0);
            self.next_base = 0;
        }
        (self.base, self.next_base) = (self.next_base, self.next_base + degree);
        self.followed.clear();
        let (counters, repeated, base) = (&mut self.counters[..], &mut self.repeated[..], self.base);
        let (mut repeats, mut wedges, mut neighbour_degrees) = (0, 0, 0);
        for (entry, middle) in list.neighbours.iter().enumerate() {
            let (span, end) = (middles.first_span(&upcoming[entry..]), middles.place_of(list.vertex.min(*middle)));
            let mut length = 0;
            for &place in middles.ends[span.entries()].iter().take_while(|place| **place < end) {
                let before = counters[place as usize].max(base);
                counters[place as usize] = before + 1;
                // Whether this is the second path cannot be predicted, so each is written, and most are overwritten.
                repeated[repeats] = place;
                repeats += usize::from(before - base == 1);
                length += 1;
            }
            self.followed.push([span.entries().start as u32, length]);
            wedges += length as usize;
            neighbour_degrees += u64::from(span.degree);
        }
        (self.repeats, self.neighbour_degrees) = (repeats, neighbour_degrees);
        wedges
    }

    #[inline]
    pub fn paths_to(&self, place: u32) -> u32 {
        self.counters[place as usize].saturating_sub(self.base)
    }

    /// Each place that two paths or more have reached, with their number.
    #[inline]
    pub fn repeated(&self) -> impl Iterator<Item = (u32, u32)> {
        self.repeated[..self.repeats].iter().map(|place| (*place, self.paths_to(*place)))
    }

    /// For each neighbour in turn, the entries of the middles that were followed through it.
    #[inline]
    pub fn of_middles(&self) -> impl Iterator<Item = Range<usize>> {
        self.followed.iter().map(|&[start, length]| start as usize..start as usize + length as usize)
    }

    /// The squares that the wedges through one middle are part of. They have reached these places.
    #[inline]
    pub fn squares_through(&self, places: &[u32]) -> u64 {
        let counted: u64 = places.iter().map(|place| u64::from(self.counters[*place as usize])).sum();
        counted - places.len() as u64 * (u64::from(self.base) + 1)
    }
}
