//! The small file that makes a generation valid, and says whose it is and what it has.
//!
//! Its first line is a checksum of the rest, and its second the build that wrote it. Only that build reads further.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::folder::{Generation, MANIFEST, Share};
use crate::cluster::{BUILD, Identity};
use crate::graph::{Rank, Totals};
use crate::input::Findings;
use crate::load::Classes;
use crate::measure::Weights;
use crate::memory::os;

#[derive(Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub identity: Identity,
    pub generation: Generation,
    /// Of the run that wrote it.
    pub processes: usize,
    /// Each with its bytes.
    pub files: Vec<(Share, u64)>,
    pub content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    Graph(GraphFacts),
    Sums { of_graph: Generation, left: Vec<Region> },
}

/// All that loading finds out, besides the lists and the directory.
#[derive(Clone, Serialize, Deserialize)]
pub struct GraphFacts {
    pub totals: Totals,
    pub weights: Weights,
    pub classes: Classes,
    pub findings: Findings,
}

/// What is left to count against the lists of some ranks: see [`Agenda`](super::Agenda).
#[derive(Clone, Serialize, Deserialize)]
pub struct Region {
    pub held: Range<Rank>,
    /// The parts before this one are done.
    pub part: u64,
    /// In that part, the lists before this one are done.
    pub first_list: Rank,
}

impl Manifest {
    /// The error completes "the checkpoint is set aside, because".
    pub fn read(path: &Path, identity: &Identity) -> Result<Self, String> {
        let name = path.file_name().unwrap_or_default().display();
        let damaged = || format!("{name} is damaged");
        let bytes = fs::read(path).map_err(|cause| format!("{name} cannot be read: {cause}"))?;
        let (checksum, checked) = split_line(&bytes).ok_or_else(damaged)?;
        let (build, body) = split_line(checked).filter(|_| checksum == checksum_of(checked)).ok_or_else(damaged)?;
        if build != BUILD {
            return Err(format!("another version of Triadic wrote it: {build}, and this is {BUILD}"));
        }
        let manifest: Manifest = bincode::deserialize(body).map_err(|_| damaged())?;
        match identity.difference(&manifest.identity, "now", "in the checkpoint") {
            Some(difference) => Err(format!("it is of another job or input: {difference}")),
            None => Ok(manifest),
        }
    }

    /// It takes its name only once it is whole and on the disk. `process` is the writer.
    pub fn write(&self, folder: &Path, process: usize) -> io::Result<()> {
        let checked = [BUILD.as_bytes(), b"\n", &bincode::serialize(self).map_err(io::Error::other)?].concat();
        let draft = folder.join(self.generation.name("draft", &process.to_string()));
        let mut file = File::create(&draft)?;
        file.write_all(&[checksum_of(&checked).as_bytes(), b"\n", &checked].concat())?;
        file.sync_data()?;
        let kind = if matches!(self.content, Content::Graph(_)) { "graph" } else { "sums" };
        fs::rename(draft, folder.join(self.generation.name(kind, MANIFEST)))?;
        os::sync_folder(folder)
    }
}

fn checksum_of(bytes: &[u8]) -> String {
    format!("{:016x}", xxh3_64(bytes))
}

fn split_line(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let end = memchr::memchr(b'\n', bytes)?;
    Some((str::from_utf8(&bytes[..end]).ok()?, &bytes[end + 1..]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_manifest_of_another_build_is_set_aside() {
        let (folder, checked) = (tempfile::tempdir().unwrap(), "0.2.0+0123456789ab\nin some other form");
        let path = folder.path().join("manifest");
        fs::write(&path, format!("{}\n{checked}", checksum_of(checked.as_bytes()))).unwrap();
        let reason = Manifest::read(&path, &Identity::default()).err().unwrap();
        assert!(reason.contains("another version") && reason.contains("0123456789ab"), "{reason}");
    }
}
