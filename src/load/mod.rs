//! From the input to a simple graph whose neighbour lists are spread over the processes.
//!
//! 1. **Read.** Workers parse their shares of the input, and keep the edges as pairs of 32-bit *codes*, which each
//!    process gives for itself. If all ids are small numbers, each is its own code ([`dense`]). Otherwise they go
//!    through a hash table ([`intern`]). Where that table would not fit, the lines are cut into [`sections`].
//! 2. **Rank.** The *mentions* of each id, which are its degree but for loops and repeats, are counted. A process sends
//!    each id that it has seen to the id's *registrar* once, with its count, and keeps a *ticket* for it ([`tickets`],
//!    [`registry`]). The vertices are sorted by id into the directory, and ranked by their mentions ([`ranking`]).
//! 3. **Build.** A process trades its tickets for ranks, and sends each edge straight to the process that keeps its list
//!    ([`route`]). There the lists are sorted, and loops and repeats are dropped ([`build`]).
//!
//! An edge takes 8 bytes until it is routed, and 4 after. No process needs a table of all the vertices.

mod build;
mod dense;
mod intern;
mod mentions;
mod numbers;
mod open;
mod plan;
mod ranking;
mod registry;
mod route;
mod sections;
mod sieve;
mod simplify;
mod spellings;
mod store;
mod tickets;

pub use build::{LoadedGraph, count_wedges, cut_pieces};
pub use intern::owner_of_id;
pub use open::{Opened, open, random_weight, share_warnings};
pub use plan::{Adjacency, Footprint, Needs, Plan};
pub use ranking::{Classes, described, too_many_vertices};
pub use sieve::Sieve;

use self::build::Coded;
use self::dense::Density;
use self::open::Lines;
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::engine::Context;
use crate::input::Loaded;

/// Collective.
pub fn load(context: &mut Context, input: &mut Opened, plan: Plan) -> Result<LoadedGraph> {
    let (memory, processes) = (context.memory(), context.layout.processes as u64);
    let declared = input.source.declared_vertices();
    memory.reserve_tables(plan.table_bytes(declared.div_ceil(processes)), &described(declared))?;
    memory.check_disk(plan.spool_bytes(input.source.declared_edges() / processes))?;

    let (mut coded, mut lines) = read_and_rank(context, input, plan)?;
    if input.findings.doubts_spellings
        && let Some(twins) = spellings::find_twins(context, &coded.directory.ids)?
    {
        if twins.are_numbers && !input.has_pipe {
            drop(coded);
            input.take_ids_as_numbers();
            (coded, lines) = read_and_rank(context, input, plan)?;
        } else {
            input.findings.warn(message!("{}: {}", input.title, twins.warning));
        }
    }
    memory.check_disk(plan.spool_bytes(lines.edges / processes))?;
    let built = build::build(context, coded, lines, plan, input.findings.symmetric)?;

    let totals = built.graph.totals;
    let loaded = Loaded { vertices: totals.vertices, edges: totals.edges, loops: lines.loops, lines: lines.edges };
    input.source.check_graph(loaded).into_iter().for_each(|warning| input.findings.warn(warning));
    Ok(built)
}

/// Collective.
fn read_and_rank(context: &mut Context, input: &mut Opened, plan: Plan) -> Result<(Coded, Lines)> {
    if input.ids == IdKind::Text {
        let (registered, lines) = input.read(context, plan, |context, reader| {
            registry::register(context, intern::text_edges(reader, context.layout), IdKind::Text, plan, None)
        })?;
        return Ok((registered.rank(context, plan, lines)?, lines));
    }
    let (numbers, lines) = input.read(context, plan, numbers::read)?;
    let coded = match dense::density(context, &numbers, plan)? {
        Density::Dense => dense::rank(context, numbers, plan, lines)?,
        Density::Sparse { refusal } => {
            context.phase("rank", "edges", numbers.edges.edges);
            let edges = intern::numeric_edges(context, numbers.edges);
            registry::register(context, edges, IdKind::Number, plan, refusal)?.rank(context, plan, lines)?
        }
    };
    Ok((coded, lines))
}
