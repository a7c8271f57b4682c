//! Estimates from one pass over a stream.

mod doubts;
mod options;

use std::sync::Mutex;

use options::LOCAL_DEGREE;
pub use options::Stream;

use super::figures::add_threshold;
use super::session::Session;
use super::vertices::Rows;
use super::{Job, Outcome, require};
use crate::base::error::Result;
use crate::base::ids::{IdKind, Ids};
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::base::{lock, name_of};
use crate::count::estimator::{Figure, Quantity, Settings, StreamMethod, VertexEstimates};
use crate::count::one_pass::{Copies, Feed, Snapshot};
use crate::graph::{Adjacency, Footprint, Needs, Plan, Thresholded};
use crate::input::Wants;
use crate::load::{Opened, load};
use crate::output::{Batch, Cell, Schema, Summary};
use crate::runtime::engine::Context;

const CUT_SHORT: &str = "the stream was cut short, and this method sees a wedge close only in a later list, so the \
                         estimate is low and its interval may not hold; let it read the whole input";

impl Job {
    /// Reads the input once, in a fixed budget. On rank 0, `running` is given each estimate that
    /// [`every`](Stream::every) asks for. Cancelling the job ends the stream, and returns the estimate so far.
    ///
    /// ```
    /// use triadic::{Input, Job, Stream, StreamMethod};
    ///
    /// let job = Job::new(Input::edges([(1, 2), (2, 3), (3, 1), (3, 4)]));
    /// let outcome = job.stream(&Stream::new(StreamMethod::Reservoir), |_| {})?;
    /// assert_eq!(outcome.summary.interval("triangles"), Some((1.0, 1.0))); // exact while the stream fits
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn stream(&self, options: &Stream, running: impl FnMut(&Summary) + Send + 'static) -> public::Result<Outcome> {
        self.worded(self.start_stream(options, running))
    }

    fn start_stream(&self, options: &Stream, running: impl FnMut(&Summary) + Send + 'static) -> Result<Outcome> {
        require(!self.input.is_empty(), "give an INPUT: a file, a folder, `-`, or a spec such as gen:kronecker")?;
        self.require_one_graph("stream")?;
        self.require_one_mode("stream")?;
        options.check(self)?;
        let mut job = self.clone();
        if options.method == StreamMethod::Local {
            job.output.min_degree.get_or_insert(LOCAL_DEGREE);
        }
        let (settings, copies) = options.settings(&job.output)?;
        let (session, options, running) = (
            Session::new(&job, "stream", options)?.ending_on_cancel(!options.group),
            options.clone(),
            Mutex::new(running),
        );
        let rereads = settings.two_passes && !options.group;
        require(
            !rereads || !session.listing.has_pipe(),
            message!("a pipe cannot be read twice; leave out {}", option::PASSES),
        )?;
        session.run(move |context, session| {
            options.run(context, session, settings, copies, &mut |summary| lock(&running)(summary))
        })
    }
}

impl Stream {
    fn run(
        &self,
        context: &mut Context,
        session: &Session,
        settings: Settings,
        count: usize,
        running: &mut dyn FnMut(&Summary),
    ) -> Result<Outcome> {
        let lists = self.method.reads_lists();
        let wants = Wants {
            signs: self.deletions,
            lists,
            directions: self.method == StreamMethod::K33,
            live: !self.group,
            ..Wants::default()
        };
        let (destination, filter) = session.open_output(context)?;
        let mut input = session.open_lines(context, wants)?;
        let mut copies = Copies::new(context, settings, count, self.every, session.job.seed)?;
        let mut report = |snapshot| running(&self.summary(&snapshot).signed(Some(session.job.seed)));
        let (whole, thresholded) = self.feed(context, session, &mut input, &mut copies, &mut report)?;

        let (end, unseen) = (copies.snapshot(context)?, copies.unseen(context)?);
        let (mut summary, least_degree) = (self.summary(&end), session.job.output.min_degree.unwrap_or(0));
        summary.warn(session.job.spelling, doubts::warnings(settings, count, &end, unseen, least_degree));
        summary.warn(session.job.spelling, (lists && !whole).then(|| CUT_SHORT.into()));
        add_threshold(&mut summary, context.broadcast(thresholded)?);
        let degree = if self.method == StreamMethod::Local || self.repeats { Cell::Real } else { Cell::Count };
        let schema = Schema::of_ids(input.ids, &["vertex"]).with("degree", degree);
        let wanted = destination.is_wanted() || self.method == StreamMethod::Local;
        let schema = schema.with_estimate("triangles").with_estimate("clustering");
        let mut rows = Rows::new(context, destination, schema, filter)?;
        if wanted {
            context.phase("write", "", 0);
            let reported = write(context, &copies, input.ids, &mut rows)?;
            summary.add("vertices_reported", context.sum_of_all(reported)?);
        }
        summary.add("budget", settings.budget * count);
        summary.add("copies", count);
        summary.add(
            "growing_state",
            if self.group { "the whole graph, as in a batch job" } else { self.method.growing_state(self.repeats) },
        );
        summary.add("complete", whole);
        let findings = input.into_findings(context)?;
        session.close(context, findings, rows, None, summary)
    }

