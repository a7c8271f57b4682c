//! Chooses the cheapest way to bring wedges to their closing edges.
//!
//! The lists of the pivots up to some rank are *copied* to every process, and the others stay on a *grid*. A copied list
//! costs the same however many wedges it closes. On the grid, a wedge costs the same however short its pivot's list. So
//! the first pivots, which are in most demand, are the ones to copy.
//!
//! Every cost is in bytes, summed over all processes. Work counts as the bytes that a link would carry in that time, at
//! 1 Gbit/s for each core, which is 8 ns a byte. For P processes:
//!
//! | what | cost |
//! |---|---|
//! | a copied list | P − 1 times its packed bytes, and P times the work of unpacking it |
//! | a pass | a walk through every list, and a round of messages |
//! | a part of a list that is sent on the grid | its packed bytes, and the work of making and sweeping it |
//! | a list on a grid of several columns | its packed bytes, and the work of sorting it again |
//!
//! Memory enters through the passes. The copies of one must fit in every process, so a tight bound makes more passes,
//! until the grid is cheaper. The grid spills.

use std::ops::Range;

use super::copies::PACKED_COPIES;
use super::survey::{Surveyed, Volume, survey};
use crate::base::error::Result;
use crate::graph::{Grid, Rank, Shard};
use crate::runtime::engine::Context;

/// The work for each entry, and for each list or part, in bytes. The walk's is from a profile on 16 processes, and
/// the others are estimates.
const UNPACKING: Work = Work { entry: 0.2, list: 1.0 };
const WALKING: Work = Work { entry: 1.0, list: 2.0 };
const SENDING_A_PREFIX: Work = Work { entry: 0.8, list: 4.0 };
const SENDING_A_SELECTION: Work = Work { entry: 1.2, list: 4.0 };
const SORTING: Work = Work { entry: 2.5, list: 0.0 };
/// In a pass, each process sends each other one a few short messages, however little there is to count.
const PASS_BYTES_A_PAIR: f64 = 10_000.0;

struct Work {
    entry: f64,
    list: f64,
}

impl Work {
    fn on(&self, volume: Volume) -> f64 {
        self.entry * volume.entries + self.list * volume.lists
    }
}

pub struct Strategy {
    /// Where each pass over copied lists ends, in order.
    pub copied_ends: Vec<Rank>,
    /// An estimate of what the lists of the largest of those passes take while they are packed.
    pub packed_bytes: u64,
    /// For the pivots after those.
    pub grid: Grid,
}

/// For the wedges of `pivots`, and a visitor that keeps `extra_bytes` for each closing edge. Collective.
pub fn choose(context: &mut Context, lists: &Shard, pivots: Range<Rank>, extra_bytes: u64) -> Result<Strategy> {
    let processes = context.layout.processes;
    let mut grids = vec![Grid::with_columns(processes, 1)];
    if processes == 1 || pivots.is_empty() {
        return Ok(Strategy { copied_ends: Vec::new(), packed_bytes: 0, grid: grids.remove(0) });
    }
    grids.extend(Some(Grid::new(processes)).filter(|grid| grid.columns() > 1));
    let surveyed = survey(context, lists, pivots.clone(), &grids)?;
    let candidates = lists.pieces.covering(pivots.clone());
    let costs = Costs {
        pieces: &surveyed[candidates.clone()],
        processes: processes as f64,
        entry_bytes: Shard::entry_bytes(lists.payload_width) as f64,
        extra_bytes: extra_bytes as f64,
        room: context.min_of_all(context.memory().room_within_quota())? as f64,
    };
    let choice = costs.cheapest(&grids);
    #[cfg(debug_assertions)]
    let choice = forced_by_test(&costs, &grids).unwrap_or(choice);

    let passes = costs.passes(choice.copied_pieces);
    let end_of = |pass: &Range<usize>| lists.pieces.ranks(0..candidates.start + pass.end).end.min(pivots.end);
    Ok(Strategy {
        copied_ends: passes.iter().map(end_of).collect(),
        packed_bytes: passes.iter().map(|pass| costs.lists(pass.clone()).packed_bytes as u64).max().unwrap_or(0),
        grid: grids.swap_remove(choice.grid),
    })
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Choice {
    copied_pieces: usize,
    /// Its place among those that were surveyed.
    grid: usize,
}

struct Costs<'a> {
    /// Those that have the pivots.
    pieces: &'a [Surveyed],
    processes: f64,
    entry_bytes: f64,
    extra_bytes: f64,
    /// The memory that every process has for copies.
    room: f64,
}

