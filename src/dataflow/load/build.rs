//! Sorts the routed edges into lists, and drops the loops and repeats.
//!
//! A vertex's degree is its mentions less those that are dropped here. Most graphs have few of those, so degrees
//! cost almost nothing.

use std::sync::Arc;

use super::open::Lines;
use super::route::route;
use super::{Coded, Lists, Plan};
use crate::base::batch::Batch;
use crate::base::error::{Error, Result};
use crate::base::stats::pairs;
use crate::dataflow::assembly::Assembly;
use crate::dataflow::credits::{Credits, credit, for_each_vertex};
use crate::engine::{Context, Outbox};
use crate::graph::{Cuts, Directory, Graph, Ledger, Placement, Runs, Shard, Sorter, Totals};
use crate::kernel::radix::counts_to_starts;
use crate::measure::{Link, Span};

/// In a `mutual` graph every edge stands for both directions.
pub fn build(
    context: &mut Context,
    coded: Coded,
    lines: Lines,
    plan: Plan,
    mutual: bool,
) -> Result<(Graph, Arc<Shard>)> {
    let Coded { edges, placement, rank_of, mut directory, profile } = coded;
    let (layout, memory, control) = (context.layout, context.memory(), context.control());
    let (width, copies) = (usize::from(plan.links), 1 + u64::from(plan.lists == Lists::Whole));
    context.phase("build", "edges", (1 + copies) * lines.edges / layout.processes as u64);
    let record_bytes = Sorter::bytes_per_record(width) + if plan.links { 100 } else { 0 };
    let largest = context.gather(&(memory.work() / 2 / record_bytes as usize))?.into_iter().min().unwrap_or(0);
    let cuts = context.share(|| Ok(profile.cuts(layout.processes, layout.threads, largest)))?;
    let runs = route(context, edges, placement, rank_of, &cuts, plan)?;
    let runs = context.pool(runs)?;

    let dropped = context.share(|| Ok(Ledger::new(cuts.slots(0..cuts.pieces()).end, 1)))?;
    let records = |piece| runs.iter().map(|runs| runs.records(piece) as u64).sum::<u64>();
    let expected_bytes = (0..cuts.pieces()).map(records).sum::<u64>() * (4 + 8 * width as u64);
    let mut assembly = Assembly::new(context, &cuts, expected_bytes)?;
    let placement = Placement::in_turn(layout.processes);
    let vertices = profile.vertices() as u32;
    let mut builder = Builder {
        runs: &runs,
        cuts: &cuts,
        placement,
        process: layout.process,
        vertices,
        plan,
        mutual,
        span: Span::EMPTY,
    };
    let mut sorter = Sorter::default();
    credit(context, &dropped, |credits, outbox| {
        let Some(piece) = assembly.next() else { return Ok(false) };
        if records(piece) > u64::from(u32::MAX) {
            return Err(Error::Resources("one vertex is on more than 2^32 lines; remove repeated lines first".into()));
        }
        memory.check_work(records(piece) * record_bytes, "sorting the neighbours of the largest hub")?;
        control.advance(records(piece));
        let lists = builder.piece(piece, &mut sorter, credits, outbox)?;
        assembly.keep(piece, lists).map(|()| true)
    })?;
    let span = builder.span;
    drop((sorter, runs));
    let shard = assembly.finish(context, width)?;

    let weights = context.gather(&span)?.into_iter().fold(Span::EMPTY, Span::join);
    let edges = context.sum(if layout.thread == 0 { shard.words() } else { 0 })? / copies;
    let (wedges, centres) = settle_degrees(context, &mut directory, &dropped, edges)?;
    let duplicates = lines.edges - lines.loops - edges;
    let totals = Totals { vertices: profile.vertices(), edges, self_loops: lines.loops, duplicates, wedges, centres };
    Ok((Graph { directory, totals, weights }, shard))
}

