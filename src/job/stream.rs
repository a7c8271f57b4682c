//! Estimates from one pass over a stream.

use std::sync::Mutex;

use serde::Serialize;

use super::session::Session;
use super::vertices::Filter;
use super::{Job, Outcome, check_accuracy, require};
use crate::base::error::Result;
use crate::base::ids::Ids;
use crate::base::{lock, name_of};
use crate::dataflow::load::{Lists, Opened, Plan, load};
use crate::dataflow::stream::{Copies, Feed, Snapshot};
use crate::engine::Context;
use crate::input::Wants;
use crate::output::{Cell, OutputFormat, Schema, Summary, Writer};
use crate::stream::{Figure, Settings, StreamMethod};

const DEFAULT_BUDGET: u64 = 100_000;
const LOCAL_BUDGET: u64 = 1 << 24;
const LOCAL_DEGREE: u64 = 100;
const MOST_COPIES: u64 = 1_000_000;

/// The options of [`Job::stream`].
#[derive(Clone, Debug, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Stream {
    /// The estimator
    pub method: StreamMethod,
    /// The edges or samples kept, over all copies [default: 100000; for local, 16777216]
    #[arg(long, value_name = "N", visible_alias = "samples")]
    pub budget: Option<u64>,
    /// Print a running estimate after each N edges
    #[arg(long, value_name = "N")]
    pub every: Option<u64>,
    /// Independent copies, which share the budget and spread over the workers [default: 1; local derives its own]
    #[arg(long, value_name = "N")]
    pub copies: Option<u64>,
    /// Edges may recur, in either direction
    #[arg(long)]
    pub repeats: bool,
    /// reservoir: column 3 is +1 or -1
    #[arg(long)]
    pub deletions: bool,
    /// birthday: the part of the budget that keeps wedges [default: a third]
    #[arg(long, value_name = "N")]
    pub wedge_budget: Option<u64>,
    /// local: the colours to start with [default: a quarter of --min-degree, which defaults to 100]
    #[arg(long, value_name = "N")]
    pub colors: Option<u64>,
    /// local: derive the copies for a relative error of at most E [default: 0.3]
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,
    /// local, average: the chance that an error exceeds its bound [default: 0.05]
    #[arg(long, value_name = "D")]
    pub delta: Option<f64>,
    /// local: E holds for coefficients of A or more [default: 0.5]
    #[arg(long, value_name = "A")]
    pub at_least: Option<f64>,
    /// average: read a file once or twice [default: 1]
    #[arg(long, value_name = "1|2")]
    pub passes: Option<u8>,
    /// k33: leave out the arcs into vertices of greater in-degree
    #[arg(long, value_name = "D")]
    pub max_indegree: Option<u64>,
    /// average, transitivity, k33: first group any edge list by vertex, with one shuffle
    #[arg(long)]
    pub group: bool,
}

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
    pub fn stream(&self, options: &Stream, running: impl FnMut(&Summary) + Send + 'static) -> Result<Outcome> {
        require(!self.input.is_empty(), "give an INPUT: a file, a folder, `-`, or a spec such as gen:kronecker")?;
        options.check(self)?;
        let mut job = self.clone();
        if options.method == StreamMethod::Local {
            job.output.min_degree.get_or_insert(LOCAL_DEGREE);
        }
        let (settings, copies) = options.settings(job.output.min_degree)?;
        let (session, options, running) =
            (Session::new(&job, "stream", options, &[])?, options.clone(), Mutex::new(running));
        let rereads = settings.two_passes && !options.group;
        require(!rereads || !session.listing.has_pipe(), "a pipe cannot be read twice; leave out --passes")?;
        session.run(move |context, session| {
            options.run(context, session, settings, copies, &mut |summary| lock(&running)(summary))
        })
    }
}

impl Stream {
    /// One copy of the method, with the default budget.
    pub fn new(method: StreamMethod) -> Self {
        Stream {
            method,
            budget: None,
            every: None,
            copies: None,
            repeats: false,
            deletions: false,
            wedge_budget: None,
            colors: None,
            epsilon: None,
            delta: None,
            at_least: None,
            passes: None,
            max_indegree: None,
            group: false,
        }
    }

