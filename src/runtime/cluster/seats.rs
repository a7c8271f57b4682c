//! Who has which rank while the mesh is built.
//!
//! A scheduler may replace a process that has already met some of its peers. The new one then takes the rank over,
//! as soon as the old one's connection has closed or has been silent for too long. If the old one is heard from instead,
//! two processes run as one rank.

use std::time::{Duration, Instant};

use super::handshake::Hello;
use super::link::Link;

/// What was sent this long before a rival arrived may still be on its way.
const IN_FLIGHT: Duration = Duration::from_millis(250);

pub(super) struct Guest {
    pub link: Link,
    pub hello: Hello,
    arrived: Instant,
    /// Nothing reads the link yet, so each heartbeat adds to these.
    unread_bytes: u64,
    last_heard: Instant,
}

impl Guest {
    pub fn new(link: Link, hello: Hello) -> Self {
        let unread_bytes = link.unread_bytes().unwrap_or(0);
        Guest { link, hello, arrived: Instant::now(), unread_bytes, last_heard: Instant::now() }
    }

    /// Whether its connection is still open.
    fn listen(&mut self) -> bool {
        let Some(unread_bytes) = self.link.unread_bytes() else { return false };
        if std::mem::replace(&mut self.unread_bytes, unread_bytes) < unread_bytes {
            self.last_heard = Instant::now();
        }
        true
    }
}

/// The place of one peer.
#[derive(Default)]
pub(super) struct Seat {
    pub holder: Option<Guest>,
    /// A later process that claims the same rank.
    pub rival: Option<Guest>,
}

pub(super) enum Change {
    None,
    /// The holder has gone, and no other has come.
    Vacated,
    /// The holder and its rival are both alive.
    Contested,
}

impl Seat {
    pub fn is_settled(&self) -> bool {
        self.holder.is_some() && self.rival.is_none()
    }

    pub fn offer(&mut self, guest: Guest) {
        *(if self.holder.is_none() { &mut self.holder } else { &mut self.rival }) = Some(guest);
    }

    /// Lets go of a holder that has left, or that has not been heard from within `silence`.
    pub fn review(&mut self, silence: Duration) -> Change {
        self.rival.take_if(|rival| !rival.listen());
        let Some(holder) = &mut self.holder else { return Change::None };
        if !holder.listen() || holder.last_heard.elapsed() > silence {
            self.holder = self.rival.take();
            return if self.holder.is_none() { Change::Vacated } else { Change::None };
        }
        match &self.rival {
            Some(rival) if holder.last_heard > rival.arrived + IN_FLIGHT => Change::Contested,
            _ => Change::None,
        }
    }
}
