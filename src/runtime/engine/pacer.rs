//! Back-pressure, which timely lacks.
//!
//! A source closes an epoch after each budget of bytes, and pauses while more than [`WINDOW`] of its epochs have yet
//! to reach the end of the dataflow. Every epoch makes each worker tell every other of its progress, so the budget
//! grows with the number of workers.

use super::layout::Layout;
use crate::runtime::memory::{Memory, os};

type Epoch = u64;

const WINDOW: Epoch = 1;
/// With a budget this large, a source seldom waits for a link that is busy for a while, as with lists that are sent ahead.
const LINK_BUDGET: usize = 16 << 20;
/// A report of progress to every peer is costly. So a source that has little to send closes its epochs no more often
/// than one that sends at this rate.
const BYTES_A_SECOND: f64 = 50e6;

pub(super) struct Pacer {
    layout: Layout,
    budget: usize,
    /// No process is sent more than this in one epoch, so a hub's owner is not flooded by all the others at once.
    process_budget: usize,
    /// The CPU time after which a source with little to send closes its epoch, so as not to hold up the others.
    patience: f64,
    epoch: Epoch,
    awaited: Epoch,
    opened_at: f64,
    /// The bytes sent since a budget was last used up.
    sent: usize,
    sent_to_process: Vec<usize>,
}

impl Pacer {
    pub fn new(layout: Layout, memory: &Memory) -> Self {
        let wanted = (layout.workers() << 18).max(if layout.processes == 1 { 2 << 20 } else { LINK_BUDGET });
        let budget = (memory.work_of_every_thread() / 6).clamp(1 << 16, wanted);
        let of_workers = 0.01 + 0.004 * layout.workers() as f64;
        Pacer {
            layout,
            budget,
            process_budget: 4 * budget / layout.processes,
            patience: if layout.processes == 1 { of_workers } else { of_workers.max(budget as f64 / BYTES_A_SECOND) },
            epoch: 0,
            awaited: 0,
            opened_at: os::thread_cpu_seconds(),
            sent: 0,
            sent_to_process: vec![0; layout.processes],
        }
    }

    pub fn note_message(&mut self, to: usize, bytes: usize) {
        // What the worker of a lone process sends itself is handled in its next step, and cannot pile up.
        if self.layout.processes > 1 || to != self.layout.worker() {
            self.sent += bytes;
            self.sent_to_process[self.layout.process_of(to)] += bytes;
        }
    }

    /// The next epoch, if it is time to close the current one.
    pub fn advance(&mut self) -> Option<Epoch> {
        let most_to_one = self.sent_to_process.iter().copied().max().unwrap_or(0);
        let budgets_used = (self.sent / self.budget).max(most_to_one / self.process_budget) as Epoch;
        let now = os::thread_cpu_seconds();
        if budgets_used == 0 && now - self.opened_at < self.patience {
            return None;
        }
        self.epoch += budgets_used.clamp(1, WINDOW + 1);
        self.opened_at = now;
        if budgets_used > 0 {
            self.awaited = self.epoch.saturating_sub(WINDOW);
            self.sent = 0;
            self.sent_to_process.fill(0);
        }
        Some(self.epoch)
    }

    /// The source may go on once every epoch before this has reached the end of the dataflow.
    pub fn awaited(&self) -> Epoch {
        self.awaited
    }
}
