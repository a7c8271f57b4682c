//! Writes a generated graph, or its known answers.

use serde::Serialize;

use super::session::Session;
use super::{Job, Outcome, require};
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind};
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::base::stats::clustering;
use crate::input::Edges;
use crate::input::generate::Generator;
use crate::output::{Batch, Cell, Destination, OutputFormat, Schema, Summary, Writer};
use crate::runtime::engine::Context;

/// The slices that a worker makes before the workers' rows are put in order.
const TURN: u64 = 4;
const ANSWERS_A_SLICE: u64 = 1 << 15;

/// The options of [`Job::generate`].
#[derive(Clone, Debug, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Generate {
    /// rmat, social or kronecker, with settings: rmat,scale=20,edge-factor=16,seed=1,weights
    pub spec: String,
    /// Write the exact clustering table of a kronecker graph, from its closed form, in place of the edges
    #[arg(long)]
    pub answers: bool,
}

impl Generate {
    /// The edges of the graph that `spec` names.
    pub fn new(spec: impl Into<String>) -> Self {
        Generate { spec: spec.into(), answers: false }
    }
}

impl Job {
    /// Writes a generated graph to the job's output. The job's input is not used.
    ///
    /// ```
    /// use triadic::{Generate, Input, Job, Output};
    ///
    /// let mut job = Job::new(Input::default());
    /// job.output = Output::memory();
    /// assert_eq!(job.generate(&Generate::new("rmat,scale=4"))?.table.unwrap().len(), 16 << 4);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn generate(&self, options: &Generate) -> public::Result<Outcome> {
        self.worded(self.start_generate(options))
    }

    fn start_generate(&self, options: &Generate) -> Result<Outcome> {
        let (generator, answers) = (Generator::parse(&options.spec, Some(self.seed))?, options.answers);
        require(!answers || generator.answers().is_some(), message!("only a kronecker graph has {}", option::ANSWERS))?;
        require(self.output.groups.is_none(), message!("generate writes one graph; leave out {}", option::GROUPS))?;
        let follower = self.cluster.as_ref().is_some_and(|cluster| cluster.rank > 0);
        require(
            self.output.has_table() || follower,
            message!("give {} FILE, or `{} -` for standard output", option::OUTPUT, option::OUTPUT),
        )?;
        let of_vertices = self.output.selects_vertices() || self.output.report.is_some();
        require(
            !of_vertices,
            message!("generate takes no {}, {} or {}", option::ONLY, option::MIN_DEGREE, option::REPORT),
        )?;
        Session::new(self, "generate", options)?
            .run(move |context, session| write(context, session, &generator, answers))
    }
}

fn write(context: &mut Context, session: &Session, generator: &Generator, answers: bool) -> Result<Outcome> {
    let mut destination = Destination::open(context, &session.job.output, &session.writing)?;
    // Nothing can be wrong with generated rows, and their reader may want only the first.
    destination.holds_back = false;
    let mut schema = Schema::of_ids(IdKind::Number, &["source", "target"]);
    let (mut rows, mut slices) = (generator.edges(), generator.slices());
    if answers {
        schema = Schema::vertices(IdKind::Number).with("triangles", Cell::Count).with("clustering", Cell::Real);
        (rows, slices) = (generator.vertices(), generator.vertices().div_ceil(ANSWERS_A_SLICE));
    } else if generator.weighted {
        schema = schema.with("weight", Cell::Real);
    }
    if !answers && destination.format() == Some(OutputFormat::Tsv) {
        destination.without_header();
    }

    let (layout, mut writer, mut chunk) =
        (context.layout, Writer::new(context, destination, schema)?, Edges::default());
    writer.check_room(rows)?;
    context.phase("write", "rows", rows / layout.processes as u64);
    for first in
        (0..slices).step_by(TURN as usize * layout.workers()).map(|first| first + TURN * layout.worker() as u64)
    {
        for slice in first..slices.min(first + TURN) {
            chunk.clear();
            match generator.answers().filter(|_| answers) {
                None => generator.fill(slice, generator.weighted, &mut chunk),
                Some(answer) => (slice * ANSWERS_A_SLICE..rows.min((slice + 1) * ANSWERS_A_SLICE)).for_each(|id| {
                    let (degree, triangles) = answer(id);
                    chunk.ends.push(Id::Number(id));
                    chunk.weights.extend([degree as f64, triangles as f64, clustering(degree, triangles as f64)]);
                }),
            }
            context.control().advance(if answers { chunk.ends.len() } else { chunk.len() } as u64);
            writer.push(Batch::new(&chunk.ends, &chunk.weights))?;
        }
        writer.gather(context)?;
        context.alarm().check()?;
    }
    let mut summary = Summary::default();
    summary.add("lines", generator.edges());
    if let Some(answer) = generator.answers() {
        let own = (layout.worker() as u64..generator.vertices()).step_by(layout.workers());
        summary.add("vertices", generator.vertices());
        summary.add("edges", generator.edges());
        summary.add("triangles", context.sum_of_all(own.map(|id| answer(id).1).sum())? / 3);
    }
    let [table, _] = writer.publish(context, "", None)?;
    summary.run = Some(context.cost()?);
    Ok(Outcome { summary: summary.signed(Some(generator.seed())), table, groups: None })
}
