//! One part of the input, and where its bytes are.

use std::io::{self, BufRead};
use std::path::PathBuf;
use std::sync::Arc;

use super::archive::Member;
use super::bytes::{Bytes, broken, decoded};
use super::columnar::{Columnar, Partition, SchemaColumn};
use super::frame::SharedFrame;
use super::generate::Generator;
use super::in_memory::EdgeList;
use super::typed::Store;
use crate::base::error::{Error, Result};
use crate::runtime::storage::{Found, Location, Object};

#[derive(Clone)]
pub struct Entry {
    pub name: String,
    pub place: Place,
    /// It lists vertices, not edges.
    pub vertices: bool,
    /// It was found in a folder or an archive, and not named by the user.
    pub is_found: bool,
    pub partition: Partition,
    /// The group of all that it holds, if the input has groups and no column of the part gives them.
    pub group: Option<String>,
    /// The columns of its table, where a log gives them. The file may lack some, or have them in another order.
    pub schema: Option<Arc<[SchemaColumn]>>,
}

/// Files, each with its path within a folder or an archive. Their roles are told from those paths.
pub type Files = Vec<(String, Entry)>;

#[derive(Clone)]
pub enum Place {
    File(Object),
    Member(Member),
    /// Standard input, or a path that can be read only once. Process 0 reads it.
    Pipe(Option<PathBuf>),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
    Frame(SharedFrame),
}

impl Entry {
    /// The table of a part whose columns are in this `store`.
    pub fn columnar(&self, store: impl Store + 'static) -> Columnar {
        Columnar::new(&self.name, &self.partition, self.schema.as_deref(), store)
    }

    pub fn new(name: impl ToString, place: Place, vertices: bool) -> Self {
        Entry {
            name: name.to_string(),
            place,
            vertices,
            is_found: false,
            partition: Vec::new(),
            group: None,
            schema: None,
        }
    }

    /// The part that was `found` at a location which is no folder.
    pub fn at(location: &Location, found: Found) -> Result<Self> {
        match found {
            Found::File(object) => Ok(Entry::new(location, Place::File(object), false)),
            Found::Pipe(path) => Ok(Entry::new(location, Place::Pipe(Some(path)), false)),
            Found::Folder | Found::Nothing => Err(location.absence()),
        }
    }

    /// About what it takes in memory, with the description of its file.
    pub fn bytes(&self) -> u64 {
        const OBJECT_BYTES: usize = 288;
        let columns =
            self.partition.iter().map(|(key, value)| 2 * size_of::<String>() + text_bytes(key) + text_bytes(value));
        let texts = 2 * text_bytes(&self.name) + self.group.as_deref().map_or(0, text_bytes) + columns.sum::<usize>();
        (size_of::<Entry>() + OBJECT_BYTES + texts) as u64
    }

    /// The file that holds it.
    pub fn object(&self) -> Option<&Object> {
        match &self.place {
            Place::File(object) => Some(object),
            Place::Member(member) => Some(&member.archive.object),
            _ => None,
        }
    }

    /// The lines of a file or a member that are not blank, beneath any compression: their number, and the first.
    pub fn count_lines(&self) -> Result<(u64, String)> {
        let count = || {
            let raw: Bytes = match &self.place {
                Place::File(object) => Box::new(object.open()?.stream()),
                Place::Member(member) => member.open()?,
                _ => Box::new(io::empty()),
            };
            let mut lines = io::BufReader::new(decoded(raw)?.0)
                .split(b'\n')
                .filter(|line| !line.as_ref().is_ok_and(|line| line.trim_ascii().is_empty()));
            let Some(first) = lines.next().transpose()? else { return Ok((0, String::new())) };
            let count = lines.try_fold(1, |count, line| line.map(|_| count + 1))?;
            Ok((count, String::from_utf8_lossy(first.trim_ascii()).into_owned()))
        };
        count().map_err(|cause| broken(&self.name, None, &cause))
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

/// About what the allocator takes for a text.
pub fn text_bytes(text: &str) -> usize {
    text.len() + 32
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
