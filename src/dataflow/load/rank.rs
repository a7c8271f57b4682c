//! Ranks the vertices by falling number of mentions, without sorting them.
//!
//! Mentions within about 6% of each other form a class, which is close enough for the kernel. Within a class, ids
//! decide. So a rank does not depend on the layout, and can key a vertex's random choices.

use crate::base::error::{Error, Result};
use crate::base::units::count;
use crate::engine::Context;
use crate::graph::Cuts;
use crate::input::MOST_VERTICES;

const CLASS_BITS: u32 = 4;
const CLASSES: usize = 33 << CLASS_BITS;

/// The vertices and the mentions of each class, from the first rank on.
pub struct Profile(Vec<[u64; 2]>);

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

/// The ranks of this worker's vertices, whose mentions are given in id order.
pub fn assign(context: &mut Context, mentions: &[u32]) -> Result<(Vec<u32>, Profile)> {
    let mut own = vec![[0u64; 2]; CLASSES];
    for &count in mentions {
        let [vertices, sum] = &mut own[class(count)];
        *vertices += 1;
        *sum += u64::from(count);
    }
    let used: Vec<(usize, [u64; 2])> = own.into_iter().enumerate().filter(|(_, class)| class[0] > 0).collect();
    let (mut classes, mut next) = (vec![[0; 2]; CLASSES], vec![0; CLASSES]);
    for (worker, used) in context.gather(&used)?.into_iter().enumerate() {
        for (class, [vertices, sum]) in used {
            classes[class] = [classes[class][0] + vertices, classes[class][1] + sum];
            next[class] += if worker < context.layout.worker() { vertices } else { 0 };
        }
    }
    let vertices = next.iter_mut().zip(&classes).fold(0, |before, (next, class)| {
        *next += before;
        before + class[0]
    });
    if vertices > MOST_VERTICES {
        return Err(too_many_vertices());
    }
    let mut ranks = crate::memory::os::with_capacity(mentions.len());
    ranks.extend(mentions.iter().map(|count| {
        let next = &mut next[class(*count)];
        *next += 1;
        (*next - 1) as u32
    }));
    classes.retain(|class| class[0] > 0);
    Ok((ranks, Profile(classes)))
}

impl Profile {
    pub fn vertices(&self) -> u64 {
        self.0.iter().map(|class| class[0]).sum()
    }

    fn mentions_before(&self, mut rank: u64) -> f64 {
        let part = |&[vertices, mentions]: &[u64; 2]| {
            let taken = rank.min(vertices);
            rank -= taken;
            mentions as f64 * taken as f64 / vertices as f64
        };
        self.0.iter().map(part).sum()
    }

    /// Pieces small enough to sort within the cache, with many for each thread, and never above `largest` mentions.
    pub fn cuts(&self, processes: usize, threads: usize, largest: usize) -> Cuts {
        const CACHED: f64 = (1 << 16) as f64;
        // Binning into more pieces than this at once misses the cache.
        const MOST_PIECES: f64 = 2048.0;
        let weight_before = |slot: u32| self.mentions_before(u64::from(slot) * processes as u64) / processes as f64;
        let slots = self.vertices().div_ceil(processes as u64) as u32;
        let total = weight_before(slots);
        let target = (total / (32 * threads) as f64).clamp(CACHED / 16.0, CACHED).max(total / MOST_PIECES);
        Cuts::new(slots, weight_before, target.min(largest as f64))
    }
}
