//! One part of the input, and where its bytes are.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use super::archive::Member;
use super::generate::Generator;
use super::in_memory::EdgeList;
use crate::base::error::{Error, Result};
use crate::storage::{Found, Location, Object};

#[derive(Clone)]
pub struct Entry {
    pub name: String,
    pub place: Place,
    /// It lists vertices, not edges.
    pub vertices: bool,
    /// It was found in a folder or an archive, and not named by the user.
    pub is_found: bool,
    pub partition: Partition,
    /// The columns of its table, where a log gives them. The file may lack some, or have them in another order.
    pub schema: Option<Arc<[SchemaColumn]>>,
}

/// Files, each with its path within a folder or an archive. Their roles are told from those paths.
pub type Files = Vec<(String, Entry)>;

/// The columns that a part has from the names of its folders, such as `year=2020`. An empty value is null.
pub type Partition = Vec<(String, String)>;

#[derive(Debug)]
pub struct SchemaColumn {
    pub name: String,
    pub is_text: bool,
    /// The paths of its fields in order, such as `edge.source`. If it is no struct, that is only its name.
    pub fields: Vec<String>,
}

#[derive(Clone)]
pub enum Place {
    File(Object),
    Member(Member),
    /// Standard input, or a path that can be read only once. Process 0 reads it.
    Pipe(Option<PathBuf>),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
}

impl Entry {
    pub fn new(name: impl ToString, place: Place, vertices: bool) -> Self {
        Entry { name: name.to_string(), place, vertices, is_found: false, partition: Vec::new(), schema: None }
    }

    /// The part that was `found` at a location which is no folder.
    pub fn at(location: &Location, found: Found) -> Result<Self> {
        match found {
            Found::File(object) => Ok(Entry::new(location, Place::File(object), false)),
            Found::Pipe(path) => Ok(Entry::new(location, Place::Pipe(Some(path)), false)),
            Found::Folder | Found::Nothing => Err(location.absence()),
        }
    }

    /// The file that holds it.
    pub fn object(&self) -> Option<&Object> {
        match &self.place {
            Place::File(object) => Some(object),
            Place::Member(member) => Some(&member.archive.object),
            _ => None,
        }
    }

    /// All of a small file or member. Anything else has no bytes to give here.
    pub fn content(&self) -> Result<Vec<u8>> {
        match &self.place {
            Place::File(object) => object.read(),
            Place::Member(member) => {
                let text = member.open().and_then(io::read_to_string);
                text.map(String::into_bytes).map_err(|cause| Error::reading(&self.name, &cause))
            }
            _ => Ok(Vec::new()),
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
