//! Which vertices have rows in the table.

use std::path::Path;
use std::sync::Arc;

use crate::base::error::Result;
use crate::base::ids::{Id, IdKind};
use crate::base::units::count;
use crate::graph::Interner;
use crate::input::{Cursor, Edges, Input, Listing, Reading, Wants};
use crate::load;
use crate::output::Output;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Memory, Reservation};
use crate::runtime::storage::Transfer;

/// Which rows are written.
pub struct Filter {
    least_degree: f64,
    only: Option<Arc<Only>>,
}

impl Filter {
    /// Collective.
    pub fn new(context: &mut Context, output: &Output, transfer: &Transfer) -> Result<Self> {
        let only = match (&output.only_ids, &output.only) {
            (Some(ids), _) => Some(Only::of_ids(context, ids)?),
            (None, Some(path)) => Some(Only::read(context, path, transfer)?),
            (None, None) => None,
        };
        Ok(Filter { least_degree: output.min_degree.unwrap_or(0) as f64, only })
    }

    pub fn keeps_all(&self) -> bool {
        self.least_degree == 0.0 && self.only.is_none()
    }

    pub fn keeps(&self, id: Id, degree: f64) -> bool {
        degree >= self.least_degree
            && self.only.as_ref().is_none_or(|only| match id {
                Id::Number(number) => {
                    only.ids.number(Id::Text(itoa::Buffer::new().format(number).as_bytes())).is_some()
                }
                Id::Text(_) => only.ids.number(id).is_some(),
            })
    }
}

/// The ids of `--only`. Every process keeps all of them.
struct Only {
    /// As text, whatever the kind of the graph's ids.
    ids: Interner,
    room: Reservation,
    /// The number and the bytes of the ids that came after memory had run out.
    unkept: (u64, u64),
}

impl Only {
    fn new(memory: &Arc<Memory>) -> Self {
        Only { ids: Interner::new(IdKind::Text), room: Reservation::for_tables(memory), unkept: (0, 0) }
    }

    /// Collective.
    fn of_ids(context: &mut Context, ids: &[String]) -> Result<Arc<Self>> {
        let memory = context.memory();
        context.share(|| {
            let mut only = Only::new(&memory);
            ids.chunks(1 << 12).for_each(|ids| only.add(ids.iter().map(|id| Id::Text(id.as_bytes()))));
            only.finish()
        })
    }

    /// The leader reads the file, and sends a chunk at a time to the first thread of each process. Collective.
    fn read(context: &mut Context, path: &Path, transfer: &Transfer) -> Result<Arc<Self>> {
        let (layout, mut options) = (context.layout, Input::default());
        options.vertices = Some(path.into());
        options.ids = Some(IdKind::Text);
        let listing = if layout.process == 0 { Listing::through(&options, transfer)? } else { Listing::default() };
        let list = load::open(context, &listing, &options, Wants::default(), true)?;
        let reading = layout.is_leader().then(|| Reading::new(&list.source, 0, 1, true));
        let (mut cursor, mut chunk) = (Cursor::default(), Edges::new(IdKind::Text));
        let mut only = (layout.thread == 0).then(|| Only::new(&context.memory()));
        loop {
            let next = reading.as_ref().map(|reading| reading.next(&mut cursor, &mut chunk));
            if !context.broadcast(next.unwrap_or(Ok(false)).map_err(|failure| failure.error)?)? {
                break;
            }
            let mut copies = vec![Vec::new(); if layout.is_leader() { layout.workers() } else { 0 }];
            for copy in copies.iter_mut().step_by(layout.threads) {
                chunk.declared.iter().for_each(|id| id.encode(copy));
            }
            let received = context.scatter(copies)?;
            only.iter_mut().for_each(|only| only.add(IdKind::Text.decode(&received)));
            // This keeps the leader from running ahead of the others.
            context.barrier()?;
        }
        let memory = context.memory();
        context.pool_into(only, |of_threads| {
            of_threads.into_iter().flatten().next().unwrap_or(Only::new(&memory)).finish()
        })
    }

    /// Keeps these ids if they fit, and otherwise counts them, so that the error can ask for all that is needed.
    fn add<'a>(&mut self, ids: impl Iterator<Item = Id<'a>> + Clone) {
        let length = |id| if let Id::Text(text) = id { text.len() as u64 } else { 0 };
        let has_all_so_far = self.unkept.0 == 0;
        self.unkept.0 += ids.clone().count() as u64;
        self.unkept.1 += ids.clone().map(|id| 8 + length(id)).sum::<u64>();
        if has_all_so_far && self.room.fits(self.peak_bytes()) {
            self.ids.extend(ids, drop);
            self.unkept = (0, 0);
        }
    }

    /// The most that all ids so far take. The table is held in two sizes while it doubles.
    fn peak_bytes(&self) -> u64 {
        let (kept, (more, more_bytes)) = (self.ids.ids(), self.unkept);
        Interner::table_bytes_for(IdKind::Text, kept.len() as u64 + more) * 3 / 2
            + kept.heap_bytes() as u64
            + more_bytes
    }

    fn finish(self) -> Result<Self> {
        if self.unkept.0 > 0 {
            let ids = self.ids.ids().len() as u64 + self.unkept.0;
            return Err(self.room.refusal(self.peak_bytes(), &format!("the {} ids whose rows are wanted", count(ids))));
        }
        self.room.set(self.ids.heap_bytes() as u64);
        Ok(self)
    }
}
