//! Turns the edges of each timestamp into ranked lists, as a job has them, and the sums back into records.
//!
//! Each vertex has a *home*: the worker that the hash of its id names. Homes have runs of the hashes, so ranking by
//! class and then by hash does not depend on the number of workers.

use std::sync::Arc;

use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::vec::Map;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use super::rounds::{Inbox, Rounds, layout_of};
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::hash::mix;
use crate::base::ids::Id;
use crate::graph::ranking::Classes;
use crate::graph::{
    Adjacency, Bins, Entries, EntryShape, Increments, KeptPiece, ListCursor, Placement, Rank, RunFormat, Shard, Slot,
    Sorter, VertexSums,
};
use crate::load::owner_of_id;
use crate::runtime::engine::{Layout, Outbox, WorkQueue};
use crate::runtime::memory::{Memory, Spool};

/// One worker's share of the graph of one timestamp.
pub struct LoadedGraph {
    pub layout: Layout,
    pub lists: Arc<Shard>,
    pub sums: Arc<VertexSums>,
    pub memory: Arc<Memory>,
    /// The id and the degree of the vertex in each slot.
    vertices: Vec<[u64; 2]>,
}

/// A vertex's id and degree, and its first sum.
pub type VertexResult = [u64; 3];

/// The vertices that are at home on one worker, in order of hash.
#[derive(Default)]
struct Home {
    ids: Vec<u64>,
    neighbours: Vec<Vec<u64>>,
    /// These are known from the second round on.
    ranks: Vec<Rank>,
    classes: Classes,
}

/// Vertices and entries of their lists, for the worker that their ranks name.
#[derive(Clone, Default)]
pub struct RankedVertices {
    ranks: Vec<Rank>,
    ids_and_degrees: Vec<[u64; 2]>,
    sources: Vec<Rank>,
    targets: Vec<Rank>,
}
columns!(RankedVertices: ranks, ids_and_degrees, sources, targets);

fn home_of(id: u64, layout: Layout) -> usize {
    owner_of_id(Id::Number(id), layout.processes)
}

/// Three rounds, after which [`LoadedGraph::new`] can make each worker's lists.
pub fn rank_vertices<'scope, T: Timestamp + TotalOrder>(
    edges: Stream<'scope, T, Vec<(u64, u64)>>,
    adjacency: Adjacency,
) -> Rounds<'scope, T, Classes, RankedVertices> {
    let layout = layout_of(&edges);
    let arcs = edges.flat_map(|(u, v)| [(u, v), (v, u)]);
    let to_home = Exchange::new(move |(source, _): &(u64, u64)| home_of(*source, layout) as u64);
    Rounds::start(arcs, to_home, "Count degrees", count_degrees)
        .round("Rank", move |home, classes, outbox| rank(home.unwrap_or_default(), classes, layout, outbox))
        .then("Place", move |home, neighbours, outbox| Ok(place(home, neighbours, adjacency, layout, outbox)))
}

fn degrees(home: &Home) -> Vec<u32> {
    home.neighbours.iter().map(|neighbours| neighbours.len() as u32).collect()
}

/// Drops loops and repeats, and tells every worker how many vertices of each class are here.
fn count_degrees(mut arcs: Vec<(u64, u64)>, outbox: &mut Outbox<Vec<[u64; 2]>>) -> Home {
    arcs.sort_unstable_by_key(|(source, target)| (mix(*source), *target));
    arcs.dedup();
    let mut home = Home::default();
    for from_one in arcs.chunk_by(|a, b| a.0 == b.0) {
        home.ids.push(from_one[0].0);
        home.neighbours.push(from_one.iter().filter(|(u, v)| u != v).map(|(_, target)| *target).collect());
    }
    outbox.processes().fill(Classes::of(&degrees(&home)).0);
    home
}

