//! Where a job keeps its progress, and how often.

use std::path::PathBuf;
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;

const DEFAULT_SECONDS: f64 = 60.0;
const MOST_SECONDS: f64 = 1e9;

/// Lets a job that was stopped go on from where it was. By default nothing is kept.
///
/// ```
/// let folder = tempfile::tempdir().unwrap();
/// let mut options = triadic::Clustering::default();
/// options.checkpoint.folder = Some(folder.path().into());
/// options.checkpoint.every = Some(300.0);
/// triadic::Job::new(triadic::Input::path("gen:social,scale=10")).clustering(&options)?;
/// assert_eq!(folder.path().read_dir().unwrap().count(), 0);
/// # Ok::<(), triadic::Error>(())
/// ```
#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Checkpoint {
    /// Keep progress in this folder, which may be in a store, and go on from it when the same job starts again
    #[arg(id = "checkpoint", long = "checkpoint", value_name = "DIR", help_heading = "Checkpoints")]
    pub folder: Option<PathBuf>,
    /// The seconds of counting between checkpoints, 60 by default
    #[arg(id = "checkpoint-every", long = "checkpoint-every", value_name = "SECONDS", help_heading = "Checkpoints")]
    pub every: Option<f64>,
}

impl Checkpoint {
    pub(crate) fn validate(&self) -> Result<()> {
        match self.every {
            Some(_) if self.folder.is_none() => {
                Err(Error::usage(message!("{} needs {} DIR", option::CHECKPOINT_EVERY, option::CHECKPOINT)))
            }
            Some(seconds) if !(0.0..=MOST_SECONDS).contains(&seconds) => {
                Err(Error::usage(message!("{} is a number of seconds, 0 or more", option::CHECKPOINT_EVERY)))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn interval(&self) -> Duration {
        Duration::from_secs_f64(self.every.unwrap_or(DEFAULT_SECONDS))
    }
}
