//! Sorts distinct ids across the workers, so that each ends with an equal run of them. It is a sample sort.

use crate::base::columns::columns;
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::runtime::engine::{Context, Exchange, Outbox, source_of_each};

/// The samples for each worker. The runs then differ in length by a few percent.
const SAMPLES: usize = 512;

/// Ids, each with a row of plain data.
#[derive(Clone, Default)]
pub struct IdRows<R> {
    /// As [`Id::encode`] writes them.
    pub ids: Vec<u8>,
    pub rows: Vec<R>,
}
columns!(IdRows<R>: ids, rows);

impl<R> IdRows<R> {
    #[inline]
    pub fn push(&mut self, id: Id, row: R) {
        id.encode(&mut self.ids);
        self.rows.push(row);
    }
}

/// The first id in the run of each worker after the first, given the `count` `ids` of this one. Workers at the end
/// have none if there are no ids. Collective.
pub fn id_splitters<'a>(
    context: &mut Context,
    kind: IdKind,
    count: usize,
    ids: impl Iterator<Item = Id<'a>>,
) -> Result<Ids> {
    let (worker, workers) = (context.layout.worker(), context.layout.workers());
    // All workers sample at one rate, however unevenly the ids are spread. They start at different places, since
    // their ids may be in order and alike.
    let stride = context.sum_of_all(count as u64)? as usize / (SAMPLES * workers) + 1;
    let mut sample = Vec::new();
    ids.skip(stride * worker / workers).step_by(stride).for_each(|id| id.encode(&mut sample));

    let samples = context.gather_at_leader(sample)?;
    let mut sampled: Vec<Id> = samples.iter().flat_map(|sample| kind.decode(sample)).collect();
    sampled.sort_unstable();
    let mut chosen = Vec::new();
    (1..workers).filter_map(|run| sampled.get(run * sampled.len() / workers)).for_each(|id| id.encode(&mut chosen));

    let mut splitters = Ids::new(kind);
    splitters.extend(kind.decode(&context.broadcast(chosen)?));
    Ok(splitters)
}

/// This worker's run of the ids of all workers, each with its row. Collective.
pub fn sort_by_id<R: bytemuck::Pod + Default + Send + Sync>(
    context: &mut Context,
    ids: Ids,
    rows: Vec<R>,
) -> Result<(Ids, Vec<R>)> {
    let kind = ids.kind();
    let splitters = id_splitters(context, kind, ids.len(), ids.iter())?;
    let splitters: Vec<Id> = splitters.iter().collect();
    let send = |(id, row), outbox: &mut Outbox<IdRows<R>>| {
        let worker = splitters.partition_point(|splitter| *splitter <= id);
        outbox.worker(worker).push(id, row);
    };
    let (mut own_ids, mut own_rows) = (Ids::new(kind), Vec::new());
    source_of_each(ids.iter().zip(rows), send).exchange().sink(context, |received| {
        own_ids.extend(kind.decode(&received.ids));
        own_rows.extend(received.rows);
        Ok(())
    })?;
    drop(splitters);
    drop(ids);
    Ok(sorted_by_id(&own_ids, &own_rows))
}

/// Sorts on one worker.
pub fn sorted_by_id<R: Copy>(ids: &Ids, rows: &[R]) -> (Ids, Vec<R>) {
    let (order, mut sorted) = (ids.order(), Ids::with_capacity(ids.kind(), ids.len()));
    sorted.extend(order.iter().map(|index| ids.get(*index as usize)));
    (sorted, order.iter().map(|index| rows[*index as usize]).collect())
}
