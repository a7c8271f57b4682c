//! Recognises the tables whose logs are not read, or cannot be where they are.

use super::delta;
use crate::base::error::{Error, Result};
use crate::runtime::storage::{Child, Location};

pub const HUDI_LOG: &str = ".hoodie";
const ICEBERG_LOG: &str = "metadata";
pub const ICEBERG_DATA: &str = "data";

fn is_iceberg_version(name: &str) -> bool {
    name.ends_with(".metadata.json") || name.ends_with(".metadata.json.gz")
}

/// Fails if the folder is a table whose log is not read. `within` lists one of its own folders.
pub fn refuse_unread(folder: &Location, within: impl Fn(&str) -> Result<Vec<Child>>) -> Result<()> {
    let kind = if within(ICEBERG_LOG)?.iter().any(|file| is_iceberg_version(&file.name)) {
        "an Iceberg"
    } else if !within(HUDI_LOG)?.is_empty() {
        "a Hudi"
    } else {
        return Ok(());
    };
    Err(Error::in_file(folder, format!("this is {kind} table, whose log is not read; write it out as plain Parquet")))
}

/// The folder and the kind of the table, if this path is that of a file in its log.
pub fn table_of_log_file(path: &str) -> Option<(&str, &'static str)> {
    let before = |log: &str| {
        let table = path.split_once(&format!("{log}/")).map(|(table, _)| table);
        table.filter(|table| table.is_empty() || table.ends_with('/'))
    };
    let iceberg = before(ICEBERG_LOG).filter(|_| is_iceberg_version(path));
    let tables = [(before(delta::LOG), "a Delta"), (before(HUDI_LOG), "a Hudi"), (iceberg, "an Iceberg")];
    tables.into_iter().find_map(|(table, kind)| Some((table?, kind)))
}
