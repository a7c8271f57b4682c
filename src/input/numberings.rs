//! The evidence that the two columns of a table are numbered apart, as users and films may each be from 1.
//!
//! Two things show it. One column stops well short of the other, although it has too many ids for that to be chance. And
//! equal ids meet on a line about as often as ids that are nearly equal do. In an ordinary graph they never meet, or else
//! far more often, since such a line is a loop.

use serde::{Deserialize, Serialize};

/// It notes which of the ids below this are in each column.
const LOW: usize = 1024;
/// Ids that differ by at most this are nearly equal.
const NEAR: u64 = 8;
const LEAST_LINES: u64 = 30;
/// The greatest id of the shorter column is below this share of the other's.
const SHORTER: f64 = 0.87;
const MOST_CHANCE: f64 = 1e-4;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Numberings {
    lines: u64,
    /// Of the sources, and of the targets.
    greatest: [u64; 2],
    /// For each low id, whether it has been a source, and whether it has been a target.
    low: Vec<[bool; 2]>,
    equal: u64,
    /// The lines whose ids are nearly equal, with the lesser one first, and with it last.
    near: [u64; 2],
}

impl Numberings {
    /// `ends` has the source and the target of each line in turn.
    pub fn observe(&mut self, ends: &[u64]) {
        self.low.resize(LOW, [false; 2]);
        self.lines += ends.len() as u64 / 2;
        let ([mut greatest_source, mut greatest_target], mut near, mut equal) = (self.greatest, self.near, self.equal);
        for &[source, target] in ends.as_chunks().0 {
            (greatest_source, greatest_target) = (greatest_source.max(source), greatest_target.max(target));
            // In most graphs, few lines get past these two tests.
            let rise = target.wrapping_sub(source);
            if rise.wrapping_add(NEAR) <= 2 * NEAR {
                equal += u64::from(rise == 0);
                near = [near[0] + u64::from(rise as i64 > 0), near[1] + u64::from((rise as i64) < 0)];
            }
            if source.min(target) < LOW as u64 {
                self.note_low([source, target]);
            }
        }
        (self.greatest, self.near, self.equal) = ([greatest_source, greatest_target], near, equal);
    }

    #[inline]
    fn note_low(&mut self, ends: [u64; 2]) {
        for (column, id) in ends.into_iter().enumerate() {
            if let Some(seen) = self.low.get_mut(id as usize) {
                seen[column] = true;
            }
        }
    }

    pub fn merge(&mut self, other: Numberings) {
        self.lines += other.lines;
        self.equal += other.equal;
        self.low.resize(LOW, [false; 2]);
        for column in 0..2 {
            self.greatest[column] = self.greatest[column].max(other.greatest[column]);
            self.near[column] += other.near[column];
            self.low.iter_mut().zip(&other.low).for_each(|(own, other)| own[column] |= other[column]);
        }
    }

    /// The greatest source and the greatest target, if the columns seem to be numbered apart.
    pub fn apart(&self) -> Option<[u64; 2]> {
        (self.lines >= LEAST_LINES && self.one_stops_short() && self.equal_ids_meet_by_chance())
            .then_some(self.greatest)
    }

    fn one_stops_short(&self) -> bool {
        let shorter = usize::from(self.greatest[1] < self.greatest[0]);
        let share = self.greatest[shorter] as f64 / self.greatest[1 - shorter] as f64;
        let low_ids = |column: usize| self.low.iter().filter(|seen| seen[column]).count();
        let are_among_each_other = self.low.iter().filter(|seen| **seen == [true; 2]).count() > 2;
        share < SHORTER && share.powi(low_ids(shorter) as i32) < MOST_CHANCE && are_among_each_other
    }

    fn equal_ids_meet_by_chance(&self) -> bool {
        // A list that has the lesser id of each edge first, or citations that run back in time, has one order.
        let [rarer, commoner] = [self.near[0].min(self.near[1]), self.near[0].max(self.near[1])];
        let has_both_orders = rarer > 0 && 12 * rarer >= commoner;
        let (expected, equal) = ((rarer + commoner) as f64 / (2 * NEAR) as f64, self.equal as f64);
        let is_likely = match self.equal {
            // In a sparse graph, few low ids would be in both columns unless each column numbered its own.
            0 => expected <= 2.5 && self.share_in_both_columns() >= 0.98,
            _ => (expected / 4.0 - 1.0..=4.0 * expected + 3.0).contains(&equal),
        };
        has_both_orders && is_likely
    }

    /// Of the low ids from 1 to the end of the shorter column.
    fn share_in_both_columns(&self) -> f64 {
        let ids = &self.low[1..=self.greatest[0].min(self.greatest[1]).min(LOW as u64 - 1) as usize];
        ids.iter().filter(|seen| **seen == [true; 2]).count() as f64 / ids.len() as f64
    }
}
