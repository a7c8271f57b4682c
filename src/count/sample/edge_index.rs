//! Tells which edges exist, among those whose end of greater rank has its list in memory here.
//!
//! A read at a random place of a large graph costs far more to find its page than to fetch its bytes. So many edges are
//! looked up together, one piece after another. Most wedges are not closed, so each piece has a Bloom filter, which
//! spares most searches of its lists.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::base::error::Result;
use crate::base::radix;
use crate::base::{CACHE_LINE, prefetch};
use crate::count::kernel::EdgeFilter;
use crate::graph::{
    ArcWeight, NeighbourLists, PassFootprint, Piece, Rank, ResidentPieces, Shard, threads_holding_a_piece,
};
use crate::runtime::engine::{Context, WorkQueue};
use crate::runtime::memory::{Reservation, os};

/// What the filter takes for each edge.
pub const FILTER_BYTES: u64 = 1;
/// Each step of a search is taken for this many edges before the next, so that their cache misses overlap.
const GROUP: usize = 32;

pub struct EdgeIndex {
    lists: Arc<ResidentPieces>,
    /// For each piece of the shard. One that is resident and has no filter is always searched.
    filters: Vec<OnceLock<EdgeFilter>>,
    _room_of_filters: Option<Reservation>,
}

/// An edge to look up in a known piece.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub struct Probe {
    /// Where in the piece its end of greater rank has its list.
    place: u32,
    /// Its other end.
    target: Rank,
    /// Its place among the edges that were asked about.
    index: u32,
}

impl EdgeIndex {
    pub fn without_filter(lists: Arc<ResidentPieces>) -> Self {
        let filters = lists.shard.all_pieces().map(|_| OnceLock::new()).collect();
        EdgeIndex { lists, filters, _room_of_filters: None }
    }

    /// An index of the lists of `ranks`, for all threads of this process. The footprint's extra bytes, if it has any,
    /// are for the filters. Collective.
    pub fn shared(
        context: &mut Context,
        shard: &Arc<Shard>,
        ranks: Range<Rank>,
        footprint: PassFootprint,
    ) -> Result<Arc<Self>> {
        let (pieces, memory) = (shard.pieces.covering(ranks.clone()), context.memory());
        let filter_bytes = |piece| footprint.extra_bytes * shard.oriented_entries(piece);
        let lists = ResidentPieces::shared(context, shard, ranks, footprint.has_payloads)?;
        let index = context.share(|| {
            let room = Reservation::new(&memory, pieces.clone().map(filter_bytes).sum());
            Ok(EdgeIndex { _room_of_filters: Some(room), ..EdgeIndex::without_filter(lists) })
        })?;

        // Every batch goes through the pieces in one order, so threads that loaded them on demand would take turns.
        let threads = threads_holding_a_piece(context, shard, Shard::entry_bytes(shard.payload_width))?;
        let queue = WorkQueue::shared(context, pieces, threads)?;
        while let Some(piece) = queue.take() {
            context.alarm().check()?;
            let lists = index.lists.get(piece)?;
            if footprint.extra_bytes > 0 {
                index.filters[piece].get_or_init(|| filter_of(lists, filter_bytes(piece)));
            }
        }
        context.barrier()?;
        Ok(index)
    }

    /// The edges that can be found here.
    pub fn edges(&self) -> u64 {
        let shard = &self.lists.shard;
        shard.pieces.covering(self.lists.ranks.clone()).map(|piece| shard.oriented_entries(piece)).sum()
    }

    /// Calls `found` for each of `edges` that exists, in no order, with its index and its weight if `with_weights`.
    /// An edge has its end of greater rank first. `probes` is a buffer to reuse.
    pub fn find(
        &self,
        edges: &[[Rank; 2]],
        with_weights: bool,
        probes: &mut Vec<Probe>,
        mut found: impl FnMut(usize, Option<ArcWeight>),
    ) -> Result<()> {
        let ends = self.group_by_piece(edges, probes);
        let mut start = 0;
        for (piece, end) in ends.into_iter().map(|end| end as usize).enumerate() {
            let mut candidates = &mut probes[std::mem::replace(&mut start, end)..end];
            if let Some(filter) = self.filters[piece].get() {
                candidates = filter.sift(candidates, |probe| [probe.place, probe.target.0]);
            }
            if !candidates.is_empty() {
                search(&self.lists.get(piece)?.lists, candidates, with_weights, &mut found);
            }
        }
        Ok(())
    }

