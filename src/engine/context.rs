//! What a worker knows of the job, and the collective operations that it takes part in.

use std::any::Any;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use timely::worker::Worker;

use super::flow::{Flow, Meter, Outbox};
use super::record::{Recorder, Run};
use crate::base::alarm::Alarm;
use crate::base::batch::Batch;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::lock;
use crate::memory::{Memory, Spool};

/// A worker's place in the job. Workers are numbered process by process.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub process: usize,
    pub processes: usize,
    pub thread: usize,
    pub threads: usize,
}

impl Layout {
    pub fn worker(self) -> usize {
        self.twin(self.process)
    }

    pub fn workers(self) -> usize {
        self.processes * self.threads
    }

    /// The worker of `process` that has this worker's thread number.
    #[inline]
    pub fn twin(self, process: usize) -> usize {
        process * self.threads + self.thread
    }

    pub fn is_leader(self) -> bool {
        self.worker() == 0
    }
}

type Shared = Arc<OnceLock<Result<Arc<dyn Any + Send + Sync>>>>;

/// What the workers of one process have in common.
pub(super) struct Process {
    pub alarm: Alarm,
    pub control: Control,
    pub memory: Arc<Memory>,
    pub recorder: Recorder,
    /// Each value on its way through [`Context::share`], with the number of threads that have come for it.
    pub shared: Mutex<HashMap<u64, (Shared, usize)>>,
}

/// The one place where a worker steps or waits.
pub(super) struct Driver {
    pub worker: Worker,
    pub layout: Layout,
    pub alarm: Alarm,
    pub meter: Rc<Meter>,
    memory: Arc<Memory>,
}

impl Driver {
    /// A worker of a failed job never steps again, so its peers cannot mistake it for one that finished.
    pub fn step(&mut self, may_park: bool) -> Result<()> {
        self.alarm.check()?;
        self.worker.step_or_park(Some(Duration::from_millis(if may_park { 20 } else { 0 })));
        self.alarm.check()
    }

    pub fn epoch_bytes(&self) -> usize {
        (self.memory.work() / 32).clamp(1 << 16, 2 << 20)
    }
}

pub struct Context {
    pub layout: Layout,
    pub(super) driver: Driver,
    process: Arc<Process>,
    post: Flow,
    shares: u64,
}

