//! The two-round protocol of Lattanzi and Leonardi ("Efficient computation of the weighted clustering coefficient").
//!
//! A vertex's coefficient is the mean *score* of its wedges, under a distribution that the measure defines. For the
//! unweighted coefficient wedges are equally likely, and one scores 1 if it is closed and 0 if not.
//!
//! - **Round 1.** The owner of each vertex v draws wedges (a, v, b) from v's list. For each, it sends a *request* to
//!   the owner of a: does the edge ab exist? Of the two ends, a is the one of greater rank, and so of lower degree.
//!   Its list is the shorter, and hubs draw no crowd.
//! - **Round 2.** That owner searches a's list, and scores the wedge. It sums the scores of each vertex's requests, and
//!   sends the sums back.
//!
//! The caller divides the sums by the number of samples. A vertex with no more wedges than samples asks about each
//! wedge once, and is then exact. The draws of a vertex depend on the seed and its rank alone, never on the layout.
//!
//! At most vertices × samples requests are sent, of 8 bytes each, or 16 with weights. If the lists do not fit in
//! memory, the protocol runs in *passes*. Each repeats all the draws, and asks only about the lists that it holds.

use std::ops::Range;
use std::sync::Arc;

use crate::base::columns::columns;
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::hash::{self, keyed};
use crate::base::prefetch;
use crate::base::stats::pairs;
use crate::engine::{Context, Exchange, Operator, Outbox, Source, Supply};
use crate::graph::{Increments, List, ListCursor, Piece, Rank, ResidentPieces, Shard, Slot, VertexSums, plan_passes};
use crate::measure::{ArcWeight, Draw, Formula, Measure, Normalize, Span};

/// Runs the protocol for each sampler, at every vertex of a graph whose lists are symmetric. Sampler i has the
/// [`COLUMNS`] sums from `i * COLUMNS` on.
pub fn sample(context: &mut Context, lists: &Arc<Shard>, samplers: &[Sampler]) -> Result<Arc<VertexSums>> {
    let sums = VertexSums::shared(context, lists.vertices(), COLUMNS * samplers.len())?;
    let passes = plan_passes(context, lists, lists.pieces.all_ranks(), 0)?;
    context.phase("sample", "vertices", u64::from(lists.slots()) * (passes.len() * samplers.len()) as u64);
    for pass in passes {
        let resident = ResidentPieces::shared(context, lists, pass.clone())?;
        for (sampler, column) in samplers.iter().zip((0..).step_by(COLUMNS)) {
            let vertices = ListCursor::shared(context, lists, sampler.bytes_per_neighbour())?;
            let mut draw_wedges = DrawWedges::new(vertices, sampler, pass.clone(), &sums, column, context.control());

            (&mut draw_wedges) // Requests: does the edge ab exist?
                .exchange() // to the owner of a
                .then(AnswerRequests::new(&resident, sampler)) // Increments: the scores, summed for each v
                .exchange() // to the owner of v
                .sink(context, sums.adder(column))?;

            context.count_requests(draw_wedges.requests_sent);
        }
        // The next pass loads its lists only when every thread has dropped these.
        drop(resident);
        context.barrier()?;
    }
    Ok(sums)
}

/// A sampler's sums at a vertex: that of the scores, that of their squares, and the greatest possible score. The last
/// two are for the interval.
pub const COLUMNS: usize = 3;
const GREATEST_SCORE: usize = 2;

/// The wedges that one call of the source draws, about. A vertex with more is spread over several calls.
const DRAWS_A_CALL: u64 = 1 << 14;

/// How many wedges each vertex draws.
#[derive(Clone)]
pub enum Quota {
    /// The same for all. A vertex with no more wedges than this asks about each once.
    Each(u64),
    /// What the first column has for the vertex.
    ByVertex(Arc<VertexSums>),
}

/// One measure, and how it is sampled.
#[derive(Clone)]
pub struct Sampler {
    /// Draws wedges, and gives the two factors of a closed wedge's score: one from its sides, one from the edge ab.
    formula: Arc<dyn Formula>,
    is_weighted: bool,
    greatest_closing_factor: f64,
    quota: Quota,
    key: u64,
}

