//! A message as a timely container: addressed by its sender, moved between threads, copied between processes.
//!
//! A message that crosses the network must fit in one of timely's buffers, so a long one travels in fragments.

use std::io::Write;

use bytemuck::{Pod, Zeroable};
use hashbrown::HashMap;
use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use crate::base::columns::Columns;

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
        bytes: Vec<u8>,
        is_last: bool,
    },
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    to: u32,
    from: u32,
    is_fragment: u32,
    is_last: u32,
}

impl<M: Columns> Parcel<M> {
    pub fn new(from: usize, to: usize, message: M) -> Self {
        Parcel { to: to as u32, from: from as u32, content: Content::Whole(message) }
    }

    /// The message as one parcel, or as several if its encoding is longer than `longest`, a multiple of 8.
    pub(super) fn fitting(from: usize, to: usize, message: M, longest: usize) -> Vec<Self> {
        let length = message.encoded_len();
        if length <= longest {
            return vec![Parcel::new(from, to, message)];
        }
        let mut encoded = Vec::with_capacity(length);
        message.encode(&mut encoded).expect("a vector takes any bytes");
        drop(message);
        let last = (length - 1) / longest;
        let fragment = |(index, bytes): (usize, &[u8])| Parcel {
            to: to as u32,
            from: from as u32,
            content: Content::Fragment { bytes: bytes.to_vec(), is_last: index == last },
        };
        encoded.chunks(longest).enumerate().map(fragment).collect()
    }
}

/// The receiving end of a channel, which joins fragments again. Those of one sender arrive in order.
#[derive(Default)]
pub struct Inbound {
    unfinished: HashMap<u32, Vec<u8>>,
}

impl Inbound {
    /// Empties the parcel. If that completes a message, returns its sender and the message.
    pub fn open<M: Columns>(&mut self, parcel: &mut Parcel<M>) -> Option<(usize, M)> {
        let message = match std::mem::take(&mut parcel.content) {
            Content::Nothing => return None,
            Content::Whole(message) => message,
            Content::Fragment { bytes, is_last } => {
                self.unfinished.entry(parcel.from).or_default().extend_from_slice(&bytes);
                let encoded = is_last.then(|| self.unfinished.remove(&parcel.from))??;
                M::decode(&encoded)
            }
        };
        Some((parcel.from as usize, message))
    }
}

impl<M> Accountable for Parcel<M> {
    fn record_count(&self) -> i64 {
        i64::from(!matches!(self.content, Content::Nothing))
    }
}

impl<M: Columns> ContainerBytes for Parcel<M> {
    fn from_bytes(bytes: Bytes) -> Self {
        let (header, body) = bytes.split_at(size_of::<Header>());
        let header: Header = bytemuck::pod_read_unaligned(header);
        let content = match header.is_fragment {
            0 => Content::Whole(M::decode(body)),
            _ => Content::Fragment { bytes: body.to_vec(), is_last: header.is_last != 0 },
        };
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
        let header = Header {
            to: self.to,
            from: self.from,
            is_fragment: u32::from(matches!(self.content, Content::Fragment { .. })),
            is_last: u32::from(matches!(self.content, Content::Fragment { is_last: true, .. })),
        };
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
        let messages: [Vec<u32>; 2] = [(0..100).collect(), (500..577).collect()];
        let mut parcels = [0, 1].map(|from| Parcel::fitting(from, 0, messages[from].clone(), 64).into_iter());
        let (mut inbound, mut received) = (Inbound::default(), Vec::new());
        for turn in 0..20 {
            received.extend(parcels[turn % 2].next().and_then(|mut parcel| inbound.open(&mut parcel)));
        }
        assert_eq!(received, [(1, messages[1].clone()), (0, messages[0].clone())]);
    }
}
