//! The rows of a table that has draws, groups, levels or sides.
//!
//! The rows of one group at one level are a *section*, and so are those of one draw or one side of it. Sections are
//! numbered in the order of the table, which is by draw, group, level and side.
//! A sweep makes them in another order, so it [holds](HeldRows) its rows until all are there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use crate::base::columns::{Columns, columns};
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::graph::{COPIES_OF_ID, Groups};
use crate::input::Side;
use crate::output::{Batch, Lead, Schema, Writer};
use crate::runtime::engine::{Context, Layout};
use crate::runtime::memory::{Spillable, Spool};

/// The groups and levels of one job.
#[derive(Clone)]
pub struct Sections {
    groups: Option<Arc<Groups>>,
    /// Empty unless the job is a sweep.
    levels: Vec<f64>,
    /// Of each graph, if the rows are those of draws.
    draws: Option<u64>,
    /// The rows are the vertices of a two-mode graph.
    has_sides: bool,
}

impl Sections {
    pub fn new(groups: Option<Arc<Groups>>, levels: Vec<f64>) -> Self {
        Sections { groups, levels: if levels.len() > 1 { levels } else { Vec::new() }, draws: None, has_sides: false }
    }

    pub fn of_rows(&self, draws: Option<u64>, has_sides: bool) -> Self {
        Sections { draws, has_sides, ..self.clone() }
    }

    /// Whether each worker makes its rows in the order of the table.
    pub fn come_in_order(&self) -> bool {
        self.levels.is_empty() && self.draws.is_none()
    }

    /// `None` if the input is one graph.
    pub fn groups(&self) -> Option<usize> {
        self.groups.as_ref().map(|groups| groups.names.len())
    }

    fn of_each_level(&self) -> u64 {
        1 + u64::from(self.has_sides)
    }

    fn of_each_group(&self) -> u64 {
        self.levels.len().max(1) as u64 * self.of_each_level()
    }

    fn of_each_draw(&self) -> u64 {
        self.groups().unwrap_or(1) as u64 * self.of_each_group()
    }

    /// The number of a section, given those of its draw, its group and its level.
    #[inline]
    pub fn number(&self, draw: u64, group: usize, level: usize, side: Side) -> u64 {
        draw * self.of_each_draw()
            + group as u64 * self.of_each_group()
            + level as u64 * self.of_each_level()
            + side as u64
    }

    /// The same table with the columns that say which section a row is in.
    pub fn lead(&self, schema: Schema) -> Schema {
        let leads = [
            self.draws.map(|_| Lead::Draw),
            self.groups.as_ref().map(|groups| Lead::Group(groups.names.kind())),
            self.levels.first().map(|_| Lead::Level),
            self.has_sides.then_some(Lead::Side),
        ];
        Schema { leads: leads.into_iter().flatten().collect(), ..schema }
    }
}

/// Gives rows the names of their groups and their levels, and passes them on to a writer in batches.
pub struct Labeller {
    sections: Sections,
    /// A batch is passed on at this size, however long the names are.
    batch_bytes: usize,
    groups: Ids,
    marks: Vec<f64>,
    ids: Ids,
    cells: Vec<f64>,
}

impl Labeller {
    pub fn new(context: &Context, sections: &Sections, schema: &Schema) -> Self {
        const BYTES_A_ROW: usize = 32;
        Labeller {
            sections: sections.clone(),
            batch_bytes: BYTES_A_ROW * context.round_length(COPIES_OF_ID * BYTES_A_ROW),
            groups: Ids::new(schema.groups().unwrap_or_default()),
            marks: Vec::new(),
            ids: Ids::new(schema.kind),
            cells: Vec::new(),
        }
    }

    #[inline]
    pub fn push<'a>(
        &mut self,
        writer: &mut Writer,
        section: u64,
        ids: impl Iterator<Item = Id<'a>>,
        cells: &[f64],
    ) -> Result<()> {
        let sections = &self.sections;
        let (draw, within_draw) = (section / sections.of_each_draw(), section % sections.of_each_draw());
        let (group, within_group) = (within_draw / sections.of_each_group(), within_draw % sections.of_each_group());
        self.groups.extend(sections.groups.as_ref().map(|groups| groups.names.get(group as usize)));
        self.marks.extend(sections.draws.map(|_| draw as f64));
        self.marks.extend(sections.levels.get((within_group >> u64::from(sections.has_sides)) as usize));
        self.marks.extend(sections.has_sides.then_some((1 + within_group % 2) as f64));
        self.ids.extend(ids);
        self.cells.extend_from_slice(cells);
        let bytes = self.groups.heap_bytes() + self.ids.heap_bytes() + size_of_val(&self.cells[..]);
        if bytes >= self.batch_bytes { self.flush(writer) } else { Ok(()) }
    }

    pub fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        writer.push(Batch { groups: Some(&self.groups), marks: &self.marks, ids: &self.ids, cells: &self.cells })?;
        self.groups.clear();
        self.marks.clear();
        self.ids.clear();
        self.cells.clear();
        Ok(())
    }
}

/// Some rows in the order of the table.
#[derive(Clone, Default)]
struct RawRows {
    /// That of each row.
    sections: Vec<u64>,
    /// As [`Id::encode`] writes them.
    ids: Vec<u8>,
    cells: Vec<f64>,
}
columns!(RawRows: sections, ids, cells);

/// A batch on the worker that will write it.
struct Arrived {
    first_section: u64,
    from_worker: usize,
    rows: Spillable<RawRows>,
}

