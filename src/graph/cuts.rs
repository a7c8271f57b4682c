//! Cuts a process's slots into pieces of about equal size. A piece is the unit of sorting, of sharing work among
//! threads, and of spilling. Every process has the same cuts.
//!
//! Degrees fall with the slot, so the pieces widen. Cuts lie on a grid that widens too, as floating-point numbers
//! do, and the piece of a slot is one look-up in a small table.

use std::ops::Range;

use crate::kernel::WIDEST_PIECE;

/// The cells in each doubling of the slot, as a power of two.
const GRID_BITS: u32 = 10;

pub struct Cuts {
    /// The first slot of each piece, and then the number of slots.
    starts: Vec<u32>,
    piece_of_cell: Vec<u16>,
}

#[inline(always)]
fn cell(slot: u32) -> usize {
    const FIRST: f64 = (1 << GRID_BITS) as f64;
    (((f64::from(slot) + FIRST).to_bits() - FIRST.to_bits()) >> (52 - GRID_BITS)) as usize
}

fn first_slot(cell: usize) -> u64 {
    let (doublings, within) = (cell >> GRID_BITS, cell as u64 & ((1 << GRID_BITS) - 1));
    (((1 << GRID_BITS) + within) << doublings) - (1 << GRID_BITS)
}

impl Cuts {
    /// `weight_before` is the expected size of the lists before a slot, and a piece is closed at `target`.
    pub fn new(slots: u32, weight_before: impl Fn(u32) -> f64, target: f64) -> Self {
        let mut cuts = Cuts { starts: vec![0], piece_of_cell: Vec::new() };
        for cell in 0..=cell(slots.saturating_sub(1)) {
            let [start, end] = [cell, cell + 1].map(|cell| first_slot(cell).min(u64::from(slots)) as u32);
            let open = cuts.starts[cuts.starts.len() - 1];
            if start > open && (weight_before(end) - weight_before(open) > target || end - open > WIDEST_PIECE) {
                cuts.starts.push(start);
            }
            cuts.piece_of_cell.push(cuts.starts.len() as u16 - 1);
        }
        cuts.starts.push(slots);
        cuts
    }

    pub fn pieces(&self) -> usize {
        self.starts.len() - 1
    }

    /// The slots of a run of pieces.
    pub fn slots(&self, pieces: Range<usize>) -> Range<u32> {
        self.starts[pieces.start]..self.starts[pieces.end]
    }

    #[inline(always)]
    pub fn piece(&self, slot: u32) -> usize {
        usize::from(self.piece_of_cell[cell(slot)])
    }

    /// The piece of a slot, and the slot's place in it.
    #[inline(always)]
    pub fn locate(&self, slot: u32) -> (usize, u32) {
        let piece = self.piece(slot);
        (piece, slot - self.starts[piece])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_and_last_slot_of_each_piece_are_found_in_it() {
        for (slots, target) in [(1, 1.0), (5000, 1.0), (3_000_000, 50.0), (4_000_000_000, 1e12)] {
            let cuts = Cuts::new(slots, |slot| f64::from(slot).sqrt(), target);
            for piece in 0..cuts.pieces() {
                let range = cuts.slots(piece..piece + 1);
                assert!(range.len() <= WIDEST_PIECE as usize);
                assert_eq!(cuts.locate(range.start), (piece, 0));
                assert_eq!(cuts.locate(range.end - 1), (piece, range.len() as u32 - 1));
            }
        }
    }
}
