//! The edges, in both directions, as a differential arrangement by key. Each batch is one timestamp.
//!
//! Compaction is held one timestamp back, so the arrangement answers for the graph before and after the last batch.

use differential_dataflow::input::InputSession;
use differential_dataflow::operators::arrange::TraceAgent;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::trace::TraceReader;
use differential_dataflow::trace::cursor::{Cursor, Navigable};
use differential_dataflow::trace::implementations::spine_fueled::SpineBatch;
use differential_dataflow::trace::implementations::{ValBatcher, ValSpine};
use timely::dataflow::ProbeHandle;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Probe;
use timely::progress::frontier::AntichainRef;

use crate::base::error::Result;
use crate::runtime::engine::Context;

type Trace = TraceAgent<ValSpine<u32, u32, u64, i32>>;
type Layer = <Trace as TraceReader>::Batch;

pub struct Index {
    input: InputSession<u64, (u32, u32), i32>,
    probe: ProbeHandle<u64>,
    trace: Trace,
}

/// Whether an edge is in the graph, before and after the last batch.
#[derive(Clone, Copy)]
pub struct Presence {
    pub before: bool,
    pub after: bool,
}

impl Index {
    /// Collective.
    pub fn new(context: &mut Context) -> Self {
        let (mut input, probe) = (InputSession::new(), ProbeHandle::new());
        let trace = context.timely().dataflow::<u64, _, _>(|scope| {
            let by_owner = Exchange::new(|((key, _), _, _): &((u32, u32), u64, i32)| u64::from(*key));
            let edges = arrange_core::<_, _, _, ValSpine<u32, u32, u64, i32>>(
                input.to_collection(scope).inner,
                by_owner,
                "Edges",
                ValBatcher::new,
            );
            edges.stream.probe_with(&probe);
            edges.trace
        });
        Index { input, probe, trace }
    }

    pub fn update(&mut self, u: u32, v: u32, change: i32) {
        self.input.update((u, v), change);
        self.input.update((v, u), change);
    }

    /// Ends a batch, and returns once this worker's part of it is arranged. Collective.
    pub fn commit(&mut self, context: &mut Context) -> Result<()> {
        let time = *self.input.time();
        self.trace.set_logical_compaction(AntichainRef::new(&[time.saturating_sub(1)]));
        self.input.advance_to(time + 1);
        self.input.flush();
        context.wait_while(|| self.probe.less_than(&(time + 1)))?;
        self.trace.set_physical_compaction(AntichainRef::new(&[time + 1]));
        Ok(())
    }

    /// The changes that this worker holds: two for each edge, and those that have not been cancelled yet.
    pub fn changes(&self) -> u64 {
        self.reader().layers.iter().map(|(_, layer)| layer.len() as u64).sum()
    }

    pub fn reader(&self) -> Reader {
        let layers = self.trace.clone().batches_through(AntichainRef::new(&[]));
        let layers = layers.expect("an empty frontier asks for every batch").into_iter();
        let layers = layers.map(|layer| (layer.cursor(), layer)).collect();
        Reader { layers, latest: self.input.time().saturating_sub(1), key: 0, found: Vec::new() }
    }
}

/// A view of the arrangement as it is now. Keys are found fastest in ascending order.
///
/// Each layer has a cursor of its own: in differential 0.26, `CursorList::seek_val` panics once any layer is past
/// its last key.
pub struct Reader {
    layers: Vec<(<Layer as Navigable>::Cursor, Layer)>,
    latest: u64,
    key: u32,
    /// A neighbour, and what one layer adds to its count before and after the last batch.
    found: Vec<(u32, [i32; 2])>,
}

impl Reader {
    /// Visits, in order, the vertices that are or were neighbours of `key`. Given ascending `candidates`, it looks
    /// for those alone, at a logarithmic cost for each.
    pub fn neighbours(&mut self, key: u32, candidates: Option<&[u32]>, mut visit: impl FnMut(u32, Presence)) {
        let backwards = key < std::mem::replace(&mut self.key, key);
        self.found.clear();
        for (cursor, layer) in &mut self.layers {
            if backwards {
                cursor.rewind_keys(layer);
            }
            cursor.seek_key(layer, &key);
            if cursor.get_key(layer) != Some(&key) {
                continue;
            }
            cursor.rewind_vals(layer);
            let mut wanted = candidates;
            while let Some(&neighbour) = cursor.get_val(layer) {
                if let Some(rest) = &mut wanted {
                    *rest = &rest[rest.partition_point(|candidate| *candidate < neighbour)..];
                    let Some(next) = rest.first() else { break };
                    if *next > neighbour {
                        cursor.seek_val(layer, next);
                        continue;
                    }
                }
                cursor.map_times(layer, |time, change| {
                    self.found.push((neighbour, [if *time < self.latest { *change } else { 0 }, *change]))
                });
                cursor.step_val(layer);
            }
        }
        self.found.sort_by_key(|(neighbour, _)| *neighbour);
        for changes in self.found.chunk_by(|a, b| a.0 == b.0) {
            let [before, after] = [0, 1].map(|at| changes.iter().map(|(_, counts)| counts[at]).sum::<i32>() > 0);
            visit(changes[0].0, Presence { before, after });
        }
    }

    pub fn has_edge(&mut self, key: u32, neighbour: u32) -> bool {
        let mut present = false;
        self.neighbours(key, Some(&[neighbour]), |_, presence| present = presence.after);
        present
    }
}