    /// A counting sort of the edges into `probes`. Returns where those of each piece end.
    fn group_by_piece(&self, edges: &[[Rank; 2]], probes: &mut Vec<Probe>) -> Vec<u32> {
        if probes.len() < edges.len() {
            *probes = os::zeroed(edges.len() + edges.len() / 8);
        }
        let shard = &*self.lists.shard;
        let mut next = vec![0; shard.pieces.len()];
        edges.iter().for_each(|[source, _]| next[shard.pieces.containing(*source)] += 1);
        radix::counts_to_starts(&mut next);

        for (&[source, target], index) in edges.iter().zip(0..) {
            let (piece, place) = shard.locate(source);
            let at = next[piece] as usize;
            next[piece] += 1;
            prefetch(probes, at + CACHE_LINE.div_ceil(size_of::<Probe>()));
            probes[at] = Probe { place, target, index };
        }
        next
    }
}

fn filter_of(piece: &Piece, bytes: u64) -> EdgeFilter {
    let mut filter = EdgeFilter::new(bytes, piece.len());
    for (list, place) in piece.iter().zip(0..) {
        for neighbour in list.neighbours.iter().take_while(|neighbour| **neighbour < list.vertex) {
            filter.insert([place, neighbour.0]);
        }
    }
    filter
}

/// Looks each probe up in the lists of its piece.
fn search(
    lists: &NeighbourLists,
    probes: &[Probe],
    with_weights: bool,
    found: &mut impl FnMut(usize, Option<ArcWeight>),
) {
    for group in probes.chunks(GROUP) {
        let entries = nearest_entries(lists, group);
        let is_hit = |(probe, entries): &(&Probe, &Range<usize>)| {
            !entries.is_empty() && lists.neighbours[entries.start] == probe.target
        };
        let hits = || group.iter().zip(&entries).filter(is_hit);
        if with_weights {
            hits().for_each(|(_, entries)| prefetch(&lists.payloads, entries.start));
        }
        for (probe, entries) in hits() {
            found(probe.index as usize, with_weights.then(|| bytemuck::cast(lists.payloads[entries.start])));
        }
    }
}

/// Narrows the list of each probe to the one entry that could be its target, by binary searches that go in step.
/// An empty list stays empty.
fn nearest_entries(lists: &NeighbourLists, group: &[Probe]) -> [Range<usize>; GROUP] {
    let (neighbours, mut spans) = (&lists.neighbours[..], [const { 0..0 }; GROUP]);
    for probe in group {
        prefetch(&lists.offsets, probe.place as usize);
    }
    let mut longest = 0;
    for (span, probe) in spans.iter_mut().zip(group) {
        *span = lists.for_kernel().span(probe.place as usize);
        prefetch(neighbours, span.start + span.len() / 2);
        longest = longest.max(span.len());
    }
    for _ in 0..radix::bits_below(longest as u32) {
        for (span, probe) in spans.iter_mut().zip(group) {
            let (half, rest) = (span.len() / 2, span.len().div_ceil(2));
            let is_in_rest = neighbours.get(span.start + half).is_some_and(|middle| *middle <= probe.target);
            let start = select_unpredictable(is_in_rest, span.start + half, span.start);
            *span = start..start + rest;
            prefetch(neighbours, start + rest / 2);
        }
    }
    spans
}

#[cfg(test)]
mod tests {
    use super::*;

    /// List i has the first i odd numbers, and the last list is empty too.
    #[test]
    fn searches_in_step_find_just_the_members_of_lists_of_every_length() {
        let (mut lists, lengths) = (NeighbourLists::new(), (0..70).chain([0]));
        for length in lengths.clone() {
            lists.neighbours.extend((0..length).map(|member| Rank(2 * member + 1)));
            lists.end_list();
        }
        let (mut probes, mut expected) = (Vec::new(), Vec::new());
        for target in 0..150 {
            for (length, place) in lengths.clone().zip(0..) {
                if target % 2 == 1 && target < 2 * length {
                    expected.push(probes.len());
                }
                probes.push(Probe { place, target: Rank(target), index: probes.len() as u32 });
            }
        }
        let mut found = Vec::new();
        search(&lists, &probes, false, &mut |index, _| found.push(index));
        assert_eq!(found, expected);
    }
}
