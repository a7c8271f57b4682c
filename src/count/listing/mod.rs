//! Edges or triangles, each with a value, as rows in id order.
//!
//! Counting leaves a [record](records::Record) for each row. Its ranks are traded for *ordinals*, the places of their vertices in id
//! order. It then goes to the worker whose share has its first vertex, which sorts its records in runs and merges
//! them. The runs are spooled, so a listing may be far larger than memory.

mod merge;
mod records;
mod replica;
mod rows;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

pub use records::{CornerOrder, Records};
pub use replica::Replica;
pub use rows::Listing;

use self::records::RowValue;
use super::edge_support;
use super::exact::{CountAtVertices, Scene, TriangleVisitor, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::count::kernel::{Found, ListBlock};
use crate::count::schedule::Agenda;
use crate::graph::{Increments, ListCursor, Payload, Shard, Slot, VertexSums, accumulate};
use crate::runtime::engine::{Context, Outbox};

/// A record of each edge or arc of a graph, with what `value` keeps of its weight. Collective.
pub fn of_graph<V: RowValue>(
    context: &mut Context,
    lists: &Arc<Shard>,
    payload: Payload,
    is_directed: bool,
    value: fn(f64) -> V,
) -> Result<Records<2, V>> {
    context.phase("list", "edges", lists.entries());
    let mut records = Records::new(context, if is_directed { CornerOrder::AsGiven } else { CornerOrder::ById });
    let mut cursor = ListCursor::shared(context, lists, 0)?;
    while let Some((piece, places)) = cursor.next_lists(usize::MAX)? {
        context.alarm().check()?;
        context.control().advance(piece.entries(places.clone()).len() as u64);
        for list in places.map(|place| piece.list(place)) {
            for (entry, neighbour) in list.neighbours.iter().take_while(|other| **other < list.vertex).enumerate() {
                let edge = payload.read(&list.payloads[entry * payload.width()..]);
                let [out, into] = if is_directed { edge.out_and_in() } else { [Some(edge.weight), None] };
                out.map_or(Ok(()), |weight| records.push([list.vertex, *neighbour], value(weight)))?;
                into.map_or(Ok(()), |weight| records.push([*neighbour, list.vertex], value(weight)))?;
            }
        }
    }
    Ok(records)
}

/// The triangles at each vertex, and the records of the rows.
pub type Listed = (Arc<VertexSums<u64>>, Box<dyn Listing>);

/// The triangles at each vertex of an oriented graph, and a record of each edge.
pub fn edges(context: &mut Context, lists: &Arc<Shard>) -> Result<Listed> {
    context.phase("count", "edges", lists.entries());
    let mut edges = edge_support::count(context, lists)?;
    let triangles = VertexSums::shared(context, lists.vertices(), 1)?;
    let mut records = Records::new(context, CornerOrder::ById);
    accumulate(context, &triangles, 1, |triangles, outbox| {
        edges.next_piece(|v, u, support| {
            if support > 0 {
                triangles.add(v, &[u64::from(support)], outbox);
                triangles.add(u, &[u64::from(support)], outbox);
            }
            records.push([v, u], support)
        })
    })?;
    // A triangle at a vertex lies on two of its edges.
    for slot in context.layout.part_of(lists.slots() as usize).map(|slot| Slot(slot as u32)) {
        triangles.set(slot, 0, triangles.get(slot, 0) / 2);
    }
    context.barrier_of_process()?;
    Ok((triangles, Box::new(records)))
}

/// The triangles at each vertex of an oriented graph, and a record of each triangle.
pub fn triangles(context: &mut Context, lists: &Arc<Shard>) -> Result<Listed> {
    context.phase("count", "edges", lists.entries());
    let triangles = VertexSums::shared(context, lists.vertices(), 1)?;
    let records = Rc::new(RefCell::new(Records::new(context, CornerOrder::ById)));
    for_each_pass(context, lists, &mut Agenda::unsaved(lists.vertices()), 0, |context, pass| {
        let counter = CountAtVertices::new(&triangles, context.layout);
        find_triangles(context, pass, RecordEach { records: Rc::clone(&records), counter }, triangles.adder(0))
    })?;
    Ok((triangles, Box::new(records.replace(Records::new(context, CornerOrder::ById)))))
}

/// Counts at the vertices as usual, and keeps a record of each triangle on the worker that finds it.
struct RecordEach {
    records: Rc<RefCell<Records<3, ()>>>,
    counter: CountAtVertices<u64>,
}

impl TriangleVisitor for RecordEach {
    type Output = Increments<u64>;

    fn bytes_per_position(&self) -> usize {
        self.counter.bytes_per_position()
    }

    fn visit(&mut self, scene: &Scene, found: &Found) -> Result<()> {
        let mut records = self.records.borrow_mut();
        for (fan, tips) in found.iter() {
            for tip in tips {
                records.push([fan.v, fan.vu, tip.vw].map(|position| scene.ranks[position as usize]), ())?;
            }
        }
        Ok(())
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Increments<u64>>) -> Result<()> {
        self.counter.finish_block(block, outbox)
    }

    fn finish(&mut self, outbox: &mut Outbox<Increments<u64>>) -> Result<()> {
        self.counter.finish(outbox)
    }
}
