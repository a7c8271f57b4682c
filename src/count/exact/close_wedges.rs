//! Closes the wedges that reach a worker against the closing edges of its process.
//!
//! The parts of lists collect in a [`ListBlock`], one after another. A *position* is an index into that. A full block
//! is *swept* one pivot u at a time: u's closing edges are fetched once, and then tested against the entries before u
//! in every list that u is in.

use std::sync::Arc;

use super::send_lists::ListParts;
use super::visitor::{Scene, Sight, TriangleVisitor};
use crate::base::alarm::Alarm;
use crate::base::error::Result;
use crate::count::kernel::{ListBlock, Observer, Sweeper};
use crate::graph::{Grid, ListCursor, Rank, ResidentPieces, Shard};
use crate::runtime::engine::{Context, Operator, Outbox, WorkQueue};
use crate::runtime::memory::os;

/// A small block stays in the cache, but each block fetches the pivots anew. So within these bounds, a block may take a
/// quarter as much memory as all the entries that the process will receive, or as its closing edges if those are more.
/// The bounds are a compromise: a graph whose lists share their pivots with their neighbours sweeps faster in smaller
/// blocks, and a skewed one in larger.
const LEAST_BLOCK_BYTES: usize = 12 << 20;
const MOST_BLOCK_BYTES: usize = 36 << 20;
/// Where entries have payloads, every triangle reads them from scattered positions, so the block should be nearer to
/// fitting in the cache. Blocks of 4 MiB and of 24 MiB were both slower.
const BLOCK_BYTES_WITH_PAYLOADS: usize = 10 << 20;

pub struct CloseWedges<V> {
    closing_edges: Arc<ResidentPieces>,
    size: BlockSize,
    visitor: V,
    alarm: Alarm,
    block: ListBlock,
    /// A payload for each position of the block.
    payloads: Vec<f64>,
    /// Made when it is first needed, since a thread may rest.
    sweeper: Option<Sweeper>,
}

impl<V: TriangleVisitor> Operator for CloseWedges<V> {
    type Input = ListParts;
    type Output = V::Output;

    fn receive(&mut self, _: usize, parts: ListParts, outbox: &mut Outbox<V::Output>) -> Result<()> {
        let (edges, first_pivot) = (&*self.closing_edges.shard, self.closing_edges.ranks.start);
        let in_own_row = (edges.placement.holders() > 1).then_some(|u| edges.placement.is_own(Rank(u)));
        let ranks = Rank::numbers(&parts.ranks);
        self.block.extend(&parts.lengths, ranks, first_pivot.0, in_own_row, |u| edges.locate(Rank(u)));
        self.payloads.extend_from_slice(&parts.payloads);
        if self.block.vertices.len() >= self.size.now() { self.sweep(outbox) } else { Ok(()) }
    }

    fn finish(&mut self, outbox: &mut Outbox<V::Output>) -> Result<()> {
        if !self.block.vertices.is_empty() {
            self.sweep(outbox)?;
        }
        self.visitor.finish(outbox)
    }
}

impl<V: TriangleVisitor> CloseWedges<V> {
    pub fn new(closing_edges: &Arc<ResidentPieces>, size: BlockSize, visitor: V, alarm: Alarm) -> Self {
        CloseWedges {
            block: ListBlock::new(closing_edges.shard.pieces.len(), size.capacity),
            payloads: os::with_capacity(size.capacity * closing_edges.shard.payload_width),
            closing_edges: Arc::clone(closing_edges),
            size,
            visitor,
            alarm,
            sweeper: None,
        }
    }

    fn sweep(&mut self, outbox: &mut Outbox<V::Output>) -> Result<()> {
        let sweeper = self.sweeper.get_or_insert_default();
        let pieces = self.block.seal();
        self.visitor.start_block(&self.block);
        for piece in pieces {
            self.alarm.check()?;
            let closing = &*self.closing_edges.get(piece)?.lists;
            let (visitor, payloads, mut outcome) = (&mut self.visitor, &self.payloads, Ok(()));
            let observer = match V::SIGHT {
                Sight::Support => Observer::Nobody,
                Sight::ClosingEdges => Observer::OfClosingEdges(&mut |first_entry, triangles| {
                    visitor.visit_closing_edges(piece, first_entry, triangles)
                }),
                Sight::Triangles => Observer::OfTriangles(&mut |vertices, found| {
                    if outcome.is_ok() {
                        outcome =
                            visitor.visit(&Scene { ranks: bytemuck::cast_slice(vertices), payloads, closing }, found);
                    }
                }),
            };
            sweeper.sweep(&mut self.block, piece, closing.for_kernel(), observer);
            outcome?;
        }
        self.visitor.finish_block(&self.block, outbox)?;
        self.block.clear();
        self.payloads.clear();
        Ok(())
    }
}

/// How many positions a block has when it is swept.
pub struct BlockSize {
    most: usize,
    /// What to allocate at the start.
    capacity: usize,
    /// Where threads share the work, they sweep ever smaller blocks as it runs out, so that they finish together.
    taper: Option<Taper>,
}

struct Taper {
    lists: Arc<Shard>,
    queue: WorkQueue,
    fan_out: usize,
}

impl BlockSize {
    /// For a worker that is alone in its process, and has no memory bound.
    pub fn unbounded() -> Self {
        BlockSize { most: LEAST_BLOCK_BYTES / 24, capacity: 0, taper: None }
    }

    /// For the lists of `centres`, and a visitor that needs `visitor_bytes` for each position.
    pub fn new(context: &Context, centres: &ListCursor, grid: &Grid, closing: &Shard, visitor_bytes: usize) -> Self {
        let (lists, queue) = (&centres.shard, &centres.queue);
        // A position has its rank, its support, its place in the index with room to grow, and its payload.
        let position_bytes = 24 + 8 * lists.payload_width + visitor_bytes;
        let most_received = grid.fan_out() * lists.entries() as usize;
        let block_bytes = match lists.payload_width {
            0 => {
                let entries = most_received.max(closing.entries() as usize);
                (entries * size_of::<Rank>() / 4).clamp(LEAST_BLOCK_BYTES, MOST_BLOCK_BYTES)
            }
            _ => BLOCK_BYTES_WITH_PAYLOADS,
        };
        let most = block_bytes.min(context.memory().work() * 3 / 4) / position_bytes;
        let capacity = (most + (1 << 17)).min(2 * most_received);
        let taper = Taper { lists: Arc::clone(lists), queue: queue.clone(), fan_out: grid.fan_out() };
        BlockSize { most, capacity, taper: (queue.threads > 1).then_some(taper) }
    }

    fn now(&self) -> usize {
        let Some(Taper { lists, queue, fan_out }) = &self.taper else { return self.most };
        let fair_share = lists.entries_in(queue.remaining()) as usize * fan_out / queue.threads;
        fair_share.clamp(self.most / 16, self.most)
    }
}
