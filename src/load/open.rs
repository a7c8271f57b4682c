//! Opens the input on every process, and makes a failure to read it the same failure on all of them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::groups::{GroupReader, KnownGroups};
use super::sides::Tagging;
use crate::base::error::{Error, Result};
use crate::base::hash::{keyed, of_edge, unit};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;
use crate::base::stats::ratio;
use crate::base::watch::Watch;
use crate::graph::Plan;
use crate::graph::ranking::NEAR;
use crate::input::{
    Cursor, Edges, Failure, Findings, Input, Listing, Opener, OwnParts, ReadTotals, Reading, Remedy, Setting, Source,
    Wants, distinct,
};
use crate::runtime::engine::{Context, Layout, Supply};
use crate::runtime::memory::Memory;

pub struct Opened {
    pub source: Arc<Source>,
    pub ids: IdKind,
    /// Of all processes.
    pub findings: Findings,
    pub(super) title: String,
    /// Each process has files of its own.
    local: bool,
    pub(super) has_pipe: bool,
    /// Text is not cut into byte ranges.
    in_sequence: bool,
    /// Some id is a number of 64 bits.
    has_long_ids: bool,
}

/// Collective.
pub fn open(context: &mut Context, listing: &Listing, options: &Input, wants: Wants, local: bool) -> Result<Opened> {
    let (watch, layout) = (Watch { alarm: context.alarm(), control: context.control() }, context.layout);
    let setting = Setting { is_first: local || layout.process == 0, watch, memory: context.memory() };
    let is_dealt = !local && listing.can_be_dealt(layout.processes);
    let parts = if is_dealt { deal(context, listing, Opener::new(listing, options, wants, &setting))? } else { None };
    let source = context.pool_into(parts, |all| {
        Source::open_rest(listing, options, wants, &setting, all.into_iter().flatten().next().unwrap_or_default())
    })?;
    let mut findings = Findings::default();
    // Unless each process has files of its own, the first has the account of every part.
    let found = context.gather_at_leader((layout.thread == 0 && setting.is_first).then(|| source.findings.clone()))?;
    found.into_iter().flatten().for_each(|found| findings.merge(found));
    let findings = context.broadcast(findings)?;
    findings.check_modes(wants.sides)?;
    let has_pipe = context.holds_anywhere(listing.has_pipe())?;
    Ok(Opened {
        source,
        ids: findings.ids.unwrap_or_default(),
        findings,
        title: listing.title(),
        local,
        has_pipe,
        in_sequence: has_pipe,
        has_long_ids: false,
    })
}

/// Gives the first thread of each process its own parts, unless the parts turn out to differ. Collective.
fn deal(context: &mut Context, listing: &Listing, opener: Opener) -> Result<Option<OwnParts>> {
    let Layout { process, processes, thread, .. } = context.layout;
    let own = (thread == 0).then(|| OwnParts::open(opener, process, processes));
    let accounts = context.gather(own.as_ref().map(|parts| parts.as_ref().map(OwnParts::accounts)))?;
    let of_processes: Option<Vec<_>> = accounts.into_iter().flatten().collect();
    let Some((mut parts, mut of_others)) = own.flatten().zip(of_processes) else { return Ok(None) };
    of_others.remove(process);
    of_others.into_iter().for_each(|accounts| parts.take_note(listing, accounts));
    Ok(Some(parts))
}

/// What one pass over the input has left.
pub struct Read<T> {
    pub kept: T,
    pub lines: Lines,
    /// `None` if the input is one graph.
    pub groups: Option<Arc<KnownGroups>>,
}

/// The edges read, before any merging.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Lines {
    pub edges: u64,
    pub loops: u64,
    /// Those that join two different numbers which are [`NEAR`].
    near: u64,
}

impl Lines {
    pub fn near_share(self) -> f64 {
        ratio(self.near as f64, (self.edges - self.loops) as f64)
    }

    fn add(&mut self, edges: &Edges) {
        self.edges += edges.len() as u64;
        let Some(ends) = edges.ends.numbers() else {
            self.loops += (0..edges.len()).map(|edge| edges.get(edge)).filter(|(u, v)| u == v).count() as u64;
            return;
        };
        let (mut loops, mut near_or_loops) = (0, 0);
        for [u, v] in ends.as_chunks().0 {
            loops += u64::from(u == v);
            near_or_loops += u64::from(u.wrapping_sub(*v).wrapping_add(NEAR) < 2 * NEAR);
        }
        self.loops += loops;
        self.near += near_or_loops - loops;
    }

