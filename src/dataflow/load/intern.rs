//! Gives codes to text ids and to sparse numbers. Each id belongs to the worker that its hash names, and an edge
//! visits the owner of its source and then the owner of its target.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::open::Reader;
use super::read::{Keeper, widen};
use super::{Coded, Plan, rank};
use crate::base::batch::Batch;
use crate::base::error::{Error, Result};
use crate::base::hash::below;
use crate::base::ids::{Id, IdKind, Ids};
use crate::dataflow::credits::rounds;
use crate::dataflow::sort::sort_by_id;
use crate::engine::{Context, Flow, Layout, Outbox, Relay};
use crate::graph::{Directory, Interner, Placement};
use crate::memory::{Held, Memory, os};

#[inline]
pub fn owner(id: Id, workers: usize) -> usize {
    below(id.hash(), workers as u64) as usize
}

pub struct Interned {
    edges: Vec<Held>,
    interner: Interner,
}

/// The code of this worker's id with this number. Codes are placed [in turn](Placement::in_turn).
#[inline]
fn code(number: u32, layout: Layout) -> u32 {
    number
        .wrapping_mul(layout.workers() as u32)
        .wrapping_add((layout.thread * layout.processes + layout.process) as u32)
}

pub fn from_text(context: &mut Context, reader: &mut Reader, plan: Plan) -> Result<Interned> {
    let workers = context.layout.workers();
    intern(context, IdKind::Text, plan, None, |outbox| {
        let more = reader.advance(plan)?;
        send(&reader.edges.ends, bytemuck::cast_slice(&reader.edges.weights), workers, outbox);
        Ok(more)
    })
}

/// `refusal` is the error to give if memory runs out, when a better figure is known than the ids so far give.
pub fn from_numbers(
    context: &mut Context,
    mut edges: Vec<Held>,
    plan: Plan,
    refusal: Option<Error>,
) -> Result<Interned> {
    let (workers, control) = (context.layout.workers(), context.control());
    let own: usize = edges.iter().map(|batch| batch.words() / 2).sum();
    context.phase("rank", "edges", (own * context.layout.threads) as u64);
    let (mut ends, mut spool) = (Ids::new(IdKind::Number), context.spool());
    intern(context, IdKind::Number, plan, refusal, |outbox| {
        spool.shed(&mut edges)?;
        let Some(batch) = edges.pop().map(Held::take).transpose()? else { return Ok(false) };
        ends.clear();
        ends.extend(widen(&batch).map(Id::Number));
        control.advance(ends.len() as u64 / 2);
        send(&ends, &batch.wide, workers, outbox);
        Ok(true)
    })
}

fn send(ends: &Ids, weights: &[u64], workers: usize, outbox: &mut Outbox) {
    for edge in 0..ends.len() / 2 {
        let batch = outbox.worker(owner(ends.get(2 * edge), workers));
        ends.get(2 * edge).encode(&mut batch.bytes);
        ends.get(2 * edge + 1).encode(&mut batch.bytes);
        batch.wide.extend(weights.get(edge));
    }
}

/// An interner that stays within the memory bound and the range of the codes.
struct Bounded {
    interner: Interner,
    layout: Layout,
    memory: Arc<Memory>,
    plan: Plan,
    refusal: Option<Error>,
}

impl Bounded {
    fn codes<'a>(&mut self, ids: impl Iterator<Item = Id<'a>>, mut each: impl FnMut(u32)) -> Result<()> {
        let (layout, before) = (self.layout, self.interner.ids().len());
        self.interner.extend(ids, |number| each(code(number, layout)));
        let (ids, threads) = (self.interner.ids(), layout.threads as u64);
        if (ids.len() as u64 + 1) * layout.workers() as u64 > u64::from(u32::MAX) {
            return Err(rank::too_many_vertices());
        }
        if ids.len() >> 12 == before >> 12 && ids.heap_bytes() < 256 * ids.len() {
            return Ok(());
        }
        // The table doubles as it grows, and the ids are copied when they are sorted.
        let sorting = 2 * ids.heap_bytes() as u64 + self.plan.table_bytes(ids.len() as u64);
        let bytes = threads * sorting.max(2 * self.interner.heap_bytes() as u64);
        let seen = format!("the first {}", rank::described((ids.len() * layout.workers()) as u64));
        self.memory.reserve_tables(bytes, &seen).map_err(|error| self.refusal.take().unwrap_or(error))
    }
}

