//! Round 1: draws the wedges of this process's vertices, and asks about them.

use std::ops::Range;
use std::sync::Arc;

use super::requests::Requests;
use super::sampler::{GREATEST_SCORE, Quota, Sampler};
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::hash::{self, keyed};
use crate::base::stats::pairs;
use crate::engine::{Outbox, Source, Supply};
use crate::graph::{List, ListCursor, Piece, Rank, VertexSums};
use crate::measure::Draw;

/// The wedges that one call draws, about. A vertex with more is spread over several calls.
const DRAWS_A_CALL: u64 = 1 << 14;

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
    /// The processes that those wedges ask, and the number that ask each. Between vertices all numbers are 0.
    asked: Vec<usize>,
    tally: Vec<usize>,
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
            drawn += self.draws.len() as u64;
            if !self.draws.is_empty() {
                self.ask(list, outbox);
            }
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
        let processes = cursor.shard.placement.holders();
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
            asked: vec![0; processes + 1],
            tally: vec![0; processes],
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

    /// Makes a request of each of the `draws` that this pass can answer.
    fn ask(&mut self, list: List, outbox: &mut Outbox<Requests>) {
        let DrawWedges { cursor, sampler, answerable, draws, asked, tally, .. } = self;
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

        if let [only] = messages {
            only.edges.extend(draws.iter().map(edge));
            only.factors.extend(draws.iter().take_while(|_| sampler.is_weighted).map(|draw| draw.factor));
            return only.sign(list.slot, draws.len());
        }
        let mut owners_asked = 0;
        for draw in draws.iter() {
            let owner = owners.holder(edge(draw)[0]);
            messages[owner].edges.push(edge(draw));
            if sampler.is_weighted {
                messages[owner].factors.push(draw.factor);
            }
            asked[owners_asked] = owner;
            owners_asked += usize::from(tally[owner] == 0);
            tally[owner] += 1;
        }
        for &owner in &asked[..owners_asked] {
            messages[owner].sign(list.slot, std::mem::take(&mut tally[owner]));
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
