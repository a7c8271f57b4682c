//! Gives tickets to text ids and to sparse numbers, and ranks them. Each id is registered with the worker that its
//! hash names.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use super::build::Coded;
use super::intern::{self, Coder, NamedEdges, owner_of_id};
use super::open::Lines;
use super::plan::Plan;
use super::ranking::{self, described};
use super::sections::{self, Section, Tickets};
use super::store::{Code, EdgeCollector};
use super::tickets::{RanksOfTickets, Ticket, TicketPlacement};
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, Ids};
use crate::engine::{Context, Layout, Source};
use crate::graph::{Directory, IdRows, Interner, Slot, sort_by_id};
use crate::memory::{Memory, os};

/// One worker's share of the ids of the whole graph.
pub struct Registered {
    sections: Vec<Section>,
    ids: Ids,
    mentions: Vec<u32>,
}

/// Gives every id of `edges` a code and a ticket. `refusal` is the error to give if memory runs out, when a better
/// figure is known than the ids so far give. Collective.
pub fn register(
    context: &mut Context,
    edges: impl Source<Output = NamedEdges>,
    kind: IdKind,
    plan: Plan,
    refusal: Option<Error>,
) -> Result<Registered> {
    let (layout, memory) = (context.layout, context.memory());
    let mut registry = Registry { interner: Interner::one_of(layout.threads, kind), layout, memory, plan, refusal };
    if layout.processes == 1 {
        // A lone process has all the ids, so one table gives both the codes and the tickets.
        let registry = Rc::new(RefCell::new(registry));
        let mut collector = EdgeCollector::new(context);
        let edges = intern::code_edges(context, edges, &registry, &mut collector)?;
        let section = Section { edges, tickets: Tickets::AreCodes };
        let (ids, mentions) = registry.borrow_mut().interner.take();
        return Ok(Registered { sections: vec![section], ids, mentions });
    }
    let mut mentions = Vec::new();
    let sections = intern::in_sections(context, edges, kind, |context, ids, counts| {
        ask_for_tickets(context, &ids, &counts, |asked| registry.answer(&asked, &mut mentions))
    })?;
    Ok(Registered { sections, ids: registry.interner.into_ids(), mentions })
}

/// Sends each id, with its mentions, to its registrar, which has to `answer` with the tickets. Collective.
fn ask_for_tickets(
    context: &mut Context,
    ids: &Ids,
    mentions: &[u32],
    mut answer: impl FnMut(IdRows<u32>) -> Result<Vec<Ticket>>,
) -> Result<Vec<Ticket>> {
    let (workers, mut tickets) = (context.layout.workers(), Vec::with_capacity(ids.len()));
    // An id is held as it is sent, packed, received and unpacked.
    let bytes_in_round = 4 * (ids.heap_bytes() / ids.len().max(1) + size_of::<Ticket>());
    for part in context.rounds(0..ids.len(), bytes_in_round)? {
        let registrars: Vec<usize> = part.clone().map(|index| owner_of_id(ids.get(index), workers)).collect();
        let mut questions = vec![IdRows::default(); workers];
        for (index, registrar) in part.zip(&registrars) {
            questions[*registrar].push(ids.get(index), mentions[index]);
        }
        let mut answers: Vec<_> =
            context.ask_workers(questions, &mut answer)?.into_iter().map(Vec::into_iter).collect();
        tickets.extend(registrars.iter().filter_map(|registrar| answers[*registrar].next()));
    }
    Ok(tickets)
}

/// One worker's interner, kept within the memory bound and the range of the tickets.
struct Registry {
    interner: Interner,
    layout: Layout,
    memory: Arc<Memory>,
    plan: Plan,
    refusal: Option<Error>,
}

/// Turns the indexes that one worker's interner gives into tickets. The threads of a process take its slots in turn.
fn tickets_of(layout: Layout) -> impl Fn(u32) -> Ticket {
    let placement = TicketPlacement::new(layout.processes);
    move |index| placement.ticket(layout.process, Slot(Code::of_thread(layout, index).0))
}

impl Registry {
    /// Also adds the mentions of each id to those at its index.
    fn answer(&mut self, asked: &IdRows<u32>, mentions: &mut Vec<u32>) -> Result<Vec<Ticket>> {
        let mut indexes = Vec::with_capacity(asked.rows.len());
        self.intern(&asked.ids, |index| indexes.push(index))?;
        mentions.resize(self.interner.ids().len(), 0);
        for (index, more) in indexes.iter().zip(&asked.rows) {
            mentions[*index as usize] = mentions[*index as usize].wrapping_add(*more);
        }
        Ok(indexes.into_iter().map(tickets_of(self.layout)).collect())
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

impl Coder for Registry {
    fn kind(&self) -> IdKind {
        self.interner.ids().kind()
    }

    #[inline]
    fn intern(&mut self, encoded: &[u8], each: impl FnMut(u32)) -> Result<()> {
        let before = self.interner.ids().len();
        self.interner.extend(self.kind().decode(encoded), each);
        let ids = self.interner.ids();
        if (ids.len() as u64 + 1) * self.layout.workers() as u64 > u64::from(u32::MAX) {
            return Err(ranking::too_many_vertices());
        }
        // Long texts fill the memory sooner than their number suggests.
        let is_due = ids.len() >> 10 != before >> 10 || ids.heap_bytes() >= 256 * ids.len();
        if is_due { self.reserve_memory() } else { Ok(()) }
    }
}

impl Registered {
    /// Sorts the ids into the directory, and sends each one's rank back to the process of its ticket. Collective.
    pub fn rank(self, context: &mut Context, plan: Plan, lines: Lines) -> Result<Coded> {
        context.phase("rank", "", 0);
        let Registered { mut sections, ids, mentions } = self;
        sections::shed(&mut sections, &mut context.spool())?;
        let slots = context.max_of_all(ids.len())? * context.layout.threads;
        let ticket_of = tickets_of(context.layout);
        let rows = (0..).zip(mentions).map(|(index, mentions)| [ticket_of(index).0, mentions]).collect();
        let (ids, rows) = sort_by_id::<[u32; 2]>(context, ids, rows)?;

        let mentions: Vec<u32> = rows.iter().map(|[_, mentions]| *mentions).collect();
        let (ranks, classes) = ranking::assign(context, &mentions, lines.near_share())?;
        let table = context.share(|| Ok(os::zeroed::<AtomicU32>(slots)))?;
        let tickets = rows.into_iter().map(|[ticket, _]| Ticket(ticket));
        let ranks_of_tickets = RanksOfTickets::fill(context, table, tickets.zip(ranks.iter().copied()))?;

        let text_bytes: usize = context.pool(ids.heap_bytes() - 8 * ids.len())?.iter().sum();
        let table_bytes = plan.table_bytes(slots as u64) + text_bytes as u64;
        context.memory().reserve_tables(table_bytes, &described(classes.vertices()))?;
        sections::shed(&mut sections, &mut context.spool())?;
        os::release();
        Ok(Coded { sections, ranks_of_tickets, directory: Directory { ids, ranks, degrees: mentions }, classes })
    }
}
