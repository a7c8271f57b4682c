//! Starts one process on each host over ssh, relays what they say, and sees that none outlives the job.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitCode, Stdio};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use clap::Parser;
use triadic::{Control, Error, Result};

use super::args::{self, Cli};
use super::console::{self, Bar, PROGRESS_LINE};
use super::orders::{Orders, fresh_key};
use super::placement::{Host, read_hosts};
use super::{PEER_FAILED, PEER_LOST, process};

/// After the first failure, the time that the others get to say why they stop; and then to go once told.
const GRACE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub struct Launch {
    /// One process for each line: host:port, then optionally what to give ssh, such as user@host
    #[arg(long, value_name = "FILE")]
    hosts: PathBuf,
    /// The command that reaches a host. It is given the host and then one shell command
    #[arg(long, value_name = "COMMAND", default_value = "ssh -o BatchMode=yes -o ConnectTimeout=20")]
    ssh: String,
    /// Copy this binary to ~/.cache/triadic on each host, and run that
    #[arg(long, conflicts_with = "binary")]
    copy: bool,
    /// Where the binary is on the hosts [default: where it is here, or else on their PATH]
    #[arg(long, value_name = "PATH")]
    binary: Option<String>,
    /// Run the job again, up to N times, if it loses a process
    #[arg(long, value_name = "N", default_value_t = 0)]
    retries: u32,
    /// The job, as it would follow `triadic`. It runs in the folder of this name, on hosts that have one
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<OsString>,
}

/// Text for a POSIX shell that stands for itself.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

pub fn run(options: &Launch) -> Result<ExitCode> {
    let (hosts, control) = (read_hosts(&options.hosts)?, Control::default());
    let ssh = shlex::split(&options.ssh).filter(|words| !words.is_empty());
    let ssh = ssh.ok_or_else(|| Error::Usage("--ssh is not a command; check its quotes".into()))?;
    let (job, is_stream) = job_words(options)?;
    process::cancel_on_signals(&control)?;
    let launcher = Launcher { hosts, ssh, control, is_stream };
    let binary = match &options.binary {
        Some(path) => format!("b={}", quoted(path)),
        None if options.copy => format!("b={}", launcher.copy()?),
        None => format!(
            "b={}; [ -x \"$b\" ] || b=triadic",
            quoted(&std::env::current_exe().unwrap_or_default().to_string_lossy())
        ),
    };
    let folder = quoted(&std::env::current_dir().unwrap_or_default().to_string_lossy());
    let script = format!("cd {folder} 2>/dev/null; {binary}; {}=1 exec \"$b\" {job}", process::LAUNCHED);
    for attempt in 0.. {
        match launcher.attempt(&script)? {
            Ending::Done => return Ok(ExitCode::SUCCESS),
            Ending::Lost if attempt < options.retries => {
                console::report(
                    "warning",
                    &format!("a process was lost; retry {} of {}", attempt + 1, options.retries),
                );
                std::thread::sleep(Duration::from_millis(500 << attempt.min(5)));
            }
            Ending::BadUsage => return Ok(ExitCode::from(2)),
            Ending::Lost | Ending::Failed => break,
        }
    }
    Ok(ExitCode::FAILURE)
}

/// The job's arguments for the remote shell, checked here first. A job file is read here too.
fn job_words(options: &Launch) -> Result<(String, bool)> {
    let named = options.command[0].to_str().is_some_and(|word| word.rsplit('/').next() == Some("triadic"));
    let arguments = super::expand(
        ["triadic".into()].into_iter().chain(options.command[usize::from(named)..].iter().cloned()).collect(),
    )?;
    let command = Cli::parse_from(&arguments).command;
    let (common, piped) = match &command {
        args::Command::Clustering { common, input, .. }
        | args::Command::Triangles { common, input, .. }
        | args::Command::Stream { common, input, .. } => {
            (common, input.paths.iter().any(|path| path.as_os_str() == "-"))
        }
        args::Command::Update { common, input, options } => {
            (common, input.paths.iter().chain(&options.changes.paths).any(|path| path.as_os_str() == "-"))
        }
        args::Command::Generate { common, .. } => (common, false),
        _ => return Err(Error::Usage("launch runs clustering, triangles, stream, update, generate or run".into())),
    };
    if common.placement.is_placed() {
        return Err(Error::Usage(
            "launch sets --hosts, --rank and the key itself; leave those and --processes out of the job".into(),
        ));
    }
    if piped {
        return Err(Error::Usage("a launched job cannot read `-`; name a file or a FIFO on the first host".into()));
    }
    let words = arguments[1..].iter().map(|word| word.to_str().map(quoted)).collect::<Option<Vec<_>>>();
    let words = words.ok_or_else(|| Error::Usage("the arguments of a launched job must be UTF-8".into()))?;
    Ok((words.join(" "), matches!(command, args::Command::Stream { .. })))
}

