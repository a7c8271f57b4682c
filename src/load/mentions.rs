//! Counts how often each small numeric id is mentioned in the lines of this process.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::store::{Code, EdgeStore};
use crate::base::error::Result;
use crate::base::prefetch;
use crate::runtime::engine::{Context, WorkQueue};
use crate::runtime::memory::os;

/// With more threads than this, a byte for each of them would outweigh a vertex's other tables.
const MOST_THREADS_WITH_BYTES: usize = 8;
const RECENT_CODES: usize = 1 << 12;
/// How many mentions ahead a counter is fetched.
const AHEAD: usize = 32;

/// The most memory that the count can make use of. It needs only 4 bytes for each code.
pub fn ample_bytes(codes: u64, threads: usize) -> u64 {
    codes * (4 + if threads <= MOST_THREADS_WITH_BYTES { threads as u64 } else { 0 })
}

/// The mentions, modulo 2^32, of each of the first `codes`. Collective.
pub fn count(context: &mut Context, edges: &EdgeStore, codes: usize, is_ample: bool) -> Result<Arc<Vec<AtomicU32>>> {
    edges.shed(&mut context.spool())?;
    let totals = context.share(|| Ok(os::zeroed::<AtomicU32>(codes)))?;
    let mut counts = match is_ample && context.layout.threads <= MOST_THREADS_WITH_BYTES {
        true => ThreadMentions::Bytes(os::zeroed(codes)),
        false => ThreadMentions::Recent(vec![[0; 2]; RECENT_CODES]),
    };
    let threads = context.working_threads()?;
    let batches = WorkQueue::shared(context, 0..edges.batches(), threads)?;
    while let Some(batch) = batches.take() {
        context.alarm().check()?;
        let batch = edges.load(batch)?;
        context.control().advance(batch.sources.len() as u64);
        counts.add(&batch.sources, &totals);
        counts.add(&batch.targets, &totals);
    }
    counts.finish(context, &totals)?;
    Ok(totals)
}

/// One thread's counts. Adding each mention to the shared totals would make every hub a contended cache line.
enum ThreadMentions {
    /// The low byte of every count, which needs no atomics and takes a quarter of the cache. Only an overflow is
    /// added to the totals at once.
    Bytes(Vec<u8>),
    /// `[code, count]` for the codes that were mentioned last, placed by their low bits. A count is added to the
    /// totals when another code takes its place, which happens to a hub once in many mentions.
    Recent(Vec<[u32; 2]>),
}

impl ThreadMentions {
    fn add(&mut self, codes: &[Code], totals: &[AtomicU32]) {
        let later = |index: usize| codes.get(index + AHEAD).map_or(0, |code| code.0 as usize);
        match self {
            ThreadMentions::Bytes(counts) => {
                let counts = &mut counts[..];
                let mut add = |index: usize| {
                    prefetch(counts, later(index));
                    let count = &mut counts[codes[index].0 as usize];
                    *count = count.wrapping_add(1);
                    if *count == 0 {
                        totals[codes[index].0 as usize].fetch_add(256, Relaxed);
                    }
                };
                // In a sorted file, each mention would wait for the one before it. So distant ones take turns.
                let quarter = codes.len() / 4;
                for index in 0..quarter {
                    for part in 0..4 {
                        add(part * quarter + index);
                    }
                }
                (4 * quarter..codes.len()).for_each(add);
            }
            ThreadMentions::Recent(recent) => {
                for (index, code) in codes.iter().enumerate() {
                    prefetch(totals, later(index));
                    let [held, count] = &mut recent[code.0 as usize % RECENT_CODES];
                    if *held != code.0 {
                        totals[*held as usize].fetch_add(*count, Relaxed);
                        (*held, *count) = (code.0, 0);
                    }
                    *count = count.wrapping_add(1);
                }
            }
        }
    }

    /// Adds the rest of every thread's counts to the totals. Collective.
    fn finish(self, context: &mut Context, totals: &[AtomicU32]) -> Result<()> {
        let bytes = match self {
            ThreadMentions::Bytes(counts) => counts,
            ThreadMentions::Recent(recent) => {
                recent.iter().for_each(|[code, count]| _ = totals[*code as usize].fetch_add(*count, Relaxed));
                Vec::new()
            }
        };
        let part = context.layout.part_of(totals.len());
        for counts in context.pool(bytes)?.iter().filter(|counts| !counts.is_empty()) {
            for (total, count) in totals[part.clone()].iter().zip(&counts[part.clone()]) {
                total.store(total.load(Relaxed).wrapping_add(u32::from(*count)), Relaxed);
            }
        }
        context.barrier_of_process()
    }
}
