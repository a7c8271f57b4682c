//! What a job cost: the `run` part of the summary.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use serde::{Deserialize, Serialize, Serializer};

use crate::base::lock;
use crate::runtime::cluster::Link;
use crate::runtime::memory::{Memory, os};

#[derive(Clone, Debug, Serialize)]
pub struct Run {
    pub seconds: f64,
    /// Seconds by phase, in order.
    #[serde(serialize_with = "as_map")]
    pub phases: Vec<(&'static str, f64)>,
    pub threads: usize,
    /// It went on from a checkpoint.
    pub resumed: bool,
    /// Only a job that counts or samples in a loaded graph has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub plan: Option<CountingPlan>,
    pub processes: Vec<Cost>,
}

fn as_map<S: Serializer>(phases: &[(&str, f64)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(phases.iter().copied())
}

/// How wedges were brought to their closing edges.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct CountingPlan {
    /// The vertices of the dense core.
    pub core: u32,
    /// The vertices whose lists were copied to every process.
    pub copied: u32,
    /// The columns of the grid that had the other lists, or 0 if there were none.
    pub columns: usize,
    pub passes: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cost {
    pub cpu_seconds: f64,
    pub peak_memory_bytes: Option<u64>,
    pub bytes_sent: u64,
    /// The messages of data that went to other processes. Heartbeats and timely's reports of progress are not data.
    pub messages_sent: u64,
    pub requests_sent: u64,
    pub bytes_spilled: u64,
}

pub(super) struct Recorder {
    starts: Mutex<Vec<(&'static str, Instant)>>,
    requests: AtomicU64,
    pub resumed: AtomicBool,
    pub plan: Mutex<Option<CountingPlan>>,
    pub messages: Arc<AtomicU64>,
    links: Vec<Link>,
}

impl Recorder {
    pub fn new(started: Instant, links: Vec<Link>) -> Self {
        let starts = Mutex::new(vec![("start", started)]);
        Recorder {
            starts,
            requests: AtomicU64::new(0),
            resumed: AtomicBool::new(false),
            plan: Mutex::default(),
            messages: Arc::default(),
            links,
        }
    }

    pub fn begin(&self, phase: &'static str) {
        lock(&self.starts).push((phase, Instant::now()));
        fault_point(phase);
    }

    pub fn count_requests(&self, requests: u64) {
        self.requests.fetch_add(requests, Relaxed);
    }

    pub fn cost(&self, memory: &Memory) -> Cost {
        Cost {
            cpu_seconds: os::cpu_seconds(),
            peak_memory_bytes: os::peak(),
            bytes_sent: self.links.iter().map(Link::bytes_sent).sum(),
            messages_sent: self.messages.load(Relaxed),
            requests_sent: self.requests.load(Relaxed),
            bytes_spilled: memory.spilled(),
        }
    }

    pub fn run(&self, threads: usize, processes: Vec<Cost>) -> Run {
        let (starts, now) = (lock(&self.starts), Instant::now());
        let mut phases = Vec::<(&str, f64)>::new();
        for (index, (phase, start)) in starts.iter().enumerate() {
            let end = starts.get(index + 1).map_or(now, |next| next.1);
            let seconds = (end - *start).as_micros() as f64 / 1e6;
            match phases.iter_mut().find(|(name, _)| name == phase) {
                Some((_, earlier)) => *earlier += seconds,
                None => phases.push((phase, seconds)),
            }
        }
        let seconds = (now - starts[0].1).as_micros() as f64 / 1e6;
        Run { seconds, phases, threads, resumed: self.resumed.load(Relaxed), plan: *lock(&self.plan), processes }
    }
}

/// Lets the tests of a debug build stop a process in a chosen phase. With `TRIADIC_TEST_PAUSE=PHASE:FILE`, the
/// worker creates FILE and waits until it is removed, or panics once something is written to it.
pub(super) fn fault_point(phase: &str) {
    if !cfg!(debug_assertions) {
        return;
    }
    let request = std::env::var("TRIADIC_TEST_PAUSE").unwrap_or_default();
    let Some((_, file)) = request.split_once(':').filter(|(wanted, _)| *wanted == phase) else { return };
    let _ = std::fs::write(file, "");
    while let Ok(order) = std::fs::read(file) {
        assert!(order.is_empty(), "the test asked for a panic");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}
