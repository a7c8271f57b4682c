//! The *support* of each edge: the number of triangles on it.
//!
//! An edge is found as a side of a wedge by the processes that its list is sent to, and as a closing edge by the one
//! that holds it on the grid. All send their counts to the owner of its list, which adds them up.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::exact::{Scene, TriangleVisitor, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::engine::{Context, Exchange, Outbox, Source, Supply, WorkQueue, source_of};
use crate::graph::{
    Binned, Bins, Entries, EntryShape, Placement, Rank, ResidentPieces, RunFormat, Shard, threads_holding_a_piece,
};
use crate::kernel::{Found, ListBlock};
use crate::memory::{Memory, Reservation};
use crate::schedule::Agenda;

/// Takes an oriented graph.
pub fn count(context: &mut Context, lists: &Arc<Shard>) -> Result<EdgeSupport> {
    let (owners, memory) = (lists.placement, context.memory());
    let mut bins = Bins::new(RunFormat::new(&lists.pieces, owners, EntryShape::oriented(1)), &memory);
    for_each_pass(context, lists, &mut Agenda::unsaved(lists.vertices()), 4, |context, pass| {
        let closings = context.share(|| Ok(Closings::new(&pass.closing_edges, &memory)))?;
        let visitor = CountOnEdges::new(&closings, owners, pass.has_whole_lists());
        find_triangles(context, pass, visitor, |sides| bins.add(sides))?;
        closings.send(context, owners)?.exchange().sink(context, |closing| bins.add(closing))
    })?;

    let binned = bins.pool(context)?;
    let threads = threads_holding_a_piece(context, lists, 8)?;
    let queue = WorkQueue::shared(context, lists.all_pieces(), threads)?;
    Ok(EdgeSupport { lists: Arc::clone(lists), parts: binned, queue })
}

/// One thread's walk through the edges of this process's lists.
pub struct EdgeSupport {
    lists: Arc<Shard>,
    /// The payload of each entry is a part of that edge's support.
    parts: Arc<Binned>,
    queue: WorkQueue,
}

impl EdgeSupport {
    /// Calls `visit(v, u, support)` for each edge of the next piece, if one is left.
    pub fn next_piece(&mut self, mut visit: impl FnMut(Rank, Rank, u32) -> Result<()>) -> Result<Supply> {
        let Some(index) = self.queue.take() else { return Ok(Supply::Exhausted) };
        let piece = self.lists.load(index)?;
        let mut supports = vec![0u32; piece.lists.neighbours.len()];
        self.parts.for_each_entry(index, |v, u, part| {
            let place = self.lists.locate(v).1 as usize;
            supports[piece.entries(place..place + 1).start + piece.list(place).count_below(u)] += part[0] as u32;
        })?;
        self.parts.give_back(index);

        let mut supports = supports.into_iter();
        for list in piece.iter() {
            for (u, support) in list.neighbours.iter().zip(supports.by_ref()) {
                visit(list.vertex, *u, support)?;
            }
        }
        Ok(Supply::More)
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
        let threads = context.working_threads()?;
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
    /// The closing edges of this process include its own whole lists, so sides of wedges can be counted beside them.
    has_whole_lists: bool,
    /// The piece and the entries of the last pivot's list, and what has yet to be added to their counts.
    pivot: (usize, Range<u32>),
    closed: Vec<u32>,
}

impl CountOnEdges {
    fn new(closings: &Arc<Closings>, owners: Placement, has_whole_lists: bool) -> Self {
        CountOnEdges { closings: Arc::clone(closings), owners, has_whole_lists, pivot: (0, 0..0), closed: Vec::new() }
    }

    fn change_pivot(&mut self, next: (usize, Range<u32>)) {
        let (piece, entries) = std::mem::replace(&mut self.pivot, next);
        add(&self.closings.counts[piece][entries.start as usize..], &self.closed);
        self.closed.clear();
        self.closed.resize(self.pivot.1.len(), 0);
    }
}

impl TriangleVisitor for CountOnEdges {
    type Output = Entries;

    fn bytes_per_position(&self) -> usize {
        16
    }

    fn visit(&mut self, scene: &Scene, found: &Found) -> Result<()> {
        for (fan, tips) in found.iter() {
            if self.pivot.0 != scene.piece || self.pivot.1 != fan.u_list {
                self.change_pivot((scene.piece, fan.u_list.clone()));
            }
            tips.iter().for_each(|tip| self.closed[(tip.uw - fan.u_list.start) as usize] += 1);
        }
        Ok(())
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Entries>) -> Result<()> {
        self.change_pivot((0, 0..0));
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
