//! Finds the files that `tar` or `unzip` would make of an archive.

use std::collections::HashMap;
use std::io::{self, BufReader, Read};
use std::sync::{Arc, Mutex};

use super::{Archive, Member, Storage, is_tar, is_zip};
use crate::base::error::{Error, Result};
use crate::base::message::Message;
use crate::base::units::count;
use crate::base::watch::Watch;
use crate::input::bytes::{Watched, broken, decoded};
use crate::runtime::storage::Object;

const MOST_MEMBERS: usize = 10_000;
/// tar keeps a long name in a record of its own, which is read into memory whole.
const LONGEST_RECORD: u64 = 1 << 20;
const TAR_BLOCK: u64 = 512;
/// A chain of links that is longer is taken for a loop.
const MOST_LINKS: usize = 8;

/// The files in an archive, or `None` if the object is no archive.
pub fn members(object: &Object, watch: &Watch) -> Result<Option<Vec<Member>>> {
    let name = object.to_string();
    let reader = object.open().map_err(|cause| Error::reading(&name, &cause))?;
    let (mut head, open) = (Vec::new(), || reader.clone().stream());
    let mut decode = || {
        let (mut bytes, layers) = decoded(Box::new(open()))?;
        bytes.by_ref().take(TAR_BLOCK).read_to_end(&mut head).map(|_| (bytes, !layers.is_empty()))
    };
    let (bytes, is_compressed) = match decode() {
        Ok(decoded) => decoded,
        // A stream that is damaged this early is reported by its reader, which knows the line.
        Err(cause) => return Error::carried_by(&cause).cloned().map_or(Ok(None), Err),
    };

    let archive = Arc::new(Archive { object: object.clone(), parked: Mutex::default() });
    let mut index = Index { archive, items: Vec::new(), places: HashMap::new() };
    let listed = match is_compressed {
        false if is_zip(&head) => index.add_zip(BufReader::new(open())),
        false if is_tar(&head) => index.add_plain_tar(open()),
        true if is_tar(&head) => index.add_compressed_tar(Watched(io::Cursor::new(head).chain(bytes), watch.clone())),
        _ => return Ok(None),
    };
    listed.and_then(|()| index.follow_links()).map(Some).map_err(|cause| broken(&name, None, &cause))
}

#[derive(Clone)]
enum Item {
    File(Member),
    /// A symbolic link, and the path that it leads to from the top of the archive.
    Link(String),
}

/// What the archive has under each name so far.
struct Index {
    archive: Arc<Archive>,
    items: Vec<(String, Item)>,
    places: HashMap<String, usize>,
}

impl Index {
    fn refusal(&self, problem: impl Into<Message>) -> io::Error {
        Error::in_file(&self.archive.object, problem).into_io()
    }

    fn check_count(&self, members: usize) -> io::Result<()> {
        if members <= MOST_MEMBERS {
            return Ok(());
        }
        let limit = count(MOST_MEMBERS as u64);
        Err(self
            .refusal(format!("the archive has more than the limit of {limit} members; unpack it, and name the folder")))
    }

    fn member(&self, bytes: u64, start: u64, storage: Storage) -> Member {
        Member { archive: Arc::clone(&self.archive), name: String::new(), bytes, is_link: false, start, storage }
    }

    fn get(&self, name: &str) -> Option<&Item> {
        self.places.get(name).map(|place| &self.items[*place].1)
    }

    /// A later copy of a member replaces the earlier one.
    fn add(&mut self, name: String, item: Item) {
        match self.places.get(&name) {
            Some(place) => self.items[*place].1 = item,
            None => {
                self.places.insert(name.clone(), self.items.len());
                self.items.push((name, item));
            }
        }
    }

    fn add_zip(&mut self, bytes: impl Read + io::Seek) -> io::Result<()> {
        let mut zip = zip::ZipArchive::new(bytes)?;
        self.check_count(zip.len())?;
        for index in 0..zip.len() {
            let entry = zip.by_index_raw(index)?;
            let storage = Storage::Zip {
                method: entry.compression(),
                stored_bytes: entry.compressed_size(),
                checksum: entry.crc32(),
                is_encrypted: entry.encrypted(),
            };
            let name = normal(&String::from_utf8_lossy(entry.name_raw()).replace('\\', "/"));
            let member = self.member(entry.size(), entry.data_start().ok_or(io::ErrorKind::InvalidData)?, storage);
            if entry.is_symlink() {
                let target = io::read_to_string(member.open()?.take(LONGEST_RECORD))?;
                self.add(name.clone(), link(&name, &target));
            } else if entry.is_file() {
                self.add(name, Item::File(member));
            }
        }
        Ok(())
    }

    fn add_plain_tar(&mut self, bytes: impl Read + io::Seek) -> io::Result<()> {
        let end = self.add_tar(tar::Archive::new(bytes).entries_with_seek()?, false)?;
        check_tar_end(end, self.archive.object.bytes)
    }

    fn add_compressed_tar(&mut self, bytes: impl Read) -> io::Result<()> {
        let mut counted = bytes.take(u64::MAX);
        let end = self.add_tar(tar::Archive::new(&mut counted).entries()?, true)?;
        // The checksum of the compression comes last, and reading a member does not reach it.
        io::copy(&mut counted, &mut io::sink())?;
        check_tar_end(end, u64::MAX - counted.limit())
    }

