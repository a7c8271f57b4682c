//! Carries each edge to the process that keeps its list. It trades its codes for ranks before it leaves, so it travels
//! once.

use std::sync::Arc;

use super::sections::{RanksOfCodes, Section};
use super::store::StoredEdges;
use super::tickets::RanksOfTickets;
use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::graph::{
    Adjacency, Binned, Bins, Entries, EntryShape, Pieces, Placement, Plan, Rank, Run, RunFormat, SignedArc,
};
use crate::runtime::engine::{Context, Exchange, Layout, Outbox, Supply, source_of};

/// A run for another process has about this many entries for each piece, if memory allows. That is two blocks of the
/// packer, which then takes few more bits for an entry than its own piece needs.
const ENTRIES_A_PIECE: usize = 256;

/// The entries of this process's lists, loops and repeats included. Collective.
pub fn route(
    context: &mut Context,
    sections: Vec<Section>,
    ranks_of_tickets: RanksOfTickets,
    pieces: &Arc<Pieces>,
    plan: Plan,
) -> Result<Arc<Binned>> {
    let (layout, control) = (context.layout, context.control());
    let shape =
        EntryShape { payload_width: plan.line_width(), is_oriented: plan.needs.adjacency == Adjacency::Oriented };
    let mut bins = Bins::new(RunFormat::new(pieces, Placement::of(layout), shape), &context.memory());
    let mut router = Router::new(context, pieces, shape);
    let is_working = layout.thread < context.working_threads()?;

    for Section { edges, tickets } in sections {
        let ranks = RanksOfCodes::fetch(context, tickets, &ranks_of_tickets)?;
        let send_batch = source_of(|outbox| {
            let batch = if is_working { edges.take()? } else { None };
            let Some(StoredEdges { sources, targets, weights, .. }) = batch else {
                router.send_buffers(1, outbox);
                return Ok(Supply::Exhausted);
            };
            control.advance(sources.len() as u64);
            let (sources, targets) = (ranks.translate(sources), ranks.translate(targets));
            send_lines(Entries { sources, targets, payloads: weights }, plan, &mut router, outbox);
            Ok(Supply::More)
        });
        send_batch
            .exchange() // to the owner of each list
            .sink(context, |run| bins.add_run(run))?;
    }
    drop(router);
    bins.pool(context)
}

/// Sends each line as an entry of the lists that the plan wants it in.
fn send_lines(mut lines: Entries, plan: Plan, router: &mut Router, outbox: &mut Outbox<Run>) {
    if plan.is_signed() {
        lines.payloads = bytemuck::cast_vec(lines.payloads.iter().copied().map(SignedArc::new).collect());
    }
    match plan.needs.adjacency {
        Adjacency::Oriented => orient(&mut lines),
        Adjacency::Incoming => reverse(&mut lines),
        Adjacency::Symmetric => {
            router.send(&lines, outbox);
            reverse(&mut lines);
        }
    }
    router.send(&lines, outbox);
}

/// Splits entries among their owners, and sends each its share as runs.
struct Router {
    layout: Layout,
    /// For each process, its format and the entries that wait for a run.
    formats: Vec<RunFormat>,
    buffers: Vec<Entries>,
    run_length: usize,
}

impl Router {
    fn new(context: &Context, pieces: &Arc<Pieces>, shape: EntryShape) -> Self {
        let (layout, processes) = (context.layout, context.layout.processes);
        let format = |process| RunFormat::new(pieces, Placement::new(process, processes), shape);
        // A buffer may have grown to twice its length.
        let affordable = context.memory().work() / 8 / processes / (8 + 8 * shape.payload_width);
        Router {
            layout,
            formats: (0..processes).map(format).collect(),
            buffers: vec![Entries::default(); processes],
            run_length: (ENTRIES_A_PIECE * pieces.len()).min(affordable).max(1),
        }
    }

    fn send(&mut self, entries: &Entries, outbox: &mut Outbox<Run>) {
        if let [only] = &self.formats[..] {
            return outbox.send(self.layout.worker(), only.group(entries));
        }
        entries.split_into(&mut self.buffers, Placement::of(self.layout));
        self.send_buffers(self.run_length, outbox);
    }

    /// Sends those that have `least` entries or more.
    fn send_buffers(&mut self, least: usize, outbox: &mut Outbox<Run>) {
        for (process, (buffer, format)) in self.buffers.iter_mut().zip(&self.formats).enumerate() {
            if buffer.len() >= least {
                outbox.send(self.layout.worker_on(process), format.group(buffer));
                buffer.clear();
            }
        }
    }
}

/// The number that says in its sign which way each line runs. That is the last of its payload.
fn directions(payloads: &mut [f64], edges: usize) -> impl Iterator<Item = &mut f64> {
    let width = payloads.len().checked_div(edges).unwrap_or(0).max(1);
    payloads.iter_mut().skip(width - 1).step_by(width)
}

/// Makes the end of greater rank the source of each edge.
fn orient(edges: &mut Entries) {
    let ends = edges.sources.iter().zip(&edges.targets);
    for (direction, (source, target)) in directions(&mut edges.payloads, edges.sources.len()).zip(ends) {
        *direction = std::hint::select_unpredictable(source < target, -*direction, *direction);
    }
    for (source, target) in edges.sources.iter_mut().zip(&mut edges.targets) {
        (*source, *target) = (Rank(source.0.max(target.0)), Rank(source.0.min(target.0)));
    }
}

fn reverse(edges: &mut Entries) {
    std::mem::swap(&mut edges.sources, &mut edges.targets);
    directions(&mut edges.payloads, edges.sources.len()).for_each(|direction| *direction = -*direction);
}
