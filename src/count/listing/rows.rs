//! Puts the records of a listing in id order, and gives them their ids.

use std::ops::Range;
use std::sync::Arc;

use super::merge::{RunMaker, RunMerger};
use super::records::{BYTES_IN_ROUND, CornerOrder, Record, Records, RowValue};
use crate::base::error::Result;
use crate::base::ids::{Id, Ids};
use crate::graph::{COPIES_OF_ID, Graph, Groups, Rank};
use crate::runtime::engine::Context;

/// The records that are sampled for each worker, to give all of them about as many rows.
const SAMPLES_OF_WORKER: usize = 512;

/// A run of ordinals for each worker.
struct Shares {
    /// The first of each, and then the number of vertices.
    starts: Vec<u32>,
}

impl Shares {
    /// The vertices that each has in its directory. Collective.
    fn of_directories(context: &mut Context, graph: &Graph) -> Result<Self> {
        let mut starts = context.gather(graph.directory.len() as u32)?;
        starts.push(0);
        crate::base::radix::counts_to_starts(&mut starts);
        Ok(Shares { starts })
    }

    /// Runs that each have as many of the `samples` of all workers. Collective.
    fn of_samples(context: &mut Context, samples: Vec<u32>, vertices: u32) -> Result<Self> {
        let (mut samples, workers) = (context.gather_at_leader(samples)?.concat(), context.layout.workers());
        samples.sort_unstable();
        let later = (1..workers).map(|worker| samples.get(samples.len() * worker / workers).copied().unwrap_or(0));
        Ok(Shares { starts: context.broadcast([0].into_iter().chain(later).chain([vertices]).collect())? })
    }

    fn of(&self, worker: usize) -> Range<u32> {
        self.starts[worker]..self.starts[worker + 1]
    }

    #[inline]
    fn worker(&self, ordinal: u32) -> usize {
        self.starts.partition_point(|start| *start <= ordinal) - 1
    }
}

/// Is given some rows: the group of each if the graph has any, their ids, and their cells.
pub type RowVisitor<'a> = &'a mut dyn FnMut(&[u32], &Ids, &[f64]) -> Result<()>;

/// Records of any type.
pub trait Listing {
    /// Calls `visit` with this worker's rows in order. Collective.
    fn for_each_row(self: Box<Self>, context: &mut Context, graph: &Graph, visit: RowVisitor) -> Result<()>;
}

impl<const CORNERS: usize, V: RowValue> Listing for Records<CORNERS, V> {
    fn for_each_row(self: Box<Self>, context: &mut Context, graph: &Graph, visit: RowVisitor) -> Result<()> {
        let (names, mut merge) = (Names::new(context, graph)?, sort(context, graph, *self)?);
        let mut group_of = graph.grouping.as_ref().map(|grouping| group_of_ordinal(&grouping.groups));
        let text_bytes = COPIES_OF_ID * CORNERS * context.max_of_all(names.own.longest_text())?;
        context.memory().threads_holding(text_bytes as u64, "rows with ids of this length")?;
        loop {
            let records = merge.take(context.round_length(2 * BYTES_IN_ROUND + text_bytes))?;
            context.alarm().check()?;
            // The threads of one process ask each other nothing, so they need not keep in step.
            let is_finished = if names.of_all.is_some() {
                records.is_empty()
            } else {
                !context.holds_anywhere(!records.is_empty())?
            };
            if is_finished {
                return Ok(());
            }
            let (rows, mut cells): (Vec<_>, _) = (records.iter().map(Record::corners).collect(), Vec::new());
            records.iter().for_each(|record| record.value().add_cells(&mut cells));
            let groups =
                group_of.as_mut().map_or(Vec::new(), |group_of| rows.iter().map(|row| group_of(row[0])).collect());
            visit(&groups, &names.of_rows(context, &rows)?, &cells)?;
        }
    }
}

/// This worker's share of the records, with ordinals in place of ranks.
pub(super) fn sort<const CORNERS: usize, V: RowValue>(
    context: &mut Context,
    graph: &Graph,
    mut records: Records<CORNERS, V>,
) -> Result<RunMerger<CORNERS, V>> {
    let (order, vertices, layout) = (records.order, graph.totals.vertices, context.layout);
    let ordinal_of_rank = graph.ordinals(context)?;
    let with_ordinals = |context: &mut Context, mut batch: Vec<Record<CORNERS, V>>| {
        let ranks: Vec<[Rank; CORNERS]> = batch.iter().map(|record| record.corners().map(Rank)).collect();
        for (record, ordinals) in
            batch.iter_mut().zip(ordinal_of_rank.fetch(context, ranks.as_flattened())?.as_chunks().0)
        {
            *record =
                Record::new(if order == CornerOrder::ById { ascending(*ordinals) } else { *ordinals }, record.value());
        }
        Result::Ok(batch)
    };

    let all_records = context.sum_of_all(records.len() as u64)? as usize;
    let samples = with_ordinals(context, records.sample(all_records, SAMPLES_OF_WORKER * layout.workers()))?;
    let shares =
        Shares::of_samples(context, samples.iter().map(|record| record.corners()[0]).collect(), vertices as u32)?;
    let mut runs = RunMaker::new(context, all_records, shares.of(layout.worker()), vertices as u32);
    for _ in 0..context.max_of_all(records.batches())? {
        let mut messages = vec![Vec::new(); layout.workers()];
        for record in with_ordinals(context, records.take_batch()?)? {
            messages[shares.worker(record.corners()[0])].push(record);
        }
        context.all_to_all(messages)?.into_iter().try_for_each(|received| runs.add(received))?;
    }
    runs.merge()
}

