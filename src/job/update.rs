//! Exact results after each batch of changes.

use std::path::PathBuf;
use std::sync::Mutex;

use clap::builder::{PathBufValueParser, TypedValueParser};
use serde::Serialize;
use serde_json::{Number, json};

use super::figures::add_threshold;
use super::filter::Filter;
use super::origin::Origin;
use super::session::Session;
use super::vertices::Rows;
use super::{Job, Outcome, require};
use crate::base::error::{Error, Result};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::lock;
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::base::stats::clustering;
use crate::count::one_pass::Feed;
use crate::count::update::{Batcher, Effects, LiveGraph, Window};
use crate::graph::{Needs, Plan};
use crate::input::{Format, Input, Listing, TICKS, Wants};
use crate::load::{self, LoadedGraph, Opened};
use crate::output::{Batch, Cell, Destination, Encoding, Figure, OutputFormat, Schema, Sink, Summary};
use crate::runtime::engine::Context;
use crate::runtime::storage::{Draft, Found, Location};

const DEFAULT_BATCH: u64 = 1000;

/// The options of [`Job::update`].
#[derive(Clone, Debug, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Update {
    /// Lines of `u v [+1|-1] [time]`, or `-` for standard input. Lines of one time form a batch
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().map(Input::path))]
    #[serde(skip)]
    pub changes: Input,
    /// The lines in a batch, where they have no time [default: 1000]
    #[arg(long, value_name = "N")]
    pub batch: Option<u64>,
    /// The lines are `u v time`, and all are insertions
    #[arg(long)]
    pub temporal: bool,
    /// Delete an edge this long after it was last seen, in the unit of the times.
    #[arg(skip)]
    pub window: Option<f64>,
    /// Delete an edge this long after it was last seen: a number in the unit of the times, or 90s, 15m, 1h or 7d
    #[arg(id = "window", long = "window", value_name = "W", value_parser = Window::checked)]
    pub window_text: Option<String>,
    /// After each batch, append the rows that changed to this .tsv or .csv file, or to `-`
    #[arg(long, value_name = "PATH")]
    #[serde(skip)]
    pub deltas: Option<PathBuf>,
}

impl Job {
    /// Loads the input, which may be empty, and applies the changes. On rank 0, `each` is given the summary after the
    /// load and after every batch. The job's output gets the final table.
    ///
    /// ```
    /// use triadic::{Input, Job, Update};
    ///
    /// let job = Job::new(Input::edges([(1, 2), (2, 3), (3, 4)]));
    /// let mut options = Update::new(Input::weighted_edges([(1, 3, 1.0), (2, 4, 1.0), (1, 2, -1.0)]));
    /// options.batch = Some(1);
    ///
    /// let (sender, counts) = std::sync::mpsc::channel();
    /// job.update(&options, move |summary| sender.send(summary.count("triangles").unwrap()).unwrap())?;
    /// assert_eq!(counts.try_iter().collect::<Vec<_>>(), [0, 1, 2, 1]);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn update(&self, options: &Update, each: impl FnMut(&Summary) + Send + 'static) -> public::Result<Outcome> {
        self.worded(self.start_update(options, each))
    }

    fn start_update(&self, options: &Update, each: impl FnMut(&Summary) + Send + 'static) -> Result<Outcome> {
        require(options.batch != Some(0), message!("{} must be 1 or more", option::BATCH))?;
        self.require_one_graph("update")?;
        self.require_one_mode("update")?;
        Job::new(options.changes.clone()).require_one_graph("update")?;
        options.window()?;
        options.changes.validate()?;
        require(
            options.changes.threshold.is_none() && (self.input.threshold.is_none() || !self.input.is_empty()),
            message!(
                "changes have no weights, so {} applies only to an INPUT; give one, or leave it out",
                option::THRESHOLD
            ),
        )?;
        let deltas = options.deltas.as_deref().map(|path| Encoding::of(path, None, self.output.raw_ids)).transpose()?;
        require(
            deltas.is_none_or(|encoding| encoding.format != OutputFormat::Parquet),
            message!("{} is streamed, so it is .tsv or .csv", option::DELTAS),
        )?;
        let leads = self.cluster.as_ref().is_none_or(|cluster| cluster.rank == 0);
        let session = Session::new(self, "update", options)?;
        let changes = if leads { Listing::through(&options.changes, &session.reading)? } else { Listing::default() };
        session.protect(&changes, options.deltas.as_deref())?;
        let (options, each) = (options.clone(), Mutex::new(each));
        session.run(move |context, session| {
            let leader = context.layout.is_leader();
            options.run(context, session, &changes, deltas, &mut |summary| {
                if leader {
                    lock(&each)(summary)
                }
            })
        })
    }
}

/// What the summary counts beside the graph's own sums, since the start.
#[derive(Default)]
struct ChangeTotals {
    batches: u64,
    self_loops: u64,
    duplicates: u64,
    absent: u64,
}

