//! A process's lines between reading them and routing them, and the ranks of their ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::store::{Code, EdgeStore};
use super::tickets::{RanksOfTickets, Ticket};
use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::graph::Rank;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Reservation, Spillable, Spool, os};

/// What a round holds for each rank that it fetches: the code, the ticket, the question and the answer, each twice.
const BYTES_IN_ROUND: usize = 32;

/// Lines whose ids have their codes from one table. A process has a single section unless that table would not fit.
pub struct Section {
    pub edges: Arc<EdgeStore>,
    pub tickets: Tickets,
}

/// The ticket of each code of a section.
pub enum Tickets {
    /// The process is alone, so each code is a ticket of its own.
    AreCodes,
    /// Each code is a small number that is its own ticket. Those in use have a cell that is not 0.
    Mentioned { mentions: Arc<Vec<AtomicU32>>, room: Arc<Reservation> },
    /// This thread has a share of the codes, all of which are below `end_of_codes`.
    Listed { listed: Spillable<ListedTickets>, end_of_codes: usize },
}

#[derive(Clone, Default)]
pub struct ListedTickets {
    pub codes: Vec<u32>,
    pub tickets: Vec<Ticket>,
}
columns!(ListedTickets: codes, tickets);

/// Moves edges to disk, if the tables have grown and left them less room.
pub fn shed(sections: &mut [Section], spool: &mut Spool) -> Result<()> {
    for section in sections {
        section.edges.shed(spool)?;
        if let Tickets::Listed { listed, .. } = &mut section.tickets {
            spool.shed(std::slice::from_mut(listed))?;
        }
    }
    Ok(())
}

/// The rank of each code of a section.
pub struct RanksOfCodes {
    cells: Arc<Vec<AtomicU32>>,
    _room: Option<Arc<Reservation>>,
}

impl RanksOfCodes {
    /// Asks for the rank of each code once. Collective.
    pub fn fetch(context: &mut Context, tickets: Tickets, ranks: &RanksOfTickets) -> Result<Self> {
        let fetched = match tickets {
            Tickets::AreCodes => RanksOfCodes { cells: ranks.of_a_lone_process(), _room: None },
            Tickets::Mentioned { mentions, room } => {
                replace_mentions(context, &mentions, ranks)?;
                RanksOfCodes { cells: mentions, _room: Some(room) }
            }
            Tickets::Listed { listed, end_of_codes } => {
                RanksOfCodes::of_listed(context, listed.take()?, end_of_codes, ranks)?
            }
        };
        context.barrier_of_process()?;
        Ok(fetched)
    }

    fn of_listed(
        context: &mut Context,
        listed: ListedTickets,
        end_of_codes: usize,
        ranks: &RanksOfTickets,
    ) -> Result<Self> {
        let (memory, ListedTickets { codes, tickets }) = (context.memory(), listed);
        let cells = context.share(|| Ok(os::zeroed::<AtomicU32>(end_of_codes)))?;
        let room = context.share(|| Ok(Reservation::new(&memory, size_of_val(&cells[..]) as u64)))?;
        for part in context.rounds(0..tickets.len(), BYTES_IN_ROUND)? {
            for (code, rank) in codes[part.clone()].iter().zip(ranks.fetch(context, &tickets[part])?) {
                cells[*code as usize].store(rank.0, Relaxed);
            }
        }
        Ok(RanksOfCodes { cells, _room: Some(room) })
    }

    /// Replaces codes with their ranks, in place.
    pub fn translate(&self, codes: Vec<Code>) -> Vec<Rank> {
        const AHEAD: usize = 32;
        let (mut numbers, cells): (Vec<u32>, _) = (bytemuck::cast_vec(codes), &self.cells[..]);
        for index in 0..numbers.len() {
            prefetch(cells, numbers.get(index + AHEAD).map_or(0, |code| *code as usize));
            numbers[index] = cells[numbers[index] as usize].load(Relaxed);
        }
        bytemuck::cast_vec(numbers)
    }
}

/// Puts the rank in each cell that has mentions. Collective.
fn replace_mentions(context: &mut Context, cells: &[AtomicU32], ranks: &RanksOfTickets) -> Result<()> {
    let own = context.layout.part_of(cells.len());
    let count = cells[own.clone()].iter().filter(|mentions| mentions.load(Relaxed) > 0).count();
    let mut mentioned = Ticket::of_mentioned(cells, own);
    for part in context.rounds(0..count, BYTES_IN_ROUND)? {
        let tickets: Vec<Ticket> = mentioned.by_ref().take(part.len()).collect();
        for (ticket, rank) in tickets.iter().zip(ranks.fetch(context, &tickets)?) {
            cells[ticket.0 as usize].store(rank.0, Relaxed);
        }
    }
    Ok(())
}
