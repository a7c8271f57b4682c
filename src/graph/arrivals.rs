//! Whole lists that change process, and are put in order again where they arrive. Nothing is sorted anew.

use std::ops::Range;
use std::sync::Mutex;

use super::placement::{Placement, Rank};
use super::shard::NeighbourLists;
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::base::radix;
use crate::runtime::memory::{Spillable, Spool};

/// Whole lists of any vertices.
#[derive(Clone, Default)]
pub struct LooseLists {
    /// The [heap](Arrivals) that each is for.
    heaps: Vec<u32>,
    vertices: Vec<Rank>,
    lengths: Vec<u32>,
    neighbours: Vec<Rank>,
    payloads: Vec<f64>,
}
columns!(LooseLists: heaps, vertices, lengths, neighbours, payloads);

impl LooseLists {
    #[inline]
    pub fn push(&mut self, heap: usize, vertex: Rank, neighbours: &[Rank], payloads: &[f64]) {
        self.heaps.push(heap as u32);
        self.vertices.push(vertex);
        self.lengths.push(neighbours.len() as u32);
        self.neighbours.extend_from_slice(neighbours);
        self.payloads.extend_from_slice(payloads);
    }

    /// Each vertex with its neighbours and their payloads, which have this `width`.
    pub fn iter(&self, width: usize) -> impl Iterator<Item = (Rank, &[Rank], &[f64])> {
        self.vertices.iter().zip(&self.lengths).scan(0, move |end, (vertex, length)| {
            let start = std::mem::replace(end, *end + *length as usize);
            Some((*vertex, &self.neighbours[start..*end], &self.payloads[start * width..*end * width]))
        })
    }

    pub fn entries(&self) -> usize {
        self.neighbours.len()
    }

    pub fn longest(&self) -> u32 {
        self.lengths.iter().copied().max().unwrap_or(0)
    }
}

/// The lists that have reached one process, in *heaps* of those that are needed together.
pub struct Arrivals {
    heaps: Vec<Mutex<Vec<Spillable<LooseLists>>>>,
    payload_width: usize,
}

impl Arrivals {
    pub fn new(heaps: usize, payload_width: usize) -> Self {
        Arrivals { heaps: (0..heaps).map(|_| Mutex::default()).collect(), payload_width }
    }

    pub fn add(&self, lists: &LooseLists, spool: &mut Spool) -> Result<()> {
        let (width, mut first_list, mut first_entry) = (self.payload_width, 0, 0);
        for heaps in lists.heaps.chunk_by(|a, b| a == b) {
            let vertices = lists.vertices[first_list..][..heaps.len()].to_vec();
            let lengths = lists.lengths[first_list..][..heaps.len()].to_vec();
            let entries = lengths.iter().map(|length| *length as usize).sum();
            let neighbours = lists.neighbours[first_entry..][..entries].to_vec();
            let payloads = lists.payloads[first_entry * width..][..entries * width].to_vec();
            first_list += heaps.len();
            first_entry += entries;
            let kept = spool.keep(LooseLists { heaps: Vec::new(), vertices, lengths, neighbours, payloads })?;
            lock(&self.heaps[heaps[0] as usize]).push(kept);
        }
        Ok(())
    }

    /// Removes the lists of a heap.
    pub fn take_loose(&self, heap: usize) -> Result<Vec<LooseLists>> {
        let parts = std::mem::take(&mut *lock(&self.heaps[heap]));
        parts.into_iter().map(Spillable::take).collect()
    }

    /// The same, but in order. They are those that `holder` has of these `ranks`, and any that is missing is empty.
    pub fn take(&self, heap: usize, ranks: Range<Rank>, holder: Placement) -> Result<NeighbourLists> {
        let (parts, slots, width) = (self.take_loose(heap)?, holder.slots(ranks), self.payload_width);
        let all_lists = || parts.iter().flat_map(|part| part.iter(width));
        let place = |vertex: Rank| (holder.slot(vertex).0 - slots.start) as usize;
        let mut offsets = vec![0; slots.len() + 1];
        all_lists().for_each(|(vertex, list, _)| offsets[place(vertex)] = list.len() as u32);
        radix::counts_to_starts(&mut offsets);

        let entries = offsets[slots.len()] as usize;
        let (mut neighbours, mut payloads) = (vec![Rank(0); entries], vec![0.0; entries * width]);
        for (vertex, list, of_list) in all_lists() {
            let start = offsets[place(vertex)] as usize;
            neighbours[start..][..list.len()].copy_from_slice(list);
            payloads[start * width..][..of_list.len()].copy_from_slice(of_list);
        }
        Ok(NeighbourLists { offsets, neighbours, payloads })
    }
}
