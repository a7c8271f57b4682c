//! Gives codes to the ids of a process's lines, where they cannot be their own, and counts their mentions.
//!
//! The threads share one [`Codebook`], so an edge stays with the thread that has read it.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::groups::GroupReader;
use super::mentions;
use super::numbers::whole_numbers;
use super::open::Reader;
use super::sections::{self, ListedTickets, Section, Tickets};
use super::store::{Code, EdgeCollector, EdgeStore, StoredEdges, keep_or_deal};
use super::tickets::Ticket;
use crate::base::columns::columns;
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::ids::{IdKind, Ids};
use crate::graph::ranking::too_many_vertices;
use crate::graph::{Codebook, Stock};
use crate::runtime::engine::{Context, Layout, Outbox, Supply, source_of};
use crate::runtime::memory::{Memory, Reservation, Spool};

/// One thread's edges, a chunk at a time, with the ids of their ends.
pub trait NamedEdges {
    fn kind(&self) -> IdKind;

    /// Whether a chunk may be for another process.
    fn are_dealt(&self) -> bool;

    /// Moves on to the next chunk, which may be empty.
    fn advance(&mut self) -> Result<Supply>;

    fn chunk(&self) -> Chunk<'_>;

    /// `None` if the input is one graph.
    fn groups(&mut self) -> Option<&mut GroupReader> {
        None
    }
}

pub struct Chunk<'a> {
    /// The source and the target of each edge in turn.
    pub ends: &'a Ids,
    /// One for each edge, or none.
    pub weights: &'a [f64],
    /// The process that is to keep it.
    pub keeper: usize,
}

/// A chunk on its way to its keeper. Ids are as [`Id::encode`](crate::base::ids::Id::encode) writes them.
#[derive(Clone, Default)]
struct DealtChunk {
    ends: Vec<u8>,
    weights: Vec<f64>,
}
columns!(DealtChunk: ends, weights);

/// The lines that have their codes from one codebook, and one thread's share of their distinct ids.
pub struct Interned {
    pub edges: Arc<EdgeStore>,
    /// Every code is below this.
    pub end_of_codes: usize,
    pub ids: Ids,
    pub codes: Vec<u32>,
    pub mentions: Vec<u32>,
}

/// Codes edges until there are no more, or until `has_room` says no. That is asked after each chunk. Collective.
pub fn code(
    context: &mut Context,
    edges: &mut impl NamedEdges,
    supply: &mut Supply,
    collector: &mut EdgeCollector,
    has_room: impl FnMut(&Codebook) -> Result<bool>,
) -> Result<Interned> {
    let (layout, kind) = (context.layout, edges.kind());
    let book = context.share(|| Ok(Codebook::new(kind)))?;
    let is_any_dealt = context.holds_anywhere(edges.are_dealt())?;
    let coder = RefCell::new(Coder {
        book: &book,
        stock: Stock::default(),
        codes: Vec::new(),
        collector,
        has_room,
        is_full: false,
    });
    let code_chunk = source_of(|outbox: &mut Outbox<DealtChunk>| {
        if *supply == Supply::Exhausted || coder.borrow().is_full {
            return Ok(Supply::Exhausted);
        }
        *supply = edges.advance()?;
        let Chunk { ends, weights, keeper } = edges.chunk();
        if keeper == layout.process {
            coder.borrow_mut().keep(ends, weights)?;
        } else {
            let message = outbox.process(keeper);
            ends.iter().for_each(|id| id.encode(&mut message.ends));
            message.weights.extend_from_slice(weights);
        }
        Ok(Supply::More)
    });
    keep_or_deal(context, code_chunk, is_any_dealt, |dealt| {
        let mut ends = Ids::new(kind);
        ends.extend(kind.decode(&dealt.ends));
        coder.borrow_mut().keep(&ends, &dealt.weights)
    })?;
    let edges = coder.into_inner().collector.pool(context)?;

    let (end_of_codes, (ids, codes)) = (book.codes(), book.entries(|buckets| layout.part_of(buckets)));
    drop(book);
    let totals = mentions::count(context, &edges, end_of_codes, true)?;
    let mentions = codes.iter().map(|code| totals[*code as usize].load(Relaxed)).collect();
    Ok(Interned { edges, end_of_codes, ids, codes, mentions })
}

struct Coder<'a, F> {
    book: &'a Codebook,
    stock: Stock,
    codes: Vec<u32>,
    collector: &'a mut EdgeCollector,
    has_room: F,
    is_full: bool,
}

