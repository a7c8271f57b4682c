//! Ranks numeric ids that are small enough to index a table.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::read::Numbers;
use super::{Coded, Plan, intern, rank};
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::prefetch;
use crate::engine::{Context, Outbox};
use crate::graph::{Directory, Placement};
use crate::input::MOST_VERTICES;
use crate::memory::os;

/// With more threads than this, their private counters would outweigh the graph's other tables.
const MOST_PRIVATE: usize = 8;

pub fn rank(context: &mut Context, mut numbers: Numbers, lines: u64, plan: Plan) -> Result<Coded> {
    let (layout, memory) = (context.layout, context.memory());
    let declared = numbers.edges.iter().map(|batch| batch.words() as u64 / 2).sum();
    // A table of this many ids is no larger than the edges, however few of them are used.
    if numbers.greatest >= MOST_VERTICES.min(lines.max(context.sum(declared)?) + (1 << 16)) {
        return intern::from_numbers(context, numbers.edges, plan, None)?.rank(context, plan);
    }
    let stride = numbers.greatest / layout.processes as u64 + 1;
    let private = if layout.threads <= MOST_PRIVATE { stride } else { 0 };
    let tally_bytes = 4 * stride + private * layout.threads as u64;
    let described = rank::described(numbers.greatest + 1);
    if context.max(u64::from(memory.reserve_tables(tally_bytes, &described).is_err()))? > 0 {
        let refusal = memory.check_tables(plan.table_bytes(stride).max(tally_bytes), &described).err();
        return intern::from_numbers(context, numbers.edges, plan, refusal)?.rank(context, plan);
    }
    context.spool().shed(&mut numbers.edges)?;
    context.phase("rank", "edges", declared * layout.threads as u64);

    let placement = Placement::in_runs(stride as u32);
    let table = context.share(|| Ok(os::zeroed::<AtomicU32>(stride as usize)))?;
    let tally = count(
        context,
        &numbers,
        placement,
        Tally { shared: Arc::clone(&table), private: os::zeroed(private as usize) },
    )?;
    let privates = context.pool(tally.private)?;
    let [start, end] = [layout.thread, layout.thread + 1].map(|thread| stride as usize * thread / layout.threads);
    let own = &table[start..end];
    for private in privates.iter().filter(|private| !private.is_empty()) {
        own.iter()
            .zip(&private[start..end])
            .for_each(|(sum, part)| sum.store(sum.load(Relaxed).wrapping_add(u32::from(*part)), Relaxed));
    }
    drop(privates);
    let present = own.iter().filter(|mentions| mentions.load(Relaxed) > 0).count();
    let (here, vertices) = (context.pool(present as u64)?.iter().sum::<u64>(), context.sum(present as u64)?);
    let held = here.max(vertices.div_ceil(layout.processes as u64));
    memory.reserve_tables(plan.table_bytes(held) + 4 * stride.saturating_sub(held), &rank::described(vertices))?;
    context.spool().shed(&mut numbers.edges)?;
    context.barrier()?;

    let (mut ids, mut degrees) = (Ids::with_capacity(IdKind::Number, present), os::with_capacity(present));
    let first = layout.process as u64 * stride + start as u64;
    for (id, mentions) in
        (first..).zip(own).map(|(id, mentions)| (id, mentions.load(Relaxed))).filter(|(_, mentions)| *mentions > 0)
    {
        ids.push(Id::Number(id));
        degrees.push(mentions);
    }
    let (ranks, profile) = rank::assign(context, &degrees)?;
    ids.numbers()
        .unwrap_or_default()
        .iter()
        .zip(&ranks)
        .for_each(|(id, rank)| own[(id - first) as usize].store(*rank, Relaxed));
    context.barrier()?;
    Ok(Coded { edges: numbers.edges, placement, rank_of: table, directory: Directory { ids, ranks, degrees }, profile })
}

/// Each thread counts in bytes of its own, which need no atomics and take a quarter of the cache. Only an overflow
/// goes to the shared table.
struct Tally {
    shared: Arc<Vec<AtomicU32>>,
    private: Vec<u8>,
}

impl Tally {
    fn add(&mut self, slots: &[u32]) {
        if self.private.is_empty() {
            return slots.iter().for_each(|slot| _ = self.shared[*slot as usize].fetch_add(1, Relaxed));
        }
        let private = &mut self.private[..];
        for (index, slot) in slots.iter().enumerate() {
            prefetch(private, slots.get(index + 32).map_or(0, |slot| *slot as usize));
            let count = &mut private[*slot as usize];
            *count = count.wrapping_add(1);
            if *count == 0 {
                self.shared[*slot as usize].fetch_add(256, Relaxed);
            }
        }
    }
}

fn count(context: &mut Context, numbers: &Numbers, placement: Placement, tally: Tally) -> Result<Tally> {
    let (tally, mut batches) = (RefCell::new(tally), numbers.edges.iter());
    let (layout, control) = (context.layout, context.control());
    let produce = |outbox: &mut Outbox| {
        let Some(batch) = batches.next() else { return Ok(false) };
        let batch = batch.load()?;
        control.advance(batch.pairs().len() as u64);
        if layout.processes == 1 {
            tally.borrow_mut().add(&batch.words);
            return Ok(true);
        }
        outbox.reserve(batch.words.len(), 0);
        for (process, slot) in batch.words.iter().map(|code| placement.locate(*code)) {
            outbox.process(process).words.push(slot);
        }
        Ok(true)
    };
    context.exchange(produce, |_, slots| {
        tally.borrow_mut().add(&slots.words);
        Ok(())
    })?;
    Ok(tally.into_inner())
}
