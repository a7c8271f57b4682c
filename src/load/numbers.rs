//! Keeps numeric edges as they are read, until it is known whether the numbers are small enough to be codes.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use super::open::Reader;
use super::store::{Code, EdgeCollector, EdgeStore, StoredEdges, keep_or_deal};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::runtime::engine::{Context, Outbox, source_of};

pub struct Numbers {
    pub edges: Arc<EdgeStore>,
    /// Of all processes.
    pub greatest: u64,
}

/// Whether every id in the first chunk of every worker is small enough to be a code. Collective.
pub fn start_small(context: &mut Context, reader: &mut Reader) -> Result<bool> {
    let has_long_id = reader.peek()?.ends.numbers().unwrap_or_default().iter().any(|id| id >> 32 != 0);
    Ok(!context.holds_anywhere(has_long_id)?)
}

/// Collective.
pub fn read(context: &mut Context, reader: &mut Reader) -> Result<Numbers> {
    let (layout, collector) = (context.layout, RefCell::new(EdgeCollector::new(context)));
    let is_any_dealt = context.holds_anywhere(reader.deals())?;
    let mut greatest = 0;
    let read_chunk = source_of(|outbox: &mut Outbox<StoredEdges>| {
        let supply = reader.advance()?;
        let (keeper, mut collector) = (reader.keeper(), collector.borrow_mut());
        let (ends, weights) = (reader.edges.ends.numbers().unwrap_or_default(), &reader.edges.weights);
        let batch = if keeper == layout.process { collector.room_for(ends.len() / 2)? } else { outbox.process(keeper) };
        greatest = greatest.max(append(ends.as_chunks().0, batch));
        batch.weights.extend_from_slice(weights);
        Ok(supply)
    });
    keep_or_deal(context, read_chunk, is_any_dealt, |dealt| keep_dealt(&dealt, &mut collector.borrow_mut()))?;
    Ok(Numbers { edges: collector.into_inner().pool(context)?, greatest: context.max_of_all(greatest)? })
}

fn keep_dealt(dealt: &StoredEdges, collector: &mut EdgeCollector) -> Result<()> {
    let batch = collector.room_for(dealt.sources.len())?;
    if !dealt.high_halves.is_empty() {
        batch.high_halves.resize(batch.sources.len(), [0; 2]);
    }
    batch.append(dealt);
    Ok(())
}

/// Appends the edges, and returns their greatest end.
fn append(edges: &[[u64; 2]], batch: &mut StoredEdges) -> u64 {
    let before = batch.sources.len();
    batch.sources.extend(edges.iter().map(|[source, _]| Code(*source as u32)));
    batch.targets.extend(edges.iter().map(|[_, target]| Code(*target as u32)));
    let all_bits = edges.as_flattened().iter().fold(0, |bits, end| bits | end);
    if all_bits >> 32 == 0 {
        let greatest = |ends: &[Code]| ends[before..].iter().fold(0, |greatest, end| end.0.max(greatest));
        return u64::from(greatest(&batch.sources).max(greatest(&batch.targets)));
    }
    batch.high_halves.resize(before, [0; 2]);
    batch.high_halves.extend(edges.iter().map(|ends| ends.map(|end| (end >> 32) as u32)));
    edges.as_flattened().iter().copied().max().unwrap_or(0)
}

/// The inverse of [`append`], for some `edges` of a batch. It replaces `ends`.
pub fn whole_numbers(batch: &StoredEdges, edges: Range<usize>, ends: &mut Vec<u64>) {
    ends.resize(2 * edges.len(), 0);
    let (pairs, low_halves) =
        (ends.as_chunks_mut().0, batch.sources[edges.clone()].iter().zip(&batch.targets[edges.clone()]));
    pairs.iter_mut().zip(low_halves).for_each(|(pair, (source, target))| *pair = [source.0, target.0].map(u64::from));
    for (pair, high) in pairs.iter_mut().zip(batch.high_halves.get(edges.start..).unwrap_or_default()) {
        *pair = [0, 1].map(|end| pair[end] | u64::from(high[end]) << 32);
    }
}
