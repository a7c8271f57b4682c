//! Gives tickets to text ids and to sparse numbers, and ranks them. In a cluster, each id is registered with the worker
//! that its hash names.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use super::build::Coded;
use super::groups::Roll;
use super::intern::{self, Interned, NamedEdges};
use super::open::Lines;
use super::ranking::{self, described};
use super::sections::{self, Section, Tickets};
use super::store::EdgeCollector;
use super::tickets::{RanksOfTickets, Ticket, TicketPlacement};
use crate::base::error::{Error, Result};
use crate::base::hash::below;
use crate::base::ids::{Id, Ids};
use crate::graph::{Codebook, Directory, IdRows, Interner, Plan, Slot, sort_by_id};
use crate::runtime::engine::{Context, Layout, Supply};
use crate::runtime::memory::{Memory, os};

/// One worker's share of the ids of the whole graph.
pub struct Registered {
    sections: Vec<Section>,
    ids: Ids,
    /// The ticket and the mentions of each.
    rows: Vec<[u32; 2]>,
    /// The slots of this process's tickets are below this.
    slots: usize,
}

/// Gives every id of `edges` a code and a ticket. `refusal` is the error to give if memory runs out, when a better
/// figure is known than the ids so far give. Collective.
pub fn register(
    context: &mut Context,
    edges: &mut impl NamedEdges,
    plan: Plan,
    refusal: Option<Error>,
) -> Result<Registered> {
    let (layout, room) =
        (context.layout, Room { memory: context.memory(), plan, refusal, processes: context.layout.processes });
    if layout.processes == 1 {
        return register_alone(context, edges, &room);
    }
    let mut registry = Registry {
        interner: Interner::one_of(layout.threads, edges.kind()),
        mentions: Vec::new(),
        layout,
        placement: TicketPlacement::new(layout.processes),
        room,
    };
    let sections = intern::in_sections(context, edges, |context, ids, mentions| {
        ask_for_tickets(context, &ids, &mentions, |asked| registry.answer(&asked))
    })?;
    let rows = (0..).zip(&registry.mentions).map(|(index, mentions)| [registry.ticket(index).0, *mentions]).collect();
    let slots = context.max_of_all(registry.mentions.len())? * layout.threads;
    Ok(Registered { sections, ids: registry.interner.into_ids(), rows, slots })
}

/// A lone process has all the ids, so each code can be its own ticket.
fn register_alone(context: &mut Context, edges: &mut impl NamedEdges, room: &Room) -> Result<Registered> {
    let has_room = |book: &Codebook| room.reserve(book.codes(), book.peak_bytes(), book.id_bytes()).map(|()| true);
    let mut collector = EdgeCollector::new(context);
    let Interned { edges, end_of_codes, ids, codes, mentions } =
        intern::code(context, edges, &mut Supply::More, &mut collector, has_room)?;
    let rows = codes.into_iter().zip(mentions).map(<[u32; 2]>::from).collect();
    Ok(Registered { sections: vec![Section { edges, tickets: Tickets::AreCodes }], ids, rows, slots: end_of_codes })
}

/// Which of several workers an id belongs to.
#[inline]
pub fn owner_of_id(id: Id, workers: usize) -> usize {
    below(id.hash(), workers as u64) as usize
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
    let bytes_in_round = 4 * (size_of::<u64>() + ids.longest_text() + size_of::<Ticket>());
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

/// Keeps the ids of a process within its memory bound.
struct Room {
    memory: Arc<Memory>,
    plan: Plan,
    refusal: Option<Error>,
    processes: usize,
}

impl Room {
    /// The process has this many `ids`. Their table takes `table_bytes` at most, and their column `id_bytes`.
    fn reserve(&self, ids: usize, table_bytes: u64, id_bytes: u64) -> Result<()> {
        // The ids are copied when they are sorted.
        let sorting = 2 * id_bytes + self.plan.table_bytes(ids as u64);
        let seen = format!("the first {}", described((ids * self.processes) as u64));
        self.memory
            .reserve_tables(table_bytes.max(sorting), &seen)
            .map_err(|error| self.refusal.clone().unwrap_or(error))
    }
}

/// The ids that one worker answers for.
struct Registry {
    interner: Interner,
    mentions: Vec<u32>,
    layout: Layout,
    placement: TicketPlacement,
    room: Room,
}

impl Registry {
    /// That of the id at an index of the interner. The threads of a process take its slots in turn.
    fn ticket(&self, index: u32) -> Ticket {
        let Layout { process, thread, threads, .. } = self.layout;
        self.placement.ticket(process, Slot(index * threads as u32 + thread as u32))
    }

    /// Also adds up the mentions of each id.
    fn answer(&mut self, asked: &IdRows<u32>) -> Result<Vec<Ticket>> {
        let (mut indexes, kind) = (Vec::with_capacity(asked.rows.len()), self.interner.ids().kind());
        self.interner.extend(kind.decode(&asked.ids), |index| indexes.push(index));
        let (ids, threads) = (self.interner.ids(), self.layout.threads);
        if (ids.len() as u64 + 1) * self.layout.workers() as u64 > u64::from(u32::MAX) {
            return Err(ranking::too_many_vertices());
        }
        // The table doubles as it grows.
        self.room.reserve(
            threads * ids.len(),
            (2 * threads * self.interner.heap_bytes()) as u64,
            (threads * ids.heap_bytes()) as u64,
        )?;
        self.mentions.resize(ids.len(), 0);
        for (index, more) in indexes.iter().zip(&asked.rows) {
            self.mentions[*index as usize] = self.mentions[*index as usize].wrapping_add(*more);
        }
        Ok(indexes.into_iter().map(|index| self.ticket(index)).collect())
    }
}

impl Registered {
    /// Sorts the ids into the directory, and sends each one's rank back to the process of its ticket. If the input has
    /// groups, the ids are the keys of their `roll`. Collective.
    pub fn rank(self, context: &mut Context, plan: Plan, lines: Lines, roll: Option<Arc<Roll>>) -> Result<Coded> {
        context.phase("rank", "", 0);
        let Registered { mut sections, ids, rows, slots } = self;
        sections::shed(&mut sections, &mut context.spool())?;
        let ids = if let Some(roll) = &roll { roll.in_order_of_groups(ids) } else { ids };
        let (mut ids, rows) = sort_by_id::<[u32; 2]>(context, ids, rows)?;
        let groups = roll.map(|roll| (roll.take_groups_off(&mut ids), roll));
        let mentions: Vec<u32> = rows.iter().map(|[_, mentions]| *mentions).collect();
        let (ranks, classes) = ranking::assign(context, &mentions, lines.near_share())?;

        let table = context.share(|| Ok(os::zeroed::<AtomicU32>(slots)))?;
        let tickets = rows.into_iter().map(|[ticket, _]| Ticket(ticket));
        let ranks_of_tickets = RanksOfTickets::fill(context, table, tickets.zip(ranks.iter().copied()))?;

        let text_bytes: usize = context.pool(ids.heap_bytes() - 8 * ids.len())?.iter().sum();
        let group_bytes = groups.as_ref().map_or(0, |(_, roll)| roll.bytes(context.layout.threads) + 4 * slots as u64);
        let table_bytes = plan.table_bytes(slots as u64) + text_bytes as u64 + group_bytes;
        context.memory().reserve_tables(table_bytes, &described(classes.vertices()))?;
        sections::shed(&mut sections, &mut context.spool())?;
        os::release();
        Ok(Coded {
            sections,
            ranks_of_tickets,
            directory: Directory { ids: ids.into(), ranks, degrees: mentions },
            classes,
            groups,
        })
    }
}
