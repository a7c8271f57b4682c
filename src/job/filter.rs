//! Which vertices have rows in the table.

use std::sync::Arc;

use crate::base::error::Result;
use crate::base::ids::{Id, IdKind};
use crate::graph::Interner;
use crate::input::{Cursor, Edges, Input, Listing, Reading, Wants};
use crate::load;
use crate::output::Output;
use crate::runtime::engine::Context;
use crate::runtime::storage::Transfer;

/// Which rows are written.
pub struct Filter {
    least_degree: f64,
    /// As text, whatever the kind of the graph's ids.
    only: Option<Arc<Interner>>,
}

impl Filter {
    /// The leader reads `--only`, and every process keeps a copy. Collective.
    pub fn new(context: &mut Context, output: &Output, transfer: &Transfer) -> Result<Self> {
        let least_degree = output.min_degree.unwrap_or(0) as f64;
        if let Some(ids) = &output.only_ids {
            let only = context.share(|| Ok(interned(ids.iter().map(|id| Id::Text(id.as_bytes())))))?;
            return Ok(Filter { least_degree, only: Some(only) });
        }
        let Some(path) = &output.only else { return Ok(Filter { least_degree, only: None }) };
        let (layout, mut options) = (context.layout, Input::default());
        options.vertices = Some(path.clone());
        options.ids = Some(IdKind::Text);
        let listing = if layout.process == 0 { Listing::through(&options, transfer)? } else { Listing::default() };
        let list = load::open(context, &listing, &options, Wants::default(), true)?;
        let mut copies = vec![Vec::new(); if layout.is_leader() { layout.workers() } else { 0 }];
        if layout.is_leader() {
            let (reading, mut cursor, mut chunk) =
                (Reading::new(&list.source, 0, 1, true), Cursor::default(), Edges::new(IdKind::Text));
            while reading.next(&mut cursor, &mut chunk).map_err(|failure| failure.error)? {
                for copy in copies.iter_mut().step_by(layout.threads) {
                    chunk.declared.iter().for_each(|id| id.encode(copy));
                }
            }
        }
        let received = context.scatter(copies)?;
        let only = context
            .pool_into(received, |received| Ok(interned(received.iter().flat_map(|copy| IdKind::Text.decode(copy)))))?;
        Ok(Filter { least_degree, only: Some(only) })
    }

    pub fn keeps_all(&self) -> bool {
        self.least_degree == 0.0 && self.only.is_none()
    }

    pub fn keeps(&self, id: Id, degree: f64) -> bool {
        degree >= self.least_degree
            && self.only.as_ref().is_none_or(|only| match id {
                Id::Number(number) => only.number(Id::Text(itoa::Buffer::new().format(number).as_bytes())).is_some(),
                Id::Text(_) => only.number(id).is_some(),
            })
    }
}

fn interned<'a>(ids: impl Iterator<Item = Id<'a>>) -> Interner {
    let mut interner = Interner::new(IdKind::Text);
    interner.extend(ids, drop);
    interner
}
