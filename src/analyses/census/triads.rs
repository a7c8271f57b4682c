//! The 16 kinds of directed triad (Holland and Leinhardt, 1970).
//!
//! A *triad* is any three vertices with the arcs among them. The digits of its name count its mutual, one-way and absent
//! pairs. Only the seven kinds of triangle need a search:
//!
//! - A vertex's numbers of outgoing, incoming and mutual neighbours give its wedges of each kind. The triads with two
//!   joined pairs are the wedges that no triangle closes.
//! - Each joined pair is in n − 2 triads. Those that have no other joined pair are the ones not yet counted.
//! - The empty triads are what is left of all C(n, 3).

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::count::Kinds;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::stats::pairs;
use crate::count::exact;
use crate::count::schedule::Schedule;
use crate::graph::{
    Direction, Footprint, Graph, ListCursor, Merge, Needs, Payload, Shard, Slot, Totals, VertexSums, accumulate,
};
use crate::input::Wants;
use crate::job::{Analysis, Counts, Tally, add_triangles};
use crate::output::{Figure, Schema, Summary};
use crate::runtime::engine::{Context, Supply};

/// As NetworkX names and orders them.
const TRIADS: [&str; 16] = [
    "003", "012", "102", "021D", "021U", "021C", "111D", "111U", "030T", "030C", "201", "120D", "120U", "120C", "210",
    "300",
];

/// The kinds of wedge, each with the directions of its two edges as its centre sees them.
const WEDGES: [(&str, [Direction; 2]); 6] = {
    use Direction::{In, Mutual, Out};
    [
        ("021D", [Out, Out]),
        ("021U", [In, In]),
        ("021C", [Out, In]),
        ("111D", [Mutual, In]),
        ("111U", [Mutual, Out]),
        ("201", [Mutual, Mutual]),
    ]
};

/// The kinds of triangle, each with the wedges at its three corners. No two have the same.
const TRIANGLES: [(&str, [&str; 3]); 7] = [
    ("030T", ["021C", "021D", "021U"]),
    ("030C", ["021C", "021C", "021C"]),
    ("120D", ["021D", "111D", "111D"]),
    ("120U", ["021U", "111U", "111U"]),
    ("120C", ["021C", "111D", "111U"]),
    ("210", ["111D", "111U", "201"]),
    ("300", ["201", "201", "201"]),
];

/// A vertex's neighbours are counted in this order.
const DIRECTIONS: [Direction; 3] = [Direction::Out, Direction::In, Direction::Mutual];

/// A vertex's sums are its triangles of each kind, and then its neighbours.
const WIDTH: usize = TRIANGLES.len() + DIRECTIONS.len();

type TriangleKinds = Kinds<{ TRIANGLES.len() }>;

pub struct TriadCensus {
    /// It matters only to a threshold.
    pub merge: Option<Merge>,
}

/// What follows from the numbers of neighbours alone.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Neighbourhoods {
    one_way_ends: u64,
    mutual_ends: u64,
    /// Of each kind, whether open or closed.
    wedges: [u64; WEDGES.len()],
}

fn kinds() -> TriangleKinds {
    Kinds::new(TRIANGLES.map(|(name, _)| name), |labels| {
        let [vu, vw, uw] = labels.map(Direction::from_payload);
        let mut wedges = [[vu, vw], [vu.reversed(), uw], [vw.reversed(), uw.reversed()]].map(name_of_wedge);
        wedges.sort_unstable();
        TRIANGLES.iter().take_while(|(_, of_kind)| *of_kind != wedges).count()
    })
}

fn name_of_wedge([first, second]: [Direction; 2]) -> &'static str {
    let is_alike = |edges: [Direction; 2]| edges == [first, second] || edges == [second, first];
    WEDGES[WEDGES.iter().take_while(|(_, edges)| !is_alike(*edges)).count()].0
}

impl Analysis for TriadCensus {
    type Sum = u64;
    /// The corners of each kind of triangle come first.
    type Tally = (Vec<u64>, Neighbourhoods);

    const HAS_COEFFICIENTS: bool = false;

    fn needs(&self) -> Needs {
        let wants = Wants { directions: true, ..Wants::default() };
        Needs { payload: Payload::Direction, wants, merge: self.merge, ..Needs::default() }
    }

    fn footprint(&self, processes: usize) -> Footprint {
        exact::footprint(processes, WIDTH + DIRECTIONS.len(), 1)
    }

