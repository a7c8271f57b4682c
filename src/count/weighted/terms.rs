//! Adds each triangle's terms to the numerators of its three corners.

use std::sync::Arc;

use super::measures::Measures;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::count::exact::{Scene, TriangleVisitor};
use crate::count::kernel::{Found, ListBlock};
use crate::graph::{Increments, Rank, SumBuffer, VertexSums};
use crate::runtime::engine::{Layout, Outbox};

pub struct AddTerms {
    measures: Arc<Measures>,
    sums: SumBuffer,
    is_alone: bool,
    /// For each position of the block, each measure's terms so far at that vertex.
    shares: Vec<f64>,
}

impl AddTerms {
    pub fn new(measures: &Arc<Measures>, sums: &Arc<VertexSums>, layout: Layout) -> Self {
        let sums = SumBuffer::new(sums, 1 + measures.each.len(), layout);
        AddTerms { measures: Arc::clone(measures), sums, is_alone: layout.processes == 1, shares: Vec::new() }
    }

    /// Adds the triangles and the shares of a position to the sums of its vertex. `row` is a buffer of their width.
    #[inline(always)]
    fn pass_on(
        &mut self,
        block: &ListBlock,
        position: usize,
        triangles: f64,
        row: &mut [f64],
        outbox: &mut Outbox<Increments>,
    ) {
        let (vertex, width) = (Rank(block.vertices[position]), row.len() - 1);
        // A measure alone is the usual job, and is compiled apart.
        if width == 1 {
            return self.sums.add(vertex, &[triangles, self.shares[position]], outbox);
        }
        row[0] = triangles;
        row[1..].copy_from_slice(&self.shares[position * width..][..width]);
        self.sums.add(vertex, row, outbox);
    }
}

impl TriangleVisitor for AddTerms {
    type Output = Increments;

    fn bytes_per_position(&self) -> usize {
        let shares = 8 * self.measures.each.len();
        if self.is_alone { shares } else { 12 + 2 * shares }
    }

    fn start_block(&mut self, block: &ListBlock) {
        self.shares.clear();
        self.shares.resize(block.vertices.len() * self.measures.each.len(), 0.0);
    }

    fn visit(&mut self, scene: &Scene, found: &Found) -> Result<()> {
        let (payload_width, share_width) = (self.measures.payload_width, self.measures.each.len());
        for (fan, tips) in found.iter() {
            for position in [fan.v, fan.vu] {
                prefetch(&self.shares, position as usize * share_width);
            }
            prefetch(scene.payloads, fan.vu as usize * payload_width);
            // Where triangles are dense, several tips share a cache line.
            for tip in tips.iter().step_by(if payload_width == 1 { 4 } else { 1 }) {
                prefetch(scene.payloads, tip.vw as usize * payload_width);
                prefetch(&self.shares, tip.vw as usize * share_width);
                prefetch(&scene.closing.payloads, tip.uw as usize * payload_width);
            }
        }
        for measure in &self.measures.each {
            measure.formula.add_terms(found, scene.payloads, &scene.closing.payloads, measure.places, &mut self.shares);
        }
        Ok(())
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Increments>) -> Result<()> {
        const GROUP: usize = 256;
        let mut row = vec![0.0; 1 + self.measures.each.len()];
        for (vertex, neighbours) in block.lists() {
            let triangles = block.triangles(neighbours);
            if triangles > 0 {
                self.pass_on(block, vertex, triangles as f64, &mut row, outbox);
            }
        }
        // Which edges have triangles cannot be predicted, so they are picked out without a branch.
        let mut chosen = [0; GROUP];
        for (first, supports) in (0..).step_by(GROUP).zip(block.support.chunks(GROUP)) {
            let mut count = 0;
            for (position, support) in (first..).zip(supports) {
                chosen[count % GROUP] = position;
                count += usize::from(*support > 0);
            }
            for &position in &chosen[..count] {
                self.pass_on(block, position, f64::from(block.support[position]), &mut row, outbox);
            }
        }
        Ok(())
    }

    fn finish(&mut self, outbox: &mut Outbox<Increments>) -> Result<()> {
        self.sums.flush(outbox);
        Ok(())
    }
}
