//! Messages from one worker to another, outside any dataflow.
//!
//! Timely tells every worker of the progress of every other, so even an empty round of a dataflow costs a message for
//! each pair of them. These messages use one of timely's channels without that tracking. All workers run the same
//! program and a channel keeps its order, so a receiver only has to name the sender whose next message it wants.

use std::any::Any;
use std::collections::VecDeque;
use std::io::Write;
use std::rc::Rc;

use timely::bytes::arc::Bytes;
use timely::communication::{Bytesable, Pull, Push};
use timely::dataflow::channels::ContainerBytes;
use timely::dataflow::operators::Input;

use super::layout::Layout;
use super::network::Post;
use super::parcel::{Arrival, Inbound, Packed, Parcel, decode};
use super::stepper::Stepper;
use crate::base::columns::Columns;
use crate::base::error::{Error, Result};

/// One channel carries messages of all types. Between threads they move as they are, and otherwise as bytes.
enum Letter {
    Local { from: usize, message: Box<dyn Any + Send> },
    Remote(Parcel<Vec<u8>>),
}

impl Letter {
    fn parcel(&self) -> &Parcel<Vec<u8>> {
        match self {
            Letter::Remote(parcel) => parcel,
            Letter::Local { .. } => unreachable!("timely encodes only what leaves the process"),
        }
    }
}

impl Bytesable for Letter {
    fn from_bytes(bytes: Bytes) -> Self {
        Letter::Remote(ContainerBytes::from_bytes(bytes))
    }

    fn length_in_bytes(&self) -> usize {
        self.parcel().length_in_bytes()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        self.parcel().into_bytes(writer);
    }
}

/// Messages keep their order within a lane, and a receiver takes them from either lane when it likes.
#[derive(Clone, Copy)]
pub(super) enum Lane {
    /// The messages of collective operations, which are taken at once.
    Now,
    /// Those that are sent long before they are needed.
    Later,
}

pub(super) struct Mailbox {
    layout: Layout,
    post: Rc<Post>,
    /// One for each [`Lane`].
    channels: [Channel; 2],
    /// A channel wakes its worker only while it belongs to a dataflow. This input keeps an idle one alive.
    _keep_alive: Box<dyn Any>,
    dataflow: usize,
}

struct Channel {
    senders: Vec<Box<dyn Push<Letter>>>,
    receiver: Box<dyn Pull<Letter>>,
    inbound: Inbound,
    /// What has come from each worker and is not yet asked for.
    arrivals: Vec<VecDeque<Arrival<Box<dyn Any + Send>>>>,
}

impl Mailbox {
    /// Collective.
    pub fn new(stepper: &mut Stepper, layout: Layout, post: Rc<Post>) -> Self {
        let dataflow = stepper.worker.next_dataflow_index();
        let (channels, input) = stepper.worker.dataflow::<u64, _, _>(|scope| {
            let channels = std::array::from_fn(|_| {
                let (senders, receiver) = scope.worker().allocate(scope.worker().new_identifier(), scope.addr());
                let arrivals = (0..layout.workers()).map(|_| VecDeque::new()).collect();
                Channel { senders, receiver, inbound: Inbound::default(), arrivals }
            });
            (channels, scope.new_input::<Vec<()>>().0)
        });
        Mailbox { layout, post, channels, _keep_alive: Box::new(input), dataflow }
    }

    /// Every message has been received by now, so the peers need not be told.
    pub fn close(self, stepper: &mut Stepper) {
        stepper.worker.drop_dataflow(self.dataflow);
    }

    pub fn send<M: Columns>(&mut self, lane: Lane, to: usize, message: M) {
        if self.layout.is_remote(to) {
            return self.send_packed(lane, to, &[Packed::new(&message)]);
        }
        let sender = &mut self.channels[lane as usize].senders[to];
        sender.send(Letter::Local { from: self.layout.worker(), message: Box::new(message) });
        sender.done();
    }

    /// For a worker of another process.
    pub fn send_packed(&mut self, lane: Lane, to: usize, messages: &[Packed]) {
        let sender = &mut self.channels[lane as usize].senders[to];
        for parcel in messages.iter().flat_map(|packed| self.post.wrap_packed(to, packed)) {
            sender.send(Letter::Remote(parcel));
        }
        sender.done();
    }

    /// Waits for the next message of the worker `from`.
    pub fn receive<M: Columns>(&mut self, stepper: &mut Stepper, lane: Lane, from: usize) -> Result<M> {
        let channel = &mut self.channels[lane as usize];
        loop {
            channel.sort_arrivals();
            match channel.arrivals[from].pop_front() {
                Some(Arrival::Moved(message)) => {
                    return message.downcast().map(|message| *message).map_err(out_of_step);
                }
                Some(Arrival::Encoded(encoded)) => {
                    return decode(from, &encoded).inspect(|message| self.post.note_arrival(message));
                }
                None => stepper.step_or_park()?,
            }
        }
    }
}

impl Channel {
    fn sort_arrivals(&mut self) {
        while let Some(letter) = self.receiver.recv() {
            match letter {
                Letter::Local { from, message } => self.arrivals[from].push_back(Arrival::Moved(message)),
                Letter::Remote(mut parcel) => {
                    if let Some((from, Arrival::Encoded(encoded))) = self.inbound.join(&mut parcel) {
                        self.arrivals[from].push_back(Arrival::Encoded(encoded));
                    }
                }
            }
        }
    }
}

pub(super) fn out_of_step<T>(_: T) -> Error {
    Error::Internal("the workers are out of step".into())
}
