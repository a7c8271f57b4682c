//! From the edges of a draw to the lists that an analysis counts.

use std::sync::Arc;

use super::draw::{EdgeArray, Original};
use crate::base::error::Result;
use crate::base::radix;
use crate::derive::degrees::totals_of;
use crate::derive::sieve::Sieve;
use crate::derive::symmetric::make_symmetric;
use crate::graph::{
    Adjacency, Direction, Directory, Graph, NeighbourLists, Pieces, Placement, Plan, Rank, Shard, ShardBuilder,
    SignedArc, SignedEdge, Totals,
};
use crate::runtime::engine::Context;

/// The entries of a piece, unless that would make too many pieces.
const PIECE_ENTRIES: usize = 1 << 15;
const MOST_PIECES: usize = 2048;

/// The rank of an entry's list, that of its neighbour, and the place of its edge in the array.
type Entry = [u32; 3];

/// The graph of these `edges`, as a job with this plan would have loaded it. Its directory has no ids. The context is
/// that of a worker that is [alone](Context::alone).
pub fn lists_of(
    context: &mut Context,
    original: &Original,
    edges: &EdgeArray,
    plan: Plan,
) -> Result<(Graph, Arc<Shard>)> {
    let (ranks, plan) = (&original.ranks, Plan { threshold: None, ..plan });
    let entries = sorted_entries(ranks, edges);
    let entries_before = |rank: Rank| entries.partition_point(|[list, ..]| *list < rank.0);
    let target = PIECE_ENTRIES.max(entries.len() / MOST_PIECES) as f64;
    let pieces = Arc::new(Pieces::new(ranks.len() as u32, 1, |rank| entries_before(Rank(rank)) as f64, target));

    let (mut sieve, mut degrees) = (Sieve::new(context, plan, 0)?, vec![0u32; ranks.len()]);
    let mut builder = ShardBuilder::new(context, &pieces, Placement::of(context.layout), 1, 0)?;
    builder.make_all(context, |piece| {
        let of_piece = pieces.ranks_of(piece);
        let mut rest = &entries[entries_before(of_piece.start)..entries_before(of_piece.end)];
        let mut lists = NeighbourLists::new();
        lists.neighbours.reserve_exact(rest.len());
        lists.payloads.reserve_exact(rest.len() * plan.payload_width());
        for vertex in of_piece.start.0..of_piece.end.0 {
            let of_list;
            (of_list, rest) = rest.split_at(rest.iter().take_while(|[list, ..]| *list == vertex).count());
            // An edge has two entries if it is a mutual pair of arcs.
            for of_edge in of_list.chunk_by(|a, b| a[1] == b[1]) {
                let neighbour = of_edge[0][1];
                lists.neighbours.push(Rank(neighbour));
                degrees[vertex as usize] += 1;
                degrees[neighbour as usize] += 1;
                if plan.payload_width() > 0 {
                    sieve.pass(merged(original, edges, of_edge, plan), &mut lists.payloads);
                }
            }
            lists.end_list();
        }
        Ok(lists)
    })?;
    drop(entries);
    let mut lists = builder.finish(context, plan.payload_width())?;

    let totals = Totals { first_side: original.first_side, ..totals_of(context, &degrees, lists.entries())? };
    let degrees = ranks.iter().map(|rank| degrees[rank.0 as usize]).collect();
    let directory = Directory { ids: Arc::default(), ranks: ranks.clone(), degrees };
    if plan.needs.adjacency == Adjacency::Symmetric {
        lists = make_symmetric(context, &lists, plan)?;
    }
    Ok((Graph { directory, totals, weights: sieve.finish(context)?.0.weights, grouping: None }, lists))
}

fn sorted_entries(ranks: &[Rank], edges: &EdgeArray) -> Vec<Entry> {
    let entry = |(pair, place): (&[u32; 2], u32)| {
        let [first, second] = pair.map(|end| ranks[end as usize].0);
        [first.max(second), first.min(second), place]
    };
    let (mut entries, mut spare) = (edges.pairs.iter().zip(0..).map(entry).collect(), Vec::<Entry>::new());
    for field in [1, 0] {
        radix::sort(&mut entries, &mut spare, radix::bits_below(ranks.len() as u32), |entry| entry[field]);
    }
    entries
}

/// The edge that these entries stand for, as the vertex of their list sees it.
#[inline]
fn merged(original: &Original, edges: &EdgeArray, entries: &[Entry], plan: Plan) -> SignedEdge {
    let weight = |[.., place]: Entry| edges.weights.get(place as usize).copied().unwrap_or(1.0);
    let runs_out = |[list, _, place]: Entry| original.ranks[edges.pairs[place as usize][0] as usize].0 == list;
    match *entries {
        [first, second] => {
            let [out, into] = if runs_out(first) { [first, second] } else { [second, first] };
            plan.merge().apply_signed(&mut [SignedArc::new(weight(out)), SignedArc::new(weight(into)).reversed()])
        }
        _ if original.recipe.is_directed && !runs_out(entries[0]) => SignedEdge::new(weight(entries[0]), Direction::In),
        _ => SignedEdge::new(weight(entries[0]), Direction::Out),
    }
}
