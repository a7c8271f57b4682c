//! One connection to a peer, as the byte stream that timely expects.
//!
//! Beneath that stream are frames, which carry heartbeats, the cause of a failure and the clean end as well
//! as data. A frame is a 4-byte header (24 bits of length, 8 of kind) and a payload, which is one Noise message
//! if there is a key, and otherwise ends with a checksum. The kind is part of the nonce, so it is covered too.
//!
//! Only the reading side diagnoses a failure. A write fails whenever the peer has gone, but the reason, if the
//! peer gave one, is still waiting to be read.

use std::io::{self, BufRead, BufReader, ErrorKind, IoSlice, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, OnceLock, Weak};
use std::thread;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use snow::StatelessTransportState;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::inquest::Inquest;
use crate::base::error::Error;
use crate::base::lock;

const DATA: u8 = 0;
const HEARTBEAT: u8 = 1;
const ABORT: u8 = 2;
const END: u8 = 3;

const TAG_BYTES: usize = 16;
/// A Noise message holds at most 65,535 bytes, tag included.
const MOST_PAYLOAD: usize = 65_535 - TAG_BYTES;
const POLL: Duration = Duration::from_millis(2);

/// Clones share the connection: timely writes through one and reads through another.
#[derive(Clone)]
pub struct Link(Arc<Inner>);

struct Inner {
    socket: TcpStream,
    cipher: Option<StatelessTransportState>,
    sender: Mutex<Sender>,
    receiver: Mutex<Receiver>,
    bytes_sent: AtomicU64,
    watch: OnceLock<Watch>,
    /// The peer has sent its last frame, or is lost.
    drained: AtomicBool,
    /// No worker uses the link any more.
    released: AtomicBool,
}

struct Watch {
    peer: usize,
    name: String,
    silence: Duration,
    inquest: Inquest,
}

#[derive(Default)]
struct Sender {
    frames: u64,
    sealed: Vec<u8>,
    closed: bool,
}

struct Receiver {
    socket: BufReader<TcpStream>,
    frames: u64,
    sealed: Vec<u8>,
    payload: io::Cursor<Vec<u8>>,
}

impl Link {
    pub(super) fn new(socket: TcpStream, cipher: Option<StatelessTransportState>) -> io::Result<Self> {
        let reader = BufReader::with_capacity(1 << 12, socket.try_clone()?);
        let receiver = Receiver { socket: reader, frames: 0, sealed: Vec::new(), payload: io::Cursor::default() };
        Ok(Link(Arc::new(Inner {
            socket,
            cipher,
            sender: Mutex::default(),
            receiver: Mutex::new(receiver),
            bytes_sent: AtomicU64::new(0),
            watch: OnceLock::new(),
            drained: AtomicBool::new(false),
            released: AtomicBool::new(false),
        })))
    }

    /// Sends one message and receives one, before the link is watched.
    pub(super) fn swap(&self, message: &[u8]) -> io::Result<Vec<u8>> {
        self.0.send(&mut lock(&self.0.sender), DATA, &message[..message.len().min(MOST_PAYLOAD)])?;
        let mut receiver = lock(&self.0.receiver);
        self.0.receive(&mut receiver)?;
        Ok(std::mem::take(&mut receiver.payload).into_inner())
    }

    /// From now on, silence or a broken connection raises the alarm within `timeout`.
    pub(super) fn watch(&self, peer: usize, name: String, timeout: Duration, inquest: &Inquest) -> io::Result<()> {
        let silence = longest_silence(timeout);
        self.0.socket.set_read_timeout(Some(silence))?;
        self.0.socket.set_write_timeout(None)?;
        self.0.watch.get_or_init(|| Watch { peer, name, silence, inquest: inquest.clone() });
        Ok(())
    }

    /// The bytes that have arrived and are still unread, or `None` if the peer has closed the connection.
    pub(super) fn unread_bytes(&self) -> Option<u64> {
        #[cfg(target_os = "linux")]
        let closed = PollFlags::RDHUP;
        #[cfg(not(target_os = "linux"))]
        let closed = PollFlags::HUP;
        let is_closed = poll(&mut [PollFd::new(&self.0.socket, closed)], Some(&Timespec::default())) == Ok(1);
        rustix::io::ioctl_fionread(&self.0.socket).ok().filter(|_| !is_closed)
    }

