//! The neighbour lists of one process, shared by its threads.

use std::ops::Range;
use std::sync::{Arc, PoisonError, RwLock};

use super::pieces::Pieces;
use super::placement::{Placement, Rank, Slot};
use super::weights::ArcWeight;
use crate::base::columns::columns;
use crate::base::error::{Error, Result};
use crate::runtime::memory::{Spillable, Spool};

/// The lists of consecutive slots, in compressed sparse row form. Each neighbour in a list is an *entry*.
#[derive(Clone, Default)]
pub struct NeighbourLists {
    /// Where each list starts among the entries, and then their number.
    pub offsets: Vec<u32>,
    /// Ascending within each list.
    pub neighbours: Vec<Rank>,
    /// The same number of values for each entry, such as its weight.
    pub payloads: Vec<f64>,
}
columns!(NeighbourLists: offsets, neighbours, payloads);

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

    /// Appends some of the lists of `other`, whose payloads have this `width`.
    pub fn extend_from(&mut self, other: &NeighbourLists, places: Range<usize>, width: usize) {
        let (start, end) = (other.offsets[places.start], other.offsets[places.end]);
        let before = self.neighbours.len() as u32;
        self.offsets.extend(other.offsets[places.start + 1..=places.end].iter().map(|end| before + (end - start)));
        self.neighbours.extend_from_slice(&other.neighbours[start as usize..end as usize]);
        self.payloads.extend_from_slice(&other.payloads[start as usize * width..end as usize * width]);
    }

    #[inline]
    pub fn for_kernel(&self) -> Lists<'_> {
        Lists { offsets: &self.offsets, targets: Rank::numbers(&self.neighbours) }
    }
}

/// Consecutive lists in compressed form.
#[derive(Clone, Copy)]
pub struct Lists<'a> {
    pub offsets: &'a [u32],
    pub targets: &'a [u32],
}

impl Lists<'_> {
    pub fn len(self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn span(self, index: usize) -> Range<usize> {
        self.offsets[index] as usize..self.offsets[index + 1] as usize
    }
}

/// This process's share of every piece. Any of them may be on disk.
pub struct Shard {
    pub pieces: Arc<Pieces>,
    pub placement: Placement,
    /// The values in the payload of an entry.
    pub payload_width: usize,
    /// `None` if the shard was made without the piece, or once that has been taken.
    lists: Vec<RwLock<Option<Spillable<NeighbourLists>>>>,
    first_slots: Vec<u32>,
    /// The entries before each piece, and then those of all.
    entries_before: Vec<u64>,
    /// For each piece, the entries whose rank is below that of their list's vertex.
    oriented_entries: Vec<u64>,
}

/// One piece of a shard in the making.
pub struct KeptPiece {
    pub lists: Spillable<NeighbourLists>,
    entries: u64,
    oriented_entries: u64,
}

impl KeptPiece {
    /// `first` is the slot of the first list.
    pub fn new(lists: NeighbourLists, first: Slot, placement: Placement, spool: &mut Spool) -> Result<Self> {
        let mut oriented_entries = 0;
        for (slot, &[start, end]) in (first.0..).zip(lists.offsets.array_windows()) {
            let (list, vertex) = (&lists.neighbours[start as usize..end as usize], placement.rank(Slot(slot)));
            let is_oriented = list.last().is_none_or(|last| *last < vertex);
            oriented_entries += if is_oriented { list.len() } else { list.partition_point(|other| *other < vertex) };
        }
        Ok(KeptPiece {
            entries: lists.neighbours.len() as u64,
            oriented_entries: oriented_entries as u64,
            lists: spool.keep(lists)?,
        })
    }
}

impl Shard {
    pub fn new(pieces: Arc<Pieces>, placement: Placement, payload_width: usize, kept: Vec<Option<KeptPiece>>) -> Self {
        let mut entries_before = vec![0];
        for (piece, kept) in kept.iter().enumerate() {
            entries_before.push(entries_before[piece] + kept.as_ref().map_or(0, |kept| kept.entries));
        }
        Shard {
            first_slots: (0..pieces.len()).map(|piece| placement.slots(pieces.ranks_of(piece)).start).collect(),
            pieces,
            placement,
            payload_width,
            entries_before,
            oriented_entries: kept.iter().map(|kept| kept.as_ref().map_or(0, |kept| kept.oriented_entries)).collect(),
            lists: kept.into_iter().map(|kept| RwLock::new(kept.map(|kept| kept.lists))).collect(),
        }
    }

