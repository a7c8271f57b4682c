//! Many graphs that are loaded as one: their disjoint union, in which the vertices of each *group* follow each other in
//! the directory. No edge joins two groups, so a count needs to know of them only to scale the weights.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::directory::{Directory, Totals};
use super::placement::Rank;
use super::table::VertexTable;
use super::weights::Weights;
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::runtime::engine::Context;

/// What every process knows of each group, in the order of their names.
#[derive(Clone, Serialize, Deserialize)]
pub struct Groups {
    pub names: Ids,
    pub totals: Vec<Totals>,
    pub weights: Vec<Weights>,
}

impl Groups {
    /// The most that this many groups take in a process, while they are described or their figures are worked out.
    /// Their names take `name_bytes` as a column.
    pub fn bytes_for(groups: u64, name_bytes: u64) -> u64 {
        448 * groups + 3 * name_bytes
    }

    /// The place of each group's first vertex in the whole directory.
    pub fn starts(&self) -> impl Iterator<Item = u64> {
        self.totals.iter().scan(0, |before, totals| Some(std::mem::replace(before, *before + totals.vertices)))
    }
}

/// The groups of one worker's directory in turn, each with the end of its vertices there.
#[derive(Clone, Default)]
pub struct GroupRuns(Vec<(u32, usize)>);

impl GroupRuns {
    /// Adds the next vertices.
    pub fn push(&mut self, group: u32, vertices: usize) {
        let end = self.0.last().map_or(0, |(_, end)| *end) + vertices;
        self.0.pop_if(|(last, _)| *last == group);
        self.0.push((group, end));
    }

    /// Each group, with its vertices.
    pub fn iter(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.starting_at(0)
    }

    /// The same, but only for the vertices from this one on.
    pub fn starting_at(&self, vertex: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let runs = self.0[self.0.partition_point(|(_, end)| *end <= vertex)..].iter();
        runs.scan(vertex, |start, &(group, end)| Some((group as usize, std::mem::replace(start, end)..end)))
    }

    /// The group of each vertex.
    pub fn of_each(&self) -> impl Iterator<Item = usize> {
        self.iter().flat_map(|(group, vertices)| vertices.map(move |_| group))
    }

    /// The group of each vertex, kept by its owner. Collective.
    pub fn by_rank(
        &self,
        context: &mut Context,
        directory: &Directory,
        vertices: u64,
    ) -> Result<Arc<VertexTable<u32>>> {
        VertexTable::of_values(context, directory, vertices, self.of_each().map(|group| group as u32))
    }
}

/// The groups of a loaded graph, as one worker sees them.
pub struct Grouping {
    pub groups: Arc<Groups>,
    pub runs: GroupRuns,
    pub by_rank: Arc<VertexTable<u32>>,
}

impl Grouping {
    /// For a directory that has been read back, of a graph with this many `vertices`. Collective.
    pub fn of_directory(context: &mut Context, groups: Groups, directory: &Directory, vertices: u64) -> Result<Self> {
        let (first, _) = context.scan(directory.len() as u64, |a, b| a + b)?;
        let (own, mut runs) = (|place: u64| place.clamp(first, first + directory.len() as u64), GroupRuns::default());
        for ((start, totals), group) in groups.starts().zip(&groups.totals).zip(0..) {
            let own_vertices = own(start + totals.vertices) - own(start);
            if own_vertices > 0 {
                runs.push(group, own_vertices as usize);
            }
        }
        let by_rank = runs.by_rank(context, directory, vertices)?;
        Ok(Grouping { groups: context.share(|| Ok(groups))?, runs, by_rank })
    }
}

/// The weights of the graph that each vertex is in.
#[derive(Clone)]
pub enum WeightsOfGraphs {
    One(Weights),
    Many(Arc<Groups>, Arc<VertexTable<u32>>),
}

impl WeightsOfGraphs {
    /// The vertex is one of this process's.
    #[inline]
    pub fn at(&self, vertex: Rank) -> &Weights {
        match self {
            WeightsOfGraphs::One(weights) => weights,
            WeightsOfGraphs::Many(groups, by_rank) => &groups.weights[by_rank.of_own(vertex) as usize],
        }
    }
}
