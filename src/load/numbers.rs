//! Keeps numeric edges as they are read, until it is known whether the numbers are small enough to be codes.

use std::cell::RefCell;
use std::sync::Arc;

use super::open::Reader;
use super::store::{Code, EdgeCollector, EdgeStore, StoredEdges};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::engine::{Context, Exchange, Outbox, Source, Supply, source_of};

pub struct Numbers {
    pub edges: Arc<EdgeStore>,
    /// Of all processes.
    pub greatest: u64,
}

/// Collective.
pub fn read(context: &mut Context, reader: &mut Reader) -> Result<Numbers> {
    let (layout, collector) = (context.layout, RefCell::new(EdgeCollector::new(context)));
    let is_any_dealt = context.holds_anywhere(layout.processes > 1 && reader.has_undivided_parts())?;
    let mut greatest = 0;
    let mut read_chunk = source_of(|outbox: &mut Outbox<StoredEdges>| {
        let supply = reader.advance()?;
        let (keeper, mut collector) = (reader.keeper(), collector.borrow_mut());
        let (ends, weights) = (reader.edges.ends.numbers().unwrap_or_default(), &reader.edges.weights);
        let batch = if keeper == layout.process { collector.room_for(ends.len() / 2)? } else { outbox.process(keeper) };
        greatest = greatest.max(append(ends.as_chunks().0, batch));
        batch.weights.extend_from_slice(weights);
        Ok(supply)
    });
    if is_any_dealt {
        read_chunk.exchange().sink(context, |dealt| keep_dealt(&dealt, &mut collector.borrow_mut()))?;
    } else {
        let mut unused = Outbox::new(layout);
        while read_chunk.produce(&mut unused)? == Supply::More {
            context.alarm().check()?;
        }
        drop(read_chunk);
    }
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

/// The inverse of [`append`].
pub fn whole_numbers(batch: &StoredEdges) -> impl Iterator<Item = [u64; 2]> {
    let high_halves = batch.high_halves.iter().copied().chain(std::iter::repeat([0; 2]));
    let whole = |high: u32, low: &Code| u64::from(high) << 32 | u64::from(low.0);
    let ends = batch.sources.iter().zip(&batch.targets).zip(high_halves);
    ends.map(move |((source, target), high)| [whole(high[0], source), whole(high[1], target)])
}
