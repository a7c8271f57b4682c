//! Where a job's table goes, and in what form.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// What a job writes besides its summary. By default, nothing.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(next_help_heading = "Output", about = None, long_about = None)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Output {
    /// The table: .tsv, .csv, .parquet, `-` for TSV on stdout, or DIR/ for one part a worker. It may be in a store
    #[arg(id = "output", short = 'o', long = "output", value_name = "PATH")]
    #[serde(skip)]
    pub path: Option<PathBuf>,
    /// The form of the table, where its name does not say
    #[arg(long, value_name = "FORMAT")]
    #[serde(skip)]
    pub output_format: Option<OutputFormat>,
    /// With --by or a sweep, also write one row of figures for each group and level: .tsv, .csv, .parquet or `-`
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub groups: Option<PathBuf>,
    /// Write rows only for the ids in this file, one a line
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub only: Option<PathBuf>,
    /// Write rows only for vertices of at least this degree
    #[arg(long, value_name = "D")]
    pub min_degree: Option<u64>,
    /// In CSV, do not put a ' before an id that a spreadsheet would take for a formula
    #[arg(long)]
    pub raw_ids: bool,
    /// Also write a self-contained HTML report
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub report: Option<PathBuf>,
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) in_memory: bool,
    #[arg(skip)]
    #[serde(skip)]
    groups_in_memory: bool,
    /// Ids in the place of the file `only`.
    #[arg(skip)]
    #[serde(skip)]
    pub(crate) only_ids: Option<Arc<[String]>>,
}

/// The form of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[non_exhaustive]
pub enum OutputFormat {
    /// Tab-separated, with a header.
    Tsv,
    /// Comma-separated, with a header.
    Csv,
    /// Apache Parquet, with Snappy.
    Parquet,
    /// `id value` with no header, as LDBC Graphalytics expects; for one measure.
    Graphalytics,
}

impl Output {
    /// Writes the table to a file, to a folder of parts if the path ends in `/`, or to standard output for `-`.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Output { path: Some(path.into()), ..Output::default() }
    }

    /// Returns the table in [`Outcome::table`](crate::Outcome::table), on rank 0. The figures of any groups or levels are in
    /// [`Outcome::groups`](crate::Outcome::groups), unless [`groups`](Self::groups) names a file.
    pub fn memory() -> Self {
        Output { in_memory: true, groups_in_memory: true, ..Output::default() }
    }

    /// Returns all that has no path, but the table only if it is wanted. It serves the Python package, and may change with it.
    #[doc(hidden)]
    pub fn returning(self, wants_table: bool, only_ids: Option<Vec<String>>) -> Self {
        Output {
            in_memory: wants_table && self.path.is_none(),
            groups_in_memory: true,
            only_ids: only_ids.map(Arc::from),
            ..self
        }
    }

    /// Where the figures of the groups go, as if they were the table.
    pub(crate) fn of_groups(&self) -> Output {
        let in_memory = self.groups_in_memory && self.groups.is_none();
        Output { path: self.groups.clone(), raw_ids: self.raw_ids, in_memory, ..Output::default() }
    }

    /// Whether only some vertices have rows.
    pub(crate) fn selects_vertices(&self) -> bool {
        self.only.is_some() || self.only_ids.is_some() || self.min_degree.is_some()
    }

    pub(crate) fn has_table(&self) -> bool {
        self.path.is_some() || self.in_memory
    }
}
