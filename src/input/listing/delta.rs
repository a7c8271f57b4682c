//! The files of a Delta table, from its log. The folder also holds files that are no longer part of the table.
//!
//! The log is a run of numbered commits, each a file of JSON *actions*. A *checkpoint* is the actions up to some commit
//! as Parquet, and allows earlier commits to be deleted.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader};
use std::sync::Arc;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Field, Row};
use serde_json::Value;

use crate::base::error::{Error, Result};
use crate::input::columnar::{Partition, SchemaColumn};
use crate::input::entry::unescaped;
use crate::input::parquet::{Chunks, guarded};
use crate::runtime::storage::{Child, Found, Location, Object, ReadAhead, Reader, Wanted};

pub const LOG: &str = "_delta_log";

/// Features that change nothing for a reader of whole files, or whose use is checked where it shows.
const HARMLESS: [&str; 8] = [
    "timestampNtz",
    "vacuumProtocolCheck",
    "typeWidening",
    "typeWidening-preview",
    "variantType",
    "columnMapping",
    "deletionVectors",
    "v2Checkpoint",
];

/// The latest version of a table.
pub struct Version {
    /// `None` if the log gives none, and each file then speaks for itself.
    pub schema: Option<Arc<[SchemaColumn]>>,
    /// Under their paths within the table.
    pub files: BTreeMap<String, Partition>,
}

/// `log` is what the table's folder [`LOG`] has.
pub fn latest(table: &Location, log: Vec<Child>) -> Result<Version> {
    let (mut state, history) = (State::default(), history(&table.join(LOG), log)?);
    let whole = |(task, object): (usize, &Object)| Wanted { task, object: object.clone(), range: 0..object.bytes };
    let ahead = ReadAhead::new(history.iter().enumerate().map(whole));
    for (task, file) in history.iter().enumerate() {
        let reader = ahead.start(task).open(file).map_err(|cause| Error::reading(file, &cause))?;
        match file.to_string().ends_with(".json") {
            true => state.replay_commit(reader)?,
            false => state.replay_checkpoint(reader)?,
        }
    }
    if let Some(feature) = state.lacking_feature() {
        let problem = format!("this Delta table uses {feature}, which is not read; write it out as plain Parquet");
        return Err(Error::in_file(table, problem));
    }
    let files = state.files.iter().map(|(path, added)| (path.trim_start_matches("./").to_owned(), partition(added)));
    Ok(Version { schema: state.schema(), files: files.collect() })
}

/// The latest whole checkpoint, if there is one, and every commit after it.
fn history(log: &Location, files: Vec<Child>) -> Result<Vec<Object>> {
    let (mut commits, mut checkpoints) = (BTreeMap::new(), BTreeMap::<(u64, usize), Vec<Object>>::new());
    for Child { name, found, .. } in files {
        let Found::File(file) = found else { continue };
        let words: Vec<&str> = name.split('.').collect();
        let Ok(version) = words[0].parse::<u64>() else { continue };
        match words[1..] {
            ["json"] => _ = commits.insert(version, file),
            ["checkpoint", "parquet"] => checkpoints.entry((version, 1)).or_default().push(file),
            ["checkpoint", _, parts, "parquet"] => {
                checkpoints.entry((version, parts.parse().unwrap_or(0))).or_default().push(file)
            }
            _ => {}
        }
    }
    let has_every_commit = commits.keys().copied().eq(0..commits.len() as u64) && !commits.is_empty();
    let latest = checkpoints.into_iter().rfind(|((_, parts), files)| files.len() == *parts && !has_every_commit);
    let (first, mut files) = latest.map_or((0, Vec::new()), |((version, _), files)| (version.saturating_add(1), files));
    for (expected, (version, commit)) in (first..).zip(commits.split_off(&first)) {
        if version != expected {
            let problem = format!(
                "the Delta log lacks commit {expected}, or has it only in a V2 checkpoint, which is not read; \
                 copy the whole table, or write it out as plain Parquet"
            );
            return Err(Error::in_file(log, problem));
        }
        files.push(commit);
    }
    Ok(files)
}

#[derive(Default)]
struct State {
    /// The `add` action of each live file, by its path.
    files: BTreeMap<String, Value>,
    protocol: Value,
    metadata: Value,
    has_sidecars: bool,
}

impl State {
    fn replay_commit(&mut self, reader: Reader) -> Result<()> {
        let name = reader.object.to_string();
        for (number, line) in (1..).zip(BufReader::new(reader.stream()).split(b'\n')) {
            let line = line.map_err(|cause| Error::reading(&name, &cause))?;
            if !line.trim_ascii().is_empty() {
                let damaged = |cause| format!("this Delta commit is damaged ({cause}); copy the table again");
                let action = serde_json::from_slice(&line);
                self.apply(action.map_err(|cause| Error::at_line(&name, number, damaged(cause)))?);
            }
        }
        Ok(())
    }

