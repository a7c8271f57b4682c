//! Adds to the [`VertexSums`] of any process, by rank.
//!
//! Most amounts are for the hubs. Each thread sums those privately and passes the totals on at the end, so a hub
//! costs neither traffic nor a contended cache line.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::placement::Rank;
use super::sums::{Amount, Increments, VertexSums};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::runtime::engine::{Context, Exchange, Layout, Outbox, Supply, source_of};

/// The private sums of one thread.
const HUB_CELLS: usize = 1 << 18;
const NEAR_CELLS: usize = 1 << 17;
/// Amounts for this process's own vertices are added this many at a time, so that their cache misses overlap.
const LOCAL_BATCH: usize = 1024;

/// Adds rows to the first columns of the sums. What it sends, the receiver passes to [`VertexSums::add_all`].
pub struct SumBuffer<T = f64> {
    sums: Arc<VertexSums<T>>,
    process: usize,
    width: usize,
    /// The ranks below this are summed privately.
    hubs: usize,
    /// Empty until it is needed, since a thread may rest.
    hub_sums: Vec<T>,
    local: Increments<T>,
}

impl<T: Amount> SumBuffer<T> {
    pub fn new(sums: &Arc<VertexSums<T>>, width: usize, layout: Layout) -> Self {
        // On a small graph, the threads together keep no more rows than there are vertices.
        let hubs = (HUB_CELLS / width).min(sums.vertices as usize / layout.threads);
        let (sums, local) = (Arc::clone(sums), Increments::default());
        SumBuffer { sums, process: layout.process, width, hubs, hub_sums: Vec::new(), local }
    }

    #[inline(always)]
    fn hub_sums(&mut self) -> &mut [T] {
        if self.hub_sums.is_empty() {
            self.hub_sums = vec![T::default(); self.hubs * self.width];
        }
        &mut self.hub_sums
    }

    #[inline(always)]
    pub fn add(&mut self, rank: Rank, row: &[T], outbox: &mut Outbox<Increments<T>>) {
        debug_assert_eq!(row.len(), self.width);
        if rank.0 as usize >= self.hubs {
            return self.pass_on(rank, row, outbox);
        }
        let sums = &mut self.hub_sums()[rank.0 as usize * row.len()..];
        sums.iter_mut().zip(row).for_each(|(sum, amount)| *sum += *amount);
    }

    /// Adds counts to sums of one column. Those for the ranks just before `near_end` are summed privately too, for as
    /// long as the call lasts: where near ranks share neighbours, they are most of the rest.
    pub fn add_counts(&mut self, ranks: &[u32], counts: &[u32], near_end: Rank, outbox: &mut Outbox<Increments<T>>) {
        const GROUP: usize = 256;
        let (hubs, near) = (self.hubs as u32, NEAR_CELLS.min(ranks.len() / 8) as u32);
        let near_start = near_end.0.saturating_sub(near).max(hubs);
        let mut private = std::mem::take(&mut self.hub_sums);
        private.resize((hubs + near) as usize, T::default());

        // Which counts are 0 and which stay private cannot be predicted, so they are sorted out without branches.
        let (mut to_keep, mut to_pass_on) = ([[0; 2]; GROUP], [[0; 2]; GROUP]);
        for (ranks, counts) in ranks.chunks(GROUP).zip(counts.chunks(GROUP)) {
            let (mut kept, mut passed) = (0, 0);
            for (&rank, &count) in ranks.iter().zip(counts) {
                let offset = rank.wrapping_sub(near_start);
                let is_private = (rank < hubs) | (offset < near);
                to_keep[kept % GROUP] = [select_unpredictable(rank < hubs, rank, hubs.wrapping_add(offset)), count];
                to_pass_on[passed % GROUP] = [rank, count];
                kept += usize::from((count > 0) & is_private);
                passed += usize::from((count > 0) & !is_private);
            }
            for &[cell, count] in &to_keep[..kept] {
                private[cell as usize] += T::from(count);
            }
            for &[rank, count] in &to_pass_on[..passed] {
                self.pass_on(Rank(rank), &[T::from(count)], outbox);
            }
        }
        for (offset, sum) in (0..).zip(private.drain(self.hubs..)).filter(|(_, sum)| *sum != T::default()) {
            self.pass_on(Rank(near_start + offset), &[sum], outbox);
        }
        self.hub_sums = private;
    }

    #[inline(always)]
    fn pass_on(&mut self, rank: Rank, row: &[T], outbox: &mut Outbox<Increments<T>>) {
        let (owner, slot) = self.sums.placement.locate(rank);
        let increments = if owner == self.process { &mut self.local } else { outbox.process(owner) };
        increments.push(slot, row);
        if self.local.slots.len() >= LOCAL_BATCH {
            self.add_local();
        }
    }

    fn add_local(&mut self) {
        self.sums.add_all(&self.local, 0);
        self.local.clear();
    }

    /// Passes on all that is still held here.
    pub fn flush(&mut self, outbox: &mut Outbox<Increments<T>>) {
        let hub_sums = std::mem::take(&mut self.hub_sums);
        for (rank, row) in (0..).zip(hub_sums.chunks_exact(self.width)) {
            if row.iter().any(|sum| *sum != T::default()) {
                self.pass_on(Rank(rank), row, outbox);
            }
        }
        self.add_local();
    }
}

/// Calls `produce` until it is exhausted, and returns once all that it added is in the first `width` columns of `sums`.
/// Collective.
pub fn accumulate<T: Amount>(
    context: &mut Context,
    sums: &Arc<VertexSums<T>>,
    width: usize,
    mut produce: impl FnMut(&mut SumBuffer<T>, &mut Outbox<Increments<T>>) -> Result<Supply>,
) -> Result<()> {
    let mut buffer = SumBuffer::new(sums, width, context.layout);
    let increments = source_of(|outbox| {
        let supply = produce(&mut buffer, outbox)?;
        if supply == Supply::Exhausted {
            buffer.flush(outbox);
        }
        Ok(supply)
    });
    increments.exchange().sink(context, sums.adder(0))
}
