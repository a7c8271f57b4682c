//! The failure flag that all threads of one job share.

use std::sync::{Arc, OnceLock};

use super::error::{Error, Result};

/// Holds the first error of a job. Every wait in the crate checks it, so no thread outlives a failure.
#[derive(Clone, Default)]
pub struct Alarm(Arc<OnceLock<Error>>);

impl Alarm {
    /// Fails the job, unless it has failed already.
    pub fn raise(&self, error: Error) {
        self.0.get_or_init(|| error);
    }

    pub fn check(&self) -> Result<()> {
        self.0.get().map_or(Ok(()), |error| Err(error.clone()))
    }
}
