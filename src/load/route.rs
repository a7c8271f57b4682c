//! Carries each edge to the process that keeps its list, trading its codes for ranks on the way.

use std::sync::Arc;

use super::codes::{Code, RankTable};
use super::plan::{Adjacency, Plan};
use super::store::{EdgeStore, StoredEdges};
use crate::base::columns::Columns;
use crate::base::control::Control;
use crate::base::error::Result;
use crate::engine::{Context, Exchange, Layout, Operator, Outbox, Source, Supply};
use crate::graph::{Bins, EdgeBatch, Entries, Placement, Rank};
use crate::measure::SignedArc;
use crate::memory::os;

/// Fills `bins` with the entries of this process's lists, loops and repeats included. Collective.
pub fn route(
    context: &mut Context,
    edges: Arc<EdgeStore>,
    table: RankTable,
    plan: Plan,
    bins: &mut Bins,
) -> Result<()> {
    let (layout, control) = (context.layout, context.control());
    let is_working = layout.thread < context.working_threads()?;
    TakeEdges { edges, table: table.clone(), layout, control, is_working }
        .exchange() // to the process of the target's code
        .then(RankTargets { table: table.clone(), layout })
        .exchange() // to the process of the source's code
        .then(RankSources { table, layout, plan })
        .exchange() // to the owner of the list
        .sink(context, |entries| bins.add(entries))
}

struct TakeEdges {
    edges: Arc<EdgeStore>,
    table: RankTable,
    layout: Layout,
    control: Control,
    is_working: bool,
}

impl Source for TakeEdges {
    type Output = EdgeBatch<Code, Code>;

    fn produce(&mut self, outbox: &mut Outbox<Self::Output>) -> Result<Supply> {
        let batch = if self.is_working { self.edges.take()? } else { None };
        let Some(StoredEdges { sources, targets, weights, .. }) = batch else { return Ok(Supply::Exhausted) };
        self.control.advance(sources.len() as u64);
        let (edges, codes) = (EdgeBatch { sources, targets, payloads: weights }, self.table.placement);
        forward(edges, self.layout, outbox, |_, target| codes.process(target));
        Ok(Supply::More)
    }
}

struct RankTargets {
    table: RankTable,
    layout: Layout,
}

impl Operator for RankTargets {
    type Input = EdgeBatch<Code, Code>;
    type Output = EdgeBatch<Code, Rank>;

    fn receive(&mut self, _: usize, edges: Self::Input, outbox: &mut Outbox<Self::Output>) -> Result<()> {
        let edges = EdgeBatch {
            sources: edges.sources,
            targets: self.table.translate(edges.targets),
            payloads: edges.payloads,
        };
        let codes = self.table.placement;
        forward(edges, self.layout, outbox, |source, _| codes.process(source));
        Ok(())
    }
}

struct RankSources {
    table: RankTable,
    layout: Layout,
    plan: Plan,
}

impl Operator for RankSources {
    type Input = EdgeBatch<Code, Rank>;
    type Output = Entries;

    fn receive(&mut self, _: usize, edges: Self::Input, outbox: &mut Outbox<Entries>) -> Result<()> {
        let mut edges =
            Entries { sources: self.table.translate(edges.sources), targets: edges.targets, payloads: edges.payloads };
        let placement = Placement::of(self.layout);
        let to_owner = |source, _| placement.holder(source);
        if self.plan.is_signed() {
            edges.payloads = bytemuck::cast_vec(edges.payloads.iter().copied().map(SignedArc::new).collect());
        }
        match self.plan.adjacency {
            Adjacency::Oriented => orient(&mut edges),
            Adjacency::Incoming => reverse(&mut edges),
            Adjacency::Symmetric => {
                forward(copy(&edges), self.layout, outbox, to_owner);
                reverse(&mut edges);
            }
        }
        forward(edges, self.layout, outbox, to_owner);
        Ok(())
    }
}

/// Sends each edge to the process that `choose` names. A lone process passes the batch on as it is.
#[inline]
fn forward<S, T>(
    edges: EdgeBatch<S, T>,
    layout: Layout,
    outbox: &mut Outbox<EdgeBatch<S, T>>,
    choose: impl Fn(S, T) -> usize,
) where
    S: bytemuck::Pod + Default + Send + Sync,
    T: bytemuck::Pod + Default + Send + Sync,
{
    if layout.processes == 1 {
        outbox.send(layout.worker(), edges);
    } else {
        edges.split_into(outbox.processes(), choose);
    }
}

/// A clone on huge pages.
fn copy(edges: &Entries) -> Entries {
    let (sources, targets) = (os::with_capacity(edges.len()), os::with_capacity(edges.len()));
    let mut copy = Entries { sources, targets, payloads: os::with_capacity(edges.payloads.len()) };
    copy.append(edges);
    copy
}

/// The number that says in its sign which way each line runs. That is the last of its payload.
fn directions(payloads: &mut [f64], edges: usize) -> impl Iterator<Item = &mut f64> {
    let width = payloads.len().checked_div(edges).unwrap_or(0).max(1);
    payloads.iter_mut().skip(width - 1).step_by(width)
}

/// Makes the end of greater rank the source of each edge.
fn orient(edges: &mut Entries) {
    let ends = edges.sources.iter().zip(&edges.targets);
    for (direction, (source, target)) in directions(&mut edges.payloads, edges.sources.len()).zip(ends) {
        *direction = std::hint::select_unpredictable(source < target, -*direction, *direction);
    }
    for (source, target) in edges.sources.iter_mut().zip(&mut edges.targets) {
        (*source, *target) = (Rank(source.0.max(target.0)), Rank(source.0.min(target.0)));
    }
}

fn reverse(edges: &mut Entries) {
    std::mem::swap(&mut edges.sources, &mut edges.targets);
    directions(&mut edges.payloads, edges.sources.len()).for_each(|direction| *direction = -*direction);
}