    fn check(&self, job: &Job) -> Result<()> {
        use StreamMethod::{Average, Birthday, K33, Local, Reservoir, Transitivity};
        let output = &job.output;
        let rules: [(bool, &str, &[StreamMethod]); 9] = [
            (self.deletions, "--deletions", &[Reservoir]),
            (self.wedge_budget.is_some(), "--wedge-budget", &[Birthday]),
            (self.colors.is_some(), "--colors", &[Local]),
            (self.epsilon.or(self.at_least).is_some(), "--epsilon or --at-least", &[Local]),
            (self.delta.is_some(), "--delta", &[Local, Average]),
            (self.passes.is_some(), "--passes", &[Average]),
            (self.max_indegree.is_some(), "--max-indegree", &[K33]),
            (self.group, "--group", &[Average, Transitivity, K33]),
            (
                output.has_table() || output.report.is_some() || output.min_degree.is_some() || output.only.is_some(),
                "a table",
                &[Reservoir, Local],
            ),
        ];
        for (given, what, methods) in rules {
            let names: Vec<String> = methods.iter().map(name_of).collect();
            require(
                !given || methods.contains(&self.method),
                &format!("{what} needs `stream {}`", names.join("` or `stream ")),
            )?;
        }
        check_accuracy(self.epsilon, self.delta, self.at_least)?;
        require(
            !(self.deletions && self.repeats),
            "--deletions needs each edge once at a time; for a set of edges use `triadic update`",
        )?;
        require(self.every != Some(0) && self.colors != Some(0), "--every and --colors must be 1 or more")?;
        require(matches!(self.passes, None | Some(1 | 2)), "--passes is 1 or 2")?;
        require(
            output.output_format != Some(OutputFormat::Graphalytics),
            "the graphalytics format holds one exact value",
        )?;
        require(
            self.group || job.cluster.as_ref().is_none_or(|cluster| !cluster.local_input),
            "rank 0 reads a stream; leave out --local-input",
        )
    }

    /// The options of each copy, and the number of copies.
    fn settings(&self, least_degree: Option<u64>) -> Result<(Settings, usize)> {
        let local = self.method == StreamMethod::Local;
        let derived = 4.0 * (1.0 / self.delta.unwrap_or(0.05)).ln()
            / (self.at_least.unwrap_or(0.5) * self.epsilon.unwrap_or(0.3).powi(2));
        let copies = self.copies.unwrap_or(if local { derived.ceil() as u64 } else { 1 });
        require(
            (1..=MOST_COPIES).contains(&copies),
            "the copies must number from 1 to 1,000,000; change --copies or --epsilon",
        )?;
        let budget = self.budget.unwrap_or(if local { LOCAL_BUDGET } else { DEFAULT_BUDGET }) / copies;
        require(
            (3..1 << 32).contains(&budget),
            "each copy needs a budget from 3 to 2^32; change --budget or --copies",
        )?;
        let wedge_budget = self.wedge_budget.map_or(budget / 3, |wedges| wedges / copies);
        require((1..budget - 1).contains(&wedge_budget), "--wedge-budget must leave each copy a wedge and two edges")?;
        let settings = Settings {
            method: self.method,
            budget: budget as usize,
            wedge_budget: wedge_budget as usize,
            repeats: self.repeats,
            colors: self.colors.or(least_degree.map(|degree| degree / 4)).unwrap_or(1).max(1),
            two_passes: self.passes == Some(2),
            longest_list: self.max_indegree.map_or(usize::MAX, |most| most as usize),
        };
        Ok((settings, copies as usize))
    }

