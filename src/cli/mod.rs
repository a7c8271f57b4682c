//! Turns arguments into a library call, and its result into text and an exit status.

mod args;
mod assignment;
mod cluster_options;
mod console;
mod files;
mod jobfile;
mod launch;
mod local;
mod process;
mod scheduler;
mod withheld;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::CommandFactory;
use triadic::{Error, Job, Outcome, Result, Spelling};

use args::{Cli, Command, JobOptions};
use console::Console;
use process::{PEER_FAILED, PEER_LOST};

pub fn main() -> ExitCode {
    process::prepare();
    let role = process::Role::from_environment();
    let given = std::env::args_os().collect();
    let result = if role == process::Role::Direct { Ok(given) } else { withheld::restore(given) }
        .and_then(jobfile::expand)
        .and_then(|(arguments, spelling)| run(&arguments, spelling, role));
    match result {
        Ok(status) => status,
        Err(Error::ClosedPipe) => ExitCode::SUCCESS,
        Err(error) => {
            console::report("error", &error);
            ExitCode::from(match error {
                Error::Usage(_) => 2,
                Error::PeerLost(_) | Error::Interrupted if role.is_launched() => PEER_LOST,
                Error::PeerFailed(_) if role.is_launched() => PEER_FAILED,
                _ => 1,
            })
        }
    }
}

fn run(arguments: &[OsString], spelling: Spelling, role: process::Role) -> Result<ExitCode> {
    let command = Cli::parse_or_exit(arguments).command;
    let job = |work: Work| run_job(&command, &arguments[1..], spelling, role, work);
    if role.is_launched() && command.reads().any(|path| path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())) {
        console::signal(console::ONCE_LINE);
    }
    match &command {
        Command::Clustering { options, .. } => job(&|job, _| job.clustering(options).map(Some)),
        Command::Triangles { options, .. } => job(&|job, _| job.triangles(options).map(Some)),
        Command::Census { options, .. } => job(&|job, _| job.census(options).map(Some)),
        Command::Squares { options, .. } => job(&|job, _| job.squares(options).map(Some)),
        Command::Edges { options, .. } => job(&|job, _| job.edges(options).map(Some)),
        Command::Save { options, .. } => job(&|job, _| job.save(options).map(Some)),
        Command::Generate { options, .. } => job(&|job, _| job.generate(options).map(Some)),
        Command::Stream { options, .. } => {
            job(&|job, console| job.stream(options, console.lines(&job.output)).map(Some))
        }
        Command::Update { options, .. } => job(&|job, console| {
            let console = console.yielding_stdout_to(options.deltas.as_deref());
            job.update(options, console.lines(&job.output)).map(|_| None)
        }),
        Command::Inspect { input, json } => {
            let inspection = input.inspect()?;
            inspection.warnings().iter().for_each(|warning| console::report("warning", warning));
            let text = if *json { inspection.to_json() } else { inspection.to_string() };
            console::print(text + "\n").map(|()| ExitCode::SUCCESS)
        }
        Command::Launch(options) => launch::run(options),
        Command::Run(_) => Err(Error::Usage("a job file cannot run another".into())),
        Command::Report(report) => report.run().map(|()| ExitCode::SUCCESS),
        Command::Rank { options, json } => {
            let console = Console::plain(*json)
                .yielding_stdout_to(options.output.as_deref())
                .yielding_stdout_to(options.plot.as_deref());
            console.summary(&options.run()?).map(|()| ExitCode::SUCCESS)
        }
        Command::Compare { options, json } => {
            let comparison = options.run()?;
            let printed =
                Console::plain(*json).yielding_stdout_to(options.plot.as_deref()).summary(&comparison.summary);
            let Some(violation) = comparison.violation else { return printed.map(|()| ExitCode::SUCCESS) };
            console::report("error", &format!("outside the tolerance: {violation}"));
            Ok(ExitCode::FAILURE)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "triadic", &mut script);
            console::print(script).map(|()| ExitCode::SUCCESS)
        }
    }
}

/// It returns the outcome if its summary is still to be printed.
type Work<'a> = &'a dyn Fn(&Job, &Console) -> Result<Option<Outcome>>;

fn run_job(
    command: &Command,
    arguments: &[OsString],
    spelling: Spelling,
    role: process::Role,
    work: Work,
) -> Result<ExitCode> {
    let JobOptions { input, output, common, .. } =
        command.job().ok_or_else(|| Error::Internal("this command is no job".into()))?;
    let mut job = Job::new(input.cloned().unwrap_or_default());
    job.output = output.cloned().unwrap_or_default();
    (job.resources, job.seed, job.spelling) = (common.resources.clone(), common.seed, spelling);
    process::cancel_on_signals(&job.control)?;
    let mut children = common.cluster.apply(&mut job, arguments, role)?;
    let leader = job.cluster.as_ref().is_none_or(|cluster| cluster.rank == 0);
    let console = Console::for_job(common.json, leader, common.quiet, role, &job.control)?;
    let outputs = [&job.output.path, &job.output.report, &job.output.groups];
    let console = outputs.iter().fold(console, |console, path| console.yielding_stdout_to(path.as_deref()));
    if leader && job.resources.threads != Some(1) && scheduler::is_bound_to_one_core() {
        let remedy = "start it with `mpirun --bind-to none`, or pass --threads 1 if that is meant";
        console::report("warning", &format!("mpirun has bound this process to one core; {remedy}"));
    }
    let outcome = children.watching(&job.control, || work(&job, &console));
    console.clear();
    match (&outcome, common.bad_input_status) {
        (Ok(_), _) => drop(children.finish()),
        (Err(error @ (Error::Input { .. } | Error::PeerFailed(_))), Some(status)) => {
            // A local process may have been the first to find the fault.
            if matches!(error, Error::Input { .. }) || children.finish().contains(&status.into()) {
                console::report("error", error);
                return Ok(ExitCode::from(status));
            }
        }
        (Err(_), _) => drop(children),
    }
    if matches!(outcome, Ok(_) | Err(Error::Interrupted)) {
        console.check()?;
    }
    let (outcome, warnings) = (outcome?, args::repeated_levels(arguments).filter(|_| leader));
    match outcome {
        Some(Outcome { mut summary, .. }) => {
            warnings.for_each(|warning| summary.add_warning(warning));
            console.summary(&summary)?;
        }
        None => warnings.for_each(|warning| console::report("warning", &warning)),
    }
    Ok(ExitCode::SUCCESS)
}
