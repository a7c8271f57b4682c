//! Stores the lists in runs of rank, and makes the shard of any layout from those.
//!
//! A process that is alone has every list, so it goes straight between its pieces and the blocks. In a cluster, ranks
//! are dealt out in turn, so each list travels once between its owner and the process that has its block.

use std::ops::Range;
use std::sync::Arc;

use super::blocks::{self, Block, BlockFile, BlockWriter, Intact, Located};
use crate::base::columns::columns;
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::packing::Damaged;
use crate::graph::ranking::Classes;
use crate::graph::{
    Arrivals, ListCursor, LooseLists, NeighbourLists, Piece, Pieces, Placement, Plan, Rank, Shard, ShardBuilder,
    threads_holding_a_piece,
};
use crate::runtime::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};
use crate::runtime::storage::Location;

/// A block has the lists of vertices with about this many mentions, which bound their entries.
const MENTIONS_A_BLOCK: u64 = 1 << 16;
const ENTRIES_A_CALL: usize = 1 << 14;
/// A block is held packed, unpacked and as a part of a piece. Together that is about this many times its stored size.
const UNPACKED_SIZES: u64 = 6;
/// A thread takes this many consecutive pieces at once, so that few blocks are unpacked for two of them.
const PIECES_A_TURN: usize = 8;
const LARGEST_LIST: &str = "the list of the largest hub";

/// What the stored lists are like.
#[derive(Clone, Copy)]
pub struct Stored {
    pub payload_width: usize,
    pub is_oriented: bool,
    /// Those of all lists.
    pub entries: u64,
    /// Otherwise the ids of the directory start again on the second side, or in each group of a checkpoint.
    pub ids_ascend: bool,
}

/// The lists of a run of ranks, as they are stored.
#[derive(Clone, Default)]
pub struct SavedLists {
    lengths: Vec<u32>,
    neighbours: Vec<Rank>,
    payloads: Vec<f64>,
}
columns!(SavedLists: lengths, neighbours, payloads);

impl SavedLists {
    fn new(NeighbourLists { offsets, neighbours, payloads }: NeighbourLists) -> Self {
        SavedLists { lengths: offsets.array_windows().map(|[start, end]| end - start).collect(), neighbours, payloads }
    }

    /// It must have the lists of these `ranks`, each of which ascends within the `vertices` of the graph.
    pub fn checked(self, ranks: Range<u32>, vertices: u32, stored: Stored) -> Result<NeighbourLists, Damaged> {
        let SavedLists { lengths, neighbours, payloads } = self;
        if lengths.len() != ranks.len() || payloads.len() != neighbours.len() * stored.payload_width {
            return Err(Damaged);
        }
        // Comparing all neighbours in one loop is much faster than list by list. One may fall only where a list starts.
        let mut falls = neighbours.array_windows().filter(|[before, neighbour]| before >= neighbour).count();
        let (mut offsets, mut start) = (Vec::with_capacity(lengths.len() + 1), 0);
        offsets.push(0);
        for (vertex, length) in ranks.zip(lengths) {
            let list = neighbours.get(start..start + length as usize).ok_or(Damaged)?;
            if list.last().is_some_and(|last| last.0 >= if stored.is_oriented { vertex } else { vertices }) {
                return Err(Damaged);
            }
            falls -= usize::from(start > 0 && list.first().is_some_and(|first| neighbours[start - 1] >= *first));
            start += list.len();
            offsets.push(u32::try_from(start).map_err(|_| Damaged)?);
        }
        let is_whole = falls == 0 && start == neighbours.len();
        if is_whole { Ok(NeighbourLists { offsets, neighbours, payloads }) } else { Err(Damaged) }
    }
}

fn ranks_of(block: Block) -> Range<u32> {
    block.first..block.first + block.count
}

