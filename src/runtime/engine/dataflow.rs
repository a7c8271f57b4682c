//! Builds and runs a timely dataflow that is a chain of operators with an exchange between each two.
//!
//! ```text
//! source.exchange().then(operator).exchange().sink(context, consume)
//!
//! source ──exchange──▶ operator ──exchange──▶ sink ──▶ probe
//! ```
//!
//! Everything that the steps have in common is here: their output is buffered for each destination by an [`Outbox`],
//! the source is held back by a [`Pacer`], and an error in any step fails the whole job.
//!
//! # Timestamps
//!
//! A worker reports its progress to every other whenever it consumes a message that nothing earlier could still
//! precede. If messages had the very timestamp of their epoch, that would be about once for each message, which makes
//! P³ reports in all. So a message is stamped one tick later at each step that it leaves. While its epoch is open at
//! the step before, something earlier is pending, and timely keeps the report back until the epoch has passed.

use std::cell::RefCell;
use std::rc::Rc;

use timely::container::CapacityContainerBuilder;
use timely::dataflow::operators::Probe;
use timely::dataflow::operators::core::UnorderedInput;
use timely::dataflow::operators::generic::Operator as _;
use timely::dataflow::{ProbeHandle, Stream};

use super::context::Context;
use super::layout::Layout;
use super::network::Post;
use super::operator::{Operator, Source, Supply};
use super::outbox::{Buffering, MOST_MESSAGE_BYTES, Outbox};
use super::pacer::Pacer;
use super::parcel::{Inbound, Parcel, by_address};
use crate::base::alarm::Alarm;
use crate::base::columns::Columns;
use crate::base::error::Result;

type Time = u64;

/// More than the steps of any chain.
const TICKS_IN_EPOCH: Time = 16;
/// The start of an epoch after all that a source could close.
const LAST_EPOCH: Time = Time::MAX - TICKS_IN_EPOCH;

type Parcels<'scope, M> = Stream<'scope, Time, Parcel<M>>;
/// Adds timely operators to a stream of `From`, and returns the stream of `To` that leaves the last of them.
type Builder<From, To> = Box<dyn for<'scope> FnOnce(Parcels<'scope, From>, &Wiring) -> Parcels<'scope, To>>;

/// What the timely operators of one worker need of it.
#[derive(Clone)]
struct Wiring {
    layout: Layout,
    post: Rc<Post>,
    alarm: Alarm,
    buffering: Buffering,
}

/// A source and the operators after it. Their last output, of type `M`, is addressed but has not yet travelled.
#[must_use]
pub struct Addressed<S: Source, M> {
    source: S,
    build: Builder<S::Output, M>,
}

/// The same, with each message delivered to the worker that it is addressed to.
#[must_use]
pub struct Delivered<S: Source, M>(Addressed<S, M>);

/// Lets a chain start at any source.
pub trait Exchange: Source + Sized {
    fn exchange(self) -> Delivered<Self, Self::Output> {
        Delivered(Addressed { source: self, build: Box::new(|stream, _| stream) })
    }
}

impl<S: Source> Exchange for S {}

impl<S: Source, M: Columns> Addressed<S, M> {
    pub fn exchange(self) -> Delivered<S, M> {
        Delivered(self)
    }
}

impl<S: Source, M: Columns> Delivered<S, M> {
    /// Passes each message through `operator`.
    pub fn then<O: Operator<Input = M>>(self, operator: O) -> Addressed<S, O::Output> {
        let Addressed { source, build } = self.0;
        Addressed { source, build: Box::new(|stream, wiring| attach(build(stream, wiring), operator, wiring.clone())) }
    }