impl Context {
    pub(super) fn new(worker: Worker, layout: Layout, process: Arc<Process>) -> Self {
        let (alarm, memory) = (process.alarm.clone(), Arc::clone(&process.memory));
        let mut driver = Driver { worker, layout, alarm, meter: Rc::default(), memory };
        let post = Flow::build(&mut driver, Vec::new());
        Context { layout, driver, process, post, shares: 0 }
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.post.dismantle(&mut self.driver)?;
        while self.driver.worker.has_dataflows() {
            self.driver.step(true)?;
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

    /// For dataflows that are not a [`Flow`]. Step them with [`wait_while`](Self::wait_while).
    pub fn timely(&mut self) -> &mut Worker {
        &mut self.driver.worker
    }

    pub fn wait_while(&mut self, mut busy: impl FnMut() -> bool) -> Result<()> {
        while busy() {
            self.driver.step(true)?;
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

    pub fn count_requests(&self, requests: u64) {
        self.process.recorder.count_requests(requests);
    }

    /// One value for all threads of this process, made by the first to arrive. Collective.
    pub fn share<T: Send + Sync + 'static>(&mut self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        self.shares += 1;
        let mut shared = lock(&self.process.shared);
        let (slot, takers) = shared.entry(self.shares).or_default();
        let slot = Arc::clone(slot);
        *takers += 1;
        if *takers == self.layout.threads {
            shared.remove(&self.shares);
        }
        drop(shared);
        let value = slot.get_or_init(|| Ok(Arc::new(make()?))).clone()?;
        value.downcast().map_err(|_| Error::Internal("the threads of a process are out of step".into()))
    }

    /// The value of every thread of this process, in no order. Collective.
    pub fn pool<T: Send + Sync + 'static>(&mut self, value: T) -> Result<Arc<Vec<T>>> {
        let values = self.share(|| Ok(Mutex::new(Vec::new())))?;
        lock(&values).push(value);
        self.barrier()?;
        self.share(|| Ok(std::mem::take(&mut *lock(&values))))
    }

    /// One exchange with back-pressure: see [`Flow::run`]. Collective.
    pub fn exchange(
        &mut self,
        produce: impl FnMut(&mut Outbox) -> Result<bool>,
        consume: impl FnMut(usize, Batch) -> Result<()>,
    ) -> Result<()> {
        self.post.drive(&mut self.driver, produce, consume)
    }

    /// Returns once every worker has called it, with their earlier writes to shared tables visible.
    pub fn barrier(&mut self) -> Result<()> {
        self.exchange(|_| Ok(false), |_, _| Ok(()))
    }

    /// Sends one batch to each worker, and returns the one from each. Collective.
    pub fn all_to_all(&mut self, mut batches: Vec<Batch>) -> Result<Vec<Batch>> {
        let mut received = vec![Batch::default(); self.layout.workers()];
        let produce = |outbox: &mut Outbox| {
            batches.drain(..).enumerate().for_each(|(worker, batch)| *outbox.worker(worker) = batch);
            Ok(false)
        };
        self.exchange(produce, |from, batch| {
            received[from] = batch;
            Ok(())
        })?;
        Ok(received)
    }

    /// Sends one question to each worker, and returns the answer of each. Collective.
    pub fn ask(&mut self, questions: Vec<Batch>, answer: impl FnMut(Batch) -> Result<Batch>) -> Result<Vec<Batch>> {
        let answers = self.all_to_all(questions)?.into_iter().map(answer).collect::<Result<_>>()?;
        self.all_to_all(answers)
    }

    /// Every worker's value, in worker order. For small values, whose floats are finite. Collective.
    pub fn gather<T: Serialize + DeserializeOwned>(&mut self, value: &T) -> Result<Vec<T>> {
        let batch = Batch { bytes: serde_json::to_vec(value).map_err(garbled)?, ..Batch::default() };
        let all = self.all_to_all(vec![batch; self.layout.workers()])?;
        all.iter().map(|batch| serde_json::from_slice(&batch.bytes).map_err(garbled)).collect()
    }

    /// Like [`gather`](Self::gather), but only worker 0 receives anything. Collective.
    pub fn gather_at_leader<T: Serialize + DeserializeOwned>(&mut self, value: &T) -> Result<Vec<T>> {
        let batch = Batch { bytes: serde_json::to_vec(value).map_err(garbled)?, ..Batch::default() };
        let all = self.all_to_all(vec![batch])?;
        let sent = all.iter().filter(|batch| !batch.is_empty());
        sent.map(|batch| serde_json::from_slice(&batch.bytes).map_err(garbled)).collect()
    }

    /// The value of worker 0. Collective.
    pub fn broadcast<T: Serialize + DeserializeOwned>(&mut self, value: &T) -> Result<T> {
        let mut copies = Vec::new();
        if self.layout.is_leader() {
            let batch = Batch { bytes: serde_json::to_vec(value).map_err(garbled)?, ..Batch::default() };
            copies = vec![batch; self.layout.workers()];
        }
        serde_json::from_slice(&self.all_to_all(copies)?[0].bytes).map_err(garbled)
    }

    /// Collective.
    pub fn sum(&mut self, value: u64) -> Result<u64> {
        Ok(self.gather(&value)?.iter().sum())
    }

    /// Collective.
    pub fn max(&mut self, value: u64) -> Result<u64> {
        Ok(self.gather(&value)?.into_iter().max().unwrap_or(value))
    }

    /// Checks that all that was sent has been received. Nothing is published before this. Collective.
    pub fn reconcile(&mut self) -> Result<()> {
        let meter = &self.driver.meter;
        let waiting = self.post.waiting_bytes();
        let meters = self.gather(&(meter.sent.get(), meter.received.get() - waiting))?;
        let (sent, received) = meters.iter().fold((0, 0), |all, each| (all.0 + each.0, all.1 + each.1));
        if sent != received {
            return Err(Error::Internal(format!("the workers sent {sent} bytes but received {received}")));
        }
        Ok(())
    }

    /// What the job has cost so far. Collective.
    pub fn cost(&mut self) -> Result<Run> {
        let ours = (self.layout.thread == 0).then(|| self.process.recorder.cost(&self.process.memory));
        let processes = self.gather(&ours)?.into_iter().flatten().collect();
        Ok(self.process.recorder.run(self.layout.threads, processes))
    }
}

fn garbled(cause: serde_json::Error) -> Error {
    Error::Internal(format!("a message between workers is garbled: {cause}"))
}