    fn schema(&self, ids: IdKind) -> Schema {
        kinds().schema(ids)
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts<u64>> {
        let neighbours = count_neighbours(context, &lists)?;
        let sums = kinds().count(context, &lists, WIDTH, schedule)?;
        // They are counted in every run, so they join the sums only once those are no longer saved.
        context.barrier_of_process()?;
        for slot in context.layout.part_of(lists.slots() as usize).map(|slot| Slot(slot as u32)) {
            (0..DIRECTIONS.len())
                .for_each(|column| sums.set(slot, TRIANGLES.len() + column, neighbours.get(slot, column)));
        }
        context.barrier()?;
        Ok(sums.into())
    }

    fn add_vertex(&self, _: u64, sums: &[u64], (corners, neighbourhoods): &mut Self::Tally, cells: &mut Vec<f64>) {
        TriangleKinds::add_vertex(sums, corners, cells);
        neighbourhoods.add_vertex(|direction| sums[TRIANGLES.len() + column_of(direction)]);
    }

    fn add_figures(
        &self,
        totals: Totals,
        (corners, neighbourhoods): &Self::Tally,
        summary: &mut Summary,
    ) -> Result<()> {
        let triangles = TriangleKinds::triangles(corners)?;
        let triads = neighbourhoods.triads(totals.vertices, triangles);
        let triads = triads.ok_or_else(|| Error::Internal("a kind of triad has a negative count".into()))?;
        add_triangles(summary, totals, 3 * triangles.iter().sum::<u64>())?;
        summary.add("triads", Figure::group(TRIADS.into_iter().zip(triads)));
        Ok(())
    }
}

/// The neighbours of each vertex in each of the [`DIRECTIONS`]. Collective.
fn count_neighbours(context: &mut Context, lists: &Arc<Shard>) -> Result<Arc<VertexSums<u64>>> {
    const ENTRIES_A_CALL: usize = 1 << 14;
    context.phase("degrees", "", 0);
    let neighbours = VertexSums::shared(context, lists.vertices(), DIRECTIONS.len())?;
    let one_in = |direction: Direction| DIRECTIONS.map(|column| u64::from(column == direction));
    let mut cursor = ListCursor::shared(context, lists, 0)?;
    accumulate(context, &neighbours, DIRECTIONS.len(), |neighbours, outbox| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for list in places.map(|place| piece.list(place)) {
            let directions = list.payloads.iter().copied().map(Direction::from_payload);
            let in_list = |column| directions.clone().filter(|direction| *direction == column).count() as u64;
            neighbours.add(list.vertex, &DIRECTIONS.map(in_list), outbox);
            for (neighbour, direction) in list.neighbours.iter().zip(directions) {
                neighbours.add(*neighbour, &one_in(direction.reversed()), outbox);
            }
        }
        Ok(Supply::More)
    })?;
    Ok(neighbours)
}

impl Tally for Neighbourhoods {
    fn merge(&mut self, other: &Self) {
        self.one_way_ends += other.one_way_ends;
        self.mutual_ends += other.mutual_ends;
        self.wedges.iter_mut().zip(other.wedges).for_each(|(own, other)| *own += other);
    }
}

impl Neighbourhoods {
    fn add_vertex(&mut self, neighbours: impl Fn(Direction) -> u64) {
        self.one_way_ends += neighbours(Direction::Out) + neighbours(Direction::In);
        self.mutual_ends += neighbours(Direction::Mutual);
        for (wedges, (_, [first, second])) in self.wedges.iter_mut().zip(WEDGES) {
            *wedges += if first == second { pairs(neighbours(first)) } else { neighbours(first) * neighbours(second) };
        }
    }

    /// The count of each of [`TRIADS`], or `None` if the figures contradict each other.
    fn triads(&self, vertices: u64, triangles: [u64; TRIANGLES.len()]) -> Option<[u128; TRIADS.len()]> {
        let place = |name: &str| TRIADS.iter().position(|triad| *triad == name);
        let mut triads = [0u128; TRIADS.len()];
        for ((name, _), wedges) in WEDGES.into_iter().zip(self.wedges) {
            triads[place(name)?] = wedges.into();
        }
        for ((name, closed_wedges), triangles) in TRIANGLES.into_iter().zip(triangles.map(u128::from)) {
            triads[place(name)?] = triangles;
            for wedge in closed_wedges {
                triads[place(wedge)?] = triads[place(wedge)?].checked_sub(triangles)?;
            }
        }

        // The first digit of a name counts the mutual pairs, and the second the one-way pairs.
        let (vertices, third_vertices) = (u128::from(vertices), u128::from(vertices.saturating_sub(2)));
        for (name, digit, ends) in [("102", 0, self.mutual_ends), ("012", 1, self.one_way_ends)] {
            let pairs_in = |(triad, count): (&&str, u128)| u128::from(triad.as_bytes()[digit] - b'0') * count;
            let counted: u128 = TRIADS.iter().zip(triads).map(pairs_in).sum();
            triads[place(name)?] = (u128::from(ends / 2) * third_vertices).checked_sub(counted)?;
        }
        let all = vertices * vertices.saturating_sub(1) * third_vertices / 6;
        triads[place("003")?] = all.checked_sub(triads.iter().sum())?;
        Some(triads)
    }
}

fn column_of(direction: Direction) -> usize {
    DIRECTIONS.iter().take_while(|column| **column != direction).count()
}
