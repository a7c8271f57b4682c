//! Jha, Seshadhri and Pinar, "A space efficient streaming algorithm for triangle counting using the birthday paradox".
//!
//! One reservoir holds edges. Another holds wedges formed by those edges, and watches for the edge that closes each.
//! Of a triangle's three wedges, one is closed by a later edge, so if a share ρ of the sampled wedges is, the
//! transitivity is 3ρ. Each edge slot is replaced with chance 1/t, as the paper's Claim 1 needs; its Algorithm 2
//! replaces one slot at most.
//!
//! Sampled wedges that share an edge are not independent, so the variances are summed by edge.

use std::ops::Range;

use hashbrown::HashMap;
use rand::Rng;

use super::sample::EdgeSample;
use super::slots::{Slots, Watchlist};
use super::{Chunk, Estimator, Fault, Figure, Figures, Quantity, Total, hubs, repeat, unordered};
use crate::base::hash::{self, Random, below, unit};
use crate::base::stats::ratio;

/// What a slot of either kind takes once the first edges have filled them all.
pub const STARTING_SLOT_BYTES: usize = 130;

pub struct Birthday {
    random: Random,
    edge_slots: usize,
    schedule: Slots,
    taken: Vec<usize>,
    edges: EdgeSample,
    /// The wedges among the slots of `edges`.
    formed: u64,
    wedges: Vec<Option<Wedge>>,
    closing: Watchlist,
    time: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Wedge {
    centre: u64,
    ends: [u64; 2],
    time: u64,
}

impl Birthday {
    pub fn new(edge_slots: usize, wedge_slots: usize, seed: u64) -> Self {
        Birthday {
            random: hash::random(seed, 0),
            edge_slots,
            schedule: Slots::new(edge_slots),
            taken: Vec::new(),
            edges: EdgeSample::default(),
            formed: 0,
            wedges: vec![None; wedge_slots],
            closing: Watchlist::default(),
            time: 0,
        }
    }

    /// The other slots that form a wedge with this one.
    fn partners(&self, slot: usize) -> u64 {
        let [u, v] = self.edges.ends(slot);
        (self.edges.neighbours(u).len() + self.edges.neighbours(v).len() - 2 * self.edges.copies(u, v)) as u64
    }

    fn admit(&mut self, u: u64, v: u64) {
        for index in 0..if self.time > 1 { self.taken.len() } else { 0 } {
            self.formed -= self.partners(self.taken[index]);
            self.edges.remove(self.taken[index]);
        }
        let (at_u, at_v) = (self.edges.neighbours(u), self.edges.neighbours(v));
        let fresh = (self.taken.len() * (at_u.len() + at_v.len())) as u64;
        self.formed += fresh;
        // Each wedge slot takes a new wedge with the same chance, so the gaps between those that do are geometric.
        let stays = (-ratio(fresh as f64, self.formed as f64)).ln_1p();
        let mut next = 0usize;
        while fresh > 0 && {
            next = next.saturating_add((unit(self.random.next_u64()).ln() / stays) as usize);
            next < self.wedges.len()
        } {
            let pick = below(self.random.next_u64(), (at_u.len() + at_v.len()) as u64) as usize;
            let (centre, ends) =
                if pick < at_u.len() { (u, [v, at_u[pick].0]) } else { (v, [u, at_v[pick - at_u.len()].0]) };
            self.closing.watch(ends);
            self.wedges[next]
                .replace(Wedge { centre, ends, time: self.time })
                .inspect(|old| self.closing.unwatch(old.ends));
            next += 1;
        }
        self.taken.iter().for_each(|slot| self.edges.insert(*slot, u, v));
    }

