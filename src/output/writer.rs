//! One table from the rows of all workers. Each encodes its own, and worker 0 puts them in worker order.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::options::{Output, OutputFormat};
use super::parts;
use super::report::{self, Profile};
use super::rows::{Batch, EncodedRows, Schema, Table};
use super::sink::{Encoding, Sink};
use crate::base::error::Result;
use crate::base::ids::Id;
use crate::runtime::engine::Context;
use crate::runtime::memory::{Spillable, Spool};
use crate::runtime::storage::{Draft, Location, Transfer, is_folder};

/// What process 0 was asked to write, which holds for all.
#[derive(Clone, Serialize, Deserialize)]
struct Request {
    encoding: Option<Encoding>,
    folder: Option<PathBuf>,
    report: bool,
}

/// This worker's files, opened before the work so that a bad path is found at once.
pub struct Destination {
    request: Request,
    folder: Option<Location>,
    table: Option<Draft>,
    report: Option<Draft>,
    /// A pipe gets nothing until the table is complete.
    pub holds_back: bool,
}

impl Destination {
    /// Collective.
    pub fn open(context: &mut Context, output: &Output, transfer: &Transfer) -> Result<Self> {
        let leader = context.layout.is_leader();
        let encoding =
            output.path.as_ref().map(|path| Encoding::of(path, output.output_format, output.raw_ids)).transpose()?;
        let folder = output.path.clone().filter(|path| is_folder(path));
        let own = Request {
            encoding: encoding.or(output.in_memory.then_some(Encoding::COLUMNS)),
            folder,
            report: output.report.is_some(),
        };
        let mut request = context.broadcast(own.clone())?;
        request.folder = request.folder.map(|leaders| own.folder.unwrap_or(leaders));
        let create = |path: &Path| Draft::create_checked(&Location::new(path, transfer)?);
        let folder = request.folder.as_deref().map(|path| Location::new(path, transfer)).transpose()?;
        let table = match folder.as_ref().zip(request.encoding) {
            Some((folder, encoding)) => {
                context.share(|| folder.create_folder())?;
                let part = Draft::create(&folder.join(&parts::name(context.layout.worker(), encoding)))?;
                part.check_room(1).map(|()| Some(part))?
            }
            None => output.path.as_deref().filter(|_| leader).map(create).transpose()?,
        };
        let report = output.report.as_deref().filter(|_| leader).map(create).transpose()?;
        Ok(Destination { request, folder, table, report, holds_back: true })
    }

    pub fn is_wanted(&self) -> bool {
        self.request.encoding.is_some() || self.request.report
    }

    /// Takes the report over, for a page that is not of the rows. Only the leader has a file.
    pub fn take_report(&mut self) -> Option<Option<Draft>> {
        std::mem::take(&mut self.request.report).then(|| self.report.take())
    }

    pub fn format(&self) -> Option<OutputFormat> {
        self.request.encoding.map(|encoding| encoding.format)
    }

    pub fn without_header(&mut self) {
        self.request.encoding.iter_mut().for_each(|encoding| encoding.header = false);
    }
}

pub struct Writer {
    pub schema: Schema,
    destination: Destination,
    sink: Option<Sink>,
    spool: Spool,
    /// Rows for worker 0. On worker 0, rows for a pipe, which gets nothing until all are there.
    waiting: Vec<Spillable<EncodedRows>>,
    /// The rows are bound for another process.
    crosses_link: bool,
    profile: Option<Profile>,
    /// The section of the report on a null model.
    pub beside_draws: String,
}

impl Writer {
    pub fn new(context: &Context, mut destination: Destination, schema: Schema) -> Result<Self> {
        let owns = context.layout.is_leader() || destination.request.folder.is_some();
        let at_once = owns && !(destination.holds_back && destination.table.as_ref().is_some_and(Draft::is_direct));
        let encoding = destination.request.encoding.filter(|_| at_once);
        let sink = encoding.map(|encoding| Sink::new(destination.table.take(), encoding, &schema)).transpose()?;
        let names: Vec<&str> = schema.cells.iter().map(|(name, _)| &**name).collect();
        let profile = destination.request.report.then(|| Profile::new(&names));
        let crosses_link = !owns && context.layout.process > 0;
        Ok(Writer {
            schema,
            destination,
            sink,
            spool: context.spool(),
            waiting: Vec::new(),
            crosses_link,
            profile,
            beside_draws: String::new(),
        })
    }

