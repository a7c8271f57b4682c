//! The *support* of each edge: the number of triangles on it.
//!
//! An edge is found as a side of a wedge by the processes that its list is sent to, and as a closing edge by the one
//! that holds it on the grid. All send their counts to the owner of its list, which sorts them and adds them up.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::exact::{Scene, Search, TriangleVisitor, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::engine::{Context, Exchange, Outbox, Source, Supply, WorkQueue, source_of};
use crate::graph::{Binned, Bins, Entries, Placement, Rank, ResidentPieces, Shard, Slot, Sorter};
use crate::kernel::{Found, ListBlock};
use crate::memory::{Memory, Reservation};

/// Takes an oriented graph.
pub fn count(context: &mut Context, lists: &Arc<Shard>) -> Result<EdgeSupport> {
    let (owners, memory) = (lists.placement, context.memory());
    let mut bins = Bins::new(&lists.pieces, owners, 1, &memory);
    for_each_pass(context, lists, Search { extra_bytes: 4, ..Search::default() }, |context, pass| {
        let closings = context.share(|| Ok(Closings::new(&pass.closing_edges, &memory)))?;
        let visitor = CountOnEdges::new(&closings, owners, pass.is_by_owner());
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
        binned.give_back(piece);
        Ok(Some(piece))
    }
}

/// For each closing edge of a pass, the triangles found on it by this process.
struct Closings {
    edges: Arc<ResidentPieces>,
    /// By piece, and empty for those that are not in the pass.
    counts: Vec<Vec<AtomicU32>>,
    _room: Reservation,
}

impl Closings {
    fn new(edges: &Arc<ResidentPieces>, memory: &Arc<Memory>) -> Self {
        let (shard, resident) = (&edges.shard, edges.shard.pieces.covering(edges.ranks.clone()));
        let entries = |piece: usize| if resident.contains(&piece) { shard.entries_in(piece..piece + 1) } else { 0 };
        let counts = shard.all_pieces().map(|piece| bytemuck::zeroed_vec(entries(piece) as usize)).collect();
        Closings { edges: Arc::clone(edges), counts, _room: Reservation::new(memory, 4 * shard.entries_in(resident)) }
    }

    /// The counts of the list of one of this process's vertices.
    fn of_list(&self, vertex: Rank) -> Result<&[AtomicU32]> {
        let (piece, place) = self.edges.shard.locate(vertex);
        Ok(&self.counts[piece][self.edges.get(piece)?.entries(place as usize..place as usize + 1)])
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

fn add(counts: &[AtomicU32], more: &[u32]) {
    for (count, more) in counts.iter().zip(more).filter(|(_, more)| **more > 0) {
        count.fetch_add(*more, Relaxed);
    }
}

struct CountOnEdges {
    closings: Arc<Closings>,
    owners: Placement,
    /// The closing edges of this process are its own whole lists, so sides of wedges can be counted beside them.
    has_whole_lists: bool,
    /// The piece and the entries of the last middle vertex's list, and what has yet to be added to their counts.
    middle: (usize, Range<u32>),
    closed: Vec<u32>,
}

impl CountOnEdges {
    fn new(closings: &Arc<Closings>, owners: Placement, has_whole_lists: bool) -> Self {
        CountOnEdges { closings: Arc::clone(closings), owners, has_whole_lists, middle: (0, 0..0), closed: Vec::new() }
    }

    fn change_middle(&mut self, next: (usize, Range<u32>)) {
        let (piece, entries) = std::mem::replace(&mut self.middle, next);
        add(&self.closings.counts[piece][entries.start as usize..], &self.closed);
        self.closed.clear();
        self.closed.resize(self.middle.1.len(), 0);
    }
}

impl TriangleVisitor for CountOnEdges {
    type Output = Entries;

    fn bytes_per_position(&self) -> usize {
        16
    }

    fn visit(&mut self, scene: &Scene, found: &Found) -> Result<()> {
        for (fan, tips) in found.iter() {
            if self.middle.0 != scene.piece || self.middle.1 != fan.u_list {
                self.change_middle((scene.piece, fan.u_list.clone()));
            }
            tips.iter().for_each(|tip| self.closed[(tip.uw - fan.u_list.start) as usize] += 1);
        }
        Ok(())
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Entries>) -> Result<()> {
        self.change_middle((0, 0..0));
        for (vertex, neighbours) in block.lists() {
            let v = Rank(block.vertices[vertex]);
            if self.has_whole_lists && self.owners.is_own(v) && self.closings.edges.ranks.contains(&v) {
                add(self.closings.of_list(v)?, &block.support[neighbours]);
                continue;
            }
            let message = outbox.process(self.owners.holder(v));
            for position in neighbours.filter(|position| block.support[*position] > 0) {
                message.push(v, Rank(block.vertices[position]), &[f64::from(block.support[position])]);
            }
        }
        Ok(())
    }
}
