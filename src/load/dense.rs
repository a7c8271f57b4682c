//! Ranks numeric ids that are small enough to index a table, and so to be their own tickets.
//!
//! A process that has room for a table of all of them takes them as its codes too.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::build::Coded;
use super::numbers::Numbers;
use super::open::Lines;
use super::room::Room;
use super::sections::{self, Section, Tickets};
use super::tickets::{RanksOfTickets, Ticket, TicketPlacement, send_to_registrars};
use super::{intern, mentions};
use crate::base::error::{Error, Result};
use crate::base::ids::{Id, IdKind, Ids};
use crate::graph::ranking::{self, described};
use crate::graph::{Directory, Slot, id_splitters};
use crate::input::MOST_VERTICES;
use crate::runtime::engine::{Context, Exchange, Outbox, source_of_each};
use crate::runtime::memory::{Reservation, os};

/// The mentions of each ticket that this process answers for, by its slot.
type Totals = Arc<Vec<AtomicU32>>;

/// An id and its mentions.
type Mentioned = [u32; 2];

fn slots_of_process(context: &Context, numbers: &Numbers) -> u64 {
    numbers.greatest / context.layout.processes as u64 + 1
}

pub enum Density {
    /// The numbers can be tickets.
    Dense,
    /// They have to be interned. If that is only for want of memory, `refusal` names the bound that would do, for the
    /// case that interning does not fit either.
    Sparse { refusal: Option<Error> },
}

/// Collective.
pub fn density(context: &mut Context, numbers: &Numbers, room: Room) -> Result<Density> {
    let edges = context.sum_of_processes(numbers.edges.edges)?;
    // A table of this many ids is no larger than the edges, however few of them are used.
    if numbers.greatest >= MOST_VERTICES.min(edges + (1 << 16)) {
        return Ok(Density::Sparse { refusal: None });
    }
    let slots = slots_of_process(context, numbers);
    if context.holds_anywhere(!room.tables.fits(4 * slots))? {
        let needed = room.plan.table_bytes(slots);
        let refusal =
            (!room.tables.fits(needed)).then(|| room.tables.refusal(needed, &described(numbers.greatest + 1)));
        return Ok(Density::Sparse { refusal });
    }
    Ok(Density::Dense)
}

/// Collective.
pub fn rank(context: &mut Context, numbers: Numbers, room: Room, lines: Lines) -> Result<Coded> {
    context.phase("rank", "edges", numbers.edges.edges);
    let (layout, slots) = (context.layout, slots_of_process(context, &numbers));
    let (table, mut sections) = if layout.processes == 1 {
        count_alone(context, numbers, room)?
    } else {
        count_together(context, numbers, room)?
    };

    let own_ids = mentioned(&table, layout.part_of(table.len()), context);
    let count = own_ids.clone().count();
    let vertices = context.sum_of_all(count as u64)?;
    let share = vertices.div_ceil(layout.processes as u64);
    room.tables.resize(room.plan.table_bytes(share) + 4 * slots.saturating_sub(share), &described(vertices))?;
    sections::shed(&mut sections, &mut context.spool())?;

    let as_id = |[id, _]: Mentioned| Id::Number(u64::from(id));
    let splitters = id_splitters(context, IdKind::Number, count, own_ids.clone().map(as_id))?;
    let splitters = splitters.numbers().unwrap_or_default();
    let expected = (vertices as usize).div_ceil(layout.workers()) * 9 / 8;
    let (ids, degrees) = if layout.processes == 1 {
        // The table is in id order already.
        let bound = |run: usize| splitters.get(run).map_or(table.len(), |id| *id as usize);
        let start = layout.thread.checked_sub(1).map_or(0, bound);
        unzip(mentioned(&table, start..bound(layout.thread), context), expected)
    } else {
        unzip(sort_across_workers(context, own_ids, splitters)?.into_iter(), expected)
    };

    let (ranks, classes) = ranking::assign(context, &degrees, lines.near_share())?;
    let tickets = ids.numbers().unwrap_or_default().iter().map(|id| Ticket(*id as u32));
    let ranks_of_tickets = RanksOfTickets::fill(context, Arc::clone(&table), tickets.zip(ranks.iter().copied()))?;
    Ok(Coded {
        sections,
        ranks_of_tickets,
        directory: Directory { ids: ids.into(), ranks, degrees },
        classes,
        groups: None,
    })
}