    fn plus(self, other: Lines) -> Lines {
        Lines { edges: self.edges + other.edges, loops: self.loops + other.loops, near: self.near + other.near }
    }
}

/// The seeded weight of an edge, from the hashes of its two ids in either order.
pub fn random_weight(seed: u64) -> impl Fn(u64, u64) -> f64 {
    let key = keyed(seed, u64::from_le_bytes(*b"weights "));
    move |first, second| unit(of_edge(key, first, second))
}

/// It is an error only if the input cannot be read again.
fn long_ids() -> Box<Failure> {
    let remedy = message!("give the input as a file, or pass {}", option::IDS.is("text"));
    let error = Error::in_file("the input", message!("a pipe of two modes cannot have ids from 2^63 up; {}", remedy));
    Box::new(Failure { place: (0, 0), error, remedy: Some(Remedy::LongIds) })
}

/// One worker's share of the input. A failure ends it like the end of the input, and is dealt with afterwards.
pub struct Reader {
    reading: Arc<Reading>,
    cursor: Cursor,
    pub edges: Edges,
    pub groups: Option<GroupReader>,
    /// `None` if the input has one mode.
    tagging: Option<Tagging>,
    lines: Lines,
    failure: Option<Box<Failure>>,
    plan: Plan,
    layout: Layout,
    memory: Arc<Memory>,
    has_forecast: bool,
    /// The chunks that have been read.
    chunks: usize,
    /// What `advance` gave for a chunk that has only been looked at so far.
    peeked: Option<Supply>,
}

impl Reader {
    /// Reads the next chunk into `edges`. Its declared vertices become loops, which are dropped later.
    pub fn advance(&mut self) -> Result<Supply> {
        if let Some(supply) = self.peeked.take() {
            return Ok(supply);
        }
        let (edges, plan) = (&mut self.edges, self.plan);
        // The tables may have grown, and left no memory for this thread. The first one always reads to the end.
        if self.layout.thread >= self.memory.working_threads() {
            *edges = Edges::new(edges.ends.kind());
            self.groups.iter_mut().try_for_each(GroupReader::rest)?;
            return Ok(Supply::Exhausted);
        }
        self.tagging.inspect(|tagging| tagging.prepare(edges));
        let mut outcome = self.reading.next(&mut self.cursor, edges);
        if self.tagging.is_some_and(|tagging| !tagging.tag(edges)) {
            outcome = outcome.and(Err(long_ids()));
        }
        let more = outcome.unwrap_or_else(|failure| {
            self.failure = Some(failure);
            edges.clear();
            false
        });
        self.chunks += 1;
        self.lines.add(edges);
        if let Some(groups) = &mut self.groups {
            groups.take_chunk(edges, self.cursor.is_symmetric)?;
            if !more {
                groups.pass_on()?;
            }
        }
        edges.ends.extend(edges.declared.iter().flat_map(|id| [id, id]));
        if let Some(weight_of) = plan.needs.random_weights.map(random_weight) {
            let weight = |edge| weight_of(edges.ends.get(2 * edge).hash(), edges.ends.get(2 * edge + 1).hash());
            edges.weights = (0..edges.len()).map(weight).collect();
        }
        edges.weights.resize(if plan.has_weighted_lines() { edges.len() } else { 0 }, 1.0);
        self.forecast()?;
        Ok(if more { Supply::More } else { Supply::Exhausted })
    }

    /// The next chunk, which `advance` then gives again.
    pub fn peek(&mut self) -> Result<&Edges> {
        self.peeked = Some(self.advance()?);
        Ok(&self.edges)
    }

    /// The process that is to keep the chunk in `edges`. That is this one, unless it alone can read the part, as with a
    /// pipe or one compressed file. Such a part is dealt out, so that no process holds the whole graph.
    pub fn keeper(&self) -> usize {
        let turn = if self.cursor.undivided { self.chunks } else { 0 };
        (self.layout.process + turn) % self.layout.processes
    }

    /// Whether any chunk may be for another process.
    pub fn deals(&self) -> bool {
        self.layout.processes > 1 && self.reading.has_undivided_parts()
    }

    /// Fails early if, at the rate so far, the input will overflow the scratch folder.
    fn forecast(&mut self) -> Result<()> {
        const ENOUGH_LINES: u64 = 1 << 18;
        if self.has_forecast || self.lines.edges < ENOUGH_LINES {
            return Ok(());
        }
        self.has_forecast = true;
        let lines = self.lines.edges as f64 / self.cursor.range_bytes as f64 * self.reading.work.1 as f64;
        let bytes = self.plan.spool_bytes(lines as u64);
        if lines.is_finite() { self.memory.check_disk(bytes) } else { Ok(()) }
    }
}

