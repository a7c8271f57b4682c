//! Overlapping groups of heavy-tailed size, with every edge inside a group: high clustering, as among friends.
//!
//! Nothing is stored. A group's size and members are hashes of its number, and popular vertices join more groups.

use std::ops::Range;

use rand::Rng;

use super::{Model, Spec};
use crate::base::error::Result;
use crate::base::hash::{Random, below, keyed, pair, unit};

/// The consecutive lines that fall in one group.
const BURST: u64 = 64;
const SMALLEST_GROUP: f64 = 12.0;
const LARGEST_GROUP: f64 = 400.0;

pub struct Social {
    vertices: u64,
    edge_factor: u64,
    seed: u64,
}

impl Social {
    pub fn new(spec: &mut Spec, seed: u64) -> Result<Self> {
        Ok(Social { vertices: spec.vertices()?, edge_factor: spec.edge_factor()?, seed })
    }
}

impl Model for Social {
    fn vertices(&self) -> u64 {
        self.vertices
    }

    fn edges(&self) -> u64 {
        self.vertices * self.edge_factor
    }

    fn fill(&self, edges: Range<u64>, random: &mut Random, out: &mut Vec<[u64; 2]>) {
        for start in edges.clone().step_by(BURST as usize) {
            // Groups of twice the size are half as common and get twice the bursts each.
            let doublings = (1.0 / unit(random.next_u64())).log2().min((LARGEST_GROUP / SMALLEST_GROUP).log2()) as u32;
            let groups = (self.edges() / BURST) >> (2 * doublings + 1);
            let group = keyed(keyed(self.seed, u64::from(doublings)), below(random.next_u64(), groups.max(1)));
            let size = (SMALLEST_GROUP * (1.0 + unit(group))) as usize * (1 << doublings);
            let member = |place: usize| {
                let popularity = unit(keyed(group, place as u64));
                ((popularity * popularity * self.vertices as f64) as u64).min(self.vertices - 1)
            };
            out.extend(
                (start..edges.end.min(start + BURST)).map(|_| <[usize; 2]>::from(pair(random, size)).map(member)),
            );
        }
    }
}
