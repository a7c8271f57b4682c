//! Adds each triangle's terms to the numerators of its three corners.

use std::sync::Arc;

use super::measures::Measures;
use crate::algorithm::exact::{Scene, TriangleVisitor};
use crate::base::error::Result;
use crate::base::prefetch;
use crate::engine::{Layout, Outbox};
use crate::graph::{Increments, Rank, SumBuffer, VertexSums};
use crate::kernel::{Found, ListBlock};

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
        let width = self.measures.each.len();
        let mut row = vec![0.0; 1 + width];
        let mut add = |position: usize, triangles: u64| {
            if triangles > 0 {
                row[0] = triangles as f64;
                row[1..].iter_mut().zip(&self.shares[position * width..]).for_each(|(cell, share)| *cell = *share);
                self.sums.add(Rank(block.vertices[position]), &row, outbox);
            }
        };
        for (vertex, neighbours) in block.lists() {
            add(vertex, block.triangles(neighbours.clone()));
            neighbours.for_each(|position| add(position, u64::from(block.support[position])));
        }
        Ok(())
    }

    fn finish(&mut self, outbox: &mut Outbox<Increments>) -> Result<()> {
        self.sums.flush(outbox);
        Ok(())
    }
}
