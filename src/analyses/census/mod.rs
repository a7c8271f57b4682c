//! The census of a graph: its directed triads of each kind, or its signed triangles of each kind.
//!
//! Each edge gets a small *label*, which is its direction or its sign. [`count`] finds every triangle as the exact count
//! does, and looks its kind up by the labels of its three edges. [`triads`] and [`signs`] say what the kinds are.

mod count;
mod signs;
mod triads;

use serde::Serialize;

use self::signs::SignCensus;
use self::triads::TriadCensus;
use crate::base::error::Result;
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::graph::Merge;
use crate::job::checkpoint::Checkpoint;
use crate::job::{Job, Null, Outcome, Request, require};
use crate::output::OutputFormat;

/// The options of [`Job::census`]. The default is the census of directed triads.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Census {
    /// Count the triangles by the signs of their weights, in place of the directed triads
    #[arg(long)]
    pub signed: bool,
    /// How the weights of repeated and reversed edges merge [default: max]
    #[arg(long, value_enum)]
    pub merge: Option<Merge>,
    /// Random graphs to set the figures beside.
    #[command(flatten)]
    #[serde(flatten)]
    pub null: Null,
    /// Where progress is kept.
    #[command(flatten)]
    #[serde(skip)]
    pub checkpoint: Checkpoint,
}

impl Job {
    /// Counts the 16 kinds of directed triad, or the four kinds of signed triangle. The summary has them in the group
    /// `triads` or `signs`, and the table has each vertex's triangles of each kind.
    ///
    /// ```
    /// use triadic::{Census, Input, Job};
    ///
    /// let job = Job::new(Input::edges([(1, 2), (2, 3), (3, 1), (3, 4)]));
    /// let summary = job.census(&Census::default())?.summary;
    /// assert_eq!(summary.count_in("triads", "030C"), Some(1u128));
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn census(&self, options: &Census) -> public::Result<Outcome> {
        self.worded(start(self, options))
    }
}

fn start(job: &Job, options: &Census) -> Result<Outcome> {
    require(job.output.output_format != Some(OutputFormat::Graphalytics), "the graphalytics format holds one value")?;
    require(
        !job.reports_vertices() || options.null.draws.is_some(),
        message!("{} draws coefficients, and a census has none", option::REPORT),
    )?;
    let request = Request { job, command: "census", options, checkpoint: &options.checkpoint, null: &options.null };
    let merge = options.merge;
    if options.signed { request.run(SignCensus { merge }) } else { request.run(TriadCensus { merge }) }
}
