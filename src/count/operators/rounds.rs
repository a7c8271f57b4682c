//! Runs the steps of a job's dataflow once for each timestamp of the caller's.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use timely::Container;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::ParallelizationContract;
use timely::dataflow::operators::generic::Operator as _;
use timely::order::TotalOrder;
use timely::progress::Timestamp;

use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::runtime::engine::{Inbound, Layout, Operator, Outbox, Parcel, Source, Supply, by_address};

/// The messages of one timestamp that reached a worker, each with its sender.
pub type Inbox<M> = Vec<(usize, M)>;

/// A stream of messages, and the `State` that this worker keeps beside them for each timestamp under way.
pub struct Rounds<'scope, T: Timestamp, State, M> {
    messages: Stream<'scope, T, Parcel<M>>,
    states: Rc<RefCell<BTreeMap<T, State>>>,
}

/// Each worker of the caller's dataflow has a share of the graph to itself, as a process of a job does.
pub fn layout_of<T: Timestamp, C>(stream: &Stream<'_, T, C>) -> Layout {
    Layout { process: stream.scope().index(), processes: stream.scope().peers(), thread: 0, threads: 1 }
}

impl<'scope, T: Timestamp + TotalOrder, State: 'static, M: Columns> Rounds<'scope, T, State, M> {
    /// The first round. `logic` is given all the records of a timestamp that `pact` brings to this worker, if any.
    pub fn start<D: Clone + 'static>(
        records: Stream<'scope, T, Vec<D>>,
        pact: impl ParallelizationContract<T, Vec<D>>,
        name: &str,
        mut logic: impl FnMut(Vec<D>, &mut Outbox<M>) -> State + 'static,
    ) -> Self {
        let (layout, states) = (layout_of(&records), Rc::new(RefCell::new(BTreeMap::new())));
        let kept = Rc::clone(&states);
        let messages = when_complete(records, pact, name, move |time, batches| {
            let mut outbox = Outbox::new(layout);
            kept.borrow_mut().insert(time.clone(), logic(batches.concat(), &mut outbox));
            parcels(outbox, layout)
        });
        Rounds { messages, states }
    }

    /// Delivers the messages, and gives `logic` those of a timestamp once it is complete. A worker that no earlier
    /// round of that timestamp reached has no state.
    pub fn round<Next: 'static, N: Columns>(
        self,
        name: &str,
        mut logic: impl FnMut(Option<State>, Inbox<M>, &mut Outbox<N>) -> Result<Next> + 'static,
    ) -> Rounds<'scope, T, Next, N> {
        let (layout, states) = (layout_of(&self.messages), Rc::new(RefCell::new(BTreeMap::new())));
        let kept = Rc::clone(&states);
        let messages = when_complete(self.messages, by_address(), name, move |time, received| {
            let (state, mut outbox) = (self.states.borrow_mut().remove(time), Outbox::new(layout));
            // An operator has no way to return an error. With no memory bound, only a graph past the limits has one.
            let next = logic(state, open(received), &mut outbox).unwrap_or_else(|error| panic!("{error:?}"));
            kept.borrow_mut().insert(time.clone(), next);
            parcels(outbox, layout)
        });
        Rounds { messages, states }
    }

    /// A round that follows one in which every worker took part.
    pub fn then<Next: 'static, N: Columns>(
        self,
        name: &str,
        mut logic: impl FnMut(State, Inbox<M>, &mut Outbox<N>) -> Result<Next> + 'static,
    ) -> Rounds<'scope, T, Next, N> {
        self.round(name, move |state, inbox, outbox| logic(state.expect("the last round left a state"), inbox, outbox))
    }

    /// The last round, which turns the messages into records for the caller.
    pub fn finish<R: Clone + 'static>(
        self,
        name: &str,
        mut logic: impl FnMut(Inbox<M>) -> Vec<R> + 'static,
    ) -> Stream<'scope, T, Vec<R>> {
        when_complete(self.messages, by_address(), name, move |time, received| {
            self.states.borrow_mut().remove(time);
            vec![logic(open(received))]
        })
    }
}

/// Runs a job's source to its end.
pub fn exhaust<S: Source>(mut source: S, outbox: &mut Outbox<S::Output>) -> Result<()> {
    while source.produce(outbox)? == Supply::More {
        outbox.close_full();
    }
    Ok(())
}

/// Runs a job's operator on all of its input.
pub fn apply<O: Operator>(mut operator: O, inbox: Inbox<O::Input>, outbox: &mut Outbox<O::Output>) -> Result<()> {
    for (from, message) in inbox {
        operator.receive(from, message, outbox)?;
        outbox.close_full();
    }
    operator.finish(outbox)
}

/// A worker always sends itself a parcel, so that it takes part in the next round even if no other has anything for it.
fn parcels<M: Columns>(mut outbox: Outbox<M>, layout: Layout) -> Vec<Parcel<M>> {
    outbox.send(layout.worker(), M::default());
    outbox.take_all().into_iter().map(|(to, message)| Parcel::new(layout.worker(), to, message)).collect()
}

fn open<M: Columns>(mut parcels: Vec<Parcel<M>>) -> Inbox<M> {
    let mut inbound = Inbound::default();
    // An operator has no way to return an error, and timely too panics at a damaged message.
    let opened =
        parcels.iter_mut().filter_map(|parcel| inbound.open(parcel).unwrap_or_else(|error| panic!("{error:?}")));
    opened.filter(|(_, message)| !message.is_empty()).collect()
}

/// A timely operator that holds the containers of each timestamp until it is complete, and then gives them to `logic`.
fn when_complete<'scope, T: Timestamp + TotalOrder, In: Container, Out: Container + Clone>(
    stream: Stream<'scope, T, In>,
    pact: impl ParallelizationContract<T, In>,
    name: &str,
    mut logic: impl FnMut(&T, Vec<In>) -> Vec<Out> + 'static,
) -> Stream<'scope, T, Out> {
    let mut waiting = BTreeMap::new();
    stream.unary_frontier::<CapacityContainerBuilder<Out>, _, _, _>(pact, name, |_, _| {
        move |(input, frontier), output| {
            input.for_each(|stamp, container| {
                let Some(capability) = stamp.retain_least(0) else { return };
                let (_, containers) = waiting.entry(capability.time().clone()).or_insert((capability, Vec::new()));
                containers.push(std::mem::take(container));
            });
            while let Some(complete) = waiting.first_entry().filter(|first| !frontier.less_equal(first.key())) {
                let (capability, containers) = complete.remove();
                for mut container in logic(capability.time(), containers) {
                    output.session(&capability).give_container(&mut container);
                }
            }
        }
    })
}