impl Update {
    /// Applies `changes` in batches of 1,000 lines, or by their times.
    pub fn new(changes: Input) -> Self {
        Update { changes, batch: None, temporal: false, window: None, window_text: None, deltas: None }
    }

    fn window(&self) -> Result<Option<Window>> {
        let text = self.window_text.clone().or(self.window.map(|length| length.to_string()));
        text.map(|text| Window::parse(&text).map_err(Error::usage)).transpose()
    }

    fn open_changes(&self, context: &mut Context, session: &Session, listing: &Listing) -> Result<Opened> {
        // With no INPUT, the input options can only be meant for the changes.
        let own = &session.job.input;
        let mut options =
            if own.paths.is_empty() && !self.changes.has_options() { own.clone() } else { self.changes.clone() };
        options.format = options.format.or(Some(Format::Edges));
        options.ids = options.ids.or(own.ids);
        options.threshold = None;
        let wants = Wants { signs: !self.temporal, times: true, live: true, ..Wants::default() };
        load::open(context, listing, &options, wants, true)
    }

    fn run(
        &self,
        context: &mut Context,
        session: &Session,
        listing: &Listing,
        deltas: Option<Encoding>,
        each: &mut dyn FnMut(&Summary),
    ) -> Result<Outcome> {
        let (destination, filter) = session.open_output(context)?;
        let footprint = LiveGraph::footprint(context.layout.processes);
        let plan = Plan { needs: Needs::default(), footprint, threshold: session.job.input.threshold };
        let origin = Origin::open(context, session, plan)?;
        let (leader, wants_deltas) = (context.layout.is_leader(), context.broadcast(deltas.is_some())?);
        // The first line of a pipe may be long in coming, and the first summary does not wait for it.
        let early = (!context.broadcast(listing.has_pipe())?)
            .then(|| self.open_changes(context, session, listing))
            .transpose()?;
        // The path is tried now, but an earlier file there is kept until the graph has loaded.
        let place = self.deltas.as_deref().filter(|_| leader).map(|path| session.place_to_write(path)).transpose()?;
        place.iter().try_for_each(Deltas::check)?;
        let deltas = deltas.zip(place);

        let needs_text = early.as_ref().is_some_and(|changes| changes.ids > origin.ids());
        let (loaded, mut findings) =
            if needs_text { origin.load_with_text_ids(context, plan)? } else { origin.load(context, plan)? };
        let LoadedGraph { graph, lists, .. } = loaded;
        let mut kind = graph.directory.ids.kind();
        let mut since_start = ChangeTotals {
            self_loops: graph.totals.self_loops,
            duplicates: graph.totals.duplicates,
            ..ChangeTotals::default()
        };
        let thresholded = graph.totals.thresholded;
        let (empty, mut live) = (graph.totals.vertices == 0, LiveGraph::new(context, graph, lists)?);
        let mut summary = since_start.summary(context, &live, None, Effects::default())?;
        let mut deltas =
            deltas.map(Deltas::create).and_then(|created| unless_closed(created, &destination)).transpose()?;
        let mut first = summary.clone();
        add_threshold(&mut first, thresholded);
        first.input = Some(findings.describe());
        early.iter().flat_map(|changes| changes.findings.warnings()).for_each(|warning| findings.warn(warning));
        first.warn(session.job.spelling, findings.listed_warnings());
        findings.replace_warnings(Vec::new());
        let window = self.window()?;
        first.warn(
            session.job.spelling,
            window.zip(early.as_ref()).and_then(|(window, changes)| window.warning(changes.findings.time_unit)),
        );
        let seed = Some(session.job.seed);
        each(&first.signed(seed));

        let mut changes = early.map_or_else(|| self.open_changes(context, session, listing), Ok)?;
        if empty {
            kind = kind.max(changes.ids);
        }
        changes.ids = kind;
        live.set_kind(kind);
        let mut batcher = Batcher::new(
            Feed::new(context, &changes, "update"),
            self.batch.unwrap_or(DEFAULT_BATCH) as usize,
            window.map(|window| window.ticks(changes.findings.time_unit)),
        );
        loop {
            let batch = if leader { batcher.next(LiveGraph::most_ids_of_batch(context))? } else { None };
            let Some(ids) = context.broadcast(batch.as_ref().map(|batch| batch.ids.len()))? else { break };
            live.check_memory(context, ids, batcher.bytes())?;
            let found = live.look_up(context, batch.as_ref().map_or(&Ids::default(), |batch| &batch.ids))?;
            let (ends, deletions) = batch.as_ref().map(|batch| batcher.resolve(batch, &found)).unwrap_or_default();
            let effects = live.apply(context, &ends, &deletions)?;
            since_start.batches += 1;
            since_start.self_loops += std::mem::take(&mut batcher.self_loops);
            let time = batch.and_then(|batch| batch.time).map_or(Some(since_start.batches.into()), time_value);
            let (ids, rows) = live.changed_rows(context, wants_deltas)?;
            summary = since_start.summary(context, &live, time.clone(), effects)?;
            let appended = deltas.map(|mut deltas| deltas.append(&time, &ids, &rows, &filter).map(|()| deltas));
            deltas = appended.and_then(|appended| unless_closed(appended, &destination)).transpose()?;
            each(&summary.clone().signed(seed));
        }

        deltas.map_or(Ok(()), Deltas::finish)?;
        context.phase("write", "", 0);
        let (ids, rows) = live.into_rows(context, destination.is_wanted())?;
        let mut table = Rows::new(context, destination, table_schema(kind), filter)?;
        for (run, rows) in rows.chunks(1 << 15).enumerate() {
            let mut part = Ids::new(ids.kind());
            part.extend((0..rows.len()).map(|row| ids.get((run << 15) + row)));
            table.write(0, &[], &part, &cells(rows))?;
        }
        session.close(context, findings, table, None, summary)
    }
}