/// A batch of which some rows have been written.
struct Opened {
    sections: Vec<u64>,
    ids: Ids,
    cells: Vec<f64>,
    next_row: usize,
}

/// One worker's rows, which wait in the spool until they can be put in order.
///
/// Within a section, the rows of an earlier worker come first. Each such share of a section goes to one worker, and
/// a later share never to an earlier worker. So the parts of a folder are in order too.
pub struct HeldRows {
    sections: Sections,
    layout: Layout,
    spool: Spool,
    batch_bytes: usize,
    open: RawRows,
    /// The worker that the open batch is bound for.
    target: usize,
    leaving: Vec<(usize, Spillable<RawRows>)>,
    arrived: Vec<Arrived>,
}

impl HeldRows {
    pub fn new(context: &Context, sections: &Sections) -> Self {
        const LEAST_BYTES: usize = 1 << 12;
        const BYTES_A_ROW: usize = 32;
        // A worker may be sent a batch by every other at once, and has a few open for each level while it
        // merges. Draws come by group too.
        let interleaved = if sections.draws.is_some() { sections.of_each_draw() } else { sections.of_each_group() };
        let in_hand = context.layout.workers() + 2 * interleaved as usize;
        HeldRows {
            sections: sections.clone(),
            layout: context.layout,
            spool: context.spool(),
            batch_bytes: LEAST_BYTES.max(BYTES_A_ROW * context.round_length(in_hand * BYTES_A_ROW)),
            open: RawRows::default(),
            target: 0,
            leaving: Vec::new(),
            arrived: Vec::new(),
        }
    }

    /// Those of one section are pushed in their order.
    #[inline]
    pub fn push<'a>(&mut self, section: u64, ids: impl Iterator<Item = Id<'a>>, cells: &[f64]) -> Result<()> {
        let last = self.open.sections.last().copied();
        if last != Some(section) {
            let all_sections = self.sections.draws.unwrap_or(1) * self.sections.of_each_draw();
            let target =
                ((section * self.layout.workers() as u64 + self.layout.worker() as u64) / all_sections) as usize;
            if target != self.target || last > Some(section) {
                self.close_batch()?;
                self.target = target;
            }
        }
        self.open.sections.push(section);
        ids.for_each(|id| id.encode(&mut self.open.ids));
        self.open.cells.extend_from_slice(cells);
        if self.open.bytes() >= self.batch_bytes { self.close_batch() } else { Ok(()) }
    }

    fn close_batch(&mut self) -> Result<()> {
        let rows = std::mem::take(&mut self.open);
        if self.target == self.layout.worker() {
            return self.receive(self.target, rows);
        }
        if !rows.is_empty() {
            self.leaving.push((self.target, self.spool.keep(rows)?));
        }
        Ok(())
    }

    fn receive(&mut self, from_worker: usize, rows: RawRows) -> Result<()> {
        let Some(&first_section) = rows.sections.first() else { return Ok(()) };
        self.arrived.push(Arrived { first_section, from_worker, rows: self.spool.keep(rows)? });
        Ok(())
    }

    /// Gives the writer this worker's share of the table, in order. Collective.
    pub fn write(mut self, context: &mut Context, writer: &mut Writer) -> Result<()> {
        self.close_batch()?;
        let mut leaving = std::mem::take(&mut self.leaving).into_iter();
        for _ in 0..context.max_of_all(leaving.len())? {
            let mut messages = vec![RawRows::default(); self.layout.workers()];
            if let Some((target, rows)) = leaving.next() {
                messages[target] = rows.take()?;
            }
            for (worker, rows) in context.all_to_all(messages)?.into_iter().enumerate() {
                self.receive(worker, rows)?;
            }
        }
        merge(context, self.arrived, Labeller::new(context, &self.sections, &writer.schema), writer)
    }
}

/// A batch is loaded when its first row is due.
fn merge(context: &Context, arrived: Vec<Arrived>, mut labeller: Labeller, writer: &mut Writer) -> Result<()> {
    let (kind, corners, width) = (writer.schema.kind, writer.schema.ids.len(), writer.schema.width());
    let due = |(number, batch): (usize, &Arrived)| Reverse((batch.first_section, batch.from_worker, number));
    let mut next: BinaryHeap<_> = arrived.iter().enumerate().map(due).collect();
    let mut waiting: Vec<_> = arrived.into_iter().map(|batch| Some(batch.rows)).collect();
    let mut opened = hashbrown::HashMap::new();
    while let Some(Reverse((section, from_worker, number))) = next.pop() {
        if let Some(rows) = waiting[number].take() {
            context.alarm().check()?;
            opened.insert(number, Opened::new(rows.take()?, kind));
        }
        let Some(Opened { sections, ids, cells, next_row }) = opened.get_mut(&number) else { continue };
        while sections.get(*next_row) == Some(&section) {
            let of_row = (*next_row * corners..).take(corners).map(|id| ids.get(id));
            labeller.push(writer, section, of_row, &cells[*next_row * width..][..width])?;
            *next_row += 1;
        }
        match sections.get(*next_row) {
            Some(later) => next.push(Reverse((*later, from_worker, number))),
            None => drop(opened.remove(&number)),
        }
    }
    labeller.flush(writer)
}

impl Opened {
    fn new(rows: RawRows, kind: IdKind) -> Self {
        let mut ids = Ids::new(kind);
        ids.extend(kind.decode(&rows.ids));
        Opened { sections: rows.sections, ids, cells: rows.cells, next_row: 0 }
    }
}