impl<F: FnMut(&Codebook) -> Result<bool>> Coder<'_, F> {
    fn keep(&mut self, ends: &Ids, weights: &[f64]) -> Result<()> {
        self.book.code(ends, &mut self.stock, &mut self.codes).map_err(|_| too_many_vertices())?;
        self.is_full = !(self.has_room)(self.book)?;
        let (edges, batch) = (self.codes.as_chunks::<2>().0, self.collector.room_for(ends.len() / 2)?);
        batch.sources.extend(edges.iter().map(|[source, _]| Code(*source)));
        batch.targets.extend(edges.iter().map(|[_, target]| Code(*target)));
        batch.weights.extend_from_slice(weights);
        Ok(())
    }
}

/// Codes the edges a section at a time. A section ends once every process has filled its codebook or run out of edges.
/// All then have their distinct ids registered, and start afresh. `register` is given ids and their mentions, and returns
/// their tickets. If it returns none, which it must on all workers alike, the rest is left unread. Collective.
pub fn in_sections(
    context: &mut Context,
    edges: &mut impl NamedEdges,
    mut register: impl FnMut(&mut Context, Ids, Vec<u32>) -> Result<Option<Vec<Ticket>>>,
) -> Result<Vec<Section>> {
    let (mut sections, mut supply, mut spool, memory) = (Vec::new(), Supply::More, context.spool(), context.memory());
    // There may be thousands of sections, so they share one collector, and with it one scratch file.
    let mut collector = EdgeCollector::new(context);
    while context.holds_anywhere(supply == Supply::More)? {
        // What is dealt out fills the codebooks of all processes alike, so they have one size. An id takes 32 bytes or
        // more, so its code stays within 32 bits.
        let most_bytes = context.min_of_all((memory.quota() / 2).min(1 << 36))?;
        let (mut room, threads) = (Reservation::new(&memory, 0), context.working_threads()? as u64);
        let has_room = |book: &Codebook| {
            room.raise_to(book.peak_bytes() / threads);
            // The table of groups may have grown since the section began.
            Ok(book.peak_bytes() < most_bytes.min(memory.quota()))
        };
        let Interned { edges, end_of_codes, ids, codes, mentions } =
            code(context, edges, &mut supply, &mut collector, has_room)?;
        edges.shed(&mut spool)?;
        let Some(tickets) = register(context, ids, mentions)? else { break };
        let listed = spool.keep(ListedTickets { codes, tickets })?;
        drop(room);
        sections.push(Section { edges, tickets: Tickets::Listed { listed, end_of_codes } });
        sections::shed(&mut sections, &mut spool)?;
    }
    Ok(sections)
}

impl NamedEdges for Reader {
    fn kind(&self) -> IdKind {
        self.chunk().ends.kind()
    }

    fn are_dealt(&self) -> bool {
        self.deals()
    }

    fn advance(&mut self) -> Result<Supply> {
        Reader::advance(self)
    }

    fn chunk(&self) -> Chunk<'_> {
        let ends = self.groups.as_ref().map_or(&self.edges.ends, |groups| &groups.keys);
        Chunk { ends, weights: &self.edges.weights, keeper: self.keeper() }
    }

    fn groups(&mut self) -> Option<&mut GroupReader> {
        self.groups.as_mut()
    }
}

/// Takes the edges that have been read as numbers.
pub struct NumericEdges {
    store: Arc<EdgeStore>,
    batch: StoredEdges,
    /// The edges of the batch that are the chunk, and their ends.
    current: Range<usize>,
    ends: Ids,
    layout: Layout,
    memory: Arc<Memory>,
    control: Control,
    spool: Spool,
}

impl NumericEdges {
    pub fn new(context: &Context, store: Arc<EdgeStore>) -> Self {
        let (layout, memory, control, spool) = (context.layout, context.memory(), context.control(), context.spool());
        NumericEdges {
            store,
            batch: StoredEdges::default(),
            current: 0..0,
            ends: Ids::default(),
            layout,
            memory,
            control,
            spool,
        }
    }
}

impl NamedEdges for NumericEdges {
    fn kind(&self) -> IdKind {
        IdKind::Number
    }

    fn are_dealt(&self) -> bool {
        false
    }

    fn advance(&mut self) -> Result<Supply> {
        const EDGES_A_CHUNK: usize = 1 << 13;
        if self.current.end == self.batch.sources.len() {
            self.store.shed(&mut self.spool)?;
            let next = if self.layout.thread < self.memory.working_threads() { self.store.take()? } else { None };
            (self.batch, self.current) = (next.unwrap_or_default(), 0..0);
        }
        self.current = self.current.end..self.batch.sources.len().min(self.current.end + EDGES_A_CHUNK);
        self.control.advance(self.current.len() as u64);
        self.ends.numbers_mut().into_iter().for_each(|ends| whole_numbers(&self.batch, self.current.clone(), ends));
        Ok(if self.current.is_empty() { Supply::Exhausted } else { Supply::More })
    }

    fn chunk(&self) -> Chunk<'_> {
        let weights = self.batch.weights.get(self.current.clone()).unwrap_or_default();
        Chunk { ends: &self.ends, weights, keeper: self.layout.process }
    }
}