/// Each of the threads that have the memory writes consecutive blocks. Collective.
pub fn write(context: &mut Context, lists: &Arc<Shard>, classes: &Classes, file: &mut BlockWriter) -> Result<()> {
    let (layout, runs) = (context.layout, classes.runs(MENTIONS_A_BLOCK));
    let threads = threads_holding_a_piece(context, lists, 2 * Shard::entry_bytes(lists.payload_width))?;
    let writer_of = |run: usize| run * layout.processes * threads / runs.len();
    let process_of = |run: usize| writer_of(run) / threads;
    let is_own = |run: &usize| (process_of(*run), writer_of(*run) % threads) == (layout.process, layout.thread);

    let arrivals = (layout.processes > 1).then(|| send_to_writers(context, lists, &runs, process_of)).transpose()?;
    let mut in_hand = None;
    for run in (0..runs.len()).filter(is_own) {
        context.alarm().check()?;
        let ranks = runs[run].clone();
        let whole = match &arrivals {
            Some(arrivals) => arrivals.take(run, ranks.clone(), Placement::new(0, 1))?,
            None => copy_from_pieces(lists, ranks.clone(), &mut in_hand)?,
        };
        context.control().advance(whole.neighbours.len() as u64);
        file.append(ranks.start.0..ranks.end.0, &SavedLists::new(whole))?;
    }
    Ok(())
}

/// `in_hand` keeps the last piece that was loaded, since the next block often starts in it.
fn copy_from_pieces(lists: &Shard, ranks: Range<Rank>, in_hand: &mut Option<(usize, Piece)>) -> Result<NeighbourLists> {
    let mut copy = NeighbourLists::new();
    for number in lists.pieces.covering(ranks.clone()) {
        let piece = match in_hand.take().filter(|(loaded, _)| *loaded == number) {
            Some((_, piece)) => piece,
            None => lists.load(number)?,
        };
        copy.extend_from(&piece.lists, places_within(lists.pieces.ranks_of(number), &ranks), lists.payload_width);
        *in_hand = Some((number, piece));
    }
    Ok(copy)
}

/// The places in a `run` of those of its ranks that are `wanted`.
fn places_within(run: Range<Rank>, wanted: &Range<Rank>) -> Range<usize> {
    let place = |rank: Rank| (rank.clamp(run.start, run.end).0 - run.start.0) as usize;
    place(wanted.start)..place(wanted.end)
}

/// Collective.
fn send_to_writers(
    context: &mut Context,
    lists: &Arc<Shard>,
    runs: &[Range<Rank>],
    process_of: impl Fn(usize) -> usize,
) -> Result<Arc<Arrivals>> {
    let arrivals = context.share(|| Ok(Arrivals::new(runs.len(), lists.payload_width)))?;
    let mut cursor = ListCursor::shared(context, lists, 2 * Shard::entry_bytes(lists.payload_width))?;
    let (run_of, mut spool) = (|vertex: Rank| runs.partition_point(|run| run.end <= vertex), context.spool());
    let send_lists = source_of(|outbox: &mut Outbox<LooseLists>| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for list in places.map(|place| piece.list(place)).filter(|list| !list.neighbours.is_empty()) {
            let run = run_of(list.vertex);
            outbox.process(process_of(run)).push(run, list.vertex, list.neighbours, list.payloads);
        }
        Ok(Supply::More)
    });
    send_lists.exchange().sink(context, |received| arrivals.add(&received, &mut spool))?;
    context.barrier_of_process()?;
    Ok(arrivals)
}

/// See [`Inventory::read`](super::Inventory::read). Collective.
pub fn read(
    context: &mut Context,
    folder: &Location,
    files: &[BlockFile],
    stored: Stored,
    pieces: &Arc<Pieces>,
    plan: Plan,
    convert: impl FnMut(&mut NeighbourLists),
) -> Result<Intact<Arc<Shard>>> {
    let reader = Reader { folder, files, stored, pieces, plan };
    if context.layout.processes == 1 {
        reader.read_alone(context, convert)
    } else {
        reader.read_together(context, convert)
    }
}

struct Reader<'a> {
    folder: &'a Location,
    files: &'a [BlockFile],
    stored: Stored,
    pieces: &'a Arc<Pieces>,
    plan: Plan,
}

