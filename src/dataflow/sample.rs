//! The two-round protocol of Lattanzi and Leonardi.
//!
//! ```text
//! draw wedges (a, v, b) ──exchange──▶ Answer ──exchange──▶ ledger
//! ```
//!
//! The owner of v asks whether the edge ab exists. It asks the end of lower degree, whose list is the shorter, so
//! hubs draw no crowd. The answers to one vertex's requests are summed before they go back. The draws of a vertex
//! depend on the seed and its rank alone.

use std::rc::Rc;
use std::sync::Arc;

use super::credits::{new_ledger, publish};
use super::passes::{self, Walk};
use super::weigh::links;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::hash::{self, below, keyed};
use crate::base::prefetch;
use crate::base::stats::pairs;
use crate::engine::{Context, Flow, Outbox, Relay};
use crate::graph::{Graph, Ledger, Resident, Shard, lists};
use crate::measure::{Draw, Formula, Link, Measure, Normalize};

/// For each measure, the ledger has the sum of the scores, the sum of their squares, and the greatest possible score.
pub const COLUMNS: usize = 3;
/// The requests in one round of messages. A vertex with more is spread over several.
const ROUND: u64 = 1 << 14;

/// How many wedges each vertex draws.
#[derive(Clone, Copy)]
enum Quota<'a> {
    /// A vertex with no more wedges than this asks about each once.
    Each(u64),
    Given(&'a Ledger),
}

/// Samples each measure at every vertex of a symmetric graph.
pub fn sample(
    context: &mut Context,
    graph: &Graph,
    shard: &Arc<Shard>,
    measures: &[Measure],
    normalize: Option<Normalize>,
    samples: u64,
    seed: u64,
) -> Result<Arc<Ledger>> {
    protocol(context, graph, shard, measures, normalize, Quota::Each(samples), seed)
}

/// Draws `samples` wedges uniformly from the whole graph, or each once if there are no more than that.
/// Column 0 has the closed ones at each vertex.
pub fn uniform_wedges(
    context: &mut Context,
    graph: &Graph,
    shard: &Arc<Shard>,
    samples: u64,
    seed: u64,
) -> Result<Arc<Ledger>> {
    if graph.totals.wedges <= samples {
        return protocol(context, graph, shard, &[Measure::Clustering], None, Quota::Each(samples), seed);
    }
    // Wedges are numbered in id order. Every worker makes all the draws, and keeps those that fall in its run.
    let wedges = graph.directory.degrees.iter().map(|degree| pairs(u64::from(*degree)));
    let first: u64 = context.gather(&wedges.clone().sum::<u64>())?[..context.layout.worker()].iter().sum();
    let mut end = first;
    let ends: Vec<u64> = wedges.map(|wedges| (end += wedges, end).1).collect();
    let mut drawn = vec![0u64; ends.len()];
    for draw in 0..samples {
        let wedge = below(keyed(!seed, draw), graph.totals.wedges);
        if (first..end).contains(&wedge) {
            drawn[ends.partition_point(|end| *end <= wedge)] += 1;
        }
    }
    let quotas = publish(context, shard, &graph.directory.ranks, |vertex| drawn[vertex] as f64)?;
    drop((ends, drawn));
    protocol(context, graph, shard, &[Measure::Clustering], None, Quota::Given(&quotas), seed)
}

fn protocol(
    context: &mut Context,
    graph: &Graph,
    shard: &Arc<Shard>,
    measures: &[Measure],
    normalize: Option<Normalize>,
    quota: Quota,
    seed: u64,
) -> Result<Arc<Ledger>> {
    let (layout, control) = (context.layout, context.control());
    let ledger = new_ledger(context, shard, COLUMNS * measures.len())?;
    let passes = passes::plan(context, shard)?;
    context.phase("sample", "vertices", u64::from(shard.slots()) * (passes.len() * measures.len()) as u64);
    for (pass, (index, measure)) in
        passes.iter().flat_map(|pass| measures.iter().enumerate().map(move |each| (pass, each)))
    {
        let resident = context.share(|| Ok(Resident::new(shard, pass.clone(), 0)))?;
        let formula: Rc<dyn Formula> = measure.formula(normalize, graph.weights).into();
        let weighted = measure.is_weighted();
        let (answering, scoring) = (Arc::clone(&resident), weighted.then(|| Rc::clone(&formula)));
        let relay: Relay = Box::new(move |from, requests, outbox| {
            answer(&answering, scoring.as_deref(), &requests, outbox.worker(from))
        });
        let mut flow = Flow::new(context, vec![("Answer", relay)]);
        let mut asker = Asker {
            resident: &resident,
            formula: &*formula,
            weighted,
            greatest_closing: formula.closing(Link::new(graph.weights.most, false)),
            quota,
            key: keyed(seed, *measure as u64),
            ledger: &ledger,
            column: COLUMNS * index,
            walk: Walk::default(),
            done: 0,
            values: Vec::new(),
            draws: Vec::new(),
            sent_before: vec![0; layout.processes],
            requests: 0,
        };
        let produce =
            |outbox: &mut Outbox| Ok(asker.ask(outbox)?.inspect(|vertices| control.advance(*vertices)).is_some());
        flow.run(context, produce, |_, sums| {
            ledger.absorb(&sums, COLUMNS * index);
            Ok(())
        })?;
        context.count_requests(asker.requests);
        flow.close(context)?;
        drop(asker);
        drop(resident);
        context.barrier()?;
    }
    Ok(ledger)
}

