//! Requests what a series of tasks will read, before they start. The threads of a process take the tasks in order.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::object::{Fetch, Object, Reader};
use crate::base::lock;

/// Small objects are limited by this, and large ones by memory.
const MOST_REQUESTS: usize = 64;

/// A range that a task will read.
pub struct Wanted {
    pub task: usize,
    pub object: Object,
    pub range: Range<u64>,
}

/// Neighbouring ranges of one object, which make one request.
struct Request {
    object: Object,
    range: Range<u64>,
    /// Those that need it, and have not started.
    tasks: Vec<usize>,
}

#[derive(Default)]
struct Window {
    in_flight: Vec<(Vec<usize>, Arc<Fetch>)>,
    later: VecDeque<Request>,
}

pub struct ReadAhead(Mutex<Window>);

impl ReadAhead {
    /// The ranges are in the order of their tasks. Those of local files are left out, and a long one is cut down to its
    /// start.
    pub fn new(wanted: impl IntoIterator<Item = Wanted>) -> Self {
        let mut later = VecDeque::<Request>::new();
        for Wanted { task, object, range } in wanted {
            let Some(most) = object.requested_from().map(|remote| remote.transfer.request_bytes()) else { continue };
            let range = range.start..range.end.min(object.bytes).min(range.start.saturating_add(most.max(1 << 19)));
            let adjoins = |last: &&mut Request| {
                let is_near = last.range.start <= range.start && range.start <= last.range.end;
                is_near && range.end <= last.range.start + most && last.object.is_same_as(&object)
            };
            match later.back_mut().filter(adjoins) {
                Some(last) => {
                    last.range.end = last.range.end.max(range.end);
                    last.tasks.push(task);
                }
                None if range.is_empty() => {}
                None => later.push_back(Request { object, range, tasks: vec![task] }),
            }
        }
        ReadAhead(Mutex::new(Window { in_flight: Vec::new(), later }))
    }

    /// Starts a task, and returns what was requested for it.
    pub fn start(&self, task: usize) -> Requested {
        let mut window = lock(&self.0);
        let mut bytes: u64 = window.in_flight.iter().map(|(_, fetch)| fetch.range.end - fetch.range.start).sum();
        while let Some(next) = window.later.front() {
            let most_bytes = next.object.requested_from().map_or(0, |remote| remote.transfer.buffer_bytes / 2);
            if next.tasks[0] > task && (bytes >= most_bytes || window.in_flight.len() >= MOST_REQUESTS) {
                break;
            }
            let Some(Request { object, range, tasks }) = window.later.pop_front() else { break };
            bytes += range.end - range.start;
            window.in_flight.extend(object.fetch(range).map(|fetch| (tasks, fetch)));
        }
        let mut own = Vec::new();
        window.in_flight.retain_mut(|(tasks, fetch)| {
            if tasks.contains(&task) {
                own.push(Arc::clone(fetch));
                tasks.retain(|other| *other != task);
            }
            !tasks.is_empty()
        });
        Requested(own)
    }
}

/// The ranges of one task.
#[derive(Default)]
pub struct Requested(Vec<Arc<Fetch>>);

impl Reader {
    /// What it has fetched, for other readers of the same object.
    pub fn requested(&self) -> Requested {
        Requested(self.fetched.clone())
    }
}

impl Requested {
    /// A reader that takes what it can from these, and requests the rest.
    pub fn open(&self, object: &Object) -> io::Result<Reader> {
        let fetched = self.0.iter().filter(|fetch| fetch.object.is_same_as(object)).cloned().collect();
        Ok(Reader { fetched, ..object.open()? })
    }
}
