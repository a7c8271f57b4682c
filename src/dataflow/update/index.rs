//! The edges, in both directions, as a differential arrangement by key. Each batch is one timestamp.
//!
//! Compaction is held one timestamp back, so the arrangement answers for the graph before and after the last batch.

use differential_dataflow::input::InputSession;
use differential_dataflow::operators::arrange::TraceAgent;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::trace::TraceReader;
use differential_dataflow::trace::cursor::{Cursor, CursorList, Navigable, cursor_list};
use differential_dataflow::trace::implementations::{ValBatcher, ValSpine};
use timely::dataflow::ProbeHandle;
use timely::dataflow::channels::pact::Exchange;
use timely::dataflow::operators::Probe;
use timely::progress::frontier::AntichainRef;

use crate::base::error::Result;
use crate::engine::Context;

type Trace = TraceAgent<ValSpine<u32, u32, u64, i32>>;
type Layer = <Trace as TraceReader>::Batch;

pub struct Index {
    input: InputSession<u64, (u32, u32), i32>,
    probe: ProbeHandle<u64>,
    trace: Trace,
}

/// Whether an edge is in the graph, before and after the last batch.
#[derive(Clone, Copy, Default)]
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

    pub fn reader(&self) -> Reader {
        let layers = self.trace.clone().batches_through(AntichainRef::new(&[]));
        let (cursor, layers) = cursor_list(layers.expect("an empty frontier asks for every batch"));
        Reader { cursor, layers, latest: self.input.time().saturating_sub(1), key: 0 }
    }
}

/// A view of the arrangement as it is now. Keys are found fastest in ascending order.
pub struct Reader {
    cursor: CursorList<<Layer as Navigable>::Cursor>,
    layers: Vec<Layer>,
    latest: u64,
    key: u32,
}

impl Reader {
    /// Goes to the first neighbour of `key`, if it ever had one.
    fn open(&mut self, key: u32) -> bool {
        if key < std::mem::replace(&mut self.key, key) {
            self.cursor.rewind_keys(&self.layers);
        }
        self.cursor.seek_key(&self.layers, &key);
        let found = self.cursor.get_key(&self.layers) == Some(&key);
        if found {
            self.cursor.rewind_vals(&self.layers);
        }
        found
    }

    fn here(&mut self) -> Presence {
        let (mut before, mut after) = (0, 0);
        self.cursor.map_times(&self.layers, |time, change| {
            before += if *time < self.latest { *change } else { 0 };
            after += *change;
        });
        Presence { before: before > 0, after: after > 0 }
    }

    pub fn neighbours(&mut self, key: u32, mut visit: impl FnMut(u32, Presence)) {
        let found = self.open(key);
        while let Some(&neighbour) = found.then(|| self.cursor.get_val(&self.layers)).flatten() {
            visit(neighbour, self.here());
            self.cursor.step_val(&self.layers);
        }
    }

    /// Visits those of the ascending `candidates` that are or were neighbours, at a logarithmic cost for each.
    pub fn among(&mut self, key: u32, candidates: &[u32], mut visit: impl FnMut(u32, Presence)) {
        for candidate in if self.open(key) { candidates } else { &[] } {
            self.cursor.seek_val(&self.layers, candidate);
            if self.cursor.get_val(&self.layers) == Some(candidate) {
                visit(*candidate, self.here());
            }
        }
    }

    pub fn presence(&mut self, key: u32, neighbour: u32) -> Presence {
        let mut presence = Presence::default();
        self.among(key, &[neighbour], |_, found| presence = found);
        presence
    }
}
