//! Opens connections and shakes hands on them. Each process dials those before it, and accepts those after it.
//!
//! Every connection is greeted on a thread of its own, so a stray or silent one delays nothing.

use std::io::{self, PipeWriter};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Weak, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, poll};

use super::handshake::{Hello, Refusal, shake};
use super::link::Link;
use super::members::{Cluster, is_loopback, split};
use crate::base::error::{Error, Result};

/// The time that one connection gets for each step of the handshake.
const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(50);

/// What the greeting threads share. They stop once the mesh is built and this is dropped.
pub(super) struct Greeter {
    pub cluster: Cluster,
    pub hello: Hello,
    pub events: mpsc::Sender<Event>,
}

pub(super) enum Event {
    Met {
        link: Link,
        hello: Hello,
        dialled: Option<usize>,
    },
    Refused {
        process: usize,
        why: &'static str,
    },
    Unreachable {
        process: usize,
        why: io::Error,
    },
    Stranger(String),
    /// This process has run out of threads or of descriptors, so waiting is of no use.
    Exhausted(Error),
}

impl Greeter {
    /// Dials a process until it answers.
    pub fn call(self: &Arc<Self>, process: usize) -> Result<()> {
        let greeter = Arc::downgrade(self);
        thread::Builder::new().spawn(move || dial(&greeter, process)).map(drop).map_err(Error::out_of_threads)
    }

    /// Accepts connections for as long as the doorman is kept.
    pub fn open_door(self: &Arc<Self>) -> Result<Doorman> {
        let us = self.cluster.name(self.cluster.rank);
        let opened = listen(&self.cluster).and_then(|listener| Ok((listener, io::pipe()?)));
        let (listener, (closing, keep_open)) = opened.map_err(|cause| {
            let otherwise = || Error::io(format!("{us} cannot listen: {cause}; choose another port in the hosts file"));
            Error::out_of_descriptors(&cause).unwrap_or_else(otherwise)
        })?;
        let greeter = Arc::clone(self);
        let accept_all = move || {
            let mut waits = [PollFd::new(&listener, PollFlags::IN), PollFd::new(&closing, PollFlags::IN)];
            while poll(&mut waits, None).is_err() || waits[1].revents().is_empty() {
                match listener.accept() {
                    Ok((socket, address)) => greet(socket, address, &greeter),
                    Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {}
                    Err(cause) => {
                        report_exhaustion(&greeter.events, &cause);
                        thread::sleep(PAUSE_AFTER_FAILURE);
                    }
                }
            }
        };
        let thread = thread::Builder::new().spawn(accept_all).map_err(Error::out_of_threads)?;
        Ok(Doorman { keep_open: Some(keep_open), thread: Some(thread) })
    }
}

fn report_exhaustion(events: &mpsc::Sender<Event>, cause: &io::Error) {
    if let Some(error) = Error::out_of_descriptors(cause) {
        let _ = events.send(Event::Exhausted(error));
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
pub(super) struct Doorman {
    /// The thread ends when this is closed.
    keep_open: Option<PipeWriter>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Doorman {
    fn drop(&mut self) {
        drop(self.keep_open.take());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn greet(socket: TcpStream, address: SocketAddr, greeter: &Greeter) {
    let (cluster, hello, events) = (greeter.cluster.clone(), greeter.hello.clone(), greeter.events.clone());
    let started = thread::Builder::new().spawn(move || match shake(socket, false, &cluster, &hello, PATIENCE) {
        Ok((link, hello)) => drop(events.send(Event::Met { link, hello, dialled: None })),
        Err(Refusal::Key(why)) => drop(events.send(Event::Stranger(format!("a process at {} {why}", address.ip())))),
        Err(Refusal::Broken(cause)) => report_exhaustion(&events, &cause),
    });
    if let Err(cause) = started {
        let _ = greeter.events.send(Event::Exhausted(Error::out_of_threads(cause)));
    }
}

fn dial(greeter: &Weak<Greeter>, process: usize) {
    let mut pause = Duration::from_millis(1);
    while let Some(greeter) = greeter.upgrade() {
        let Greeter { cluster, hello, events } = &*greeter;
        let met = open(&cluster.hosts[process]).map_err(Refusal::Broken);
        match met.and_then(|socket| shake(socket, true, cluster, hello, PATIENCE)) {
            Ok((link, hello)) => return drop(events.send(Event::Met { link, hello, dialled: Some(process) })),
            Err(Refusal::Key(why)) => return drop(events.send(Event::Refused { process, why })),
            Err(Refusal::Broken(why)) => {
                report_exhaustion(events, &why);
                let _ = events.send(Event::Unreachable { process, why });
            }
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
