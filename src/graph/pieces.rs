//! Cuts the ranks into *pieces*: runs whose lists are of about equal size. A piece is the unit of sorting, of sharing
//! work among threads, and of spilling. Every process has the same pieces, and its own share of each.
//!
//! Degrees fall with the rank, so the pieces widen. They start on a grid of cells that widens too, as floating-point
//! numbers do, so the piece of a rank is one look-up in a small table.

use std::ops::Range;

use super::placement::Rank;

use crate::base::radix;

/// The most vertices in one piece.
pub const WIDEST_PIECE: u32 = 1 << 21;
/// The cells in each doubling of the rank, as a power of two.
const GRID_BITS: u32 = 10;
const MOST_NARROW_PIECES: u32 = 600;

pub struct Pieces {
    /// The first rank of each piece, and then the number of vertices.
    starts: Vec<Rank>,
    piece_of_cell: Vec<u16>,
}

#[inline(always)]
fn cell(rank: u32) -> usize {
    const FIRST: f64 = (1 << GRID_BITS) as f64;
    (((f64::from(rank) + FIRST).to_bits() - FIRST.to_bits()) >> (52 - GRID_BITS)) as usize
}

fn first_rank(cell: usize) -> u64 {
    let (doublings, within) = (cell >> GRID_BITS, cell as u64 & ((1 << GRID_BITS) - 1));
    (((1 << GRID_BITS) + within) << doublings) - (1 << GRID_BITS)
}

impl Pieces {
    /// `size_before` is the expected size of the lists before a rank, and a piece is closed at `target`.
    /// The ranks are dealt out among `holders`.
    pub fn new(vertices: u32, holders: usize, size_before: impl Fn(u32) -> f64, target: f64) -> Self {
        let (mut starts, mut piece_of_cell) = (vec![Rank(0)], Vec::new());
        // A place and a rank are sorted faster as one word. Pieces are kept narrow enough for that, if few are needed.
        let packable =
            (u32::MAX >> radix::bits_below(vertices).min(31)).saturating_add(1).saturating_mul(holders as u32);
        let widest = if vertices / packable < MOST_NARROW_PIECES { packable.min(WIDEST_PIECE) } else { WIDEST_PIECE };
        let mut open = 0;
        for cell in 0..=cell(vertices.saturating_sub(1)) {
            let [start, end] = [cell, cell + 1].map(|cell| first_rank(cell).min(u64::from(vertices)) as u32);
            let overflows = size_before(end) - size_before(open) > target || end - open > widest;
            if start > open && overflows {
                starts.push(Rank(start));
                open = start;
            }
            piece_of_cell.push(starts.len() as u16 - 1);
        }
        starts.push(Rank(vertices));
        Pieces { starts, piece_of_cell }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The ranks of the whole graph.
    pub fn all_ranks(&self) -> Range<Rank> {
        self.ranks(0..self.len())
    }

    /// The ranks of a run of pieces.
    pub fn ranks(&self, pieces: Range<usize>) -> Range<Rank> {
        self.starts[pieces.start]..self.starts[pieces.end]
    }

    pub fn ranks_of(&self, piece: usize) -> Range<Rank> {
        self.ranks(piece..piece + 1)
    }

    #[inline(always)]
    pub fn containing(&self, rank: Rank) -> usize {
        usize::from(self.piece_of_cell[cell(rank.0)])
    }

    /// The pieces that have any of these ranks.
    pub fn covering(&self, ranks: Range<Rank>) -> Range<usize> {
        if ranks.is_empty() { 0..0 } else { self.containing(ranks.start)..self.containing(Rank(ranks.end.0 - 1)) + 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_rank_of_each_piece_are_found_in_it() {
        for (vertices, target) in [(1, 1.0), (5000, 1.0), (3_000_000, 50.0), (4_000_000_000, 1e12)] {
            let pieces = Pieces::new(vertices, 1, |rank| f64::from(rank).sqrt(), target);
            for piece in 0..pieces.len() {
                let ranks = pieces.ranks_of(piece);
                assert!(ranks.end.0 - ranks.start.0 <= WIDEST_PIECE);
                assert_eq!(pieces.covering(ranks), piece..piece + 1);
            }
        }
    }
}
