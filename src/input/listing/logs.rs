//! A table's folder also holds files that are no part of the table, and only its log tells them apart. So a path that
//! leads into a table is read as the log says, or refused.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::commits;
use super::delta::{self, Version};
use super::folder::Folder;
use super::tables::{self, HUDI_LOG, ICEBERG_DATA};
use crate::base::error::{Error, Result};
use crate::input::entry::{Entry, Files};
use crate::input::file_names::{base, extension};
use crate::runtime::storage::Location;

/// The log of each folder that has been looked at, if it has one. A shell may have made thousands of paths into one table.
#[derive(Default)]
pub struct Logs(HashMap<Look, Option<Rc<Version>>>);

/// A folder above the input, and what is worth a request there besides the usual logs.
#[derive(PartialEq, Eq, Hash)]
struct Look {
    folder: String,
    /// The input is in its folder of data, as it would be in an Iceberg table.
    for_iceberg: bool,
    /// The input is named as Databricks names its parts, whose markers would be beside it.
    for_markers: bool,
}

/// The path of an entry from `path`, if it is there or beneath.
fn beneath<'a>(path: &str, entry: &'a Entry) -> Option<&'a Path> {
    Path::new(&entry.name).strip_prefix(path).ok()
}

/// Whether a file is named as a table's writers name theirs, and no log has vouched for it yet.
fn may_be_of_table(entry: &Entry) -> bool {
    entry.schema.is_none() && (extension(&entry.name) == "parquet" || base(&entry.name).starts_with("part-"))
}

impl Logs {
    /// Of the `files` at or beneath `path`, keeps those that a log above it lists, if there is one.
    pub fn apply_enclosing(&mut self, path: &Location, files: &mut Files) -> Result<()> {
        let written = path.to_string();
        let sample = files.iter().find(|(_, entry)| may_be_of_table(entry) && beneath(&written, entry).is_some());
        let Some((_, sample)) = sample else { return Ok(()) };
        let has_markers = commits::transaction_of(base(&sample.name)).is_some();
        // A link may lead into a table, or out of one.
        for place in [path.absolute(), path.resolved()] {
            let mut inner = PathBuf::new();
            for (above, name) in place.ancestors() {
                let for_markers = has_markers && inner.as_os_str().is_empty();
                let log = self.log_of(
                    &above,
                    Look { folder: above.to_string(), for_iceberg: name == ICEBERG_DATA, for_markers },
                )?;
                inner = Path::new(&name).join(inner).components().collect();
                if let Some(version) = log {
                    return retain_live(&written, &above, &inner, &version, files);
                }
            }
        }
        Ok(())
    }

    fn log_of(&mut self, folder: &Location, look: Look) -> Result<Option<Rc<Version>>> {
        if let Some(known) = self.0.get(&look) {
            return Ok(known.clone());
        }
        let within = |name: &str| folder.join(name).list_if_allowed();
        tables::refuse_unread(
            folder,
            |log| if log == HUDI_LOG || look.for_iceberg { within(log) } else { Ok(Vec::new()) },
        )?;
        let has_marker =
            || folder.list_if_allowed().map(|files| files.iter().any(|file| commits::is_record(&file.name)));
        let delta_log = within(delta::LOG)?;
        let version = if !delta_log.is_empty() {
            Some(delta::latest(folder, delta_log)?)
        } else if !within(commits::SINK_LOG)?.is_empty() || (look.for_markers && has_marker()?) {
            let parts = Folder::list(folder)?.files.into_iter().filter(|(path, _)| !commits::is_record(base(path)));
            Some(Version { schema: None, files: parts.map(|(path, entry)| (path, entry.partition)).collect() })
        } else {
            None
        };
        Ok(self.0.entry(look).or_insert(version.map(Rc::new)).clone())
    }
}

/// The `path` that the user wrote is at `inner` within the `table`.
fn retain_live(path: &str, table: &Location, inner: &Path, version: &Version, files: &mut Files) -> Result<()> {
    let start = inner.to_string_lossy().into_owned();
    let nearby = version.files.range(start.clone()..).take_while(|(file, _)| file.starts_with(&start));
    let mut unseen: BTreeMap<&Path, _> =
        nearby.filter_map(|(file, partition)| Some((Path::new(file).strip_prefix(inner).ok()?, partition))).collect();
    if unseen.is_empty() {
        return Err(Error::in_file(
            path,
            format!("the log of the table in {table} lists no file here; name that folder"),
        ));
    }
    files.retain_mut(|(_, entry)| {
        let Some(rest) = beneath(path, entry) else { return true };
        let Some(partition) = unseen.remove(rest) else { return false };
        if version.schema.is_some() {
            (entry.schema, entry.partition) = (version.schema.clone(), partition.clone());
        }
        true
    });
    let Some((lost, _)) = unseen.pop_first() else { return Ok(()) };
    Err(Error::in_file(path, format!("the table's log lists {}, which is not there; copy it again", lost.display())))
}
