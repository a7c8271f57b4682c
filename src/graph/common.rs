//! The neighbours that one vertex has in common with each vertex two steps away.

use super::middles::Middles;
use super::placement::Rank;
use super::shard::List;

/// One thread's counters, with one for each held vertex.
pub struct CommonNeighbours {
    counts: Vec<u32>,
    /// Empty unless they are wanted.
    shares: Vec<f64>,
    /// The first `length` are the places whose counts are not 0.
    reached: Vec<u32>,
    length: usize,
}

/// What one vertex has in common with another.
#[derive(Clone, Copy)]
pub struct InCommon {
    pub other: Rank,
    pub count: u32,
    /// The sum of 1 / (d − 1) over the common neighbours, where d is the degree of each. It is 0 unless it was wanted.
    pub share: f64,
}

impl CommonNeighbours {
    /// The most that it takes for each held vertex.
    pub const PLACE_BYTES: u64 = 16;

    pub fn new(middles: &Middles, wants_shares: bool) -> Self {
        let places = middles.places();
        let shares = vec![0.0; if wants_shares { places } else { 0 }];
        CommonNeighbours { counts: vec![0; places], shares, reached: vec![0; places + 1], length: 0 }
    }

    /// Follows the wedges from the vertex of a list to the held vertices before `end`, and returns their number. The
    /// `upcoming` middles start with those of the list.
    pub fn count(&mut self, middles: &Middles, list: List, upcoming: &[Rank], end: Rank) -> usize {
        let (counts, reached, mut length) = (&mut self.counts[..], &mut self.reached[..], self.length);
        let (end, mut wedges) = (middles.place_of(end), 0);
        for entry in 0..list.neighbours.len() {
            let span = middles.first_span(&upcoming[entry..]);
            let places = || middles.ends[span.entries()].iter().copied().take_while(|place| *place < end);
            for place in places() {
                // Whether a vertex is new cannot be predicted, so each is written, and the next overwrites an old one.
                reached[length] = place;
                length += usize::from(counts[place as usize] == 0);
                counts[place as usize] += 1;
                wedges += 1;
            }
            if !self.shares.is_empty() && span.degree > 1 {
                let share = 1.0 / f64::from(span.degree - 1);
                places().for_each(|place| self.shares[place as usize] += share);
            }
        }
        self.length = length;
        wedges
    }

    /// Calls `visit` with each vertex that has been reached, and forgets it.
    #[inline]
    pub fn drain(&mut self, middles: &Middles, mut visit: impl FnMut(InCommon)) {
        for &place in &self.reached[..std::mem::take(&mut self.length)] {
            let count = std::mem::take(&mut self.counts[place as usize]);
            let share = self.shares.get_mut(place as usize).map_or(0.0, std::mem::take);
            visit(InCommon { other: middles.rank_at(place), count, share });
        }
    }
}
