//! The one place where a worker steps or waits.

use std::time::Duration;

use timely::worker::Worker;

use crate::base::alarm::Alarm;
use crate::base::error::Result;

/// A message or a failure wakes a parked worker at once, so this is only a safeguard.
const LONGEST_PARK: Duration = Duration::from_secs(1);

/// A worker of a failed job never steps again, so its peers cannot mistake it for one that finished.
pub(super) struct Stepper {
    pub worker: Worker,
    alarm: Alarm,
}

impl Stepper {
    pub fn new(worker: Worker, alarm: Alarm) -> Self {
        alarm.wake_this_thread();
        Stepper { worker, alarm }
    }

    /// Runs the operators that have work.
    pub fn step(&mut self) -> Result<()> {
        self.step_within(Duration::ZERO)
    }

    /// The same, but if none has work, sleeps until a message comes.
    pub fn step_or_park(&mut self) -> Result<()> {
        self.step_within(LONGEST_PARK)
    }

    fn step_within(&mut self, wait: Duration) -> Result<()> {
        self.alarm.check()?;
        self.worker.step_or_park(Some(wait));
        self.alarm.check()
    }
}
