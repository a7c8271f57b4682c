//! One part of the input, and where its bytes are.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::archive::Member;
use super::generate::Generator;
use super::in_memory::EdgeList;

#[derive(Clone)]
pub struct Entry {
    pub name: String,
    pub place: Place,
    /// It lists vertices, not edges.
    pub vertices: bool,
    /// It was found in a folder or an archive, and not named by the user.
    pub is_found: bool,
    pub partition: Partition,
}

/// The columns that a part has from the names of its folders, such as `year=2020`. An empty value is null.
pub type Partition = Vec<(String, String)>;

#[derive(Clone)]
pub enum Place {
    File {
        path: PathBuf,
        bytes: u64,
    },
    Member(Member),
    /// Standard input, or a path that can be read only once. Process 0 reads it.
    Pipe(Option<PathBuf>),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
}

impl Entry {
    pub fn new(name: impl ToString, place: Place, vertices: bool) -> Self {
        Entry { name: name.to_string(), place, vertices, is_found: false, partition: Vec::new() }
    }

    /// The file on disk that holds it.
    pub fn file(&self) -> Option<&Path> {
        match &self.place {
            Place::File { path, .. } => Some(path),
            Place::Member(member) => Some(&member.archive.path),
            _ => None,
        }
    }
}

/// The partition that the folders of a path name, as Hive and Spark write them.
pub fn partition_of(path: &str) -> Partition {
    let folders = path.rsplit_once('/').map_or("", |(folders, _)| folders).split('/');
    let column = |(key, value): (&str, &str)| match value {
        "__HIVE_DEFAULT_PARTITION__" => (unescaped(key), String::new()),
        _ => (unescaped(key), unescaped(value)),
    };
    folders.filter_map(|folder| folder.split_once('=')).filter(|(key, _)| !key.is_empty()).map(column).collect()
}

pub fn unescaped(text: &str) -> String {
    percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned()
}
