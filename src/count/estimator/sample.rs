//! A sample of edges in numbered slots, indexed by edge and by vertex. An edge may be in several slots.

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::{footprint, unordered};

/// The other end of an edge, and its slot.
pub type Neighbour = (u64, u32);

#[derive(Default)]
pub struct EdgeSample {
    /// The ends of each slot's edge, and its place in the list of each.
    slots: Vec<[(u64, u32); 2]>,
    /// The latest slot of each edge, and how many hold it.
    edges: HashMap<[u64; 2], (u32, u32)>,
    lists: HashMap<u64, Vec<Neighbour>>,
}

impl EdgeSample {
    /// The slot is empty, or the next new one.
    pub fn insert(&mut self, slot: usize, u: u64, v: u64) {
        let ends = [(u, v), (v, u)].map(|(end, other)| {
            let list = self.lists.entry(end).or_default();
            list.push((other, slot as u32));
            (end, list.len() as u32 - 1)
        });
        self.slots.resize(self.slots.len().max(slot + 1), ends);
        self.slots[slot] = ends;
        let (latest, copies) = self.edges.entry(unordered(u, v)).or_default();
        (*latest, *copies) = (slot as u32, *copies + 1);
    }

    pub fn remove(&mut self, slot: usize) {
        for (end, place) in self.slots[slot] {
            let Entry::Occupied(mut list) = self.lists.entry(end) else { continue };
            list.get_mut().swap_remove(place as usize);
            if let Some((_, moved)) = list.get().get(place as usize) {
                self.slots[*moved as usize].iter_mut().filter(|at| at.0 == end).for_each(|at| at.1 = place);
            }
            match list.get().len() {
                0 => drop(list.remove()),
                length if length < list.get().capacity() / 4 => list.get_mut().shrink_to(2 * length),
                _ => {}
            }
        }
        let [u, v] = self.ends(slot);
        if let Entry::Occupied(mut edge) = self.edges.entry(unordered(u, v)) {
            edge.get_mut().1 -= 1;
            if edge.get().1 == 0 {
                edge.remove();
            }
        }
    }

    pub fn ends(&self, slot: usize) -> [u64; 2] {
        self.slots[slot].map(|(end, _)| end)
    }

    /// The most memory that it takes until `more` edges have entered it.
    pub fn bytes(&self, more: usize) -> usize {
        // The allocator's least block for a list, and an entry of one with room to grow.
        const LIST_BYTES: usize = 48;
        const ENTRY_BYTES: usize = 28;
        let tables = footprint::of_map(&self.edges, more) + footprint::of_map(&self.lists, 2 * more);
        let slot_bytes = size_of::<[(u64, u32); 2]>() + 2 * ENTRY_BYTES;
        tables + LIST_BYTES * (self.lists.len() + 2 * more) + slot_bytes * (self.slots.len() + more)
    }

    /// Each vertex with the number of its slots.
    pub fn degrees(&self) -> impl Iterator<Item = (u64, usize)> {
        self.lists.iter().map(|(vertex, list)| (*vertex, list.len()))
    }

    /// The different edges.
    pub fn len(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub fn slot(&self, u: u64, v: u64) -> Option<usize> {
        self.edges.get(&unordered(u, v)).map(|(slot, _)| *slot as usize)
    }

    /// The slots that hold the edge.
    pub fn copies(&self, u: u64, v: u64) -> usize {
        self.edges.get(&unordered(u, v)).map_or(0, |(_, copies)| *copies as usize)
    }

    #[inline]
    pub fn neighbours(&self, vertex: u64) -> &[Neighbour] {
        self.lists.get(&vertex).map_or(&[], Vec::as_slice)
    }

    /// Calls `visit` with each common neighbour, and the slots of its edges to `u` and to `v`.
    #[inline]
    pub fn wedges_closed_by(&self, u: u64, v: u64, mut visit: impl FnMut(u64, [usize; 2])) {
        let at_u = self.neighbours(u);
        let at_v = if at_u.is_empty() { return } else { self.neighbours(v) };
        let (shorter, far) = if at_u.len() <= at_v.len() { (at_u, v) } else { (at_v, u) };
        for &(centre, near) in shorter {
            if let Some(other) = self.slot(centre, far) {
                visit(centre, if far == v { [near as usize, other] } else { [other, near as usize] });
            }
        }
    }
}
