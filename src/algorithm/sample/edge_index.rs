//! Tells which edges exist, among those whose end of greater rank has its list in memory here.
//!
//! A read at a random place of a large graph costs far more to find its page than to fetch its bytes. So many edges are
//! looked up together, one piece after another. Most wedges are not closed, so each piece has a Bloom filter, which
//! spares most searches of its lists.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::base::error::Result;
use crate::base::{CACHE_LINE, prefetch};
use crate::engine::{Context, WorkQueue};
use crate::graph::{Footprint, NeighbourLists, Piece, Rank, ResidentPieces, Shard, threads_holding_a_piece};
use crate::kernel::{EdgeFilter, radix};
use crate::measure::ArcWeight;
use crate::memory::{Reservation, os};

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
        footprint: Footprint,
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
    let mut filter = EdgeFilter::new(bytes);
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
    let span_of = |probe: &Probe| lists.for_kernel().span(probe.place as usize);
    let mut hits = [(0, 0); GROUP];
    for group in probes.chunks(GROUP) {
        for probe in group {
            prefetch(&lists.offsets, probe.place as usize);
        }
        for span in group.iter().map(span_of) {
            for eighths in [1, 3, 5, 7] {
                prefetch(&lists.neighbours, span.start + span.len() * eighths / 8);
            }
        }
        let mut count = 0;
        for probe in group {
            let span = span_of(probe);
            let Ok(offset) = lists.neighbours[span.clone()].binary_search(&probe.target) else { continue };
            if with_weights {
                prefetch(&lists.payloads, span.start + offset);
            }
            hits[count] = (probe.index as usize, span.start + offset);
            count += 1;
        }
        for &(index, entry) in &hits[..count] {
            found(index, with_weights.then(|| bytemuck::cast(lists.payloads[entry])));
        }
    }
}
