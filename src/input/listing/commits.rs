//! Which parts their writer has committed. A job that fails leaves parts behind, and a later one writes their rows again.
//!
//! A streaming *sink* of Spark lists its parts in numbered files, one for each batch. Now and then a *compact* file
//! repeats all before it. Databricks puts a *marker* beside the parts when a transaction starts, and another when it is
//! committed.

use std::collections::{BTreeMap, HashMap, HashSet};

use serde::Deserialize;

use crate::base::error::{Error, Result};
use crate::input::entry::{Entry, Files, unescaped};
use crate::input::file_names::base;

pub const SINK_LOG: &str = "_spark_metadata";
const STARTED: &str = "_started_";
const COMMITTED: &str = "_committed_";

/// Whether a file or a folder of this name records commits.
pub fn is_record(name: &str) -> bool {
    let transaction = name.strip_prefix(STARTED).or(name.strip_prefix(COMMITTED));
    name == SINK_LOG || transaction.is_some_and(|id| id.trim_start_matches("vacuum").parse::<u128>().is_ok())
}

/// The transaction that wrote a part, as its name gives it.
pub fn transaction_of(name: &str) -> Option<&str> {
    name.split_once("-tid-")?.1.split('-').next()
}

/// Drops the parts that the records among these `files` do not vouch for.
pub fn retain_committed(files: &mut Files) -> Result<()> {
    let (mut sinks, mut markers) = (BTreeMap::<String, Batches>::new(), HashMap::<String, Markers>::new());
    for (path, entry) in files.iter() {
        let (folder, name) = (folder_of(path), base(path));
        if let Some(sink) = folder.strip_suffix(&format!("{SINK_LOG}/")) {
            let number = name.trim_end_matches(".compact").parse::<u64>();
            sinks.entry(sink.into()).or_default().extend(number.map(|number| (number, entry.clone())));
        } else if is_record(name) {
            markers.entry(folder.into()).or_default().add(name, entry)?;
        }
    }
    files.retain(|(path, _)| markers.get(folder_of(path)).is_none_or(|markers| markers.shows(base(path))));
    sinks.iter().try_for_each(|(sink, batches)| retain_listed(files, sink, batches))
}

/// With its last slash.
fn folder_of(path: &str) -> &str {
    &path[..path.len() - base(path).len()]
}

fn damaged(record: &Entry, cause: impl std::fmt::Display) -> Error {
    Error::in_file(&record.name, format!("this record of a commit is damaged ({cause}); copy the folder again"))
}

/// The markers of one folder.
#[derive(Default)]
struct Markers {
    /// Those that were started or committed.
    transactions: HashSet<String>,
    added: HashSet<String>,
    removed: HashSet<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Commit {
    added: Vec<String>,
    removed: Vec<String>,
}

impl Markers {
    fn add(&mut self, name: &str, marker: &Entry) -> Result<()> {
        self.transactions.extend(name.strip_prefix(STARTED).or(name.strip_prefix(COMMITTED)).map(String::from));
        // An empty one is still being written.
        let content = if name.starts_with(COMMITTED) { marker.content()? } else { Vec::new() };
        if !content.is_empty() {
            let commit: Commit = serde_json::from_slice(&content).map_err(|cause| damaged(marker, cause))?;
            self.added.extend(commit.added);
            self.removed.extend(commit.removed);
        }
        Ok(())
    }

    /// Old markers are cleared away, so a part that has none counts.
    fn shows(&self, part: &str) -> bool {
        let is_marked = transaction_of(part).is_some_and(|transaction| self.transactions.contains(transaction));
        !self.removed.contains(part) && (self.added.contains(part) || !is_marked)
    }
}

/// The files of a sink's log, by their numbers.
type Batches = BTreeMap<u64, Entry>;

#[derive(Deserialize)]
struct SinkAction {
    /// Where the part was when it was written.
    path: String,
    action: Option<String>,
}

fn retain_listed(files: &mut Files, sink: &str, batches: &Batches) -> Result<()> {
    let mut unseen = listed_parts(batches)?;
    files.retain(|(path, _)| {
        let Some(inner) = path.strip_prefix(sink) else { return true };
        let is_this = |listed: &String| listed == inner || listed.ends_with(&format!("/{inner}"));
        let namesakes = unseen.get_mut(base(inner));
        namesakes.and_then(|paths| Some(paths.swap_remove(paths.iter().position(is_this)?))).is_some()
    });
    let Some((lost, last)) = unseen.values().flatten().min().zip(batches.values().last()) else { return Ok(()) };
    let problem = format!("this log lists {}, which is not there; copy the whole folder", base(lost));
    Err(Error::in_file(folder_of(&last.name), problem))
}

/// The paths of a sink's parts, under their last names.
fn listed_parts(batches: &Batches) -> Result<HashMap<String, Vec<String>>> {
    let first = batches.iter().rfind(|(_, batch)| batch.name.ends_with(".compact")).map_or(0, |(number, _)| *number);
    let mut parts = HashMap::<String, Vec<String>>::new();
    for (expected, (number, batch)) in (first..=u64::MAX).zip(batches.range(first..)) {
        if *number != expected {
            return Err(damaged(batch, format!("batch {expected} is missing before it")));
        }
        let content = batch.content()?;
        let actions = content.strip_prefix(b"v1").ok_or_else(|| damaged(batch, "it does not start with v1"))?;
        for action in serde_json::Deserializer::from_slice(actions).into_iter() {
            let SinkAction { path, action } = action.map_err(|cause| damaged(batch, cause))?;
            let path = unescaped(&path);
            let namesakes = parts.entry(base(&path).into()).or_default();
            namesakes.retain(|other| *other != path);
            namesakes.extend((action.as_deref() != Some("delete")).then_some(path));
        }
    }
    Ok(parts)
}