    /// Returns where the last entry ends.
    fn add_tar(&mut self, entries: tar::Entries<impl Read>, is_compressed: bool) -> io::Result<u64> {
        // The entries are taken raw, since the crate would read a record of any length into memory.
        let (mut long, mut end) = (LongFields::default(), 0);
        for (index, entry) in entries.raw(true).enumerate() {
            let mut entry = entry?;
            let (kind, start) = (entry.header().entry_type(), entry.raw_file_position());
            self.check_count(self.items.len().max(index / 3))?;
            end = start.saturating_add(entry.size().div_ceil(TAR_BLOCK).saturating_mul(TAR_BLOCK));
            if long.take_from(&mut entry)? {
                continue;
            }
            let LongFields { path, target, size } = std::mem::take(&mut long);
            if kind.is_gnu_sparse() || size.is_some_and(|size| size.parse() != Ok(entry.size())) {
                return Err(self.refusal("a member is sparse, or of 8 GiB or more in the pax form; unpack the archive"));
            }
            let name = normal(&path.unwrap_or_else(|| text_of(&entry.header().path_bytes())));
            let target = target.unwrap_or_else(|| text_of(&entry.header().link_name_bytes().unwrap_or_default()));
            if kind.is_symlink() {
                self.add(name.clone(), link(&name, &target));
            } else if kind.is_hard_link() {
                // It keeps the content that its target has now, even if that is replaced later.
                let target = normal(&target);
                let item = match self.get(&target) {
                    Some(Item::File(member)) => Item::File(Member { is_link: true, ..member.clone() }),
                    other => other.cloned().unwrap_or(Item::Link(target)),
                };
                self.add(name, item);
            } else if kind.is_file() || kind.is_contiguous() {
                self.add(name, Item::File(self.member(entry.size(), start, Storage::Tar { is_compressed })));
            }
        }
        Ok(end)
    }

    fn follow_links(&self) -> io::Result<Vec<Member>> {
        let mut members = Vec::new();
        self.items.iter().try_for_each(|(name, item)| self.follow(name.clone(), item, 0, &mut members))?;
        Ok(members)
    }

    /// Adds what `item` stands for under this `name`: a file, or the files of a folder that it links to.
    fn follow(&self, name: String, item: &Item, links: usize, members: &mut Vec<Member>) -> io::Result<()> {
        self.check_count(members.len() + 1)?;
        let target = match item {
            Item::File(member) => {
                members.push(Member { name, is_link: member.is_link || links > 0, ..member.clone() });
                return Ok(());
            }
            // A link to a folder that it is in adds nothing.
            Item::Link(target) if target.is_empty() || name.starts_with(&format!("{target}/")) => return Ok(()),
            Item::Link(target) => target,
        };
        let before = members.len();
        for (other, item) in self.items.iter().filter(|_| links < MOST_LINKS) {
            if let Some(rest) = other.strip_prefix(target).filter(|rest| rest.is_empty() || rest.starts_with('/')) {
                self.follow(format!("{name}{rest}"), item, links + 1, members)?;
            }
        }
        if members.len() == before {
            members.push(Member { name, ..self.member(0, 0, Storage::BrokenLink) });
        }
        Ok(())
    }
}

/// What the records before a tar entry say of it, where its header has no room.
#[derive(Default)]
struct LongFields {
    path: Option<String>,
    target: Option<String>,
    size: Option<String>,
}

impl LongFields {
    /// Returns whether the entry is such a record.
    fn take_from(&mut self, entry: &mut tar::Entry<impl Read>) -> io::Result<bool> {
        let (kind, mut record) = (entry.header().entry_type(), Vec::new());
        if !(kind.is_gnu_longname() || kind.is_gnu_longlink() || kind.is_pax_local_extensions()) {
            return Ok(false);
        }
        entry.take(LONGEST_RECORD).read_to_end(&mut record)?;
        let field = |key: &str| {
            let mut fields = tar::PaxExtensions::new(&record).flatten();
            fields.find(|field| field.key() == Ok(key)).map(|field| text_of(field.value_bytes()))
        };
        if kind.is_gnu_longname() {
            self.path = Some(text_of(&record));
        } else if kind.is_gnu_longlink() {
            self.target = Some(text_of(&record));
        } else {
            *self = LongFields { path: field("path"), target: field("linkpath"), size: field("size") };
        }
        Ok(true)
    }
}

/// Only a block of zeros after the last entry shows that no further one was lost.
fn check_tar_end(last_entry: u64, length: u64) -> io::Result<()> {
    if length.saturating_sub(last_entry) >= TAR_BLOCK { Ok(()) } else { Err(io::Error::other("it has no end mark")) }
}

fn text_of(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end_matches('\0').to_owned()
}

/// The path without `.`, empty names, and any `..` that can be taken back.
fn normal(path: &str) -> String {
    let mut names = Vec::new();
    for name in path.split('/').filter(|name| !["", "."].contains(name)) {
        if name != ".." || names.pop_if(|last| *last != "..").is_none() {
            names.push(name);
        }
    }
    names.join("/")
}

/// An absolute `target` is outside the archive, and matches no name.
fn link(name: &str, target: &str) -> Item {
    Item::Link(if target.starts_with('/') { target.into() } else { normal(&format!("{name}/../{target}")) })
}
