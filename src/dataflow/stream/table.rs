//! Adds up what the copies know of each vertex, on worker 0.

use super::Copies;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind};
use crate::base::stats::Estimate;
use crate::engine::Context;
use crate::graph::Interner;
use crate::stream::Row;

impl Copies {
    /// On worker 0, calls `visit` with the degree, triangles and clustering of each vertex in id order. Collective.
    pub fn for_each_vertex(
        &self,
        context: &mut Context,
        kind: IdKind,
        mut visit: impl FnMut(Id, [Estimate; 3]) -> Result<()>,
    ) -> Result<()> {
        let (mut names, mut sums) = (Interner::new(kind), Vec::<Row>::new());
        for round in 0..self.count.div_ceil(context.layout.workers()) {
            let mut rows = Batch::default();
            if let Some(copy) = self.own.get(round) {
                copy.rows(&mut |id, row| {
                    id.encode(&mut rows.bytes);
                    rows.wide.extend(row.map(f64::to_bits));
                });
            }
            for rows in context.all_to_all(vec![rows])? {
                let mut terms = rows.floats().iter();
                names.extend(kind.decode(&rows.bytes), |number| {
                    sums.resize(sums.len().max(number as usize + 1), Row::default());
                    sums[number as usize].iter_mut().zip(terms.by_ref()).for_each(|(sum, term)| *sum += term);
                });
            }
        }
        names.ids().order().into_iter().try_for_each(|number| {
            let estimates = self.settings.vertex(sums[number as usize], self.count as f64);
            estimates.map_or(Ok(()), |estimates| visit(names.ids().get(number as usize), estimates))
        })
    }
}
