//! The ssh sessions of one attempt: starting them, relaying what they say, and seeing that none outlives the job.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use triadic::{Control, Error, Result};

use super::display::Display;
use super::shell::quoted;
use crate::cli::assignment::{Assignment, fresh_key};
use crate::cli::files::Host;
use crate::cli::process::{PEER_FAILED, PEER_LOST};

/// After the first failure, the time that the others get to say why they stop; and then to go once told.
const GRACE: Duration = Duration::from_secs(2);

pub enum Ending {
    Done,
    /// A process died or was cut off, none failed for a reason that would recur, and the input can be read again.
    Lost,
    BadUsage,
    Failed,
}

pub struct Launcher {
    pub hosts: Vec<Host>,
    pub ssh: Vec<String>,
    pub control: Control,
    /// Ctrl-C asks a stream for its estimate so far.
    pub is_stream: bool,
}

/// Dropping this ends the local ssh clients, and so closes the input of whatever they still run.
struct Sessions(Vec<Child>);

impl Drop for Sessions {
    fn drop(&mut self) {
        for session in &mut self.0 {
            drop(session.stdin.take());
            let _ = session.kill().and_then(|()| session.wait());
        }
    }
}

impl Launcher {
    fn start(&self, host: &Host, script: &str, input: Stdio, output: Stdio) -> Result<Child> {
        let mut command = Command::new(&self.ssh[0]);
        // The login shell need not be a POSIX one. In its own group, ssh is not ended by Ctrl-C before its job is.
        command.args(&self.ssh[1..]).arg(&host.login).arg(format!("exec sh -c {}", quoted(script))).process_group(0);
        let started = command.stdin(input).stdout(output).stderr(Stdio::piped()).spawn();
        started.map_err(|cause| Error::Io(format!("cannot run {}: {cause}; check --ssh", self.ssh[0])))
    }

    /// Returns the copy's path, as text for the remote shell. It is named by its content, so versions never mix.
    pub fn copy(&self) -> Result<String> {
        let unreadable = |cause| Error::Io(format!("cannot read this binary to copy it: {cause}"));
        let own = std::env::current_exe().map_err(unreadable)?;
        let content = std::fs::read(&own).map_err(unreadable)?;
        let path = format!("\"$HOME\"/.cache/triadic/triadic-{}", &blake3::hash(&content).to_hex()[..16]);
        let script = format!(
            "f={path}; [ -x \"$f\" ] && exit; mkdir -p \"${{f%/*}}\" && t=$(mktemp \"$f.XXXXXX\") && cat >\"$t\" \
             && [ $(wc -c <\"$t\") -eq {} ] && chmod 755 \"$t\" && mv \"$t\" \"$f\" || {{ rm -f \"$t\"; exit 1; }}",
            content.len()
        );
        let start = |host| self.start(host, &script, File::open(&own).map_err(unreadable)?.into(), Stdio::null());
        let mut sessions = Sessions(self.hosts.iter().map(start).collect::<Result<_>>()?);
        for (host, session) in self.hosts.iter().zip(&mut sessions.0) {
            while matches!(session.try_wait(), Ok(None)) {
                self.check_cancelled()?;
                std::thread::sleep(Duration::from_millis(5));
            }
            if !session.wait().is_ok_and(|status| status.success()) {
                let said =
                    session.stderr.take().and_then(|pipe| std::io::read_to_string(pipe).ok()).unwrap_or_default();
                return Err(Error::Io(format!(
                    "cannot copy the binary to {}: {}",
                    host.login,
                    said.lines().last().unwrap_or("ssh failed")
                )));
            }
        }
        Ok(path)
    }

    fn check_cancelled(&self) -> Result<()> {
        if self.control.cancel_flag().load(SeqCst) { Err(Error::Interrupted) } else { Ok(()) }
    }

