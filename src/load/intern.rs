//! Gives codes to text ids and to sparse numbers, and counts their mentions. Each id belongs to the worker that its
//! hash names. An edge visits the worker of its source and then that of its target, and stays with the second.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use super::build::Coded;
use super::codes::{Code, CodePlacement, RankTable};
use super::numbers::whole_numbers;
use super::open::{Lines, Reader};
use super::plan::Plan;
use super::ranking::{self, described};
use super::store::{EdgeCollector, EdgeStore};
use crate::base::columns::columns;
use crate::base::error::{Error, Result};
use crate::base::hash::below;
use crate::base::ids::{Id, IdKind};
use crate::engine::{Context, Exchange, Layout, Operator, Outbox, Source, Supply, source_of};
use crate::graph::{Directory, Interner, Slot, sort_by_id};
use crate::memory::{Memory, os};

/// Collective.
fn intern(context: &mut Context, edges: impl Source<Output = NamedEdges>, coder: Coder) -> Result<Interned> {
    let (coder, mut collector) = (Rc::new(RefCell::new(coder)), EdgeCollector::new(context));
    edges
        .exchange() // to the worker of each source
        .then(CodeSources(Rc::clone(&coder)))
        .exchange() // to the worker of each target
        .sink(context, |edges| code_targets(edges, &mut coder.borrow_mut(), &mut collector))?;
    let interner = std::mem::replace(&mut coder.borrow_mut().interner, Interner::new(IdKind::Number));
    Ok(Interned { edges: collector.pool(context)?, interner })
}

/// Interns text ids as they are read. Collective.
pub fn text(context: &mut Context, reader: &mut Reader, plan: Plan) -> Result<Interned> {
    let (workers, coder) = (context.layout.workers(), Coder::new(context, IdKind::Text, plan, None));
    let read_chunk = source_of(|outbox| {
        let supply = reader.advance()?;
        let edges = &reader.edges;
        send((0..edges.len()).map(|edge| edges.get(edge)), &edges.weights, workers, outbox);
        Ok(supply)
    });
    intern(context, read_chunk, coder)
}

/// Interns numbers that have been read. `refusal` is the error to give if memory runs out, when a better figure is
/// known than the ids so far give. Collective.
pub fn numbers(context: &mut Context, edges: Arc<EdgeStore>, plan: Plan, refusal: Option<Error>) -> Result<Interned> {
    context.phase("rank", "edges", edges.edges);
    let (layout, memory, control, mut spool) = (context.layout, context.memory(), context.control(), context.spool());
    let coder = Coder::new(context, IdKind::Number, plan, refusal);
    let take_batch = source_of(|outbox| {
        edges.shed(&mut spool)?;
        let batch = if layout.thread < memory.working_threads() { edges.take()? } else { None };
        let Some(batch) = batch else { return Ok(Supply::Exhausted) };
        control.advance(batch.sources.len() as u64);
        let ends = whole_numbers(&batch).map(|[source, target]| (Id::Number(source), Id::Number(target)));
        send(ends, &batch.weights, layout.workers(), outbox);
        Ok(Supply::More)
    });
    intern(context, take_batch, coder)
}

/// The worker that an id belongs to.
#[inline]
pub fn owner_of_id(id: Id, workers: usize) -> usize {
    below(id.hash(), workers as u64) as usize
}

/// Edges as they were read. Ids are as [`Id::encode`] writes them, and there is a weight for each edge or for none.
#[derive(Clone, Default)]
struct NamedEdges {
    sources: Vec<u8>,
    targets: Vec<u8>,
    weights: Vec<f64>,
}
columns!(NamedEdges: sources, targets, weights);

/// The same, once the sources have their codes.
#[derive(Clone, Default)]
struct HalfCodedEdges {
    sources: Vec<Code>,
    targets: Vec<u8>,
    weights: Vec<f64>,
}
columns!(HalfCodedEdges: sources, targets, weights);

#[inline]
fn send<'a>(
    ends: impl Iterator<Item = (Id<'a>, Id<'a>)>,
    weights: &[f64],
    workers: usize,
    outbox: &mut Outbox<NamedEdges>,
) {
    for (edge, (source, target)) in ends.enumerate() {
        let message = outbox.worker(owner_of_id(source, workers));
        source.encode(&mut message.sources);
        target.encode(&mut message.targets);
        message.weights.extend(weights.get(edge));
    }
}

struct CodeSources(Rc<RefCell<Coder>>);

impl Operator for CodeSources {
    type Input = NamedEdges;
    type Output = HalfCodedEdges;

