//! Runs the copies of a one-pass estimator. Worker 0 reads the stream and passes each chunk to the workers that have
//! copies; copy i lives on worker i mod W. Copies are combined in their own order, so the layout does not show.

mod feed;
mod table;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use feed::Feed;

use crate::base::error::{Error, Result};
use crate::base::hash::keyed;
use crate::base::message::{Message, message};
use crate::base::option;
use crate::base::units::count;
use crate::count::estimator::{
    Chunk, Estimator, Fault, Figure, Figures, Grouper, Quantity, Settings, StreamMethod, key,
};
use crate::graph::{NeighbourLists, Placement, Rank, Shard};
use crate::runtime::engine::Context;
use crate::runtime::memory::Memory;

fn remedy() -> Message {
    message!("lower {}", option::BUDGET)
}

/// The state of the stream at one point, over all copies.
pub struct Snapshot {
    pub edges_seen: u64,
    pub self_loops: u64,
    pub figures: Figures,
}

impl Snapshot {
    pub fn figure(&self, quantity: Quantity) -> Option<Figure> {
        self.figures.iter().find(|(known, _)| *known == quantity).map(|(_, figure)| *figure)
    }
}

/// What one worker has to say of one point: the counts so far, and the figures of each of its copies.
#[derive(Serialize, Deserialize)]
struct Point([u64; 2], Vec<Figures>);

pub struct Copies {
    settings: Settings,
    count: usize,
    own: Vec<Box<dyn Estimator>>,
    grouper: Grouper,
    every: u64,
    edges_seen: u64,
    self_loops: u64,
    /// The points passed in the current chunk.
    points: Vec<Point>,
    memory: Arc<Memory>,
    /// The threads of this process that have copies. Each is taken to need what this one does.
    busy_threads: usize,
}

impl Copies {
    pub fn new(context: &Context, settings: Settings, count: usize, every: Option<u64>, seed: u64) -> Result<Self> {
        let (layout, memory) = (context.layout, context.memory());
        let busy_threads = count.saturating_sub(layout.process * layout.threads).clamp(1, layout.threads);
        let starting_bytes = settings.starting_bytes() * count.div_ceil(layout.workers()) * busy_threads;
        memory.check_state(starting_bytes as u64, || message!("this {}", option::BUDGET), remedy())?;
        let own = (layout.worker()..count)
            .step_by(layout.workers())
            .map(|copy| settings.start(keyed(seed, copy as u64)))
            .collect();
        let every = every.unwrap_or(u64::MAX);
        Ok(Copies {
            memory,
            busy_threads,
            settings,
            count,
            own,
            grouper: Grouper::default(),
            every,
            edges_seen: 0,
            self_loops: 0,
            points: Vec::new(),
        })
    }

    /// The edges between two checks of the memory. Under `--repeats` one edge may close many wedges that are kept.
    fn stride(&self) -> usize {
        // Its many copies keep few edges each. In short turns, each would find its table gone from the cache.
        if self.settings.method == StreamMethod::Local {
            return 1 << 15;
        }
        ((1 << 16) / self.own.len().max(1)).clamp(64, if self.settings.repeats { 512 } else { 4096 })
    }

    /// Fails unless the copies stay within the bound for `more` edges, beside `extra_bytes`.
    fn check_memory(&self, more: usize, extra_bytes: usize) -> Result<()> {
        /// A chunk of the stream, in its several forms.
        const CHUNK_BYTES: usize = 3 << 20;
        let own = self.own.iter().map(|copy| copy.bytes(more)).sum::<usize>() + self.grouper.bytes() + CHUNK_BYTES;
        let what = || {
            message!(
                "this {} and the first {} edges of the stream",
                option::BUDGET,
                count(self.edges_seen + more as u64)
            )
        };
        self.memory.check_state((own * self.busy_threads + extra_bytes) as u64, what, remedy())
    }

