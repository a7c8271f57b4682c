//! What to read, and how to override what is detected.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;

use super::frame::{Frame, SharedFrame};
use super::in_memory::EdgeList;
use super::levels::{self, GivenLevels};
use super::sides::{ProjectWeight, Side};
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;

/// The graph that a job reads. Whatever is left unset is detected from the head of each file.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(next_help_heading = "Input", about = None, long_about = None)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Input {
    /// Files, folders, zip or tar archives, URLs (s3://, gs://, az://, https://), `-` for standard input, or a generator such as gen:rmat,scale=20
    #[arg(value_name = "INPUT")]
    #[serde(skip)]
    pub paths: Vec<PathBuf>,
    /// The format of the files
    #[arg(long)]
    pub format: Option<Format>,
    /// The source, target and any further column, by name or by position from 1. An end of several columns is written a+b
    #[arg(long, value_name = "SOURCE,TARGET[,WEIGHT]", value_delimiter = ',', action = clap::ArgAction::Set)]
    pub columns: Vec<String>,
    /// Keep many graphs apart: one for each value of this column, or with `file` one for each file
    #[arg(long, value_name = "COLUMN|file")]
    pub by: Option<String>,
    /// The first row names the columns; with --header=no it is an edge
    #[arg(long, value_name = "yes|no", num_args = 0..=1, require_equals = true, default_missing_value = "yes",
          value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub header: Option<bool>,
    /// Pass over this many lines at the start of each file
    #[arg(long, value_name = "N")]
    pub skip_lines: Option<u64>,
    /// Whether ids are numbers or text
    #[arg(long)]
    pub ids: Option<IdKind>,
    /// A file with one id a line, which declares vertices that may have no edge
    #[arg(long, value_name = "FILE")]
    #[serde(skip)]
    pub vertices: Option<PathBuf>,
    /// What separates the fields: one character, `tab`, `\x01`, or `space` for any run of spaces and tabs
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<u8>,
    /// Take double quotes as ordinary characters
    #[arg(long)]
    pub no_quotes: bool,
    /// The characters that start a comment line; '' for none. By default they are # and %
    #[arg(long, value_name = "CHARS")]
    pub comments: Option<String>,
    /// The decimal mark of weights
    #[arg(long)]
    pub decimal: Option<Decimal>,
    /// What stands for no vertex, such as NA, or '' for an empty field. Such a row declares its other end
    #[arg(long, value_name = "TEXT,TEXT", value_delimiter = ',', action = clap::ArgAction::Set)]
    pub missing: Vec<String>,
    /// Sources and targets are two kinds of vertex, such as users and films, even where their ids are equal; with --two-mode=no they are one kind
    #[arg(long, value_name = "yes|no", num_args = 0..=1, require_equals = true, default_missing_value = "yes",
          value_parser = clap::builder::BoolishValueParser::new(), hide_possible_values = true)]
    pub two_mode: Option<bool>,
    /// Read two modes, and take the graph that joins the vertices of this side if they have a neighbour in common
    #[arg(long, value_name = "SIDE")]
    pub project: Option<Side>,
    /// The weight of an edge in that projection, to which a threshold or a density applies [default: count]
    #[arg(long, value_name = "WEIGHT")]
    pub project_weight: Option<ProjectWeight>,
    // It has to come before `threshold`, whose value clap takes out of the matches.
    #[command(flatten)]
    #[serde(skip)]
    pub(super) levels: GivenLevels,
    /// Keep an edge only if its absolute weight, after merging, is above T. Its ends stay as vertices. A list T,T,… or a range FIRST:LAST:STEP makes a sweep
    #[arg(long, value_name = "T", value_parser = levels::parse_least)]
    #[serde(skip)]
    pub threshold: Option<f64>,
    /// Read a public bucket, and look for no credentials
    #[arg(long)]
    #[serde(skip)]
    pub anonymous: bool,
    #[arg(skip)]
    #[serde(skip)]
    pub(super) edges: Option<Arc<EdgeList>>,
    #[arg(skip)]
    #[serde(skip)]
    pub(super) frame: Option<SharedFrame>,
    /// Its one column declares vertices.
    #[arg(skip)]
    #[serde(skip)]
    pub(super) frame_of_vertices: Option<SharedFrame>,
    /// Graphs that are kept apart, each under the name of its group.
    #[arg(skip)]
    #[serde(skip)]
    pub(super) members: Vec<(String, Input)>,
    #[arg(skip)]
    #[serde(skip)]
    pub(super) name: Option<String>,
}

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// One edge a line, with any delimiter.
    #[value(aliases = ["edgelist", "edge-list", "snap", "csv", "tsv"])]
    Edges,
    /// A vertex and its neighbours on each line.
    #[value(aliases = ["adjlist", "adj", "adjacency-list"])]
    Adjacency,
    /// Matrix Market, as coordinates or as an array.
    #[value(aliases = ["matrix-market", "matrixmarket"])]
    Mtx,
    /// METIS, as in the 10th DIMACS challenge.
    Metis,
    /// DIMACS `p`, `a` and `e` lines.
    Dimacs,
    /// KONECT's `out.*` files.
    Konect,
    /// LDBC Graphalytics: an `.e` file, with its `.v` file beside it.
    Graphalytics,
    /// Apache Parquet.
    Parquet,
    /// The Graph Modelling Language.
    Gml,
    /// GraphML.
    Graphml,
    /// Gephi's GEXF.
    Gexf,
    /// Pajek's `.net`.
    #[value(alias = "net")]
    Pajek,
    /// Cytoscape's `source relation target…` lines.
    Sif,
    /// A line `# source`, then one line for each of its targets.
    Lgl,
    /// A dense adjacency matrix, with or without labels.
    Matrix,
    /// A row of sources above a row of targets, as in PyTorch Geometric.
    EdgeIndex,
    /// The Trivial Graph Format: vertices, a line `#`, then edges.
    Tgf,
    /// The `t`, `v` and `e` lines of subgraph matching.
    Tve,
    /// The `AdjacencyGraph` of Ligra and GBBS.
    Ligra,
    /// WebGraph's text form: the number of vertices, then the targets of each on a line.
    Webgraph,
    /// WEBSPAM's `source -> target:count…` lines.
    Webspam,
}

