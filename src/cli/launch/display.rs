//! One bar for the whole cluster, and each host's messages under its name.

use std::collections::BTreeMap;

use triadic::Error;

use crate::cli::console::{Bar, ONCE_LINE, PROGRESS_LINE, UNSHARED_LINE, signal};
use crate::cli::files::Host;

pub struct Display<'a> {
    hosts: &'a [Host],
    pub bar: Bar,
    /// By process: the phase, and the work done and to do in it.
    progress: BTreeMap<usize, (String, u64, u64)>,
    /// Whether each process has given a reason for stopping.
    pub spoke: Vec<bool>,
    pub reads_once: bool,
    pub has_unshared_checkpoint: bool,
}

impl<'a> Display<'a> {
    pub fn new(hosts: &'a [Host]) -> Self {
        Display {
            hosts,
            bar: Bar::new(true),
            progress: BTreeMap::new(),
            spoke: vec![false; hosts.len()],
            reads_once: false,
            has_unshared_checkpoint: false,
        }
    }

    /// Once the processes have been `told` to stop, it is no news that they were interrupted.
    pub fn hear(&mut self, process: usize, line: &str, told: bool) {
        if let [PROGRESS_LINE, phase, unit, done, total] = line.split('\t').collect::<Vec<_>>()[..] {
            self.progress.insert(process, (phase.into(), done.parse().unwrap_or(0), total.parse().unwrap_or(0)));
            let same = self.progress.values().filter(|(other, ..)| other == phase);
            let (done, total) = same.fold((0, 0), |sum, (_, done, total)| (sum.0 + done, sum.1 + total));
            return if process == 0 {
                self.bar.show(phase, unit, done, total)
            };
        }
        match line {
            ONCE_LINE => return self.reads_once = true,
            UNSHARED_LINE => return self.has_unshared_checkpoint = true,
            _ => self.spoke[process] |= !line.starts_with("note: ") && !line.starts_with("warning: "),
        }
        if process == 0 && line.starts_with('{') {
            self.bar.around(|| signal(line));
        } else if !(told && line.ends_with(&Error::Interrupted.to_string())) {
            self.say(process, line.trim_end());
        }
    }

    pub fn say(&self, process: usize, line: &str) {
        self.bar.around(|| say(&self.hosts[process], line));
    }
}

pub fn say(host: &Host, line: &str) {
    signal(&format!("[{}] {line}", host.address));
}
