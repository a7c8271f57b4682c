//! The keywords of a job. Their names, types and defaults are those that the library declares for its options.

use std::ffi::OsString;

use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use pyo3::prelude::*;
use triadic::{
    Census, Checkpoint, Clustering, Edges, Error, Input, Job, Outcome, Output, Resources, Save, Spelling, Squares,
    Triangles,
};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true)]
pub enum Call {
    Clustering(WithTable<Clustering>),
    Triangles(WithTable<Triangles>),
    Census(WithTable<Census>),
    Squares(WithTable<Squares>),
    Edges(WithTable<Edges>),
    Save(WithJob<Save>),
}

#[derive(clap::Args)]
pub struct WithJob<Options: clap::Args> {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
pub struct WithTable<Options: clap::Args> {
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    common: Common,
}

#[derive(clap::Args)]
struct Common {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    resources: Resources,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(FromPyObject)]
pub enum Value {
    Switch(bool),
    Text(OsString),
}

fn declarations(command: &str) -> Result<clap::Command, Error> {
    let found = Call::command().find_subcommand(command).cloned();
    found.ok_or_else(|| Error::Internal(format!("there is no command {command}")))
}

fn keyword_of(option: &Arg) -> Option<String> {
    Some(option.get_long()?.replace('-', "_"))
}

/// The keywords that a command takes.
#[pyfunction]
pub fn keywords(command: &str) -> Vec<String> {
    declarations(command).iter().flat_map(clap::Command::get_arguments).filter_map(keyword_of).collect()
}

/// The argument that gives `option` this value, if it can have it. A switch that is off needs none.
fn argument(keyword: &str, option: &Arg, value: Value) -> Result<Option<OsString>, Error> {
    let mut argument = OsString::from(format!("--{}", option.get_long().unwrap_or_default()));
    let text = match (value, option.get_action().takes_values()) {
        (Value::Switch(is_on), false) => return Ok(is_on.then_some(argument)),
        (Value::Text(_), false) => return Err(Error::Usage(format!("`{keyword}` is True or False"))),
        (Value::Switch(_), true) => return Err(Error::Usage(format!("`{keyword}` takes a value, not True"))),
        (Value::Text(text), true) => text,
    };
    argument.extend(["=".as_ref(), text.as_os_str()]);

    let alone = clap::Command::new("job").no_binary_name(true).arg(option.clone());
    let Err(error) = alone.try_get_matches_from([&argument]) else { return Ok(Some(argument)) };
    let choices: Vec<String> = option.get_possible_values().iter().map(|choice| choice.get_name().into()).collect();
    let why = std::error::Error::source(&error).map(ToString::to_string);
    let remedy = if choices.is_empty() {
        why.unwrap_or("correct it".into())
    } else {
        format!("choose from {}", choices.join(", "))
    };
    Err(Error::Usage(format!("`{keyword}` cannot be {text:?}; {remedy}")))
}

impl Call {
    pub fn new(command: &str, values: Vec<(String, Value)>) -> Result<Self, Error> {
        let (declared, mut arguments) = (declarations(command)?, vec![OsString::from(command)]);
        for (keyword, value) in values {
            let option = declared.get_arguments().find(|option| keyword_of(option).as_ref() == Some(&keyword));
            let option = option.ok_or_else(|| Error::Usage(format!("{command} has no keyword `{keyword}`")))?;
            arguments.extend(argument(&keyword, option, value)?);
        }
        let matches = Call::command().try_get_matches_from(arguments);
        matches
            .and_then(|matches| Call::from_arg_matches(&matches))
            .map_err(|error| Error::Usage(error.kind().to_string()))
    }

    /// The job with the options of the call, but with no graph yet.
    pub fn job(&self) -> Job {
        let (common, output) = match self {
            Call::Clustering(WithTable { common, output, .. })
            | Call::Triangles(WithTable { common, output, .. })
            | Call::Census(WithTable { common, output, .. })
            | Call::Squares(WithTable { common, output, .. })
            | Call::Edges(WithTable { common, output, .. }) => (common, output.clone()),
            Call::Save(WithJob { common, .. }) => (common, Output::default()),
        };
        let mut job = Job::new(common.input.clone());
        job.output = output;
        (job.resources, job.seed, job.spelling) = (common.resources.clone(), common.seed, Spelling::Keyword);
        job
    }

    pub fn run(&self, job: &Job) -> Result<Outcome, Error> {
        match self {
            Call::Clustering(call) => job.clustering(&call.options),
            Call::Triangles(call) => job.triangles(&call.options),
            Call::Census(call) => job.census(&call.options),
            Call::Squares(call) => job.squares(&call.options),
            Call::Edges(call) => job.edges(&call.options),
            Call::Save(call) => job.save(&call.options),
        }
    }

    pub fn checkpoint(&self) -> Option<&Checkpoint> {
        match self {
            Call::Clustering(call) => Some(&call.options.checkpoint),
            Call::Triangles(call) => Some(&call.options.checkpoint),
            Call::Census(call) => Some(&call.options.checkpoint),
            Call::Squares(call) => Some(&call.options.checkpoint),
            Call::Edges(_) | Call::Save(_) => None,
        }
    }
}
