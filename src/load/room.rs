//! What the tables of a process take while the ids are read, and once they are ranked.
//!
//! If they outgrow the memory bound, the rest of the input is read without being kept. A sample of its ids and groups
//! then shows what the whole needs, so that the error asks for a bound that is enough.

use super::distinct::DistinctSample;
use super::groups::bytes_while_read;
use super::intern::NamedEdges;
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, Ids};
use crate::base::units::count;
use crate::graph::ranking::described;
use crate::graph::{Codebook, Groups, Interner, Plan};
use crate::runtime::engine::{Context, Supply};
use crate::runtime::memory::Reservation;

/// What a process holds for the groups of these names, if it has this many `vertices`.
pub fn bytes_of_groups(names: &Ids, vertices: u64) -> u64 {
    Groups::bytes_for(names.len() as u64, names.heap_bytes() as u64) + GROUP_OF_VERTEX * vertices
}

/// The bytes that say which group a vertex is in.
const GROUP_OF_VERTEX: u64 = size_of::<u32>() as u64;

/// The reservation for the tables of a graph that is loaded for this plan.
#[derive(Clone, Copy)]
pub struct Room<'a> {
    pub tables: &'a Reservation,
    pub plan: Plan,
}

/// The ids that a process holds while it reads.
#[derive(Clone, Copy)]
pub struct HeldIds {
    pub count: u64,
    /// The most that their hash table takes.
    pub table_bytes: u64,
    pub column_bytes: u64,
}

impl Room<'_> {
    /// Reserves what these ids take until they are ranked, or returns false if that does not fit.
    pub fn grows_to(self, ids: HeldIds) -> bool {
        let bytes = self.bytes_until_ranked(ids);
        let fits = self.tables.fits(bytes);
        if fits {
            self.tables.set(bytes);
        }
        fits
    }

    fn bytes_until_ranked(self, ids: HeldIds) -> u64 {
        // The ids are copied when they are sorted.
        let sorting = 2 * ids.column_bytes + self.plan.table_bytes(ids.count);
        sorting.max(ids.table_bytes)
    }

    /// The error for tables that have not fitted, and have been dropped. `ids` has those that this worker has seen so
    /// far. Collective.
    pub fn refusal(self, context: &mut Context, edges: &mut impl NamedEdges, mut ids: DistinctSample) -> Result<Error> {
        context.barrier_of_process()?;
        self.tables.set(0);
        let (mut groups, mut supply) = (DistinctSample::default(), Supply::More);
        while supply == Supply::More {
            context.alarm().check()?;
            supply = edges.advance()?;
            ids.add_ids(edges.chunk().ends);
            edges.groups().into_iter().for_each(|reader| reader.forget_into(&mut groups));
        }
        let ids = context.reduce(ids, DistinctSample::plus)?;
        let groups = context.reduce(groups, DistinctSample::plus)?;

        let held = share_of_process(&ids, edges.kind(), context.layout.processes as u64);
        let (most_groups, name_bytes) = (groups.most_things(), groups.most_column_bytes());
        let while_read = self.bytes_until_ranked(held) + bytes_while_read(most_groups, name_bytes);
        let of_groups = Groups::bytes_for(most_groups, name_bytes) + GROUP_OF_VERTEX * held.count;
        let once_ranked = self.plan.table_bytes(held.count) + held.column_bytes - 8 * held.count + of_groups;
        let what = match groups.estimate() {
            0 => format!("about {}", described(ids.estimate())),
            groups => format!("about {} in {} groups", described(ids.estimate()), count(groups)),
        };
        Ok(self.tables.refusal(while_read.max(once_ranked) + SLACK, &what))
    }
}

/// Room for the codes that threads have taken and not used, and for uneven shares of a few ids.
const SLACK: u64 = 2 << 20;

/// The most that one of the `processes` will hold of these ids.
fn share_of_process(ids: &DistinctSample, kind: IdKind, processes: u64) -> HeldIds {
    let (count, column_bytes) = (ids.most_things().div_ceil(processes), ids.most_column_bytes().div_ceil(processes));
    let table_bytes = match processes {
        1 => Codebook::peak_bytes_for(kind, count, column_bytes, ids.most(Codebook::bytes_apart)),
        _ => 2 * (Interner::table_bytes_for(kind, count) + column_bytes),
    };
    HeldIds { count, table_bytes, column_bytes }
}
