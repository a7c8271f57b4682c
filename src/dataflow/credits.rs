//! Writing to and reading from the [`Ledger`] of any process, by rank.

use std::ops::Range;
use std::sync::Arc;

use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::engine::{Context, Layout, Outbox};
use crate::graph::{Directory, Ledger, Placement, Shard};

/// The sums that a worker keeps for the vertices of highest degree, which get most credits.
const HUB_CELLS: usize = 1 << 18;
/// The vertices that one round of look-ups or credits covers.
pub const ROUND: usize = 1 << 14;

pub fn new_ledger(context: &mut Context, shard: &Shard, width: usize) -> Result<Arc<Ledger>> {
    context.share(|| Ok(Ledger::new(shard.slots(), width)))
}

/// Adds rows to the first columns of a ledger. What it sends, the receiver passes to [`Ledger::absorb`].
pub struct Credits {
    ledger: Arc<Ledger>,
    layout: Layout,
    placement: Placement,
    width: usize,
    hubs: Vec<f64>,
    local: Batch,
}

impl Credits {
    pub fn new(ledger: &Arc<Ledger>, width: usize, layout: Layout) -> Self {
        // On a small graph, the threads together keep no more rows than there are vertices.
        let rows = (HUB_CELLS / width).min(ledger.slots() * layout.processes / layout.threads);
        let (placement, hubs) = (Placement::in_turn(layout.processes), vec![0.0; rows * width]);
        Credits { ledger: Arc::clone(ledger), layout, placement, width, hubs, local: Batch::default() }
    }

    #[inline]
    pub fn add(&mut self, rank: u32, row: &[f64], outbox: &mut Outbox) {
        debug_assert_eq!(row.len(), self.width);
        match self.hubs.get_mut(rank as usize * row.len()..(rank as usize + 1) * row.len()) {
            Some(sums) => sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += value),
            None => self.pass_on(rank, row, outbox),
        }
    }

    /// Adds counts to a ledger of one column. Which are 0 and which are for hubs cannot be predicted, so they are
    /// sorted out without branches.
    pub fn add_counts(&mut self, ranks: &[u32], counts: &[u32], outbox: &mut Outbox) {
        const GROUP: usize = 256;
        let (mut hubs, mut others) = ([[0; 2]; GROUP], [[0; 2]; GROUP]);
        for (ranks, counts) in ranks.chunks(GROUP).zip(counts.chunks(GROUP)) {
            let (mut at_hubs, mut at_others) = (0, 0);
            for (&rank, &count) in ranks.iter().zip(counts) {
                (hubs[at_hubs % GROUP], others[at_others % GROUP]) = ([rank, count], [rank, count]);
                at_hubs += usize::from((count > 0) & ((rank as usize) < self.hubs.len()));
                at_others += usize::from((count > 0) & (rank as usize >= self.hubs.len()));
            }
            hubs[..at_hubs].iter().for_each(|[rank, count]| self.hubs[*rank as usize] += f64::from(*count));
            others[..at_others].iter().for_each(|[rank, count]| self.pass_on(*rank, &[f64::from(*count)], outbox));
        }
    }

    #[inline(always)]
    fn pass_on(&mut self, rank: u32, row: &[f64], outbox: &mut Outbox) {
        let (process, slot) = self.placement.locate(rank);
        let batch = if process == self.layout.process { &mut self.local } else { outbox.process(process) };
        batch.words.push(slot);
        row.iter().for_each(|value| batch.wide.push(value.to_bits()));
        if self.local.words.len() >= 1024 {
            self.settle();
        }
    }

    fn settle(&mut self) {
        self.ledger.absorb(&self.local, 0);
        self.local.words.clear();
        self.local.wide.clear();
    }

    /// Passes on all that is still held here. Nothing may be added afterwards.
    pub fn flush(&mut self, outbox: &mut Outbox) {
        for (rank, row) in (0..).zip(std::mem::take(&mut self.hubs).chunks_exact(self.width)) {
            if row.iter().any(|value| *value != 0.0) {
                self.pass_on(rank, row, outbox);
            }
        }
        self.settle();
    }
}

/// Runs `produce` until it returns false, and returns once all of its credits are in the ledger.
pub fn credit(
    context: &mut Context,
    ledger: &Arc<Ledger>,
    mut produce: impl FnMut(&mut Credits, &mut Outbox) -> Result<bool>,
) -> Result<()> {
    let mut credits = Credits::new(ledger, ledger.width, context.layout);
    let produce = |outbox: &mut Outbox| {
        let more = produce(&mut credits, outbox)?;
        if !more {
            credits.flush(outbox);
        }
        Ok(more)
    };
    context.exchange(produce, |_, rows| {
        ledger.absorb(&rows, 0);
        Ok(())
    })?;
    context.barrier()
}

/// A ledger of one column, which holds a value for each vertex of the directories.
pub fn publish(
    context: &mut Context,
    shard: &Shard,
    ranks: &[u32],
    value: impl Fn(usize) -> f64,
) -> Result<Arc<Ledger>> {
    let (ledger, mut rounds) = (new_ledger(context, shard, 1)?, rounds(ranks.len(), 0));
    credit(context, &ledger, |credits, outbox| {
        let round = rounds.next();
        round.clone().into_iter().flatten().for_each(|index| credits.add(ranks[index], &[value(index)], outbox));
        Ok(round.is_some())
    })?;
    Ok(ledger)
}

/// `0..length` in runs of [`ROUND`], then empty runs up to as many as `longest` would have.
pub fn rounds(length: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    (0..length.max(longest)).step_by(ROUND).map(move |start| start.min(length)..(start + ROUND).min(length))
}

/// The rows of these ranks, wherever they are held.
pub fn fetch(context: &mut Context, ledger: &Ledger, ranks: &[u32]) -> Result<Vec<f64>> {
    let layout = context.layout;
    if layout.processes == 1 {
        return Ok(bytemuck::cast_vec(ledger.rows(ranks)));
    }
    let placement = Placement::in_turn(layout.processes);
    let mut questions = vec![Batch::default(); layout.workers()];
    for (process, slot) in ranks.iter().map(|rank| placement.locate(*rank)) {
        questions[layout.twin(process)].words.push(slot);
    }
    let answers = context.ask(questions, |slots| Ok(Batch { wide: ledger.rows(&slots.words), ..Batch::default() }))?;
    let mut answers: Vec<_> =
        (0..layout.processes).map(|process| answers[layout.twin(process)].floats().iter()).collect();
    let mut rows = Vec::with_capacity(ranks.len() * ledger.width);
    ranks.iter().for_each(|rank| rows.extend(answers[placement.locate(*rank).0].by_ref().take(ledger.width)));
    Ok(rows)
}

/// Calls `visit` with each run of this worker's directory, in order, and the ledger's rows for it.
pub fn for_each_vertex(
    context: &mut Context,
    directory: &Directory,
    ledger: &Ledger,
    mut visit: impl FnMut(Range<usize>, &[f64]) -> Result<()>,
) -> Result<()> {
    let longest = context.max(directory.ranks.len() as u64)?;
    rounds(directory.ranks.len(), longest as usize).try_for_each(|round| {
        context.alarm().check()?;
        visit(round.clone(), &fetch(context, ledger, &directory.ranks[round])?)
    })
}
