//! Runs requests in the background, for threads that block.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use tokio::task::AbortHandle;

use crate::base::error::Error;
use crate::base::watch::Watch;
use crate::runtime::storage::bucket::{Answer, Trouble};

/// The longest that one request may take. A download that is broken off then goes on where it was.
pub const REQUEST_TIME: Duration = Duration::from_secs(30);
/// A request that fails is tried again this many times, but not after this long.
pub const RETRIES: usize = 15;
pub const RETRY_TIME: Duration = Duration::from_secs(55);
pub const FIRST_PAUSE: Duration = Duration::from_millis(100);
pub const LONGEST_PAUSE: Duration = Duration::from_secs(4);

pub struct Runtime {
    handle: tokio::runtime::Handle,
    owned: Option<tokio::runtime::Runtime>,
}

/// A request that is running. Dropping it breaks the request off.
pub struct Running<T> {
    answer: mpsc::Receiver<Answer<T>>,
    task: AbortHandle,
}

impl Runtime {
    /// For a process with this many `workers`. One thread receives about as fast as four of them parse.
    pub fn start(workers: usize) -> Answer<Self> {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        builder.worker_threads(workers.div_ceil(4).min(8)).thread_name("storage").enable_all();
        // Tokio panics if it cannot start a thread.
        let built = catch_unwind(AssertUnwindSafe(|| builder.build()))
            .map_err(|_| Trouble::Stopped(Error::out_of_threads("none is left for the requests to the store")))?;
        let owned = built.map_err(|cause| match Error::out_of_descriptors(&cause) {
            Some(error) => Trouble::Stopped(error),
            None => Trouble::Failed(cause.into()),
        })?;
        Ok(Runtime { handle: owned.handle().clone(), owned: Some(owned) })
    }

    /// The request is not waited for.
    pub fn detach(&self, request: impl Future<Output = ()> + Send + 'static) {
        self.handle.spawn(request);
    }

    pub fn spawn<T: Send + 'static>(&self, request: impl Future<Output = Answer<T>> + Send + 'static) -> Running<T> {
        let (sender, answer) = mpsc::channel();
        Running { answer, task: self.handle.spawn(async move { _ = sender.send(request.await) }).abort_handle() }
    }

    pub fn run<T: Send + 'static>(
        &self,
        watch: &Watch,
        request: impl Future<Output = Answer<T>> + Send + 'static,
    ) -> Answer<T> {
        self.spawn(request).wait(watch)
    }
}

/// A plain drop would wait for the requests in flight, and panic inside a runtime of the caller's.
impl Drop for Runtime {
    fn drop(&mut self) {
        self.owned.take().into_iter().for_each(tokio::runtime::Runtime::shutdown_background);
    }
}

impl<T> Running<T> {
    pub fn wait(self, watch: &Watch) -> Answer<T> {
        const POLL: Duration = Duration::from_millis(50);
        loop {
            match self.answer.recv_timeout(POLL) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Timeout) => watch.check().map_err(Trouble::Stopped)?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Trouble::Failed("the request cannot be made".into()));
                }
            }
        }
    }
}

impl<T> Drop for Running<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}
