//! Works out the first cause of a failure, so that every process names the same one.
//!
//! What a process notices first may be an effect: a peer that left because of another. So each tells all the others
//! what it noticed and when, and hears them out. The earliest finding wins, but a process that spoke was not lost.

use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::base::alarm::Alarm;
use crate::base::error::Error;
use crate::base::lock;
use crate::base::message::message;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Finding {
    /// It names the process at fault.
    error: Error,
    /// The process that was found to be lost, if that is the finding.
    lost: Option<usize>,
    is_silence: bool,
    at: SystemTime,
}

/// What one process knows. Clones share it.
#[derive(Clone)]
pub struct Inquest {
    pub(super) alarm: Alarm,
    process: usize,
    name: String,
    peers: usize,
    record: Arc<Mutex<Record>>,
}

#[derive(Default)]
struct Record {
    findings: Vec<Finding>,
    /// The peers that have said why they stop.
    heard: Vec<usize>,
}

impl Inquest {
    /// For the process with this number and `name`.
    pub(super) fn new(alarm: &Alarm, process: usize, name: String, peers: usize) -> Self {
        Inquest { alarm: alarm.clone(), process, name, peers, record: Arc::default() }
    }

    /// Fails the job, because the link to a peer broke or fell silent.
    pub(super) fn lose(&self, peer: usize, message: String, is_silence: bool) {
        self.note(Finding {
            error: Error::PeerLost(message.into()),
            lost: Some(peer),
            is_silence,
            at: SystemTime::now(),
        });
    }

    /// Fails the job, because a peer has. `statement` is what its [`statement`](Self::statement) returned.
    pub(super) fn hear(&self, peer: usize, name: &str, statement: &[u8]) {
        lock(&self.record).heard.push(peer);
        let unexplained = |_| Finding::of(Error::PeerFailed(message!("{} failed", name)));
        self.note(serde_json::from_slice(statement).unwrap_or_else(unexplained));
    }

    fn note(&self, finding: Finding) {
        lock(&self.record).findings.push(finding.clone());
        self.alarm.raise(finding.error);
    }

    /// What to tell the peers of the error that stops this process.
    pub(super) fn statement(&self, cause: &Error) -> Vec<u8> {
        let known = lock(&self.record).findings.iter().find(|finding| finding.error == *cause).cloned();
        let finding = known.unwrap_or_else(|| match cause {
            // These name the process at fault already.
            Error::PeerLost(_) | Error::Mismatch(_) | Error::ClosedPipe => Finding::of(cause.clone()),
            _ => Finding::of(Error::PeerFailed(message!("{} failed: {}", self.name, cause.message()))),
        });
        serde_json::to_vec(&finding).unwrap_or_default()
    }

    /// The error to report, given the `cause` that stopped this process, once the peers have had their say.
    pub fn verdict(&self, cause: Error) -> Error {
        let record = lock(&self.record);
        let is_refuted =
            |finding: &Finding| finding.lost.is_some_and(|it| it == self.process || record.heard.contains(&it));
        let Some(first) = record.findings.iter().min_by_key(|finding| (is_refuted(finding), finding.at)) else {
            return cause;
        };
        let is_own = record.findings.iter().all(|finding| finding.error != cause);
        // A scheduler stops the others when one process dies, and a worker may panic at a link that has closed.
        let may_be_effect = matches!(cause, Error::Interrupted | Error::Internal(_));
        if is_own && !(may_be_effect && first.lost.is_some() && !is_refuted(first)) {
            return cause;
        }
        if first.is_silence && record.heard.is_empty() && self.peers > 1 {
            let (first, name) = (first.error.message(), &self.name);
            return Error::PeerLost(message!(
                "{} is cut off from all the others, or they have all stopped; {}",
                name,
                first
            ));
        }
        first.error.clone()
    }
}

impl Finding {
    fn of(error: Error) -> Self {
        Finding { error, lost: None, is_silence: false, at: SystemTime::now() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inquest(process: usize) -> Inquest {
        Inquest::new(&Alarm::default(), process, format!("rank {process}"), 3)
    }

    fn own_statement(inquest: &Inquest) -> Vec<u8> {
        inquest.statement(&inquest.alarm.check().unwrap_err())
    }

    fn verdict(inquest: &Inquest) -> String {
        inquest.verdict(inquest.alarm.check().unwrap_err()).message().worded(Default::default())
    }

    #[test]
    fn a_process_that_left_because_of_another_is_not_blamed() {
        let [first, second, third] = [0, 1, 2].map(inquest);
        second.lose(3, "lost rank 3".into(), false);
        third.hear(1, "rank 1", &own_statement(&second));
        // Rank 1 left before what it said reached rank 0.
        first.lose(1, "lost rank 1".into(), false);
        first.hear(2, "rank 2", &own_statement(&third));
        third.hear(0, "rank 0", &own_statement(&first));
        assert_eq!([&first, &second, &third].map(verdict), ["lost rank 3"; 3]);
    }

    #[test]
    fn a_signal_that_follows_a_death_is_not_the_cause_but_bad_input_is() {
        for (own, expected) in [(Error::Interrupted, "lost rank 1"), (Error::usage("bad"), "bad")] {
            let inquest = inquest(0);
            inquest.alarm.raise(own);
            inquest.lose(1, "lost rank 1".into(), false);
            assert_eq!(verdict(&inquest), expected);
        }
    }
}
