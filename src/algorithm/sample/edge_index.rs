//! Tells which edges exist, among those whose end of greater rank has its list in memory here.
//!
//! A search in a list misses the cache several times. Most wedges are not closed, so a Bloom filter goes first.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::Result;
use crate::base::prefetch;
use crate::engine::{Context, WorkQueue};
use crate::graph::{Footprint, Rank, ResidentPieces, Shard, threads_holding_a_piece};
use crate::kernel::EdgeFilter;
use crate::measure::ArcWeight;
use crate::memory::Reservation;

/// What the filter takes for each edge.
pub const FILTER_BYTES: u64 = 1;
/// Each step of a search is taken for this many edges before the next, so that their cache misses overlap.
const GROUP: usize = 32;

pub struct EdgeIndex {
    lists: Arc<ResidentPieces>,
    filter: Option<(EdgeFilter, Reservation)>,
}

/// An edge that exists.
pub struct Hit<'a> {
    /// Its place among those that were asked about.
    pub index: usize,
    pub weight: Option<&'a ArcWeight>,
}

impl EdgeIndex {
    pub fn without_filter(lists: Arc<ResidentPieces>) -> Self {
        EdgeIndex { lists, filter: None }
    }

    /// An index of the lists of `ranks`, for all threads of this process. The footprint's extra bytes, if it has any,
    /// are for the filter. Collective.
    pub fn shared(
        context: &mut Context,
        shard: &Arc<Shard>,
        ranks: Range<Rank>,
        footprint: Footprint,
    ) -> Result<Arc<Self>> {
        let (pieces, memory) = (shard.pieces.covering(ranks.clone()), context.memory());
        let bytes = footprint.extra_bytes * pieces.clone().map(|piece| shard.oriented_entries(piece)).sum::<u64>();
        let lists = ResidentPieces::shared(context, shard, ranks, footprint.has_payloads)?;
        let filter = || (footprint.extra_bytes > 0).then(|| (EdgeFilter::new(bytes), Reservation::new(&memory, bytes)));
        let index = context.share(|| Ok(EdgeIndex { lists, filter: filter() }))?;
        let Some((filter, _)) = &index.filter else { return Ok(index) };

        let threads = threads_holding_a_piece(context, shard, 8)?;
        let (queue, mut edges) = (WorkQueue::shared(context, pieces, threads)?, Vec::new());
        while let Some(piece) = queue.take() {
            context.alarm().check()?;
            edges.clear();
            for list in index.lists.get(piece)?.iter() {
                let smaller = list.neighbours.iter().take_while(|neighbour| **neighbour < list.vertex);
                edges.extend(smaller.map(|neighbour| [list.vertex.0, neighbour.0]));
            }
            filter.insert(&edges);
        }
        context.barrier()?;
        Ok(index)
    }

    /// Those of `edges` that exist, in order. Each has its end of greater rank first.
    pub fn find(&self, edges: &[[Rank; 2]], with_weights: bool) -> Result<Vec<Hit<'_>>> {
        let mut candidates = Vec::new();
        match &self.filter {
            Some((filter, _)) => filter.sift(bytemuck::cast_slice(edges), &mut candidates),
            None => candidates.extend(0..edges.len() as u32),
        }
        let mut hits = Vec::with_capacity(candidates.len());
        let (mut places, mut spans) = (Vec::with_capacity(GROUP), Vec::with_capacity(GROUP));
        for group in candidates.chunks(GROUP) {
            for index in group {
                let (piece, place) = self.lists.shard.locate(edges[*index as usize][0]);
                let lists = &*self.lists.get(piece)?.lists;
                prefetch(&lists.offsets, place as usize);
                places.push((lists, place as usize));
            }
            for (lists, place) in places.drain(..) {
                let span = lists.for_kernel().span(place);
                for eighths in [1, 3, 5, 7] {
                    prefetch(&lists.neighbours, span.start + span.len() * eighths / 8);
                }
                spans.push((lists, span));
            }
            for ((lists, span), index) in spans.drain(..).zip(group.iter().map(|index| *index as usize)) {
                if let Ok(offset) = lists.neighbours[span.clone()].binary_search(&edges[index][1]) {
                    let weight = with_weights.then(|| &lists.payloads[span.start + offset]);
                    weight.inspect(|weight| prefetch(std::slice::from_ref(*weight), 0));
                    hits.push(Hit { index, weight: weight.map(bytemuck::cast_ref) });
                }
            }
        }
        Ok(hits)
    }
}
