//! Ranks numeric ids that are small enough to index a table, and so to be their own codes.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::build::Coded;
use super::codes::{Code, CodePlacement, RankTable};
use super::mentions;
use super::numbers::Numbers;
use super::open::Lines;
use super::plan::Plan;
use super::ranking::{self, described};
use crate::base::error::{Error, Result};
use crate::base::ids::{Id, IdKind, Ids};
use crate::engine::{Context, Exchange, Outbox, source_of_each};
use crate::graph::{Directory, Slot, id_splitters};
use crate::input::MOST_VERTICES;
use crate::memory::os;

/// An id and its mentions.
type Mentioned = [u32; 2];

fn slots_of_process(context: &Context, numbers: &Numbers) -> u64 {
    numbers.greatest / context.layout.processes as u64 + 1
}

pub enum Density {
    /// The numbers can be codes.
    Dense,
    /// They have to be interned. If that is only for want of memory, `refusal` names the bound that would do, for the
    /// case that interning does not fit either.
    Sparse { refusal: Option<Error> },
}

/// Collective.
pub fn density(context: &mut Context, numbers: &Numbers, plan: Plan) -> Result<Density> {
    let edges = context.sum_of_processes(numbers.edges.edges)?;
    // A table of this many ids is no larger than the edges, however few of them are used.
    if numbers.greatest >= MOST_VERTICES.min(edges + (1 << 16)) {
        return Ok(Density::Sparse { refusal: None });
    }
    let (memory, slots, what) = (context.memory(), slots_of_process(context, numbers), described(numbers.greatest + 1));
    if context.holds_anywhere(memory.check_tables(4 * slots, &what).is_err())? {
        return Ok(Density::Sparse { refusal: memory.check_tables(plan.table_bytes(slots), &what).err() });
    }
    Ok(Density::Dense)
}

/// Collective.
pub fn rank(context: &mut Context, numbers: Numbers, plan: Plan, lines: Lines) -> Result<Coded> {
    context.phase("rank", "edges", numbers.edges.edges);
    let (layout, slots) = (context.layout, slots_of_process(context, &numbers));
    let table = mentions::count(context, &numbers.edges, slots as usize, &described(numbers.greatest + 1))?;

    let own_ids = mentioned(&table, layout.part_of(table.len()), context);
    let count = own_ids.clone().count();
    let vertices = context.sum_of_all(count as u64)?;
    let share = vertices.div_ceil(layout.processes as u64);
    context.memory().reserve_tables(plan.table_bytes(share) + 4 * slots.saturating_sub(share), &described(vertices))?;
    numbers.edges.shed(&mut context.spool())?;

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
    let codes = ids.numbers().unwrap_or_default().iter().map(|id| Code(*id as u32));
    let rank_table = RankTable::fill(context, Arc::clone(&table), codes.zip(ranks.iter().copied()))?;
    Ok(Coded { edges: numbers.edges, rank_table, directory: Directory { ids, ranks, degrees }, classes })
}

/// The ids in some slots of this process's table that are mentioned at all, in order.
fn mentioned<'a>(
    table: &'a [AtomicU32],
    slots: Range<usize>,
    context: &Context,
) -> impl Iterator<Item = Mentioned> + Clone + use<'a> {
    let (placement, process) = (CodePlacement::new(context.layout.processes), context.layout.process);
    let counts = slots.map(|slot| (Slot(slot as u32), table[slot].load(Relaxed)));
    counts
        .filter(|(_, mentions)| *mentions > 0)
        .map(move |(slot, mentions)| [placement.code(process, slot).0, mentions])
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
