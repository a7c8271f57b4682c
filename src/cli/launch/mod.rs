//! `launch`: checks a job, and runs it on each host over ssh until it ends or cannot be tried again.

mod display;
mod sessions;
mod shell;

use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use sessions::{Ending, Launcher};
use shell::quoted;
use triadic::{Control, Error, Result};

use super::args::{self, Cli, Launch};
use super::files::read_hosts;
use super::{console, jobfile, process};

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
    let arguments = jobfile::expand(
        ["triadic".into()].into_iter().chain(options.command[usize::from(named)..].iter().cloned()).collect(),
    )?;
    let command = Cli::parse_from(&arguments).command;
    let no_job = || Error::Usage("launch runs clustering, triangles, stream, update, generate or run".into());
    let (_, common) = command.job().ok_or_else(no_job)?;
    if common.cluster.is_placed() {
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