    /// Returns false if the job was cancelled before the end of the input, and what a threshold did.
    fn feed(
        &self,
        context: &mut Context,
        session: &Session,
        input: &mut Opened,
        copies: &mut Copies,
        report: &mut impl FnMut(Snapshot),
    ) -> Result<(bool, Option<Thresholded>)> {
        let undirected = self.method != StreamMethod::K33 || input.findings.symmetric;
        let adjacency = if undirected { Adjacency::Symmetric } else { Adjacency::Incoming };
        let needs = Needs { adjacency, ..Needs::default() };
        let plan = Plan { needs, footprint: Footprint::of_sums(0), threshold: session.job.input.threshold };
        let grouped = self.group.then(|| load(context, input, plan)).transpose()?;
        let mut thresholded = grouped.as_ref().and_then(|loaded| loaded.graph.totals.thresholded);
        for pass in 0..self.passes.unwrap_or(1) {
            if pass > 0 {
                copies.next_pass();
            }
            let whole = match &grouped {
                Some(loaded) => copies.replay(context, &loaded.lists, report).map(|()| true)?,
                None => {
                    let mut feed = Feed::new(context, input, "stream");
                    let whole = copies.read(context, &mut feed, report)?;
                    thresholded = feed.thresholded;
                    feed.warnings.into_iter().for_each(|warning| input.findings.warn(warning));
                    whole
                }
            };
            if !whole {
                return Ok((false, thresholded));
            }
            if context.layout.is_leader() {
                copies.check_lists(&session.listing.title(), undirected)?;
            }
        }
        Ok((true, thresholded))
    }

    fn summary(&self, snapshot: &Snapshot) -> Summary {
        let mut summary = Summary::default();
        summary.add("edges_seen", snapshot.edges_seen);
        summary.add("self_loops_dropped", snapshot.self_loops);
        for (quantity, figure) in &snapshot.figures {
            match figure {
                Figure::Exact(count) | Figure::Held(count) => summary.add(name_of(quantity), *count),
                _ => summary.add(name_of(quantity), figure.estimate()),
            }
        }
        let value = |quantity| Some(snapshot.figure(quantity)?.estimate()?.value);
        if let Some(samples) = value(Quantity::Samples) {
            // Appendix A of Buriol et al. 2007.
            let (mean, delta) = (value(Quantity::AverageClustering).unwrap_or(0.0), self.delta.unwrap_or(0.05));
            summary.add("relative_error_bound", (528.0 / (mean * samples) * (3.0 / delta).log2()).sqrt());
        }
        summary
    }
}

/// Returns the vertices written. One is written if its degree may be as high as `--min-degree`.
fn write(context: &mut Context, copies: &Copies, kind: IdKind, rows: &mut Rows) -> Result<u64> {
    let Rows { writer, filter, .. } = rows;
    const RUN: usize = 1 << 14;
    let (mut ids, mut cells, mut reported) = (Ids::new(kind), Vec::new(), 0);
    copies.for_each_vertex(context, kind, |id, VertexEstimates { degree, triangles, clustering }| {
        let row = [
            degree.value,
            triangles.value,
            triangles.low,
            triangles.high,
            clustering.value,
            clustering.low,
            clustering.high,
        ];
        writer.observe(std::iter::once(id), &row);
        if filter.keeps(id, degree.high) {
            ids.push(id);
            cells.extend(row);
            reported += 1;
        }
        if ids.len() == RUN {
            writer.push(Batch::new(&ids, &cells))?;
            ids.clear();
            cells.clear();
        }
        Ok(())
    })?;
    writer.push(Batch::new(&ids, &cells)).map(|()| reported)
}
