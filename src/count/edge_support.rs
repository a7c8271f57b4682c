//! The *support* of each edge: the number of triangles on it.
//!
//! An edge is found as a side of a wedge by the processes that its list is sent to, and as a closing edge by the one
//! that holds it on the grid. All send their counts to the owner of its list, which adds them up.

use std::sync::{Arc, Mutex};

use super::exact::{Sight, TriangleVisitor, find_triangles, for_each_pass};
use crate::base::error::Result;
use crate::base::lock;
use crate::count::kernel::ListBlock;
use crate::count::schedule::Agenda;
use crate::graph::{
    Binned, Bins, Entries, EntryShape, Placement, Rank, ResidentPieces, RunFormat, Shard, threads_holding_a_piece,
};
use crate::runtime::engine::{Context, Exchange, Outbox, Source, Supply, WorkQueue, source_of};
use crate::runtime::memory::{Memory, Reservation};

/// The counts behind one lock. Adding to a run of them is much faster than adding to each atomically.
const LOCKED_TOGETHER: usize = 512;

/// Takes an oriented graph.
pub fn count(context: &mut Context, lists: &Arc<Shard>) -> Result<EdgeSupport> {
    let (owners, memory) = (lists.placement, context.memory());
    let mut bins = Bins::new(RunFormat::new(&lists.pieces, owners, EntryShape::oriented(1)), &memory);
    let mut of_only_pass = None;
    for_each_pass(context, lists, &mut Agenda::unsaved(lists.vertices()), 4, |context, pass| {
        let closings = context.share(|| Ok(Closings::new(&pass.closing_edges, &memory)))?;
        let ResidentPieces { shard, ranks, .. } = &*pass.closing_edges;
        let is_only_pass =
            context.layout.processes == 1 && Arc::ptr_eq(shard, lists) && *ranks == (Rank(0)..Rank(lists.vertices()));
        let has_whole_lists = pass.has_whole_lists();
        let visitor = CountOnEdges { closings: Arc::clone(&closings), owners, has_whole_lists, is_only_pass };
        find_triangles(context, pass, visitor, |sides| bins.add(sides))?;
        if is_only_pass {
            of_only_pass = Some(closings);
            return Ok(());
        }
        closings.send(context, owners)?.exchange().sink(context, |closing| bins.add(closing))
    })?;

    let binned = bins.pool(context)?;
    let threads = threads_holding_a_piece(context, lists, 8)?;
    let queue = WorkQueue::shared(context, lists.all_pieces(), threads)?;
    Ok(EdgeSupport { lists: Arc::clone(lists), of_only_pass, parts: binned, queue })
}

/// One thread's walk through the edges of this process's lists.
pub struct EdgeSupport {
    lists: Arc<Shard>,
    of_only_pass: Option<Arc<Closings>>,
    /// The payload of each entry is a part of that edge's support.
    parts: Arc<Binned>,
    queue: WorkQueue,
}

impl EdgeSupport {
    /// Calls `visit(v, u, support)` for each edge of the next piece, if one is left.
    pub fn next_piece(&mut self, mut visit: impl FnMut(Rank, Rank, u32) -> Result<()>) -> Result<Supply> {
        let Some(index) = self.queue.take() else { return Ok(Supply::Exhausted) };
        let piece = self.lists.load(index)?;
        let mut supports: Vec<u32> = match &self.of_only_pass {
            Some(closings) => closings.of_piece(index),
            None => vec![0; piece.lists.neighbours.len()],
        };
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
    counts: Vec<Vec<Mutex<[u32; LOCKED_TOGETHER]>>>,
    _room: Reservation,
}

impl Closings {
    fn new(edges: &Arc<ResidentPieces>, memory: &Arc<Memory>) -> Self {
        let (shard, resident) = (&edges.shard, edges.shard.pieces.covering(edges.ranks.clone()));
        let entries = |piece: usize| if resident.contains(&piece) { shard.entries_in(piece..piece + 1) } else { 0 };
        let zeros = |piece| {
            std::iter::repeat_with(|| Mutex::new([0; _])).take((entries(piece) as usize).div_ceil(LOCKED_TOGETHER))
        };
        let counts = shard.all_pieces().map(|piece| zeros(piece).collect()).collect();
        Closings { edges: Arc::clone(edges), counts, _room: Reservation::new(memory, 4 * shard.entries_in(resident)) }
    }

    /// The counts of a piece, which zeros may follow.
    fn of_piece(&self, piece: usize) -> Vec<u32> {
        self.counts[piece].iter().map(|counts| *lock(counts)).collect::<Vec<_>>().into_flattened()
    }

    /// Adds to the counts of a piece, from one `entry` on.
    fn add(&self, piece: usize, mut entry: usize, mut more: &[u32]) {
        while !more.is_empty() {
            let counts = &mut lock(&self.counts[piece][entry / LOCKED_TOGETHER])[entry % LOCKED_TOGETHER..];
            counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
            (entry, more) = (entry + counts.len(), &more[counts.len().min(more.len())..]);
        }
    }

    /// The same for the list of one of this process's vertices.
    fn add_to_list(&self, vertex: Rank, more: &[u32]) -> Result<()> {
        let (piece, place) = self.edges.shard.locate(vertex);
        self.add(piece, self.edges.get(piece)?.entries(place as usize..place as usize + 1).start, more);
        Ok(())
    }

    /// Sends each count that is not 0 to the owner of the edge's list.
    fn send(&self, context: &mut Context, owners: Placement) -> Result<impl Source<Output = Entries> + use<'_>> {
        let threads = context.working_threads()?;
        let queue = WorkQueue::shared(context, self.edges.shard.pieces.covering(self.edges.ranks.clone()), threads)?;
        Ok(source_of(move |outbox: &mut Outbox<Entries>| {
            let Some(piece) = queue.take() else { return Ok(Supply::Exhausted) };
            let mut counts = self.of_piece(piece).into_iter();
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
    /// The closing edges of this process include its own whole lists, so sides of wedges can be counted beside them.
    has_whole_lists: bool,
    /// They are all edges of the graph, so no count has to be sent.
    is_only_pass: bool,
}

impl TriangleVisitor for CountOnEdges {
    type Output = Entries;
    const SIGHT: Sight = Sight::ClosingEdges;

    fn bytes_per_position(&self) -> usize {
        if self.is_only_pass { 0 } else { 16 }
    }

    fn visit_closing_edges(&mut self, piece: usize, first_entry: usize, triangles: &[u32]) {
        self.closings.add(piece, first_entry, triangles);
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Entries>) -> Result<()> {
        for (vertex, neighbours) in block.lists() {
            let v = Rank(block.vertices[vertex]);
            if self.has_whole_lists && self.owners.is_own(v) && self.closings.edges.ranks.contains(&v) {
                self.closings.add_to_list(v, &block.support[neighbours])?;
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
