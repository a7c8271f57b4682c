//! From the input to a simple graph whose neighbour lists are spread over the processes.
//!
//! 1. **Read.** Workers parse their shares of the input, and keep the edges as pairs of 32-bit *codes*, which each
//!    process gives for itself. If all ids are small numbers, each is its own code ([`dense`]). Otherwise they go
//!    through a hash table ([`intern`]). Where that table would not fit, the lines are cut into [`sections`].
//! 2. **Rank.** The *mentions* of each id, which are its degree but for loops and repeats, are counted. A process sends
//!    each id that it has seen to the id's *registrar* once, with its count, and keeps a *ticket* for it ([`tickets`],
//!    [`registry`]). The vertices are sorted by id into the directory, and ranked by their mentions ([`ranking`](crate::graph::ranking)).
//! 3. **Build.** A process trades its tickets for ranks, and sends each edge straight to the process that keeps its list
//!    ([`route`]). There the lists are sorted, and loops and repeats are dropped ([`build`]).
//!
//! Many graphs are loaded as one, whose [`groups`] are part of their vertices' [`keys`] until those are sorted. The
//! [`sides`] of a two-mode graph are kept apart in the same way.
//!
//! An edge takes 8 bytes until it is routed, and 4 after. No process needs a table of all the vertices. The
//! tables that it does need have one reservation, which the loaded graph keeps ([`room`]).

mod build;
mod dense;
mod distinct;
mod groups;
mod intern;
mod keys;
mod mentions;
mod numbers;
mod open;
mod registry;
mod repeats;
mod room;
mod route;
pub mod saved;
mod sections;
mod sides;
mod simplify;
mod store;
mod tickets;
mod twins;

pub use build::LoadedGraph;
pub use open::{Opened, open, random_weight};
pub use registry::owner_of_id;

use self::build::Coded;
use self::dense::Density;
use self::numbers::Numbers;
use self::open::{Lines, Read};
use self::registry::Registered;
use self::room::{Room, bytes_of_groups};
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, Ids};
use crate::base::message::message;
use crate::graph::ranking::described;
use crate::graph::{GroupRuns, Plan};
use crate::input::Loaded;
use crate::runtime::engine::Context;
use crate::runtime::memory::Reservation;

/// Collective.
pub fn load(context: &mut Context, input: &mut Opened, plan: Plan) -> Result<LoadedGraph> {
    let (memory, processes) = (context.memory(), context.layout.processes as u64);
    let declared = input.source.declared_vertices();
    let tables = context.share(|| Ok(Reservation::for_tables(&memory)))?;
    tables.resize(plan.table_bytes(declared.div_ceil(processes)), &described(declared))?;
    memory.check_disk(plan.spool_bytes(input.source.declared_edges() / processes))?;

    let (coded, lines, sides) = loop {
        let Some((mut coded, lines)) = read_and_rank(context, input, plan, &tables)? else { continue };
        let groups = coded.groups.as_ref().map(|(runs, roll)| (runs, roll.names.len()));
        let sides =
            input.tagging().map(|tagging| tagging.take_off(context, &mut coded.directory, groups)).transpose()?;
        // Twins are ids of one group and of one side.
        let runs = sides.as_ref().map(|sides| &sides.runs).or(groups.map(|(runs, _)| runs));
        if are_ids_settled(context, input, &coded.directory.ids, runs)? {
            break (coded, lines, sides);
        }
    };
    if plan.needs.wants.directions {
        check_directions(input, &coded)?;
    }
    memory.check_disk(plan.spool_bytes(lines.edges / processes))?;
    let first_sides = sides.as_ref().map(|sides| &sides.first_sides[..]);
    let built = build::build(context, coded, lines, plan, input.findings.symmetric, first_sides, tables)?;

    let totals = built.graph.totals;
    let loaded = Loaded { vertices: totals.vertices, edges: totals.edges, loops: lines.loops, lines: lines.edges };
    input.source.check_graph(loaded).into_iter().for_each(|warning| input.findings.warn(warning));
    Ok(built)
}

/// What is kept of the edges as they are read.
enum Kept {
    /// The ids may yet be their own codes.
    Numbers(Numbers),
    Registered(Registered),
}

/// `None` if the input has to be read again. Collective.
fn read_and_rank(
    context: &mut Context,
    input: &mut Opened,
    plan: Plan,
    tables: &Reservation,
) -> Result<Option<(Coded, Lines)>> {
    let room = Room { tables, plan };
    let has_numbers = input.tagged_ids() == IdKind::Number && !input.source.is_grouped;
    let read =
        input.read(context, plan, |context, reader| match has_numbers && numbers::start_small(context, reader)? {
            true => numbers::read(context, reader).map(Kept::Numbers),
            false => registry::register(context, reader, room, None).map(Kept::Registered),
        })?;
    let Some(Read { kept, lines, groups }) = read else { return Ok(None) };
    let registered = match kept {
        Kept::Registered(registered) => registered,
        Kept::Numbers(numbers) => match dense::density(context, &numbers, room)? {
            Density::Dense => return Ok(Some((dense::rank(context, numbers, room, lines)?, lines))),
            Density::Sparse { refusal } => {
                context.phase("rank", "edges", numbers.edges.edges);
                let mut edges = intern::NumericEdges::new(context, numbers.edges);
                registry::register(context, &mut edges, room, refusal)?
            }
        },
    };
    Ok(Some((registered.rank(context, room, lines, groups)?, lines)))
}

/// Returns false if two ids are one number in different spellings, so that all have to be read again as numbers. Other
/// twins get a warning. Collective.
fn are_ids_settled(context: &mut Context, input: &mut Opened, ids: &Ids, runs: Option<&GroupRuns>) -> Result<bool> {
    let Some(none) = input.findings.spellings_to_check().filter(|_| input.ids == IdKind::Text) else { return Ok(true) };
    let Some((spellings, [first, second])) = twins::find(context, none, ids, runs)? else {
        return Ok(true);
    };
    if spellings.are_numbers() && !input.has_pipe {
        input.set_ids(IdKind::Number);
        return Ok(false);
    }
    input.findings.warn(message!("{}: {}", input.title, spellings.warning([&first, &second])));
    Ok(true)
}

/// Fails if a group has both kinds of part. For an input that is one graph, that is known before it is read.
fn check_directions(input: &Opened, coded: &Coded) -> Result<()> {
    let Some((_, roll)) = &coded.groups else { return Ok(()) };
    let Some(group) = roll.lines.iter().position(|lines| lines.has_arcs && lines.has_undirected) else { return Ok(()) };
    let problem = message!(
        "the group `{}` has undirected parts and parts of arcs, so its directions are undefined; give one kind",
        roll.names.get(group)
    );
    Err(Error::in_file(&input.title, problem))
}