    pub fn entry_bytes(payload_width: usize) -> u64 {
        4 + 8 * payload_width as u64
    }

    /// The same for an entry that waits to be sorted, and so names its list too.
    pub fn binned_entry_bytes(payload_width: usize) -> u64 {
        4 + Shard::entry_bytes(payload_width)
    }

    /// The vertices of the whole graph.
    pub fn vertices(&self) -> u32 {
        self.pieces.all_ranks().end.0
    }

    /// The lists that this process holds.
    pub fn slots(&self) -> u32 {
        self.placement.slots(self.pieces.all_ranks()).end
    }

    /// The pieces that have the lists of this rank and of all later ones.
    pub fn pieces_from(&self, first: Rank) -> Range<usize> {
        self.pieces.covering(first..Rank(self.vertices()))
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

    /// The entries of a piece whose rank is below that of their list's vertex. In an oriented graph, those are all.
    pub fn oriented_entries(&self, piece: usize) -> u64 {
        self.oriented_entries[piece]
    }

    fn is_on_disk(&self, piece: usize) -> bool {
        let lists = self.lists[piece].read().unwrap_or_else(PoisonError::into_inner);
        lists.as_ref().is_some_and(|lists| lists.bytes_to_load() > 0)
    }

    /// The memory that [`load_oriented`](Self::load_oriented) would add.
    pub fn bytes_to_load_oriented(&self, piece: usize, with_payloads: bool) -> u64 {
        let offset_bytes = 4 * self.placement.slots(self.pieces.ranks_of(piece)).len() as u64;
        let payload_width = if with_payloads { self.payload_width } else { 0 };
        let bytes = offset_bytes + self.oriented_entries(piece) * Shard::entry_bytes(payload_width);
        if self.is_on_disk(piece) { bytes } else { 0 }
    }

    /// A piece in which each list has its neighbours of smaller rank. It has the others too, and payloads that
    /// were not asked for, if they take no memory of their own.
    pub fn load_oriented(&self, piece: usize, with_payloads: bool) -> Result<Piece> {
        let payload_width = if with_payloads { self.payload_width } else { 0 };
        let (whole, entries) = (self.load(piece)?, self.oriented_entries(piece) as usize);
        let is_all_wanted = entries == whole.lists.neighbours.len() && payload_width == self.payload_width;
        if is_all_wanted || !self.is_on_disk(piece) {
            return Ok(whole);
        }
        let mut oriented = NeighbourLists::new();
        oriented.offsets.reserve_exact(whole.len());
        oriented.neighbours.reserve_exact(entries);
        oriented.payloads.reserve_exact(entries * payload_width);
        for list in whole.iter() {
            let kept = list.count_below(list.vertex);
            oriented.neighbours.extend_from_slice(&list.neighbours[..kept]);
            oriented.payloads.extend_from_slice(&list.payloads[..kept * payload_width]);
            oriented.end_list();
        }
        Ok(Piece { lists: Arc::new(oriented), payload_width, ..whole })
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
            payload_width: self.payload_width,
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
    pub payload_width: usize,
}

/// The list of one vertex.
#[derive(Clone, Copy)]
pub struct List<'a> {
    pub vertex: Rank,
    pub slot: Slot,
    pub neighbours: &'a [Rank],
    pub payloads: &'a [f64],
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
            payloads: &self.lists.payloads[entries.start * self.payload_width..entries.end * self.payload_width],
            neighbours: &self.lists.neighbours[entries],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = List<'_>> {
        (0..self.len()).map(|place| self.list(place))
    }
}

impl<'a> List<'a> {
    /// The payloads of a list that was loaded with weights.
    pub fn weights(self) -> &'a [ArcWeight] {
        bytemuck::cast_slice(self.payloads)
    }

    /// The number of neighbours whose rank is below `rank`.
    #[inline]
    pub fn count_below(self, rank: Rank) -> usize {
        self.neighbours.partition_point(|neighbour| *neighbour < rank)
    }
}
