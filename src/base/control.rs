//! A handle through which the caller watches and cancels a running job.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::lock;

/// Watches and cancels a job from another thread. Clones refer to the same job.
#[derive(Clone, Default, Debug)]
pub struct Control(Arc<State>);

#[derive(Default, Debug)]
struct State {
    cancelled: Arc<AtomicBool>,
    phase: Mutex<Progress>,
    done: AtomicU64,
}

/// How far this process is in the current phase.
#[derive(Clone, Copy, Default, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The name of the phase; empty before the job starts.
    pub phase: &'static str,
    /// What `done` and `total` count, such as `edges` or `bytes`.
    pub unit: &'static str,
    /// The work finished so far.
    pub done: u64,
    /// The work in the whole phase, or 0 when that is unknown.
    pub total: u64,
}

impl Control {
    /// Asks the job to stop. A batch job then fails with [`Error::Interrupted`](crate::Error::Interrupted);
    /// a stream ends as if its input had.
    pub fn cancel(&self) {
        self.0.cancelled.store(true, Relaxed);
    }

    /// The flag behind [`cancel`](Self::cancel), in the form that signal handlers can set.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.0.cancelled)
    }

    /// The current phase and the work done in it.
    pub fn progress(&self) -> Progress {
        Progress { done: self.0.done.load(Relaxed), ..*lock(&self.0.phase) }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.cancelled.load(Relaxed)
    }

    pub(crate) fn begin(&self, phase: &'static str, unit: &'static str, total: u64) {
        *lock(&self.0.phase) = Progress { phase, unit, done: 0, total };
        self.0.done.store(0, Relaxed);
    }

    pub(crate) fn advance(&self, amount: u64) {
        self.0.done.fetch_add(amount, Relaxed);
    }
}