impl Sampler {
    /// For a graph whose weights lie in `span`.
    pub fn new(measure: Measure, normalize: Option<Normalize>, span: Span, quota: Quota, seed: u64) -> Self {
        let formula: Arc<dyn Formula> = measure.formula(normalize, span).into();
        Sampler {
            greatest_closing_factor: formula.closing(ArcWeight::new(span.most, false)),
            formula,
            is_weighted: measure.is_weighted(),
            quota,
            key: keyed(seed, measure as u64),
        }
    }

    /// To draw from a list, a thread holds it, the value of each edge, and one more number for each.
    fn bytes_per_neighbour(&self) -> u64 {
        if self.is_weighted { 32 } else { 12 }
    }
}

/// Round 1's message.
#[derive(Clone, Default)]
pub struct Requests {
    /// The vertices that ask. The requests of each follow those of the one before.
    askers: Vec<Asker>,
    /// The edges asked about, as `[a, b]`.
    edges: Vec<[Rank; 2]>,
    /// If the measure is weighted, the factor that each wedge's own two sides contribute to its score.
    factors: Vec<f64>,
}
columns!(Requests: askers, edges, factors);

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Asker {
    /// Its slot in the process that sent the message.
    slot: Slot,
    requests: u32,
}

impl Requests {
    #[inline(always)]
    fn push(&mut self, asker: Slot, edge: [Rank; 2], factor: Option<f64>) {
        match self.askers.last_mut() {
            Some(last) if last.slot == asker => last.requests += 1,
            _ => self.askers.push(Asker { slot: asker, requests: 1 }),
        }
        self.edges.push(edge);
        if let Some(factor) = factor {
            self.factors.push(factor);
        }
    }
}

/// Round 1: draws the wedges of this process's vertices, and asks about them.
pub struct DrawWedges {
    cursor: ListCursor,
    sampler: Sampler,
    /// The ranks whose lists can be asked about in this pass.
    answerable: Range<Rank>,
    sums: Arc<VertexSums>,
    first_column: usize,
    control: Control,
    /// The piece in hand, and the places of its vertices that have yet to finish drawing.
    waiting: Option<(Piece, Range<usize>)>,
    /// How far the first of those has got: its draws so far, or the later ends that it has paired with all earlier ones.
    progress: u64,
    /// The value that the measure gives each edge of that vertex.
    values: Vec<f64>,
    draws: Vec<Draw>,
    pub requests_sent: u64,
}

impl Source for DrawWedges {
    type Output = Requests;

    fn produce(&mut self, outbox: &mut Outbox<Requests>) -> Result<Supply> {
        let waiting = match self.waiting.take() {
            None => self.cursor.next_lists(usize::MAX)?,
            waiting => waiting,
        };
        let Some((piece, mut places)) = waiting else { return Ok(Supply::Exhausted) };
        let (first, mut drawn) = (places.start, 0);
        while !places.is_empty() && drawn < DRAWS_A_CALL {
            let list = piece.list(places.start);
            let has_finished = self.draw(list);
            self.ask(list, outbox);
            drawn += self.draws.len() as u64;
            places.start += usize::from(has_finished);
        }
        self.control.advance((places.start - first) as u64);
        self.waiting = (!places.is_empty()).then_some((piece, places));
        Ok(Supply::More)
    }
}

impl DrawWedges {
    pub fn new(
        cursor: ListCursor,
        sampler: &Sampler,
        answerable: Range<Rank>,
        sums: &Arc<VertexSums>,
        first_column: usize,
        control: Control,
    ) -> Self {
        DrawWedges {
            cursor,
            sampler: sampler.clone(),
            answerable,
            sums: Arc::clone(sums),
            first_column,
            control,
            waiting: None,
            progress: 0,
            values: Vec::new(),
            draws: Vec::new(),
            requests_sent: 0,
        }
    }

