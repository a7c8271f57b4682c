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
use super::parcel::{Inbound, Parcel};
use super::stepper::Stepper;
use crate::base::columns::Columns;
use crate::base::error::{Error, Result};

/// One channel carries messages of all types. Between threads they move as they are, and otherwise as bytes.
enum Letter {
    Local { from: usize, message: Box<dyn Any + Send> },
    Remote(Parcel<Vec<u8>>),
}

enum Arrival {
    Local(Box<dyn Any + Send>),
    Encoded(Vec<u8>),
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

pub(super) struct Mailbox {
    layout: Layout,
    post: Rc<Post>,
    senders: Vec<Box<dyn Push<Letter>>>,
    receiver: Box<dyn Pull<Letter>>,
    inbound: Inbound,
    /// What has come from each worker and is not yet asked for.
    arrivals: Vec<VecDeque<Arrival>>,
    /// A channel wakes its worker only while it belongs to a dataflow. This input keeps an idle one alive.
    _keep_alive: Box<dyn Any>,
    dataflow: usize,
}

impl Mailbox {
    /// Collective.
    pub fn new(stepper: &mut Stepper, layout: Layout, post: Rc<Post>) -> Self {
        let dataflow = stepper.worker.next_dataflow_index();
        let ((senders, receiver), input) = stepper.worker.dataflow::<u64, _, _>(|scope| {
            let channel = scope.worker().allocate(scope.worker().new_identifier(), scope.addr());
            (channel, scope.new_input::<Vec<()>>().0)
        });
        let arrivals = (0..layout.workers()).map(|_| VecDeque::new()).collect();
        let inbound = Inbound::default();
        Mailbox { layout, post, senders, receiver, inbound, arrivals, _keep_alive: Box::new(input), dataflow }
    }

    /// Every message has been received by now, so the peers need not be told.
    pub fn close(self, stepper: &mut Stepper) {
        stepper.worker.drop_dataflow(self.dataflow);
    }

    pub fn send<M: Columns>(&mut self, to: usize, message: M) {
        let sender = &mut self.senders[to];
        if self.layout.is_remote(to) {
            let mut encoded = Vec::with_capacity(message.encoded_len());
            message.encode(&mut encoded).expect("a vector takes any bytes");
            self.post.pack(to, encoded).into_iter().for_each(|parcel| sender.send(Letter::Remote(parcel)));
        } else {
            sender.send(Letter::Local { from: self.layout.worker(), message: Box::new(message) });
        }
        sender.done();
    }

    /// Waits for the next message of the worker `from`.
    pub fn receive<M: Columns>(&mut self, stepper: &mut Stepper, from: usize) -> Result<M> {
        loop {
            self.sort_arrivals();
            match self.arrivals[from].pop_front() {
                Some(Arrival::Local(message)) => {
                    return message.downcast().map(|message| *message).map_err(out_of_step);
                }
                Some(Arrival::Encoded(encoded)) => {
                    self.post.note_arrival(&encoded);
                    return Ok(M::decode(&encoded));
                }
                None => stepper.step_or_park()?,
            }
        }
    }

    fn sort_arrivals(&mut self) {
        while let Some(letter) = self.receiver.recv() {
            let arrival = match letter {
                Letter::Local { from, message } => Some((from, Arrival::Local(message))),
                Letter::Remote(mut parcel) => {
                    self.inbound.open(&mut parcel).map(|(from, encoded)| (from, Arrival::Encoded(encoded)))
                }
            };
            if let Some((from, arrival)) = arrival {
                self.arrivals[from].push_back(arrival);
            }
        }
    }
}

pub(super) fn out_of_step<T>(_: T) -> Error {
    Error::Internal("the workers are out of step".into())
}