/// The decimal mark. The other of the two marks may then separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// As in 1,234.5.
    Point,
    /// As in 1.234,5.
    Comma,
}

impl Input {
    /// A file, a folder of part files, the URL of either, `-` for standard input, or a `gen:` spec.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Input { paths: vec![path.into()], ..Input::default() }
    }

    pub(crate) fn of<'a>(paths: impl IntoIterator<Item = &'a std::path::Path>) -> Self {
        Input { paths: paths.into_iter().map(PathBuf::from).collect(), ..Input::default() }
    }

    /// Edges in memory.
    pub fn edges(edges: impl IntoIterator<Item = (u64, u64)>) -> Self {
        let edges: Vec<_> = edges.into_iter().collect();
        Input::edges_by_index(edges.len(), move |index| (edges[index].0, edges[index].1, None))
    }

    /// Edges in memory, each with a weight. Where a job takes insertions and deletions, the weight is 1 or −1.
    pub fn weighted_edges(edges: impl IntoIterator<Item = (u64, u64, f64)>) -> Self {
        let edges: Vec<_> = edges.into_iter().collect();
        Input::edges_by_index(edges.len(), move |index| (edges[index].0, edges[index].1, Some(edges[index].2)))
    }

    /// Edges that stay where the caller has them. The workers call `edge` with each index below `count`, in any order
    /// and perhaps more than once, for the source, the target, and the weight if there is one.
    pub fn edges_by_index(
        count: usize,
        edge: impl Fn(usize) -> (u64, u64, Option<f64>) + Send + Sync + 'static,
    ) -> Self {
        Input { edges: Some(Arc::new(EdgeList::new(count, edge))), ..Input::default() }
    }

    /// Adds graphs that are kept apart, as [`by`](Self::by) keeps those of a table, each under the name of its group.
    /// Their files are read with the options of this input.
    pub fn with_groups(mut self, groups: impl IntoIterator<Item = (String, Input)>) -> Self {
        self.members.extend(groups);
        self
    }

    /// Adds a table in memory. It serves the Python package, and may change with it.
    #[doc(hidden)]
    pub fn with_frame(self, frame: impl Frame) -> Self {
        Input { frame: Some(SharedFrame::new(frame)), ..self }
    }

    /// The same for a column of vertices.
    #[doc(hidden)]
    pub fn with_frame_of_vertices(self, frame: impl Frame) -> Self {
        Input { frame_of_vertices: Some(SharedFrame::new(frame)), ..self }
    }

    /// Makes every id below `count` a vertex of the edges in memory, with or without an edge. Files are not affected.
    pub fn with_vertices(mut self, count: u64) -> Self {
        self.edges.iter_mut().for_each(|edges| Arc::make_mut(edges).vertices = [0..count, 0..0]);
        self
    }

    /// Makes the input [two-mode](Self::two_mode), and these ids the vertices of its two sides, with or without an edge.
    /// The ids do not affect files.
    pub fn with_sides(mut self, sources: Range<u64>, targets: Range<u64>) -> Self {
        if let Some(edges) = &mut self.edges {
            Arc::make_mut(edges).vertices = [sources, targets];
        }
        Input { two_mode: Some(true), ..self }
    }

    /// Makes each edge in memory stand for both arcs in a directed measure. Files are not affected.
    pub fn undirected(mut self) -> Self {
        self.edges.iter_mut().for_each(|edges| Arc::make_mut(edges).is_undirected = true);
        self
    }

    /// Has messages call the input by this name, if it is one file. That suits a temporary file.
    pub fn named(self, name: impl Into<String>) -> Self {
        Input { name: Some(name.into()), ..self }
    }

    /// Has an error about an edge in memory call it what `name` makes of its index. Files are not affected.
    pub fn with_edge_names(mut self, name: impl Fn(usize) -> String + Send + Sync + 'static) -> Self {
        if let Some(edges) = &mut self.edges {
            Arc::make_mut(edges).set_names(name);
        }
        self
    }

    /// Fails on options that no input could satisfy.
    pub(crate) fn validate(&self) -> Result<()> {
        if self.columns.len() == 1 {
            return Err(Error::usage(message!(
                "{} takes the source and the target, such as {}",
                option::COLUMNS,
                option::COLUMNS.is("1,2")
            )));
        }
        if !self.members.is_empty() && (self.by.is_some() || self.has_own_edges()) {
            return Err(Error::usage(message!(
                "these graphs have their groups already; give no {} and no other edges",
                option::BY
            )));
        }
        self.validate_sides().and_then(|()| self.validate_levels())
    }

    /// Whether it is many graphs that are kept apart.
    pub(crate) fn is_grouped(&self) -> bool {
        self.by.is_some() || !self.members.is_empty()
    }

    pub(super) fn is_by_file(&self) -> bool {
        self.by.as_deref() == Some("file")
    }

    pub(super) fn group_column(&self) -> Option<&str> {
        self.by.as_deref().filter(|_| !self.is_by_file())
    }

    /// Whether neither the format nor any column is given.
    pub(super) fn is_unguided(&self) -> bool {
        self.format.is_none() && self.columns.is_empty() && self.group_column().is_none()
    }

    /// Whether anything overrides detection.
    pub(crate) fn has_options(&self) -> bool {
        self.threshold.is_some() || serde_json::json!(self) != serde_json::json!(Input::default())
    }

    /// The name of an option that is given, and that would change how an input with these `ids` is read.
    pub(crate) fn first_option_of_reading(&self, ids: IdKind) -> Option<String> {
        let ids = self.ids.filter(|asked| *asked != ids);
        let of_reading = Input { ids, two_mode: None, project: None, project_weight: None, ..self.clone() };
        let (given, default) = (serde_json::json!(of_reading), serde_json::json!(Input::default()));
        let differing = given.as_object()?.iter().find(|(name, value)| default[name] != **value);
        differing.map(|(name, _)| name.clone()).or(self.declares_vertices().then(|| option::VERTICES.0.into()))
    }

    fn declares_vertices(&self) -> bool {
        self.vertices.is_some() || self.frame_of_vertices.is_some()
    }

    /// Whether it has any edges that are not within a named group.
    fn has_own_edges(&self) -> bool {
        !self.paths.is_empty() || self.edges.is_some() || self.frame.is_some()
    }

    pub(crate) fn is_empty(&self) -> bool {
        !self.has_own_edges() && self.members.is_empty() && !self.declares_vertices()
    }
}

fn delimiter(text: &str) -> Result<u8, String> {
    match (text, text.as_bytes()) {
        ("tab" | "\\t", _) => Ok(b'\t'),
        ("space", _) => Ok(b' '),
        ("\\x01" | "\\001" | "\\u0001" | "^A", _) => Ok(1),
        (_, &[byte]) if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one punctuation character, `tab` or `space`".into()),
    }
}