impl Reader<'_> {
    fn lists_in(&self, located: &Located) -> Intact<NeighbourLists> {
        let vertices = self.pieces.all_ranks().end.0;
        located.read(|block: SavedLists| block.checked(ranks_of(located.block), vertices, self.stored))
    }

    fn read_alone(
        &self,
        context: &mut Context,
        mut convert: impl FnMut(&mut NeighbourLists),
    ) -> Result<Intact<Arc<Shard>>> {
        let all_blocks = match blocks::deal_out(context, self.folder, self.files)? {
            Ok(all_blocks) => all_blocks,
            Err(reason) => return Ok(Err(reason)),
        };
        let largest_block = all_blocks.iter().map(|located| located.block.bytes).max().unwrap_or(0);
        let threads = context.working_threads_holding(UNPACKED_SIZES * largest_block, LARGEST_LIST)?;
        let mut builder = self.builder(context, threads, self.stored.entries)?;
        let turns = WorkQueue::shared(context, 0..self.pieces.len().div_ceil(PIECES_A_TURN), threads)?;
        let (mut cursor, mut intact) = (BlockCursor { reader: self, all_blocks, in_hand: None }, Ok(()));
        while let Some(turn) = turns.take().filter(|_| intact.is_ok()) {
            context.alarm().check()?;
            for piece in (turn * PIECES_A_TURN..self.pieces.len()).take(PIECES_A_TURN) {
                match cursor.lists_of(self.pieces.ranks_of(piece), &context.control()) {
                    Ok(mut lists) => {
                        convert(&mut lists);
                        builder.add(piece, lists)?;
                    }
                    Err(reason) => intact = Err(reason),
                }
            }
        }
        let shard = builder.finish(context, self.plan.payload_width())?;
        Ok(context.reduce(intact, Result::and)?.map(|()| shard))
    }

    fn read_together(
        &self,
        context: &mut Context,
        mut convert: impl FnMut(&mut NeighbourLists),
    ) -> Result<Intact<Arc<Shard>>> {
        let (owners, width, mut spool) = (Placement::of(context.layout), self.plan.payload_width(), context.spool());
        let arrivals = context.share(|| Ok(Arrivals::new(self.pieces.len(), width)))?;
        let send_to_owners = |located: &Located, outbox: &mut Outbox<LooseLists>| {
            let mut lists = self.lists_in(located)?;
            convert(&mut lists);
            for (vertex, &[start, end]) in ranks_of(located.block).map(Rank).zip(lists.offsets.array_windows()) {
                let entries = start as usize..end as usize;
                let payloads = &lists.payloads[entries.start * width..entries.end * width];
                if start < end {
                    outbox.process(owners.holder(vertex)).push(
                        self.pieces.containing(vertex),
                        vertex,
                        &lists.neighbours[entries],
                        payloads,
                    );
                }
            }
            Ok(())
        };
        let (mut entries, mut longest) = (0, 0);
        let intact = blocks::scatter(context, self.folder, self.files, send_to_owners, |received| {
            entries += received.entries() as u64;
            longest = longest.max(received.longest());
            arrivals.add(&received, &mut spool)
        })?;
        if let Err(reason) = intact {
            return Ok(Err(reason));
        }

        let entries = context.pool(entries)?.iter().sum();
        let threads =
            context.working_threads_holding(2 * Shard::entry_bytes(width) * u64::from(longest), LARGEST_LIST)?;
        let mut builder = self.builder(context, threads, entries)?;
        builder.make_all(context, |piece| arrivals.take(piece, self.pieces.ranks_of(piece), owners))?;
        builder.finish(context, width).map(Ok)
    }

    /// For a shard with this many `entries`. Collective.
    fn builder(&self, context: &mut Context, threads: usize, entries: u64) -> Result<ShardBuilder> {
        let owners = Placement::of(context.layout);
        ShardBuilder::new(context, self.pieces, owners, threads, self.plan.list_bytes(entries))
    }
}

/// One thread's way through the blocks of a process that has them all.
struct BlockCursor<'a> {
    reader: &'a Reader<'a>,
    all_blocks: Vec<Located<'a>>,
    /// The last block that was read, under its number. The next piece often starts in it.
    in_hand: Option<(usize, NeighbourLists)>,
}

impl BlockCursor<'_> {
    fn lists_of(&mut self, ranks: Range<Rank>, control: &Control) -> Intact<NeighbourLists> {
        let first = self.all_blocks.partition_point(|located| ranks_of(located.block).end <= ranks.start.0);
        let end = self.all_blocks.partition_point(|located| located.block.first < ranks.end.0);
        let mut lists = NeighbourLists::new();
        for (number, located) in (first..end).zip(&self.all_blocks[first..]) {
            let whole = match self.in_hand.take().filter(|(read, _)| *read == number) {
                Some((_, whole)) => whole,
                None => self.reader.lists_in(located)?,
            };
            let run = Rank(located.block.first)..Rank(ranks_of(located.block).end);
            control.advance(if run.start >= ranks.start { located.block.bytes } else { 0 });
            lists.extend_from(&whole, places_within(run, &ranks), self.reader.stored.payload_width);
            self.in_hand = Some((number, whole));
        }
        Ok(lists)
    }
}
