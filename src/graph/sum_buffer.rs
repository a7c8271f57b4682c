//! Adds to the [`VertexSums`] of any process, by rank.
//!
//! Most amounts are for the hubs. Each thread sums those privately and passes the totals on at the end, so a hub
//! costs neither traffic nor a contended cache line.

use std::sync::Arc;

use super::placement::Rank;
use super::sums::{Increments, VertexSums};
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::engine::{Context, Exchange, Layout, Outbox, Supply, source_of};

/// The private sums of one thread.
const HUB_CELLS: usize = 1 << 18;
/// Amounts for this process's own vertices are added this many at a time, so that their cache misses overlap.
const LOCAL_BATCH: usize = 1024;

/// Adds rows to the first columns of the sums. What it sends, the receiver passes to [`VertexSums::add_all`].
pub struct SumBuffer {
    sums: Arc<VertexSums>,
    process: usize,
    width: usize,
    /// The ranks below this are summed privately.
    hubs: usize,
    /// Empty until it is needed, since a thread may rest.
    hub_sums: Vec<f64>,
    local: Increments,
}

impl SumBuffer {
    pub fn new(sums: &Arc<VertexSums>, width: usize, layout: Layout) -> Self {
        // On a small graph, the threads together keep no more rows than there are vertices.
        let hubs = (HUB_CELLS / width).min(sums.vertices as usize / layout.threads);
        let (sums, local) = (Arc::clone(sums), Increments::default());
        SumBuffer { sums, process: layout.process, width, hubs, hub_sums: Vec::new(), local }
    }

    #[inline(always)]
    fn hub_sums(&mut self) -> &mut [f64] {
        if self.hub_sums.is_empty() {
            self.hub_sums = vec![0.0; self.hubs * self.width];
        }
        &mut self.hub_sums
    }

    #[inline(always)]
    pub fn add(&mut self, rank: Rank, row: &[f64], outbox: &mut Outbox<Increments>) {
        debug_assert_eq!(row.len(), self.width);
        if rank.0 as usize >= self.hubs {
            return self.pass_on(rank, row, outbox);
        }
        let sums = &mut self.hub_sums()[rank.0 as usize * row.len()..];
        sums.iter_mut().zip(row).for_each(|(sum, amount)| *sum += amount);
    }

    /// Adds counts to sums of one column. Which are 0 and which are for hubs cannot be predicted, so they are sorted
    /// out without branches.
    pub fn add_counts(&mut self, ranks: &[u32], counts: &[u32], outbox: &mut Outbox<Increments>) {
        const GROUP: usize = 256;
        let (mut for_hubs, mut for_others) = ([[0; 2]; GROUP], [[0; 2]; GROUP]);
        for (ranks, counts) in ranks.chunks(GROUP).zip(counts.chunks(GROUP)) {
            let (mut hubs, mut others) = (0, 0);
            for (&rank, &count) in ranks.iter().zip(counts) {
                let is_hub = (rank as usize) < self.hubs;
                for_hubs[hubs % GROUP] = [rank, count];
                for_others[others % GROUP] = [rank, count];
                hubs += usize::from((count > 0) & is_hub);
                others += usize::from((count > 0) & !is_hub);
            }
            let hub_sums = self.hub_sums();
            for &[rank, count] in &for_hubs[..hubs] {
                hub_sums[rank as usize] += f64::from(count);
            }
            for &[rank, count] in &for_others[..others] {
                self.pass_on(Rank(rank), &[f64::from(count)], outbox);
            }
        }
    }

    #[inline(always)]
    fn pass_on(&mut self, rank: Rank, row: &[f64], outbox: &mut Outbox<Increments>) {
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
    pub fn flush(&mut self, outbox: &mut Outbox<Increments>) {
        let hub_sums = std::mem::take(&mut self.hub_sums);
        for (rank, row) in (0..).zip(hub_sums.chunks_exact(self.width)) {
            if row.iter().any(|sum| *sum != 0.0) {
                self.pass_on(Rank(rank), row, outbox);
            }
        }
        self.add_local();
    }
}

/// Calls `produce` until it is exhausted, and returns once all that it added is in the first `width` columns of `sums`.
/// Collective.
pub fn accumulate(
    context: &mut Context,
    sums: &Arc<VertexSums>,
    width: usize,
    mut produce: impl FnMut(&mut SumBuffer, &mut Outbox<Increments>) -> Result<Supply>,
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
