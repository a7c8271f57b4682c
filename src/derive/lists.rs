//! New lists from old ones, piece by piece. Every list stays with its owner.

use std::sync::Arc;

use bytemuck::Pod;

use crate::base::error::Result;
use crate::graph::{List, NeighbourLists, Piece, Rank, Shard, ShardBuilder, VertexTable, threads_holding_a_piece};
use crate::runtime::engine::Context;

/// The size of the lists that are to be made.
#[derive(Clone, Copy)]
pub struct ShardSize {
    pub payload_width: usize,
    /// What they are expected to take, with any copies that a count will make of them.
    pub bytes: u64,
}

/// The lists whose pieces `make` makes. It is given the number of each, and loads that from the `old` lists, or takes
/// it if those are not needed again. Collective.
pub fn rebuild(
    context: &mut Context,
    old: &Shard,
    size: ShardSize,
    make: impl FnMut(usize) -> Result<NeighbourLists>,
) -> Result<Arc<Shard>> {
    let entry_bytes = Shard::entry_bytes(old.payload_width) + Shard::entry_bytes(size.payload_width);
    let threads = threads_holding_a_piece(context, old, entry_bytes)?;
    let mut builder = ShardBuilder::new(context, &old.pieces, old.placement, threads, size.bytes)?;
    builder.make_all(context, make)?;
    builder.finish(context, size.payload_width)
}

/// The lists of a piece with only the entries that pass a test, and with the first `WIDTH` numbers of their payloads.
/// `test_of` gives the test for one list. That is shown a neighbour, its payload, and the numbers that are
/// kept, which it may change.
#[inline]
pub fn filter<const WIDTH: usize, Test: Fn(Rank, &[f64], &mut [f64; WIDTH]) -> bool>(
    piece: &Piece,
    mut test_of: impl FnMut(List) -> Test,
) -> NeighbourLists {
    let entries = piece.lists.neighbours.len();
    let (mut neighbours, mut payloads) = (vec![Rank(0); entries], vec![[0.0; WIDTH]; entries]);
    let (mut offsets, mut kept) = (Vec::with_capacity(piece.len() + 1), 0);
    offsets.push(0);
    for list in piece.iter() {
        let passes = test_of(list);
        // Which entries pass cannot be predicted, so each is written, and the next overwrites one that has failed.
        for (entry, neighbour) in list.neighbours.iter().enumerate() {
            let payload = &list.payloads[entry * piece.payload_width..][..piece.payload_width];
            neighbours[kept] = *neighbour;
            payloads[kept].copy_from_slice(&payload[..WIDTH]);
            kept += usize::from(passes(*neighbour, payload, &mut payloads[kept]));
        }
        offsets.push(kept as u32);
    }
    neighbours.truncate(kept);
    payloads.truncate(kept);
    NeighbourLists { offsets, neighbours, payloads: payloads.into_flattened() }
}

/// The same lists with other payloads. For each entry, `write` is given the `values` of its list's vertex and of the
/// neighbour, and the old payload. It appends the new one. This uses the `old` lists up. Collective.
pub fn with_values_of_ends<T: Pod + Default + Send + Sync>(
    context: &mut Context,
    old: &Shard,
    size: ShardSize,
    values: &VertexTable<T>,
    mut write: impl FnMut([T; 2], &[f64], &mut Vec<f64>),
) -> Result<Arc<Shard>> {
    /// A thread holds each entry's value as it is asked for and answered, and two payloads.
    const BYTES_AN_ENTRY: u64 = 80;
    let (threads, thread) = (threads_holding_a_piece(context, old, BYTES_AN_ENTRY)?, context.layout.thread);
    let mut builder = ShardBuilder::new(context, &old.pieces, old.placement, threads, size.bytes)?;
    // Asking for values is collective, so the threads take their pieces in rounds.
    for first in old.all_pieces().step_by(threads) {
        context.alarm().check()?;
        let number = Some(first + thread).filter(|number| thread < threads && *number < old.pieces.len());
        let piece = number.map(|number| old.take(number)).transpose()?;
        let of_neighbours = values.fetch(context, piece.as_ref().map_or(&[], |piece| &piece.lists.neighbours))?;
        let Some((number, piece)) = number.zip(piece) else { continue };
        let mut payloads = Vec::with_capacity(of_neighbours.len() * size.payload_width);
        let mut of_neighbours = of_neighbours.into_iter();
        for list in piece.iter() {
            for (entry, of_neighbour) in (0..list.neighbours.len()).zip(&mut of_neighbours) {
                let payload = &list.payloads[entry * old.payload_width..][..old.payload_width];
                write([values.get(list.slot), of_neighbour], payload, &mut payloads);
            }
        }
        builder.add(number, NeighbourLists { payloads, ..Arc::unwrap_or_clone(piece.lists) })?;
    }
    builder.finish(context, size.payload_width)
}