    /// Runs through the input. Returns false if it was cancelled first. Collective.
    pub fn read(&mut self, context: &mut Context, feed: &mut Feed, report: &mut impl FnMut(Snapshot)) -> Result<bool> {
        let mut chunk = Chunk { edges: feed.empty_chunk(), keys: Vec::new() };
        while feed.spread(context, &mut chunk.edges, self.count)? {
            chunk.keys.clear();
            match chunk.edges.ends.numbers() {
                Some(numbers) => chunk.keys.extend_from_slice(numbers.as_chunks().0),
                None => {
                    chunk.keys.extend((0..chunk.edges.len()).map(|edge| <[_; 2]>::from(chunk.edges.get(edge)).map(key)))
                }
            }
            let fault = self.absorb(&chunk)?;
            let faults = self.settle(context, fault, report)?;
            if let Some(Fault { edge, problem }) = faults.into_iter().min_by_key(|fault| fault.edge) {
                return Err(feed.error_about(edge, problem));
            }
        }
        let whole = feed.finish(context)?;
        self.grouper.flush(&mut |vertex, list| self.own.iter_mut().for_each(|copy| copy.list(vertex, list)));
        Ok(whole)
    }

    /// Returns the first edge that the method cannot take.
    fn absorb(&mut self, chunk: &Chunk) -> Result<Option<Fault>> {
        let reads_lists = self.settings.method.reads_lists();
        self.check_memory(chunk.edges.declared.len().div_ceil(if reads_lists { 1 } else { 2 }), 0)?;
        if reads_lists {
            self.grouper.inspect(chunk);
            // A declared vertex may have a list elsewhere, and an empty one does no harm.
            let declared = chunk.edges.declared.iter();
            declared.for_each(|id| self.own.iter_mut().for_each(|copy| copy.list(key(id), &[])));
        } else {
            self.own.iter_mut().for_each(|copy| copy.vertices(&chunk.edges.declared));
        }
        let mut start = 0;
        while start < chunk.keys.len() {
            let length =
                ((chunk.keys.len() - start).min(self.stride()) as u64).min(self.every - self.edges_seen % self.every);
            let range = start..start + length as usize;
            self.check_memory(range.len() + self.grouper.waiting(), 0)?;
            let fault = if reads_lists {
                let mut emit = |vertex, list: &[u64]| self.own.iter_mut().for_each(|copy| copy.list(vertex, list));
                self.grouper.take(chunk, range.clone(), &mut emit).err()
            } else {
                let faults = self.own.iter_mut().filter_map(|copy| copy.edges(chunk, range.clone()).err());
                faults.min_by_key(|fault| fault.edge)
            };
            if fault.is_some() {
                return Ok(fault);
            }
            self.self_loops += chunk.keys[range.clone()].iter().filter(|[u, v]| u == v).count() as u64;
            self.advance(length);
            start = range.end;
        }
        Ok(None)
    }

    /// Runs through the lists of a loaded graph, in rank order. Collective.
    pub fn replay(&mut self, context: &mut Context, shard: &Shard, report: &mut impl FnMut(Snapshot)) -> Result<()> {
        let (layout, control) = (context.layout, context.control());
        context.phase("stream", "edges", shard.entries());
        let (mut neighbours, mut unchecked, has_copies) = (Vec::new(), 0, !self.own.is_empty());
        for piece in shard.all_pieces() {
            // The first thread of each process sends its share of the piece to every worker that has copies.
            let mut messages = vec![NeighbourLists::default(); layout.workers()];
            if layout.thread == 0 {
                control.advance(shard.entries_in(piece..piece + 1));
                let share = shard.load(piece)?.lists;
                messages.iter_mut().take(self.count).for_each(|message| message.clone_from(&share));
            }
            let shares: Vec<_> = context.all_to_all(messages)?.into_iter().step_by(layout.threads).collect();
            let ranks = shard.pieces.ranks_of(piece);
            for rank in (ranks.start.0..ranks.end.0).take_while(|_| has_copies) {
                let (owner, slot) = shard.placement.locate(Rank(rank));
                let first_slot = Placement::new(owner, layout.processes).slots(ranks.clone()).start;
                let entries = shares[owner].for_kernel().span((slot.0 - first_slot) as usize);
                neighbours.clear();
                neighbours.extend(shares[owner].neighbours[entries].iter().map(|neighbour| u64::from(neighbour.0)));
                unchecked += neighbours.len();
                if unchecked >= self.stride() {
                    self.check_memory(std::mem::take(&mut unchecked) + self.stride(), 0)?;
                }
                self.grouper.whole(u64::from(rank), &mut neighbours, &mut |vertex, list| {
                    self.own.iter_mut().for_each(|copy| copy.list(vertex, list))
                });
                self.advance(neighbours.len() as u64);
            }
            self.settle(context, None, report)?;
        }
        Ok(())
    }

