//! Works out each vertex's [`Strength`] from oriented lists, in which most of its edges are with other vertices.
//!
//! Strengths of parts of a vertex's edges join in any order: the products of all pairs are those within each part,
//! and the product of the two sums.

use std::sync::Arc;

use super::measures::{Measures, Placed};
use crate::base::error::Result;
use crate::count::measure::{Places, Strength};
use crate::graph::{Increments, ListCursor, Placement, Rank, Shard, VertexSums};
use crate::runtime::engine::{Context, Exchange, Outbox, Source, Supply};

/// A thread joins the parts of this many hubs privately, and sends them at the end.
const HUBS: usize = 1 << 17;
const ENTRIES_A_CALL: usize = 1 << 14;

/// Fills the strength columns of `sums`.
pub fn sum(context: &mut Context, lists: &Arc<Shard>, measures: &Measures, sums: &VertexSums) -> Result<()> {
    for measure in measures.each.iter().filter(|measure| measure.formula.strength_fields() > 0) {
        let cursor = ListCursor::shared(context, lists, 0)?;
        let hub_count = HUBS.min(lists.vertices() as usize / context.layout.threads);
        SendParts { cursor, places: measure.places, hub_count, hubs: Vec::new() } // Increments: parts of strengths
            .exchange() // to the owner of each vertex
            .sink(context, |parts| {
                join(sums, measure, &parts);
                Ok(())
            })?;
    }
    Ok(())
}

/// Each part is multiplied by the sum that it found before it, so every pair of parts is multiplied once.
fn join(sums: &VertexSums, measure: &Placed, parts: &Increments) {
    let (column, has_products) = (measure.strength_column, measure.formula.strength_fields() > 1);
    for (index, (slot, [sum, pair_products])) in parts.slots.iter().zip(parts.amounts.as_chunks().0).enumerate() {
        sums.prefetch_ahead(&parts.slots, index);
        let before = sums.add(*slot, column, *sum);
        if has_products {
            sums.add(*slot, column + 1, pair_products + before * sum);
        }
    }
}

struct SendParts {
    cursor: ListCursor,
    places: Places,
    hub_count: usize,
    /// Empty until it is needed, since a thread may rest.
    hubs: Vec<Strength>,
}

impl Source for SendParts {
    type Output = Increments;

    fn produce(&mut self, outbox: &mut Outbox<Increments>) -> Result<Supply> {
        let owners = self.cursor.shard.placement;
        let Some((piece, places)) = self.cursor.next_lists(ENTRIES_A_CALL)? else {
            (0..).zip(&self.hubs).for_each(|(hub, strength)| send(Rank(hub), *strength, owners, outbox));
            return Ok(Supply::Exhausted);
        };
        self.hubs.resize(self.hub_count, Strength::default());
        for list in places.map(|place| piece.list(place)) {
            let values = list
                .payloads
                .chunks_exact(self.places.payload_width)
                .map(|payload| payload[self.places.in_payload].abs());
            send(list.vertex, Strength::of(values.clone()), owners, outbox);
            for (neighbour, value) in list.neighbours.iter().zip(values) {
                match self.hubs.get_mut(neighbour.0 as usize) {
                    Some(strength) => *strength = strength.with(value),
                    None => send(*neighbour, Strength::default().with(value), owners, outbox),
                }
            }
        }
        Ok(Supply::More)
    }
}

#[inline]
fn send(vertex: Rank, part: Strength, owners: Placement, outbox: &mut Outbox<Increments>) {
    if part.sum != 0.0 {
        let (owner, slot) = owners.locate(vertex);
        outbox.process(owner).push(slot, &[part.sum, part.pair_products]);
    }
}
