//! A job file is a command line in TOML: `command`, the positional arguments by name, and any flag as a key.

use std::ffi::OsString;
use std::path::Path;

use clap::parser::ValueSource;
use clap::{Arg, Command, CommandFactory, ValueEnum};
use toml::{Table, Value};
use triadic::{Error, Result, Spelling, StreamMethod};

use super::args::{self, Cli};

const COMMANDS: [&str; 12] = [
    "clustering",
    "triangles",
    "census",
    "squares",
    "edges",
    "save",
    "stream",
    "update",
    "generate",
    "compare",
    "rank",
    "report",
];
/// A flag on the command line, and the keys of the file that would contradict it.
const DISPLACES: [(&str, &[&str]); 7] = [
    ("threshold", &["density"]),
    ("density", &["threshold"]),
    ("processes", &["hosts", "host-count", "rank", "local-input"]),
    ("hosts", &["processes"]),
    ("samples", &["epsilon", "delta", "at-least"]),
    ("epsilon", &["samples"]),
    ("method", &["samples", "epsilon", "delta", "at-least", "colors", "trials"]),
];

/// The key of an argument.
fn key(argument: &Arg) -> &str {
    argument.get_long().unwrap_or(match argument.get_id().as_str() {
        "paths" => "input",
        other => other,
    })
}

/// Replaces `run JOB.toml` with the command that the file stands for. It also says how the user has written the options.
pub fn expand(command_line: Vec<OsString>) -> Result<(Vec<OsString>, Spelling)> {
    let args::Command::Run(run) = Cli::parse_or_exit(&command_line).command else {
        return Ok((command_line, Spelling::Flag));
    };
    let arguments = command_line.into_iter().take(1).chain(arguments(&run.file, &run.overrides)?);
    Ok((arguments.collect(), Spelling::Key))
}

/// The arguments that the file stands for, with the overrides applied.
fn arguments(path: &Path, overrides: &[OsString]) -> Result<Vec<OsString>> {
    let (name, bytes) = triadic::read_whole(path)?;
    let text = String::from_utf8(bytes).map_err(|_| Error::Io(format!("cannot read {name}: it is not UTF-8")))?;
    let text = text.trim_start_matches('\u{feff}');
    let at = |line: Option<usize>, problem: &str| {
        Error::Usage(format!("{}{}: {problem}", name, line.map(|line| format!(", line {line}")).unwrap_or_default()))
    };
    let line_of = |name: &str| {
        (1..)
            .zip(text.lines())
            .find(|(_, line)| line.split('=').next().is_some_and(|key| key.trim() == name))
            .map(|found| found.0)
    };
    let mut table: Table = text.parse().map_err(|error: toml::de::Error| {
        at(
            error.span().map(|span| text[..span.start].matches('\n').count() + 1),
            &format!("{}; correct the TOML", error.message().trim()),
        )
    })?;
    let name = table.remove("command").unwrap_or("clustering".into());
    let command = COMMANDS
        .iter()
        .find(|known| name.as_str() == Some(known))
        .and_then(|name| Cli::command().find_subcommand(name).cloned());
    let command =
        command.ok_or_else(|| at(line_of("command"), &format!("`command` is one of {}", COMMANDS.join(", "))))?;

    let overridden = overridden(&command, overrides, &table);
    let (mut positional, mut flags) = (Vec::new(), Vec::new());
    for (written, value) in &table {
        let wanted = match &*written.replace('_', "-") {
            "inputs" => "input".to_owned(),
            other => other.to_owned(),
        };
        let is_wanted = |argument: &Arg| {
            key(argument) == wanted || argument.get_visible_aliases().is_some_and(|all| all.contains(&&*wanted))
        };
        let Some((index, argument)) = command.get_arguments().enumerate().find(|(_, argument)| is_wanted(argument))
        else {
            let keys = command.get_arguments().map(key).chain(["command"]);
            let nearest =
                keys.max_by(|a, b| strsim::jaro_winkler(a, &wanted).total_cmp(&strsim::jaro_winkler(b, &wanted)));
            let problem = format!(
                "{} has no key `{written}`; did you mean `{}`?",
                command.get_name(),
                nearest.unwrap_or_default()
            );
            return Err(at(line_of(written), &problem));
        };
        let words =
            words(argument, value).map_err(|problem| at(line_of(written), &format!("`{written}` {problem}")))?;
        if overridden.iter().all(|given| given != key(argument)) {
            if argument.is_positional() { positional.push((index, words)) } else { flags.extend(words) }
        }
    }
    positional.sort();
    // A stream's method, if the command line gives it, must come before the file's inputs.
    let (method, rest) =
        overrides.split_at(usize::from(command.get_name() == "stream" && overridden.iter().any(|key| key == "method")));
    let own = positional.into_iter().flat_map(|(_, words)| words).chain(flags).map(OsString::from);
    Ok([command.get_name().into()]
        .into_iter()
        .chain(method.iter().cloned())
        .chain(own)
        .chain(rest.iter().cloned())
        .collect())
}