/// Returns the wedges of the whole graph, and the vertices that have any.
fn settle_degrees(
    context: &mut Context,
    directory: &mut Directory,
    dropped: &Ledger,
    edges: u64,
) -> Result<(u64, u64)> {
    let mut degrees = std::mem::take(&mut directory.degrees);
    let mut sums = [0u128; 3];
    for_each_vertex(context, directory, dropped, |run, dropped| {
        for (degree, dropped) in degrees[run].iter_mut().zip(dropped) {
            *degree = degree.wrapping_sub(*dropped as u64 as u32);
            let degree = u64::from(*degree);
            sums.iter_mut()
                .zip([degree, pairs(degree), u64::from(degree > 1)])
                .for_each(|(sum, term)| *sum += u128::from(term));
        }
        Ok(())
    })?;
    directory.degrees = degrees;
    let all = context.gather(&sums)?;
    let [ends, wedges, centres] = [0, 1, 2].map(|at| all.iter().map(|sums| sums[at]).sum::<u128>());
    match u64::try_from(wedges) {
        Ok(wedges) if ends == 2 * u128::from(edges) => Ok((wedges, centres as u64)),
        _ => Err(Error::Internal(format!("{edges} edges have {ends} ends and {wedges} wedges"))),
    }
}

struct Builder<'a> {
    runs: &'a [Runs],
    cuts: &'a Cuts,
    placement: Placement,
    process: usize,
    vertices: u32,
    plan: Plan,
    mutual: bool,
    span: Span,
}

impl Builder<'_> {
    fn piece(
        &mut self,
        piece: usize,
        sorter: &mut Sorter,
        credits: &mut Credits,
        outbox: &mut Outbox,
    ) -> Result<Batch> {
        let slots = self.cuts.slots(piece..piece + 1);
        let (placement, process, symmetric) = (self.placement, self.process, self.plan.lists == Lists::Whole);
        let rank = |place: u32| placement.vertex(process, slots.start + place);
        // An oriented record is the only one of its line, so it answers for both ends.
        let mut discard = |place: u32, target: u32, records: usize| {
            credits.add(rank(place), &[records as f64], outbox);
            if !symmetric {
                credits.add(target, &[records as f64], outbox);
            }
        };
        let mut lists = Batch { heads: vec![0; slots.len() + 1], ..Batch::default() };
        if self.plan.links {
            let (records, links) = sorter.rows(self.runs, self.cuts, piece, self.vertices, 1)?;
            let (links, mut lines): (&[Link], _) = (bytemuck::cast_slice(links), Vec::new());
            for same in records.chunk_by(|a, b| a[..2] == b[..2]) {
                let [place, target, _] = same[0];
                let kept = usize::from(target != rank(place));
                if same.len() > kept {
                    discard(place, target, same.len() - kept);
                }
                if kept == 1 {
                    lines.clear();
                    lines.extend(same.iter().map(|record| links[record[2] as usize]));
                    lists.heads[place as usize] += 1;
                    lists.words.push(target);
                    lists.wide.push(bytemuck::cast(self.merge(&mut lines)?));
                }
            }
        } else {
            let records = sorter.pairs(
                self.runs,
                self.cuts,
                piece,
                if self.plan.lists == Lists::Oriented { rank(slots.len() as u32) } else { self.vertices },
            )?;
            lists.words.reserve_exact(records.len());
            let mut last = [u32::MAX; 2];
            for &record @ [place, target] in records {
                if record == last || target == rank(place) {
                    discard(place, target, 1);
                    continue;
                }
                last = record;
                lists.heads[place as usize] += 1;
                lists.words.push(target);
            }
        }
        counts_to_starts(&mut lists.heads);
        Ok(lists)
    }

    fn merge(&mut self, lines: &mut [Link]) -> Result<Link> {
        let link = self.plan.merge.apply(lines, self.mutual);
        if link.weight().is_infinite() {
            return Err(Error::in_file(
                "the input",
                "the weights of one edge sum past 1e308; scale them, or change --merge",
            ));
        }
        self.span = self.span.join(Span { least: link.weight(), most: link.weight() });
        Ok(link)
    }
}