    /// ρ, and its variance.
    fn closed_share(&self) -> Option<(f64, f64)> {
        let mut wedges: Vec<Wedge> = self.wedges.iter().copied().collect::<Option<_>>()?;
        wedges.sort_unstable();
        let closed = |wedge: &Wedge| f64::from(self.closing.came_after(wedge.ends, wedge.time));
        let (count, mut by_edge, mut own) = (wedges.len() as f64, HashMap::<_, f64>::new(), 0.0);
        let share = wedges.iter().map(closed).sum::<f64>() / count;
        for same in wedges.chunk_by(|a, b| a == b) {
            let residual = (closed(&same[0]) - share) * same.len() as f64;
            own += residual * residual;
            same[0]
                .ends
                .iter()
                .for_each(|end| *by_edge.entry(unordered(same[0].centre, *end)).or_default() += residual);
        }
        // Sorted, so that the sum does not depend on the order of the hash table.
        let mut squares: Vec<f64> = by_edge.values().map(|residual| residual * residual).collect();
        squares.sort_unstable_by(f64::total_cmp);
        Some((share, (squares.iter().sum::<f64>() - own).max(own) / (count * count)))
    }

    /// The wedges of the stream, the variance, and what one more in the sample would add.
    fn all_wedges(&self) -> (f64, f64, f64) {
        let (slots, formed) = (self.edge_slots as f64, self.formed as f64);
        let scale = (self.time as f64).powi(2) / (slots * (slots - 1.0));
        let filled = 0..if self.time > 0 { self.edge_slots } else { 0 };
        let spread: f64 = filled.map(|slot| (self.partners(slot) as f64 - 2.0 * formed / slots).powi(2)).sum();
        (scale * formed, scale * scale * (spread - formed).max(spread / 2.0), scale)
    }
}

impl Estimator for Birthday {
    fn edges(&mut self, chunk: &Chunk, range: Range<usize>) -> Result<(), Fault> {
        for (edge, &[u, v]) in range.clone().zip(&chunk.keys[range]).filter(|(_, [u, v])| u != v) {
            self.time += 1;
            if self.closing.see(u, v, self.time) || self.edges.slot(u, v).is_some() {
                return Err(repeat(edge));
            }
            self.schedule.offer(1.0, &mut self.random, &mut self.taken);
            if !self.taken.is_empty() {
                self.admit(u, v);
            }
        }
        Ok(())
    }

    fn unseen(&self, copies: usize) -> u64 {
        let rate = self.edge_slots as f64 / self.time as f64;
        hubs::unseen_by_sampled_degree(&self.edges, rate, -(-rate).exp_m1(), copies)
    }

    fn bytes(&self, more: usize) -> usize {
        // A wedge is copied, and has two edges in a table, while the figures are made.
        const WEDGE_BYTES: usize = 2 * size_of::<Wedge>() + 100;
        // An edge slot has its place in the schedule, and in the list of those that are taken.
        const SCHEDULE_BYTES: usize = 24;
        let of_edges = self.edges.bytes(more.min(self.edge_slots)) + SCHEDULE_BYTES * self.edge_slots;
        of_edges + WEDGE_BYTES * self.wedges.len() + self.closing.bytes(self.wedges.len() / 8)
    }

    fn figures(&self) -> Figures {
        let ((wedges, wedge_variance, step), share) = (self.all_wedges(), self.closed_share());
        // Where the edges form fewer wedges than there are slots, one closed wedge fills several.
        let slot = 1.0 / (self.wedges.len() as u64).min(self.formed.max(1)) as f64;
        let transitivity =
            share.and_then(|(share, variance)| Total::new(share, variance, slot * (1.0 - share)).share_of(1.0 / 3.0));
        let (share, variance) = share.unwrap_or_default();
        let variance = variance * wedges * wedges + share * share * wedge_variance;
        vec![
            (Quantity::Edges, Figure::Exact(self.time)),
            (Quantity::Wedges, Figure::Total(Some(Total::new(wedges, wedge_variance, step)))),
            (Quantity::Triangles, Figure::Total(Some(Total::new(share * wedges, variance, (slot * wedges).max(step))))),
            (Quantity::Transitivity, Figure::Total(transitivity)),
        ]
    }
}
