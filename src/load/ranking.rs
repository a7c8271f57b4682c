//! Ranks the vertices by falling number of mentions, without sorting them.
//!
//! Mentions within about 6% of each other form a *class*, which is close enough for the kernel. Within a class, ids
//! decide. So a rank does not depend on the layout, and can key a vertex's random choices.

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::units::count;
use crate::engine::{Context, Layout};
use crate::graph::{Pieces, Rank};
use crate::input::MOST_VERTICES;
use crate::memory::os;

/// The classes in each doubling of the mentions, as a power of two.
const CLASS_BITS: u32 = 4;
const CLASSES: usize = 33 << CLASS_BITS;

/// Class 0 has the most mentions.
#[inline]
fn class(mentions: u32) -> usize {
    CLASSES - 1 - (((f64::from(mentions) + 1.0).to_bits() - 1f64.to_bits()) >> (52 - CLASS_BITS)) as usize
}

pub fn described(vertices: u64) -> String {
    format!("{} vertices", count(vertices))
}

pub fn too_many_vertices() -> Error {
    Error::Resources(format!("the graph has more than the limit of {}; split it", described(MOST_VERTICES)))
}

/// The ranks of this worker's run of vertices, whose mentions are given in id order, and the classes of all workers.
/// Collective.
pub fn assign(context: &mut Context, mentions: &[u32]) -> Result<(Vec<Rank>, Classes)> {
    let (before, all) = context.scan(Classes::of(mentions), Classes::plus)?;
    Ok((all.ranks(&before, mentions)?, all))
}

/// For each class, the `[vertices, mentions]` in it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Classes(pub Vec<[u64; 2]>);

impl Default for Classes {
    fn default() -> Self {
        Classes(vec![[0; 2]; CLASSES])
    }
}

impl Classes {
    pub fn of(mentions: &[u32]) -> Self {
        let mut classes = Classes::default();
        for &count in mentions {
            let [vertices, sum] = &mut classes.0[class(count)];
            *vertices += 1;
            *sum += u64::from(count);
        }
        classes
    }

    pub fn plus(&self, other: &Classes) -> Classes {
        Classes(self.0.iter().zip(&other.0).map(|(a, b)| [a[0] + b[0], a[1] + b[1]]).collect())
    }

    pub fn vertices(&self) -> u64 {
        self.0.iter().map(|[vertices, _]| vertices).sum()
    }

    /// The `[vertices, mentions]` in all classes before each.
    fn starts(&self) -> Vec<[u64; 2]> {
        let (mut starts, mut sums) = (Vec::new(), [0; 2]);
        for class in &self.0 {
            starts.push(sums);
            sums = [sums[0] + class[0], sums[1] + class[1]];
        }
        starts
    }

    /// Within the graph that has these classes, the ranks of a run of vertices. `before` counts the earlier runs.
    pub fn ranks(&self, before: &Classes, mentions: &[u32]) -> Result<Vec<Rank>> {
        if self.vertices() > MOST_VERTICES {
            return Err(too_many_vertices());
        }
        let mut next: Vec<u64> = self.starts().iter().zip(&before.0).map(|(start, used)| start[0] + used[0]).collect();
        let mut ranks = os::with_capacity(mentions.len());
        for &count in mentions {
            let next = &mut next[class(count)];
            ranks.push(Rank(*next as u32));
            *next += 1;
        }
        Ok(ranks)
    }

    /// Pieces small enough to sort within the cache, with many for each thread. A process's share of one has no more
    /// than `largest` mentions, unless a hub has.
    pub fn pieces(&self, layout: Layout, largest: usize) -> Pieces {
        const CACHED: f64 = (1 << 16) as f64;
        // Binning into more pieces than this at once misses the cache.
        const MOST_PIECES: f64 = 2048.0;
        let starts = self.starts();
        let share_before = |rank: u32| {
            let class = starts.partition_point(|[vertices, _]| *vertices <= u64::from(rank)) - 1;
            let ([first_rank, mentions_before], [vertices, mentions]) = (starts[class], self.0[class]);
            let within_class = mentions as f64 * (u64::from(rank) - first_rank) as f64 / vertices.max(1) as f64;
            (mentions_before as f64 + within_class) / layout.processes as f64
        };
        let vertices = self.vertices() as u32;
        let total = share_before(vertices);
        let target = (total / (32 * layout.threads) as f64).clamp(CACHED / 16.0, CACHED).max(total / MOST_PIECES);
        Pieces::new(vertices, share_before, target.min(largest as f64))
    }
}
