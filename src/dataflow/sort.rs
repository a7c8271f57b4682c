//! Sorts distinct ids across the workers, so that worker 0 ends with the first run of them. A sample sort.

use super::credits::rounds;
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::ids::{Id, Ids};
use crate::engine::{Context, Outbox};

/// The samples from each worker. The runs then differ in length by a few percent.
const SAMPLES: usize = 256;

/// `N` numbers travel with each id.
pub fn sort_by_id<const N: usize>(
    context: &mut Context,
    ids: Ids,
    rows: Vec<[u64; N]>,
) -> Result<(Ids, Vec<[u64; N]>)> {
    let (kind, workers) = (ids.kind(), context.layout.workers());
    let mut sample = Batch::default();
    ids.iter().step_by(ids.len() / SAMPLES + 1).for_each(|id| id.encode(&mut sample.bytes));
    let samples = context.all_to_all(vec![sample; workers])?;
    let mut samples: Vec<Id> = samples.iter().flat_map(|sample| kind.decode(&sample.bytes)).collect();
    samples.sort_unstable();
    let splitters: Vec<Id> =
        (1..workers).filter_map(|worker| samples.get(worker * samples.len() / workers).copied()).collect();

    let (mut own_ids, mut own_rows) = (Ids::new(kind), Vec::new());
    let mut rounds = rounds(ids.len(), 0);
    let produce = |outbox: &mut Outbox| {
        let round = rounds.next();
        for index in round.clone().into_iter().flatten() {
            let batch = outbox.worker(splitters.partition_point(|splitter| *splitter <= ids.get(index)));
            ids.get(index).encode(&mut batch.bytes);
            batch.wide.extend(rows[index]);
        }
        Ok(round.is_some())
    };
    context.exchange(produce, |_, batch| {
        own_ids.extend(kind.decode(&batch.bytes));
        own_rows.extend_from_slice(batch.wide.as_chunks::<N>().0);
        Ok(())
    })?;
    drop((ids, rows));

    Ok(sorted(&own_ids, &own_rows))
}

/// Sorts on one worker.
pub fn sorted<T: Copy>(ids: &Ids, rows: &[T]) -> (Ids, Vec<T>) {
    let (order, mut sorted) = (ids.order(), Ids::with_capacity(ids.kind(), ids.len()));
    sorted.extend(order.iter().map(|index| ids.get(*index as usize)));
    (sorted, order.iter().map(|index| rows[*index as usize]).collect())
}
