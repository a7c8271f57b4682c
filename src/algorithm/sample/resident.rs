//! The lists that one pass of the sampler can be asked about, as far as their neighbours of smaller rank.
//!
//! Requests read them at random, and on small pages nearly each read of a large graph would miss the TLB. So pieces
//! that come from disk are joined into *bundles*, which are large enough for huge pages.

use std::ops::Range;
use std::sync::Arc;

use crate::base::error::Result;
use crate::engine::{Context, WorkQueue};
use crate::graph::{NeighbourLists, Rank, Shard, Slot, threads_holding_a_piece};
use crate::memory::{Reservation, os};

/// A bundle ends, at the latest, with the piece that brings it to this many entries.
const MOST_BUNDLE_ENTRIES: u64 = 1 << 24;

pub struct ResidentLists {
    shard: Arc<Shard>,
    first_piece: usize,
    pieces: Vec<ResidentPiece>,
    _room: Option<Reservation>,
}

struct ResidentPiece {
    lists: Arc<NeighbourLists>,
    /// Where this piece's lists are within `lists`.
    places: Range<usize>,
}

impl ResidentLists {
    /// Of a whole shard that is in memory.
    pub fn whole(shard: &Arc<Shard>) -> Result<Self> {
        let pieces = shard.all_pieces().map(|piece| as_it_is(shard, piece)).collect::<Result<_>>()?;
        Ok(ResidentLists { shard: Arc::clone(shard), first_piece: 0, pieces, _room: None })
    }

    /// Of some pieces, for all threads of this process. Collective.
    pub fn shared(
        context: &mut Context,
        shard: &Arc<Shard>,
        pieces: Range<usize>,
        with_payloads: bool,
    ) -> Result<Arc<Self>> {
        let bytes = pieces.clone().map(|piece| shard.bytes_to_load_oriented(piece, with_payloads)).sum();
        let threads = threads_holding_a_piece(context, shard, Shard::entry_bytes(shard.payload_width))?;
        let bundles = cut_bundles(shard, pieces.clone(), threads);
        let (queue, mut loaded) = (WorkQueue::shared(context, 0..bundles.len(), threads)?, Vec::new());
        while let Some(index) = queue.take() {
            context.alarm().check()?;
            let bundle = bundles[index].clone();
            if shard.is_on_disk(bundle.start) {
                loaded.extend(bundle.clone().zip(join(shard, bundle, with_payloads)?));
            } else {
                loaded.push((bundle.start, as_it_is(shard, bundle.start)?));
            }
        }
        let memory = context.memory();
        context.pool_into(loaded, |of_threads| {
            let mut loaded: Vec<_> = of_threads.into_iter().flatten().collect();
            loaded.sort_by_key(|(piece, _)| *piece);
            Ok(ResidentLists {
                shard: Arc::clone(shard),
                first_piece: pieces.start,
                pieces: loaded.into_iter().map(|(_, resident)| resident).collect(),
                _room: Some(Reservation::new(&memory, bytes)),
            })
        })
    }

    /// The lists that hold that of `vertex`, and its place among them. It may go on to neighbours of greater rank.
    #[inline(always)]
    pub fn locate(&self, vertex: Rank) -> (&NeighbourLists, usize) {
        let (piece, place) = self.shard.locate(vertex);
        let resident = &self.pieces[piece - self.first_piece];
        (&resident.lists, resident.places.start + place as usize)
    }

    /// Replaces `edges` with those of a piece, each with its end of greater rank first.
    pub fn edges_of(&self, piece: usize, edges: &mut Vec<[u32; 2]>) {
        let ResidentPiece { lists, places } = &self.pieces[piece - self.first_piece];
        let placement = self.shard.placement;
        edges.clear();
        for (slot, place) in placement.slots(self.shard.pieces.ranks_of(piece)).zip(places.clone()) {
            let (vertex, list) = (placement.rank(Slot(slot)), &lists.neighbours[lists.for_kernel().span(place)]);
            let smaller = list.iter().take_while(|neighbour| **neighbour < vertex);
            edges.extend(smaller.map(|neighbour| [vertex.0, neighbour.0]));
        }
    }
}

/// Runs of pieces on disk, with one at least for each thread if they are enough. A piece in memory stands alone.
fn cut_bundles(shard: &Shard, pieces: Range<usize>, threads: usize) -> Vec<Range<usize>> {
    let on_disk = pieces.clone().filter(|piece| shard.is_on_disk(*piece));
    let total: u64 = on_disk.map(|piece| shard.oriented_entries(piece)).sum();
    let target = MOST_BUNDLE_ENTRIES.min(total / threads as u64);
    let (mut bundles, mut entries) = (Vec::<Range<usize>>::new(), 0);
    for piece in pieces {
        match bundles.last_mut() {
            Some(open) if entries < target && shard.is_on_disk(open.start) && shard.is_on_disk(piece) => open.end += 1,
            _ => {
                bundles.push(piece..piece + 1);
                entries = 0;
            }
        }
        entries += shard.oriented_entries(piece);
    }
    bundles
}

/// A piece in memory is used whole: its neighbours of greater rank and its payloads cost nothing more.
fn as_it_is(shard: &Shard, piece: usize) -> Result<ResidentPiece> {
    let piece = shard.load(piece)?;
    Ok(ResidentPiece { places: 0..piece.len(), lists: piece.lists })
}

fn join(shard: &Shard, bundle: Range<usize>, with_payloads: bool) -> Result<Vec<ResidentPiece>> {
    let width = if with_payloads { shard.payload_width } else { 0 };
    let entries = bundle.clone().map(|piece| shard.oriented_entries(piece) as usize).sum();
    let vertices = shard.placement.slots(shard.pieces.ranks(bundle.clone())).len();
    let mut joined = NeighbourLists {
        offsets: os::with_capacity(vertices + 1),
        neighbours: os::with_capacity(entries),
        payloads: os::with_capacity(entries * width),
    };
    joined.offsets.push(0);

    let mut places = Vec::new();
    for piece in bundle {
        let (piece, first) = (shard.load(piece)?, joined.offsets.len() - 1);
        for list in piece.iter() {
            let kept = list.count_below(list.vertex);
            joined.neighbours.extend_from_slice(&list.neighbours[..kept]);
            joined.payloads.extend_from_slice(&list.payloads[..kept * width]);
            joined.end_list();
        }
        places.push(first..first + piece.len());
    }
    let joined = Arc::new(joined);
    Ok(places.into_iter().map(|places| ResidentPiece { lists: Arc::clone(&joined), places }).collect())
}
