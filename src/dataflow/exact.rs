//! Exact counting.
//!
//! ```text
//! lists ──exchange──▶ Count ──exchange──▶ ledger
//! ```
//!
//! The list of v goes once to each process that holds one of its neighbours u, cut after the last of them. There it
//! joins a [`Block`], and a full block is swept against that process's own lists. The three corners of each triangle
//! are credited through the block, so the credits sent are at most one for each word received.
//!
//! A process receives about 1/P of the entries of every list, whatever their degrees, so no hub makes a straggler.
//! Threads take pieces from one queue, and sweep ever smaller blocks as it empties, so they finish together.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::credits::{Credits, new_ledger};
use super::passes::{self, Walk};
use crate::base::batch::Batch;
use crate::base::error::{Error, Result};
use crate::engine::{Context, Flow, Layout, Outbox, Relay};
use crate::graph::{Ledger, Resident, Shard, lists};
use crate::kernel::{Block, LONGEST_LIST, Sweeper, Triangle};
use crate::memory::os;

/// The words that one thread sends before it turns to what it has received.
const MESSAGE_WORDS: usize = 1 << 16;
/// Larger blocks were no faster, and those of a tenth the size took half as long again.
const BLOCK_BYTES: usize = 36 << 20;
/// With rows, each triangle reads the block at random, and these sizes were a sixth faster.
const WEIGHTED_BLOCK_BYTES: usize = 10 << 20;

/// Does more with the triangles than count them.
pub trait Harvest {
    /// The sums that it keeps for each vertex, after the count of triangles.
    fn shares(&self) -> usize {
        0
    }

    fn triangles(&mut self, view: &View, found: &[Triangle], shares: &mut [f64]) -> Result<()>;

    /// Called when a block has been swept, with the length of each of its lists.
    fn block(&mut self, _block: &Block, _lengths: &[u32]) -> Result<()> {
        Ok(())
    }
}

/// What the places in a [`Triangle`] refer to.
pub struct View<'a> {
    pub words: &'a [u32],
    pub block_rows: &'a [f64],
    pub piece: &'a Batch,
}

/// Counts the triangles at each vertex of an oriented shard into column 0 of a new ledger.
pub fn count(context: &mut Context, shard: &Arc<Shard>) -> Result<Arc<Ledger>> {
    let ledger = new_ledger(context, shard, 1)?;
    harvest(context, shard, &ledger, None).map(|()| ledger)
}

/// Counts into column 0 of `ledger`, and adds the harvest's shares to the columns that follow.
pub fn harvest(
    context: &mut Context,
    shard: &Arc<Shard>,
    ledger: &Arc<Ledger>,
    harvest: Option<Rc<RefCell<dyn Harvest>>>,
) -> Result<()> {
    let (layout, control) = (context.layout, context.control());
    let passes = passes::plan(context, shard)?;
    let streamed = |first: usize| shard.pieces[first..].iter().map(|piece| piece.words() as u64).sum::<u64>();
    context.phase("count", "edges", passes.iter().map(|pass| streamed(pass.start)).sum());
    let shares = harvest.as_ref().map_or(0, |harvest| harvest.borrow().shares());
    // For each word: itself, its support, its entry with room to grow, its row, its shares, and its credit.
    let word_bytes = 24 + 8 * (shard.width + shares) + if layout.processes > 1 { 12 + 8 * shares } else { 0 };
    let block_bytes = if shard.width == 0 { BLOCK_BYTES } else { WEIGHTED_BLOCK_BYTES };
    let block_words = block_bytes.min(context.memory().work() * 3 / 4) / word_bytes;

    for pass in passes {
        let resident = context.share(|| Ok(Resident::new(shard, pass.clone(), pass.start)))?;
        let capacity = (block_words + 2 * MESSAGE_WORDS).min(2 * layout.processes * shard.words() as usize);
        let mut counter = Counter {
            block: Block::new(shard.pieces.len(), os::with_capacity(capacity), os::with_capacity(capacity)),
            lengths: Vec::new(),
            rows: os::with_capacity(capacity * shard.width),
            shares: os::with_capacity(capacity * shares),
            sweeper: Sweeper::default(),
            credits: Credits::new(ledger, 1 + shares, layout),
            resident: Arc::clone(&resident),
            harvest: harvest.clone(),
            layout,
            block_words,
            alarm: context.alarm(),
        };
        let relay: Relay = Box::new(move |_, lists, outbox| counter.receive(&lists, outbox));
        let mut flow = Flow::new(context, vec![("Count", relay)]);
        let absorb = |_, credits: Batch| {
            ledger.absorb(&credits, 0);
            Ok(())
        };
        let mut walk = Walk::default();
        let produce = |outbox: &mut Outbox| {
            ship(&resident, &mut walk, layout, outbox)
                .inspect(|words| control.advance(words.unwrap_or(0) as u64))
                .map(|words| words.is_some())
        };
        flow.run(context, produce, absorb)?;
        let last = |outbox: &mut Outbox| {
            outbox.send(layout.worker(), Batch::default());
            Ok(false)
        };
        flow.run(context, last, absorb)?;
        flow.close(context)?;
        drop(resident);
        context.barrier()?;
    }
    Ok(())
}

