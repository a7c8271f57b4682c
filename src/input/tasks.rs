//! Cuts the input into tasks, and gives each process its share of them.

use std::ops::Range;
use std::sync::Mutex;

use super::archive::Member;
use super::blocks::{Block, Blocks};
use super::columnar::RowGroup;
use super::edges::CHUNK;
use super::part::{Access, Body, Part};
use super::sides::Side;
use super::source::Source;
use crate::runtime::storage::{Object, Wanted};

pub enum Task {
    Bytes(Range<u64>),
    Stream(Mutex<Feed<Blocks>>),
    Rows(usize, Mutex<Feed<Box<RowGroup>>>),
    Slice(u64),
    Declared(Side, Range<u64>),
}

impl Task {
    /// Whether it gives many chunks, one after another.
    pub fn is_lasting(&self) -> bool {
        matches!(self, Task::Stream(_) | Task::Rows(..))
    }

    /// The ranges of a file that it will read, or start with. It has this `number`.
    pub fn wanted(&self, number: usize, part: &Part) -> Vec<Wanted> {
        let wanted = |object: &Object, range| Wanted { task: number, object: object.clone(), range };
        match (self, &part.body) {
            (Task::Bytes(range), Body::Lines(_, Access::Plain(object))) => {
                vec![wanted(object, Block::likely_range(range))]
            }
            (Task::Stream(_), Body::Lines(_, Access::Plain(object) | Access::Encoded(object))) => {
                vec![wanted(object, 0..object.bytes)]
            }
            (Task::Rows(group, _), Body::Columnar(file)) => {
                file.ranges_of(*group).into_iter().map(|(object, range)| wanted(object, range)).collect()
            }
            _ => Vec::new(),
        }
    }
}

/// A task of many chunks. Threads with nothing else to do take turns at it.
pub enum Feed<T> {
    Unopened,
    Open(T),
    Finished,
}

/// The work for a progress bar: its unit, and its amount or 0.
pub type Work = (&'static str, u64);

/// The tasks of one `process`, in order, each with the number of its part.
pub fn plan(source: &Source, process: usize, processes: usize, range_bytes: Option<u64>) -> (Vec<(usize, Task)>, Work) {
    let (mut tasks, mut bytes, mut edges, mut endless) = (Vec::new(), 0, 0, false);
    for (index, part) in source.parts.iter().enumerate() {
        let (process, processes) = if part.is_dealt { (0, 1) } else { (process, processes) };
        let share = |count: u64| {
            let turn = ((process + processes - index % processes) % processes) as u64;
            (count * turn).div_ceil(processes as u64)..(count * (turn + 1)).div_ceil(processes as u64)
        };
        let cut = |whole: Range<u64>, step: u64| {
            let starts = share(whole.end.saturating_sub(whole.start).div_ceil(step));
            starts.map(move |at| whole.start + at * step..whole.end.min(whole.start + (at + 1) * step))
        };
        let mut add = |task| tasks.push((index, task));
        match (&part.body, range_bytes) {
            (Body::Lines(grammar, Access::Plain(object)), Some(step)) if grammar.splits() => {
                cut(grammar.start.offset..object.bytes, step).for_each(|range| {
                    bytes += range.end - range.start;
                    add(Task::Bytes(range));
                });
            }
            (
                Body::Lines(
                    _,
                    Access::Plain(Object { bytes: length, .. })
                    | Access::Encoded(Object { bytes: length, .. })
                    | Access::Member(Member { bytes: length, .. }),
                ),
                _,
            ) => {
                share(1).for_each(|_| {
                    bytes += length;
                    add(Task::Stream(Mutex::new(Feed::Unopened)));
                });
            }
            (Body::Lines(_, Access::Pipe(_)), _) => {
                endless = true;
                add(Task::Stream(Mutex::new(Feed::Unopened)));
            }
            (Body::Document(document), _) => {
                edges += document.edges();
                (0..document.edges().div_ceil(document.chunk)).for_each(|slice| add(Task::Slice(slice)));
            }
            (Body::Columnar(file), _) => {
                edges += file.rows() / processes as u64;
                share(file.row_groups()).for_each(|group| add(Task::Rows(group as usize, Mutex::new(Feed::Unopened))));
            }
            (Body::Generated(generator), _) => {
                edges += generator.edges() / processes as u64;
                share(generator.slices()).for_each(|slice| add(Task::Slice(slice)));
            }
            (Body::Memory(list), _) => {
                share(list.slices()).for_each(|slice| add(Task::Slice(slice)));
            }
            (Body::Elsewhere | Body::OfOtherProcess { .. }, _) => {}
        }
        for (side, whole) in Side::BOTH.into_iter().zip(part.declared()) {
            let chunk = if let Body::Document(document) = &part.body { document.chunk } else { CHUNK };
            match &part.body {
                Body::Lines(_, Access::Pipe(_)) | Body::Document(_) => (whole.clone().step_by(chunk as usize))
                    .for_each(|start| add(Task::Declared(side, start..whole.end.min(start + chunk)))),
                _ => cut(whole, CHUNK).for_each(|range| add(Task::Declared(side, range))),
            }
        }
    }
    let work = if endless {
        ("bytes", 0)
    } else if bytes > 0 {
        ("bytes", bytes)
    } else {
        ("edges", edges)
    };
    (tasks, work)
}

impl<T> Feed<T> {
    /// Reads one chunk. The feed is finished after the last one, or after an error.
    pub fn pull<E>(
        &mut self,
        open: impl FnOnce() -> Result<T, E>,
        read: impl FnOnce(&mut T) -> Result<bool, E>,
    ) -> Result<bool, E> {
        let mut feed = match std::mem::replace(self, Feed::Finished) {
            Feed::Unopened => open()?,
            Feed::Open(feed) => feed,
            Feed::Finished => return Ok(false),
        };
        let more = read(&mut feed)?;
        if more {
            *self = Feed::Open(feed);
        }
        Ok(more)
    }
}