    /// Replaces `draws` with the vertex's next wedges, and returns whether they are its last.
    fn draw(&mut self, list: List) -> bool {
        let Sampler { formula, is_weighted, greatest_closing_factor, quota, key } = &self.sampler;
        let degree = list.neighbours.len() as u64;
        let (samples, asks_about_all) = match quota {
            Quota::Each(samples) => (*samples, pairs(degree) <= *samples),
            Quota::ByVertex(quotas) => (quotas.get(list.slot, 0) as u64, false),
        };
        self.draws.clear();
        if degree < 2 || samples == 0 {
            return true;
        }
        if !is_weighted {
            self.values.resize(list.neighbours.len(), 1.0);
        } else if self.progress == 0 {
            formula.values(list.weights(), &mut self.values);
        }

        let start = self.progress;
        let end = if asks_about_all {
            self.progress = degree.min(start + DRAWS_A_CALL / degree + 1);
            formula.enumerate(&self.values, start as usize..self.progress as usize, &mut self.draws);
            degree
        } else {
            self.progress = samples.min(start + DRAWS_A_CALL);
            let mut random = hash::random(keyed(*key, u64::from(list.vertex.0)), start);
            let greatest = formula.draw(&self.values, (self.progress - start) as usize, &mut random, &mut self.draws);
            self.sums.set(list.slot, self.first_column + GREATEST_SCORE, greatest * greatest_closing_factor);
            samples
        };
        let has_finished = self.progress == end;
        if has_finished {
            self.progress = 0;
        }
        has_finished
    }

    /// Makes a request of each of the `draws`.
    fn ask(&mut self, list: List, outbox: &mut Outbox<Requests>) {
        let (owners, messages) = (self.cursor.shard.placement, outbox.processes());
        for &Draw { ends: (first, second), factor } in &self.draws {
            // The list is in rank order, so the later end is a.
            let (a, b) = (list.neighbours[first.max(second)], list.neighbours[first.min(second)]);
            if self.answerable.contains(&a) {
                messages[owners.holder(a)].push(list.slot, [a, b], self.sampler.is_weighted.then_some(factor));
                self.requests_sent += 1;
            }
        }
    }
}

/// Round 2: scores each request, and replies to each asker that has a closed wedge.
pub struct AnswerRequests {
    resident: Arc<ResidentPieces>,
    sampler: Sampler,
    scores: Vec<f64>,
}

impl Operator for AnswerRequests {
    type Input = Requests;
    type Output = Increments;

    fn receive(&mut self, from: usize, requests: Requests, outbox: &mut Outbox<Increments>) -> Result<()> {
        self.look_up(&requests.edges)?;
        self.scores.iter_mut().zip(&requests.factors).for_each(|(score, factor)| *score *= factor);

        let (reply, mut rest) = (outbox.process_of(from), &self.scores[..]);
        for asker in &requests.askers {
            let scores;
            (scores, rest) = rest.split_at(asker.requests as usize);
            let (mut sum, mut squares) = (0.0, 0.0);
            for score in scores {
                sum += score;
                squares += score * score;
            }
            if sum > 0.0 {
                reply.push(asker.slot, &[sum, squares]);
            }
        }
        Ok(())
    }
}

impl AnswerRequests {
    pub fn new(resident: &Arc<ResidentPieces>, sampler: &Sampler) -> Self {
        AnswerRequests { resident: Arc::clone(resident), sampler: sampler.clone(), scores: Vec::new() }
    }

    /// Replaces `scores` with the factor that each edge contributes as a closing edge, or 0 if it does not exist.
    ///
    /// Finding an edge misses the cache twice: for the bounds of a's list, and for the list. Each step is taken for a
    /// group of requests before the next, so that their misses overlap.
    fn look_up(&mut self, edges: &[[Rank; 2]]) -> Result<()> {
        const GROUP: usize = 32;
        let (mut places, mut spans) = (Vec::with_capacity(GROUP), Vec::with_capacity(GROUP));
        self.scores.clear();
        for group in edges.chunks(GROUP) {
            for [a, _] in group {
                let (piece, place) = self.resident.shard.locate(*a);
                let lists = &*self.resident.get(piece)?.lists;
                prefetch(&lists.offsets, place as usize);
                places.push((lists, place as usize));
            }
            for (lists, place) in places.drain(..) {
                let span = lists.for_kernel().span(place);
                for eighths in [1, 3, 5, 7] {
                    prefetch(&lists.neighbours, span.start + span.len() * eighths / 8);
                }
                spans.push((lists, span));
            }
            self.scores.extend(spans.drain(..).zip(group).map(|((lists, span), [_, b])| {
                let found = lists.neighbours[span.clone()].binary_search(b);
                if !self.sampler.is_weighted {
                    return f64::from(found.is_ok());
                }
                found.map_or(0.0, |entry| self.sampler.formula.closing(bytemuck::cast(lists.rows[span.start + entry])))
            }));
        }
        Ok(())
    }
}
