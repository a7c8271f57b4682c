//! `launch`: checks a job, and runs it on each host over ssh until it ends or cannot be tried again.

mod display;
mod sessions;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use sessions::{Ending, Launcher};
use triadic::{Control, Error, Result};

use super::args::{self, Cli};
use super::placement::read_hosts;
use super::{console, process};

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
    let no_job = || Error::Usage("launch runs clustering, triangles, stream, update, generate or run".into());
    let (_, common) = command.job().ok_or_else(no_job)?;
    if common.placement.is_placed() {
        return Err(Error::Usage(
            "launch sets --hosts, --rank and the key itself; leave those and --processes out of the job".into(),
        ));
    }
    if command.reads().any(|path| ["-", "/dev/stdin", "/dev/fd/0"].iter().any(|name| path.as_os_str() == *name)) {
        return Err(Error::Usage("a launched job cannot read `-`; name a file or a FIFO on the first host".into()));
    }
    let words = arguments[1..].iter().map(|word| word.to_str().map(quoted)).collect::<Option<Vec<_>>>();
    let words = words.ok_or_else(|| Error::Usage("the arguments of a launched job must be UTF-8".into()))?;
    Ok((words.join(" "), matches!(command, args::Command::Stream { .. })))
}
