//! Gives codes to the ids of a process's lines, where they cannot be their own, and counts their mentions.
//!
//! Within the process, each id belongs to the thread that its hash names. An edge visits the thread of its source and
//! then that of its target, and stays with the second.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::numbers::whole_numbers;
use super::open::Reader;
use super::sections::{self, Section, Tickets};
use super::store::{Code, EdgeCollector, EdgeStore};
use super::tickets::Ticket;
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::hash::below;
use crate::base::ids::{Id, IdKind, Ids};
use crate::engine::{Context, Exchange, Layout, Operator, Outbox, Source, Supply, source_of};
use crate::graph::Interner;
use crate::memory::{Memory, Reservation};

/// One thread's table of ids.
pub trait Coder: 'static {
    fn kind(&self) -> IdKind;

    /// Calls `each` with the index in the table of every one of the `encoded` ids in turn.
    fn intern(&mut self, encoded: &[u8], each: impl FnMut(u32)) -> Result<()>;
}

/// Collective.
pub fn code_edges(
    context: &mut Context,
    edges: impl Source<Output = NamedEdges>,
    coder: &Rc<RefCell<impl Coder>>,
    collector: &mut EdgeCollector,
) -> Result<Arc<EdgeStore>> {
    let layout = context.layout;
    edges
        .exchange() // to the thread of each source
        .then(CodeSources { coder: Rc::clone(coder), layout })
        .exchange() // to the thread of each target
        .sink(context, |edges| {
            let batch = collector.room_for(edges.sources.len())?;
            batch.sources.extend_from_slice(&edges.sources);
            batch.weights.extend_from_slice(&edges.weights);
            coder.borrow_mut().intern(&edges.targets, |index| batch.targets.push(Code::of_thread(layout, index)))
        })?;
    collector.pool(context)
}

/// Codes the edges a section at a time. A section ends once every thread has filled its table or run out of edges. All
/// then have their distinct ids registered, and start afresh. `register` is given ids and their mentions, and returns
/// their tickets. Collective.
pub fn in_sections(
    context: &mut Context,
    mut edges: impl Source<Output = NamedEdges>,
    kind: IdKind,
    mut register: impl FnMut(&mut Context, Ids, Vec<u32>) -> Result<Vec<Ticket>>,
) -> Result<Vec<Section>> {
    let coder = Rc::new(RefCell::new(SectionCoder::new(context, kind)));
    let (mut sections, mut supply, mut spool) = (Vec::new(), Supply::More, context.spool());
    // There may be thousands of sections, so they share one collector, and with it one scratch file.
    let mut collector = EdgeCollector::new(context);
    while context.holds_anywhere(supply == Supply::More)? {
        // What is dealt out fills the tables of all processes alike, so they have one size.
        let table_bytes = context.min_of_all(SectionCoder::table_bytes(&context.memory(), context.layout))?;
        let until_full = source_of(|outbox| {
            if supply == Supply::More {
                supply = edges.produce(outbox)?;
            }
            Ok(if coder.borrow().interner.heap_bytes() < table_bytes { supply } else { Supply::Exhausted })
        });
        let edges = code_edges(context, until_full, &coder, &mut collector)?;
        edges.shed(&mut spool)?;
        let (ids, mentions) = coder.borrow_mut().interner.take();
        let tickets = Tickets::Listed(spool.keep(register(context, ids, mentions)?)?);
        coder.borrow_mut().room = spool.reserve(0);
        sections.push(Section { edges, tickets });
        sections::shed(&mut sections, &mut spool)?;
    }
    Ok(sections)
}

/// A table that is emptied when it is full, so it is never the reason that a job is refused.
struct SectionCoder {
    interner: Interner,
    /// What the table takes, with room to grow once more.
    room: Reservation,
}

impl SectionCoder {
    fn new(context: &Context, kind: IdKind) -> Self {
        SectionCoder { interner: Interner::one_of(context.layout.threads, kind), room: context.spool().reserve(0) }
    }