/// Ranks the vertices, and sends `[neighbour, rank]` to the home of each neighbour.
fn rank(
    mut home: Home,
    classes: Inbox<Vec<[u64; 2]>>,
    layout: Layout,
    outbox: &mut Outbox<Vec<[u64; 2]>>,
) -> Result<Home> {
    let mut before = Classes::default();
    for (worker, counts) in classes {
        let counts = Classes(counts);
        home.classes = home.classes.plus(&counts);
        if worker < layout.worker() {
            before = before.plus(&counts);
        }
    }
    home.ranks = home.classes.ranks(&before, &degrees(&home))?;
    for (rank, neighbours) in home.ranks.iter().zip(&home.neighbours) {
        for neighbour in neighbours {
            outbox.process(home_of(*neighbour, layout)).push([*neighbour, u64::from(rank.0)]);
        }
    }
    Ok(home)
}

/// Sends each vertex, with the ranks of its neighbours, to its owner.
fn place(
    home: Home,
    neighbours: Inbox<Vec<[u64; 2]>>,
    adjacency: Adjacency,
    layout: Layout,
    outbox: &mut Outbox<RankedVertices>,
) -> Classes {
    let owners = Placement::of(layout);
    for ((id, rank), degree) in home.ids.iter().zip(&home.ranks).zip(degrees(&home)) {
        let message = outbox.process(owners.holder(*rank));
        message.ranks.push(*rank);
        message.ids_and_degrees.push([*id, u64::from(degree)]);
    }
    let rank_of: hashbrown::HashMap<u64, Rank> = home.ids.into_iter().zip(home.ranks).collect();
    for [id, neighbour] in neighbours.into_iter().flat_map(|(_, message)| message) {
        let (source, target) = (rank_of[&id], Rank(neighbour as u32));
        if adjacency == Adjacency::Symmetric || target < source {
            let message = outbox.process(owners.holder(source));
            message.sources.push(source);
            message.targets.push(target);
        }
    }
    home.classes
}

impl LoadedGraph {
    pub fn new(classes: &Classes, inbox: Inbox<RankedVertices>, layout: Layout, sums_width: usize) -> Result<Self> {
        let (memory, placement) = (Arc::new(Memory::unbounded()), Placement::of(layout));
        let pieces = Arc::new(classes.pieces(layout, usize::MAX));
        let mut vertices = vec![[0; 2]; placement.slots(pieces.all_ranks()).len()];
        let shape = EntryShape { payload_width: 0, is_oriented: false };
        let mut bins = Bins::new(RunFormat::new(&pieces, placement, shape), &memory);
        for (_, RankedVertices { ranks, ids_and_degrees, sources, targets }) in inbox {
            ranks
                .iter()
                .zip(ids_and_degrees)
                .for_each(|(rank, vertex)| vertices[placement.slot(*rank).index()] = vertex);
            bins.add(Entries { sources, targets, payloads: Vec::new() })?;
        }
        let (binned, mut sorter, mut spool) = (bins.finish()?, Sorter::default(), Spool::new(&memory));
        let end = pieces.all_ranks().end;
        let lists = (0..pieces.len()).map(|piece| {
            let first = Slot(binned.format.slots(piece).start);
            KeptPiece::new(sorter.lists(&binned, piece)?, first, placement, &mut spool).map(Some)
        });
        let lists = lists.collect::<Result<_>>()?;
        let sums = Arc::new(VertexSums::new(placement, end.0, sums_width));
        Ok(LoadedGraph { layout, lists: Arc::new(Shard::new(pieces, placement, 0, lists)), sums, memory, vertices })
    }

    /// A walk through all of this worker's lists.
    pub fn cursor(&self) -> ListCursor {
        ListCursor::new(&self.lists, WorkQueue::private(self.lists.all_pieces()))
    }

    /// Adds the increments to the sums, and sends each vertex's result home. Its first sum is a whole number.
    pub fn send_home(self, increments: Inbox<Increments>, outbox: &mut Outbox<Vec<VertexResult>>) -> Result<()> {
        increments.iter().for_each(|(_, increments)| self.sums.add_all(increments, 0));
        for (slot, [id, degree]) in (0..).map(Slot).zip(self.vertices) {
            outbox.process(home_of(id, self.layout)).push([id, degree, self.sums.get(slot, 0) as u64]);
        }
        Ok(())
    }
}

/// The results that have come home, in id order.
pub fn in_order(results: Inbox<Vec<VertexResult>>) -> impl Iterator<Item = VertexResult> {
    let mut results: Vec<_> = results.into_iter().flat_map(|(_, results)| results).collect();
    results.sort_unstable();
    results.into_iter()
}