/// Collective.
fn count_alone(context: &mut Context, numbers: Numbers, room: Room) -> Result<(Totals, Vec<Section>)> {
    let codes = numbers.greatest + 1;
    let ample = mentions::ample_bytes(codes, context.layout.threads);
    let is_ample = room.tables.fits(ample);
    room.tables.resize(if is_ample { ample } else { 4 * codes }, &described(codes))?;
    let totals = mentions::count(context, &numbers.edges, codes as usize, is_ample)?;
    Ok((totals, vec![Section { edges: numbers.edges, tickets: Tickets::AreCodes }]))
}

/// Each process counts the mentions in its own lines, and sends one count for each id that it has seen. Collective.
fn count_together(context: &mut Context, numbers: Numbers, room: Room) -> Result<(Totals, Vec<Section>)> {
    let (layout, memory) = (context.layout, context.memory());
    let (codes, slots) = (numbers.greatest + 1, slots_of_process(context, &numbers));
    room.tables.resize(4 * slots, &described(codes))?;
    let totals = context.share(|| Ok(os::zeroed::<AtomicU32>(slots as usize)))?;
    let add = |slot: Slot, mentions| _ = totals[slot.index()].fetch_add(mentions, Relaxed);

    let ample = mentions::ample_bytes(codes, layout.threads);
    let later_tables = room.plan.table_bytes(slots) - 4 * slots;
    if context.holds_anywhere(ample > memory.quota_beside(later_tables) / 2)? {
        let edges = &mut intern::NumericEdges::new(context, numbers.edges);
        let sections = intern::in_sections(context, edges, |context, ids, mentions| {
            let tickets: Vec<Ticket> = ids.numbers().unwrap_or_default().iter().map(|id| Ticket(*id as u32)).collect();
            send_to_registrars(context, tickets.iter().copied().zip(mentions), add)?;
            Ok(Some(tickets))
        })?;
        return Ok((totals, sections));
    }

    let room = context.share(|| Ok(Reservation::new(&memory, ample)))?;
    let mentions = mentions::count(context, &numbers.edges, codes as usize, true)?;
    let seen = Ticket::of_mentioned(&mentions, layout.part_of(mentions.len()));
    send_to_registrars(context, seen.map(|ticket| (ticket, mentions[ticket.0 as usize].load(Relaxed))), add)?;
    Ok((totals, vec![Section { edges: numbers.edges, tickets: Tickets::Mentioned { mentions, room } }]))
}

/// The ids in some slots of this process's table that are mentioned at all, in order.
fn mentioned<'a>(
    table: &'a [AtomicU32],
    slots: Range<usize>,
    context: &Context,
) -> impl Iterator<Item = Mentioned> + Clone + use<'a> {
    let (placement, process) = (TicketPlacement::new(context.layout.processes), context.layout.process);
    let counts = slots.map(|slot| (Slot(slot as u32), table[slot].load(Relaxed)));
    counts
        .filter(|(_, mentions)| *mentions > 0)
        .map(move |(slot, mentions)| [placement.ticket(process, slot).0, mentions])
}

/// This worker's run of the ids of all workers, in order. Collective.
fn sort_across_workers(
    context: &mut Context,
    own: impl Iterator<Item = Mentioned>,
    splitters: &[u64],
) -> Result<Vec<Mentioned>> {
    let send = |vertex @ [id, _]: Mentioned, outbox: &mut Outbox<Vec<Mentioned>>| {
        outbox.worker(splitters.partition_point(|splitter| *splitter <= u64::from(id))).push(vertex);
    };
    let mut run = Vec::new();
    source_of_each(own, send).exchange().sink(context, |received| {
        run.extend(received);
        Ok(())
    })?;
    run.sort_unstable_by_key(|[id, _]| *id);
    Ok(run)
}

fn unzip(run: impl Iterator<Item = Mentioned>, expected: usize) -> (Ids, Vec<u32>) {
    let (mut ids, mut mentions) = (Ids::with_capacity(IdKind::Number, expected), os::with_capacity(expected));
    for [id, count] in run {
        ids.push(Id::Number(u64::from(id)));
        mentions.push(count);
    }
    (ids, mentions)
}
