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
    notices: Mutex<Vec<Notice>>,
    /// The [`Saving`]s that are alive.
    saving: AtomicU64,
}

/// Something that the user should hear of while a job is still running. It displays as a sentence.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Notice {
    /// The job has taken this from a checkpoint.
    #[error("resumed with {0}")]
    Resumed(String),
    /// The hosts do not share the folder of the checkpoint.
    #[error("the hosts have checkpoint folders of their own, so the job can resume only on the same hosts")]
    UnsharedCheckpoint,
    /// A projection is about to take long. This says how many pairs it goes through, and which vertices cause them.
    #[error("{0}")]
    LongProjection(String),
    /// It will be among the [warnings](crate::Summary::warnings) of the summary too.
    #[error("{0}")]
    Warning(String),
}

/// While this lives, a job that is cancelled gets some time to write a checkpoint and stop by itself.
pub struct Saving(Control);

impl Drop for Saving {
    fn drop(&mut self) {
        self.0.0.saving.fetch_sub(1, Relaxed);
    }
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
    /// a stream ends as if its input had. A job with a [`Checkpoint`](crate::Checkpoint) first saves what it can, within
    /// 20 seconds.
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

    /// Removes and returns the notices so far. In a cluster, only the process of rank 0 has any.
    pub fn take_notices(&self) -> Vec<Notice> {
        std::mem::take(&mut lock(&self.0.notices))
    }

    pub(crate) fn notify(&self, notice: Notice) {
        lock(&self.0.notices).push(notice);
    }

    pub(crate) fn save_before_cancelling(&self) -> Saving {
        self.0.saving.fetch_add(1, Relaxed);
        Saving(self.clone())
    }

    pub(crate) fn is_saving(&self) -> bool {
        self.0.saving.load(Relaxed) > 0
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
