//! The sums behind the coefficients of Latapy, Magnien and Del Vecchio (2008), which need every wedge of a vertex.
//!
//! Each is a mean over the vertices two steps away, of the common neighbours over the size of a set. The terms are added
//! in fixed point, so the order in which the passes come does not show in the result.

use crate::base::stats::ratio;
use crate::graph::{CommonNeighbours, InCommon, List, Middles, Rank, VertexSums};

/// A term of 1 in fixed point.
const ONE: f64 = (1u64 << 62) as f64;
/// A sum is kept as its bits from this one up, and those below.
const LOW_BITS: u32 = 31;

/// The three coefficients of one vertex, by what the common neighbours are divided by.
#[derive(Clone, Copy)]
pub struct Overlaps {
    pub of_union: f64,
    pub of_lesser: f64,
    pub of_greater: f64,
}

impl Overlaps {
    /// The vertices that were reached, and the two parts of each sum.
    pub(super) const WIDTH: usize = 7;

    /// From all the sums of a vertex, of which these are the last.
    pub fn of_row(sums: &[u64]) -> Self {
        let sums = &sums[sums.len() - Overlaps::WIDTH..];
        let mean = |first: usize| {
            let sum = (u128::from(sums[first]) << LOW_BITS) + u128::from(sums[first + 1]);
            ratio(sum as f64 / ONE, sums[0] as f64)
        };
        Overlaps { of_union: mean(1), of_lesser: mean(3), of_greater: mean(5) }
    }

    /// Adds the terms of the held vertices to the sums of the vertex of a list, from `first_column` on. Returns the wedges
    /// that it has followed.
    pub(super) fn add(
        middles: &Middles,
        common: &mut CommonNeighbours,
        list: List,
        upcoming: &[Rank],
        sums: &VertexSums<u64>,
        first_column: usize,
    ) -> usize {
        let wedges = common.count(middles, list, upcoming, middles.held.end);
        let (degree, mut reached, mut totals) = (list.neighbours.len() as f64, 0, [0u128; 3]);
        common.drain(middles, |InCommon { other, count, .. }| {
            if other != list.vertex {
                let (count, other) = (f64::from(count), f64::from(middles.span(other).degree));
                let sizes = [degree + other - count, degree.min(other), degree.max(other)];
                totals.iter_mut().zip(sizes).for_each(|(total, size)| *total += (count / size * ONE) as i64 as u128);
                reached += 1;
            }
        });
        let parts = totals.into_iter().flat_map(|total| [total >> LOW_BITS, total % (1 << LOW_BITS)]);
        for (column, amount) in (first_column..).zip([reached].into_iter().chain(parts)).filter(|_| reached > 0) {
            sums.add(list.slot, column, amount as u64);
        }
        wedges
    }
}
