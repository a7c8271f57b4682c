//! A message as a timely container: addressed by its sender, moved between threads, packed between processes.
//!
//! A message that crosses the network must fit in one of timely's buffers, so a long one travels in fragments.

use std::io::Write;

use bytemuck::{Pod, Zeroable};
use hashbrown::HashMap;
use timely::Accountable;
use timely::bytes::arc::{Bytes, BytesMut};
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use crate::base::columns::Columns;
use crate::base::error::{Error, Result};

#[derive(Clone, Default)]
pub struct Parcel<M> {
    to: u32,
    from: u32,
    content: Content<M>,
}

#[derive(Clone, Default)]
enum Content<M> {
    /// Timely leaves this behind when it takes a container.
    #[default]
    Nothing,
    Whole(M),
    /// The next bytes of an encoded message.
    Fragment {
        bytes: Bytes,
        is_last: bool,
    },
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    to: u32,
    from: u32,
    is_last: u64,
}

impl<M: Columns> Parcel<M> {
    pub fn new(from: usize, to: usize, message: M) -> Self {
        Parcel { to: to as u32, from: from as u32, content: Content::Whole(message) }
    }

    /// A packed message, in parcels of at most `longest` bytes. That is a multiple of 8.
    pub(super) fn fragments(from: usize, to: usize, packed: &Packed, longest: usize) -> Vec<Self> {
        let (mut rest, mut parcels) = (packed.bytes.clone(), Vec::new());
        while !rest.is_empty() {
            let bytes = rest.extract_to(longest.min(rest.len()));
            let content = Content::Fragment { bytes, is_last: rest.is_empty() };
            parcels.push(Parcel { to: to as u32, from: from as u32, content });
        }
        parcels
    }
}

/// A message that is ready to leave its process, for any number of others.
pub(super) struct Packed {
    bytes: Bytes,
    /// The length of its plain encoding.
    pub plain_length: usize,
}

impl Packed {
    pub fn new(message: &impl Columns) -> Self {
        let mut packed = message.pack();
        packed.shrink_to_fit();
        Packed { bytes: BytesMut::from(packed).freeze(), plain_length: message.encoded_len() }
    }
}

/// The receiving end of a channel, which joins fragments again. Those of one sender arrive in order.
#[derive(Default)]
pub struct Inbound {
    unfinished: HashMap<u32, Vec<u8>>,
}

/// A message that has arrived whole.
pub(super) enum Arrival<M> {
    Moved(M),
    Encoded(Bytes),
}

impl Inbound {
    /// Empties the parcel. If that completes a message, returns its sender and the message as it came.
    pub(super) fn join<M>(&mut self, parcel: &mut Parcel<M>) -> Option<(usize, Arrival<M>)> {
        let arrival = match std::mem::replace(&mut parcel.content, Content::Nothing) {
            Content::Nothing => return None,
            Content::Whole(message) => Arrival::Moved(message),
            Content::Fragment { bytes, is_last: true } if !self.unfinished.contains_key(&parcel.from) => {
                Arrival::Encoded(bytes)
            }
            Content::Fragment { bytes, is_last } => {
                self.unfinished.entry(parcel.from).or_default().extend_from_slice(&bytes);
                let joined = is_last.then(|| self.unfinished.remove(&parcel.from))??;
                Arrival::Encoded(BytesMut::from(joined).freeze())
            }
        };
        Some((parcel.from as usize, arrival))
    }

    /// The same, and it decodes the message.
    pub fn open<M: Columns>(&mut self, parcel: &mut Parcel<M>) -> Result<Option<(usize, M)>> {
        match self.join(parcel) {
            None => Ok(None),
            Some((from, Arrival::Moved(message))) => Ok(Some((from, message))),
            Some((from, Arrival::Encoded(encoded))) => Ok(Some((from, decode(from, &encoded)?))),
        }
    }
}

pub(super) fn decode<M: Columns>(from: usize, encoded: &[u8]) -> Result<M> {
    M::decode(encoded)
        .map_err(|_| Error::io(format!("a message from worker {from} arrived damaged; run the job again")))
}

impl<M> Accountable for Parcel<M> {
    fn record_count(&self) -> i64 {
        i64::from(!matches!(self.content, Content::Nothing))
    }
}

impl<M: Columns> ContainerBytes for Parcel<M> {
    fn from_bytes(mut bytes: Bytes) -> Self {
        let header: Header = bytemuck::pod_read_unaligned(&bytes.extract_to(size_of::<Header>()));
        let content = Content::Fragment { bytes, is_last: header.is_last != 0 };
        Parcel { to: header.to, from: header.from, content }
    }

    fn length_in_bytes(&self) -> usize {
        let body = match &self.content {
            Content::Nothing => unreachable!("timely sends no container that counts no records"),
            Content::Whole(message) => message.encoded_len(),
            Content::Fragment { bytes, .. } => bytes.len(),
        };
        size_of::<Header>() + body
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let is_last = !matches!(self.content, Content::Fragment { is_last: false, .. });
        let header = Header { to: self.to, from: self.from, is_last: is_last.into() };
        let written = writer.write_all(bytemuck::bytes_of(&header)).and_then(|()| match &self.content {
            Content::Nothing => Ok(()),
            Content::Whole(message) => message.encode(writer),
            Content::Fragment { bytes, .. } => writer.write_all(bytes),
        });
        written.expect("timely reserves length_in_bytes");
    }
}

pub struct ByAddress;

impl<M: Default> Distributor<Parcel<M>> for ByAddress {
    fn partition<T: Clone, P: Push<Message<T, Parcel<M>>>>(
        &mut self,
        parcel: &mut Parcel<M>,
        stamp: &Stamp<T>,
        workers: &mut [P],
    ) {
        let mut parcel = std::mem::take(parcel);
        let worker = &mut workers[parcel.to as usize];
        Message::push_at(&mut parcel, stamp.clone(), worker);
    }

    fn flush<T: Clone, P: Push<Message<T, Parcel<M>>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// The pact that delivers each parcel, whole, to the worker that it names.
pub fn by_address() -> DistributorPact<fn(usize) -> ByAddress> {
    DistributorPact(|_| ByAddress)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fragments_of_two_senders_may_interleave() {
        let messages: [Vec<u32>; 2] = [(0..1000).collect(), (500..540).collect()];
        let mut parcels = [0, 1].map(|from| Parcel::fragments(from, 0, &Packed::new(&messages[from]), 32).into_iter());
        let (mut inbound, mut received) = (Inbound::default(), Vec::<(usize, Vec<u32>)>::new());
        for turn in 0..40 {
            received.extend(parcels[turn % 2].next().and_then(|mut parcel| inbound.open(&mut parcel).unwrap()));
        }
        received.sort();
        assert_eq!(received, [(0, messages[0].clone()), (1, messages[1].clone())]);
    }

    #[test]
    fn a_message_that_has_lost_a_fragment_is_an_error() {
        let mut parcels = Parcel::<Vec<u32>>::fragments(3, 0, &Packed::new(&Vec::from_iter(0..1000u32)), 32);
        parcels.remove(1);
        let mut inbound = Inbound::default();
        let error = parcels.iter_mut().find_map(|parcel| inbound.open(parcel).err()).unwrap();
        assert!(error.message().worded(Default::default()).contains("worker 3 arrived damaged"));
    }
}