impl Costs<'_> {
    fn lists(&self, pieces: Range<usize>) -> Volume {
        self.pieces[pieces].iter().fold(Volume::default(), |sum, piece| sum + piece.lists)
    }

    /// The memory that a pass over these lists takes. At worst it has them unpacked twice, as shares and whole.
    fn memory(&self, lists: Volume) -> f64 {
        let unpacked = lists.entries * self.entry_bytes + lists.lists * size_of::<u32>() as f64;
        2.0 * unpacked + lists.entries * self.extra_bytes + PACKED_COPIES as f64 * lists.packed_bytes
    }

    /// The most memory that one pass may take. The bound also keeps the entries of a piece within 32 bits.
    fn memory_of_a_pass(&self) -> f64 {
        self.room.min(4.0 * f64::from(u32::MAX))
    }

    /// The pieces that could be copied, from the first on. Each of them fits in a pass.
    fn copiable_pieces(&self) -> usize {
        self.pieces.iter().take_while(|piece| self.memory(piece.lists) <= self.memory_of_a_pass()).count()
    }

    fn copying(&self, lists: Volume) -> f64 {
        // What a visitor keeps for a closing edge has to travel back to its owner.
        let bytes = lists.packed_bytes + self.extra_bytes * lists.entries;
        (self.processes - 1.0) * bytes + self.processes * UNPACKING.on(lists)
    }

    /// Only the first pass has to be waited for, but each is one more `walk`. Unless memory asks for more passes, their
    /// number makes the sum of those two least.
    fn number_of_passes(&self, copied: Volume, walk: f64) -> f64 {
        let for_overlap = ((self.processes - 1.0) * copied.packed_bytes / walk).sqrt().round();
        let for_memory = (self.memory(copied) / self.memory_of_a_pass()).ceil();
        for_overlap.max(for_memory)
    }

    /// What any pass costs.
    fn walk(&self) -> f64 {
        WALKING.on(self.lists(0..self.pieces.len())) + PASS_BYTES_A_PAIR * self.processes.powi(2)
    }

    /// What it costs to leave one piece on a grid.
    fn leaving(&self, piece: &Surveyed, grids: &[Grid], grid: usize) -> f64 {
        let (parts, remote_share) = (piece.parts[grid], 1.0 - 1.0 / self.processes);
        if grids[grid].columns() == 1 {
            return remote_share * parts.packed_bytes + SENDING_A_PREFIX.on(parts);
        }
        let bytes = parts.packed_bytes + piece.lists.packed_bytes;
        remote_share * bytes + SENDING_A_SELECTION.on(parts) + SORTING.on(piece.lists)
    }

    fn cheapest(&self, grids: &[Grid]) -> Choice {
        let (walk, mut best, mut least) = (self.walk(), Choice { copied_pieces: 0, grid: 0 }, f64::INFINITY);
        for grid in 0..grids.len() {
            let mut on_grid: f64 = self.pieces.iter().map(|piece| self.leaving(piece, grids, grid)).sum();
            let mut copied = Volume::default();
            for copied_pieces in 0..=self.copiable_pieces() {
                let next = self.pieces.get(copied_pieces);
                let walks = self.number_of_passes(copied, walk) + if next.is_some() { 1.0 } else { 0.0 };
                let cost = self.copying(copied) + walks * walk + on_grid;
                if cost < least {
                    (best, least) = (Choice { copied_pieces, grid }, cost);
                }
                if let Some(piece) = next {
                    copied = copied + piece.lists;
                    on_grid -= self.leaving(piece, grids, grid);
                }
            }
        }
        best
    }

    /// Cuts the first pieces into passes of about equal size, each of which fits.
    fn passes(&self, copied_pieces: usize) -> Vec<Range<usize>> {
        let copied = self.lists(0..copied_pieces);
        let even_share = self.memory(copied) / self.number_of_passes(copied, self.walk());
        let (mut passes, mut taken) = (Vec::<Range<usize>>::new(), 0.0);
        for (index, memory) in self.pieces[..copied_pieces].iter().map(|piece| self.memory(piece.lists)).enumerate() {
            match passes.last_mut() {
                Some(pass) if taken < even_share && taken + memory <= self.memory_of_a_pass() => pass.end += 1,
                _ => {
                    passes.push(index..index + 1);
                    taken = 0.0;
                }
            }
            taken += memory;
        }
        passes
    }
}

