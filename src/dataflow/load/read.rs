//! Keeps numeric edges as they are read, until it is known whether the numbers are small enough to be codes.

use super::Plan;
use super::open::Reader;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::engine::{Context, Outbox};
use crate::memory::{Held, Spool, os};

/// In each batch, `words` has the low half of each end and `wide` the weights. `heads` has the high halves, as
/// far as the last that is not 0.
pub struct Numbers {
    pub edges: Vec<Held>,
    pub greatest: u64,
}

/// Collects edges into batches of a good size, and spools them.
pub struct Keeper {
    spool: Spool,
    pub open: Batch,
    words: usize,
    kept: Vec<Held>,
}

impl Keeper {
    pub fn new(context: &Context) -> Self {
        // A lone process passes a batch on without copying it. Otherwise it is cut into messages, within the cache.
        let bytes = if context.layout.processes == 1 { 8 << 20 } else { 1 << 19 };
        let words = bytes.min(context.memory().work() / 32) / 4;
        Keeper { spool: context.spool(), open: Batch::default(), words, kept: Vec::new() }
    }

    /// Makes room in the open batch for this many more ends.
    pub fn reserve(&mut self, words: usize) -> Result<()> {
        if self.open.words.len() + words > self.open.words.capacity() {
            self.close()?;
            // A small graph should not pay for huge pages.
            let capacity = if self.kept.is_empty() { self.words.min(1 << 17) } else { self.words };
            self.open.words = os::with_capacity(capacity.max(words));
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        if !self.open.is_empty() {
            self.kept.push(self.spool.keep(std::mem::take(&mut self.open))?);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Vec<Held>> {
        self.close().map(|()| self.kept)
    }
}

pub fn numbers(context: &mut Context, reader: &mut Reader, plan: Plan) -> Result<Numbers> {
    let layout = context.layout;
    let (keeper, mut greatest, mut turn) = (std::cell::RefCell::new(Keeper::new(context)), 0, layout.worker());
    let produce = |outbox: &mut Outbox| {
        let more = reader.advance(plan)?;
        let (ends, mut keeper) = (reader.edges.ends.numbers().unwrap_or_default(), keeper.borrow_mut());
        // What only this process can read is dealt out, so that no process holds the whole graph.
        turn = (turn + 1) % layout.workers();
        let batch = if reader.cursor.undivided && turn / layout.threads != layout.process {
            outbox.worker(turn)
        } else {
            keeper.reserve(ends.len())?;
            &mut keeper.open
        };
        greatest = greatest.max(narrow(ends, batch));
        batch.wide.extend_from_slice(bytemuck::cast_slice(&reader.edges.weights));
        Ok(more)
    };
    context.exchange(produce, |_, dealt| {
        let mut keeper = keeper.borrow_mut();
        keeper.reserve(dealt.words.len())?;
        if !dealt.heads.is_empty() {
            let words = keeper.open.words.len();
            keeper.open.heads.resize(words, 0);
        }
        keeper.open.append(&dealt);
        Ok(())
    })?;
    Ok(Numbers { edges: keeper.into_inner().finish()?, greatest: context.max(greatest)? })
}

/// Appends the ends, and returns the greatest.
fn narrow(ends: &[u64], batch: &mut Batch) -> u64 {
    let before = batch.words.len();
    batch.words.extend(ends.iter().map(|end| *end as u32));
    if ends.iter().fold(0, |all, end| all | end) >> 32 == 0 {
        return u64::from(batch.words[before..].iter().fold(0, |greatest, end| *end.max(&greatest)));
    }
    batch.heads.resize(before, 0);
    batch.heads.extend(ends.iter().map(|end| (end >> 32) as u32));
    ends.iter().copied().max().unwrap_or(0)
}

/// The inverse of [`narrow`].
pub fn widen(batch: &Batch) -> impl Iterator<Item = u64> {
    let highs = batch.heads.iter().copied().chain(std::iter::repeat(0));
    batch.words.iter().zip(highs).map(|(low, high)| u64::from(high) << 32 | u64::from(*low))
}
