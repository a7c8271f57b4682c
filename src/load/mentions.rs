//! Counts how often each small numeric id is mentioned, at the process that answers for it.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::codes::CodePlacement;
use super::store::EdgeStore;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::engine::{Context, Exchange, Outbox, Supply, WorkQueue, source_of};
use crate::graph::Slot;
use crate::memory::os;

/// With more threads than this, a byte for each of them would outweigh a vertex's other tables.
const MOST_THREADS_WITH_BYTES: usize = 8;
const RECENT_SLOTS: usize = 1 << 12;
/// How many mentions ahead a counter is fetched.
const AHEAD: usize = 32;

/// The mentions, modulo 2^32, of the code in each of this process's `slots`. Collective.
pub fn count(context: &mut Context, edges: &EdgeStore, slots: usize, what: &str) -> Result<Arc<Vec<AtomicU32>>> {
    let (layout, memory, control) = (context.layout, context.memory(), context.control());
    let with_bytes = (slots * (4 + layout.threads)) as u64;
    let has_bytes = layout.threads <= MOST_THREADS_WITH_BYTES && memory.check_tables(with_bytes, what).is_ok();
    memory.reserve_tables(if has_bytes { with_bytes } else { 4 * slots as u64 }, what)?;
    edges.shed(&mut context.spool())?;

    let totals = context.share(|| Ok(os::zeroed::<AtomicU32>(slots)))?;
    let tally = if has_bytes { Tally::Bytes(os::zeroed(slots)) } else { Tally::Recent(vec![[0; 2]; RECENT_SLOTS]) };
    let (tally, placement) = (RefCell::new(tally), CodePlacement::new(layout.processes));
    let threads = context.working_threads()?;
    let batches = WorkQueue::shared(context, 0..edges.batches(), threads)?;

    let send_ends = source_of(|outbox: &mut Outbox<Vec<Slot>>| {
        let Some(batch) = batches.take() else { return Ok(Supply::Exhausted) };
        let batch = edges.load(batch)?;
        control.advance(batch.sources.len() as u64);
        for ends in [&batch.sources, &batch.targets] {
            if layout.processes == 1 {
                tally.borrow_mut().add(bytemuck::cast_slice(ends), &totals);
                continue;
            }
            let messages = outbox.processes();
            ends.iter().map(|code| placement.locate(*code)).for_each(|(process, slot)| messages[process].push(slot));
        }
        Ok(Supply::More)
    });
    send_ends.exchange().sink(context, |slots| {
        tally.borrow_mut().add(&slots, &totals);
        Ok(())
    })?;

    tally.into_inner().finish(context, &totals)?;
    Ok(totals)
}

/// One thread's counts. Adding each mention to the shared totals would make every hub a contended cache line.
enum Tally {
    /// The low byte of every count, which needs no atomics and takes a quarter of the cache. Only an overflow is
    /// added to the totals at once.
    Bytes(Vec<u8>),
    /// `[slot, count]` for the slots that were mentioned last, placed by their low bits. A count is added to the
    /// totals when another slot takes its place, which happens to a hub once in many mentions.
    Recent(Vec<[u32; 2]>),
}

impl Tally {
    fn add(&mut self, slots: &[Slot], totals: &[AtomicU32]) {
        let later = |index: usize| slots.get(index + AHEAD).map_or(0, |slot| slot.index());
        match self {
            Tally::Bytes(counts) => {
                let counts = &mut counts[..];
                let mut add = |index: usize| {
                    prefetch(counts, later(index));
                    let count = &mut counts[slots[index].index()];
                    *count = count.wrapping_add(1);
                    if *count == 0 {
                        totals[slots[index].index()].fetch_add(256, Relaxed);
                    }
                };
                // In a sorted file, each mention would wait for the one before it. So distant ones take turns.
                let quarter = slots.len() / 4;
                for index in 0..quarter {
                    for part in 0..4 {
                        add(part * quarter + index);
                    }
                }
                (4 * quarter..slots.len()).for_each(add);
            }
            Tally::Recent(recent) => {
                for (index, slot) in slots.iter().enumerate() {
                    prefetch(totals, later(index));
                    let [held, count] = &mut recent[slot.index() % RECENT_SLOTS];
                    if *held != slot.0 {
                        totals[*held as usize].fetch_add(*count, Relaxed);
                        (*held, *count) = (slot.0, 0);
                    }
                    *count = count.wrapping_add(1);
                }
            }
        }
    }

    /// Adds the rest of every thread's counts to the totals. Collective.
    fn finish(self, context: &mut Context, totals: &[AtomicU32]) -> Result<()> {
        let bytes = match self {
            Tally::Bytes(counts) => counts,
            Tally::Recent(recent) => {
                recent.iter().for_each(|[slot, count]| _ = totals[*slot as usize].fetch_add(*count, Relaxed));
                Vec::new()
            }
        };
        let part = context.layout.part_of(totals.len());
        for counts in context.pool(bytes)?.iter().filter(|counts| !counts.is_empty()) {
            for (total, count) in totals[part.clone()].iter().zip(&counts[part.clone()]) {
                total.store(total.load(Relaxed).wrapping_add(u32::from(*count)), Relaxed);
            }
        }
        context.barrier()
    }
}
