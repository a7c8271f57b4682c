//! Exact counting of *squares*, which are cycles of four vertices, with or without chords.
//!
//! Each square is found once, from the corner v that lies opposite its corner u of smallest rank. The owner of v follows
//! every wedge v–x–u in which u ranks before both others, through the [`Middles`]. If k of those reach one u, they make
//! C(k, 2) squares at u and at v, and k − 1 at each middle and on each of their edges. Hubs rank first, so the work is
//! the sum over the edges of the lesser degree (Chiba and Nishizeki, 1985), and most of it is on the counters of a few
//! hubs, which stay in the cache (Wang et al., 2019).

mod edges;
mod latapy;
mod wedges;

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::Arc;

pub use edges::{footprint_on_edges, on_edges};
pub use latapy::Overlaps;

use self::wedges::Wedges;
use crate::base::error::Result;
use crate::base::stats::pairs;
use crate::count::schedule::Schedule;
use crate::graph::{
    CommonNeighbours, Footprint, Increments, List, MiddlePasses, Middles, Rank, Reach, Shard, SumBuffer, VertexSums,
    Walk, accumulate,
};
use crate::runtime::engine::{Context, Outbox};

/// The first sums of a vertex, as a row has them.
#[derive(Clone, Copy)]
pub struct AtVertex {
    pub squares: u64,
    /// Twice its triangles.
    pub closed_ends: u64,
    /// The sum of the degrees of its neighbours.
    pub neighbour_degrees: u64,
}

impl AtVertex {
    const WIDTH: usize = 3;
    /// Any process may add to the sums before this one, and only the owner to the others.
    const NEIGHBOUR_DEGREES: usize = 2;

    pub fn of_row(sums: &[u64]) -> Self {
        AtVertex { squares: sums[0], closed_ends: sums[1], neighbour_degrees: sums[AtVertex::NEIGHBOUR_DEGREES] }
    }
}

/// With [`Overlaps`], those follow the first sums.
fn width(has_overlaps: bool) -> usize {
    AtVertex::WIDTH + if has_overlaps { Overlaps::WIDTH } else { 0 }
}

pub fn footprint(processes: usize, has_overlaps: bool) -> Footprint {
    let of_sums = Footprint::of_sums(width(has_overlaps));
    let vertex_bytes = of_sums.vertex_bytes + Middles::vertex_bytes(processes);
    Footprint { vertex_bytes, edge_bytes: 2 * of_sums.edge_bytes, ..of_sums }
}

/// The sums at each vertex of a graph with symmetric lists. Collective.
pub fn at_vertices(
    context: &mut Context,
    lists: &Arc<Shard>,
    has_overlaps: bool,
    schedule: Schedule,
) -> Result<Arc<VertexSums<u64>>> {
    context.phase("count", "edges", lists.entries());
    // The ranks that an agenda holds are the far ends here.
    let (sums, mut agenda) = schedule.begin(context, lists.vertices(), width(has_overlaps), 1)?;
    let (reach, place_bytes) = match has_overlaps {
        true => (Reach::All, Wedges::PLACE_BYTES + CommonNeighbours::PLACE_BYTES),
        false => (Reach::Earlier, Wedges::PLACE_BYTES),
    };
    let passes = MiddlePasses::plan(context, lists, reach, 4, place_bytes)?;
    passes.held.iter().for_each(|held| agenda.cut_at(held.start));
    // A square is found from a corner that ranks after the held one, but an overlap from any vertex.
    let first_list = |held: &Range<Rank>| if has_overlaps { Rank(0) } else { held.start };
    let all_lists = |first: Rank| lists.entries_in(lists.pieces_from(first));
    agenda.plan_progress(context, |held, first| all_lists(first.max(first_list(held))));

    while let Some(held) = agenda.held() {
        let middles = passes.gather(context, held.clone(), |_| (0, true))?;
        // A thread that rests must take no memory for counters.
        let mut wedges = LazyCell::new(|| Wedges::new(&middles));
        let mut common = LazyCell::new(|| has_overlaps.then(|| CommonNeighbours::new(&middles, false)));
        agenda.walk(context, lists, first_list(&held), passes.threads, |context, cursor| {
            let mut walk = Walk::new(context, cursor);
            accumulate(context, &sums, AtVertex::NEIGHBOUR_DEGREES, |buffer, outbox| {
                walk.step(|list, upcoming| {
                    let followed = wedges.follow(&middles, list, upcoming);
                    add_squares(&middles, &wedges, list, buffer, outbox);
                    if held.start == Rank(0) {
                        sums.add(list.slot, AtVertex::NEIGHBOUR_DEGREES, wedges.neighbour_degrees);
                    }
                    let overlap = |common| Overlaps::add(&middles, common, list, upcoming, &sums, AtVertex::WIDTH);
                    followed + common.as_mut().map_or(0, overlap)
                })
            })
        })?;
    }
    Ok(sums)
}

/// Adds the squares and the triangles that the `wedges` from the vertex of a list make, at all of their corners.
#[inline]
fn add_squares(
    middles: &Middles,
    wedges: &Wedges,
    list: List,
    sums: &mut SumBuffer<u64>,
    outbox: &mut Outbox<Increments<u64>>,
) {
    let (mut squares, mut closed) = (0, 0);
    for (place, paths) in wedges.repeated() {
        let between = pairs(paths.into());
        sums.add(middles.rank_at(place), &[between, 0], outbox);
        squares += between;
    }
    // A triangle is a wedge to a neighbour. Its first corner is reached from both others, and each of those starts once.
    let far_ends = middles.held.start..middles.held.end.min(list.vertex);
    let mut far_ends = list.neighbours.iter().map(|neighbour| far_ends.contains(neighbour));
    for (neighbour, entries) in list.neighbours.iter().zip(wedges.of_middles()) {
        let through = if squares > 0 { wedges.squares_through(&middles.ends[entries]) } else { 0 };
        let to_it =
            if far_ends.next() == Some(true) { wedges.paths_to(middles.place_of(*neighbour)).into() } else { 0 };
        if through > 0 || to_it > 0 {
            sums.add(*neighbour, &[through, to_it], outbox);
        }
        closed += to_it;
    }
    if squares > 0 || closed > 0 {
        sums.add(list.vertex, &[squares, 2 * closed], outbox);
    }
}
