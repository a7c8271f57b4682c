//! The failure flag that all threads of one job share.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread::{self, Thread};

use super::error::{Error, Result};
use super::lock;

/// Holds the first error of a job. Every wait in the crate checks it, so no thread outlives a failure.
#[derive(Clone, Default)]
pub struct Alarm(Arc<State>);

#[derive(Default)]
struct State {
    first_error: OnceLock<Error>,
    sleepers: Mutex<Vec<Thread>>,
}

impl Alarm {
    /// Fails the job, unless it has failed already.
    pub fn raise(&self, error: Error) {
        self.0.first_error.get_or_init(|| error);
        lock(&self.0.sleepers).iter().for_each(Thread::unpark);
    }

    pub fn check(&self) -> Result<()> {
        self.0.first_error.get().map_or(Ok(()), |error| Err(error.clone()))
    }

    /// From now on a failure unparks the calling thread, so it need not wake often to check.
    pub fn wake_this_thread(&self) {
        lock(&self.0.sleepers).push(thread::current());
    }
}
