//! Counts the triangles of each kind at each vertex.
//!
//! The lists are oriented, and the payload of each entry is its label. A triangle w < u < v is found as in the [exact
//! count](crate::count::exact), and adds 1 to the sum of its kind at each corner.

use std::sync::Arc;

use crate::base::error::Result;
use crate::base::ids::IdKind;
use crate::count::exact::{Scene, TriangleVisitor, find_triangles, for_each_pass};
use crate::count::kernel::{Found, ListBlock};
use crate::count::schedule::Schedule;
use crate::graph::{Increments, Rank, Shard, SumBuffer, VertexSums};
use crate::job::triangles_with;
use crate::output::{Cell, Schema};
use crate::runtime::engine::{Context, Outbox};

/// A label is a whole number below this.
const LABELS: usize = 4;

/// A way to sort triangles into `N` kinds.
#[derive(Clone, Copy)]
pub struct Kinds<const N: usize> {
    names: [&'static str; N],
    /// By the labels of the edges vu, vw and uw, each as its first vertex sees it.
    of_labels: [[[u8; LABELS]; LABELS]; LABELS],
}

impl<const N: usize> Kinds<N> {
    /// `kind` is given the labels of vu, vw and uw, and returns the place of their kind among the `names`.
    pub fn new(names: [&'static str; N], kind: impl Fn([f64; 3]) -> usize) -> Self {
        use std::array::from_fn;
        let of_labels = from_fn(|vu| from_fn(|vw| from_fn(|uw| kind([vu, vw, uw].map(|label| label as f64)) as u8)));
        Kinds { names, of_labels }
    }

    pub fn schema(&self, ids: IdKind) -> Schema {
        self.names.iter().fold(Schema::vertices(ids), |schema, name| schema.with(name, Cell::Count))
    }

    /// The triangles of each kind at each vertex, in the first columns of sums that have this `width`. Collective.
    pub fn count(
        &self,
        context: &mut Context,
        lists: &Arc<Shard>,
        width: usize,
        schedule: Schedule,
    ) -> Result<Arc<VertexSums<u64>>> {
        context.phase("count", "edges", lists.entries());
        let (sums, mut agenda) = schedule.begin(context, lists.vertices(), width, 1)?;
        for_each_pass(context, lists, &mut agenda, 0, |context, pass| {
            let buffer = SumBuffer::new(&sums, N, context.layout);
            find_triangles(context, pass, CountKinds { kinds: *self, sums: buffer, shares: Vec::new() }, sums.adder(0))
        })?;
        Ok(sums)
    }

    /// Adds a vertex to the `corners` of each kind, and appends its cells.
    pub fn add_vertex(sums: &[u64], corners: &mut Vec<u64>, cells: &mut Vec<f64>) {
        corners.resize(N, 0);
        corners.iter_mut().zip(sums).for_each(|(corners, triangles)| *corners += *triangles);
        cells.extend(sums[..N].iter().map(|triangles| *triangles as f64));
    }

    /// The triangles of each kind in a graph that has those corners.
    pub fn triangles(corners: &[u64]) -> Result<[u64; N]> {
        let mut triangles = [0; N];
        for (triangles, corners) in triangles.iter_mut().zip(corners) {
            *triangles = triangles_with(*corners)?;
        }
        Ok(triangles)
    }
}

struct CountKinds<const N: usize> {
    kinds: Kinds<N>,
    sums: SumBuffer<u64>,
    /// For each neighbour in the block, the triangles of each kind on its edge so far.
    shares: Vec<[u32; N]>,
}

impl<const N: usize> TriangleVisitor for CountKinds<N> {
    type Output = Increments<u64>;

    /// A position has its shares, and may send a row of sums.
    fn bytes_per_position(&self) -> usize {
        size_of::<[u32; N]>() + size_of::<Rank>() + size_of::<[u64; N]>()
    }

    fn start_block(&mut self, block: &ListBlock) {
        self.shares.clear();
        self.shares.resize(block.vertices.len(), [0; N]);
    }

    fn visit(&mut self, scene: &Scene, found: &Found) -> Result<()> {
        let label = |payloads: &[f64], edge: u32| payloads[edge as usize] as u8 as usize % LABELS;
        for (fan, tips) in found.iter() {
            let kinds = &self.kinds.of_labels[label(scene.payloads, fan.vu)];
            for tip in tips {
                let kind = usize::from(kinds[label(scene.payloads, tip.vw)][label(&scene.closing.payloads, tip.uw)]);
                self.shares[fan.vu as usize][kind] += 1;
                self.shares[tip.vw as usize][kind] += 1;
            }
        }
        Ok(())
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Increments<u64>>) -> Result<()> {
        for (centre, neighbours) in block.lists() {
            let mut on_edges = [0; N];
            for neighbour in neighbours.filter(|neighbour| block.support[*neighbour] > 0) {
                let on_edge = self.shares[neighbour].map(u64::from);
                self.sums.add(Rank(block.vertices[neighbour]), &on_edge, outbox);
                on_edges.iter_mut().zip(on_edge).for_each(|(sum, triangles)| *sum += triangles);
            }
            if on_edges != [0; N] {
                // A triangle at the centre lies on two of its edges.
                self.sums.add(Rank(block.vertices[centre]), &on_edges.map(|sum| sum / 2), outbox);
            }
        }
        Ok(())
    }

    fn finish(&mut self, outbox: &mut Outbox<Increments<u64>>) -> Result<()> {
        self.sums.flush(outbox);
        Ok(())
    }
}
