//! The names of a checkpoint's files. Nothing with another name is ever touched.
//!
//! A name is `triadic-SERIAL-TOKEN-KIND-WORKER`, or `triadic-SERIAL-TOKEN-KIND-manifest`.

use serde::{Deserialize, Serialize};

use crate::runtime::storage::{Child, Found, Location};

/// A later generation has a greater serial. The token, which is that of its run, keeps the files of two runs apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Generation {
    pub serial: u32,
    pub token: u64,
}

/// What a file has.
#[derive(Clone, Copy)]
pub enum Kind {
    Lists,
    Directory,
    Sums,
    Draws,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Kind::Lists => "lists",
            Kind::Directory => "directory",
            Kind::Sums => "sums",
            Kind::Draws => "draws",
        }
    }
}

impl Generation {
    pub fn name(self, kind: &str, ending: &str) -> String {
        format!("triadic-{:06}-{:016x}-{kind}-{ending}", self.serial, self.token)
    }
}

pub const MANIFEST: &str = "manifest";

/// A file of some checkpoint.
pub struct Entry {
    pub name: String,
    pub found: Found,
    pub generation: Generation,
    pub is_manifest: bool,
}

impl Entry {
    fn of(Child { name, found, .. }: Child) -> Option<Entry> {
        let ["triadic", serial, token, kind, ending] = name.split('-').collect::<Vec<_>>()[..] else { return None };
        let generation = Generation { serial: serial.parse().ok()?, token: u64::from_str_radix(token, 16).ok()? };
        let is_manifest = ending == MANIFEST;
        let is_ours = generation.name(kind, ending) == name && (is_manifest || ending.parse::<usize>().is_ok());
        is_ours.then_some(Entry { name, found, generation, is_manifest })
    }
}

/// A folder that cannot be listed has none.
pub fn entries(folder: &Location) -> Vec<Entry> {
    folder.list().into_iter().flatten().filter_map(Entry::of).collect()
}

/// The manifests go first, so that what a crash leaves is not taken for a whole generation. A file that cannot be
/// removed now is tried again the next time.
pub fn remove_all_but(folder: &Location, kept: &[Generation]) {
    let unwanted = entries(folder).into_iter().filter(|entry| !kept.contains(&entry.generation));
    let (manifests, others): (Vec<_>, Vec<_>) = unwanted.partition(|entry| entry.is_manifest);
    for entries in [manifests, others].into_iter().filter(|entries| !entries.is_empty()) {
        let _ = folder.remove(entries.into_iter().map(|entry| entry.name));
    }
}
