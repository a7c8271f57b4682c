//! The input in its own order, read by worker 0 alone.

use std::sync::Arc;

use crate::base::columns::columns;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::Message;
use crate::graph::Thresholded;
use crate::input::{Cursor, Edges, Reading, Source};
use crate::load::Opened;
use crate::runtime::engine::Context;

pub struct Feed {
    source: Arc<Source>,
    reading: Reading,
    cursor: Cursor,
    kind: IdKind,
    cancelled: bool,
    pub warnings: Vec<Message>,
    /// A stream merges nothing, so a threshold applies to each line.
    pub thresholded: Option<Thresholded>,
}

impl Feed {
    pub fn new(context: &Context, input: &Opened, phase: &'static str) -> Self {
        let reading = Reading::new(&input.source, 0, 1, true);
        context.phase(phase, reading.work.0, reading.work.1);
        Feed {
            source: Arc::clone(&input.source),
            reading,
            cursor: Cursor::default(),
            kind: input.ids,
            cancelled: false,
            warnings: Vec::new(),
            thresholded: input.source.threshold.map(|_| Thresholded::default()),
        }
    }

    pub fn empty_chunk(&self) -> Edges {
        Edges::new(self.kind)
    }

    /// Reads the next chunk. At the end, checks the input against what it declared.
    pub fn next(&mut self, chunk: &mut Edges) -> Result<bool> {
        let more = self.reading.next(&mut self.cursor, chunk).map_err(|failure| failure.error)?;
        if let Some((threshold, thresholded)) = self.source.threshold.zip(self.thresholded.as_mut()) {
            thresholded.dropped += chunk.drop_up_to(threshold);
            thresholded.negative += chunk.weights.iter().filter(|weight| **weight < 0.0).count() as u64;
        }
        if !more {
            self.warnings = self.source.check(&self.cursor.totals)?;
        }
        Ok(more)
    }

    /// Gives the next chunk to the first `takers` workers, and returns false at the end or on cancellation. Collective.
    pub fn spread(&mut self, context: &mut Context, chunk: &mut Edges, takers: usize) -> Result<bool> {
        let (layout, control) = (context.layout, context.control());
        let mut messages = Vec::new();
        if layout.is_leader() {
            let read = if control.is_cancelled() { Ok(false) } else { self.next(chunk) };
            // Cancelling breaks off a wait for a pipe with an error.
            self.cancelled = control.is_cancelled();
            let more = !self.cancelled && read?;
            let copy = |worker| match more {
                true if (1..takers).contains(&worker) => ChunkCopy::of(chunk),
                _ => ChunkCopy { more: vec![u8::from(more)], ..ChunkCopy::default() },
            };
            messages.extend((0..layout.workers()).map(copy));
        }
        let copy = context.scatter(messages)?;
        if !layout.is_leader() {
            copy.restore(chunk);
        }
        Ok(copy.more == [1])
    }

    /// Whether the whole input was read. Collective.
    pub fn finish(&self, context: &mut Context) -> Result<bool> {
        context.broadcast(!self.cancelled)
    }

    /// An error about an edge of the last chunk, with its file and line.
    pub fn error_about(&self, edge: usize, problem: Message) -> Error {
        self.reading.error_about(&self.cursor, self.kind, edge, problem)
    }
}

/// A chunk on its way from worker 0 to another. Ids are as [`Id::encode`](crate::base::ids::Id::encode) writes them.
#[derive(Clone, Default)]
struct ChunkCopy {
    /// One flag, which is 0 once the stream has ended.
    more: Vec<u8>,
    ends: Vec<u8>,
    declared: Vec<u8>,
    deletions: Vec<u8>,
}
columns!(ChunkCopy: more, ends, declared, deletions);

impl ChunkCopy {
    fn of(chunk: &Edges) -> Self {
        let deletions = chunk.deletions.iter().map(|deletion| u8::from(*deletion)).collect();
        let mut copy = ChunkCopy { more: vec![1], deletions, ..ChunkCopy::default() };
        chunk.ends.iter().for_each(|id| id.encode(&mut copy.ends));
        chunk.declared.iter().for_each(|id| id.encode(&mut copy.declared));
        copy
    }

    fn restore(&self, chunk: &mut Edges) {
        let kind = chunk.ends.kind();
        chunk.clear();
        chunk.ends.extend(kind.decode(&self.ends));
        chunk.declared.extend(kind.decode(&self.declared));
        chunk.deletions.extend(self.deletions.iter().map(|deletion| *deletion != 0));
    }
}
