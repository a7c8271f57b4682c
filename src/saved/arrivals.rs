//! Whole lists that change process, and are put in order again where they arrive. Nothing is sorted anew.

use std::ops::Range;
use std::sync::Mutex;

use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::lock;
use crate::graph::{NeighbourLists, Placement, Rank};
use crate::kernel::radix;
use crate::memory::{Spillable, Spool};

/// Whole lists that are not empty, of any vertices.
#[derive(Clone, Default)]
pub struct LooseLists {
    vertices: Vec<Rank>,
    lengths: Vec<u32>,
    neighbours: Vec<Rank>,
    payloads: Vec<f64>,
}
columns!(LooseLists: vertices, lengths, neighbours, payloads);

impl LooseLists {
    #[inline]
    pub fn push(&mut self, vertex: Rank, neighbours: &[Rank], payloads: &[f64]) {
        if !neighbours.is_empty() {
            self.vertices.push(vertex);
            self.lengths.push(neighbours.len() as u32);
            self.neighbours.extend_from_slice(neighbours);
            self.payloads.extend_from_slice(payloads);
        }
    }

    pub fn entries(&self) -> usize {
        self.neighbours.len()
    }

    pub fn longest(&self) -> u32 {
        self.lengths.iter().copied().max().unwrap_or(0)
    }
}

/// The lists that have reached one process, in groups that are each a run of ranks.
pub struct Arrivals {
    groups: Vec<Mutex<Vec<Spillable<LooseLists>>>>,
    payload_width: usize,
}

impl Arrivals {
    pub fn new(groups: usize, payload_width: usize) -> Self {
        Arrivals { groups: (0..groups).map(|_| Mutex::default()).collect(), payload_width }
    }

    pub fn add(&self, lists: &LooseLists, group_of: impl Fn(Rank) -> usize, spool: &mut Spool) -> Result<()> {
        let (width, mut first_list, mut first_entry) = (self.payload_width, 0, 0);
        for vertices in lists.vertices.chunk_by(|a, b| group_of(*a) == group_of(*b)) {
            let lengths = lists.lengths[first_list..][..vertices.len()].to_vec();
            let entries = lengths.iter().map(|length| *length as usize).sum();
            let neighbours = lists.neighbours[first_entry..][..entries].to_vec();
            let payloads = lists.payloads[first_entry * width..][..entries * width].to_vec();
            first_list += vertices.len();
            first_entry += entries;
            let kept = spool.keep(LooseLists { vertices: vertices.to_vec(), lengths, neighbours, payloads })?;
            lock(&self.groups[group_of(vertices[0])]).push(kept);
        }
        Ok(())
    }

    /// Removes the lists of a group, and returns them in order. They are those that `holder` has of these `ranks`.
    pub fn take(&self, group: usize, ranks: Range<Rank>, holder: Placement) -> Result<NeighbourLists> {
        let parts = std::mem::take(&mut *lock(&self.groups[group]));
        let parts: Vec<LooseLists> = parts.into_iter().map(Spillable::take).collect::<Result<_>>()?;
        let (slots, width) = (holder.slots(ranks), self.payload_width);
        let place = |vertex: &Rank| (holder.slot(*vertex).0 - slots.start) as usize;
        let mut offsets = vec![0; slots.len() + 1];
        for part in &parts {
            part.vertices.iter().zip(&part.lengths).for_each(|(vertex, length)| offsets[place(vertex)] = *length);
        }
        radix::counts_to_starts(&mut offsets);

        let entries = offsets[slots.len()] as usize;
        let (mut neighbours, mut payloads) = (vec![Rank(0); entries], vec![0.0; entries * width]);
        for part in &parts {
            let mut from = 0;
            for (vertex, length) in part.vertices.iter().zip(part.lengths.iter().map(|length| *length as usize)) {
                let to = offsets[place(vertex)] as usize;
                neighbours[to..][..length].copy_from_slice(&part.neighbours[from..][..length]);
                let of_list = &part.payloads[from * width..][..length * width];
                payloads[to * width..][..length * width].copy_from_slice(of_list);
                from += length;
            }
        }
        Ok(NeighbourLists { offsets, neighbours, payloads })
    }
}