struct Asker<'a> {
    resident: &'a Resident,
    formula: &'a dyn Formula,
    weighted: bool,
    greatest_closing: f64,
    quota: Quota<'a>,
    key: u64,
    ledger: &'a Ledger,
    column: usize,
    walk: Walk,
    /// How far the current vertex has got: its draws, or the later ends of its wedges when it asks about all.
    done: u64,
    values: Vec<f64>,
    draws: Vec<Draw>,
    sent_before: Vec<usize>,
    requests: u64,
}

impl Asker<'_> {
    /// Sends a round of requests, and returns the vertices finished. A message has `(slot, count)` for each asking
    /// vertex in `heads`, `(slot of a, b)` for each request in `words`, and its factor in `wide` if weighted.
    fn ask(&mut self, outbox: &mut Outbox) -> Result<Option<u64>> {
        let Some((index, piece)) = self.walk.piece(self.resident)? else { return Ok(None) };
        let (shard, ranks, first) = (&self.resident.shard, self.resident.ranks(), self.walk.place);
        outbox.reserve(2 * ROUND as usize, 0);
        self.sent_before.fill(0);
        let mut drawn = 0;
        while self.walk.place < lists(&piece).len() && drawn < ROUND {
            let (list, (slot, rank)) = (lists(&piece).get(self.walk.place), shard.vertex(index, self.walk.place));
            self.draw(&piece, slot, rank);
            drawn += self.draws.len() as u64;
            for Draw { ends, factor } in &self.draws {
                let (asked, other) = (list[ends.0.max(ends.1)], list[ends.0.min(ends.1)]);
                if ranks.contains(&asked) {
                    let (process, asked) = shard.placement.locate(asked);
                    let message = outbox.process(process);
                    message.words.extend_from_slice(&[asked, other]);
                    if self.weighted {
                        message.wide.push(factor.to_bits());
                    }
                }
            }
            for (process, before) in self.sent_before.iter_mut().enumerate() {
                let message = outbox.process(process);
                let count = message.pairs().len() - std::mem::replace(before, message.pairs().len());
                if count > 0 {
                    message.heads.extend([slot, count as u32]);
                    self.requests += count as u64;
                }
            }
        }
        Ok(Some((self.walk.place - first) as u64))
    }

    /// Makes the current vertex's next draws, and moves on if they are its last.
    fn draw(&mut self, piece: &Batch, slot: u32, rank: u32) {
        let degree = lists(piece).span(self.walk.place).len();
        let (samples, every_wedge) = match self.quota {
            Quota::Each(samples) => (samples, pairs(degree as u64) <= samples),
            Quota::Given(quotas) => (quotas.get(slot, 0) as u64, false),
        };
        self.draws.clear();
        let end = if degree < 2 {
            0
        } else if every_wedge {
            degree as u64
        } else {
            samples
        };
        if self.done == 0 && end > 0 && self.weighted {
            self.formula.values(links(piece, self.walk.place), &mut self.values);
        } else if !self.weighted {
            self.values.resize(degree, 1.0);
        }
        if end > 0 && every_wedge {
            let later = self.done as usize..degree.min(self.done as usize + ROUND as usize / degree + 1);
            self.done = later.end as u64;
            self.formula.enumerate(&self.values, later, &mut self.draws);
        } else if end > 0 {
            let (count, mut random) =
                (ROUND.min(end - self.done), hash::random(keyed(self.key, u64::from(rank)), self.done));
            let greatest = self.formula.draw(&self.values, count as usize, &mut random, &mut self.draws);
            self.ledger.set(slot, self.column + 2, greatest * self.greatest_closing);
            self.done += count;
        }
        if self.done == end {
            self.done = 0;
            self.walk.place += 1;
        }
    }
}

/// Appends to `reply` the sums of the scores and of their squares, for each vertex that has a closed wedge.
fn answer(resident: &Resident, scoring: Option<&dyn Formula>, requests: &Batch, reply: &mut Batch) -> Result<()> {
    /// Each step is taken for this many requests before the next, so that their cache misses overlap.
    const GROUP: usize = 32;
    let cuts = &resident.shard.cuts;
    let mut scores = Vec::with_capacity(requests.pairs().len());
    let (mut places, mut spans) = (Vec::with_capacity(GROUP), Vec::with_capacity(GROUP));
    for group in requests.pairs().chunks(GROUP) {
        for [slot, _] in group {
            let (piece, place) = cuts.locate(*slot);
            let piece: &Batch = resident.get(piece)?;
            prefetch(&piece.heads, place as usize);
            places.push((piece, place as usize));
        }
        for (piece, place) in places.drain(..) {
            let span = lists(piece).span(place);
            (0..4).for_each(|quarter| prefetch(&piece.words, span.start + span.len() * (2 * quarter + 1) / 8));
            spans.push((piece, span));
        }
        scores.extend(spans.drain(..).zip(group).map(|((piece, span), [_, other])| {
            let found = piece.words[span.clone()].binary_search(other);
            match scoring {
                None => f64::from(found.is_ok()),
                Some(formula) => found.map_or(0.0, |at| formula.closing(bytemuck::cast(piece.wide[span.start + at]))),
            }
        }));
    }
    scores.iter_mut().zip(requests.floats()).for_each(|(score, factor)| *score *= factor);
    for (slot, run) in requests.runs() {
        let sums = scores[run].iter().fold([0.0; 2], |[sum, squares], score| [sum + score, squares + score * score]);
        if sums[0] > 0.0 {
            reply.words.push(slot);
            reply.wide.extend(sums.map(f64::to_bits));
        }
    }
    Ok(())
}