/// It sorts two or three numbers without a branch.
#[inline]
fn ascending<const CORNERS: usize>(mut corners: [u32; CORNERS]) -> [u32; CORNERS] {
    for end in (1..CORNERS).rev() {
        for at in 0..end {
            (corners[at], corners[at + 1]) = (corners[at].min(corners[at + 1]), corners[at].max(corners[at + 1]));
        }
    }
    corners
}

/// Gives the group of each ordinal. Those must not fall from one call to the next.
fn group_of_ordinal(groups: &Groups) -> impl FnMut(u32) -> u32 {
    let (mut later_starts, mut group) = (groups.starts().skip(1).peekable(), 0);
    move |ordinal| {
        while later_starts.next_if(|start| *start <= u64::from(ordinal)).is_some() {
            group += 1;
        }
        group
    }
}

/// The id of each ordinal.
struct Names {
    directories: Shares,
    own: Arc<Ids>,
    /// Those of every worker's directory, if they are all in this process.
    of_all: Option<Arc<Vec<Arc<Ids>>>>,
}

impl Names {
    /// Collective.
    fn new(context: &mut Context, graph: &Graph) -> Result<Self> {
        let (own, layout) = (Arc::clone(&graph.directory.ids), context.layout);
        let in_order = |mut of_threads: Vec<(usize, Arc<Ids>)>| {
            of_threads.sort_by_key(|(thread, _)| *thread);
            Ok(of_threads.into_iter().map(|(_, ids)| ids).collect())
        };
        let of_all = (layout.processes == 1).then(|| context.pool_into((layout.thread, Arc::clone(&own)), in_order));
        Ok(Names { of_all: of_all.transpose()?, directories: Shares::of_directories(context, graph)?, own })
    }

    /// The ids of the corners of each row in turn. Collective, unless the process is alone.
    fn of_rows<const CORNERS: usize>(&self, context: &mut Context, rows: &[[u32; CORNERS]]) -> Result<Ids> {
        let (directories, mut ids) = (&self.directories, Ids::with_capacity(self.own.kind(), rows.len() * CORNERS));
        if let Some(of_all) = &self.of_all {
            const AHEAD: usize = 24;
            let find = |ordinal: &u32| {
                let worker = directories.worker(*ordinal);
                (&*of_all[worker], (ordinal - directories.starts[worker]) as usize)
            };
            for (index, row) in rows.iter().enumerate() {
                if let Some((directory, place)) = rows.get(index + AHEAD).map(|later| find(&later[CORNERS - 1])) {
                    directory.prefetch(place);
                }
                row.iter().map(find).for_each(|(directory, place)| ids.push(directory.get(place)));
            }
            return Ok(ids);
        }

        // The rows of one first vertex follow each other, so its id is asked for once.
        let runs = || rows.chunk_by(|row, next| row[0] == next[0]);
        let mut questions = vec![Vec::new(); context.layout.workers()];
        for run in runs() {
            let asked = run[0][..1].iter().chain(run.iter().flat_map(|row| &row[1..]));
            asked.for_each(|ordinal| questions[directories.worker(*ordinal)].push(*ordinal));
        }
        let own_start = directories.of(context.layout.worker()).start;
        let answers = context.ask_workers(questions, |asked: Vec<u32>| {
            let mut encoded = Vec::new();
            asked.into_iter().for_each(|ordinal| self.own.get((ordinal - own_start) as usize).encode(&mut encoded));
            Ok(encoded)
        })?;
        let mut answers: Vec<_> = answers.iter().map(|encoded| self.own.kind().decode(encoded)).collect();
        let mut answer = |ordinal: &u32| -> Option<Id> { answers[directories.worker(*ordinal)].next() };
        for run in runs() {
            let first = answer(&run[0][0]);
            run.iter().for_each(|row| ids.extend(first.into_iter().chain(row[1..].iter().filter_map(&mut answer))));
        }
        Ok(ids)
    }
}
