//! Finds where the greatest keys of each graph end, without moving or sorting any.
//!
//! Each round walks through all lists and counts the keys in equal buckets of the range that is still in question. The
//! next round looks only into the bucket that has the boundary. A round takes 4 to 12 bits off the range.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::graph::{Graph, ListCursor, Shard};
use crate::runtime::engine::Context;

/// The counts that a thread keeps in one round, for all graphs together.
const COUNTS: usize = 1 << 16;
const LEAST_BUCKETS: usize = 16;
const MOST_BUCKETS: usize = 1 << 12;
/// The graphs that can be searched together.
pub const MOST_SEARCHES: usize = COUNTS / LEAST_BUCKETS;

/// The search in one graph.
#[derive(Clone, Copy)]
pub enum Search {
    /// All keys above `high` are taken, and `wanted` more are sought from `low` up to that.
    Open { low: u64, high: u64, wanted: u64 },
    /// The keys from `least` up are taken.
    Found { least: u64 },
    /// The keys above `key` are taken, and only `wanted` of those that equal it.
    Tied { key: u64, wanted: u64 },
}

/// One round's counts for one graph.
#[derive(Serialize, Deserialize)]
pub struct Histogram {
    low: u64,
    /// The greatest key in question, less `low`.
    span: u64,
    /// A bucket has 2 to this power of keys.
    shift: u32,
    counts: Vec<u64>,
    /// Of the keys that were counted.
    least: u64,
    most: u64,
}

impl Search {
    /// For the `wanted` greatest keys, or all if there are fewer. Every key is within `keys`.
    pub fn new(wanted: u64, keys: RangeInclusive<u64>) -> Self {
        if wanted == 0 || keys.is_empty() {
            return Search::Found { least: u64::MAX };
        }
        Search::Open { low: *keys.start(), high: *keys.end(), wanted }
    }

    fn histogram(self, buckets: usize) -> Option<Histogram> {
        let Search::Open { low, high, .. } = self else { return None };
        let span = high - low;
        let shift = (u64::BITS - span.leading_zeros()).saturating_sub(buckets.ilog2());
        Some(Histogram { low, span, shift, counts: vec![0; (span >> shift) as usize + 1], least: u64::MAX, most: 0 })
    }

    fn narrowed(self, Histogram { low, shift, counts, least, most, .. }: Histogram) -> Self {
        let Search::Open { mut wanted, .. } = self else { return self };
        for (bucket, count) in counts.into_iter().enumerate().rev() {
            let start = low + ((bucket as u64) << shift);
            match count {
                _ if count < wanted => wanted -= count,
                _ if count == wanted => return Search::Found { least: start },
                _ if least == most => return Search::Tied { key: least, wanted },
                _ => {
                    let end = start.saturating_add((1 << shift) - 1);
                    return Search::Open { low: start.max(least), high: end.min(most), wanted };
                }
            }
        }
        Search::Found { least: low }
    }
}

impl Histogram {
    #[inline]
    pub fn add(&mut self, key: u64) {
        let offset = key.wrapping_sub(self.low);
        if offset <= self.span {
            self.counts[(offset >> self.shift) as usize] += 1;
            (self.least, self.most) = (self.least.min(key), self.most.max(key));
        }
    }

    fn merge(&mut self, other: Histogram) {
        self.counts.iter_mut().zip(other.counts).for_each(|(own, other)| *own += other);
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
    }
}

/// Ends the `searches`, of which there is one for each of some `groups`. `add_keys` is given the place of a search and
/// the payloads of a list of its group, and adds their keys. Collective.
pub fn finish(
    context: &mut Context,
    graph: &Graph,
    lists: &Arc<Shard>,
    groups: Range<usize>,
    searches: &mut [Search],
    add_keys: impl Fn(usize, &[f64], &mut Histogram),
) -> Result<()> {
    loop {
        let open = searches.iter().filter(|search| matches!(search, Search::Open { .. })).count();
        let Some(buckets) = COUNTS.checked_div(open) else { return Ok(()) };
        let mut histograms: Vec<_> =
            searches.iter().map(|search| search.histogram(buckets.min(MOST_BUCKETS))).collect();

        let mut cursor = ListCursor::shared(context, lists, 0)?;
        while let Some((piece, places)) = cursor.next_lists(usize::MAX)? {
            context.alarm().check()?;
            for list in places.map(|place| piece.list(place)) {
                let place = graph.group_at(list.slot).wrapping_sub(groups.start);
                if let Some(Some(histogram)) = histograms.get_mut(place) {
                    add_keys(place, list.payloads, histogram);
                }
            }
        }

        let of_all = context.reduce(histograms, |mut own, others| {
            own.iter_mut().flatten().zip(others.into_iter().flatten()).for_each(|(own, other)| own.merge(other));
            own
        })?;
        for (search, histogram) in searches.iter_mut().zip(of_all) {
            *search = histogram.map_or(*search, |histogram| search.narrowed(histogram));
        }
    }
}