    fn receive(&mut self, _: usize, edges: NamedEdges, outbox: &mut Outbox<HalfCodedEdges>) -> Result<()> {
        let mut coder = self.0.borrow_mut();
        let (kind, workers) = (coder.interner.ids().kind(), coder.layout.workers());
        let (mut targets, mut weights) = (kind.decode(&edges.targets), edges.weights.iter());
        coder.code(&edges.sources, |source| {
            let Some(target) = targets.next() else { return };
            let message = outbox.worker(owner_of_id(target, workers));
            message.sources.push(source);
            target.encode(&mut message.targets);
            message.weights.extend(weights.next());
        })
    }
}

fn code_targets(edges: HalfCodedEdges, coder: &mut Coder, collector: &mut EdgeCollector) -> Result<()> {
    let batch = collector.room_for(edges.sources.len())?;
    batch.sources.extend_from_slice(&edges.sources);
    batch.weights.extend_from_slice(&edges.weights);
    coder.code(&edges.targets, |target| batch.targets.push(target))
}

/// One worker's interner, kept within the memory bound and the range of the codes.
struct Coder {
    interner: Interner,
    layout: Layout,
    memory: Arc<Memory>,
    plan: Plan,
    refusal: Option<Error>,
}

/// Turns the indexes that one worker's interner gives into codes. The threads of a process take its slots in turn.
fn codes_of(layout: Layout) -> impl Fn(u32) -> Code {
    let placement = CodePlacement::new(layout.processes);
    move |index| {
        let slot = index.wrapping_mul(layout.threads as u32).wrapping_add(layout.thread as u32);
        placement.code(layout.process, Slot(slot))
    }
}

impl Coder {
    fn new(context: &Context, kind: IdKind, plan: Plan, refusal: Option<Error>) -> Self {
        let (layout, memory) = (context.layout, context.memory());
        Coder { interner: Interner::one_of(layout.threads, kind), layout, memory, plan, refusal }
    }

    /// Calls `each` with the code of every one of the `encoded` ids in turn.
    #[inline]
    fn code(&mut self, encoded: &[u8], mut each: impl FnMut(Code)) -> Result<()> {
        let (kind, before, code_of) = (self.interner.ids().kind(), self.interner.ids().len(), codes_of(self.layout));
        self.interner.extend(kind.decode(encoded), |index| each(code_of(index)));
        let ids = self.interner.ids();
        if (ids.len() as u64 + 1) * self.layout.workers() as u64 > u64::from(u32::MAX) {
            return Err(ranking::too_many_vertices());
        }
        // Long texts fill the memory sooner than their number suggests.
        let is_due = ids.len() >> 10 != before >> 10 || ids.heap_bytes() >= 256 * ids.len();
        if is_due { self.reserve_memory() } else { Ok(()) }
    }

    fn reserve_memory(&mut self) -> Result<()> {
        let ids = self.interner.ids();
        // The table doubles as it grows, and the ids are copied when they are sorted.
        let growing = 2 * self.interner.heap_bytes() as u64;
        let sorting = 2 * ids.heap_bytes() as u64 + self.plan.table_bytes(ids.len() as u64);
        let bytes = self.layout.threads as u64 * growing.max(sorting);
        let seen = format!("the first {}", described((ids.len() * self.layout.workers()) as u64));
        self.memory.reserve_tables(bytes, &seen).map_err(|error| self.refusal.take().unwrap_or(error))
    }
}

pub struct Interned {
    edges: Arc<EdgeStore>,
    interner: Interner,
}

impl Interned {
    /// Sorts the ids into the directory, and sends each one's rank back to the process of its code. Collective.
    pub fn rank(self, context: &mut Context, plan: Plan, lines: Lines) -> Result<Coded> {
        context.phase("rank", "", 0);
        self.edges.shed(&mut context.spool())?;
        let (ids, mentions) = self.interner.finish();
        let most_ids = context.max_of_all(ids.len())?;
        let slots = most_ids * context.layout.threads;
        let code_of = codes_of(context.layout);
        let rows = (0..).zip(mentions).map(|(index, mentions)| [code_of(index).0, mentions]).collect();
        let (ids, rows) = sort_by_id::<[u32; 2]>(context, ids, rows)?;

        let mentions: Vec<u32> = rows.iter().map(|[_, mentions]| *mentions).collect();
        let (ranks, classes) = ranking::assign(context, &mentions, lines.near_share())?;
        let table = context.share(|| Ok(os::zeroed::<AtomicU32>(slots)))?;
        let codes = rows.into_iter().map(|[code, _]| Code(code));
        let rank_table = RankTable::fill(context, table, codes.zip(ranks.iter().copied()))?;

        let text_bytes: usize = context.pool(ids.heap_bytes() - 8 * ids.len())?.iter().sum();
        let table_bytes = plan.table_bytes(slots as u64) + text_bytes as u64;
        context.memory().reserve_tables(table_bytes, &described(classes.vertices()))?;
        self.edges.shed(&mut context.spool())?;
        os::release();
        Ok(Coded { edges: self.edges, rank_table, directory: Directory { ids, ranks, degrees: mentions }, classes })
    }
}