    pub(super) fn pulse(&self) -> Pulse {
        Pulse { link: Arc::downgrade(&self.0), bytes_sent: 0 }
    }

    pub fn bytes_sent(&self) -> u64 {
        self.0.bytes_sent.load(SeqCst)
    }

    /// Tells every peer why the job failed, and waits at most `patience` for each to answer or hang up.
    pub fn abort_all(links: &[Link], inquest: &Inquest, cause: &Error, patience: Duration) {
        let message = Arc::new(inquest.statement(cause));
        // A write to a frozen peer blocks, so each has a thread, which `release` ends.
        let tell = |link: &Link| {
            let (link, message) = (link.clone(), Arc::clone(&message));
            thread::Builder::new().spawn(move || link.0.close(ABORT, &message[..message.len().min(MOST_PAYLOAD)])).ok()
        };
        let telling: Vec<_> = links.iter().filter_map(tell).collect();
        let deadline = Instant::now() + patience;
        let settled =
            || telling.iter().all(|each| each.is_finished()) && links.iter().all(|link| link.0.drained.load(SeqCst));
        while !settled() && Instant::now() < deadline {
            thread::sleep(POLL);
        }
    }

    /// Closes the connection after a failure, once no worker can touch timely's queues again.
    pub fn release(&self) {
        self.0.released.store(true, SeqCst);
        let _ = self.0.socket.shutdown(Shutdown::Both);
    }
}

/// A peer is lost after this. The rest of the `timeout` is for telling the other peers and stopping the workers.
pub(super) fn longest_silence(timeout: Duration) -> Duration {
    timeout.mul_f64(0.75).max(POLL)
}

/// Sends heartbeats on a link without keeping it open.
pub(super) struct Pulse {
    link: Weak<Inner>,
    /// What the link had sent at the last beat.
    bytes_sent: u64,
}

impl Pulse {
    /// Sends a heartbeat unless other frames are going out, and returns whether the link still needs any. It never
    /// blocks, so a frozen peer does not make this process look frozen to the others.
    pub fn beat(&mut self) -> bool {
        let Some(link) = self.link.upgrade() else { return false };
        let Ok(mut sender) = link.sender.try_lock() else { return true };
        let is_idle = link.bytes_sent.load(SeqCst) == self.bytes_sent;
        let has_room = || poll(&mut [PollFd::new(&link.socket, PollFlags::OUT)], Some(&Timespec::default())) == Ok(1);
        if sender.closed || (is_idle && has_room() && link.send(&mut sender, HEARTBEAT, &[]).is_err()) {
            return false;
        }
        self.bytes_sent = link.bytes_sent.load(SeqCst);
        true
    }
}

fn nonce(frames: &mut u64, kind: u8) -> u64 {
    *frames += 1;
    *frames << 8 | u64::from(kind)
}

/// What follows a payload in the clear. The first frame is the greeting, and has nothing: any version must be able to
/// read that, to say that the versions differ.
fn checksum(nonce: u64, payload: &[u8]) -> Option<[u8; 8]> {
    (nonce >> 8 > 1).then(|| xxh3_64_with_seed(payload, nonce).to_le_bytes())
}

/// `None` if the checksum is wrong.
fn length_before_checksum(nonce: u64, frame: &[u8]) -> Option<usize> {
    let (payload, stated) = frame.split_at(frame.len().saturating_sub(8));
    match checksum(nonce, payload) {
        Some(checksum) => (checksum == stated).then_some(payload.len()),
        None => Some(frame.len()),
    }
}

