//! The triangles on each edge, or the triangles themselves, as rows in id order.
//!
//! Counting leaves records of three words: two ranks and a count, or three ranks. Each rank is traded for the vertex's
//! *ordinal*, its place in id order. A record then goes to the worker whose directory has its first vertex, which
//! sorts its records in runs and merges them. The runs are spooled, so a listing may be far larger than memory.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;
use std::sync::Arc;

use hashbrown::HashMap;

use super::credits::{ROUND, fetch, new_ledger, publish};
use super::exact::{self, Harvest, View};
use super::passes;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::engine::Context;
use crate::graph::{Graph, Ledger, Shard, lists};
use crate::kernel::{Block, Triangle};
use crate::memory::{Held, Spool};

type Record = [u32; 3];

/// This worker's records. Those of one edge add up.
pub struct Records {
    /// The vertices in a record: 2 for an edge, 3 for a triangle.
    corners: usize,
    spool: Spool,
    open: Vec<Record>,
    kept: Vec<Held>,
    /// Triangles on edges of the resident lists, which the block has no place for.
    far_edges: HashMap<[u32; 2], u32>,
}

fn batch_of(records: &[Record]) -> Batch {
    Batch { words: records.as_flattened().to_vec(), ..Batch::default() }
}

impl Records {
    fn push(&mut self, record: Record) -> Result<()> {
        self.open.push(record);
        if self.open.len() == ROUND { self.close() } else { Ok(()) }
    }

    fn close(&mut self) -> Result<()> {
        self.kept.push(self.spool.keep(batch_of(&self.open))?);
        self.open.clear();
        Ok(())
    }

    fn flush_far_edges(&mut self) -> Result<()> {
        let mut edges = std::mem::take(&mut self.far_edges);
        edges.drain().try_for_each(|([u, w], triangles)| self.push([u, w, triangles]))?;
        self.far_edges = edges;
        Ok(())
    }
}

impl Harvest for Records {
    fn triangles(&mut self, view: &View, found: &[Triangle], _: &mut [f64]) -> Result<()> {
        for triangle in found {
            let [v, u, w] = [triangle.v, triangle.vu, triangle.vw].map(|at| view.words[at as usize]);
            match self.corners {
                2 => *self.far_edges.entry([u, w]).or_default() += 1,
                _ => self.push([v, u, w])?,
            }
        }
        if self.far_edges.len() > ROUND { self.flush_far_edges() } else { Ok(()) }
    }

    fn block(&mut self, block: &Block, lengths: &[u32]) -> Result<()> {
        let mut at = 0;
        for length in lengths.iter().take(if self.corners == 2 { usize::MAX } else { 0 }) {
            for edge in (at + 1..=at + *length as usize).filter(|edge| block.support[*edge] > 0) {
                self.push([block.words[at], block.words[edge], block.support[edge]])?;
            }
            at += 1 + *length as usize;
        }
        self.flush_far_edges()
    }
}

/// Counts the triangles of an oriented graph, and keeps a record of each edge or of each triangle.
pub fn count(context: &mut Context, shard: &Arc<Shard>, corners: usize) -> Result<(Arc<Ledger>, Records)> {
    let empty = |context: &Context| Records {
        corners,
        spool: context.spool(),
        open: Vec::new(),
        kept: Vec::new(),
        far_edges: HashMap::new(),
    };
    let (ledger, shared) = (new_ledger(context, shard, 1)?, Rc::new(RefCell::new(empty(context))));
    exact::harvest(context, shard, &ledger, Some(Rc::clone(&shared) as _))?;
    let mut records = shared.replace(empty(context));
    if corners == 2 {
        let queue = passes::scan(context, shard)?;
        while let Some((index, piece)) = queue.take()? {
            for place in 0..lists(&piece).len() {
                let rank = shard.vertex(index, place).1;
                lists(&piece).get(place).iter().try_for_each(|neighbour| records.push([rank, *neighbour, 0]))?;
            }
        }
    }
    records.close().map(|()| (ledger, records))
}

