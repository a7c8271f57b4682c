//! The options of a job, parsed by the same declarations as those of the command-line tool.

use std::ffi::OsString;

use clap::Parser;
use triadic::{Clustering, Error, Input, Job, Outcome, Output, Resources, Triangles};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
pub enum Flags {
    Clustering(WithJob<Clustering>),
    Triangles(WithJob<Triangles>),
}

#[derive(clap::Args)]
pub struct WithJob<Options: clap::Args> {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    resources: Resources,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Return the table, where there is no --output.
    #[arg(long)]
    table: bool,
}

pub enum Command {
    Clustering(Clustering),
    Triangles(Triangles),
}

impl Flags {
    pub fn parse_words(words: Vec<OsString>) -> Result<Self, Error> {
        Flags::try_parse_from(words).map_err(|error| {
            let text = error.to_string();
            let lines = text.lines().map(str::trim).take_while(|line| !line.starts_with("Usage:"));
            let wanted: Vec<_> = lines.filter(|line| !line.is_empty() && !line.contains("'-- --")).collect();
            Error::Usage(wanted.join("; ").trim_start_matches("error: ").into())
        })
    }

    /// `in_memory` takes the place of the paths.
    pub fn into_job(self, in_memory: Option<Input>) -> (Job, Command) {
        match self {
            Flags::Clustering(flags) => flags.into_job(in_memory, Command::Clustering),
            Flags::Triangles(flags) => flags.into_job(in_memory, Command::Triangles),
        }
    }
}

impl<Options: clap::Args> WithJob<Options> {
    fn into_job(self, in_memory: Option<Input>, command: fn(Options) -> Command) -> (Job, Command) {
        let mut job = Job::new(self.input.clone());
        if let Some(mut input) = in_memory {
            (input.threshold, input.vertices, input.ids) = (self.input.threshold, self.input.vertices, self.input.ids);
            job.input = input;
        }
        job.output = self.output.clone();
        if self.table && self.output.path.is_none() {
            job.output = Output::memory();
            job.output.only = self.output.only;
            job.output.min_degree = self.output.min_degree;
            job.output.report = self.output.report;
        }
        (job.resources, job.seed) = (self.resources, self.seed);
        (job, command(self.options))
    }
}

impl Command {
    pub fn run(&self, job: &Job) -> Result<Outcome, Error> {
        match self {
            Command::Clustering(options) => job.clustering(options),
            Command::Triangles(options) => job.triangles(options),
        }
    }

    pub fn has_checkpoint(&self) -> bool {
        match self {
            Command::Clustering(options) => options.checkpoint.folder.is_some(),
            Command::Triangles(options) => options.checkpoint.folder.is_some(),
        }
    }
}
