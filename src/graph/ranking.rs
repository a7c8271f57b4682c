//! Ranks the vertices by falling number of mentions, without sorting them.
//!
//! Mentions within about 6% of each other form a *class*, which is close enough for the kernel. Within a class, ids
//! decide. So a rank does not depend on the layout, and can key a vertex's random choices.
//!
//! In a crawl, and in many other files, most edges join near ids. Vertices with near ids then have neighbours in
//! common, which the kernel gains more from than it does from the order of degree. So there only the hubs are ranked by
//! their mentions, and all other vertices form one class.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::pieces::Pieces;
use super::placement::Rank;
use super::plan::Plan;
use super::sorter::Sorter;
use crate::base::error::{Error, Result};
use crate::base::units::count;
use crate::input::MOST_VERTICES;
use crate::runtime::engine::{Context, Layout};
use crate::runtime::memory::os;

/// The classes in each doubling of the mentions, as a power of two.
const CLASS_BITS: u32 = 4;
const CLASSES: usize = 33 << CLASS_BITS;

/// Ids that differ by less than this are near. Their lists would fit in one of the kernel's blocks.
pub const NEAR: u64 = 1 << 15;
/// The order of the ids is kept if this share of the lines join near ids, and the vertices are too many for that to
/// happen by chance.
const LEAST_NEAR_SHARE: f64 = 2.0 / 3.0;
const LEAST_VERTICES_FOR_ORDER: u64 = 8 * NEAR;
/// A hub then has at least this many times the mean mentions.
const HUB_MULTIPLE: u64 = 8;

/// Class 0 has the most mentions.
#[inline]
fn class(mentions: u32) -> usize {
    CLASSES - 1 - (((f64::from(mentions) + 1.0).to_bits() - 1f64.to_bits()) >> (52 - CLASS_BITS)) as usize
}

pub fn described(vertices: u64) -> String {
    format!("{} vertices", count(vertices))
}

pub fn too_many_vertices() -> Error {
    Error::resources(format!("the graph has more than the limit of {}; split it", described(MOST_VERTICES)))
}

/// The ranks of this worker's run of vertices, whose mentions are given in id order, and the classes of all workers.
/// `near_share` is the share of the lines whose ids are near. Collective.
pub fn assign(context: &mut Context, mentions: &[u32], near_share: f64) -> Result<(Vec<Rank>, Classes)> {
    let (mut before, mut all) = context.scan(Classes::of(mentions), Classes::plus)?;
    if near_share >= LEAST_NEAR_SHARE && all.vertices() >= LEAST_VERTICES_FOR_ORDER {
        let mean = all.0.iter().map(|[_, mentions]| mentions).sum::<u64>().div_ceil(all.vertices());
        let last = class(u32::try_from(HUB_MULTIPLE * mean).unwrap_or(u32::MAX));
        before.merge_from(last);
        all.merge_from(last);
    }
    Ok((all.ranks(&before, mentions)?, all))
}

/// Pieces that every process has the memory to work on. Collective.
pub fn cut_pieces(context: &mut Context, classes: &Classes, plan: Plan) -> Result<Arc<Pieces>> {
    let entry_bytes = Sorter::bytes_per_entry(plan.line_width()) as usize + plan.footprint.working_bytes;
    let (layout, largest_piece) = (context.layout, context.min_of_all(context.memory().work() / 2 / entry_bytes)?);
    context.share(|| Ok(classes.pieces(layout, largest_piece)))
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

    /// Makes one class of `last` and all after it.
    fn merge_from(&mut self, last: usize) {
        let merged = self.0.drain(last..).fold([0; 2], |sums, class| [sums[0] + class[0], sums[1] + class[1]]);
        self.0.push(merged);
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
            let next = &mut next[class(count).min(self.0.len() - 1)];
            ranks.push(Rank(*next as u32));
            *next += 1;
        }
        Ok(ranks)
    }

    /// Cuts the ranks into runs of about this many mentions, or of one vertex that has more. They do not depend on the
    /// layout.
    pub fn runs(&self, mentions_a_run: u64) -> Vec<Range<Rank>> {
        let (mut runs, mut start, mut next, mut room) = (Vec::new(), 0, 0, mentions_a_run);
        for &[vertices, mentions] in self.0.iter().filter(|[vertices, _]| *vertices > 0) {
            let (mentions_each, end_of_class) = (mentions.div_ceil(vertices).max(1), next + vertices);
            while next < end_of_class {
                let taken = room.div_ceil(mentions_each).min(end_of_class - next);
                next += taken;
                room = room.saturating_sub(taken.saturating_mul(mentions_each));
                if room == 0 {
                    runs.push(Rank(start as u32)..Rank(next as u32));
                    (start, room) = (next, mentions_a_run);
                }
            }
        }
        runs.extend((start < next).then_some(Rank(start as u32)..Rank(next as u32)));
        runs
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
        // In a merged class, a piece may have several times the mentions that its length suggests.
        let largest = if self.0.len() < CLASSES { largest / 4 } else { largest };
        Pieces::new(vertices, layout.processes, share_before, target.min(largest as f64))
    }
}