impl ChangeTotals {
    fn summary(
        &mut self,
        context: &mut Context,
        live: &LiveGraph,
        time: Option<Number>,
        effects: Effects,
    ) -> Result<Summary> {
        let (sums, effects) = live.totals(context, effects)?;
        if sums.corners % 3 != 0 || sums.ends % 2 != 0 {
            return Err(Error::Internal(format!(
                "the graph has {} corners and {} ends in all",
                sums.corners, sums.ends
            )));
        }
        self.duplicates += effects.already_present;
        self.absent += effects.already_absent;
        let mut summary = Summary::default();
        summary.add("time", Figure::Label(time));
        summary.add("vertices", sums.vertices.unsigned_abs());
        summary.add("edges", sums.ends.unsigned_abs() / 2);
        summary.add("wedges", sums.wedges.unsigned_abs());
        summary.add("triangles", sums.corners.unsigned_abs() / 3);
        summary.add("transitivity", sums.corners as f64 / sums.wedges as f64);
        summary.add("average_clustering", sums.clustering() / sums.vertices as f64);
        summary.add("average_clustering_degree2", sums.clustering() / sums.centres as f64);
        summary.add("inserted", effects.inserted);
        summary.add("deleted", effects.deleted);
        summary.add("self_loops_dropped", self.self_loops);
        summary.add("duplicates_merged", self.duplicates);
        summary.add("absent_deletions", self.absent);
        summary.lists_intervals = true;
        Ok(summary)
    }
}

/// If the reader of the deltas leaves while a table is still owed, the job goes on without them.
fn unless_closed(deltas: Result<Deltas>, destination: &Destination) -> Option<Result<Deltas>> {
    Some(deltas).filter(|deltas| !(matches!(deltas, Err(Error::ClosedPipe)) && destination.is_wanted()))
}

fn time_value(ticks: i128) -> Option<Number> {
    let whole = (ticks % TICKS == 0).then(|| Number::from_i128(ticks / TICKS)).flatten();
    whole.or_else(|| Number::from_f64(format!("{ticks}e-9").parse().ok()?))
}

fn table_schema(kind: IdKind) -> Schema {
    Schema::vertices(kind).with("triangles", Cell::Count).with("clustering", Cell::Real)
}

fn cells(rows: &[[u64; 2]]) -> Vec<f64> {
    rows.iter()
        .flat_map(|&[degree, triangles]| [degree as f64, triangles as f64, clustering(degree, triangles as f64)])
        .collect()
}

/// The rows that changed, under the time of their batch. The file grows by whole batches.
struct Deltas(Sink, Encoding, Schema);

impl Deltas {
    /// Opening a pipe would wait for its reader, so that is not tried.
    fn check(place: &Location) -> Result<()> {
        let is_pipe = place.local().is_some() && matches!(place.look_up(), Ok(Found::Pipe(_)));
        if is_pipe { Ok(()) } else { Draft::create_checked(place).map(drop) }
    }

    /// In a store, the file appears only now.
    fn finish(self) -> Result<()> {
        self.0.finish()?.0.map_or(Ok(()), Draft::publish)
    }

    fn create((encoding, place): (Encoding, Location)) -> Result<Self> {
        let schema = Schema { ids: &["time", "vertex"], ..table_schema(IdKind::Text) };
        Ok(Deltas(Sink::new(Some(Draft::growing(&place)?), encoding, &schema)?, encoding, schema))
    }

    fn append(&mut self, time: &Option<Number>, vertices: &Ids, rows: &[[u64; 2]], filter: &Filter) -> Result<()> {
        let (time, mut ids, mut kept) = (json!(time).to_string(), Ids::new(IdKind::Text), Vec::new());
        for (vertex, row) in vertices.iter().zip(rows).filter(|(vertex, row)| filter.keeps(*vertex, row[0] as f64)) {
            ids.extend([Id::Text(time.as_bytes()), vertex]);
            kept.push(*row);
        }
        self.0.write(&self.1.encode(&self.2, Batch::new(&ids, &cells(&kept)))?)
    }
}
