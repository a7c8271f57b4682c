//! Triangles of an incidence stream in one pass (Buriol, Frahling, Leonardi, Marchetti-Spaccamela and Sohler, 2006).
//!
//! Each slot keeps a uniform wedge of the lists so far, and watches for its closing edge in later lists. Two of a
//! triangle's three wedges are seen to close, so if a share ρ of the slots is, there are ρ·wedges/2 triangles.

use super::slots::{Slots, Watchlist};
use super::{Estimator, Figure, Figures, Quantity};
use crate::base::hash::{self, Random};
use crate::base::stats::pairs;

pub struct Transitivity {
    random: Random,
    schedule: Slots,
    taken: Vec<usize>,
    /// The ends of each slot's wedge, and the number of the list that it came from.
    samples: Vec<Option<([u64; 2], u64)>>,
    closing: Watchlist,
    lists: u64,
    wedges: u64,
}

/// A slot, its place in the schedule, and its edge in the watchlist.
pub const SLOT_BYTES: usize = 170;

impl Transitivity {
    pub fn new(budget: usize, seed: u64) -> Self {
        Transitivity {
            random: hash::random(seed, 0),
            schedule: Slots::new(budget),
            taken: Vec::new(),
            samples: vec![None; budget],
            closing: Watchlist::default(),
            lists: 0,
            wedges: 0,
        }
    }
}

impl Estimator for Transitivity {
    fn list(&mut self, vertex: u64, neighbours: &[u64]) {
        self.lists += 1;
        neighbours.iter().for_each(|neighbour| _ = self.closing.see(vertex, *neighbour, self.lists));
        let wedges = pairs(neighbours.len() as u64);
        self.wedges += wedges;
        self.schedule.offer(wedges as f64, &mut self.random, &mut self.taken);
        for &slot in &self.taken {
            let ends = <[usize; 2]>::from(hash::pair(&mut self.random, neighbours.len())).map(|at| neighbours[at]);
            self.closing.watch(ends);
            self.samples[slot].replace((ends, self.lists)).inspect(|(old, _)| self.closing.unwatch(*old));
        }
    }

    fn bytes(&self, _: usize) -> usize {
        SLOT_BYTES * self.samples.len()
    }

    fn figures(&self) -> Figures {
        let closed = self.samples.iter().flatten().filter(|(ends, list)| self.closing.came_after(*ends, *list)).count();
        let (hits, trials, wedges) = (closed as u64, self.samples.len() as u64, self.wedges as f64);
        vec![
            (Quantity::Wedges, Figure::Exact(self.wedges)),
            (Quantity::Triangles, Figure::Share { hits, trials, times: wedges / 2.0, most: wedges / 3.0, effect: 1.0 }),
            (
                Quantity::Transitivity,
                Figure::Share {
                    hits,
                    trials: if self.wedges > 0 { trials } else { 0 },
                    times: 1.5,
                    most: 1.0,
                    effect: 1.0,
                },
            ),
        ]
    }
}
