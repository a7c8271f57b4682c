//! Loads a graph, and writes it in the form that later jobs start from.

mod folder;

use std::path::PathBuf;

use serde::Serialize;

use self::folder::DraftFolder;
use super::figures::summary_of;
use super::origin::{Origin, projected};
use super::session::Session;
use super::{Job, Outcome, require};
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::graph::{Footprint, Merge, Needs, Plan, Shard};
use crate::input::Wants;
use crate::load::LoadedGraph;
use crate::load::saved::blocks::BlockWriter;
use crate::load::saved::{self, Inventory, Kept, Manifest};
use crate::runtime::engine::Context;
use crate::runtime::storage::{Draft, Location};

/// The options of [`Job::save`]. By default only the simple graph is kept.
#[derive(Clone, Debug, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Save {
    /// The folder to write, whose name ends in .triadic. A saved graph that is there is replaced
    #[arg(short, long, value_name = "NAME.triadic")]
    #[serde(skip)]
    pub output: PathBuf,
    /// Keep the merged weight of each edge
    #[arg(long)]
    pub weights: bool,
    /// Keep the direction of each edge
    #[arg(long)]
    pub directed: bool,
    /// How the weights of repeated and reversed edges merge [default: max]
    #[arg(long, value_enum)]
    pub merge: Option<Merge>,
}

impl Save {
    /// The simple graph, to be written to the folder `output`.
    pub fn new(output: impl Into<PathBuf>) -> Self {
        Save { output: output.into(), weights: false, directed: false, merge: None }
    }
}

impl Job {
    /// Loads the graph and saves it. A later job that takes the folder as its input gives the same results as this
    /// job's input would, without reading, ranking or sorting it again. The job's own output is not used.
    ///
    /// ```
    /// use triadic::{Input, Job, Save, Triangles};
    ///
    /// let folder = tempfile::tempdir().unwrap();
    /// let path = folder.path().join("kite.triadic");
    /// Job::new(Input::edges([(1, 2), (2, 3), (3, 1), (3, 4)])).save(&Save::new(&path))?;
    ///
    /// let outcome = Job::new(Input::path(path)).triangles(&Triangles::default())?;
    /// assert_eq!(outcome.summary.count("triangles"), Some(1));
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn save(&self, options: &Save) -> public::Result<Outcome> {
        self.worded(start(self, options))
    }
}

fn start(job: &Job, options: &Save) -> Result<Outcome> {
    job.require_input()?;
    job.require_one_graph("save")?;
    require(
        options.output.extension().is_some_and(|extension| extension == "triadic"),
        message!("a saved graph is a folder whose name ends in .triadic; correct {}", option::OUTPUT),
    )?;
    require(
        job.input.threshold.is_none() || job.input.project.is_some(),
        message!("{} belongs to the later job; leave it out, and save with {}", option::THRESHOLD, option::WEIGHTS),
    )?;
    require(options.weights || options.merge.is_none(), message!("{} needs {}", option::MERGE, option::WEIGHTS))?;
    let job = Job { output: Default::default(), ..job.clone() };
    let (session, options) = (Session::new(&job, "save", options)?, options.clone());
    let place = session.place_to_write(&options.output)?;
    if session.listing.has_saved_graph_at(&place) {
        return Err(Error::overwriting(place));
    }
    require(
        !session.listing.encloses(&place),
        message!("{} is within an input, and would be read as a part of it; choose another folder", option::OUTPUT),
    )?;
    session.run(move |context, session| save(context, session, &options, &place))
}

fn save(context: &mut Context, session: &Session, options: &Save, place: &Location) -> Result<Outcome> {
    context.share(|| folder::check(place))?;
    let mut kept = Kept { weights: options.weights.then(Merge::default), directions: options.directed };
    let weights_are_for = Some(option::WEIGHTS);
    let wants = Wants {
        weights: options.weights,
        weights_are_for,
        negatives: true,
        directions: options.directed,
        ..Wants::default()
    };
    let needs = Needs { payload: kept.payload(), wants, merge: options.merge, ..Needs::default() };
    // In a cluster, a second copy of the lists gathers at the processes that write them.
    let copies = if context.layout.processes > 1 { 2 } else { 1 };
    let edge_bytes = copies * Shard::entry_bytes(needs.payload.width());
    let plan = Plan {
        needs,
        footprint: Footprint { edge_bytes, copies, ..Footprint::of_sums(0) },
        threshold: session.job.input.threshold,
    };
    let of_loading = Origin::plan_with_sides(context, session, plan)?;
    let origin = Origin::open(context, session, of_loading)?;
    if options.weights && session.job.input.project.is_none() {
        kept.weights = options.merge.or(origin.earlier_merge()).or(kept.weights);
    }
    let doubles_edges = options.directed && origin.is_partly_directed();
    if doubles_edges && matches!(kept.weights, Some(Merge::Sum | Merge::Mean)) {
        let problem = message!(
            "it has both arcs and undirected edges, which directed and undirected jobs would merge differently; \
             leave out {} or {}",
            option::DIRECTED,
            option::MERGE
        );
        return Err(Error::in_file(session.listing.title(), problem));
    }
    let (loaded, mut findings) = origin.load(context, of_loading)?;
    let loaded = projected(context, session, loaded, plan)?;
    if doubles_edges {
        findings.warn(message!(
            "{}: each undirected edge is saved as two arcs, so an undirected job will count it as a duplicate",
            session.listing.title()
        ));
    }

    context.phase("write", "edges", loaded.lists.entries());
    let folder = DraftFolder::create(context, place)?;
    let inventory = write_blocks(context, &folder, &loaded)?;
    let totals = loaded.graph.totals;
    let manifest = Manifest {
        vertices: totals.vertices,
        edges: totals.edges,
        self_loops_dropped: totals.self_loops,
        duplicates_merged: totals.duplicates,
        kept,
        has_negative_weights: loaded.graph.weights.has_negative,
        first_side: totals.first_side,
        inventory,
    };
    let json = manifest.to_json().map_err(|cause| Error::Internal(cause.to_string()))?;
    if folder.publish(context, json.as_bytes())? > 1 {
        findings
            .warn(message!("the hosts do not share {}, so each has a part of it; read it on the same hosts", place));
    }
    session.outcome(context, findings, summary_of(totals), [None, None])
}

/// Collective.
fn write_blocks(context: &mut Context, folder: &DraftFolder, loaded: &LoadedGraph) -> Result<Inventory> {
    let (directory_name, mut directory) = folder.block_file("directory", context.layout.worker())?;
    let (lists_name, mut lists) = folder.block_file("lists", context.layout.worker())?;
    let inventory = saved::write(
        context,
        loaded,
        BlockWriter::new(directory_name.clone(), &mut |bytes| directory.put(bytes)),
        BlockWriter::new(lists_name.clone(), &mut |bytes| lists.put(bytes)),
    )?;
    // A worker that had no block to write leaves no file.
    let is_listed = |name: &String| inventory.directory.iter().chain(&inventory.lists).any(|file| file.name == *name);
    let files = [(directory_name, directory), (lists_name, lists)].into_iter().filter(|(name, _)| is_listed(name));
    files.map(|(_, file)| file).try_for_each(Draft::publish)?;
    Ok(inventory)
}