enum Ending {
    Done,
    /// A process died or was cut off, and none failed for a reason that would recur.
    Lost,
    BadUsage,
    Failed,
}

struct Launcher {
    hosts: Vec<Host>,
    ssh: Vec<String>,
    control: Control,
    /// Ctrl-C asks a stream for its estimate so far.
    is_stream: bool,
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
    fn copy(&self) -> Result<String> {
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

    fn attempt(&self, script: &str) -> Result<Ending> {
        self.check_cancelled()?;
        let (key, (lines, heard), mut sessions) = (fresh_key()?, mpsc::channel(), Sessions(Vec::new()));
        for (rank, host) in self.hosts.iter().enumerate() {
            let mut session =
                self.start(host, script, Stdio::piped(), if rank == 0 { Stdio::inherit() } else { Stdio::null() })?;
            let orders =
                Orders { hosts: self.hosts.iter().map(|host| host.address.clone()).collect(), rank, key: key.clone() };
            session.stdin.iter_mut().for_each(|pipe| orders.send(pipe));
            let (pipe, lines) = (session.stderr.take(), lines.clone());
            let said =
                pipe.into_iter().flat_map(|pipe| BufReader::new(pipe).split(b'\n').map_while(std::io::Result::ok));
            std::thread::spawn(move || {
                said.for_each(|line| _ = lines.send((rank, String::from_utf8_lossy(&line).into_owned())))
            });
            sessions.0.push(session);
        }
        drop(lines);

        let mut display = Display {
            hosts: &self.hosts,
            bar: Bar::new(true),
            progress: BTreeMap::new(),
            spoke: vec![false; self.hosts.len()],
        };
        let statuses = self.supervise(&mut sessions, &heard, &mut display);
        drop(sessions);
        while let Ok((rank, line)) = heard.recv_timeout(Duration::from_millis(200)) {
            display.hear(rank, &line, true);
        }
        display.bar.clear();
        // Rank 0 succeeds only once every process has done its part and the output is complete.
        if statuses[0] == Some(0) {
            return Ok(Ending::Done);
        }
        self.check_cancelled()?;
        // ssh gives 255 when the connection or the command dies.
        let lost = |status: &i32| *status > 128 || *status == i32::from(PEER_LOST);
        for (rank, status) in statuses.iter().enumerate().filter(|(rank, _)| !display.spoke[*rank]) {
            let how = status
                .filter(|status| *status != 0)
                .map(|status| format!("error: the process or its ssh session ended with status {status}"));
            how.iter().for_each(|how| display.say(rank, how));
        }
        let own_fault = |status: &&i32| ![0, i32::from(PEER_FAILED)].contains(status) && !lost(status);
        Ok(match statuses.iter().flatten().find(own_fault) {
            Some(2) => Ending::BadUsage,
            None if statuses.iter().flatten().any(lost) => Ending::Lost,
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
                Ok((rank, line)) => display.hear(rank, &line, told || interrupted),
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

/// One bar for the whole cluster, and each host's messages under its name.
struct Display<'a> {
    hosts: &'a [Host],
    bar: Bar,
    /// By rank: the phase, and the work done and to do in it.
    progress: BTreeMap<usize, (String, u64, u64)>,
    spoke: Vec<bool>,
}

impl Display<'_> {
    /// Once the processes have been `told` to stop, it is no news that they were interrupted.
    fn hear(&mut self, rank: usize, line: &str, told: bool) {
        if let [PROGRESS_LINE, phase, unit, done, total] = line.split('\t').collect::<Vec<_>>()[..] {
            self.progress.insert(rank, (phase.into(), done.parse().unwrap_or(0), total.parse().unwrap_or(0)));
            let same = self.progress.values().filter(|(other, ..)| other == phase);
            let (done, total) = same.fold((0, 0), |sum, (_, done, total)| (sum.0 + done, sum.1 + total));
            return if rank == 0 {
                self.bar.show(phase, unit, done, total)
            };
        }
        self.spoke[rank] = true;
        if rank == 0 && line.starts_with('{') {
            self.bar.around(|| _ = writeln!(std::io::stderr(), "{line}"));
        } else if !(told && line.ends_with(&Error::Interrupted.to_string())) {
            self.say(rank, line.trim_end());
        }
    }

    fn say(&self, rank: usize, line: &str) {
        self.bar.around(|| _ = writeln!(std::io::stderr(), "[{}] {line}", self.hosts[rank].address));
    }
}