/// Calls `visit` with this worker's rows in order: the ids of each, and for edges the triangles on each.
pub fn for_each_row(
    context: &mut Context,
    graph: &Graph,
    shard: &Arc<Shard>,
    records: Records,
    mut visit: impl FnMut(&Ids, &[f64]) -> Result<()>,
) -> Result<()> {
    let mut starts = vec![0];
    context
        .gather(&(graph.directory.ranks.len() as u32))?
        .iter()
        .for_each(|length| starts.push(starts[starts.len() - 1] + length));
    let (corners, own_start) = (records.corners, starts[context.layout.worker()]);
    let holder = |ordinal: u32| starts.partition_point(|start| *start <= ordinal) - 1;
    let ordinals = publish(context, shard, &graph.directory.ranks, |vertex| f64::from(own_start) + vertex as f64)?;
    let mut merge = Merge::new(sort_into_runs(context, records, &ordinals, holder)?)?;
    drop(ordinals);

    let (directory, kind) = (&graph.directory.ids, graph.directory.ids.kind());
    loop {
        let rows = merge.take(corners)?;
        if context.max(rows.len() as u64)? == 0 {
            return Ok(());
        }
        let mut questions = vec![Batch::default(); context.layout.workers()];
        rows.iter()
            .flat_map(|row| &row[1..corners])
            .for_each(|ordinal| questions[holder(*ordinal)].words.push(*ordinal));
        let answers = context.ask(questions, |ordinals| {
            let mut names = Batch::default();
            ordinals
                .words
                .iter()
                .for_each(|ordinal| directory.get((ordinal - own_start) as usize).encode(&mut names.bytes));
            Ok(names)
        })?;
        let mut answers: Vec<_> = answers.iter().map(|names| kind.decode(&names.bytes)).collect();
        let mut ids = Ids::new(kind);
        for row in &rows {
            ids.push(directory.get((row[0] - own_start) as usize));
            ids.extend(row[1..corners].iter().filter_map(|ordinal| answers[holder(*ordinal)].next()));
        }
        visit(&ids, &rows.iter().flat_map(|row| &row[corners..]).map(|count| f64::from(*count)).collect::<Vec<_>>())?;
    }
}

/// Each run is sorted, and cut into parts that are listed last to first.
fn sort_into_runs(
    context: &mut Context,
    records: Records,
    ordinals: &Ledger,
    holder: impl Fn(u32) -> usize,
) -> Result<Vec<Vec<Held>>> {
    let Records { corners, mut spool, mut kept, .. } = records;
    let run_records = (context.memory().work() / 8).min(256 << 20) / size_of::<Record>();
    let rounds = context.max(kept.len() as u64)? as usize;
    // The merge holds one part of every run.
    let part_records = (run_records / (rounds * ROUND / run_records + 1)).clamp(256, ROUND);
    let (mut runs, mut open) = (Vec::new(), Vec::<Record>::new());
    for round in 1..=rounds {
        let mut batch = kept.pop().map(Held::take).transpose()?.unwrap_or_default();
        let records = batch.words.as_chunks_mut::<3>().0;
        let ranks: Vec<u32> = records.iter().flat_map(|record| &record[..corners]).copied().collect();
        let mut messages = vec![Batch::default(); context.layout.workers()];
        for (record, found) in records.iter_mut().zip(fetch(context, ordinals, &ranks)?.chunks_exact(corners)) {
            record.iter_mut().zip(found).for_each(|(word, ordinal)| *word = *ordinal as u32);
            record[..corners].sort_unstable();
            messages[holder(record[0])].words.extend_from_slice(record);
        }
        context.all_to_all(messages)?.iter().for_each(|message| open.extend_from_slice(message.words.as_chunks().0));
        if open.len() >= run_records || round == rounds {
            open.sort_unstable_by_key(|[a, b, c]| (u64::from(*a) << 32 | u64::from(*b), *c));
            runs.push(open.chunks(part_records).rev().map(|part| spool.keep(batch_of(part))).collect::<Result<_>>()?);
            open.clear();
        }
    }
    Ok(runs)
}

struct Merge {
    /// The parts to come of each run, its current part, and the next word in that.
    runs: Vec<(Vec<Held>, Batch, usize)>,
    heads: BinaryHeap<Reverse<(Record, usize)>>,
}

impl Merge {
    fn new(runs: Vec<Vec<Held>>) -> Result<Self> {
        let mut merge = Merge {
            runs: runs.into_iter().map(|parts| (parts, Batch::default(), 0)).collect(),
            heads: BinaryHeap::new(),
        };
        (0..merge.runs.len()).try_for_each(|run| merge.advance(run))?;
        Ok(merge)
    }

    fn advance(&mut self, run: usize) -> Result<()> {
        let (parts, part, at) = &mut self.runs[run];
        if *at == part.words.len() {
            (*part, *at) = (parts.pop().map(Held::take).transpose()?.unwrap_or_default(), 0);
        }
        self.heads.extend(part.words[*at..].first_chunk().map(|record| Reverse((*record, run))));
        *at += 3;
        Ok(())
    }

    /// The next rows, with the records of an edge added up.
    fn take(&mut self, corners: usize) -> Result<Vec<Record>> {
        let mut rows: Vec<Record> = Vec::new();
        while let Some(&Reverse((record, run))) = self.heads.peek() {
            let full = rows.len() == ROUND;
            match rows.last_mut().filter(|last| last[..corners] == record[..corners]) {
                Some(last) => last[2] += record[2],
                None if full => break,
                None => rows.push(record),
            }
            self.heads.pop();
            self.advance(run)?;
        }
        Ok(rows)
    }
}
