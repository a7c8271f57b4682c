//! R-MAT with Graph500's parameters: heavy hubs, with loops and repeated edges left in.

use std::ops::Range;

use rand::Rng;

use super::{Model, Spec};
use crate::base::error::Result;
use crate::base::hash::Random;

/// The quadrants have chances 0.57, 0.19, 0.19 and 0.05. These are their running sums, out of 2^16.
const BOUNDS: [u16; 3] = [37_356, 49_807, 62_259];

pub struct Rmat {
    scale: u32,
    edge_factor: u64,
}

impl Rmat {
    pub fn new(spec: &mut Spec) -> Result<Self> {
        Ok(Rmat { scale: spec.number("scale", 1..=31)?.unwrap_or(16) as u32, edge_factor: spec.edge_factor()? })
    }
}

impl Model for Rmat {
    fn vertices(&self) -> u64 {
        1 << self.scale
    }

    fn edges(&self) -> u64 {
        self.edge_factor << self.scale
    }

    fn fill(&self, edges: Range<u64>, random: &mut Random, out: &mut Vec<[u64; 2]>) {
        out.extend(edges.map(|_| {
            let (mut u, mut v) = (0, 0);
            for _ in 0..self.scale.div_ceil(4) {
                let draws = random.next_u64();
                for lane in 0..4 {
                    let [a, b, c] = BOUNDS.map(|bound| u64::from((draws >> (16 * lane)) as u16 >= bound));
                    (u, v) = (u << 1 | b, v << 1 | (a ^ b ^ c));
                }
            }
            [u, v].map(|end| end & (self.vertices() - 1))
        }));
    }
}
