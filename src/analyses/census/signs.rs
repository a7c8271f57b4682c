//! The four kinds of signed triangle, and their balance (Cartwright and Harary, 1956).

use std::sync::Arc;

use super::count::Kinds;
use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::base::message::{Message, OptionName, message};
use crate::base::option;
use crate::count::exact;
use crate::count::schedule::Schedule;
use crate::derive::{self, ShardSize};
use crate::graph::{Footprint, Graph, Merge, Needs, Payload, Shard, Totals, Weights};
use crate::input::Wants;
use crate::job::{Analysis, Counts, add_triangles};
use crate::output::{Figure, Schema, Summary};
use crate::runtime::engine::Context;

/// By the number of negative edges.
const SIGNS: [&str; 4] = ["ppp", "ppn", "pnn", "nnn"];

type SignKinds = Kinds<{ SIGNS.len() }>;

pub struct SignCensus {
    pub merge: Option<Merge>,
}

/// A negative edge has the label 1, and a positive one 0.
fn kinds() -> SignKinds {
    Kinds::new(SIGNS, |labels| labels.iter().filter(|label| **label > 0.0).count())
}

impl Analysis for SignCensus {
    type Sum = u64;
    /// The corners of each kind.
    type Tally = Vec<u64>;

    const HAS_COEFFICIENTS: bool = false;

    fn needs(&self) -> Needs {
        let weights_are_for = Some(OptionName("signed"));
        let wants =
            Wants { weights: true, weights_are_for, negatives: true, zeros_are_errors: true, ..Wants::default() };
        Needs { payload: Payload::Weight, wants, merge: self.merge, ..Needs::default() }
    }

    fn footprint(&self, processes: usize) -> Footprint {
        exact::footprint(processes, SIGNS.len(), 1)
    }

    fn check(&self, weights: Weights) -> Result<(), Message> {
        if weights.of_edges.least > 0.0 {
            return Ok(());
        }
        let remedy = option::THRESHOLD.is(0);
        Err(message!("an edge has the merged weight 0, which has no sign; pass {} to drop all such", remedy))
    }

    fn schema(&self, ids: IdKind) -> Schema {
        kinds().schema(ids)
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts<u64>> {
        let bytes = lists.entries() * self.footprint(context.layout.processes).edge_bytes;
        let labelled = label_by_sign(context, &lists, bytes)?;
        kinds().count(context, &labelled, SIGNS.len(), schedule).map(Counts::from)
    }

    fn add_vertex(&self, _: u64, sums: &[u64], corners: &mut Self::Tally, cells: &mut Vec<f64>) {
        SignKinds::add_vertex(sums, corners, cells);
    }

    fn is_weighted(&self, name: &str) -> bool {
        !["triangles", "transitivity"].contains(&name)
    }

    fn add_figures(&self, totals: Totals, corners: &Self::Tally, summary: &mut Summary) -> Result<()> {
        let triangles @ [ppp, ppn, pnn, nnn] = SignKinds::triangles(corners)?;
        let (balanced, all) = (ppp + pnn, ppp + ppn + pnn + nnn);
        add_triangles(summary, totals, 3 * all)?;
        summary.add("signs", Figure::group(SIGNS.into_iter().zip(triangles)));
        summary.add("balance", balanced as f64 / all as f64);
        Ok(())
    }
}

/// It uses the `weighted` lists up. The count will take `bytes` for the new ones. Collective.
fn label_by_sign(context: &mut Context, weighted: &Shard, bytes: u64) -> Result<Arc<Shard>> {
    derive::rebuild(context, weighted, ShardSize { payload_width: 1, bytes }, |piece| {
        let mut lists = Arc::unwrap_or_clone(weighted.take(piece)?.lists);
        lists.payloads.iter_mut().for_each(|weight| *weight = f64::from(*weight < 0.0));
        Ok(lists)
    })
}
