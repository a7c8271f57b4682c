//! Gives tickets to text ids and to sparse numbers, and ranks them. In a cluster, each id is registered with the worker
//! that its hash names.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

use super::build::Coded;
use super::distinct::DistinctSample;
use super::groups::KnownGroups;
use super::intern::{self, Interned, NamedEdges};
use super::open::Lines;
use super::room::{HeldIds, Room, bytes_of_groups};
use super::sections::{self, Section, Tickets};
use super::store::EdgeCollector;
use super::tickets::{RanksOfTickets, Ticket, TicketPlacement};
use crate::base::error::{Error, Result};
use crate::base::hash::below;
use crate::base::ids::{Id, Ids};
use crate::base::units::count;
use crate::graph::ranking::{self, described};
use crate::graph::{Codebook, Directory, IdRows, Interner, Slot, sort_by_id};
use crate::runtime::engine::{Context, Layout, Supply};
use crate::runtime::memory::os;

/// One worker's share of the ids of the whole graph.
pub struct Registered {
    sections: Vec<Section>,
    ids: Ids,
    /// The ticket and the mentions of each.
    rows: Vec<[u32; 2]>,
    /// The slots of this process's tickets are below this.
    slots: usize,
}

/// What becomes of the ids of an input.
enum Registration {
    Complete(Registered),
    /// They do not fit. The sample is of those that this worker has seen so far.
    OutOfRoom(DistinctSample),
}

/// Gives every id of `edges` a code and a ticket. `refusal` is the error to give if memory runs out, where the bound that
/// would do is known already. Collective.
pub fn register(
    context: &mut Context,
    edges: &mut impl NamedEdges,
    room: Room,
    refusal: Option<Error>,
) -> Result<Registered> {
    let registration = match context.layout.processes {
        1 => register_alone(context, edges, room)?,
        _ => register_together(context, edges, room)?,
    };
    let seen = match registration {
        Registration::Complete(registered) => return Ok(registered),
        Registration::OutOfRoom(seen) => seen,
    };
    match context.reduce(refusal, Option::or)? {
        Some(refusal) => Err(refusal),
        None => Err(room.refusal(context, edges, seen)?),
    }
}

/// A lone process has all the ids, so each code can be its own ticket.
fn register_alone(context: &mut Context, edges: &mut impl NamedEdges, room: Room) -> Result<Registration> {
    let (mut collector, mut fits) = (EdgeCollector::new(context), true);
    let has_room = |book: &Codebook| {
        let (count, table_bytes, column_bytes) = (book.codes() as u64, book.peak_bytes(), book.id_bytes());
        fits = room.grows_to(HeldIds { count, table_bytes, column_bytes });
        Ok(fits)
    };
    let Interned { edges, end_of_codes, ids, codes, mentions } =
        intern::code(context, edges, &mut Supply::More, &mut collector, has_room)?;
    if context.holds_anywhere(!fits)? {
        let mut seen = DistinctSample::default();
        seen.add_ids(&ids);
        return Ok(Registration::OutOfRoom(seen));
    }
    let rows = codes.into_iter().zip(mentions).map(<[u32; 2]>::from).collect();
    let sections = vec![Section { edges, tickets: Tickets::AreCodes }];
    Ok(Registration::Complete(Registered { sections, ids, rows, slots: end_of_codes }))
}

fn register_together(context: &mut Context, edges: &mut impl NamedEdges, room: Room) -> Result<Registration> {
    let layout = context.layout;
    let mut registry = Registry {
        interner: Interner::one_of(layout.threads, edges.kind()),
        mentions: Vec::new(),
        layout,
        placement: TicketPlacement::new(layout.processes),
        room,
        fits: true,
    };
    let mut seen: Option<DistinctSample> = None;
    let sections = intern::in_sections(context, edges, |context, ids, mentions| {
        let tickets = ask_for_tickets(context, &ids, &mentions, |asked| registry.answer(&asked))?;
        if context.holds_anywhere(!registry.fits)? {
            seen.get_or_insert_default().add_ids(&ids);
            return Ok(None);
        }
        Ok(Some(tickets))
    })?;
    if let Some(mut seen) = seen {
        seen.add_ids(registry.interner.ids());
        return Ok(Registration::OutOfRoom(seen));
    }
    let rows = (0..).zip(&registry.mentions).map(|(index, mentions)| [registry.ticket(index).0, *mentions]).collect();
    let slots = context.max_of_all(registry.mentions.len())? * layout.threads;
    Ok(Registration::Complete(Registered { sections, ids: registry.interner.into_ids(), rows, slots }))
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

/// The ids that one worker answers for.
struct Registry<'a> {
    interner: Interner,
    mentions: Vec<u32>,
    layout: Layout,
    placement: TicketPlacement,
    room: Room<'a>,
    /// Once this is false it takes no more ids, and its tickets mean nothing.
    fits: bool,
}

