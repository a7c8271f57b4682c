//! Builds the full mesh under one deadline. Each process dials the lower ranks and accepts the higher ones.
//!
//! Every connection is greeted on a thread of its own, so a stray or silent one delays nothing.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::{Arc, Weak, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::handshake::{Hello, Refusal, shake};
use super::{Cluster, Identity, Link, is_loopback, split};
use crate::base::alarm::Alarm;
use crate::base::control::Control;
use crate::base::error::{Error, Result};

/// The time that one connection gets for each step of the handshake.
const PATIENCE: Duration = Duration::from_secs(5);
/// After a mismatch, the time left for the other processes to arrive and learn of it.
const LINGER: Duration = Duration::from_secs(2);

/// What the greeting threads share. They stop once the mesh is built and this is dropped.
struct Greeter {
    cluster: Cluster,
    hello: Hello,
    events: mpsc::Sender<Event>,
}

enum Event {
    Met { link: Link, hello: Hello, dialled: Option<usize> },
    Refused { rank: usize, why: &'static str },
    Unreachable { rank: usize, why: io::Error },
    Stranger(String),
}

/// The link to each process, in rank order, with `None` for this one.
pub fn connect(cluster: &Cluster, identity: Identity, alarm: &Alarm, control: &Control) -> Result<Vec<Option<Link>>> {
    let mut links = vec![None; cluster.hosts.len()];
    if let Err(cause) = gather(cluster, identity, alarm, control, &mut links) {
        let links: Vec<Link> = links.into_iter().flatten().collect();
        Link::abort_all(&links, &cause, Duration::from_millis(50));
        return Err(cause);
    }
    Ok(links)
}

fn gather(
    cluster: &Cluster,
    identity: Identity,
    alarm: &Alarm,
    control: &Control,
    links: &mut [Option<Link>],
) -> Result<()> {
    let us = cluster.name(cluster.rank);
    let trouble = |cause: io::Error| Error::Io(format!("{us} cannot set up its connections: {cause}"));
    let listener = listen(cluster)
        .map_err(|cause| Error::Io(format!("{us} cannot listen: {cause}; choose another port in the hosts file")))?;
    let (events, inbox) = mpsc::channel();
    let greeter = Arc::new(Greeter { cluster: cluster.clone(), hello: Hello { rank: cluster.rank, identity }, events });
    for rank in 0..cluster.rank {
        let greeter = Arc::downgrade(&greeter);
        thread::Builder::new().spawn(move || dial(&greeter, rank)).map_err(trouble)?;
    }

    let mut deadline = Instant::now() + cluster.connect_timeout.mul_f64(0.95);
    let mut missing: Vec<usize> = (0..links.len()).filter(|rank| *rank != cluster.rank).collect();
    let mut hints = vec![String::new(); links.len()];
    let mut mismatch = None;
    while !missing.is_empty() && Instant::now() < deadline {
        if control.is_cancelled() {
            return Err(Error::Interrupted);
        }
        accept(&listener, &greeter);
        let (rank, difference) = match inbox.recv_timeout(Duration::from_millis(1)) {
            Ok(Event::Met { link, hello, dialled }) => {
                let expected = missing.contains(&hello.rank) && dialled.is_none_or(|rank| rank == hello.rank);
                let them = if expected { cluster.name(hello.rank) } else { format!("rank {}", hello.rank) };
                let mut difference = greeter.hello.identity.difference(&hello.identity, &us, &them);
                if expected {
                    link.watch(them, cluster.timeout, alarm).map_err(trouble)?;
                    links[hello.rank] = Some(link);
                } else {
                    difference
                        .get_or_insert(format!("two processes run as {them}, or their hosts are in another order"));
                }
                (hello.rank, difference.map(|what| format!("{what}; start every process with the same job")))
            }
            Ok(Event::Refused { rank, why }) => {
                (rank, Some(format!("{} {why}; give every process the same --key-file", cluster.name(rank))))
            }
            Ok(Event::Unreachable { rank, why }) => {
                hints[rank] = format!(" ({why})");
                continue;
            }
            Ok(Event::Stranger(what)) => {
                hints[cluster.rank..].fill(format!(" ({what}, so check --key-file)"));
                continue;
            }
            Err(_) => continue,
        };
        missing.retain(|other| *other != rank);
        if mismatch.is_none() && difference.is_some() {
            mismatch = difference;
            deadline = deadline.min(Instant::now() + LINGER);
        }
    }
    match (mismatch, missing.first()) {
        (Some(difference), _) => Err(Error::Mismatch(difference)),
        (None, Some(&rank)) => Err(Error::PeerLost(format!(
            "{} did not arrive within {} s{}; start it, or raise --connect-timeout",
            missing.iter().take(8).map(|rank| cluster.name(*rank)).collect::<Vec<_>>().join(", "),
            cluster.connect_timeout.as_secs_f64(),
            hints[rank]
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
        None => TcpListener::bind((Ipv6Addr::UNSPECIFIED, port))
            .or_else(|_| TcpListener::bind((Ipv4Addr::UNSPECIFIED, port))),
    }?;
    listener.set_nonblocking(true)?;
    Ok(listener)
}

fn accept(listener: &TcpListener, greeter: &Arc<Greeter>) {
    let Ok((socket, address)) = listener.accept() else { return };
    let (cluster, events) = (greeter.cluster.clone(), greeter.events.clone());
    let hello = Hello { rank: cluster.rank, identity: greeter.hello.identity.clone() };
    // If no thread can be had, the connection drops and a real peer dials again.
    let _ = thread::Builder::new().spawn(move || match shake(socket, false, &cluster, &hello, PATIENCE) {
        Ok((link, hello)) => drop(events.send(Event::Met { link, hello, dialled: None })),
        Err(Refusal::Key(why)) => drop(events.send(Event::Stranger(format!("a process at {} {why}", address.ip())))),
        Err(Refusal::Broken(_)) => {}
    });
}

fn dial(greeter: &Weak<Greeter>, rank: usize) {
    let mut pause = Duration::from_millis(1);
    while let Some(greeter) = greeter.upgrade() {
        let Greeter { cluster, hello, events } = &*greeter;
        let met = open(&cluster.hosts[rank]).map_err(Refusal::Broken);
        match met.and_then(|socket| shake(socket, true, cluster, hello, PATIENCE)) {
            Ok((link, hello)) => return drop(events.send(Event::Met { link, hello, dialled: Some(rank) })),
            Err(Refusal::Key(why)) => return drop(events.send(Event::Refused { rank, why })),
            Err(Refusal::Broken(why)) => drop(events.send(Event::Unreachable { rank, why })),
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
