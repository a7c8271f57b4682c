//! The generations that hold what the draws of a null model have given so far. Only the leader has that, and it writes
//! it as one file.

use std::time::Instant;

use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

use super::folder::{self, Kind};
use super::manifest::{Content, DrawsFacts};
use super::store::Store;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::count::schedule::at_a_pause;
use crate::runtime::engine::Context;
use crate::runtime::storage::Found;

/// The newest results that are intact. Only the leader is given them. Collective.
pub fn restore<T: DeserializeOwned>(context: &mut Context, store: &mut Store) -> Result<Option<T>> {
    store.restart_clock();
    while let Some(manifest) = store.take_newest() {
        let Content::Draws(facts) = manifest.content else { continue };
        let results = context.layout.is_leader().then(|| read(store, &facts)).flatten();
        if context.holds_anywhere(results.is_some())? {
            store.resume_from(context, manifest.generation, "the draws so far");
            return Ok(results);
        }
        store.set_aside(context, message!("{} is missing or damaged", facts.file));
    }
    Ok(None)
}

fn read<T: DeserializeOwned>(store: &Store, facts: &DrawsFacts) -> Option<T> {
    let entry = folder::entries(&store.folder).into_iter().find(|entry| entry.name == facts.file)?;
    let Found::File(object) = entry.found else { return None };
    let bytes = object.read().ok().filter(|bytes| xxh3_64(bytes) == facts.checksum)?;
    bincode::deserialize(&bytes).ok()
}

/// It also saves once the draws are finished, and before it stops a job that has been cancelled. Collective.
pub fn save_if_due(
    context: &mut Context,
    store: &mut Store,
    results: &impl Serialize,
    is_finished: bool,
) -> Result<()> {
    let Some(of_graph) = store.graph() else { return Ok(()) };
    at_a_pause(context, is_finished || Instant::now() >= store.due, |context| {
        context.time_as("checkpoint");
        let (mut file, mut checksum) = (context.layout.is_leader().then(|| store.create(context, Kind::Draws)), 0);
        if let Some(file) = &mut file {
            let bytes = bincode::serialize(results).map_err(|cause| Error::Internal(cause.to_string()))?;
            checksum = xxh3_64(&bytes);
            file.put(&bytes)?;
        }
        let (name, checksum) = context.broadcast((file.as_ref().map(|file| file.name.clone()), checksum))?;
        let facts = DrawsFacts { of_graph, stage: store.stage, file: name.unwrap_or_default(), checksum };
        store.commit(context, file, Content::Draws(facts))
    })
}