    /// Fails if this many more rows will surely overflow the disk.
    pub fn check_room(&self, rows: u64) -> Result<()> {
        let (Some(Sink::Text(draft)), Request { encoding: Some(encoding), folder: None, .. }) =
            (&self.sink, &self.destination.request)
        else {
            return Ok(());
        };
        draft.check_room(rows.saturating_mul(encoding.least_row_bytes(&self.schema)))
    }

    /// Shows rows to the report, which covers every vertex whether or not its row is written.
    pub fn observe<'a>(&mut self, ids: impl Iterator<Item = Id<'a>>, cells: &[f64]) {
        if let Some(profile) = &mut self.profile {
            let mut values = Vec::new();
            for (id, row) in ids.zip(cells.chunks_exact(self.schema.width())) {
                values.clear();
                values.extend(self.schema.places().map(|(_, cell, place)| cell.value(&row[place..])));
                profile.add(id, &values);
            }
        }
    }

    pub fn push(&mut self, rows: Batch) -> Result<()> {
        let Some(encoding) = self.destination.request.encoding.filter(|_| self.schema.rows(rows.ids, rows.cells) > 0)
        else {
            return Ok(());
        };
        let rows = encoding.encode(&self.schema, rows)?;
        self.accept(if self.crosses_link && encoding.is_plain_text() { rows.packed_for_link()? } else { rows })
    }

    fn accept(&mut self, rows: EncodedRows) -> Result<()> {
        match &mut self.sink {
            Some(sink) => sink.write(&rows),
            None => self.spool.keep(rows).map(|kept| self.waiting.push(kept)),
        }
    }

    /// Has a report that is complete published with the table.
    pub fn attach_report(&mut self, report: Draft) {
        self.destination.report = Some(report);
    }

    /// Brings the rows pushed so far to worker 0, after those of earlier calls. Collective.
    pub fn gather(&mut self, context: &mut Context) -> Result<()> {
        if self.destination.request.encoding.is_none() || self.destination.request.folder.is_some() {
            return Ok(());
        }
        // The leader's own rows are in their place already.
        let own = if context.layout.is_leader() { Vec::new() } else { std::mem::take(&mut self.waiting) };
        context.collect_at_leader(own.into_iter().map(Spillable::take), |rows| self.accept(rows.unpacked()?))
    }

    /// Gives the files their names, once every worker has finished and all traffic is accounted for. A table that goes
    /// `beside` this one is one file. Returns those of the two that stay in memory. Collective.
    pub fn publish(
        mut self,
        context: &mut Context,
        title: &str,
        mut beside: Option<Writer>,
    ) -> Result<[Option<Table>; 2]> {
        let (mut draft, table) = self.finish(context)?;
        let (draft_beside, table_beside) =
            beside.as_mut().map(|writer| writer.finish(context)).transpose()?.unwrap_or_default();
        let (folder, mut report) = (self.destination.folder.take(), self.destination.report.take());
        if let Some(profile) = self.profile.take() {
            let whole = context.gather_at_leader(profile)?.into_iter().reduce(Profile::merge);
            report.iter_mut().zip(whole).try_for_each(|(draft, whole)| {
                draft.put(report::page(&whole, title, &self.beside_draws)?.as_bytes())
            })?;
        }
        context.reconcile()?;

        // The files come first, since the reader of a pipe may leave.
        let part = draft.take_if(|_| folder.is_some());
        draft.into_iter().chain(draft_beside).chain(report).try_for_each(Draft::publish)?;
        if let (Some(folder), Some(encoding), Some(part)) = (&folder, self.destination.request.encoding, part) {
            parts::publish(context, folder, encoding, part)?;
        }
        beside.into_iter().chain([self]).try_for_each(Writer::fill_pipe)?;
        if folder.is_none() {
            context.conclude_publishing(context.layout.is_leader())?;
        }
        Ok([table, table_beside])
    }

    /// Completes the table, which is then a file to publish, a table in memory, or rows that wait for a pipe. Collective.
    fn finish(&mut self, context: &mut Context) -> Result<(Option<Draft>, Option<Table>)> {
        self.gather(context)?;
        Ok(self.sink.take().map(Sink::finish).transpose()?.unwrap_or_default())
    }

    fn fill_pipe(self) -> Result<()> {
        let Some((pipe, encoding)) = self.destination.table.zip(self.destination.request.encoding) else {
            return Ok(());
        };
        let mut sink = Sink::new(Some(pipe), encoding, &self.schema)?;
        self.waiting.into_iter().try_for_each(|rows| sink.write(&rows.take()?))?;
        sink.finish().map(drop)
    }
}
