//! Opens the input on every process, and makes a failure to read it the same failure on all of them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Plan;
use crate::base::error::Result;
use crate::base::hash::{keyed, of_edge, unit};
use crate::base::ids::IdKind;
use crate::engine::Context;
use crate::input::{Counts, Cursor, Edges, Failure, Findings, Input, Listing, Reading, Source, Wants, Watch};
use crate::memory::Memory;

pub struct Opened {
    pub source: Arc<Source>,
    pub ids: IdKind,
    /// Of all processes.
    pub findings: Findings,
    /// Each process has files of its own.
    local: bool,
    has_pipe: bool,
}

pub fn open(context: &mut Context, listing: &Listing, options: &Input, wants: Wants, local: bool) -> Result<Opened> {
    let (watch, layout) = (Watch { alarm: context.alarm(), control: context.control() }, context.layout);
    let source = context.share(|| Source::open(listing, options, wants, local || layout.process == 0, watch))?;
    let mut findings = Findings::default();
    let found = context.gather(&(layout.thread == 0).then(|| source.findings.clone()))?;
    found.into_iter().flatten().for_each(|found| findings.merge(found));
    let has_pipe = context.max(u64::from(listing.has_pipe()))? > 0;
    Ok(Opened { source, ids: findings.ids.unwrap_or_default(), findings, local, has_pipe })
}

/// The edges read, before any merging.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Lines {
    pub edges: u64,
    pub loops: u64,
}

/// One worker's share of the input. A failure ends it like the end of the input, and is dealt with afterwards.
pub struct Reader {
    reading: Arc<Reading>,
    pub cursor: Cursor,
    pub edges: Edges,
    lines: Lines,
    failure: Option<Box<Failure>>,
    /// Until the forecast is made.
    memory: Option<Arc<Memory>>,
}

impl Reader {
    /// Reads the next chunk into `edges`. Its declared vertices become loops, which are dropped later.
    pub fn advance(&mut self, plan: Plan) -> Result<bool> {
        let edges = &mut self.edges;
        let more = self.reading.next(&mut self.cursor, edges).unwrap_or_else(|failure| {
            self.failure = Some(failure);
            edges.clear();
            false
        });
        self.lines.edges += edges.len() as u64;
        self.lines.loops += match edges.ends.numbers() {
            Some(ends) => ends.as_chunks().0.iter().filter(|[u, v]| u == v).count(),
            None => (0..edges.len()).map(|edge| edges.get(edge)).filter(|(u, v)| u == v).count(),
        } as u64;
        edges.ends.extend(edges.declared.iter().flat_map(|id| [id, id]));
        if let Some(key) = plan.random_weights.map(|seed| keyed(seed, u64::from_le_bytes(*b"weights "))) {
            let weight =
                |edge| unit(of_edge(key, edges.ends.get(2 * edge).hash(), edges.ends.get(2 * edge + 1).hash()));
            edges.weights = (0..edges.len()).map(weight).collect();
        }
        edges.weights.resize(if plan.links { edges.len() } else { 0 }, 1.0);
        self.forecast(plan).map(|()| more)
    }

    /// Fails early if, at the rate so far, the input will overflow the scratch folder.
    fn forecast(&mut self, plan: Plan) -> Result<()> {
        const ENOUGH_LINES: u64 = 1 << 18;
        let Some(memory) = self.memory.take_if(|_| self.lines.edges >= ENOUGH_LINES) else { return Ok(()) };
        let lines = self.lines.edges as f64 / self.cursor.range_bytes as f64 * self.reading.work.1 as f64;
        if lines.is_finite() { memory.check_disk(plan.spool_bytes(lines as u64)) } else { Ok(()) }
    }
}

impl Opened {
    /// Runs `consume`, which must exhaust its reader, on every worker. It is run again if the input turns out to
    /// have line ends within quotes, which byte ranges cannot follow.
    pub fn read<T>(
        &mut self,
        context: &mut Context,
        mut consume: impl FnMut(&mut Context, &mut Reader) -> Result<T>,
    ) -> Result<(T, Lines)> {
        let layout = context.layout;
        let (rank, processes) = if self.local { (0, 1) } else { (layout.process, layout.processes) };
        // A pipe cannot be read again.
        let mut sequence = self.has_pipe;
        loop {
            let reading = context.share(|| Ok(Reading::new(&self.source, rank, processes, sequence)))?;
            context.phase("load", reading.work.0, reading.work.1);
            let edges = Edges::new(self.ids);
            let mut reader = Reader {
                reading,
                cursor: Cursor::default(),
                edges,
                lines: Lines::default(),
                failure: None,
                memory: Some(context.memory()),
            };
            let result = consume(context, &mut reader)?;

            let outcomes = context.gather(&(reader.lines, reader.failure))?;
            let failures =
                outcomes.iter().enumerate().filter_map(|(worker, (_, failure))| Some((worker, failure.as_ref()?)));
            match failures.min_by_key(|(_, failure)| failure.place) {
                Some((_, failure)) if failure.needs_sequence => sequence = true,
                // With files of its own, the host is part of the place. The others hear of it when that one fails.
                Some((worker, _)) if self.local && worker / layout.threads != layout.process => context.barrier()?,
                Some((_, failure)) => return Err(failure.error.clone()),
                None => {
                    self.check(context, reader.cursor.counts)?;
                    let (edges, loops) =
                        outcomes.iter().fold((0, 0), |sum, (each, _)| (sum.0 + each.edges, sum.1 + each.loops));
                    return Ok((result, Lines { edges, loops }));
                }
            }
        }
    }

    fn check(&mut self, context: &mut Context, counts: Vec<Counts>) -> Result<()> {
        let layout = context.layout;
        let read: Vec<(usize, Counts)> =
            counts.iter().copied().enumerate().filter(|(_, counts)| !counts.is_empty()).collect();
        let mut totals = vec![Counts::default(); counts.len()];
        for (worker, read) in context.gather(&read)?.into_iter().enumerate() {
            if !self.local || worker / layout.threads == layout.process {
                read.into_iter().for_each(|(part, counts)| totals[part].merge(counts));
            }
        }
        self.source.check(&totals)?.into_iter().for_each(|warning| self.findings.warn(warning));
        Ok(())
    }
}
