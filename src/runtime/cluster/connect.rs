//! Builds the full mesh under one deadline.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::greeter::{Event, Greeter};
use super::handshake::Hello;
use super::heartbeat::Heartbeats;
use super::inquest::Inquest;
use super::link::longest_silence;
use super::seats::{Change, Guest, Seat};
use super::{Cluster, Identity, Link};
use crate::base::alarm::Alarm;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::option;

/// After a mismatch, the time left for the other processes to arrive and learn of it.
const LINGER: Duration = Duration::from_secs(2);
/// How often a wait is broken off to check for cancellation, and for peers that have left.
const POLL: Duration = Duration::from_millis(50);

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
    let (events, inbox) = mpsc::channel();
    let hello = Hello { process: cluster.rank, identity, threads, timeout: cluster.timeout };
    let mut meeting = Meeting {
        cluster,
        greeter: Arc::new(Greeter { cluster: cluster.clone(), hello, events }),
        heartbeats: Heartbeats::start().map_err(Error::out_of_threads)?,
        peers: cluster.hosts.iter().map(|_| Peer::default()).collect(),
        deadline: Instant::now() + cluster.connect_timeout.mul_f64(0.95),
        mismatch: None,
    };
    let outcome = meeting.hold(&inbox, control);

    let guests = || meeting.peers.iter().map(|peer| peer.seat.holder.as_ref());
    let threads = guests().flatten().map(|guest| guest.hello.threads).fold(threads, usize::min);
    let links: Vec<Option<Link>> = guests().map(|guest| Some(guest?.link.clone())).collect();
    let watch = |(process, link): (usize, &Option<Link>)| {
        let watched =
            link.iter().try_for_each(|link| link.watch(process, cluster.name(process), cluster.timeout, &inquest));
        watched
            .map_err(|cause| Error::io(format!("cannot set up the connection to {}: {cause}", cluster.name(process))))
    };
    if let Err(cause) = outcome.and_then(|()| links.iter().enumerate().try_for_each(watch)) {
        let links: Vec<Link> = links.into_iter().flatten().collect();
        Link::abort_all(&links, &inquest, &cause, Duration::from_millis(50));
        return Err(cause);
    }
    Ok(Mesh { links, threads, inquest })
}

/// What this process knows of the others while they arrive.
struct Meeting<'a> {
    cluster: &'a Cluster,
    greeter: Arc<Greeter>,
    heartbeats: Heartbeats,
    /// One for each rank, this process's own too.
    peers: Vec<Peer>,
    deadline: Instant,
    /// The first sign that the processes do not run one job.
    mismatch: Option<Message>,
}

#[derive(Default)]
struct Peer {
    seat: Seat,
    /// It has shown that it will not join, so it is not waited for.
    is_ruled_out: bool,
    /// What may be the reason why it has not arrived.
    hint: Message,
}

impl Meeting<'_> {
    fn hold(&mut self, inbox: &mpsc::Receiver<Event>, control: &Control) -> Result<()> {
        let _doorman = self.greeter.open_door()?;
        (0..self.cluster.rank).try_for_each(|process| self.greeter.call(process))?;
        let mut reviewed = Instant::now();
        while self.missing().next().is_some() && Instant::now() < self.deadline {
            if control.is_cancelled() {
                return Err(Error::Interrupted);
            }
            if let Ok(event) = inbox.recv_timeout(POLL) {
                self.take_in(event)?;
            }
            if reviewed.elapsed() >= POLL || self.missing().next().is_none() {
                self.review_seats()?;
                reviewed = Instant::now();
            }
        }
        self.conclusion()
    }

    fn missing(&self) -> impl Iterator<Item = usize> {
        let is_awaited = |peer: &Peer| !peer.seat.is_settled() && !peer.is_ruled_out;
        (0..self.peers.len()).filter(move |process| *process != self.cluster.rank && is_awaited(&self.peers[*process]))
    }

    fn take_in(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Met { link, hello, dialled } => self.meet(link, hello, dialled),
            Event::Refused { process, why } => {
                let name = self.cluster.name(process);
                self.rule_out(process, message!("{} {}; give every process the same {}", name, why, option::KEY_FILE));
            }
            Event::Unreachable { process, why } => self.peers[process].hint = message!(" ({})", why),
            Event::Stranger(what) => {
                let hint = message!(" ({}, so check {})", what, option::KEY_FILE);
                self.peers[self.cluster.rank..].iter_mut().for_each(|peer| peer.hint = hint.clone());
            }
            Event::Exhausted(error) => return Err(error),
        }
        Ok(())
    }

    fn meet(&mut self, link: Link, hello: Hello, dialled: Option<usize>) {
        let (cluster, process) = (self.cluster, hello.process);
        let is_in_place = dialled.map_or((cluster.rank + 1..self.peers.len()).contains(&process), |it| it == process);
        let them = if is_in_place { cluster.name(process) } else { format!("rank {process}") };
        let (on_us, on_them) = (format!("on {}", cluster.name(cluster.rank)), format!("on {them}"));
        let difference = self.greeter.hello.identity.difference(&hello.identity, &on_us, &on_them);
        if let Some(what) = difference.or_else(|| (!is_in_place).then(|| twice(process))) {
            self.rule_out(process, message!("{}; start every process with the same job", what));
        }
        if is_in_place {
            self.heartbeats.add(&link, hello.timeout);
            self.peers[process].seat.offer(Guest::new(link, hello));
        }
    }

    fn review_seats(&mut self) -> Result<()> {
        // The processes of one machine are never replaced, and one that has failed has left its reason on its link.
        if self.cluster.listener.is_some() || self.mismatch.is_some() {
            return Ok(());
        }
        for process in 0..self.peers.len() {
            match self.peers[process].seat.review(longest_silence(self.cluster.timeout)) {
                Change::None => {}
                Change::Contested => self.rule_out(process, message!("{}; stop one of them", twice(process))),
                Change::Vacated => {
                    self.peers[process].hint = " (it came, but left again)".into();
                    if process < self.cluster.rank {
                        self.greeter.call(process)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn rule_out(&mut self, process: usize, why: Message) {
        self.peers.get_mut(process).into_iter().for_each(|peer| peer.is_ruled_out = true);
        if self.mismatch.is_none() {
            self.mismatch = Some(why);
            self.deadline = self.deadline.min(Instant::now() + LINGER);
        }
    }

    fn conclusion(&mut self) -> Result<()> {
        match (self.mismatch.take(), self.missing().next()) {
            (Some(difference), _) => Err(Error::Mismatch(difference)),
            (None, Some(first)) => Err(Error::PeerLost(message!(
                "{} did not arrive within {} s{}; start it, or raise {}",
                self.missing().take(8).map(|process| self.cluster.name(process)).collect::<Vec<_>>().join(", "),
                self.cluster.connect_timeout.as_secs_f64(),
                self.peers[first].hint,
                option::CONNECT_TIMEOUT
            ))),
            (None, None) => Ok(()),
        }
    }
}

fn twice(process: usize) -> Message {
    message!("two processes run as rank {}, or their hosts are in another order", process)
}