    pub fn next_pass(&mut self) {
        self.own.iter_mut().for_each(|copy| copy.next_pass());
        (self.grouper, self.edges_seen, self.self_loops) = (Grouper::default(), 0, 0);
    }

    fn advance(&mut self, edges: u64) {
        self.edges_seen += edges;
        if self.edges_seen / self.every > (self.edges_seen - edges) / self.every {
            self.points.push(self.point());
        }
    }

    fn point(&self) -> Point {
        Point([self.edges_seen, self.self_loops], self.own.iter().map(|copy| copy.figures()).collect())
    }

    /// Worker 0 reports the points that every copy has passed, and is given the faults.
    fn settle(
        &mut self,
        context: &mut Context,
        fault: Option<Fault>,
        report: &mut impl FnMut(Snapshot),
    ) -> Result<Vec<Fault>> {
        let mut all = context.gather_at_leader((std::mem::take(&mut self.points), fault))?;
        all.truncate(self.count);
        for point in 0..all.iter().map(|(points, _)| points.len()).min().unwrap_or(0) {
            report(self.combine(&all.iter().map(|(points, _)| &points[point]).collect::<Vec<_>>()));
        }
        Ok(all.into_iter().filter_map(|(_, fault)| fault).collect())
    }

    /// Collective.
    pub fn snapshot(&self, context: &mut Context) -> Result<Snapshot> {
        let all = context.gather(self.point())?;
        Ok(self.combine(&all.iter().take(self.count).collect::<Vec<_>>()))
    }

    /// How much of the count may hide in a few items that no copy has sampled. Collective.
    pub fn unseen(&self, context: &mut Context) -> Result<u64> {
        context.min_of_all(self.own.iter().map(|copy| copy.unseen(self.count)).min().unwrap_or(u64::MAX))
    }

    fn combine(&self, workers: &[&Point]) -> Snapshot {
        let copies: Vec<&Figures> =
            (0..self.count).map(|copy| &workers[copy % workers.len()].1[copy / workers.len()]).collect();
        let pooled = |index: usize| Figure::pool(copies.iter().map(|copy| copy[index].1));
        let figures = copies[0].iter().enumerate().map(|(index, (key, _))| (*key, pooled(index)));
        let [edges_seen, self_loops] = workers[0].0;
        Snapshot { edges_seen, self_loops, figures: figures.collect() }
    }

    /// Fails on worker 0 if the lists were not what the method needs.
    pub fn check_lists(&self, name: &str, undirected: bool) -> Result<()> {
        let by_source = self.settings.longest_list < usize::MAX && self.grouper.column == Some(0);
        let problem = match self.settings.method {
            _ if self.own.is_empty() || self.grouper.is_symmetric() => return Ok(()),
            StreamMethod::K33 if !undirected && !by_source => return Ok(()),
            StreamMethod::K33 if !undirected => {
                message!("the arcs are grouped by source, so the in-degrees for {} are unknown", option::MAX_INDEGREE)
            }
            _ => "this method needs each edge in the lists of both its ends, and some are in only one".into(),
        };
        Err(Error::in_file(name, message!("{}; pass {} to group the edges first", problem, option::GROUP)))
    }
}
