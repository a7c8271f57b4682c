//! What becomes of the triangles that a worker finds.

use std::sync::Arc;

use crate::base::columns::Columns;
use crate::base::error::Result;
use crate::count::kernel::{Found, ListBlock};
use crate::graph::{Amount, Increments, NeighbourLists, Rank, SumBuffer, VertexSums};
use crate::runtime::engine::{Layout, Outbox};

/// What a visitor is shown. Each is slower than the one before it.
pub enum Sight {
    /// Only the support of each block.
    Support,
    /// Also [the triangles on the closing edges](TriangleVisitor::visit_closing_edges).
    ClosingEdges,
    /// Also [each triangle](TriangleVisitor::visit).
    Triangles,
}

/// Is shown one block of lists after another, and sends on what it makes of their triangles.
pub trait TriangleVisitor: 'static {
    type Output: Columns;

    const SIGHT: Sight = Sight::Triangles;

    /// The memory that it needs for each position of a block, with what it sends.
    fn bytes_per_position(&self) -> usize;

    fn start_block(&mut self, _block: &ListBlock) {}

    /// Some triangles on each edge of the list that starts at `first_entry` of a piece of the closing edges.
    fn visit_closing_edges(&mut self, _piece: usize, _first_entry: usize, _triangles: &[u32]) {}

    fn visit(&mut self, _scene: &Scene, _found: &Found) -> Result<()> {
        Ok(())
    }

    /// The block's support now has the triangles on each edge of its lists.
    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Self::Output>) -> Result<()>;

    /// Called after the last block.
    fn finish(&mut self, _outbox: &mut Outbox<Self::Output>) -> Result<()> {
        Ok(())
    }
}

/// What the indexes of the triangles that were [`Found`] refer to.
pub struct Scene<'a> {
    /// The rank and the payload at each position of the block.
    pub ranks: &'a [Rank],
    pub payloads: &'a [f64],
    /// The lists of the piece that has the closing edges.
    pub closing: &'a NeighbourLists,
}

/// Adds the triangles at each corner to sums of one column.
pub struct CountAtVertices<T> {
    triangles: SumBuffer<T>,
    is_alone: bool,
}

impl<T: Amount> CountAtVertices<T> {
    pub fn new(triangles: &Arc<VertexSums<T>>, layout: Layout) -> Self {
        CountAtVertices { triangles: SumBuffer::new(triangles, 1, layout), is_alone: layout.processes == 1 }
    }
}

impl<T: Amount> TriangleVisitor for CountAtVertices<T> {
    type Output = Increments<T>;
    const SIGHT: Sight = Sight::Support;

    fn bytes_per_position(&self) -> usize {
        if self.is_alone { 0 } else { 12 }
    }

    fn finish_block(&mut self, block: &ListBlock, outbox: &mut Outbox<Increments<T>>) -> Result<()> {
        // A triangle on the edge from v to a neighbour is a triangle at that neighbour.
        let centres_end = block.lists().map(|(vertex, _)| block.vertices[vertex] + 1).max().unwrap_or(0);
        self.triangles.add_counts(&block.vertices, &block.support, Rank(centres_end), outbox);
        for (vertex, neighbours) in block.lists() {
            let triangles = block.triangles(neighbours);
            if triangles > 0 {
                self.triangles.add(Rank(block.vertices[vertex]), &[T::of_count(triangles)], outbox);
            }
        }
        Ok(())
    }

    fn finish(&mut self, outbox: &mut Outbox<Increments<T>>) -> Result<()> {
        self.triangles.flush(outbox);
        Ok(())
    }
}
