//! Carries each edge to the process that keeps its list, trading its codes for ranks on the way.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::{Lists, Plan};
use crate::base::batch::Batch;
use crate::base::error::Result;
use crate::base::prefetch;
use crate::engine::{Context, Flow, Layout, Outbox, Relay};
use crate::graph::{Bins, Cuts, Placement, Runs};
use crate::measure::Link;
use crate::memory::Held;

/// Returns the records `(slot, neighbour, link)` of this worker, loops and repeats included.
pub fn route(
    context: &mut Context,
    mut edges: Vec<Held>,
    codes: Placement,
    rank_of: Arc<Vec<AtomicU32>>,
    cuts: &Arc<Cuts>,
    plan: Plan,
) -> Result<Runs> {
    let (layout, control) = (context.layout, context.control());
    let at_source = Arc::clone(&rank_of);
    let source: Relay = Box::new(move |_, mut edges, outbox| {
        translate::<0>(&mut edges, &at_source);
        forward::<1>(edges, codes, layout, outbox);
        Ok(())
    });
    let target: Relay = Box::new(move |_, mut edges, outbox| {
        translate::<1>(&mut edges, &rank_of);
        orient(&mut edges, plan);
        forward::<0>(edges, Placement::in_turn(layout.processes), layout, outbox);
        Ok(())
    });
    let mut flow = Flow::new(context, vec![("Rank the source", source), ("Rank the target", target)]);
    let mut bins = Bins::new(cuts, usize::from(plan.links), &context.memory());
    // Those in memory go first, which makes room for the bins.
    edges.sort_by_key(|batch| batch.bytes_to_load() == 0);
    let produce = |outbox: &mut Outbox| {
        let Some(batch) = edges.pop().map(Held::take).transpose()? else { return Ok(false) };
        control.advance(batch.pairs().len() as u64);
        forward::<0>(batch, codes, layout, outbox);
        Ok(true)
    };
    flow.run(context, produce, |_, records| bins.add(records))?;
    flow.close(context)?;
    bins.finish()
}

/// Sends each edge to the process that holds one of its ends, and replaces that end with its slot there.
fn forward<const END: usize>(edges: Batch, placement: Placement, layout: Layout, outbox: &mut Outbox) {
    if layout.processes == 1 {
        return outbox.send(layout.worker(), edges);
    }
    outbox.reserve(edges.words.len(), edges.wide.len());
    for (index, mut pair) in edges.pairs().iter().copied().enumerate() {
        let process;
        (process, pair[END]) = placement.locate(pair[END]);
        let batch = outbox.process(process);
        batch.words.extend_from_slice(&pair);
        if let Some(link) = edges.wide.get(index) {
            batch.wide.push(*link);
        }
    }
}

fn translate<const END: usize>(edges: &mut Batch, rank_of: &[AtomicU32]) {
    const AHEAD: usize = 32;
    let pairs = edges.words.as_chunks_mut::<2>().0;
    for index in 0..pairs.len() {
        prefetch(rank_of, pairs.get(index + AHEAD).map_or(0, |pair| pair[END] as usize));
        pairs[index][END] = rank_of[pairs[index][END] as usize].load(Relaxed);
    }
}

/// Puts first the end whose list the edge belongs in: the greater rank, the target, or each in turn.
fn orient(edges: &mut Batch, plan: Plan) {
    let pairs = edges.words.as_chunks_mut::<2>().0.iter_mut();
    match plan.lists {
        Lists::Oriented => return pairs.for_each(|pair| *pair = [pair[0].max(pair[1]), pair[0].min(pair[1])]),
        Lists::Incoming => return pairs.for_each(|pair| pair.reverse()),
        Lists::Whole => {}
    }
    let (words, links) = (edges.words.len(), edges.wide.len());
    edges.words.extend_from_within(..);
    edges.words[words..].as_chunks_mut::<2>().0.iter_mut().for_each(|pair| pair.reverse());
    edges.wide.extend_from_within(..);
    bytemuck::cast_slice_mut(&mut edges.wide[links..])
        .iter_mut()
        .for_each(|link: &mut Link| *link = Link::new(link.weight(), true));
}
