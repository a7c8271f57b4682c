//! The file that says what a saved graph has, and in which version of the format.

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use xxhash_rust::xxh3::xxh3_64;

use super::Inventory;
use super::blocks::BlockFile;
use crate::graph::{Merge, Payload};
use crate::input::{MOST_VERTICES, saved_names};

const FORMAT: &str = "triadic-graph";
/// The newest version, which adds two modes. Every earlier one has to stay readable.
pub const VERSION: u64 = 2;
/// Within these limits, the sizes that follow from a manifest fit in 64 bits.
const MOST_EDGES: u64 = 1 << 48;
const MOST_BLOCK_BYTES: u64 = 1 << 38;

/// What every version starts with.
#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: &'a str,
    version: u64,
    /// Of the text of `graph`.
    checksum: u64,
    #[serde(borrow)]
    graph: &'a RawValue,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Manifest {
    pub vertices: u64,
    pub edges: u64,
    pub self_loops_dropped: u64,
    pub duplicates_merged: u64,
    #[serde(flatten)]
    pub kept: Kept,
    pub has_negative_weights: bool,
    /// The vertices on the first side, if there are two modes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_side: Option<u64>,
    #[serde(flatten)]
    pub inventory: Inventory,
}

/// What was saved of each edge besides its ends.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Kept {
    /// How they were merged.
    pub weights: Option<Merge>,
    pub directions: bool,
}

/// Why a manifest is not used.
#[derive(Debug, PartialEq)]
pub enum Refusal {
    Newer { version: u64 },
    Damaged,
}

impl Kept {
    pub fn payload(self) -> Payload {
        Payload::keeping(self.weights.is_some(), self.directions)
    }
}

impl Manifest {
    /// The earliest that can hold it, so that older releases open what they can.
    pub fn version(&self) -> u64 {
        if self.first_side.is_some() { VERSION } else { 1 }
    }

    pub fn to_json(&self) -> serde_json::Result<String> {
        let graph = serde_json::value::to_raw_value(self)?;
        let checksum = xxh3_64(graph.get().as_bytes());
        serde_json::to_string(&Envelope { format: FORMAT, version: self.version(), checksum, graph: &graph })
    }

    pub(super) fn from_json(json: &[u8]) -> Result<Manifest, Refusal> {
        match serde_json::from_slice(json) {
            Ok(Heading { format, version: 1..=VERSION }) if format == FORMAT => {}
            Ok(Heading { format, version }) if format == FORMAT && version > VERSION => {
                return Err(Refusal::Newer { version });
            }
            _ => return Err(Refusal::Damaged),
        }
        let envelope: Envelope = serde_json::from_slice(json).map_err(|_| Refusal::Damaged)?;
        let graph = Some(envelope.graph.get().as_bytes()).filter(|graph| xxh3_64(graph) == envelope.checksum);
        graph
            .and_then(Manifest::from_graph)
            .filter(|manifest| manifest.version() == envelope.version)
            .ok_or(Refusal::Damaged)
    }

    /// From the text of the member `graph`, if that is consistent.
    pub(super) fn from_graph(graph: &[u8]) -> Option<Manifest> {
        let manifest: Manifest = serde_json::from_slice(graph).ok()?;
        let (vertices, Inventory { classes, directory, lists, .. }) = (manifest.vertices, &manifest.inventory);
        let sum_of = |part: usize| classes.0.iter().try_fold(0u64, |sum, class| sum.checked_add(class[part]));
        let is_consistent = vertices <= MOST_VERTICES
            && manifest.first_side <= Some(vertices)
            && manifest.edges <= MOST_EDGES
            && !classes.0.is_empty()
            && sum_of(0) == Some(vertices)
            && sum_of(1).is_some()
            && cover(directory, vertices)
            && cover(lists, vertices);
        is_consistent.then_some(manifest)
    }
}

/// Whether the files are within the folder, and their blocks have every vertex once, in order.
fn cover(files: &[BlockFile], vertices: u64) -> bool {
    let mut next = 0;
    for block in files.iter().flat_map(|file| &file.blocks) {
        if u64::from(block.first) != next || block.count == 0 || block.bytes > MOST_BLOCK_BYTES {
            return false;
        }
        next += u64::from(block.count);
    }
    next == vertices && files.iter().all(|file| saved_names::is_block_file(&file.name) && !file.name.contains('/'))
}
