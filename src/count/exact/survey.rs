//! Measures, on a sample of the lists, what each way of counting would send.
//!
//! Ranks are dealt out in turn, so one process's share of a piece is like any other's. Each piece is therefore looked at
//! by one process alone. It packs the sample as it would be sent, and scales the sizes up.

use std::ops::{Add, Range};

use serde::{Deserialize, Serialize};

use super::send_lists::{ListParts, Splitter};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::graph::{Grid, NeighbourLists, Piece, Rank, Shard};
use crate::runtime::engine::Context;

/// About how much of a piece is looked at. Its parts may take this much for every process.
const SAMPLED_BYTES: u64 = 16 << 10;

/// An amount of lists, or of parts of lists.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Volume {
    pub lists: f64,
    pub entries: f64,
    pub packed_bytes: f64,
}

impl Add for Volume {
    type Output = Volume;

    fn add(self, other: Volume) -> Volume {
        Volume {
            lists: self.lists + other.lists,
            entries: self.entries + other.entries,
            packed_bytes: self.packed_bytes + other.packed_bytes,
        }
    }
}

/// What holds for one piece, over all processes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Surveyed {
    /// Its own lists.
    pub lists: Volume,
    /// For each grid, the parts of any lists whose last pivot is in this piece. They need not be sent if the lists are
    /// copied up to here.
    pub parts: Vec<Volume>,
}

/// A survey of each piece, for the wedges of `pivots`. Collective.
pub fn survey(context: &mut Context, lists: &Shard, pivots: Range<Rank>, grids: &[Grid]) -> Result<Vec<Surveyed>> {
    let nothing = Surveyed { lists: Volume::default(), parts: vec![Volume::default(); grids.len()] };
    let (layout, mut pieces) = (context.layout, vec![nothing; lists.pieces.len()]);
    // One thread answers for its process.
    for index in lists.pieces.covering(pivots.clone()).filter(|_| layout.thread == 0) {
        // These two are exact, since most of the memory of a copy follows from them.
        pieces[index].lists.lists = lists.placement.slots(lists.pieces.ranks_of(index)).len() as f64;
        pieces[index].lists.entries = lists.entries_in(index..index + 1) as f64;
        if index % layout.processes != layout.process {
            continue;
        }
        let piece = lists.load(index)?;
        let bytes = lists.entries_in(index..index + 1) * Shard::entry_bytes(lists.payload_width);
        let stride = ((bytes / SAMPLED_BYTES) as usize).clamp(1, piece.len().max(1));
        let scale = (layout.processes * piece.len()) as f64 / piece.len().div_ceil(stride).max(1) as f64;
        pieces[index].lists.packed_bytes = scale * sample_of(&piece, stride).pack().len() as f64;

        for (number, grid) in grids.iter().enumerate() {
            let parts = parts_of(&piece, stride, Splitter::new(grid, pivots.clone(), lists.payload_width))?;
            let bytes_an_entry = parts.pack().len() as f64 / parts.ranks.len().max(1) as f64;
            for part in parts.iter() {
                let (entries, last_pivot) = (scale * part.len() as f64, part[part.len() - 1]);
                let sent = &mut pieces[lists.pieces.containing(last_pivot)].parts[number];
                *sent = *sent + Volume { lists: scale, entries, packed_bytes: entries * bytes_an_entry };
            }
        }
    }
    context.reduce(pieces, |first, second| first.into_iter().zip(second).map(Surveyed::plus).collect())
}

impl Surveyed {
    fn plus((first, second): (Surveyed, Surveyed)) -> Surveyed {
        let parts = first.parts.into_iter().zip(second.parts).map(|(a, b)| a + b).collect();
        Surveyed { lists: first.lists + second.lists, parts }
    }
}

/// One list in each `stride`.
fn sample_of(piece: &Piece, stride: usize) -> NeighbourLists {
    let mut sample = NeighbourLists::new();
    for list in piece.iter().step_by(stride) {
        sample.neighbours.extend_from_slice(list.neighbours);
        sample.payloads.extend_from_slice(list.payloads);
        sample.end_list();
    }
    sample
}

/// What all processes together would be sent of those lists.
fn parts_of(piece: &Piece, stride: usize, mut splitter: Splitter) -> Result<ListParts> {
    let mut of_processes = vec![ListParts::default(); splitter.processes()];
    for list in piece.iter().step_by(stride) {
        splitter.split(list, &mut of_processes)?;
    }
    let mut all = ListParts::default();
    of_processes.iter().for_each(|parts| all.append(parts));
    Ok(all)
}