    /// Runs the dataflow, and passes `consume` all that reaches this worker. When it returns, every worker has
    /// consumed everything and dropped its operators. Collective.
    pub fn sink(self, context: &mut Context, mut consume: impl FnMut(M) -> Result<()>) -> Result<()> {
        let Addressed { mut source, build } = self.0;
        let (wiring, mut pacer) = (Wiring::new(context), Pacer::new(context.layout, &context.memory()));
        let (inbox, probe) = (Rc::new(RefCell::new(Vec::new())), ProbeHandle::new());
        let stepper = &mut context.stepper;
        let dataflow = stepper.worker.next_dataflow_index();
        let (mut input, mut epoch) = stepper.worker.dataflow::<Time, _, _>(|scope| {
            let (input, stream) = scope.new_unordered_input::<CapacityContainerBuilder<_>>();
            deliver(build(stream, &wiring), Rc::clone(&inbox)).probe_with(&probe);
            input
        });
        // The source and the sink run between the worker's steps, so they may borrow from the caller.
        let mut inbound = Inbound::default();
        let mut empty_inbox = || {
            inbox.take().iter_mut().try_for_each(|parcel| match wiring.post.unwrap(&mut inbound, parcel)? {
                Some((_, message)) => consume(message),
                None => Ok(()),
            })
        };

        let mut outbox = Outbox::new(wiring.layout);
        loop {
            let supply = source.produce(&mut outbox)?;
            let messages = if supply == Supply::More { outbox.take_full(wiring.buffering) } else { outbox.take_all() };
            for (to, message) in messages {
                pacer.note_message(to, message.bytes());
                let (tick, mut parcels) = (epoch.delayed(&(epoch.time() + 1)), wiring.post.wrap(to, message));
                input.activate().session(&tick).give_containers(parcels.iter_mut());
            }
            if supply == Supply::Exhausted {
                break;
            }
            if let Some(next) = pacer.advance() {
                epoch.downgrade(&(next * TICKS_IN_EPOCH));
            }
            stepper.step()?;
            empty_inbox()?;
            while probe.less_than(&(pacer.awaited() * TICKS_IN_EPOCH)) {
                stepper.step_or_park()?;
                empty_inbox()?;
            }
        }

        drop((source, outbox, input, epoch));
        while stepper.worker.installed_dataflows().contains(&dataflow) {
            stepper.step_or_park()?;
            empty_inbox()?;
        }
        context.barrier()
    }
}

impl Wiring {
    fn new(context: &Context) -> Self {
        let buffering = Buffering {
            total_bytes: context.memory().work_of_every_thread() / 16,
            // Packing leaves most buffers of this size short enough to travel in one piece.
            message_bytes: context.post.longest_message.min(MOST_MESSAGE_BYTES),
        };
        Wiring { layout: context.layout, post: Rc::clone(&context.post), alarm: context.alarm(), buffering }
    }

    fn wrap<M: Columns>(&self, messages: Vec<(usize, M)>) -> impl Iterator<Item = Parcel<M>> {
        messages.into_iter().flat_map(|(to, message)| self.post.wrap(to, message))
    }
}

/// Makes `operator` a timely operator on an exchanged stream.
fn attach<'scope, O: Operator>(
    stream: Parcels<'scope, O::Input>,
    mut operator: O,
    wiring: Wiring,
) -> Parcels<'scope, O::Output> {
    let (mut inbound, mut outbox) = (Inbound::default(), Outbox::new(wiring.layout));
    let name = std::any::type_name::<O>();
    // A full buffer leaves in the epoch of the message that filled it. What remains leaves in the last epoch of all, so
    // that holding it back delays no earlier one. A worker that is sent nothing holds nothing, and has nothing to
    // report.
    let mut last_epoch = None;
    stream.unary_frontier::<CapacityContainerBuilder<_>, _, _, _>(by_address(), name, move |_, _| {
        move |(input, frontier), output| {
            input.for_each(|stamp, parcel| {
                let Some(&time) = stamp.least() else { return };
                last_epoch.get_or_insert_with(|| stamp.delayed(&time.max(LAST_EPOCH), 0));
                let outcome = wiring.alarm.check().and_then(|()| match wiring.post.unwrap(&mut inbound, parcel)? {
                    Some((from, message)) => operator.receive(from, message, &mut outbox),
                    None => Ok(()),
                });
                if let Err(error) = outcome {
                    return wiring.alarm.raise(error);
                }
                for mut parcel in wiring.wrap(outbox.take_full(wiring.buffering)) {
                    output.session(&stamp.delayed(&(time + 1), 0)).give_container(&mut parcel);
                }
            });
            let Some(capability) = last_epoch.as_ref().filter(|_| frontier.is_empty()) else { return };
            // After an error the capability is kept, so that no peer sees this operator finish.
            if let Err(error) = wiring.alarm.check().and_then(|()| operator.finish(&mut outbox)) {
                return wiring.alarm.raise(error);
            }
            for mut parcel in wiring.wrap(outbox.take_all()) {
                output.session(&capability.delayed(&(capability.time() + 1))).give_container(&mut parcel);
            }
            last_epoch = None;
        }
    })
}

/// The last timely operator, which leaves the parcels of an exchanged stream in `inbox`.
fn deliver<M: Columns>(stream: Parcels<'_, M>, inbox: Rc<RefCell<Vec<Parcel<M>>>>) -> Parcels<'_, M> {
    stream.unary::<CapacityContainerBuilder<_>, _, _, _>(by_address(), "Sink", |_, _| {
        move |input, _| input.for_each(|_, parcel| inbox.borrow_mut().push(std::mem::take(parcel)))
    })
}
