//! Numbered tasks that the working threads of a process take in turn.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::context::Context;
use crate::base::control::Control;
use crate::base::error::Result;

/// One thread's handle on the queue.
#[derive(Clone)]
pub struct WorkQueue {
    next: Arc<AtomicUsize>,
    start: usize,
    end: usize,
    /// The threads that take tasks. The others rest, for want of memory.
    pub threads: usize,
    is_working: bool,
    pause: Option<Pause>,
}

#[derive(Clone)]
struct Pause {
    deadline: Instant,
    control: Control,
}

impl WorkQueue {
    /// A queue for the first `threads` of this process: see [`Context::working_threads`]. Collective.
    pub fn shared(context: &mut Context, tasks: Range<usize>, threads: usize) -> Result<Self> {
        let next = context.share(|| Ok(AtomicUsize::new(tasks.start)))?;
        Ok(WorkQueue {
            next,
            start: tasks.start,
            end: tasks.end,
            threads,
            is_working: context.layout.thread < threads,
            pause: None,
        })
    }

    /// A queue for the calling thread alone.
    pub fn private(tasks: Range<usize>) -> Self {
        let next = Arc::new(AtomicUsize::new(tasks.start));
        WorkQueue { next, start: tasks.start, end: tasks.end, threads: 1, is_working: true, pause: None }
    }

    /// A handle that gives no task after the first, once the deadline has passed or the job is cancelled.
    pub fn pausing(self, deadline: Instant, control: Control) -> Self {
        WorkQueue { pause: Some(Pause { deadline, control }), ..self }
    }

    pub fn take(&self) -> Option<usize> {
        let is_time = |pause: &Pause| Instant::now() >= pause.deadline || pause.control.is_cancelled();
        if self.pause.as_ref().is_some_and(is_time) && self.next.load(Relaxed) > self.start {
            return None;
        }
        let task = self.is_working.then(|| self.next.fetch_add(1, Relaxed))?;
        (task < self.end).then_some(task)
    }

    /// The tasks that no thread has taken.
    pub fn remaining(&self) -> Range<usize> {
        self.next.load(Relaxed).min(self.end)..self.end
    }
}
