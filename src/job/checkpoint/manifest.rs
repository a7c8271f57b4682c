//! The small file that makes a generation valid, and says whose it is and what it has.
//!
//! Its first line is a checksum of the rest, and its second the build that wrote it. Only that build reads further.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::folder::{Entry, Generation, MANIFEST};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::count::schedule::Region;
use crate::graph::{Groups, Totals, Weights};
use crate::input::Findings;
use crate::load::saved::Inventory;
use crate::load::saved::blocks::BlockFile;
use crate::runtime::cluster::{BUILD, Identity};
use crate::runtime::storage::{Draft, Found, Location};

#[derive(Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub identity: Identity,
    pub generation: Generation,
    pub content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    Graph(Box<GraphFacts>),
    Sums(SumsFacts),
    Draws(DrawsFacts),
}

/// All that loading finds out, and where the lists and the directory are.
#[derive(Clone, Serialize, Deserialize)]
pub struct GraphFacts {
    pub totals: Totals,
    pub weights: Weights,
    pub groups: Option<Groups>,
    pub findings: Findings,
    pub inventory: Inventory,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct SumsFacts {
    pub of_graph: Generation,
    pub stage: Stage,
    pub left: Vec<Region>,
    /// Of the run that wrote them.
    pub processes: usize,
    pub files: Vec<BlockFile>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct DrawsFacts {
    pub of_graph: Generation,
    pub stage: Stage,
    pub file: String,
    pub checksum: u64,
}

/// A part of the work on a loaded graph. The stages of a job come in this order.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Stage {
    /// The number of a variant of the graph.
    pub variant: usize,
    /// Its count comes after its draws.
    pub is_count: bool,
}

impl Manifest {
    /// The error completes "the checkpoint is set aside, because".
    pub fn read(entry: &Entry, identity: &Identity) -> Result<Self, Message> {
        let Found::File(object) = &entry.found else { return Err(message!("{} is no file", entry.name)) };
        Manifest::parse(&entry.name, &object.read().map_err(|error| error.message())?, identity)
    }

    fn parse(name: &str, bytes: &[u8], identity: &Identity) -> Result<Self, Message> {
        let damaged = || message!("{} is damaged", name);
        let (checksum, checked) = split_line(bytes).ok_or_else(damaged)?;
        let (build, body) = split_line(checked).filter(|_| checksum == checksum_of(checked)).ok_or_else(damaged)?;
        if build != BUILD {
            return Err(format!("another version of Triadic wrote it: {build}, and this is {BUILD}").into());
        }
        let manifest: Manifest = bincode::deserialize(body).map_err(|_| damaged())?;
        match identity.difference(&manifest.identity, "now", "in the checkpoint") {
            Some(difference) => Err(message!("it is of another job or input: {}", difference)),
            None => Ok(manifest),
        }
    }

    pub fn write(&self, folder: &Location) -> Result<()> {
        let body = bincode::serialize(self).map_err(|cause| Error::Internal(cause.to_string()))?;
        let checked = [BUILD.as_bytes(), b"\n", &body].concat();
        let kind = match self.content {
            Content::Graph(_) => "graph",
            Content::Sums(_) => "sums",
            Content::Draws(_) => "draws",
        };
        let place = folder.join(&self.generation.name(kind, MANIFEST));
        Draft::write(&place, &[checksum_of(&checked).as_bytes(), b"\n", &checked].concat())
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
        let checked = "0.2.0+0123456789ab\nin some other form";
        let bytes = format!("{}\n{checked}", checksum_of(checked.as_bytes()));
        let reason = Manifest::parse("manifest", bytes.as_bytes(), &Identity::default()).err().unwrap();
        let reason = reason.worded(Default::default());
        assert!(reason.contains("another version") && reason.contains("0123456789ab"), "{reason}");
    }
}