impl Inner {
    fn send(&self, sender: &mut Sender, kind: u8, payload: &[u8]) -> io::Result<()> {
        let (nonce, sealed) = (nonce(&mut sender.frames, kind), &mut sender.sealed);
        let clear = match &self.cipher {
            Some(cipher) => {
                sealed.resize(payload.len() + TAG_BYTES, 0);
                cipher.write_message(nonce, payload, sealed).map_err(io::Error::other)?;
                &[]
            }
            None => {
                sealed.clear();
                sealed.extend(checksum(nonce, payload).iter().flatten());
                payload
            }
        };
        let length = clear.len() + sealed.len();
        let header = (length as u32 | u32::from(kind) << 24).to_le_bytes();
        let mut slices = &mut [IoSlice::new(&header), IoSlice::new(clear), IoSlice::new(sealed)][..];
        while !slices.is_empty() {
            match (&self.socket).write_vectored(slices) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(written) => IoSlice::advance_slices(&mut slices, written),
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        self.bytes_sent.fetch_add(4 + length as u64, SeqCst);
        Ok(())
    }

    fn close(&self, kind: u8, payload: &[u8]) {
        let mut sender = lock(&self.sender);
        if !std::mem::replace(&mut sender.closed, true) {
            let _ = self.send(&mut sender, kind, payload);
        }
    }

    /// Reads the next frame into `payload`, and returns its kind.
    fn receive(&self, receiver: &mut Receiver) -> io::Result<u8> {
        let mut header = [0; 4];
        receiver.socket.read_exact(&mut header)?;
        let (length, kind) = (u32::from_le_bytes(header) as usize & 0xff_ffff, header[3]);
        if length > MOST_PAYLOAD + TAG_BYTES || kind > END {
            return Err(ErrorKind::InvalidData.into());
        }
        receiver.payload.set_position(0);
        let (nonce, payload) = (nonce(&mut receiver.frames, kind), receiver.payload.get_mut());
        payload.resize(length, 0);
        let intact_length = match &self.cipher {
            Some(cipher) => {
                receiver.sealed.resize(length, 0);
                receiver.socket.read_exact(&mut receiver.sealed)?;
                cipher.read_message(nonce, &receiver.sealed, payload).ok()
            }
            None => {
                receiver.socket.read_exact(payload)?;
                length_before_checksum(nonce, payload)
            }
        };
        payload.truncate(intact_length.ok_or(ErrorKind::InvalidData)?);
        Ok(kind)
    }

    fn failed(&self) -> bool {
        self.watch.get().is_some_and(|watch| watch.inquest.alarm.check().is_err())
    }

    /// Fails the job and ends timely's receiving thread, which has no way to take an error but a panic.
    fn fail(&self, diagnose: impl FnOnce(&Watch)) -> ! {
        if let Some(watch) = self.watch.get() {
            diagnose(watch);
        }
        // The socket stays open, so that the peer hears this process's account too, even if it wakes up later.
        self.drained.store(true, SeqCst);
        // Unwinding poisons the queues, which would make a running worker panic.
        while !self.released.load(SeqCst) {
            thread::sleep(POLL);
        }
        std::panic::resume_unwind(Box::new("the link failed"))
    }
}

impl Watch {
    fn lost(&self, cause: &io::Error) {
        let is_silence = matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut);
        let why = match cause.kind() {
            _ if is_silence => {
                format!("no heartbeat for {:.1} s, so it is frozen or cut off", self.silence.as_secs_f64())
            }
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => "its connection closed, so it died".into(),
            ErrorKind::InvalidData => "its data arrived damaged".into(),
            _ => cause.to_string(),
        };
        self.inquest.lose(self.peer, format!("lost {}: {why}", self.name), is_silence);
    }

    fn aborted(&self, statement: &[u8]) {
        self.inquest.hear(self.peer, &self.name, statement);
    }
}

impl Read for Link {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut receiver = lock(&self.0.receiver);
        while receiver.payload.fill_buf()?.is_empty() && !self.0.drained.load(SeqCst) {
            match self.0.receive(&mut receiver) {
                Ok(END) if !self.0.failed() => self.0.drained.store(true, SeqCst),
                Ok(END | ABORT) => self.0.fail(|watch| watch.aborted(receiver.payload.get_ref())),
                Ok(_) if self.0.failed() => receiver.payload.get_mut().clear(),
                Ok(_) => {}
                Err(cause) => self.0.fail(|watch| watch.lost(&cause)),
            }
        }
        receiver.payload.read(out)
    }
}

impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let payload = &bytes[..bytes.len().min(MOST_PAYLOAD)];
        let mut sender = lock(&self.0.sender);
        if !sender.closed && !self.0.failed() {
            sender.closed = self.0.send(&mut sender, DATA, payload).is_err();
        }
        Ok(payload.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl timely::communication::allocator::zero_copy::stream::Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    /// Timely also calls this when a failed job drops its workers, and that must not look like a clean end.
    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        if !self.0.failed() {
            self.0.close(END, &[]);
        }
        Ok(())
    }
}
