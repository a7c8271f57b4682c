//! The *support* of each edge: the number of triangles on it.
//!
//! An edge is found as a side of a wedge by the processes that its list is sent to, and as a closing edge by the one
//! that holds it on the grid. All send their counts to the owner of its list, which sorts them and adds them up.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::exact::{Scene, TriangleVisitor, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::engine::{Context, Exchange, Outbox, Source, Supply, WorkQueue, source_of};
use crate::graph::{Binned, Bins, Entries, Placement, Rank, ResidentPieces, Shard, Slot, Sorter};
use crate::kernel::{ListBlock, Triangle};
use crate::memory::Reservation;

/// Takes an oriented graph.
pub fn count(context: &mut Context, lists: &Arc<Shard>) -> Result<EdgeSupport> {
    let (owners, memory) = (lists.placement, context.memory());
    let mut bins = Bins::new(&lists.pieces, owners, 1, &memory);
    for_each_pass(context, lists, lists.pieces.all_ranks(), 4, |context, pass| {
        let closings = context.share(|| Ok(Closings::new(&pass.closing_edges, &memory)))?;
        let visitor = CountOnEdges { closings: Arc::clone(&closings), owners };
        find_triangles(context, pass, visitor, |sides| bins.add(sides))?;
        closings.send(context, owners)?.exchange().sink(context, |closing| bins.add(closing))
    })?;

    let binned = bins.pool(context)?;
    let threads = binned.sorting_threads(context)?;
    let queue = WorkQueue::shared(context, lists.all_pieces(), threads)?;
    Ok(EdgeSupport { binned, queue, sorter: Sorter::default() })
}

/// One thread's walk through the edges of this process's lists.
pub struct EdgeSupport {
    /// The row of each entry is a part of its support.
    binned: Arc<Binned>,
    queue: WorkQueue,
    sorter: Sorter,
}

impl EdgeSupport {
    /// Calls `visit(v, u, support)`, in order, for each edge of the next piece that is in a triangle. Returns the
    /// piece, if one was left.
    pub fn next_piece(&mut self, mut visit: impl FnMut(Rank, Rank, u32)) -> Result<Option<usize>> {
        let Some(piece) = self.queue.take() else { return Ok(None) };
        let (binned, first_slot) = (&*self.binned, self.binned.slots(piece).start);
        let (entries, parts) = self.sorter.triples(binned, piece, binned.pieces.ranks_of(piece).end)?;
        for of_edge in entries.chunk_by(|a, b| a[..2] == b[..2]) {
            let [place, u, _] = of_edge[0];
            let support: f64 = of_edge.iter().map(|[_, _, row]| parts[*row as usize]).sum();
            visit(binned.placement.rank(Slot(first_slot + place)), Rank(u), support as u32);
        }
        Ok(Some(piece))
    }
}

/// For each closing edge of a pass, the triangles that it has closed.
struct Closings {
    edges: Arc<ResidentPieces>,
    /// By piece, and empty for those that are not in the pass.
    counts: Vec<Vec<AtomicU32>>,
    _room: Reservation,
}

impl Closings {
    fn new(edges: &Arc<ResidentPieces>, memory: &Arc<crate::memory::Memory>) -> Self {
        let (shard, resident) = (&edges.shard, edges.shard.pieces.covering(edges.ranks.clone()));
        let entries = |piece: usize| if resident.contains(&piece) { shard.entries_in(piece..piece + 1) } else { 0 };
        let counts = shard.all_pieces().map(|piece| bytemuck::zeroed_vec(entries(piece) as usize)).collect();
        Closings { edges: Arc::clone(edges), counts, _room: Reservation::new(memory, 4 * shard.entries_in(resident)) }
    }

    /// Sends each count that is not 0 to the owner of the edge's list.
    fn send(&self, context: &mut Context, owners: Placement) -> Result<impl Source<Output = Entries> + use<'_>> {
        let threads = context.working_threads(0, "any job")?;
        let queue = WorkQueue::shared(context, self.edges.shard.pieces.covering(self.edges.ranks.clone()), threads)?;
        Ok(source_of(move |outbox: &mut Outbox<Entries>| {
            let Some(piece) = queue.take() else { return Ok(Supply::Exhausted) };
            let mut counts = self.counts[piece].iter().map(|count| count.load(Relaxed));
            for list in self.edges.get(piece)?.iter() {
                let message = outbox.process(owners.holder(list.vertex));
                for (w, count) in list.neighbours.iter().zip(counts.by_ref()).filter(|(_, count)| *count > 0) {
                    message.push(list.vertex, *w, &[f64::from(count)]);
                }
            }
            Ok(Supply::More)
        }))
    }
}

struct CountOnEdges {
    closings: Arc<Closings>,
    owners: Placement,
}

impl TriangleVisitor for CountOnEdges {
    type Output = Entries;

    fn bytes_per_position(&self) -> usize {
        32
    }

    fn visit(&mut self, scene: &Scene, triangles: &[Triangle]) -> Result<()> {
        let counts = &self.closings.counts[scene.piece];
        triangles.iter().for_each(|triangle| _ = counts[triangle.uw as usize].fetch_add(1, Relaxed));
        Ok(())
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Entries>) {
        for (vertex, neighbours) in block.lists() {
            let v = Rank(block.vertices[vertex]);
            let message = outbox.process(self.owners.holder(v));
            for position in neighbours.filter(|position| block.support[*position] > 0) {
                message.push(v, Rank(block.vertices[position]), &[f64::from(block.support[position])]);
            }
        }
    }
}
