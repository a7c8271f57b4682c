//! The neighbour lists of one process, shared by its threads.

use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use super::pieces::Pieces;
use super::placement::{Placement, Rank, Slot};
use crate::base::columns::columns;
use crate::base::error::{Error, Result};
use crate::kernel::Lists;
use crate::measure::ArcWeight;
use crate::memory::Spillable;

/// The lists of consecutive slots, in compressed sparse row form. Each neighbour in a list is an *entry*.
#[derive(Clone, Default)]
pub struct NeighbourLists {
    /// Where each list starts among the entries, and then their number.
    pub offsets: Vec<u32>,
    /// Ascending within each list.
    pub neighbours: Vec<Rank>,
    /// The same number of values for each entry, such as its weight.
    pub rows: Vec<f64>,
}
columns!(NeighbourLists: offsets, neighbours, rows);

impl NeighbourLists {
    /// No lists yet.
    pub fn new() -> Self {
        NeighbourLists { offsets: vec![0], ..NeighbourLists::default() }
    }

    /// Makes the entries appended since the last call a list.
    #[inline]
    pub fn end_list(&mut self) {
        self.offsets.push(self.neighbours.len() as u32);
    }

    #[inline]
    pub fn for_kernel(&self) -> Lists<'_> {
        Lists { offsets: &self.offsets, targets: Rank::numbers(&self.neighbours) }
    }
}

/// This process's share of every piece. Any of them may be on disk.
pub struct Shard {
    pub pieces: Arc<Pieces>,
    pub placement: Placement,
    /// The values in the row of an entry.
    pub row_width: usize,
    /// `None` once the piece has been taken.
    lists: Vec<RwLock<Option<Spillable<NeighbourLists>>>>,
    first_slots: Vec<u32>,
    /// The entries before each piece, and then those of all.
    entries_before: Vec<u64>,
}

impl Shard {
    pub fn new(
        pieces: Arc<Pieces>,
        placement: Placement,
        row_width: usize,
        lists: Vec<Spillable<NeighbourLists>>,
    ) -> Self {
        let (mut first_slots, mut entries_before) = (Vec::new(), vec![0]);
        for (piece, lists) in lists.iter().enumerate() {
            let slots = placement.slots(pieces.ranks_of(piece));
            let offset_bytes = 4 * (slots.len() as u64 + 1);
            first_slots.push(slots.start);
            entries_before.push(entries_before[piece] + (lists.bytes() - offset_bytes) / Shard::entry_bytes(row_width));
        }
        let lists = lists.into_iter().map(|lists| RwLock::new(Some(lists))).collect();
        Shard { pieces, placement, row_width, lists, first_slots, entries_before }
    }

    pub fn entry_bytes(row_width: usize) -> u64 {
        4 + 8 * row_width as u64
    }

    /// The vertices of the whole graph.
    pub fn vertices(&self) -> u32 {
        self.pieces.all_ranks().end.0
    }

    /// The lists that this process holds.
    pub fn slots(&self) -> u32 {
        self.placement.slots(self.pieces.all_ranks()).end
    }

    pub fn all_pieces(&self) -> Range<usize> {
        0..self.pieces.len()
    }

    pub fn entries(&self) -> u64 {
        self.entries_in(self.all_pieces())
    }

    pub fn entries_in(&self, pieces: Range<usize>) -> u64 {
        self.entries_before[pieces.end] - self.entries_before[pieces.start]
    }

    /// The entries of the largest piece. That is about the usual size of a piece, unless a hub has more neighbours.
    pub fn most_entries(&self) -> u64 {
        self.all_pieces().map(|piece| self.entries_in(piece..piece + 1)).max().unwrap_or(0)
    }

    /// The memory that loading a piece would add.
    pub fn bytes_to_load(&self, piece: usize) -> u64 {
        self.lists[piece].read().unwrap_or_else(PoisonError::into_inner).as_ref().map_or(0, Spillable::bytes_to_load)
    }

    /// The piece that has the list of one of this process's ranks, and the list's place in it.
    #[inline(always)]
    pub fn locate(&self, rank: Rank) -> (usize, u32) {
        let piece = self.pieces.containing(rank);
        (piece, self.placement.slot(rank).0 - self.first_slots[piece])
    }

    pub fn load(&self, piece: usize) -> Result<Piece> {
        let lists = self.lists[piece].read().unwrap_or_else(PoisonError::into_inner);
        let lists = lists.as_ref().ok_or_else(|| Error::Internal("a piece is used after it was taken".into()))?;
        Ok(Piece {
            lists: lists.load()?,
            first_slot: self.first_slots[piece],
            placement: self.placement,
            row_width: self.row_width,
        })
    }

    /// Loads a piece for the last time, and gives its memory or scratch space back.
    pub fn take(&self, piece: usize) -> Result<Piece> {
        let loaded = self.load(piece)?;
        self.lists[piece].write().unwrap_or_else(PoisonError::into_inner).take();
        Ok(loaded)
    }
}

/// This process's share of one piece, in memory.
#[derive(Clone)]
pub struct Piece {
    pub lists: Arc<NeighbourLists>,
    first_slot: u32,
    placement: Placement,
    row_width: usize,
}

/// The list of one vertex.
#[derive(Clone, Copy)]
pub struct List<'a> {
    pub vertex: Rank,
    pub slot: Slot,
    pub neighbours: &'a [Rank],
    pub rows: &'a [f64],
}

impl Piece {
    /// The number of lists.
    pub fn len(&self) -> usize {
        self.lists.offsets.len() - 1
    }

    /// The entries of a run of lists.
    #[inline]
    pub fn entries(&self, places: Range<usize>) -> Range<usize> {
        self.lists.offsets[places.start] as usize..self.lists.offsets[places.end] as usize
    }

    #[inline(always)]
    pub fn list(&self, place: usize) -> List<'_> {
        let (slot, entries) = (Slot(self.first_slot + place as u32), self.entries(place..place + 1));
        List {
            vertex: self.placement.rank(slot),
            slot,
            rows: &self.lists.rows[entries.start * self.row_width..entries.end * self.row_width],
            neighbours: &self.lists.neighbours[entries],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = List<'_>> {
        (0..self.len()).map(|place| self.list(place))
    }
}

impl<'a> List<'a> {
    /// The rows of a list that was loaded with weights.
    pub fn weights(self) -> &'a [ArcWeight] {
        bytemuck::cast_slice(self.rows)
    }

    /// The number of neighbours whose rank is below `rank`.
    #[inline]
    pub fn count_below(self, rank: Rank) -> usize {
        self.neighbours.partition_point(|neighbour| *neighbour < rank)
    }
}
