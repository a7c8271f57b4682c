//! From the input to a simple, sharded graph.
//!
//! 1. **Read.** Workers parse their shares, and keep the edges as pairs of 32-bit *codes*. Small numbers are their
//!    own codes. Other ids get one from the worker that their hash names.
//! 2. **Rank.** The mentions of each code are counted, and the vertices are ranked by them.
//! 3. **Build.** Each edge visits the process of either code to trade it for a rank, and ends at the process that
//!    keeps its list. There the lists are sorted, and repeats are merged.
//!
//! An edge takes 8 bytes until the lists are built, and 4 after. No process has a table of all the vertices.

mod build;
mod dense;
mod intern;
mod open;
mod rank;
mod read;
mod route;

use std::sync::Arc;
use std::sync::atomic::AtomicU32;

pub use intern::owner;
pub use open::{Opened, open};
pub use rank::too_many_vertices;

use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::engine::Context;
use crate::graph::{Directory, Graph, Placement, Shard};
use crate::measure::Merge;
use crate::memory::Held;

/// Which neighbours a vertex's list has.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Lists {
    /// Those of smaller rank.
    #[default]
    Oriented,
    Whole,
    /// The sources of the arcs into it. Two opposite arcs then count as two edges.
    Incoming,
}

/// What a job needs of the graph.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    pub lists: Lists,
    /// Each edge has a [`Link`](crate::measure::Link). This needs whole lists.
    pub links: bool,
    pub merge: Merge,
    /// The seed of weights that replace the input's.
    pub random_weights: Option<u64>,
    /// The sums that the job will keep for each vertex.
    pub ledger_width: usize,
}

impl Plan {
    /// The directory, the ledger or the one for repeated mentions, and the table from code to rank.
    fn table_bytes(self, vertices: u64) -> u64 {
        vertices * (16 + (8 * self.ledger_width as u64).max(12))
    }

    /// The most that is spooled at once for each line: its records in the bins, and the lists made of them.
    fn spool_bytes(self, lines: u64) -> u64 {
        lines
            * if self.links {
                100
            } else if self.lists == Lists::Whole {
                24
            } else {
                12
            }
    }
}

/// The edges as pairs of codes, and what turns a code into a rank.
struct Coded {
    edges: Vec<Held>,
    placement: Placement,
    rank_of: Arc<Vec<AtomicU32>>,
    /// Its degrees still count loops and repeats.
    directory: Directory,
    profile: rank::Profile,
}

pub fn load(context: &mut Context, input: &mut Opened, plan: Plan) -> Result<(Graph, Arc<Shard>)> {
    let (memory, processes) = (context.memory(), context.layout.processes as u64);
    let declared = input.source.declared_vertices();
    memory.reserve_tables(plan.table_bytes(declared.div_ceil(processes)), &rank::described(declared))?;
    memory.check_disk(plan.spool_bytes(input.source.declared_edges() / processes))?;

    let (coded, lines) = if input.ids == IdKind::Text {
        let (interned, lines) = input.read(context, |context, reader| intern::from_text(context, reader, plan))?;
        (interned.rank(context, plan)?, lines)
    } else {
        let (numbers, lines) = input.read(context, |context, reader| read::numbers(context, reader, plan))?;
        (dense::rank(context, numbers, lines.edges, plan)?, lines)
    };
    memory.check_disk(plan.spool_bytes(lines.edges / processes))?;
    build::build(context, coded, lines, plan, input.findings.symmetric)
}
