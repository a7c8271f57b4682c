//! The input in its own order, read by worker 0 alone.

use std::sync::Arc;

use crate::base::batch::Batch;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::dataflow::load::Opened;
use crate::engine::Context;
use crate::input::{Cursor, Edges, Reading, Source};

pub struct Feed {
    source: Arc<Source>,
    reading: Reading,
    cursor: Cursor,
    kind: IdKind,
    cancelled: bool,
    pub warnings: Vec<String>,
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
        }
    }

    pub fn empty_chunk(&self) -> Edges {
        Edges::new(self.kind)
    }

    /// Reads the next chunk. At the end, checks the input against what it declared.
    pub fn next(&mut self, chunk: &mut Edges) -> Result<bool> {
        let more = self.reading.next(&mut self.cursor, chunk).map_err(|failure| failure.error)?;
        if !more {
            self.warnings = self.source.check(&self.cursor.counts)?;
        }
        Ok(more)
    }

    /// Gives the next chunk to the first `takers` workers, and returns false at the end or on cancellation. Collective.
    pub fn spread(&mut self, context: &mut Context, chunk: &mut Edges, takers: usize) -> Result<bool> {
        let (layout, control) = (context.layout, context.control());
        let (mut messages, mut more) = (Vec::new(), false);
        if layout.is_leader() {
            let read = if control.is_cancelled() { Ok(false) } else { self.next(chunk) };
            // Cancelling breaks off a wait for a pipe with an error.
            self.cancelled = control.is_cancelled();
            more = !self.cancelled && read?;
            let copy = |worker| {
                if (1..takers).contains(&worker) { encode(chunk) } else { Batch { heads: vec![0], ..Batch::default() } }
            };
            messages.extend((0..layout.workers()).filter(|_| more).map(copy));
        }
        let message = context.all_to_all(messages)?.swap_remove(0);
        if !layout.is_leader() {
            more = !message.is_empty();
            decode(&message, chunk);
        }
        Ok(more)
    }

    /// Whether the whole input was read. Collective.
    pub fn finish(&self, context: &mut Context) -> Result<bool> {
        context.broadcast(&!self.cancelled)
    }

    /// An error about an edge of the last chunk, with its file and line.
    pub fn error_about(&self, edge: usize, problem: String) -> Error {
        self.reading.error_about(&self.cursor, self.kind, edge, problem)
    }
}

fn encode(chunk: &Edges) -> Batch {
    let words = chunk.deletions.iter().map(|deletion| u32::from(*deletion)).collect();
    let mut batch = Batch { heads: vec![chunk.ends.len() as u32], words, ..Batch::default() };
    chunk.ends.iter().chain(chunk.declared.iter()).for_each(|id| id.encode(&mut batch.bytes));
    batch
}

fn decode(batch: &Batch, chunk: &mut Edges) {
    chunk.clear();
    let mut ids = chunk.ends.kind().decode(&batch.bytes);
    chunk.ends.extend(ids.by_ref().take(batch.heads.first().map_or(0, |ends| *ends as usize)));
    chunk.declared.extend(ids);
    chunk.deletions.extend(batch.words.iter().map(|deletion| *deletion != 0));
}
