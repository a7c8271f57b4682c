//! The colourful count of Pagh and Tsourakakis.
//!
//! Each vertex gets one of N colours at random, and only the edges within a colour are kept. The triangles of that
//! sparser graph are counted exactly, by all workers together, however few the colours are.
//!
//! N² times the triangles found is unbiased, with variance T(N² − 1) + 2S(N − 1), where S counts the pairs of triangles
//! that share an edge. N³ times the pairs found estimates S, so the triangles are counted on each edge. The same holds
//! for the triangles at one vertex.
//!
//! An edge between two hubs may carry most of the triangles, as the spine of a book does, and a colouring that drops it
//! would show neither them nor their variance. So the triangles with two hubs are counted exactly, in a [dense
//! core](super::exact::core) of the hubs, and the edges between hubs are left out of every colour.

use std::sync::Arc;

use super::edge_support::{self, EdgeSupport};
use super::exact::core::{self, CloseCoreWedges};
use crate::base::error::Result;
use crate::base::hash::{below, keyed, mix, spread};
use crate::base::stats::{Estimate, pairs, ratio};
use crate::count::schedule::Schedule;
use crate::derive::{self, ShardSize};
use crate::graph::{Graph, Grid, Increments, ListCursor, Rank, Shard, SumBuffer, VertexSums};
use crate::runtime::engine::{Context, Exchange, Outbox, Source, Supply};

/// A row of their core is then two cache lines. Where hubs are more, each edge between them is one of many.
const MOST_HUBS: u32 = 1024;
/// A hub has at least this many times the mean degree, and no fewer edges than there are colours.
const HUB_MULTIPLE: u64 = 3;

/// The sums at a vertex, or of the whole graph.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Finds {
    /// The triangles with two hubs.
    pub exact: f64,
    /// Over all trials, the other triangles that were found, and the pairs of them that share an edge.
    pub found: f64,
    pub sharing_pairs: f64,
}

impl Finds {
    pub const WIDTH: usize = size_of::<Finds>() / size_of::<f64>();

    pub fn of_row(row: &[f64]) -> Finds {
        bytemuck::cast_slice(row)[0]
    }
}

/// Takes an oriented graph. The sums are [`Finds`].
pub fn count(
    context: &mut Context,
    graph: &Graph,
    lists: &Arc<Shard>,
    colouring: Colouring,
    schedule: Schedule,
) -> Result<Arc<VertexSums>> {
    context.phase("count", "edges", 0);
    let (sums, mut agenda) = schedule.begin(context, lists.vertices(), Finds::WIDTH, colouring.trials)?;
    let hubs_end = end_of_hubs(context, graph, colouring)?;
    // No sums are saved before they have these.
    if agenda.is_fresh && hubs_end > Rank(0) {
        let (hubs, centres) = (core::replicate(context, lists, hubs_end)?, ListCursor::shared(context, lists, 0)?);
        CloseCoreWedges::new(context, centres, &hubs, &sums) // Increments: the triangles with two hubs
            .exchange() // to the owner of each corner
            .sink(context, sums.adder(0))?;
    }
    for trial in agenda.parts_left() {
        let monochrome = keep_edges_within_colours(context, lists, hubs_end, colouring, trial)?;
        let edges = edge_support::count(context, &monochrome)?;
        let buffer = SumBuffer::new(&sums, Finds::WIDTH, context.layout);
        SumAtEnds { edges, sums: buffer } // Increments: triangles and pairs
            .exchange() // to the owner of each end
            .sink(context, sums.adder(0))?;
        agenda.finish_part(context)?;
    }
    Ok(sums)
}

/// Collective.
fn end_of_hubs(context: &mut Context, graph: &Graph, colouring: Colouring) -> Result<Rank> {
    let least_degree =
        (HUB_MULTIPLE * 2 * graph.totals.edges / graph.totals.vertices.max(1)).max(colouring.colour_count);
    let vertices = graph.directory.ranks.iter().zip(&graph.directory.degrees);
    let hubs = vertices.filter(|(rank, degree)| rank.0 < MOST_HUBS && u64::from(**degree) >= least_degree);
    context.max_of_all(hubs.map(|(rank, _)| rank.0 + 1).max().unwrap_or(0)).map(Rank)
}

