//! One thread that tells every peer that this process is alive, however long its workers compute.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::link::{Link, Pulse};

/// A link is looked at this many times within the peer's timeout. It is silent for two such periods at most.
const BEATS_A_TIMEOUT: u32 = 12;

/// The thread ends once this is dropped and all of its links have closed.
pub(super) struct Heartbeats(mpsc::Sender<(Pulse, Duration)>);

impl Heartbeats {
    pub fn start() -> io::Result<Self> {
        let (sender, new_links) = mpsc::channel();
        thread::Builder::new().name("heartbeat".into()).spawn(move || keep_beating(&new_links))?;
        Ok(Heartbeats(sender))
    }

    /// `timeout` is that of the peer.
    pub fn add(&self, link: &Link, timeout: Duration) {
        let _ = self.0.send((link.pulse(), timeout / BEATS_A_TIMEOUT));
    }
}

fn keep_beating(new_links: &mpsc::Receiver<(Pulse, Duration)>) {
    const LONGEST_PERIOD: Duration = Duration::from_secs(5);
    const SHORTEST_PERIOD: Duration = Duration::from_millis(1);
    let (mut pulses, mut period, mut last_beat) = (Vec::new(), LONGEST_PERIOD, Instant::now());
    loop {
        let wait = period.saturating_sub(last_beat.elapsed());
        match new_links.recv_timeout(wait) {
            Ok((pulse, wanted)) => {
                pulses.push(pulse);
                period = period.min(wanted).max(SHORTEST_PERIOD);
                continue;
            }
            Err(RecvTimeoutError::Disconnected) if pulses.is_empty() => return,
            Err(RecvTimeoutError::Disconnected) => thread::sleep(period.saturating_sub(last_beat.elapsed())),
            Err(RecvTimeoutError::Timeout) => {}
        }
        pulses.retain_mut(Pulse::beat);
        last_beat = Instant::now();
    }
}
