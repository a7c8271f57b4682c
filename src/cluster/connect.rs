//! Builds the full mesh under one deadline. Each process dials those before it, and accepts those after it.
//!
//! Every connection is greeted on a thread of its own, so a stray or silent one delays nothing.

use std::io::{self, PipeWriter};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Weak, mpsc};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, poll};

use super::handshake::{Hello, Refusal, shake};
use super::heartbeat::Heartbeats;
use super::inquest::Inquest;
use super::{Cluster, Identity, Link, is_loopback, split};
use crate::base::alarm::Alarm;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;

/// The time that one connection gets for each step of the handshake.
const PATIENCE: Duration = Duration::from_secs(5);
/// After a mismatch, the time left for the other processes to arrive and learn of it.
const LINGER: Duration = Duration::from_secs(2);

/// How often a wait is broken off to check for cancellation.
const POLL: Duration = Duration::from_millis(50);

/// What the greeting threads share. They stop once the mesh is built and this is dropped.
struct Greeter {
    cluster: Cluster,
    hello: Hello,
    events: mpsc::Sender<Event>,
}

enum Event {
    Met { link: Link, hello: Hello, dialled: Option<usize> },
    Refused { process: usize, why: &'static str },
    Unreachable { process: usize, why: io::Error },
    Stranger(String),
}

/// The connected processes.
pub struct Mesh {
    /// The link to each process, in order, with `None` for this one.
    pub links: Vec<Option<Link>>,
    /// The threads that each process starts: the fewest that any has memory for.
    pub threads: usize,
    pub inquest: Inquest,
}

impl Mesh {
    /// For a process that has no peers.
    pub fn alone(threads: usize, alarm: &Alarm) -> Self {
        Mesh { links: Vec::new(), threads, inquest: Inquest::new(alarm, 0, String::new(), 0) }
    }
}

/// Meets the other processes. This one has memory for `threads`.
pub fn connect(
    cluster: &Cluster,
    identity: Identity,
    threads: usize,
    alarm: &Alarm,
    control: &Control,
) -> Result<Mesh> {
    let inquest = Inquest::new(alarm, cluster.rank, cluster.name(cluster.rank), cluster.hosts.len() - 1);
    let mut mesh = Mesh { links: vec![None; cluster.hosts.len()], threads, inquest };
    let hello = Hello { process: cluster.rank, identity, threads, timeout: cluster.timeout };
    if let Err(cause) = gather(cluster, hello, control, &mut mesh) {
        let links: Vec<Link> = mesh.links.into_iter().flatten().collect();
        Link::abort_all(&links, &mesh.inquest, &cause, Duration::from_millis(50));
        return Err(cause);
    }
    Ok(mesh)
}

fn gather(cluster: &Cluster, hello: Hello, control: &Control, mesh: &mut Mesh) -> Result<()> {
    let processes = cluster.hosts.len();
    let us = cluster.name(cluster.rank);
    let trouble = |cause: io::Error| Error::io(format!("{us} cannot set up its connections: {cause}"));
    let listener = listen(cluster)
        .map_err(|cause| Error::io(format!("{us} cannot listen: {cause}; choose another port in the hosts file")))?;
    let (events, inbox) = mpsc::channel();
    let greeter = Arc::new(Greeter { cluster: cluster.clone(), hello, events });
    let heartbeats = Heartbeats::start().map_err(trouble)?;
    let _doorman = Doorman::start(listener, &greeter).map_err(trouble)?;
    for process in 0..cluster.rank {
        let greeter = Arc::downgrade(&greeter);
        thread::Builder::new().spawn(move || dial(&greeter, process)).map_err(trouble)?;
    }

    let mut deadline = Instant::now() + cluster.connect_timeout.mul_f64(0.95);
    let mut missing: Vec<usize> = (0..processes).filter(|process| *process != cluster.rank).collect();
    let mut hints = vec![Message::default(); processes];
    let mut mismatch = None;
    while !missing.is_empty() && Instant::now() < deadline {
        if control.is_cancelled() {
            return Err(Error::Interrupted);
        }
        let (process, difference) = match inbox.recv_timeout(POLL) {
            Ok(Event::Met { link, hello, dialled }) => {
                let expected =
                    missing.contains(&hello.process) && dialled.is_none_or(|process| process == hello.process);
                let them = if expected { cluster.name(hello.process) } else { format!("rank {}", hello.process) };
                let mut difference =
                    greeter.hello.identity.difference(&hello.identity, &format!("on {us}"), &format!("on {them}"));
                if expected {
                    link.watch(hello.process, them, cluster.timeout, &mesh.inquest).map_err(trouble)?;
                    heartbeats.add(&link, hello.timeout);
                    mesh.links[hello.process] = Some(link);
                    mesh.threads = mesh.threads.min(hello.threads);
                } else {
                    difference
                        .get_or_insert(message!("two processes run as {}, or their hosts are in another order", them));
                }
                (hello.process, difference.map(|what| message!("{}; start every process with the same job", what)))
            }
            Ok(Event::Refused { process, why }) => (
                process,
                Some(message!("{} {}; give every process the same {}", cluster.name(process), why, option::KEY_FILE)),
            ),
            Ok(Event::Unreachable { process, why }) => {
                hints[process] = message!(" ({})", why);
                continue;
            }
            Ok(Event::Stranger(what)) => {
                hints[cluster.rank..].fill(message!(" ({}, so check {})", what, option::KEY_FILE));
                continue;
            }
            Err(_) => continue,
        };
        missing.retain(|other| *other != process);
        if mismatch.is_none() && difference.is_some() {
            mismatch = difference;
            deadline = deadline.min(Instant::now() + LINGER);
        }
    }
    match (mismatch, missing.first()) {
        (Some(difference), _) => Err(Error::Mismatch(difference)),
        (None, Some(&process)) => Err(Error::PeerLost(message!(
            "{} did not arrive within {} s{}; start it, or raise {}",
            missing.iter().take(8).map(|process| cluster.name(*process)).collect::<Vec<_>>().join(", "),
            cluster.connect_timeout.as_secs_f64(),
            hints[process],
            option::CONNECT_TIMEOUT
        ))),
        (None, None) => Ok(()),
    }
}

fn listen(cluster: &Cluster) -> io::Result<TcpListener> {
    let (host, port) = split(&cluster.hosts[cluster.rank]).ok_or(io::ErrorKind::InvalidInput)?;
    let listener = match &cluster.listener {
        Some(listener) => listener.try_clone(),
        None if is_loopback(host) || host.parse::<IpAddr>().is_ok() => TcpListener::bind((host, port)),
        // What a name resolves to here says little of the interface on which the peers will arrive.
        None => listen_to_ipv6_and_ipv4(port).or_else(|_| TcpListener::bind((Ipv4Addr::UNSPECIFIED, port))),
    }?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

/// A system may be set to keep IPv4 peers from a socket of IPv6, unless the socket asks for them.
fn listen_to_ipv6_and_ipv4(port: u16) -> io::Result<TcpListener> {
    use rustix::net::{AddressFamily, SocketType, sockopt};
    const BACKLOG: i32 = 1024;
    let socket = rustix::net::socket(AddressFamily::INET6, SocketType::STREAM, None)?;
    rustix::io::fcntl_setfd(&socket, rustix::io::FdFlags::CLOEXEC)?;
    sockopt::set_ipv6_v6only(&socket, false)?;
    sockopt::set_socket_reuseaddr(&socket, true)?;
    rustix::net::bind(&socket, &SocketAddr::from((Ipv6Addr::UNSPECIFIED, port)))?;
    rustix::net::listen(&socket, BACKLOG)?;
    Ok(socket.into())
}

/// The thread that accepts connections. Dropping this closes the port, so that another job can have it at once.
struct Doorman {
    /// The thread ends when this is closed.
    keep_open: Option<PipeWriter>,
    thread: Option<JoinHandle<()>>,
}

impl Doorman {
    fn start(listener: TcpListener, greeter: &Arc<Greeter>) -> io::Result<Self> {
        let ((closing, keep_open), greeter) = (io::pipe()?, Arc::clone(greeter));
        let thread = thread::Builder::new().spawn(move || {
            let mut waits = [PollFd::new(&listener, PollFlags::IN), PollFd::new(&closing, PollFlags::IN)];
            while poll(&mut waits, None).is_err() || waits[1].revents().is_empty() {
                match listener.accept() {
                    Ok((socket, address)) => greet(socket, address, &greeter),
                    Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
                    Err(_) => thread::sleep(POLL),
                }
            }
        })?;
        Ok(Doorman { keep_open: Some(keep_open), thread: Some(thread) })
    }
}

impl Drop for Doorman {
    fn drop(&mut self) {
        drop(self.keep_open.take());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn greet(socket: TcpStream, address: SocketAddr, greeter: &Greeter) {
    let (cluster, hello, events) = (greeter.cluster.clone(), greeter.hello.clone(), greeter.events.clone());
    // If no thread can be had, the connection drops and a real peer dials again.
    let _ = thread::Builder::new().spawn(move || match shake(socket, false, &cluster, &hello, PATIENCE) {
        Ok((link, hello)) => drop(events.send(Event::Met { link, hello, dialled: None })),
        Err(Refusal::Key(why)) => drop(events.send(Event::Stranger(format!("a process at {} {why}", address.ip())))),
        Err(Refusal::Broken(_)) => {}
    });
}

fn dial(greeter: &Weak<Greeter>, process: usize) {
    let mut pause = Duration::from_millis(1);
    while let Some(greeter) = greeter.upgrade() {
        let Greeter { cluster, hello, events } = &*greeter;
        let met = open(&cluster.hosts[process]).map_err(Refusal::Broken);
        match met.and_then(|socket| shake(socket, true, cluster, hello, PATIENCE)) {
            Ok((link, hello)) => return drop(events.send(Event::Met { link, hello, dialled: Some(process) })),
            Err(Refusal::Key(why)) => return drop(events.send(Event::Refused { process, why })),
            Err(Refusal::Broken(why)) => drop(events.send(Event::Unreachable { process, why })),
        }
        drop(greeter);
        thread::sleep(pause);
        pause = (pause * 3 / 2).min(Duration::from_millis(200));
    }
}

fn open(address: &str) -> io::Result<TcpStream> {
    let mut outcome = Err(io::Error::other("the name has no address"));
    for address in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, PATIENCE));
    }
    // Dialling a free local port can, rarely, connect the socket to itself.
    let socket = outcome?;
    if socket.local_addr()? == socket.peer_addr()? {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    Ok(socket)
}