    fn replay_checkpoint(&mut self, reader: Reader) -> Result<()> {
        guarded(&reader.object.to_string(), || {
            // Its many columns are read side by side, so a remote one is fetched whole.
            let file = SerializedFileReader::new(Chunks::whole(reader.with_range(0..u64::MAX)))?;
            for row in file.get_row_iter(None)? {
                self.apply(row_as_json(&row?));
            }
            Ok(())
        })
    }

    fn apply(&mut self, mut action: Value) {
        let mut take = |kind: &str| action.get_mut(kind).map(Value::take).filter(Value::is_object);
        let path_of = |file: &Value| unescaped(file["path"].as_str().unwrap_or_default());
        if let Some(mut added) = take("add") {
            added["stats"].take();
            self.files.insert(path_of(&added), added);
        }
        // A commit that gives a file a new deletion vector adds the file, and removes it with the old one.
        if let Some(removed) = take("remove") {
            let vector = |file: &Value| file["deletionVector"]["pathOrInlineDv"].clone();
            if self.files.get(&path_of(&removed)).is_some_and(|live| vector(live) == vector(&removed)) {
                self.files.remove(&path_of(&removed));
            }
        }
        self.protocol = take("protocol").unwrap_or(self.protocol.take());
        self.metadata = take("metaData").unwrap_or(self.metadata.take());
        self.has_sidecars |= take("sidecar").is_some();
    }

    fn schema(&self) -> Option<Arc<[SchemaColumn]>> {
        let schema: Value = serde_json::from_str(self.metadata["schemaString"].as_str()?).ok()?;
        let column = |field: &Value| {
            let name = field["name"].as_str()?.to_owned();
            Some(SchemaColumn { is_text: field["type"] == "string", fields: paths_of(&name, &field["type"]), name })
        };
        schema["fields"].as_array().filter(|fields| !fields.is_empty())?.iter().map(column).collect()
    }

    fn lacking_feature(&self) -> Option<String> {
        let mut features = self.protocol["readerFeatures"].as_array().into_iter().flatten().filter_map(Value::as_str);
        let mapping = self.metadata["configuration"]["delta.columnMapping.mode"].as_str();
        if let Some(feature) = features.find(|feature| !HARMLESS.contains(feature)) {
            Some(format!("the feature `{feature}`"))
        } else if self.protocol["minReaderVersion"].as_u64().is_none_or(|version| version > 3) {
            Some("a protocol other than reader versions 1 to 3".into())
        } else if mapping.is_some_and(|mode| mode != "none") {
            Some("column mapping (`columnMapping`)".into())
        } else if self.files.values().any(|file| file["deletionVector"].is_object()) {
            Some("deletion vectors (`deletionVectors`)".into())
        } else if self.has_sidecars {
            Some("a V2 checkpoint (`v2Checkpoint`)".into())
        } else {
            self.files.keys().any(|path| path.contains(":/")).then(|| "files outside its folder".into())
        }
    }
}

/// The paths of the innermost fields of a value of this type.
fn paths_of(path: &str, data_type: &Value) -> Vec<String> {
    let Some(fields) = data_type["fields"].as_array() else { return vec![path.into()] };
    let within =
        |field: &Value| paths_of(&format!("{path}.{}", field["name"].as_str().unwrap_or_default()), &field["type"]);
    fields.iter().flat_map(within).collect()
}

fn partition(added: &Value) -> Partition {
    let values = added["partitionValues"].as_object().into_iter().flatten();
    let mut partition: Partition =
        values.map(|(key, value)| (key.clone(), value.as_str().unwrap_or_default().to_owned())).collect();
    partition.sort();
    partition
}

fn row_as_json(row: &Row) -> Value {
    row.get_column_iter().map(|(name, field)| (name.clone(), as_json(field))).collect()
}

/// Only the kinds of field that [`State`] reads.
fn as_json(field: &Field) -> Value {
    match field {
        Field::Str(text) => text.clone().into(),
        Field::Int(number) => (*number).into(),
        Field::Group(row) => row_as_json(row),
        Field::ListInternal(list) => list.elements().iter().map(as_json).collect(),
        Field::MapInternal(map) => {
            let entry = |(key, value): &(Field, Field)| Some((as_json(key).as_str()?.to_owned(), as_json(value)));
            map.entries().iter().filter_map(entry).collect()
        }
        _ => Value::Null,
    }
}