    /// The size at which one thread's table is full. An id takes 32 bytes or more, so its code stays within 32 bits.
    fn table_bytes(memory: &Memory, layout: Layout) -> usize {
        (memory.quota() / 4).min(1 << 35) as usize / layout.threads
    }
}

impl Coder for SectionCoder {
    fn kind(&self) -> IdKind {
        self.interner.ids().kind()
    }

    #[inline]
    fn intern(&mut self, encoded: &[u8], each: impl FnMut(u32)) -> Result<()> {
        self.interner.extend(self.kind().decode(encoded), each);
        self.room.raise_to(2 * self.interner.heap_bytes() as u64);
        Ok(())
    }
}

/// The edges of the input, as they are read.
pub fn text_edges(reader: &mut Reader, layout: Layout) -> impl Source<Output = NamedEdges> {
    source_of(move |outbox| {
        let supply = reader.advance()?;
        let (process, edges) = (reader.keeper(), &reader.edges);
        send((0..edges.len()).map(|edge| edges.get(edge)), &edges.weights, Layout { process, ..layout }, outbox);
        Ok(supply)
    })
}

/// Takes the edges that have been read as numbers.
pub fn numeric_edges(context: &Context, edges: Arc<EdgeStore>) -> impl Source<Output = NamedEdges> + use<> {
    let (layout, memory, control, mut spool) = (context.layout, context.memory(), context.control(), context.spool());
    source_of(move |outbox| {
        edges.shed(&mut spool)?;
        let batch = if layout.thread < memory.working_threads() { edges.take()? } else { None };
        let Some(batch) = batch else { return Ok(Supply::Exhausted) };
        control.advance(batch.sources.len() as u64);
        let ends = whole_numbers(&batch).map(|[source, target]| (Id::Number(source), Id::Number(target)));
        send(ends, &batch.weights, layout, outbox);
        Ok(Supply::More)
    })
}

/// Which of several workers an id belongs to.
#[inline]
pub fn owner_of_id(id: Id, workers: usize) -> usize {
    below(id.hash(), workers as u64) as usize
}

/// The worker that an id belongs to within the process of `layout`.
#[inline]
fn thread_of_id(id: Id, layout: Layout) -> usize {
    let thread = if layout.threads == 1 { 0 } else { owner_of_id(id, layout.threads) };
    Layout { thread, ..layout }.worker()
}

/// Edges as they were read. Ids are as [`Id::encode`] writes them, and there is a weight for each edge or for none.
#[derive(Clone, Default)]
pub struct NamedEdges {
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

/// Sends edges to the threads of the process of `keeper`.
#[inline]
fn send<'a>(
    ends: impl Iterator<Item = (Id<'a>, Id<'a>)>,
    weights: &[f64],
    keeper: Layout,
    outbox: &mut Outbox<NamedEdges>,
) {
    for (edge, (source, target)) in ends.enumerate() {
        let message = outbox.worker(thread_of_id(source, keeper));
        source.encode(&mut message.sources);
        target.encode(&mut message.targets);
        message.weights.extend(weights.get(edge));
    }
}

struct CodeSources<C> {
    coder: Rc<RefCell<C>>,
    layout: Layout,
}

impl<C: Coder> Operator for CodeSources<C> {
    type Input = NamedEdges;
    type Output = HalfCodedEdges;

    fn receive(&mut self, _: usize, edges: NamedEdges, outbox: &mut Outbox<HalfCodedEdges>) -> Result<()> {
        let (mut coder, layout) = (self.coder.borrow_mut(), self.layout);
        let (mut targets, mut weights) = (coder.kind().decode(&edges.targets), edges.weights.iter());
        coder.intern(&edges.sources, |index| {
            let Some(target) = targets.next() else { return };
            let message = outbox.worker(thread_of_id(target, layout));
            message.sources.push(Code::of_thread(layout, index));
            target.encode(&mut message.targets);
            message.weights.extend(weights.next());
        })
    }
}