    pub fn attempt(&self, script: &str) -> Result<Ending> {
        self.check_cancelled()?;
        let (key, (lines, heard), mut sessions) = (fresh_key()?, mpsc::channel(), Sessions(Vec::new()));
        for (process, host) in self.hosts.iter().enumerate() {
            let mut session =
                self.start(host, script, Stdio::piped(), if process == 0 { Stdio::inherit() } else { Stdio::null() })?;
            let assignment = Assignment {
                hosts: self.hosts.iter().map(|host| host.address.clone()).collect(),
                process,
                key: key.clone(),
            };
            session.stdin.iter_mut().for_each(|pipe| assignment.send(pipe));
            let (pipe, lines) = (session.stderr.take(), lines.clone());
            let said =
                pipe.into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n').map_while(std::io::Result::ok));
            std::thread::spawn(move || {
                said.for_each(|line| _ = lines.send((process, String::from_utf8_lossy(&line).into_owned())))
            });
            sessions.0.push(session);
        }
        drop(lines);

        let mut display = Display::new(&self.hosts);
        let statuses = self.supervise(&mut sessions, &heard, &mut display);
        drop(sessions);
        while let Ok((process, line)) = heard.recv_timeout(Duration::from_millis(200)) {
            display.hear(process, &line, true);
        }
        display.bar.clear();
        // Process 0 succeeds only once every process has done its part and the output is complete.
        if statuses[0] == Some(0) {
            return Ok(Ending::Done);
        }
        self.check_cancelled()?;
        // ssh gives 255 when the connection or the command dies.
        let lost = |status: &i32| *status > 128 || *status == i32::from(PEER_LOST);
        for (process, status) in statuses.iter().enumerate().filter(|(process, _)| !display.spoke[*process]) {
            let how = status
                .filter(|status| *status != 0)
                .map(|status| format!("error: the process or its ssh session ended with status {status}"));
            how.iter().for_each(|how| display.say(process, how));
        }
        let own_fault = |status: &&i32| ![0, i32::from(PEER_FAILED)].contains(status) && !lost(status);
        Ok(match statuses.iter().flatten().find(own_fault) {
            Some(2) => Ending::BadUsage,
            None if statuses.iter().flatten().any(lost) && !display.reads_once => Ending::Lost,
            _ => Ending::Failed,
        })
    }

    /// Waits until all have ended or been given up. Returns the status of each that ended before it was told to.
    fn supervise(
        &self,
        sessions: &mut Sessions,
        heard: &mpsc::Receiver<(usize, String)>,
        display: &mut Display,
    ) -> Vec<Option<i32>> {
        let (mut statuses, mut told) = (vec![None; self.hosts.len()], false);
        let (mut deadline, mut interrupted) = (None::<Instant>, false);
        loop {
            match heard.recv_timeout(Duration::from_millis(10)) {
                Ok((process, line)) => display.hear(process, &line, told || interrupted),
                Err(mpsc::RecvTimeoutError::Disconnected) => std::thread::sleep(Duration::from_millis(1)),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
            }
            let now: Vec<_> =
                sessions.0.iter_mut().map(|session| Some(session.try_wait().ok()??.code().unwrap_or(255))).collect();
            if !told {
                statuses.clone_from(&now);
            }
            if now.iter().all(Option::is_some) || (told && deadline.is_some_and(|deadline| Instant::now() > deadline)) {
                return statuses;
            }
            if now[0].is_some() || now.iter().flatten().any(|status| *status != 0) {
                deadline.get_or_insert(Instant::now() + GRACE);
            }
            let cancelled = self.check_cancelled().is_err() && !std::mem::replace(&mut interrupted, true);
            if cancelled && self.is_stream {
                sessions.0[0].stdin.iter_mut().for_each(|pipe| _ = pipe.write_all(b"stop\n"));
            } else if !told && (cancelled || deadline.is_some_and(|deadline| Instant::now() > deadline)) {
                sessions.0.iter_mut().for_each(|session| drop(session.stdin.take()));
                (told, deadline) = (true, Some(Instant::now() + GRACE));
            }
        }
    }
}
