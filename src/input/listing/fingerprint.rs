//! What an input is known by, to the other processes of a cluster and to a checkpoint.

use std::io;

use crate::base::error::{Error, Result};
use crate::input::entry::{Entry, Place};
use crate::input::file_names::base;
use crate::runtime::storage::Object;

/// What a fact is, and its value.
pub type Facts = Vec<(String, String)>;

/// See [`Listing::fingerprint`](super::Listing::fingerprint).
pub fn of(entries: &[Entry], provenance: bool) -> Result<Facts> {
    const NAMED: usize = 32;
    let mut facts = vec![("the number of input files".to_owned(), entries.len().to_string())];
    let mut rest = blake3::Hasher::new();
    for (index, entry) in entries.iter().enumerate() {
        let own = of_entry(entry, index + 1, provenance).map_err(|cause| Error::reading(&entry.name, &cause))?;
        if index < NAMED {
            facts.extend(own);
        } else {
            own.iter().for_each(|(_, value)| _ = rest.update(value.as_bytes()));
        }
    }
    facts.push((format!("the digest of the inputs after the first {NAMED}"), rest.finalize().to_hex()[..12].into()));
    Ok(facts)
}

fn of_entry(entry: &Entry, number: usize, provenance: bool) -> io::Result<Facts> {
    let name = base(&entry.name);
    let mut facts = vec![(format!("the name of input {number}"), name.to_owned())];
    let mut add = |what: &str, value: String| facts.push((format!("the {what} of input {name} ({number})"), value));
    let (size, content) = match &entry.place {
        Place::File(object) => (object.bytes, sample(object)?),
        Place::Member(member) => (member.bytes, sample(&member.archive.object)?),
        Place::Memory(list) => (16 * list.count as u64, list.digest()),
        Place::Frame(frame) => (0, frame.digest()),
        Place::Pipe(_) | Place::Generated(_) => (0, blake3::hash(&[])),
    };
    add("size", format!("{size} bytes"));
    add("content", content.to_hex()[..12].to_owned());
    if entry.vertices {
        add("role", "a list of vertices".into());
    }
    entry.group.iter().for_each(|group| add("group", group.clone()));
    if !entry.partition.is_empty() {
        add("partition", format!("{:?}", entry.partition));
    }
    if let Some(schema) = &entry.schema {
        add("schema", blake3::hash(format!("{schema:?}").as_bytes()).to_hex()[..12].to_owned());
    }
    if let Place::Member(member) = &entry.place {
        add("path within the archive", member.name.clone());
    }
    if let Some((place, modified)) = entry.object().filter(|_| provenance).map(Object::provenance) {
        add("place", place);
        modified.into_iter().for_each(|time| add("modification time", time));
    }
    Ok(facts)
}

/// A digest of what a service says of the content. Without that, it is one of a small file, or of evenly spaced stretches
/// of a large one, with its start and its end.
fn sample(object: &Object) -> io::Result<blake3::Hash> {
    const STRETCHES: u64 = 16;
    if let Some(tag) = object.tag() {
        return Ok(blake3::hash(tag.as_bytes()));
    }
    let (file, bytes, mut hasher) = (object.open()?, object.bytes, blake3::Hasher::new());
    let mut stretch = vec![0; bytes.min(1 << 16) as usize];
    for index in 0..STRETCHES {
        file.read_exact_at(&mut stretch, (bytes - (bytes.min(1 << 16))) * index / (STRETCHES - 1))?;
        hasher.update(&stretch);
    }
    Ok(hasher.finalize())
}
