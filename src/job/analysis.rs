//! What the [driver](super::driver) needs to know of a question about a graph.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::{Message, message};
use crate::base::option::PROJECT;
use crate::base::stats::Sum;
use crate::count::listing::Listing;
use crate::count::schedule::Schedule;
use crate::graph::{Amount, Footprint, Graph, Needs, Shard, Totals, VertexSums, Weights};
use crate::output::{Schema, Summary};
use crate::runtime::engine::Context;

/// One question about a graph. The driver calls these methods on every worker, in this order. It does so for each
/// variant of the graph, from `check` on. An input of many groups is
/// counted as one graph, and each group has a tally and figures of its own.
pub trait Analysis: Sized + Send + Sync + 'static {
    /// The type of the sums that a count leaves at each vertex.
    type Sum: Amount;
    type Tally: Tally;

    /// The vertices in each of the things that it counts.
    const CORNERS: u32 = 3;
    /// Whether its table has the coefficients of the vertices, which a report can draw.
    const HAS_COEFFICIENTS: bool = true;
    /// Whether its table has the edges of the draws of a null model, which are then not counted.
    const WRITES_DRAWS: bool = false;

    /// The same question for a job that writes no table, if that is cheaper to answer.
    fn without_table(&self) -> Option<Self> {
        None
    }

    fn needs(&self) -> Needs;

    /// What each of this many processes will hold.
    fn footprint(&self, processes: usize) -> Footprint;

    /// Refuses a graph that has the wrong number of modes, or gives a warning about it.
    fn check_modes(&self, is_two_mode: bool) -> Result<Option<Message>> {
        let warning = message!(
            "a two-mode graph has no triangles, since every edge changes side, so each measure of them is 0; \
             count its `squares`, or take one side with {} or {}",
            PROJECT.is(1),
            PROJECT.is(2)
        );
        Ok(is_two_mode.then_some(warning))
    }

    /// Refuses a graph whose merged weights it cannot take.
    fn check(&self, _weights: Weights) -> Result<(), Message> {
        Ok(())
    }

    /// The columns of its table.
    fn schema(&self, ids: IdKind) -> Schema;

    /// The fewest rows that the table can have, so that a full disk is found before the count.
    fn least_rows(&self, totals: Totals) -> u64 {
        totals.vertices
    }

    /// The lists are given up when it returns, which leaves their memory for the table. Collective.
    fn count(
        &self,
        context: &mut Context,
        graph: &Graph,
        lists: Arc<Shard>,
        schedule: Schedule,
    ) -> Result<Counts<Self::Sum>>;

    /// Adds a vertex with these `sums` to a tally, and appends the cells of its row that come after its degree.
    fn add_vertex(&self, degree: u64, sums: &[Self::Sum], tally: &mut Self::Tally, cells: &mut Vec<f64>);

    /// Whether the figure or the column of this name changes when the weights move among the edges.
    fn is_weighted(&self, _name: &str) -> bool {
        false
    }

    /// What a whole group adds to the tally of the union.
    fn share_of_union(&self, _totals: Totals, tally: Self::Tally) -> Self::Tally {
        tally
    }

    /// Adds the figures of a graph to those of loading it.
    fn add_figures(&self, totals: Totals, tally: &Self::Tally, summary: &mut Summary) -> Result<()>;

    /// Adds only those of them that are means over the vertices. It is also given each side of a two-mode graph alone.
    fn add_averages(&self, _totals: Totals, _tally: &Self::Tally, _summary: &mut Summary) {}
}

/// What counting leaves.
pub struct Counts<T = f64> {
    /// `None` if nothing is counted at the vertices.
    pub sums: Option<Arc<VertexSums<T>>>,
    /// The rows of a table that is not of vertices.
    pub listing: Option<Box<dyn Listing>>,
}

impl<T> From<Arc<VertexSums<T>>> for Counts<T> {
    fn from(sums: Arc<VertexSums<T>>) -> Self {
        Counts { sums: Some(sums), listing: None }
    }
}

/// Sums over some vertices, from which the figures of a graph follow. The default is that of none.
pub trait Tally: Clone + Default + Serialize + DeserializeOwned {
    fn merge(&mut self, other: &Self);
}

impl Tally for () {
    fn merge(&mut self, (): &()) {}
}

impl Tally for u64 {
    fn merge(&mut self, other: &u64) {
        *self += other;
    }
}

/// One for each measure or kind. Any that are missing at the end are of no vertices.
impl<T: Tally> Tally for Vec<T> {
    fn merge(&mut self, other: &Self) {
        self.resize(self.len().max(other.len()), T::default());
        self.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
    }
}

/// One for each side. With one mode, all vertices are on the first.
pub type OfSides<T> = [T; 2];

impl<T: Tally> Tally for OfSides<T> {
    fn merge(&mut self, other: &Self) {
        self.iter_mut().zip(other).for_each(|(own, other)| own.merge(other));
    }
}

impl<A: Tally, B: Tally> Tally for (A, B) {
    fn merge(&mut self, other: &Self) {
        self.0.merge(&other.0);
        self.1.merge(&other.1);
    }
}

/// The tally of each measure or kind, and then those of no vertices without end.
pub fn padded<T: Tally>(tallies: &[T]) -> impl Iterator<Item = T> {
    tallies.iter().cloned().chain(std::iter::repeat_with(T::default))
}

impl Tally for Sum {
    fn merge(&mut self, other: &Sum) {
        Sum::merge(self, *other);
    }
}
