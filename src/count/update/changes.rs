//! Cuts the change lines into batches, and adds the deletions that a window calls for. This runs on worker 0.

use std::collections::VecDeque;

use hashbrown::HashMap;

use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::base::message::message;
use crate::base::option;
use crate::count::one_pass::Feed;
use crate::input::{Edges, NO_TIME};

/// The lines of one batch.
pub struct Changes {
    /// The two ends of each line, and then any vertices that the input declares.
    pub ids: Ids,
    deletions: Vec<bool>,
    pub time: Option<i128>,
}

/// The keys of an edge's ends, the smaller first.
type Edge = [u32; 2];

/// A time, and the key and the degree of each end of an edge.
type Sighting = (i128, [[u32; 2]; 2]);

pub struct Batcher {
    pub feed: Feed,
    chunk: Edges,
    /// The next line of the chunk.
    at: usize,
    ended: bool,
    lines_in_batch: usize,
    last_time: Option<i128>,
    window: Option<i128>,
    /// When each edge of the window was last seen, and each sighting in order.
    last_seen: HashMap<Edge, i128>,
    sightings: VecDeque<Sighting>,
    pub self_loops: u64,
}

impl Batcher {
    pub fn new(feed: Feed, lines_in_batch: usize, window: Option<i128>) -> Self {
        let (chunk, last_seen, sightings) = (feed.empty_chunk(), HashMap::new(), VecDeque::new());
        Batcher {
            feed,
            chunk,
            at: 0,
            ended: false,
            lines_in_batch,
            last_time: None,
            window,
            last_seen,
            sightings,
            self_loops: 0,
        }
    }

    /// The most memory that the window takes while its tables grow.
    pub fn bytes(&self) -> u64 {
        (3 * self.last_seen.allocation_size() + 2 * size_of::<Sighting>() * self.sightings.capacity()) as u64
    }

    /// A batch of one time is complete only when a later time comes, or the end. One that has more than `most_ids` is
    /// returned as far as that, and must be refused.
    pub fn next(&mut self, most_ids: usize) -> Result<Option<Changes>> {
        let mut batch = Changes { ids: Ids::new(self.chunk.ends.kind()), deletions: Vec::new(), time: None };
        let mut declared = batch.ids.clone();
        while !self.ended
            && batch.ids.len() + declared.len() <= most_ids
            && (batch.time.is_some() || batch.deletions.len() < self.lines_in_batch)
        {
            if self.at == self.chunk.len() {
                (self.ended, self.at) = (!self.feed.next(&mut self.chunk)?, 0);
                declared.extend(self.chunk.declared.iter());
                continue;
            }
            let time = self.chunk.times[self.at];
            if batch.time.is_some_and(|current| time != current) {
                break;
            }
            self.check(time)?;
            (self.last_time, batch.time) = (Some(time), Some(time).filter(|time| *time != NO_TIME));
            batch.ids.extend(<[_; 2]>::from(self.chunk.get(self.at)));
            batch.deletions.push(self.chunk.deletions.get(self.at) == Some(&true));
            self.at += 1;
        }
        batch.ids.extend(declared.iter());
        Ok(Some(batch).filter(|batch| !batch.ids.is_empty()))
    }

    fn check(&self, time: i128) -> Result<()> {
        let problem = match self.last_time {
            Some(last) if (last == NO_TIME) != (time == NO_TIME) => {
                "some lines have a time and some have none; give it on all or on none".into()
            }
            Some(last) if time < last => "time runs backwards here; sort the changes by time".into(),
            _ if time == NO_TIME && self.window.is_some() => {
                message!("{} needs a time on every line; add it, or pass {}", option::WINDOW, option::TEMPORAL)
            }
            _ => return Ok(()),
        };
        Err(self.feed.error_about(self.at, problem))
    }

    /// One change for each edge that the batch is about: its ends, and whether it goes. `found` has the key and
    /// the degree of each of the batch's ids. An edge expires in the first batch at or past the end of its window.
    pub fn resolve(&mut self, batch: &Changes, found: &[[u32; 2]]) -> (Vec<[[u32; 2]; 2]>, Vec<bool>) {
        let edge = |[u, v]: [[u32; 2]; 2]| [u[0].min(v[0]), u[0].max(v[0])];
        let mut last = HashMap::new();
        let window = self.window.zip(batch.time);
        while let Some((seen, ends)) =
            self.sightings.pop_front_if(|(seen, _)| window.is_some_and(|(width, now)| *seen <= now - width))
        {
            if self.last_seen.get(&edge(ends)) == Some(&seen) {
                self.last_seen.remove(&edge(ends));
                last.insert(edge(ends), (ends, true));
            }
        }
        for (&ends, &deletion) in found.as_chunks().0.iter().zip(&batch.deletions) {
            if ends[0] == ends[1] {
                self.self_loops += 1;
                continue;
            }
            last.insert(edge(ends), (ends, deletion));
            match window {
                Some(_) if deletion => _ = self.last_seen.remove(&edge(ends)),
                Some((_, now)) if self.last_seen.insert(edge(ends), now) != Some(now) => {
                    self.sightings.push_back((now, ends))
                }
                _ => {}
            }
        }
        // Only the latest sighting of an edge can make it expire, so the others need not wait their turn.
        if self.sightings.len() > 2 * self.last_seen.len() + 1024 {
            self.sightings.retain(|(seen, ends)| self.last_seen.get(&edge(*ends)) == Some(seen));
        }
        last.into_values().unzip()
    }
}
