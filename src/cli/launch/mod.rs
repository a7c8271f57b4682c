//! `launch`: checks a job, and runs it on each host over ssh until it ends or cannot be tried again.

mod attempt;
mod copy;
mod display;
mod shell;
mod ssh;

use std::process::ExitCode;
use std::time::Duration;

use attempt::{Attempt, Ending, Stopping};
use display::Display;
use shell::quoted;
use ssh::{SSH_FAILED, Session, Ssh};
use triadic::{Control, Error, Result};

use super::args::{self, Cli, Launch};
use super::files::{Host, read_hosts};
use super::withheld::Withheld;
use super::{console, jobfile, process};

/// A host gets the job's `--connect-timeout` to start a session, or this long if that is less.
const LEAST_PATIENCE: Duration = Duration::from_secs(25);
/// A host that a retry cannot reach for this long is taken to stay away.
const PERSISTENCE: Duration = Duration::from_secs(5);

struct LaunchedJob {
    /// Its arguments, for the remote shell.
    words: String,
    withheld: Withheld,
    stopping: Stopping,
    connect_timeout: Duration,
    /// As far as is known, every host has the whole input and the whole checkpoint.
    can_spare_hosts: bool,
}

struct Launcher {
    ssh: Ssh,
    hosts: Vec<Host>,
    job: LaunchedJob,
    script: String,
}

pub fn run(options: &Launch) -> Result<ExitCode> {
    let mut launcher = Launcher::new(options)?;
    for attempt in 0.. {
        match launcher.attempt(attempt > 0)? {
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

impl Launcher {
    fn new(options: &Launch) -> Result<Self> {
        let (hosts, control) = (read_hosts(&options.hosts)?, Control::default());
        let command = shlex::split(&options.ssh).filter(|words| !words.is_empty());
        let command = command.ok_or_else(|| Error::Usage("--ssh is not a command; check its quotes".into()))?;
        let job = check_job(options)?;
        process::cancel_on_signals(&control)?;
        let patience = job.connect_timeout.max(LEAST_PATIENCE);
        let ssh = Ssh { command, control, patience, needs_no_terminal_flag: false.into() };
        let binary = match &options.binary {
            Some(path) => format!("b={}", quoted(path)),
            None if options.copy => format!("b={}", copy::to_hosts(&ssh, &hosts)?),
            None => format!(
                "b={}; [ -x \"$b\" ] || b=triadic",
                quoted(&std::env::current_exe().unwrap_or_default().to_string_lossy())
            ),
        };
        let folder = quoted(&std::env::current_dir().unwrap_or_default().to_string_lossy());
        let script = format!("cd {folder} 2>/dev/null; {binary}; {}=1 exec \"$b\" {}", process::LAUNCHED, job.words);
        Ok(Launcher { ssh, hosts, job, script })
    }

    fn attempt(&mut self, is_retry: bool) -> Result<Ending> {
        let persistence = if is_retry { PERSISTENCE } else { Duration::ZERO };
        let (mut reached, mut sessions, mut refusals) = (Vec::new(), Vec::new(), Vec::new());
        for (host, session) in self.hosts.iter().zip(self.ssh.open_all(&self.hosts, &self.script, persistence)?) {
            match session {
                Ok(mut session) => {
                    session.client.stdin.iter_mut().for_each(|pipe| self.job.withheld.send(pipe));
                    reached.push(host.clone());
                    sessions.push(session);
                }
                Err(refusal) => refusals.push((host.clone(), refusal)),
            }
        }
        let are_unreachable = refusals.iter().all(|(_, refusal)| refusal.status == SSH_FAILED);
        let can_go_on = is_retry && self.job.can_spare_hosts && are_unreachable && !reached.is_empty();
        if !refusals.is_empty() && !can_go_on {
            refusals.iter().for_each(|(host, refusal)| display::say(host, &format!("error: {}", refusal.why)));
            let ending = attempt::ending(refusals.iter().map(|(_, refusal)| refusal.status), dismiss(sessions));
            return Ok(ending);
        }
        for (host, refusal) in &refusals {
            let (address, left, first) = (&host.address, reached.len(), &reached[0].address);
            let dropped = format!("dropped {address}, which stays unreachable, and going on with {left} of the hosts");
            console::report("warning", &format!("{dropped}, with rank 0 on {first}: {}", refusal.why));
        }
        self.hosts = reached;

        let mut display = Display::new(&self.hosts);
        let ending =
            Attempt { ssh: &self.ssh, stopping: self.job.stopping, hosts: &self.hosts, sessions }.run(&mut display);
        self.job.can_spare_hosts &= !display.has_unshared_checkpoint;
        ending
    }
}

/// Ends sessions that were given no place, and returns whether any said that it reads a pipe.
fn dismiss(mut sessions: Vec<Session>) -> bool {
    const GRACE: Duration = Duration::from_secs(2);
    sessions.iter_mut().for_each(|session| drop(session.client.stdin.take()));
    let mut said = sessions.iter().flat_map(|session| std::iter::from_fn(|| session.said.recv_timeout(GRACE).ok()));
    said.any(|line| line == console::ONCE_LINE)
}

/// Finds a mistake in the job before any host is asked. A job file is read here too.
fn check_job(options: &Launch) -> Result<LaunchedJob> {
    let named = options.command[0].to_str().is_some_and(|word| word.rsplit('/').next() == Some("triadic"));
    let (arguments, _) = jobfile::expand(
        ["triadic".into()].into_iter().chain(options.command[usize::from(named)..].iter().cloned()).collect(),
    )?;
    let command = Cli::parse_or_exit(&arguments).command;
    let no_job = || {
        Error::Usage(
            "launch runs clustering, triangles, census, squares, edges, save, stream, update, generate or run".into(),
        )
    };
    let args::JobOptions { common, checkpoint, .. } = command.job().ok_or_else(no_job)?;
    if common.cluster.is_placed() {
        return Err(Error::Usage(
            "launch sets --hosts, --rank and the key itself; leave those and --processes out of the job".into(),
        ));
    }
    if common.bad_input_status.is_some() {
        return Err(Error::Usage("launch never tries again after bad input; leave out --bad-input-status".into()));
    }
    if command.reads().any(|path| ["-", "/dev/stdin", "/dev/fd/0"].iter().any(|name| path.as_os_str() == *name)) {
        return Err(Error::Usage("a launched job cannot read `-`; name a file or a FIFO on the first host".into()));
    }
    let (visible, withheld) = Withheld::from(&arguments[1..]);
    let words = visible.iter().map(|word| word.to_str().map(quoted)).collect::<Option<Vec<_>>>();
    let words = words.ok_or_else(|| Error::Usage("the arguments of a launched job must be UTF-8".into()))?;
    let has_checkpoint = checkpoint.is_some_and(|checkpoint| checkpoint.folder.is_some());
    Ok(LaunchedJob {
        words: words.join(" "),
        withheld,
        stopping: Stopping { is_stream: matches!(command, args::Command::Stream { .. }), has_checkpoint },
        connect_timeout: common.cluster.connect_timeout(),
        can_spare_hosts: has_checkpoint && !common.cluster.local_input,
    })
}
