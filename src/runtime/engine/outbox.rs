//! One buffer for each destination, which is sent when it is full.
//!
//! However an operator's input arrives, its output then leaves in full messages, and one more for each destination at
//! the end. So the number of messages follows the bytes sent, and not the number of exchanges that they have crossed.

use super::layout::Layout;
use crate::base::columns::Columns;

/// Below this, a message's fixed cost of some 20 µs exceeds the cost of its bytes.
const LEAST_MESSAGE_BYTES: usize = 8 << 10;

/// A message of this size is still in the cache when its receiver reads it.
pub(super) const MOST_MESSAGE_BYTES: usize = 256 << 10;

/// The messages that one operator of one worker has yet to send.
pub struct Outbox<M> {
    layout: Layout,
    for_processes: Vec<M>,
    /// Empty until a worker is addressed, which few operators do.
    for_workers: Vec<M>,
    /// Each with the worker that it is for.
    ready: Vec<(usize, M)>,
}

/// How much an outbox may hold back.
#[derive(Clone, Copy)]
pub(super) struct Buffering {
    /// In the buffers of all destinations together.
    pub total_bytes: usize,
    pub message_bytes: usize,
}

impl<M: Columns> Outbox<M> {
    pub fn new(layout: Layout) -> Self {
        let for_processes = vec![M::default(); layout.processes];
        Outbox { layout, for_processes, for_workers: Vec::new(), ready: Vec::new() }
    }

    /// The message being filled for a process, where any thread could take it.
    #[inline]
    pub fn process(&mut self, process: usize) -> &mut M {
        &mut self.for_processes[process]
    }

    /// The message being filled for the process of a worker.
    pub fn process_of(&mut self, worker: usize) -> &mut M {
        self.process(self.layout.process_of(worker))
    }

    /// The message being filled for each process.
    #[inline]
    pub fn processes(&mut self) -> &mut [M] {
        &mut self.for_processes
    }

    /// The message being filled for a worker.
    #[inline]
    pub fn worker(&mut self, worker: usize) -> &mut M {
        if self.for_workers.is_empty() {
            self.for_workers = vec![M::default(); self.layout.workers()];
        }
        &mut self.for_workers[worker]
    }

    /// Sends a message as it is, without copying it into a buffer.
    pub fn send(&mut self, worker: usize, message: M) {
        self.ready.push((worker, message));
    }

    /// Takes the messages that are full, each with the worker that it is for.
    pub(super) fn take_full(&mut self, buffering: Buffering) -> Vec<(usize, M)> {
        let destinations = self.for_processes.len().max(self.for_workers.len());
        let full = (buffering.total_bytes / destinations).clamp(LEAST_MESSAGE_BYTES, buffering.message_bytes);
        self.take(full, M::with_room_for_more)
    }

    /// Takes every message that is not empty, for a caller that will fill more.
    pub(super) fn take_some(&mut self) -> Vec<(usize, M)> {
        self.take(1, M::with_room_for_more)
    }

    /// For a caller that sends nothing until the end: starts new messages in place of the long ones.
    pub fn close_full(&mut self) {
        self.ready = self.take(MOST_MESSAGE_BYTES, M::with_room_for_more);
    }

    /// Takes every message that is not empty, each with the worker that it is for.
    pub fn take_all(&mut self) -> Vec<(usize, M)> {
        self.take(1, |_| M::default())
    }

    fn take(&mut self, least_bytes: usize, successor: impl Fn(&M) -> M) -> Vec<(usize, M)> {
        let layout = self.layout;
        let for_processes = (0..).map(|process| layout.worker_on(process)).zip(&mut self.for_processes);
        for (worker, buffer) in for_processes.chain((0..).zip(&mut self.for_workers)) {
            if buffer.bytes() >= least_bytes {
                let empty = successor(buffer);
                self.ready.push((worker, std::mem::replace(buffer, empty)));
            }
        }
        std::mem::take(&mut self.ready)
    }
}