/// Lets the tests of a debug build try every strategy on a small graph. `TRIADIC_TEST_STRATEGY=PERCENT:GRID` copies
/// that share of the pieces that could be copied, and leaves the rest on a grid of `one` column or of `several`.
#[cfg(debug_assertions)]
fn forced_by_test(costs: &Costs, grids: &[Grid]) -> Option<Choice> {
    let request = std::env::var("TRIADIC_TEST_STRATEGY").ok()?;
    let (percent, grid) = request.split_once(':')?;
    let copied_pieces = costs.copiable_pieces() * percent.parse::<usize>().ok()? / 100;
    Some(Choice { copied_pieces, grid: if grid == "several" { grids.len() - 1 } else { 0 } })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A hundred pieces on 16 processes. `demand` gives the entries that a grid of one column would send for each
    /// entry of a piece, and one of several sends `share_on_columns` of that.
    fn cheapest(demand: impl Fn(usize) -> f64, share_on_columns: f64, room: f64) -> (Choice, Vec<Range<usize>>) {
        let volume = |entries: f64| Volume { lists: entries / 50.0, entries, packed_bytes: 2.0 * entries };
        let piece = |index| Surveyed {
            lists: volume(1e6),
            parts: vec![volume(1e6 * demand(index)), volume(1e6 * demand(index) * share_on_columns)],
        };
        let pieces: Vec<Surveyed> = (0..100).map(piece).collect();
        let costs = Costs { pieces: &pieces, processes: 16.0, entry_bytes: 4.0, extra_bytes: 0.0, room };
        let choice = costs.cheapest(&[Grid::with_columns(16, 1), Grid::new(16)]);
        let passes = costs.passes(choice.copied_pieces);
        assert!(passes.iter().all(|pass| costs.memory(costs.lists(pass.clone())) <= room));
        assert!(passes.iter().cloned().flatten().eq(0..choice.copied_pieces));
        (choice, passes)
    }

    #[test]
    fn lists_are_copied_as_far_as_they_are_in_demand() {
        let (choice, passes) = cheapest(|piece| if piece < 40 { 30.0 } else { 1.0 }, 0.9, 1e10);
        assert_eq!(choice, Choice { copied_pieces: 40, grid: 0 });
        assert!(passes.len() > 1, "the copies should travel while others are counted");
        assert_eq!(cheapest(|_| 2.0, 0.9, 1e10).0, Choice { copied_pieces: 0, grid: 0 });
    }

    #[test]
    fn less_memory_makes_more_passes_until_the_grid_is_cheaper() {
        let [ample, tight, tighter] = [1e10, 2e8, 2e7].map(|room| cheapest(|_| 16.0, 0.9, room));
        assert_eq!([&ample, &tight, &tighter].map(|(choice, _)| choice.copied_pieces), [100, 100, 0]);
        assert!(ample.1.len() < tight.1.len());
    }

    #[test]
    fn columns_are_used_where_they_save_more_than_laying_them_out_costs() {
        assert_eq!(cheapest(|_| 12.0, 0.5, 0.0).0.grid, 1);
        assert_eq!(cheapest(|_| 2.0, 0.5, 0.0).0.grid, 0);
    }
}