fn intern(
    context: &mut Context,
    kind: IdKind,
    plan: Plan,
    refusal: Option<Error>,
    produce: impl FnMut(&mut Outbox) -> Result<bool>,
) -> Result<Interned> {
    let layout = context.layout;
    let bounded = Bounded { interner: Interner::new(kind), layout, memory: context.memory(), plan, refusal };
    let bounded = Rc::new(RefCell::new(bounded));
    let at_source = Rc::clone(&bounded);
    let relay: Relay = Box::new(move |_, edges: Batch, outbox: &mut Outbox| {
        let (mut targets, mut weights) = (kind.decode(&edges.bytes).skip(1).step_by(2), edges.wide.iter());
        at_source.borrow_mut().codes(kind.decode(&edges.bytes).step_by(2), |source| {
            let Some(target) = targets.next() else { return };
            let batch = outbox.worker(owner(target, layout.workers()));
            batch.words.push(source);
            target.encode(&mut batch.bytes);
            batch.wide.extend(weights.next());
        })
    });
    let (mut flow, mut keeper) = (Flow::new(context, vec![("Code the source", relay)]), Keeper::new(context));
    flow.run(context, produce, |_, edges| {
        keeper.reserve(2 * edges.words.len())?;
        keeper.open.wide.extend_from_slice(&edges.wide);
        let mut sources = edges.words.iter();
        bounded.borrow_mut().codes(kind.decode(&edges.bytes), |target| {
            keeper.open.words.extend(sources.next().into_iter().flat_map(|source| [*source, target]));
        })
    })?;
    flow.close(context)?;
    let interner = std::mem::replace(&mut bounded.borrow_mut().interner, Interner::new(kind));
    Ok(Interned { edges: keeper.finish()?, interner })
}

impl Interned {
    /// Sorts the ids into the directory, and sends each one's rank back to the process of its code.
    pub fn rank(mut self, context: &mut Context, plan: Plan) -> Result<Coded> {
        let layout = context.layout;
        context.phase("rank", "", 0);
        context.spool().shed(&mut self.edges)?;
        let (ids, mentions) = self.interner.finish();
        let slots = context.max(ids.len() as u64)? as usize * layout.threads;
        let rows =
            (0..).zip(mentions).map(|(number, count)| [u64::from(code(number, layout)) << 32 | u64::from(count)]);
        let (ids, rows) = sort_by_id(context, ids, rows.collect())?;
        let degrees: Vec<u32> = rows.iter().map(|[row]| *row as u32).collect();
        let (ranks, profile) = rank::assign(context, &degrees)?;

        let placement = Placement::in_turn(layout.processes);
        let rank_of = context.share(|| Ok(os::zeroed::<AtomicU32>(slots)))?;
        let mut rounds = rounds(rows.len(), 0);
        let produce = |outbox: &mut Outbox| {
            let round = rounds.next();
            for index in round.clone().into_iter().flatten() {
                let (process, slot) = placement.locate((rows[index][0] >> 32) as u32);
                outbox.process(process).words.extend([slot, ranks[index]]);
            }
            Ok(round.is_some())
        };
        context.exchange(produce, |_, batch| {
            batch.pairs().iter().for_each(|[slot, rank]| rank_of[*slot as usize].store(*rank, Relaxed));
            Ok(())
        })?;
        drop(rows);
        let text = context.pool(ids.heap_bytes() as u64 - 8 * ids.len() as u64)?.iter().sum::<u64>();
        context.memory().reserve_tables(plan.table_bytes(slots as u64) + text, &rank::described(profile.vertices()))?;
        context.spool().shed(&mut self.edges)?;
        os::release();
        Ok(Coded { edges: self.edges, placement, rank_of, directory: Directory { ids, ranks, degrees }, profile })
    }
}
