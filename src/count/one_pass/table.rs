//! Adds up what the copies know of each vertex, on worker 0.

use super::Copies;
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind};
use crate::count::estimator::{Row, VertexEstimates};
use crate::graph::{IdRows, Interner};
use crate::runtime::engine::Context;

/// What a vertex takes beside its row, to be found and to be put in order.
const SORTING_BYTES: usize = 70;

impl Copies {
    /// On worker 0, calls `visit` with the degree, triangles and clustering of each vertex in id order. Collective.
    pub fn for_each_vertex(
        &self,
        context: &mut Context,
        kind: IdKind,
        mut visit: impl FnMut(Id, VertexEstimates) -> Result<()>,
    ) -> Result<()> {
        let (mut names, mut sums) = (Interner::new(kind), Vec::<Row>::new());
        let most_rows = context.max_of_all(self.own.iter().map(|copy| copy.most_rows()).max().unwrap_or(0))?;
        let senders = context.layout.workers().min(self.count);
        for round in 0..self.count.div_ceil(context.layout.workers()) {
            // The rows of a copy are held as it makes them, and again as they arrive.
            let in_flight = most_rows * (size_of::<Row>() + 32) * (senders + 1);
            let rows = if round == 0 { most_rows } else { sums.len() + most_rows / 8 };
            self.check_memory(0, in_flight + rows * (size_of::<Row>() + SORTING_BYTES) + 2 * names.heap_bytes())?;
            let mut own = IdRows::<Row>::default();
            if let Some(copy) = self.own.get(round) {
                copy.rows(&mut |id, row| own.push(id, row));
            }
            context.collect_at_leader(std::iter::once(Ok(own)), |IdRows { ids, rows }| {
                let mut terms = rows.iter();
                names.extend(kind.decode(&ids), |number| {
                    sums.resize(sums.len().max(number as usize + 1), Row::default());
                    terms.next().into_iter().for_each(|row| sums[number as usize].add(row));
                });
                Ok(())
            })?;
        }
        names.ids().order().into_iter().try_for_each(|number| {
            let estimates = self.settings.vertex(sums[number as usize], self.count as f64);
            estimates.map_or(Ok(()), |estimates| visit(names.ids().get(number as usize), estimates))
        })
    }
}