/// The keys of the file that the command line replaces. Its positional arguments replace the file's inputs.
fn overridden(command: &Command, overrides: &[OsString], table: &Table) -> Vec<String> {
    // The method of a stream comes first. Unless it is given, the first word here is already an input.
    let is_method = |word: &OsString| StreamMethod::from_str(&word.to_string_lossy(), false).is_ok();
    let filler =
        (command.get_name() == "stream" && !overrides.first().is_some_and(is_method)).then(|| OsString::from("local"));
    let lenient = command.clone().ignore_errors(true).no_binary_name(true).args_override_self(true);
    let Ok(given) = lenient.try_get_matches_from(filler.iter().chain(overrides)) else { return Vec::new() };
    let is_given = |argument: &&Arg| given.value_source(argument.get_id().as_str()) == Some(ValueSource::CommandLine);
    let mut keys: Vec<&str> = command.get_arguments().filter(is_given).map(key).collect();
    let method = given.try_get_raw("method").ok().flatten().and_then(|mut words| words.next()?.to_str());
    let same_method = filler.is_some() || method == table.get("method").and_then(Value::as_str);
    keys.retain(|key| filler.is_none() || *key != "method");
    let displacing = DISPLACES.iter().filter(|(flag, _)| keys.contains(flag) && !(*flag == "method" && same_method));
    displacing.flat_map(|(_, displaced)| *displaced).chain(&keys).map(|key| (*key).to_owned()).collect()
}

/// The words for one key. An error completes a sentence that starts with the key.
fn words(argument: &Arg, value: &Value) -> Result<Vec<String>, String> {
    let scalar = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => Ok(value.to_string()),
        _ => Err("takes text, a number, true or false, or a list of those".to_owned()),
    };
    let values = value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .map(scalar)
        .collect::<Result<Vec<_>, _>>()?;
    let Some(long) = argument.get_long() else { return Ok(values) };
    if !argument.get_action().takes_values() {
        return Ok(value.as_bool().ok_or("is true or false")?.then(|| format!("--{long}")).into_iter().collect());
    }
    let word = format!("--{long}={}", values.join(","));
    // Parsed alone, so that a bad value is reported with its place in the file.
    let alone = Arg::new("value")
        .long("value")
        .value_parser(argument.get_value_parser().clone())
        .value_delimiter(argument.get_value_delimiter());
    let parsed = Command::new("job")
        .no_binary_name(true)
        .arg(alone)
        .try_get_matches_from([format!("--value={}", values.join(","))]);
    let choices: Vec<String> =
        argument.get_possible_values().iter().map(|choice| choice.get_name().to_owned()).collect();
    match parsed {
        Ok(_) => Ok(vec![word]),
        Err(_) if !choices.is_empty() => Err(format!("cannot be {value}; choose from {}", choices.join(", "))),
        Err(error) => Err(format!(
            "cannot be {value}: {}",
            std::error::Error::source(&error).map_or("see --help".into(), ToString::to_string)
        )),
    }
}
