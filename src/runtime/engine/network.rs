//! Hands the links between processes to timely, and counts what each worker sends and receives.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use timely::communication::Hooks;
use timely::communication::allocator::zero_copy::initialize::{CommsGuard, initialize_networking_from_sockets};
use timely::communication::allocator::{AllocatorBuilder, ProcessBuilder};

use super::layout::Layout;
use super::parcel::{Inbound, Packed, Parcel};
use crate::base::columns::Columns;
use crate::base::error::{Error, Result};
use crate::base::lock;
use crate::runtime::cluster::Link;
use crate::runtime::memory::slab_bytes;

/// The buffer that timely asks for, unless a message needs a larger one.
const STOCK_SLAB_BYTES: usize = 1 << 20;

/// The channels of each worker of this process, and the threads that serve the links. `mesh` is empty if the process
/// is alone.
pub(super) fn allocators(
    mesh: Vec<Option<Link>>,
    process: usize,
    threads: usize,
) -> Result<(Vec<AllocatorBuilder>, Option<CommsGuard>)> {
    let mut hooks = Hooks::default();
    let local = ProcessBuilder::new_typed_vector(threads, hooks.refill.clone(), hooks.spill.clone());
    if mesh.is_empty() {
        return Ok((local.into_iter().map(AllocatorBuilder::Process).collect(), None));
    }
    // Stock buffers would take 4 MiB for each peer. Timely uses a shorter one just as well, provided that every
    // message fits in it, and `Post` sees to that. It also keeps every spare buffer unless it is given a limit.
    let (length, spares) = (slab_bytes(threads, mesh.len()), Arc::default());
    hooks.refill.logic = Arc::new(move |wanted| match wanted > STOCK_SLAB_BYTES {
        true => Box::new(vec![0; wanted]),
        false => Box::new(Slab::new(length, &spares)),
    });
    hooks.refill.limit = Some(1);
    let (builders, guard) =
        initialize_networking_from_sockets(local, mesh, process, threads, hooks).map_err(Error::out_of_threads)?;
    Ok((builders.into_iter().map(AllocatorBuilder::Tcp).collect(), Some(guard)))
}

/// A network buffer. Timely reuses only those of the stock size, so these go back to a few spares that all links
/// share, which saves clearing a new one for every message.
struct Slab {
    bytes: Vec<u8>,
    spares: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Slab {
    const SPARE_BYTES: usize = 2 << 20;

    fn new(length: usize, spares: &Arc<Mutex<Vec<Vec<u8>>>>) -> Self {
        let spare = lock(spares).pop();
        Slab { bytes: spare.unwrap_or_else(|| vec![0; length]), spares: Arc::clone(spares) }
    }
}

impl Deref for Slab {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl DerefMut for Slab {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes
    }
}

impl Drop for Slab {
    fn drop(&mut self) {
        let mut spares = lock(&self.spares);
        if spares.len() * self.bytes.len() < Slab::SPARE_BYTES {
            spares.push(std::mem::take(&mut self.bytes));
        }
    }
}

/// Turns every message of one worker into parcels and back, and keeps the count of their bytes as they are unpacked.
pub(super) struct Post {
    layout: Layout,
    /// The longest message that crosses the network in one piece. With its headers, it is well within a buffer.
    pub longest_message: usize,
    /// The messages that all workers of this process have sent to other processes.
    remote_messages: Arc<AtomicU64>,
    pub bytes_sent: Cell<u64>,
    pub bytes_received: Cell<u64>,
}

impl Post {
    pub fn new(layout: Layout, remote_messages: Arc<AtomicU64>) -> Self {
        let longest_message = slab_bytes(layout.threads, layout.processes) / 4 * 3;
        Post { layout, longest_message, remote_messages, bytes_sent: Cell::new(0), bytes_received: Cell::new(0) }
    }

    /// A message is packed only if it leaves the process.
    pub fn wrap<M: Columns>(&self, to: usize, message: M) -> Vec<Parcel<M>> {
        if self.layout.is_remote(to) {
            return self.wrap_packed(to, &Packed::new(&message));
        }
        self.bytes_sent.update(|sent| sent + message.encoded_len() as u64);
        vec![Parcel::new(self.layout.worker(), to, message)]
    }

    /// For a message that leaves the process, and has been packed.
    pub fn wrap_packed<M: Columns>(&self, to: usize, packed: &Packed) -> Vec<Parcel<M>> {
        let parcels = Parcel::fragments(self.layout.worker(), to, packed, self.longest_message);
        self.bytes_sent.update(|sent| sent + packed.plain_length as u64);
        self.remote_messages.fetch_add(parcels.len() as u64, Relaxed);
        parcels
    }

    /// Counts a message as received.
    pub fn note_arrival(&self, message: &impl Columns) {
        self.bytes_received.update(|received| received + message.encoded_len() as u64);
    }

    /// The sender and the message, if this parcel completes one.
    pub fn unwrap<M: Columns>(&self, inbound: &mut Inbound, parcel: &mut Parcel<M>) -> Result<Option<(usize, M)>> {
        Ok(inbound.open(parcel)?.inspect(|(_, message)| self.note_arrival(message)))
    }
}
