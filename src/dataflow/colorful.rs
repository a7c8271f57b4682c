//! The colourful count of Pagh and Tsourakakis.
//!
//! Each vertex gets one of N colours, and only edges within a colour are kept. Each colour class goes to one worker,
//! which counts it alone. N² times the triangles found is unbiased, with variance T(N² − 1) + 2S(N − 1), where S
//! counts the pairs of triangles that share an edge. N³ times the pairs found estimates S. The same holds for the
//! triangles at one vertex.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::credits::{credit, new_ledger};
use super::passes;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::hash::{below, keyed, mix};
use crate::base::stats::{Estimate, pairs, ratio};
use crate::engine::{Context, Outbox};
use crate::graph::{Ledger, Shard, lists};
use crate::kernel::SmallGraph;
use crate::memory::Held;

/// At each vertex, over all trials: the triangles found, and the pairs of them that share an edge.
pub const COLUMNS: usize = 2;

#[derive(Clone, Copy)]
pub struct Colouring {
    pub colors: u64,
    pub trials: u64,
    pub seed: u64,
}

impl Colouring {
    /// For the whole graph or one vertex, which has this many `edges`.
    pub fn estimate(self, found: f64, sharing_pairs: f64, edges: f64) -> Estimate {
        let (colors, trials) = (self.colors as f64, self.trials as f64);
        let (triangles, sharing) = (colors.powi(2) * found / trials, colors.powi(3) * sharing_pairs / trials);
        let variance = (triangles * (colors.powi(2) - 1.0) + 2.0 * sharing * (colors - 1.0)) / trials;
        // A low count finds too few pairs. Even if spread evenly over the edges, T triangles have this variance each.
        let least = |triangles: f64| {
            (colors.powi(2) - 1.0 + 2.0 * (colors - 1.0) * (ratio(2.0 * triangles, edges) - 1.0).max(0.0)) / trials
        };
        let first = Estimate::total(triangles, variance, least(triangles));
        Estimate { high: Estimate::total(triangles, variance, least(first.high)).high, ..first }
            .within(0.0, f64::INFINITY)
    }
}

/// Takes an oriented shard.
pub fn count(context: &mut Context, shard: &Arc<Shard>, colouring: Colouring) -> Result<Arc<Ledger>> {
    let (ledger, memory) = (new_ledger(context, shard, COLUMNS)?, context.memory());
    context.phase("count", "edges", shard.words() * colouring.trials);
    for trial in 0..colouring.trials {
        let mut classes = distribute(context, shard, colouring, trial)?.into_values();
        credit(context, &ledger, |credits, outbox| {
            let Some(class) = classes.next() else { return Ok(false) };
            let edges: usize = class.iter().map(Held::words).sum();
            memory.check_work(40 * edges as u64, "one colour class (more --colors make it smaller)")?;
            let mut graph = SmallGraph::default();
            for part in class {
                let part = part.take()?;
                part.runs().for_each(|(vertex, run)| graph.push(vertex, &part.words[run]));
            }
            graph.for_each_supported_edge(
                |_| true,
                |v, u, triangles| {
                    // A triangle at a vertex lies on two of its edges.
                    let row = [f64::from(triangles) / 2.0, pairs(u64::from(triangles)) as f64];
                    [v, u].iter().for_each(|end| credits.add(*end, &row, outbox));
                },
            );
            Ok(true)
        })?;
    }
    Ok(ledger)
}

/// The lists of the classes that fall to this worker. Very many colours are dealt with in groups.
fn distribute(
    context: &mut Context,
    shard: &Arc<Shard>,
    colouring: Colouring,
    trial: u64,
) -> Result<BTreeMap<u64, Vec<Held>>> {
    const GROUPS_A_WORKER: u64 = 64;
    let (workers, control, key) = (context.layout.workers() as u64, context.control(), keyed(colouring.seed, trial));
    let colour = |rank: u32| below(mix(key ^ u64::from(rank).wrapping_mul(0x9e37_79b9_7f4a_7c15)), colouring.colors);
    let group = |rank: u32| (colour(rank) + trial) % (workers * GROUPS_A_WORKER);
    let queue = passes::scan(context, shard)?;
    let mut kept = Vec::new();
    let produce = |outbox: &mut Outbox| {
        let Some((index, piece)) = queue.take()? else { return Ok(false) };
        control.advance(piece.words.len() as u64);
        for place in 0..lists(&piece).len() {
            let (list, rank) = (lists(&piece).get(place), shard.vertex(index, place).1);
            let own = colour(rank);
            kept.resize(kept.len().max(list.len()), 0);
            let count = list.iter().fold(0, |count, neighbour| {
                kept[count] = *neighbour;
                count + usize::from(colour(*neighbour) == own)
            });
            if count > 0 {
                let message = outbox.worker((group(rank) % workers) as usize);
                message.heads.extend([rank, count as u32]);
                message.words.extend_from_slice(&kept[..count]);
            }
        }
        Ok(true)
    };
    let (mut spool, part_bytes) = (context.spool(), context.memory().work() / 4 / GROUPS_A_WORKER as usize);
    let mut groups = BTreeMap::<u64, (Batch, Vec<Held>)>::new();
    context.exchange(produce, |_, message| {
        for (rank, run) in message.runs() {
            let (open, parts) = groups.entry(group(rank)).or_default();
            open.heads.extend([rank, run.len() as u32]);
            open.words.extend_from_slice(&message.words[run]);
            if open.payload() >= part_bytes.min(4 << 20) {
                parts.push(spool.keep(std::mem::take(open))?);
            }
        }
        Ok(())
    })?;
    let close = |(group, (open, mut parts)): (u64, (Batch, Vec<Held>))| {
        parts.push(spool.keep(open)?);
        Ok((group, parts))
    };
    groups.into_iter().map(close).collect()
}