#[derive(Clone, Copy)]
pub struct Colouring {
    pub colour_count: u64,
    pub trials: u64,
    pub seed: u64,
}

impl Colouring {
    /// The colour of each rank in one trial.
    fn colour_of(self, trial: u64) -> impl Fn(Rank) -> u64 {
        let key = keyed(self.seed, trial);
        move |rank| below(mix(key ^ spread(u64::from(rank.0))), self.colour_count)
    }

    /// For the whole graph or one vertex, which has this many `edges`.
    pub fn estimate(self, Finds { exact, found, sharing_pairs }: Finds, edges: f64) -> Estimate {
        let (colours, trials) = (self.colour_count as f64, self.trials as f64);
        let triangles = colours.powi(2) * found / trials;
        let sharing = colours.powi(3) * sharing_pairs / trials;
        let variance = (triangles * (colours.powi(2) - 1.0) + 2.0 * sharing * (colours - 1.0)) / trials;
        // A count that came out low has found too few pairs as well. So each triangle is given at least the variance
        // that it would add if the triangles were spread evenly, two edges of each, over the edges.
        let least_per_triangle = |triangles: f64| {
            let others_on_edge = (ratio(2.0 * triangles, edges) - 1.0).max(0.0);
            (colours.powi(2) - 1.0 + 2.0 * (colours - 1.0) * others_on_edge) / trials
        };
        let estimate = Estimate::total(triangles, variance, least_per_triangle(triangles));
        // If the truth is at the high end, its triangles are more crowded, so that end is worked out again.
        let high = Estimate::total(triangles, variance, least_per_triangle(estimate.high)).high;
        let Estimate { value, low, high } = Estimate { high, ..estimate }.within(0.0, f64::INFINITY);
        Estimate { value: exact + value, low: exact + low, high: exact + high }
    }
}

/// A colour is a hash of the rank, so each process filters its own lists and sends nothing.
fn keep_edges_within_colours(
    context: &mut Context,
    lists: &Shard,
    hubs_end: Rank,
    colouring: Colouring,
    trial: u64,
) -> Result<Arc<Shard>> {
    let bytes = Grid::new(context.layout.processes).copies() * 4 * lists.entries() / colouring.colour_count;
    let colour = &colouring.colour_of(trial);
    derive::rebuild(context, lists, ShardSize { payload_width: 0, bytes }, |piece| {
        Ok(derive::filter::<0, _>(&lists.load(piece)?, |list| {
            // A hub's list has only other hubs, and no vertex has the colour that it is given here.
            let own_colour = if list.vertex < hubs_end { u64::MAX } else { colour(list.vertex) };
            move |neighbour, _: &[f64], _: &mut [f64; 0]| colour(neighbour) == own_colour
        }))
    })
}

/// Adds the triangles on each edge, and the pairs of them, to the sums of both its ends.
struct SumAtEnds {
    edges: EdgeSupport,
    sums: SumBuffer,
}

impl Source for SumAtEnds {
    type Output = Increments;

    fn produce(&mut self, outbox: &mut Outbox<Increments>) -> Result<Supply> {
        let supply = self.edges.next_piece(|v, u, support| {
            if support > 0 {
                // A triangle at a vertex lies on two of its edges.
                let (found, sharing_pairs) = (f64::from(support) / 2.0, pairs(u64::from(support)) as f64);
                let amounts: [f64; Finds::WIDTH] = bytemuck::cast(Finds { exact: 0.0, found, sharing_pairs });
                self.sums.add(v, &amounts, outbox);
                self.sums.add(u, &amounts, outbox);
            }
            Ok(())
        })?;
        if supply == Supply::Exhausted {
            self.sums.flush(outbox);
        }
        Ok(supply)
    }
}