impl Opened {
    /// Its findings with the warnings of all processes, which differ where those have inputs of their own. Collective.
    pub fn into_findings(mut self, context: &mut Context) -> Result<Findings> {
        if self.local {
            let own = if context.layout.thread == 0 { self.findings.warnings() } else { Vec::new() };
            self.findings
                .replace_warnings(context.reduce(own, |first, second| distinct(first.into_iter().chain(second)))?);
        }
        // The parts leave the ledger with the last thread's source, and all threads should plan with the same figure.
        drop(self.source);
        context.barrier_of_process()?;
        Ok(self.findings)
    }

    /// How its ids are told apart by their sides, if it has two modes.
    pub(super) fn tagging(&self) -> Option<Tagging> {
        let has_bit_to_spare = self.ids == IdKind::Number && !self.has_long_ids && !self.source.is_grouped;
        self.findings.is_two_mode().then_some(if has_bit_to_spare { Tagging::LowBit } else { Tagging::Label(self.ids) })
    }

    /// The kind of the ids that a reader gives.
    pub(super) fn tagged_ids(&self) -> IdKind {
        self.tagging().map_or(self.ids, Tagging::kind)
    }

    /// Reads the ids as this kind from now on.
    pub(super) fn set_ids(&mut self, kind: IdKind) {
        (self.ids, self.findings.ids) = (kind, Some(kind));
    }

    /// Runs `consume`, which must exhaust its reader, on every worker. It returns `None` if the input has to be read
    /// again in another way, which it has then chosen. Collective.
    pub fn read<T>(
        &mut self,
        context: &mut Context,
        plan: Plan,
        consume: impl FnOnce(&mut Context, &mut Reader) -> Result<T>,
    ) -> Result<Option<Read<T>>> {
        let layout = context.layout;
        let (process, processes) = if self.local { (0, 1) } else { (layout.process, layout.processes) };
        let (memory, share) = (context.memory(), || Reading::new(&self.source, process, processes, self.in_sequence));
        let reading = context.share(|| Ok(share().with_helpers(memory)))?;
        context.phase("load", reading.work.0, reading.work.1);
        let named_groups = self.source.named_groups().filter(|_| layout.thread == 0);
        let groups = self.source.is_grouped.then(|| GroupReader::new(context, named_groups)).transpose()?;
        let mut reader = Reader {
            reading,
            cursor: Cursor::default(),
            edges: Edges::new(self.tagged_ids()),
            groups,
            tagging: self.tagging(),
            lines: Lines::default(),
            failure: None,
            plan,
            layout,
            memory: context.memory(),
            has_forecast: false,
            chunks: 0,
            peeked: None,
        };
        let kept = consume(context, &mut reader)?;

        let own_failure = reader.failure.map(|failure| (layout.process, failure));
        let earlier = |a: Option<_>, b| a.into_iter().chain(b).min_by_key(|(_, it): &(_, Box<Failure>)| it.place);
        let Some((failed, failure)) = context.reduce(own_failure, earlier)? else {
            self.check(context, reader.cursor.totals)?;
            let groups = reader.groups.map(|groups| groups.finish(context, self.tagged_ids())).transpose()?;
            return Ok(Some(Read { kept, lines: context.reduce(reader.lines, Lines::plus)?, groups }));
        };
        // A pipe cannot be read again.
        match failure.remedy.filter(|_| !self.has_pipe) {
            Some(Remedy::InSequence) => self.in_sequence = true,
            Some(Remedy::TextIds) => self.set_ids(IdKind::Text),
            Some(Remedy::LongIds) => self.has_long_ids = true,
            // With files of its own, the host is part of the place. The others hear of it when that one fails.
            None if self.local && failed != layout.process => context.barrier()?,
            None => return Err(failure.error),
        }
        Ok(None)
    }

    /// Checks what all workers have read of each part against what the part declared. Collective.
    fn check(&mut self, context: &mut Context, own: ReadTotals) -> Result<()> {
        let totals = match self.local {
            true => context.pool(own)?.iter().cloned().reduce(ReadTotals::plus).unwrap_or_default(),
            false => context.reduce(own, ReadTotals::plus)?,
        };
        self.source.check(&totals)?.into_iter().for_each(|warning| self.findings.warn(warning));
        Ok(())
    }
}
