//! Finds which edges give each graph a density.
//!
//! The edges are ranked by their absolute weights, and the arcs instead in a directed job. The bits of a positive number
//! are in its order, so they serve as the keys of a [selection](super::select). Where the cut falls among equal weights,
//! a second selection takes those whose pairs of ids sort first.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::lists::{ShardSize, with_values_of_ends};
use super::select::{self, MOST_SEARCHES, Search};
use crate::base::error::Result;
use crate::base::lock;
use crate::graph::{Graph, Payload, Shard, Totals};
use crate::runtime::engine::Context;

/// The lists of a graph with signed weights, which densities are cut from.
pub struct RankedLists {
    pub lists: Arc<Shard>,
    /// It starts with the weight of the edge, and goes on with those of its arcs if it has them. Once a cut has
    /// fallen among equal weights, one more number follows, whose bits are the ordinals of the two ends.
    pub payload: Payload,
    pub directions: Directions,
}

/// What is ranked.
#[derive(Clone, Copy, PartialEq)]
pub enum Directions {
    /// Edges.
    Ignored,
    /// Arcs.
    Kept,
    /// Arcs, but the edges of a graph that is symmetric. Its input may be undirected, and must not lose half an edge.
    KeptUnlessSymmetric,
}

/// What stays of one graph.
#[derive(Clone, Copy)]
pub struct Cut {
    ranks_arcs: bool,
    /// The bits of the least absolute weight that stays.
    least: u64,
    /// Of the edges that have just that weight, the last pair of ordinals that stays. It is the greatest if all do.
    last_pair: u64,
}

impl Cut {
    pub fn is_among_equals(self) -> bool {
        self.last_pair < u64::MAX
    }

    /// Whether anything stays of an edge whose list's vertex and neighbour have these `ordinals`. An arc that does
    /// not stay is taken out of its `weights`.
    #[inline]
    pub fn apply(self, weights: &mut [f64], ordinals: u64) -> bool {
        let stays = |(key, pair): (u64, u64)| (key > self.least) | ((key == self.least) & (pair <= self.last_pair));
        if !self.ranks_arcs {
            return stays(edge(weights, ordinals));
        }
        for (arc, item) in arcs(weights, ordinals).into_iter().enumerate() {
            if !item.is_some_and(stays) {
                weights[1 + arc] = f64::NAN;
            }
        }
        weights[1..].iter().any(|weight| !weight.is_nan())
    }
}

/// The key of an edge, and its pair with the lesser ordinal first.
#[inline]
fn edge(weights: &[f64], ordinals: u64) -> (u64, u64) {
    (weights[0].abs().to_bits(), ordinals.min(ordinals.rotate_left(32)))
}

/// The same for the arc that runs out and the one that runs in, each with its source first.
#[inline]
fn arcs(weights: &[f64], ordinals: u64) -> [Option<(u64, u64)>; 2] {
    [(weights[1], ordinals), (weights[2], ordinals.rotate_left(32))]
        .map(|(weight, pair)| (!weight.is_nan()).then_some((weight.abs().to_bits(), pair)))
}

/// The ordinals in a payload whose weights take this `width`, or 0 if it has none.
#[inline]
pub fn ordinals_in(payload: &[f64], width: usize) -> u64 {
    payload.get(width).map_or(0, |ordinals| ordinals.to_bits())
}

/// The edges or arcs that a density keeps, worked out and rounded as in the Brain Connectivity Toolbox.
fn wanted(totals: Totals, density: f64, ranks_arcs: bool) -> u64 {
    let arcs = (2 * totals.pairs()) as f64 * density;
    // With two modes, every arc runs from the first side to the second.
    (if ranks_arcs && totals.first_side.is_none() { arcs } else { arcs / 2.0 }).round() as u64
}

