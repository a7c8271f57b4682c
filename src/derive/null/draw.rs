//! The real graph as a chain takes it, and one draw from it.

use rand::seq::SliceRandom;
use serde::Serialize;

use super::chain::{Chain, Moves, most_set_bytes};
use super::edge_set::Pair;
use crate::base::alarm::Alarm;
use crate::base::error::Result;
use crate::base::hash::{keyed, random};
use crate::graph::{Rank, Totals};
use crate::runtime::memory::os;

/// However few edges a graph has, a draw takes this many trials.
const LEAST_TRIALS: u64 = 1000;
/// A chain looks for a failure or a cancellation this often.
const TRIALS_A_STEP: u64 = 1 << 18;

/// What a random graph keeps of the real one. Every model keeps the vertices, and deals the weights out at random.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NullModel {
    /// The degree of every vertex, or its in-degree and out-degree in a directed job. A two-mode graph keeps its sides.
    #[default]
    Degrees,
    /// Those, and each vertex's number of mutual neighbours, by Milo's procedure.
    Mutual,
    /// The edges, so that only the weights move.
    Weights,
}

/// How the draws of a job are made.
#[derive(Clone, Copy)]
pub struct Recipe {
    pub model: NullModel,
    pub trials_per_edge: u64,
    pub is_directed: bool,
    pub is_weighted: bool,
}

/// The edges or the arcs of a simple graph, and a weight for each unless it has none.
#[derive(Clone)]
pub struct EdgeArray {
    pub pairs: Vec<Pair>,
    pub weights: Vec<f64>,
}

/// The real graph.
pub struct Original {
    pub(super) recipe: Recipe,
    moves: Moves,
    /// As the chain takes them. The weights are those of the edges or arcs, in the order of their ids.
    edges: EdgeArray,
    /// That of each vertex in the lists of a draw, with the hubs first.
    pub(super) ranks: Vec<Rank>,
    /// As in its [`Totals`].
    pub first_side: Option<u64>,
}

/// A draw in the making.
pub struct Draw<'a> {
    original: &'a Original,
    key: u64,
    /// `None` if the edges stay where they are.
    chain: Option<Chain>,
    trials_made: u64,
}

impl Recipe {
    /// The most memory that a thread takes to make the lists of a draw with this many edges or arcs.
    pub fn bytes(self, vertices: u64, edges: u64) -> u64 {
        // The original, the chain and a snapshot of it each have an array, and the entries of the lists are sorted in two.
        let of_edge =
            3 * size_of::<Pair>() + 2 * size_of::<[u32; 3]>() + usize::from(self.is_weighted) * 2 * size_of::<f64>();
        let set = if self.model == NullModel::Weights { 0 } else { most_set_bytes(vertices as u32, edges) };
        edges * of_edge as u64 + set + vertices * 6 * size_of::<u32>() as u64
    }
}

impl Original {
    /// The `edges` ascend, and an undirected one has its lesser end first.
    pub fn new(recipe: Recipe, totals: Totals, mut edges: EdgeArray) -> Self {
        let (vertices, first_side) = (totals.vertices as u32, totals.first_side);
        let mut degrees = vec![0u32; vertices as usize];
        edges.pairs.as_flattened().iter().for_each(|end| degrees[*end as usize] += 1);
        let mut by_degree: Vec<u32> = (0..vertices).collect();
        by_degree.sort_by_key(|vertex| std::cmp::Reverse(degrees[*vertex as usize]));
        let mut ranks = vec![Rank(0); vertices as usize];
        (0..).zip(by_degree).for_each(|(rank, vertex)| ranks[vertex as usize] = Rank(rank));

        let moves = match (recipe.model, recipe.is_directed || first_side.is_some()) {
            (NullModel::Mutual, _) => {
                let is_mutual = |[source, target]: &Pair| edges.pairs.binary_search(&[*target, *source]).is_ok();
                let (mutual, mut pairs): (Vec<Pair>, Vec<Pair>) = edges.pairs.iter().copied().partition(is_mutual);
                let one_way = pairs.len();
                pairs.extend(mutual.into_iter().filter(|[source, target]| source < target));
                edges.pairs = pairs;
                Moves::Mutual { one_way }
            }
            (_, true) => Moves::Arcs,
            (_, false) => Moves::Edges,
        };
        Original { recipe, moves, edges, ranks, first_side }
    }

    /// The trials that a draw takes.
    pub fn trials(&self) -> u64 {
        (self.edges.pairs.len() as u64).saturating_mul(self.recipe.trials_per_edge).max(LEAST_TRIALS)
    }

    /// The `key` fixes the whole draw.
    pub fn start_draw(&self, key: u64) -> Draw<'_> {
        let chain = (self.recipe.model != NullModel::Weights).then(|| {
            let mut pairs = os::about_to_fill(self.edges.pairs.len());
            pairs.extend_from_slice(&self.edges.pairs);
            Chain::new(self.ranks.len() as u32, pairs, self.moves, keyed(key, 0))
        });
        Draw { original: self, key, chain, trials_made: 0 }
    }
}

impl Draw<'_> {
    /// Goes on until this many `trials` have been made in all.
    pub fn advance_to(&mut self, trials: u64, alarm: &Alarm) -> Result<()> {
        while let Some(chain) = self.chain.as_mut().filter(|_| self.trials_made < trials) {
            alarm.check()?;
            let end = trials.min(self.trials_made + TRIALS_A_STEP);
            chain.run(std::mem::replace(&mut self.trials_made, end)..end);
        }
        Ok(())
    }

    /// Whether so few trials have succeeded that many edges cannot have moved. A switch moves two, so with one switch for
    /// each edge, a seventh of them are still in place.
    pub fn is_stuck(&self) -> bool {
        self.chain.as_ref().is_some_and(|chain| chain.switches < chain.edges.len() as u64)
    }

    /// The edges or arcs as they are now, without weights. An undirected edge may have either end first.
    pub fn snapshot(&self) -> EdgeArray {
        let mut pairs = self.chain.as_ref().map_or(&self.original.edges.pairs, |chain| &chain.edges).clone();
        if let Moves::Mutual { one_way } = self.original.moves {
            let mutual = one_way..pairs.len();
            pairs.extend_from_within(mutual.clone());
            pairs[mutual].iter_mut().for_each(|arc| arc.reverse());
        }
        EdgeArray { pairs, weights: Vec::new() }
    }

    /// The same with the weights dealt out.
    pub fn finish(self) -> EdgeArray {
        let mut weights = self.original.edges.weights.clone();
        weights.shuffle(&mut random(self.key, 1));
        EdgeArray { weights, ..self.snapshot() }
    }
}
