//! A dataflow of exchanges, with a bound on the bytes in flight.
//!
//! ```text
//! produce ──exchange──▶ relay ──exchange──▶ … ──exchange──▶ consume ──▶ probe
//! ```
//!
//! Timely has no back-pressure, so a worker closes an epoch after each budget of bytes, and stops producing
//! while more than [`WINDOW`] of its epochs have yet to pass the probe. A flow can be run many times: the high
//! half of a timestamp counts the runs, and the low half the epochs.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::Probe;
use timely::dataflow::operators::core::Input;
use timely::dataflow::operators::generic::Operator;
use timely::dataflow::{InputHandle, ProbeHandle};

use super::Context;
use super::context::{Driver, Layout};
use super::parcel::{Parcel, by_address};
use crate::base::batch::Batch;
use crate::base::error::Result;

const WINDOW: u64 = 4;

/// The logic of an operator between two exchanges. It is given the sender of each batch.
pub type Relay = Box<dyn FnMut(usize, Batch, &mut Outbox) -> Result<()>>;

/// The batches that a worker is about to send.
pub struct Outbox {
    layout: Layout,
    open: Vec<Batch>,
    closed: Vec<(usize, Batch)>,
}

impl Outbox {
    fn new(layout: Layout) -> Self {
        Outbox { layout, open: vec![Batch::default(); layout.workers()], closed: Vec::new() }
    }

    /// The batch being filled for a worker. It is sent unless it stays empty.
    #[inline]
    pub fn worker(&mut self, worker: usize) -> &mut Batch {
        &mut self.open[worker]
    }

    /// The batch being filled for a process, where any thread could take it.
    #[inline]
    pub fn process(&mut self, process: usize) -> &mut Batch {
        &mut self.open[self.layout.twin(process)]
    }

    /// Makes room for this much to be spread about evenly over the processes.
    pub fn reserve(&mut self, words: usize, wide: usize) {
        let processes = self.layout.processes;
        for process in 0..processes {
            self.process(process).words.reserve(words / processes * 9 / 8);
            self.process(process).wide.reserve(wide / processes * 9 / 8);
        }
    }

    /// Sends a whole batch, even an empty one.
    pub fn send(&mut self, worker: usize, batch: Batch) {
        self.closed.push((worker, batch));
    }

    fn drain(&mut self) -> impl Iterator<Item = Parcel> {
        let from = self.layout.worker() as u32;
        let open = self.open.iter_mut().enumerate().filter(|(_, batch)| !batch.is_empty());
        let all = self.closed.drain(..).chain(open.map(|(to, batch)| (to, std::mem::take(batch))));
        all.map(move |(to, batch)| Parcel { to: to as u32, from, batch: Some(batch) })
    }
}

/// The payload bytes that one worker has sent and received, in all flows.
#[derive(Default)]
pub(super) struct Meter {
    pub sent: Cell<u64>,
    pub received: Cell<u64>,
}

impl Meter {
    fn send(&self, parcel: &Parcel) -> usize {
        let bytes = parcel.batch.as_ref().map_or(0, Batch::encoded_len);
        self.sent.update(|sent| sent + bytes as u64);
        bytes
    }

    fn open(&self, parcel: &mut Parcel) -> Option<(usize, Batch)> {
        let batch = parcel.batch.take()?;
        self.received.update(|received| received + batch.encoded_len() as u64);
        Some((parcel.from as usize, batch))
    }
}

/// What has reached the end of the flow: the run that it belongs to, its last sender, and the batch.
type Inbox = Rc<RefCell<VecDeque<(u64, usize, Batch)>>>;

pub struct Flow {
    dataflow: usize,
    input: InputHandle<u64, CapacityContainerBuilder<Parcel>>,
    probe: ProbeHandle<u64>,
    inbox: Inbox,
    outbox: Outbox,
}

impl Flow {
    /// Collective.
    pub fn new(context: &mut Context, relays: Vec<(&str, Relay)>) -> Self {
        Flow::build(&mut context.driver, relays)
    }

    /// Calls `produce` until it returns false, and `consume` on all that reaches this worker. Collective.
    pub fn run(
        &mut self,
        context: &mut Context,
        produce: impl FnMut(&mut Outbox) -> Result<bool>,
        consume: impl FnMut(usize, Batch) -> Result<()>,
    ) -> Result<()> {
        self.drive(&mut context.driver, produce, consume)
    }

