//! `--processes`: this is process 0, and it starts the others as copies of itself.
//!
//! Each binds a free port and reports it before any dials, so no port is guessed and none can be taken in between.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader};
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use triadic::{Cluster, Error, Job, Result};

use super::assignment::{Assignment, fresh_key};
use super::process::CHILD;
use super::withheld::Withheld;

/// Dropping this ends any that still run.
#[derive(Default)]
pub struct Children(Vec<Child>);

fn trouble(cause: io::Error) -> Error {
    Error::Io(format!("cannot start the local processes: {cause}"))
}

fn listen() -> io::Result<(TcpListener, String)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let address = listener.local_addr()?.to_string();
    Ok((listener, address))
}

fn enter(assignment: Assignment, listener: TcpListener, job: &mut Job) -> Cluster {
    job.resources = job.resources.divided(assignment.hosts.len());
    assignment.cluster().on_loopback(listener)
}

impl Children {
    pub fn start(&mut self, processes: usize, job: &mut Job, arguments: &[OsString]) -> Result<Cluster> {
        let ((listener, address), key) = (listen().map_err(trouble)?, fresh_key()?);
        let (arguments, withheld) = Withheld::from(arguments);
        let mut command = Command::new(std::env::current_exe().map_err(trouble)?);
        // In a group of its own, a child hears of Ctrl-C only from process 0, which may want to finish first.
        command
            .args(arguments)
            .env(CHILD, "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .process_group(0);
        for _ in 1..processes {
            self.0.push(command.spawn().map_err(trouble)?);
        }
        self.0.iter_mut().filter_map(|child| child.stdin.as_mut()).for_each(|pipe| withheld.send(pipe));
        let mut hosts = vec![address];
        for output in self.0.iter_mut().filter_map(|child| child.stdout.take()) {
            let address = BufReader::new(output).lines().next().unwrap_or(Err(io::ErrorKind::UnexpectedEof.into()));
            hosts.push(address.map_err(trouble)?);
        }
        for (process, pipe) in (1..).zip(self.0.iter_mut().filter_map(|child| child.stdin.as_mut())) {
            Assignment { hosts: hosts.clone(), process, key: key.clone() }.send(pipe);
        }
        Ok(enter(Assignment { hosts, process: 0, key }, listener, job))
    }

    /// After a success, lets the others leave by themselves.
    pub fn finish(mut self, succeeded: bool) {
        let deadline = Instant::now() + Duration::from_secs(if succeeded { 5 } else { 0 });
        while Instant::now() < deadline && self.0.iter_mut().any(|child| matches!(child.try_wait(), Ok(None))) {
            std::thread::sleep(Duration::from_micros(500));
        }
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = child.kill());
        self.0.iter_mut().for_each(|child| _ = child.wait());
    }
}

/// The child's side of [`Children::start`].
pub fn join(job: &mut Job) -> Result<Cluster> {
    let (listener, address) = listen().map_err(trouble)?;
    super::console::print(address + "\n")?;
    Ok(enter(Assignment::receive(&job.control)?, listener, job))
}
