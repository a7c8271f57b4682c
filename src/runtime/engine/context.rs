//! What a worker knows of the job, and what it shares with the other threads of its process.

use std::any::Any;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use timely::WorkerConfig;
use timely::communication::Allocator;
use timely::worker::Worker;

use super::cost::{CountingPlan, Recorder, fault_point};
use super::layout::Layout;
use super::mailbox::{Lane, Mailbox, out_of_step};
use super::network::Post;
use super::parcel::Packed;
use super::stepper::Stepper;
use crate::base::alarm::Alarm;
use crate::base::columns::Columns;
use crate::base::control::Control;
use crate::base::error::Result;
use crate::base::lock;
use crate::runtime::memory::{Memory, Spool};

type SharedValue = Arc<OnceLock<Result<Arc<dyn Any + Send + Sync>>>>;

/// What the workers of one process have in common.
pub(super) struct Process {
    pub alarm: Alarm,
    pub control: Control,
    pub memory: Arc<Memory>,
    pub recorder: Recorder,
    /// Each value on its way through [`Context::share`], with the number of threads that have come for it.
    pub shared: Mutex<HashMap<u64, (SharedValue, usize)>>,
    /// This process knows that the job's result is complete and in its place.
    pub has_published: Arc<AtomicBool>,
}

pub struct Context {
    pub layout: Layout,
    pub(super) stepper: Stepper,
    pub(super) post: Rc<Post>,
    pub(super) process: Arc<Process>,
    mailbox: Mailbox,
    /// The calls of [`share`](Self::share) so far.
    shares: u64,
}

impl Context {
    pub(super) fn new(worker: Worker, layout: Layout, process: Arc<Process>) -> Self {
        let mut stepper = Stepper::new(worker, process.alarm.clone());
        let post = Rc::new(Post::new(layout, Arc::clone(&process.recorder.messages)));
        let mailbox = Mailbox::new(&mut stepper, layout, Rc::clone(&post));
        Context { layout, stepper, post, process, mailbox, shares: 0 }
    }

    /// That of a job of its own, in which this thread is the only worker and has `memory` to itself. It fails and is
    /// cancelled with this job. Nothing in it is collective for this one, and its progress is not shown.
    pub fn alone(&self, memory: Memory) -> Context {
        let process = Process {
            alarm: self.alarm(),
            control: Control::default(),
            memory: Arc::new(memory),
            recorder: Recorder::new(Instant::now(), Vec::new()),
            shared: Mutex::default(),
            has_published: Arc::default(),
        };
        let worker = Worker::new(WorkerConfig::default(), Allocator::Thread(Default::default()), None);
        Context::new(worker, Layout { process: 0, processes: 1, thread: 0, threads: 1 }, Arc::new(process))
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.mailbox.close(&mut self.stepper);
        while self.stepper.worker.has_dataflows() {
            self.stepper.step_or_park()?;
        }
        Ok(())
    }

    pub fn memory(&self) -> Arc<Memory> {
        Arc::clone(&self.process.memory)
    }

    pub fn spool(&self) -> Spool {
        Spool::new(&self.process.memory)
    }

    pub fn control(&self) -> Control {
        self.process.control.clone()
    }

    pub fn alarm(&self) -> Alarm {
        self.process.alarm.clone()
    }

    /// For dataflows that do not start at a [`Source`](super::Source). Step them with [`wait_while`](Self::wait_while).
    pub fn timely(&mut self) -> &mut Worker {
        &mut self.stepper.worker
    }

    pub fn wait_while(&mut self, mut busy: impl FnMut() -> bool) -> Result<()> {
        while busy() {
            self.stepper.step_or_park()?;
        }
        Ok(())
    }

    /// Starts a phase of the job, with `total` units of work for this process.
    pub fn phase(&self, name: &'static str, unit: &'static str, total: u64) {
        if self.layout.thread == 0 {
            self.process.control.begin(name, unit, total);
            self.process.recorder.begin(name);
        }
    }

    /// The same for a phase that may have been started already, and whose work is counted over the whole job.
    pub fn show_progress(&self, name: &'static str, unit: &'static str, done: u64, total: u64) {
        self.phase(name, unit, total);
        if self.layout.thread == 0 {
            self.process.control.advance(done);
        }
    }

    /// Counts the time from now on under another name, while the phase and its progress stay.
    pub fn time_as(&self, name: &'static str) {
        if self.layout.thread == 0 {
            self.process.recorder.begin(name);
        }
    }

