//! The degrees of a graph, and the totals that follow from them.

use std::sync::Arc;

use super::sieve::Sifted;
use crate::base::error::{Error, Result};
use crate::base::ids::Ids;
use crate::base::stats::pairs;
use crate::graph::{Directory, GroupRuns, Groups, ListCursor, Shard, Totals, VertexSums, accumulate};
use crate::runtime::engine::{Context, Supply};

const ENTRIES_A_CALL: usize = 1 << 14;

/// Gives the directory the degrees of these oriented lists. Collective.
pub fn count_degrees(context: &mut Context, lists: &Arc<Shard>, directory: &mut Directory) -> Result<()> {
    let counted = VertexSums::shared(context, lists.vertices(), 1)?;
    let mut cursor = ListCursor::shared(context, lists, 0)?;
    accumulate(context, &counted, 1, |counted, outbox| {
        let Some((piece, places)) = cursor.next_lists(ENTRIES_A_CALL)? else { return Ok(Supply::Exhausted) };
        for list in places.map(|place| piece.list(place)) {
            counted.add(list.vertex, &[list.neighbours.len() as u64], outbox);
            list.neighbours.iter().for_each(|neighbour| counted.add(*neighbour, &[1], outbox));
        }
        Ok(Supply::More)
    })?;
    directory.revise_degrees(context, &counted, |_, counted| counted as u32)
}

/// The totals of the graph that has these `degrees` on all workers together. What was left out of it is not known
/// here. It checks the degrees against the number of `edges`. Collective.
pub fn totals_of(context: &mut Context, degrees: &[u32], edges: u64) -> Result<Totals> {
    let sums = context.reduce(DegreeSums::of(degrees), DegreeSums::plus)?;
    if sums.ends != 2 * edges || sums.wedges == u64::MAX {
        return Err(Error::Internal(format!("{edges} edges have {} ends and {} wedges", sums.ends, sums.wedges)));
    }
    Ok(sums.totals())
}

/// What is known of each group once its lists are built. `sifted` is what the sieve has seen of each, and is empty in
/// a job without weights. `complete` adds to the totals of a group what was left out of it. Collective.
pub fn describe_groups(
    context: &mut Context,
    names: &Ids,
    runs: &GroupRuns,
    directory: &Directory,
    sifted: &[Sifted],
    complete: impl Fn(usize, Totals, Sifted) -> Totals,
) -> Result<Arc<Groups>> {
    let own: Vec<_> =
        runs.iter().map(|(group, vertices)| (group, DegreeSums::of(&directory.degrees[vertices]))).collect();
    context.gather_into(&own, |of_workers| {
        let mut sums = vec![DegreeSums::default(); names.len()];
        for (group, more) in of_workers.into_iter().flatten() {
            sums[group] = sums[group].plus(more);
        }
        let sifted = |group: usize| sifted.get(group).copied().unwrap_or(Sifted::NONE);
        let totals = sums.iter().enumerate().map(|(group, sums)| complete(group, sums.totals(), sifted(group)));
        let weights = (0..names.len()).map(|group| sifted(group).weights);
        Ok(Groups { names: names.clone(), totals: totals.collect(), weights: weights.collect() })
    })
}

/// Sums over some vertices.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct DegreeSums {
    vertices: u64,
    ends: u64,
    /// It stops at its greatest value.
    wedges: u64,
    centres: u64,
}

impl DegreeSums {
    fn of(degrees: &[u32]) -> Self {
        let of_one = |degree: u64| DegreeSums {
            vertices: 1,
            ends: degree,
            wedges: pairs(degree),
            centres: u64::from(degree > 1),
        };
        degrees.iter().map(|degree| of_one(u64::from(*degree))).fold(DegreeSums::default(), DegreeSums::plus)
    }

    #[inline]
    fn plus(self, other: DegreeSums) -> Self {
        DegreeSums {
            vertices: self.vertices + other.vertices,
            ends: self.ends + other.ends,
            wedges: self.wedges.saturating_add(other.wedges),
            centres: self.centres + other.centres,
        }
    }

    fn totals(self) -> Totals {
        let DegreeSums { vertices, ends, wedges, centres } = self;
        Totals { vertices, edges: ends / 2, wedges, centres, ..Totals::default() }
    }
}
