//! Round 1: draws the wedges of this process's vertices, and asks about them.

use std::ops::Range;
use std::sync::Arc;

use super::requests::Requests;
use super::sampler::{Quota, Sampler, Scores};
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::hash::{self, keyed};
use crate::base::stats::pairs;
use crate::count::measure::Draw;
use crate::graph::{List, ListCursor, Piece, Rank, VertexSums};
use crate::runtime::engine::{Outbox, Source, Supply};

/// The wedges that one call draws, about. A vertex with more is spread over several calls.
const DRAWS_A_CALL: u64 = 1 << 14;

#[derive(Clone, Copy)]
enum Progress {
    /// The vertex has drawn this many wedges at random.
    Drawn(u64),
    /// It asks about every wedge, and has covered those among this many of its first neighbours.
    Paired(u64),
}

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
    /// How far the first of those has got, if an earlier call began with it.
    progress: Option<Progress>,
    /// The value that the measure gives each edge of that vertex.
    values: Vec<f64>,
    draws: Vec<Draw>,
    /// The processes that those wedges ask, and the number that ask each. Between vertices all numbers are 0.
    asked: Vec<usize>,
    requests_to: Vec<usize>,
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
            self.draw(list);
            drawn += self.draws.len() as u64;
            if !self.draws.is_empty() {
                self.ask(list, outbox);
            }
            if self.progress.is_none() {
                places.start += 1;
            }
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
        let processes = cursor.shard.placement.holders();
        DrawWedges {
            cursor,
            sampler: sampler.clone(),
            answerable,
            sums: Arc::clone(sums),
            first_column,
            control,
            waiting: None,
            progress: None,
            values: Vec::new(),
            draws: Vec::new(),
            asked: vec![0; processes + 1],
            requests_to: vec![0; processes],
            requests_sent: 0,
        }
    }

    /// Replaces `draws` with the vertex's next wedges. It leaves no `progress` if they are its last.
    fn draw(&mut self, list: List) {
        let degree = list.neighbours.len() as u64;
        let (samples, asks_about_all) = match &self.sampler.quota {
            Quota::Each(samples) => (*samples, pairs(degree) <= *samples),
            Quota::ByVertex(quotas) => (quotas.get(list.slot), quotas.get(list.slot) == Quota::ALL),
        };
        self.draws.clear();
        if degree < 2 || samples == 0 {
            return;
        }
        if !self.sampler.is_weighted {
            self.values.resize(list.neighbours.len(), 1.0);
        } else if self.progress.is_none() {
            self.sampler.formula.values(list.weights(), self.sampler.weights.at(list.vertex), &mut self.values);
        }
        let start = if asks_about_all { Progress::Paired(0) } else { Progress::Drawn(0) };
        self.progress = match self.progress.unwrap_or(start) {
            Progress::Paired(neighbours) => self.pair_up(neighbours, degree),
            Progress::Drawn(drawn) => self.draw_at_random(list, drawn, samples),
        };
    }

    /// Pairs each of the next neighbours with all those before it.
    fn pair_up(&mut self, paired: u64, degree: u64) -> Option<Progress> {
        let end = degree.min(paired + DRAWS_A_CALL / degree + 1);
        self.sampler.formula.enumerate(&self.values, paired as usize..end as usize, &mut self.draws);
        (end < degree).then_some(Progress::Paired(end))
    }

    /// It also notes, for the vertex's interval, the greatest score that any wedge of it could have.
    fn draw_at_random(&mut self, list: List, drawn: u64, samples: u64) -> Option<Progress> {
        let Sampler { formula, key, .. } = &self.sampler;
        let end = samples.min(drawn + DRAWS_A_CALL);
        let mut random = hash::random(keyed(*key, u64::from(list.vertex.0)), drawn);
        let greatest_factor = formula.draw(&self.values, (end - drawn) as usize, &mut random, &mut self.draws);
        self.sums.set(
            list.slot,
            self.first_column + Scores::COLUMN_OF_GREATEST,
            greatest_factor * self.sampler.greatest_closing_factor(list.vertex),
        );
        (end < samples).then_some(Progress::Drawn(end))
    }

    /// Makes a request of each of the `draws` that this pass can answer.
    fn ask(&mut self, list: List, outbox: &mut Outbox<Requests>) {
        let DrawWedges { cursor, sampler, answerable, draws, asked, requests_to, .. } = self;
        let (owners, messages) = (cursor.shard.placement, outbox.processes());
        let edge = |draw: &Draw| {
            // The list is in rank order, so the later end is a.
            let [first, second] = draw.ends;
            [list.neighbours[first.max(second) as usize], list.neighbours[first.min(second) as usize]]
        };
        if *answerable != cursor.shard.pieces.all_ranks() {
            keep_if(draws, |draw| answerable.contains(&edge(draw)[0]));
        }
        self.requests_sent += draws.len() as u64;

        // A lone process has no choice of owner.
        if let [only] = messages {
            only.edges.extend(draws.iter().map(edge));
            if sampler.is_weighted {
                only.factors.extend(draws.iter().map(|draw| draw.factor));
            }
            return only.sign(list.slot, draws.len());
        }
        let mut owners_asked = 0;
        for draw in draws.iter() {
            let owner = owners.holder(edge(draw)[0]);
            messages[owner].edges.push(edge(draw));
            if sampler.is_weighted {
                messages[owner].factors.push(draw.factor);
            }
            // The owner joins those asked only if it is new. Writing it regardless avoids a branch, for one spare cell.
            asked[owners_asked] = owner;
            owners_asked += usize::from(requests_to[owner] == 0);
            requests_to[owner] += 1;
        }
        for &owner in &asked[..owners_asked] {
            messages[owner].sign(list.slot, std::mem::take(&mut requests_to[owner]));
        }
    }
}

/// Like [`Vec::retain`], but without a branch on what is kept, which cannot be predicted.
fn keep_if(draws: &mut Vec<Draw>, keeps: impl Fn(&Draw) -> bool) {
    let mut kept = 0;
    for index in 0..draws.len() {
        let draw = draws[index];
        draws[kept] = draw;
        kept += usize::from(keeps(&draw));
    }
    draws.truncate(kept);
}
