//! A [`Batch`] as a timely container: addressed by its sender, moved between threads, copied between processes.

use std::io::Write;

use timely::Accountable;
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use crate::base::batch::Batch;

#[derive(Clone, Default)]
pub struct Parcel {
    pub to: u32,
    pub from: u32,
    /// `None` only in the empty container that timely leaves behind when it takes one.
    pub batch: Option<Batch>,
}

const ADDRESS_BYTES: usize = 8;

impl Accountable for Parcel {
    fn record_count(&self) -> i64 {
        i64::from(self.batch.is_some())
    }
}

impl ContainerBytes for Parcel {
    fn from_bytes(bytes: Bytes) -> Self {
        let [to, from] = bytemuck::pod_read_unaligned(&bytes[..ADDRESS_BYTES]);
        Parcel { to, from, batch: Some(Batch::decode(&bytes[ADDRESS_BYTES..])) }
    }

    fn length_in_bytes(&self) -> usize {
        ADDRESS_BYTES + self.batch.as_ref().unwrap_or(&Batch::default()).encoded_len()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        writer
            .write_all(bytemuck::bytes_of(&[self.to, self.from]))
            .and_then(|()| self.batch.as_ref().unwrap_or(&Batch::default()).encode(writer))
            .expect("timely reserves length_in_bytes");
    }
}

pub struct ByAddress;

impl Distributor<Parcel> for ByAddress {
    fn partition<T: Clone, P: Push<Message<T, Parcel>>>(
        &mut self,
        parcel: &mut Parcel,
        stamp: &Stamp<T>,
        to: &mut [P],
    ) {
        let mut parcel = std::mem::take(parcel);
        let pusher = &mut to[parcel.to as usize];
        Message::push_at(&mut parcel, stamp.clone(), pusher);
    }

    fn flush<T: Clone, P: Push<Message<T, Parcel>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// Delivers each parcel, whole, to the worker that it names.
pub fn by_address() -> DistributorPact<fn(usize) -> ByAddress> {
    DistributorPact(|_| ByAddress)
}