impl RankedLists {
    /// The cut of each group, or of the one graph. Collective.
    pub fn cuts(&mut self, context: &mut Context, graph: &Graph, density: f64) -> Result<Arc<Vec<Cut>>> {
        let (groups, cuts) = (graph.totals_of_graphs().len(), context.share(|| Ok(Mutex::new(Vec::new())))?);
        for first in (0..groups).step_by(MOST_SEARCHES) {
            let found = self.cuts_of(context, graph, first..groups.min(first + MOST_SEARCHES), density)?;
            if context.layout.thread == 0 {
                lock(&cuts).extend(found);
            }
        }
        context.barrier_of_process()?;
        context.share(|| Ok(std::mem::take(&mut *lock(&cuts))))
    }

    /// Collective.
    fn cuts_of(
        &mut self,
        context: &mut Context,
        graph: &Graph,
        groups: Range<usize>,
        density: f64,
    ) -> Result<Vec<Cut>> {
        let (mut cuts, mut by_weight) = (Vec::new(), Vec::new());
        for group in groups.clone() {
            let weights = graph.grouping.as_ref().map_or(graph.weights, |grouping| grouping.groups.weights[group]);
            let ranks_arcs = self.directions == Directions::Kept
                || (self.directions == Directions::KeptUnlessSymmetric && weights.has_asymmetry);
            let span = if ranks_arcs { weights.of_arcs } else { weights.of_edges };
            let wanted = wanted(graph.totals_of_graphs()[group], density, ranks_arcs);
            by_weight.push(Search::new(wanted, span.least.to_bits()..=span.most.to_bits()));
            cuts.push(Cut { ranks_arcs, least: 0, last_pair: u64::MAX });
        }
        select::finish(context, graph, &self.lists, groups.clone(), &mut by_weight, |place, payloads, histogram| {
            self.for_each_item(cuts[place], payloads, |key, _| histogram.add(key));
        })?;

        let mut by_pair = vec![Search::Found { least: 0 }; cuts.len()];
        for ((cut, by_weight), by_pair) in cuts.iter_mut().zip(by_weight).zip(&mut by_pair) {
            match by_weight {
                Search::Found { least } | Search::Open { low: least, .. } => cut.least = least,
                Search::Tied { key, wanted } => (cut.least, *by_pair) = (key, Search::new(wanted, 0..=u64::MAX)),
            }
        }
        if by_pair.iter().any(|search| matches!(search, Search::Open { .. })) {
            self.add_ordinals(context, graph)?;
        }
        // With its bits turned over, the first pair is the greatest key.
        select::finish(context, graph, &self.lists, groups, &mut by_pair, |place, payloads, histogram| {
            let cut = cuts[place];
            self.for_each_item(cut, payloads, |key, pair| {
                if key == cut.least {
                    histogram.add(!pair);
                }
            });
        })?;
        for (cut, by_pair) in cuts.iter_mut().zip(by_pair) {
            if let Search::Found { least } = by_pair {
                cut.last_pair = !least;
            }
        }
        Ok(cuts)
    }

    /// Calls `visit` with the key and the pair of all that is ranked in one list.
    #[inline]
    fn for_each_item(&self, cut: Cut, payloads: &[f64], mut visit: impl FnMut(u64, u64)) {
        let width = self.payload.width();
        for payload in payloads.chunks_exact(self.lists.payload_width) {
            let ordinals = ordinals_in(payload, width);
            if cut.ranks_arcs {
                arcs(payload, ordinals).into_iter().flatten().for_each(|(key, pair)| visit(key, pair));
            } else {
                let (key, pair) = edge(payload, ordinals);
                visit(key, pair);
            }
        }
    }

    /// Collective.
    fn add_ordinals(&mut self, context: &mut Context, graph: &Graph) -> Result<()> {
        let payload_width = self.payload.width() + 1;
        if self.lists.payload_width < payload_width {
            let size = ShardSize { payload_width, bytes: 2 * self.lists.entries() * Shard::entry_bytes(payload_width) };
            let ordinals = graph.ordinals(context)?;
            self.lists = with_values_of_ends(context, &self.lists, size, &ordinals, |[own, other], old, new| {
                new.extend_from_slice(old);
                new.push(f64::from_bits(u64::from(own) << 32 | u64::from(other)));
            })?;
        }
        Ok(())
    }
}