    /// Counts the time under the name of the phase again.
    pub fn time_as_phase(&self) {
        self.time_as(self.process.control.progress().phase);
    }

    /// Marks a step that is too short to be timed, and at which a test may hold a debug build.
    pub fn pass_point(&self, name: &str) {
        if self.layout.thread == 0 {
            fault_point(name);
        }
    }

    pub fn note_resumed(&self) {
        self.process.recorder.resumed.store(true, SeqCst);
    }

    /// Notes in the summary how triangles are counted.
    pub fn note_plan(&self, note: impl FnOnce(&mut CountingPlan)) {
        if self.layout.thread == 0 {
            note(lock(&self.process.recorder.plan).get_or_insert_default());
        }
    }

    /// Starts the progress of the current phase afresh, once its work is known better.
    pub fn replan_phase(&self, total: u64) {
        if self.layout.thread == 0 {
            let current = self.process.control.progress();
            self.process.control.begin(current.phase, current.unit, total);
        }
    }

    pub fn count_requests(&self, requests: u64) {
        self.process.recorder.count_requests(requests);
    }

    /// Lets every process learn that the result is in its place, which a worker that `knows` it has seen to. Collective.
    pub fn conclude_publishing(&mut self, knows: bool) -> Result<()> {
        self.pass_point("conclude");
        self.process.has_published.fetch_or(knows, SeqCst);
        self.unless_published(Context::barrier)?;
        self.process.has_published.store(true, SeqCst);
        Ok(())
    }

    /// Runs a collective `step`. Once the job has published, a failure gives `None`, since it no longer fails the job.
    pub fn unless_published<T>(&mut self, step: impl FnOnce(&mut Context) -> Result<T>) -> Result<Option<T>> {
        // Timely panics when it finds a link broken.
        let outcome = catch_unwind(AssertUnwindSafe(|| step(self)));
        match (outcome, self.process.has_published.load(SeqCst)) {
            (Ok(Ok(value)), _) => Ok(Some(value)),
            (_, true) => Ok(None),
            (Ok(Err(error)), false) => Err(error),
            (Err(panic), false) => resume_unwind(panic),
        }
    }

    /// One value for all threads of this process, made by the first to arrive. Collective.
    pub fn share<T: Send + Sync + 'static>(&mut self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        self.shares += 1;
        let mut shared = lock(&self.process.shared);
        let (cell, takers) = shared.entry(self.shares).or_default();
        let cell = Arc::clone(cell);
        *takers += 1;
        if *takers == self.layout.threads {
            shared.remove(&self.shares);
        }
        drop(shared);
        let value = cell.get_or_init(|| Ok(Arc::new(make()?))).clone()?;
        value.downcast().map_err(out_of_step)
    }

    /// Starts some messages on their way to this worker's fellow on every other process: the one with the same thread
    /// number. They travel while the workers compute, and wait for [`receive_sent_ahead`](Self::receive_sent_ahead).
    ///
    /// Nothing holds them back, so the caller bounds what it sends. A link keeps its order, so a collective operation
    /// that follows has to wait for them, unless that stays within the process.
    pub fn send_ahead<M: Columns>(&mut self, messages: impl Iterator<Item = Result<Arc<M>>>) -> Result<()> {
        let packed: Vec<Packed> = messages.map(|message| Ok(Packed::new(&*message?))).collect::<Result<_>>()?;
        // Each process starts with another, so that they do not all crowd into one link.
        for step in 1..self.layout.processes {
            let fellow = self.layout.worker_on((self.layout.process + step) % self.layout.processes);
            self.mailbox.send_packed(Lane::Later, fellow, &packed);
        }
        Ok(())
    }

    /// The next message that this worker's fellow on `process` has sent ahead.
    pub fn receive_sent_ahead<M: Columns>(&mut self, process: usize) -> Result<M> {
        self.process.alarm.check()?;
        self.mailbox.receive(&mut self.stepper, Lane::Later, self.layout.worker_on(process))
    }

    pub(super) fn send<M: Columns>(&mut self, to: usize, message: M) {
        self.mailbox.send(Lane::Now, to, message);
    }

    pub(super) fn receive<M: Columns>(&mut self, from: usize) -> Result<M> {
        self.process.alarm.check()?;
        self.mailbox.receive(&mut self.stepper, Lane::Now, from)
    }
}
