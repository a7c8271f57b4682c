//! Runs a job on a thread of its own, while the caller's thread shows its progress and waits for Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use pyo3::prelude::*;
use triadic::{Control, Error, Job, Notice, Outcome};

use crate::keywords::Call;

const POLL: Duration = Duration::from_millis(50);
/// The longest that the caller waits for a cancelled job, which goes on stopping by itself.
const TIME_TO_STOP: Duration = Duration::from_millis(600);
const TIME_TO_SAVE: Duration = Duration::from_secs(20);

/// The outer error is what a signal handler, a filter of warnings or `on_progress` raised.
pub fn run(python: Python, job: Job, call: Call, on_progress: &Bound<PyAny>) -> PyResult<Result<Outcome, Error>> {
    let control = job.control.clone();
    let has_checkpoint = call.checkpoint().is_some_and(|checkpoint| checkpoint.folder.is_some());
    let patience = if has_checkpoint { TIME_TO_SAVE } else { TIME_TO_STOP };
    let (sender, receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().spawn(move || _ = sender.send(call.run(&job)))?;
    let receiver = Mutex::new(receiver);
    let wait = |time| {
        python.detach(|| receiver.lock().map_or(Err(RecvTimeoutError::Disconnected), |it| it.recv_timeout(time)))
    };

    let outcome = loop {
        match wait(POLL) {
            Ok(outcome) => break outcome,
            Err(RecvTimeoutError::Disconnected) => break Err(Error::Internal("the job's thread panicked".into())),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if let Err(raised) = python.check_signals().and_then(|()| show(&control, on_progress)) {
            control.cancel();
            let _ = wait(patience);
            return Err(raised);
        }
    };
    // The thread needs the interpreter to let go of the caller's arrays.
    let _ = python.detach(|| thread.join());
    Ok(outcome)
}

fn show(control: &Control, on_progress: &Bound<PyAny>) -> PyResult<()> {
    let python = on_progress.py();
    for notice in control.take_notices().iter().filter(|notice| matches!(notice, Notice::LongProjection(_))) {
        let (category, callers) = (python.import("triadic._errors")?.getattr("TriadicWarning")?, 3);
        python.import("warnings")?.call_method1("warn", (notice.to_string(), category, callers))?;
    }
    let progress = control.progress();
    on_progress.call1((progress.phase, progress.done, progress.total)).map(drop)
}
