//! The most memory that a table takes while it grows by some entries.

use hashbrown::HashMap;

use crate::graph::Interner;

/// A table that grows is copied into one of twice the size. One that is more than half full does so too once removals
/// have left it no free bucket.
pub fn of_map<K: Eq + std::hash::Hash, V>(map: &HashMap<K, V>, more: usize) -> usize {
    let (entries, allocated) = (map.len() + more, map.allocation_size());
    let needed = (entries * 8 / 7).next_power_of_two() * (size_of::<(K, V)>() + 1);
    match entries > map.capacity() && 2 * needed > allocated {
        true => needed.max(2 * allocated) * 3 / 2,
        false => allocated,
    }
}

/// `None` is an interner that has not been made yet.
pub fn of_interner(names: Option<&Interner>, more: usize) -> usize {
    const BUCKETS_OF_AN_ID: usize = 128;
    names.map_or(0, |names| names.heap_bytes() + names.growth_bytes(more)) + BUCKETS_OF_AN_ID * more
}