/// Sends the next lists, and returns their length. A message has each list's length in `heads`, the vertex and its
/// list in `words`, and a row for each word in `wide`.
fn ship(resident: &Resident, walk: &mut Walk, layout: Layout, outbox: &mut Outbox) -> Result<Option<usize>> {
    let Some((index, piece)) = walk.piece(resident)? else { return Ok(None) };
    let (shard, lists, ranks) = (&resident.shard, lists(&piece), resident.ranks());
    let (first, width) = (walk.place, shard.width);
    let enough = lists.offsets[first] as usize + MESSAGE_WORDS / (1 + width);
    walk.place += lists.offsets[first..lists.len()].partition_point(|offset| (*offset as usize) < enough);
    let words = (lists.offsets[walk.place] - lists.offsets[first]) as usize;
    outbox.reserve(layout.processes * (words + walk.place - first), layout.processes * words * width);
    let mut served = vec![usize::MAX; layout.processes];
    for place in first..walk.place {
        let (span, mut list) = (lists.span(place), lists.get(place));
        if list.len() > LONGEST_LIST {
            return Err(Error::Resources(format!("a vertex has over {LONGEST_LIST} neighbours of higher degree")));
        }
        if !resident.is_whole() {
            list = &list[..list.partition_point(|rank| *rank < ranks.end)];
        }
        let mut unserved = layout.processes;
        for last in (1..list.len()).rev().take_while(|last| list[*last] >= ranks.start) {
            let process = shard.placement.locate(list[last]).0;
            if std::mem::replace(&mut served[process], place) == place {
                continue;
            }
            let message = outbox.process(process);
            message.heads.push(last as u32 + 1);
            message.words.push(shard.vertex(index, place).1);
            message.words.extend_from_slice(&list[..=last]);
            if width > 0 {
                message.wide.extend(std::iter::repeat_n(0, width));
                message.wide.extend_from_slice(&piece.wide[span.start * width..(span.start + last + 1) * width]);
            }
            unserved -= 1;
            if unserved == 0 {
                break;
            }
        }
    }
    Ok(Some(words))
}

struct Counter {
    block: Block,
    lengths: Vec<u32>,
    rows: Vec<f64>,
    shares: Vec<f64>,
    sweeper: Sweeper,
    credits: Credits,
    resident: Arc<Resident>,
    harvest: Option<Rc<RefCell<dyn Harvest>>>,
    layout: Layout,
    block_words: usize,
    alarm: crate::base::alarm::Alarm,
}

impl Counter {
    /// An empty message says that no more will come.
    fn receive(&mut self, message: &Batch, outbox: &mut Outbox) -> Result<()> {
        let (shard, ranks, layout) = (&*self.resident.shard, self.resident.ranks(), self.layout);
        let wanted = |rank| (shard.placement.locate(rank).0 == layout.process) & (rank >= ranks.start);
        let wanted = (layout.processes > 1 || ranks.start > 0).then_some(wanted);
        self.block
            .extend(&message.heads, &message.words, wanted, |rank| shard.cuts.locate(shard.placement.locate(rank).1));
        self.rows.extend_from_slice(message.floats());
        if self.harvest.is_some() {
            self.lengths.extend_from_slice(&message.heads);
        }
        let fair_share = self.resident.words_left() as usize * layout.processes / layout.threads;
        let enough = if layout.workers() == 1 { usize::MAX } else { fair_share.max(self.block_words / 16) };
        if message.is_empty() || self.block.words.len() >= self.block_words.min(enough) {
            self.sweep(outbox)?;
        }
        if message.is_empty() {
            self.credits.flush(outbox);
        }
        Ok(())
    }

    fn sweep(&mut self, outbox: &mut Outbox) -> Result<()> {
        let mut harvest = self.harvest.as_ref().map(|harvest| harvest.borrow_mut());
        let width = harvest.as_ref().map_or(0, |harvest| harvest.shares());
        let pieces = self.block.seal();
        self.shares.resize(self.block.words.len() * width, 0.0);
        for index in pieces {
            let (piece, mut outcome) = (self.resident.get(index)?, self.alarm.check());
            let Some(harvest) = &mut harvest else {
                self.sweeper.sweep(&mut self.block, index, lists(piece), None);
                outcome?;
                continue;
            };
            let mut observer = |words: &[u32], found: &[Triangle]| {
                if outcome.is_ok() {
                    outcome =
                        harvest.triangles(&View { words, block_rows: &self.rows, piece }, found, &mut self.shares);
                }
            };
            self.sweeper.sweep(&mut self.block, index, lists(piece), Some(&mut observer));
            outcome?;
        }
        if let Some(harvest) = &mut harvest {
            let mut row = vec![0.0; 1 + width];
            let credited =
                self.block.words.iter().zip(&self.block.support).enumerate().filter(|(_, (_, support))| **support > 0);
            for (word, (rank, support)) in credited {
                row[0] = f64::from(*support);
                row[1..].copy_from_slice(&self.shares[word * width..][..width]);
                self.credits.add(*rank, &row, outbox);
            }
            harvest.block(&self.block, &self.lengths)?;
        } else {
            self.credits.add_counts(&self.block.words, &self.block.support, outbox);
        }
        self.block.clear();
        self.lengths.clear();
        self.rows.clear();
        self.shares.clear();
        Ok(())
    }
}