    /// Takes the dataflow down, which drops its relays. Collective.
    pub fn close(self, context: &mut Context) -> Result<()> {
        self.dismantle(&mut context.driver)
    }

    pub(super) fn build(driver: &mut Driver, relays: Vec<(&str, Relay)>) -> Self {
        let (layout, inbox, probe) = (driver.layout, Inbox::default(), ProbeHandle::new());
        let dataflow = driver.worker.next_dataflow_index();
        let input = driver.worker.dataflow::<u64, _, _>(|scope| {
            let (input, mut stream) = scope.new_input::<Parcel>();
            for (name, mut relay) in relays {
                let (meter, alarm, mut outbox) = (Rc::clone(&driver.meter), driver.alarm.clone(), Outbox::new(layout));
                stream = stream.unary::<CapacityContainerBuilder<Parcel>, _, _, _>(by_address(), name, |_, _| {
                    move |input, output| {
                        input.for_each(|time, parcel| {
                            let Some((from, batch)) = meter.open(parcel) else { return };
                            if let Err(error) = alarm.check().and_then(|()| relay(from, batch, &mut outbox)) {
                                return alarm.raise(error);
                            }
                            for mut parcel in outbox.drain() {
                                meter.send(&parcel);
                                output.session(&time).give_container(&mut parcel);
                            }
                        });
                    }
                });
            }
            let (meter, inbox) = (Rc::clone(&driver.meter), Rc::clone(&inbox));
            let end = stream.unary::<CapacityContainerBuilder<Parcel>, _, _, _>(by_address(), "Deliver", |_, _| {
                move |input, _| {
                    input.for_each(|time, parcel| {
                        let run = time.least().map_or(0, |time| time >> 32);
                        inbox.borrow_mut().extend(meter.open(parcel).map(|(from, batch)| (run, from, batch)));
                    });
                }
            });
            end.probe_with(&probe);
            input
        });
        Flow { dataflow, input, probe, inbox, outbox: Outbox::new(layout) }
    }

    pub(super) fn drive(
        &mut self,
        driver: &mut Driver,
        mut produce: impl FnMut(&mut Outbox) -> Result<bool>,
        mut consume: impl FnMut(usize, Batch) -> Result<()>,
    ) -> Result<()> {
        let run = self.input.time() >> 32;
        let (layout, budget) = (driver.layout, driver.epoch_bytes());
        let mut in_epoch = 0;
        let mut more = true;
        while more {
            more = produce(&mut self.outbox)?;
            for mut parcel in self.outbox.drain() {
                let bytes = driver.meter.send(&parcel);
                // What a lone process's worker sends itself is handled in the next step, and cannot pile up.
                if layout.processes > 1 || parcel.to != parcel.from {
                    in_epoch += bytes;
                }
                self.input.send_batch(&mut parcel);
            }
            let now = *self.input.time();
            let wait_for = if !more {
                self.input.advance_to((run + 1) << 32);
                (run + 1) << 32
            } else if in_epoch >= budget {
                let next = now + (in_epoch / budget).min(WINDOW as usize) as u64;
                in_epoch = 0;
                self.input.advance_to(next);
                next.saturating_sub(WINDOW)
            } else {
                // A worker with little to send must not hold back the epochs of the others.
                if !self.probe.less_than(&now) {
                    self.input.advance_to(now + 1);
                }
                0
            };
            driver.step(false)?;
            self.deliver(run, &mut consume)?;
            while self.probe.less_than(&wait_for) {
                driver.step(true)?;
                self.deliver(run, &mut consume)?;
            }
        }
        Ok(())
    }

    /// A faster worker may already be sending for the next run, and those batches wait.
    fn deliver(&mut self, run: u64, consume: &mut impl FnMut(usize, Batch) -> Result<()>) -> Result<()> {
        for (belongs_to, from, batch) in self.inbox.take() {
            if belongs_to == run {
                consume(from, batch)?;
            } else {
                self.inbox.borrow_mut().push_back((belongs_to, from, batch));
            }
        }
        Ok(())
    }

    /// The bytes that have arrived early for the next run.
    pub(super) fn waiting_bytes(&self) -> u64 {
        self.inbox.borrow().iter().map(|(_, _, batch)| batch.encoded_len() as u64).sum()
    }

    pub(super) fn dismantle(self, driver: &mut Driver) -> Result<()> {
        drop(self.input);
        while driver.worker.installed_dataflows().contains(&self.dataflow) {
            driver.step(true)?;
        }
        Ok(())
    }
}