    fn run(
        &self,
        context: &mut Context,
        session: &Session,
        settings: Settings,
        count: usize,
        running: &mut dyn FnMut(&Summary),
    ) -> Result<Outcome> {
        let lists = self.method.reads_lists();
        let wants = Wants { signs: self.deletions, lists, live: !self.group, ..Wants::default() };
        let (mut input, destination, filter) = session.open(context, wants)?;
        // These methods make all of their slots at the start.
        if matches!(
            (self.method, self.repeats),
            (StreamMethod::Birthday, false) | (StreamMethod::Transitivity | StreamMethod::K33, _)
        ) {
            const SLOT_BYTES: u64 = 200;
            let here = count.div_ceil(context.layout.workers()) * context.layout.threads.min(count);
            context.memory().check_tables(SLOT_BYTES * (settings.budget * here) as u64, "this --budget")?;
        }
        let mut copies = Copies::new(context, settings, count, self.every, session.job.seed);
        let whole =
            self.feed(context, session, &mut input, &mut copies, &mut |snapshot| running(&self.summary(&snapshot)))?;

        let mut summary = self.summary(&copies.snapshot(context)?);
        let degree = if self.method == StreamMethod::Local || self.repeats { Cell::Real } else { Cell::Count };
        let schema = Schema { cells: Vec::new(), ..Schema::vertices(input.ids) }.with("degree", degree);
        let wanted = destination.is_wanted() || self.method == StreamMethod::Local;
        let mut writer =
            Writer::new(context, destination, schema.with_estimate("triangles").with_estimate("clustering"))?;
        if wanted {
            context.phase("write", "", 0);
            let reported = write(context, &copies, &input, &mut writer, &filter)?;
            summary.set("vertices_reported", context.sum(reported)?);
        }
        summary.set("budget", settings.budget * count);
        summary.set("copies", count);
        summary.set(
            "growing_state",
            if self.group { "the whole graph, as in a batch job" } else { self.method.growing_state(self.repeats) },
        );
        summary.set("complete", whole);
        session.close(context, &input, writer, summary)
    }

    /// Returns false if the job was cancelled before the end of the input.
    fn feed(
        &self,
        context: &mut Context,
        session: &Session,
        input: &mut Opened,
        copies: &mut Copies,
        report: &mut impl FnMut(Snapshot),
    ) -> Result<bool> {
        let undirected = self.method != StreamMethod::K33 || input.findings.symmetric;
        let plan = Plan { lists: if undirected { Lists::Whole } else { Lists::Incoming }, ..Plan::default() };
        let grouped = self.group.then(|| load(context, input, plan)).transpose()?;
        for pass in 0..self.passes.unwrap_or(1) {
            if pass > 0 {
                copies.next_pass();
            }
            let whole = match &grouped {
                Some((graph, shard)) => copies.replay(context, shard, graph.totals.vertices, report)?,
                None => {
                    let mut feed = Feed::new(context, input, "stream");
                    let whole = copies.read(context, &mut feed, report)?;
                    feed.warnings.into_iter().for_each(|warning| input.findings.warn(warning));
                    whole
                }
            };
            if !whole {
                return Ok(false);
            }
            if context.layout.is_leader() {
                copies.check_lists(&session.listing.title(), undirected)?;
            }
        }
        Ok(true)
    }

    fn summary(&self, snapshot: &Snapshot) -> Summary {
        let mut summary = Summary::default();
        summary.set("edges_seen", snapshot.edges_seen);
        summary.set("self_loops_dropped", snapshot.self_loops);
        for (key, figure) in &snapshot.figures {
            match figure {
                Figure::Exact(count) | Figure::Held(count) => summary.set(key, count),
                Figure::Estimated(estimate) => summary.set_estimate(key, *estimate),
            }
        }
        if let Some(samples) = summary.value("samples") {
            // Appendix A of Buriol et al. 2007.
            let mean = summary.value("average_clustering").unwrap_or(0.0);
            summary.set(
                "relative_error_bound",
                (528.0 / (mean * samples) * (3.0 / self.delta.unwrap_or(0.05)).log2()).sqrt(),
            );
        }
        summary
    }
}

/// Returns the vertices written. One is written if its degree may be as high as `--min-degree`.
fn write(context: &mut Context, copies: &Copies, input: &Opened, writer: &mut Writer, filter: &Filter) -> Result<u64> {
    const RUN: usize = 1 << 14;
    let (mut ids, mut cells, mut reported) = (Ids::new(input.ids), Vec::new(), 0);
    let mut one = Ids::new(input.ids);
    copies.for_each_vertex(context, input.ids, |id, [degree, triangles, clustering]| {
        let row = [
            degree.value,
            triangles.value,
            triangles.low,
            triangles.high,
            clustering.value,
            clustering.low,
            clustering.high,
        ];
        one.clear();
        one.push(id);
        writer.observe(&one, &row);
        if filter.keeps(id, degree.high) {
            ids.push(id);
            cells.extend(row);
            reported += 1;
        }
        if ids.len() == RUN {
            writer.push(&ids, &cells)?;
            ids.clear();
            cells.clear();
        }
        Ok(())
    })?;
    writer.push(&ids, &cells).map(|()| reported)
}