impl Registry<'_> {
    /// That of the id at an index of the interner. The threads of a process take its slots in turn.
    fn ticket(&self, index: u32) -> Ticket {
        let Layout { process, thread, threads, .. } = self.layout;
        self.placement.ticket(process, Slot(index * threads as u32 + thread as u32))
    }

    /// Also adds up the mentions of each id.
    fn answer(&mut self, asked: &IdRows<u32>) -> Result<Vec<Ticket>> {
        if !self.fits {
            return Ok(vec![Ticket::default(); asked.rows.len()]);
        }
        let (mut indexes, kind) = (Vec::with_capacity(asked.rows.len()), self.interner.ids().kind());
        self.interner.extend(kind.decode(&asked.ids), |index| indexes.push(index));
        let (ids, threads) = (self.interner.ids(), self.layout.threads);
        if (ids.len() as u64 + 1) * self.layout.workers() as u64 > u64::from(u32::MAX) {
            return Err(ranking::too_many_vertices());
        }
        self.fits = self.room.grows_to(HeldIds {
            count: (threads * ids.len()) as u64,
            // The table doubles as it grows.
            table_bytes: (2 * threads * self.interner.heap_bytes()) as u64,
            column_bytes: (threads * ids.heap_bytes()) as u64,
        });
        self.mentions.resize(ids.len(), 0);
        for (index, more) in indexes.iter().zip(&asked.rows) {
            self.mentions[*index as usize] = self.mentions[*index as usize].wrapping_add(*more);
        }
        Ok(indexes.into_iter().map(|index| self.ticket(index)).collect())
    }
}

impl Registered {
    /// Sorts the ids into the directory, and sends each one's rank back to the process of its ticket. If the input has
    /// `groups`, the ids are keys. Collective.
    pub fn rank(
        self,
        context: &mut Context,
        room: Room,
        lines: Lines,
        groups: Option<Arc<KnownGroups>>,
    ) -> Result<Coded> {
        context.phase("rank", "", 0);
        let Registered { mut sections, ids, rows, slots } = self;
        sections::shed(&mut sections, &mut context.spool())?;
        let ids = if let Some(groups) = &groups { groups.in_order_of_groups(ids) } else { ids };
        let (mut ids, rows) = sort_by_id::<[u32; 2]>(context, ids, rows)?;
        let groups = groups.map(|groups| (groups.take_groups_off(&mut ids), Arc::clone(&groups.roll)));
        let mentions: Vec<u32> = rows.iter().map(|[_, mentions]| *mentions).collect();
        let (ranks, classes) = ranking::assign(context, &mentions, lines.near_share())?;

        let table = context.share(|| Ok(os::zeroed::<AtomicU32>(slots)))?;
        let tickets = rows.into_iter().map(|[ticket, _]| Ticket(ticket));
        let ranks_of_tickets = RanksOfTickets::fill(context, table, tickets.zip(ranks.iter().copied()))?;

        let text_bytes: usize = context.pool(ids.heap_bytes() - 8 * ids.len())?.iter().sum();
        let group_bytes = groups.as_ref().map_or(0, |(_, roll)| bytes_of_groups(&roll.names, slots as u64));
        let table_bytes = room.plan.table_bytes(slots as u64) + text_bytes as u64 + group_bytes;
        let in_groups = groups.as_ref().map(|(_, roll)| format!(" in {} groups", count(roll.names.len())));
        room.tables.resize(table_bytes, &(described(classes.vertices()) + &in_groups.unwrap_or_default()))?;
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
