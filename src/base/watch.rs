//! What a thread looks at while it waits for something outside the job.

use super::alarm::Alarm;
use super::control::Control;
use super::error::{Error, Result};

/// The reasons to stop waiting.
#[derive(Clone, Default)]
pub struct Watch {
    pub alarm: Alarm,
    pub control: Control,
}

impl Watch {
    pub fn check(&self) -> Result<()> {
        if self.control.is_cancelled() { Err(Error::Interrupted) } else { self.alarm.check() }
    }
}
