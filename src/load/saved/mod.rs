//! A loaded graph on disk, in a form that any number of processes can write and read.
//!
//! The [`directory`] is stored by runs of vertices in id order, and the [`lists`] by runs of rank. Each run is one packed
//! [block](blocks) with a checksum, and an [`Inventory`] says where the blocks are. The ranks are kept, since seeded draws
//! are keyed on them.
//!
//! A checkpoint stores its job's lists in that way, whatever they hold. `triadic save` stores oriented lists beside a
//! [`manifest`], and a later job [`adapt`]s them to its needs. Users keep those graphs, so **nothing that is written here
//! may change without a new version of the format**, which `docs/saved-graphs.md` specifies.

mod adapt;
pub mod blocks;
mod directory;
mod lists;
mod manifest;
mod open;

#[cfg(any(test, fuzzing))]
pub mod check;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use lists::Stored;
pub use manifest::{Kept, Manifest};
pub use open::SavedGraph;

use self::blocks::{BlockFile, BlockWriter, Intact};
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::graph::ranking::{Classes, cut_pieces, described};
use crate::graph::{Directory, Groups, NeighbourLists, Plan, Shard};
use crate::load::{self, LoadedGraph};
use crate::runtime::engine::Context;
use crate::runtime::memory::Reservation;
use crate::runtime::storage::Location;

/// Where the blocks of a graph are.
#[derive(Clone, Serialize, Deserialize)]
pub struct Inventory {
    pub ids: IdKind,
    pub classes: Classes,
    pub directory: Vec<BlockFile>,
    pub lists: Vec<BlockFile>,
}

/// Each worker writes its share of the graph to two files of its own. Collective.
pub fn write(
    context: &mut Context,
    loaded: &LoadedGraph,
    mut directory_file: BlockWriter,
    mut lists_file: BlockWriter,
) -> Result<Inventory> {
    directory::write(context, &loaded.graph.directory, &mut directory_file)?;
    lists::write(context, &loaded.lists, &loaded.classes, &mut lists_file)?;
    let (directory, lists) = (directory_file.gather(context)?, lists_file.gather(context)?);
    Ok(Inventory { ids: loaded.graph.directory.ids.kind(), classes: loaded.classes.clone(), directory, lists })
}

impl Inventory {
    /// Reserves the tables of a job with this plan on a graph of this many `edges`, and starts the phase of reading it.
    /// Collective.
    pub fn prepare(
        &self,
        context: &mut Context,
        phase: &'static str,
        plan: Plan,
        edges: u64,
        groups: Option<&Groups>,
    ) -> Result<Arc<Reservation>> {
        let (memory, vertices) = (context.memory(), self.classes.vertices());
        let tables = context.share(|| Ok(Reservation::for_tables(&memory)))?;
        let share_of = |whole: u64| whole.div_ceil(context.layout.processes as u64);
        let bytes_of = |files: &[BlockFile]| files.iter().map(BlockFile::bytes).sum::<u64>();
        context.phase(phase, "bytes", share_of(bytes_of(&self.directory) + bytes_of(&self.lists)));
        let text_bytes = if self.ids == IdKind::Text { bytes_of(&self.directory) } else { 0 };
        let group_bytes = groups.map_or(0, |groups| load::bytes_of_groups(&groups.names, share_of(vertices)));
        let table_bytes = plan.table_bytes(share_of(vertices)) + 2 * share_of(text_bytes) + group_bytes;
        tables.resize(table_bytes, &described(vertices))?;
        memory.check_disk(plan.spool_bytes(share_of(edges)))?;
        Ok(tables)
    }

    /// `convert` gives each run of lists the payloads of the plan, and may drop entries. Collective.
    pub fn read(
        &self,
        context: &mut Context,
        folder: &Location,
        stored: Stored,
        plan: Plan,
        convert: impl FnMut(&mut NeighbourLists),
    ) -> Result<Intact<(Directory, Arc<Shard>)>> {
        let directory = match directory::read(
            context,
            folder,
            &self.directory,
            self.ids,
            self.classes.vertices(),
            stored.ids_ascend,
        )? {
            Ok(directory) => directory,
            Err(reason) => return Ok(Err(reason)),
        };
        let pieces = cut_pieces(context, &self.classes, plan)?;
        let lists = lists::read(context, folder, &self.lists, stored, &pieces, plan, convert)?;
        Ok(lists.map(|lists| (directory, lists)))
    }
}
