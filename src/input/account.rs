//! What was found out about one part of the input before reading it, and why.

use serde::{Deserialize, Serialize};

use crate::base::ids::IdKind;
use crate::base::message::{Message, Spelling};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Account {
    pub format: String,
    /// The compression and the encoding, from the outermost inwards.
    pub layers: Vec<String>,
    pub notes: Vec<String>,
    pub warnings: Vec<Message>,
    /// A warning that holds only for as long as the ids are read as text.
    pub doubt_of_text: Option<Message>,
    pub alternatives: Vec<Alternative>,
    /// `None` if no id was seen.
    pub ids: Option<IdKind>,
    /// The format says that each edge stands for both directions.
    pub symmetric: bool,
    /// It is an adjacency matrix, which may stand for an undirected graph even if it is not exactly symmetric.
    pub is_matrix: bool,
    /// It says that of some edges only.
    pub partly_directed: bool,
    /// Its sources and its targets are two kinds of vertex, as it says or the options do.
    pub is_two_mode: bool,
    /// It declares its own vertices, so it is hardly a part of a larger graph.
    pub is_whole_graph: bool,
    pub size: Size,
    /// Only a table has a choice of columns.
    pub table: Option<TableAccount>,
    pub time_unit: Option<TimeUnit>,
}

/// Another likely way to read the part.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alternative {
    pub flags: String,
    pub reading: String,
}

/// The columns of a table, from 0.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TableAccount {
    pub header: Option<Vec<String>>,
    pub width: usize,
    pub ends: Pair,
    /// For each end, the columns of its earlier parts, if it is compound.
    pub qualifiers: [Vec<usize>; 2],
    pub group: Option<usize>,
    pub basis: Basis,
    /// Where a weighted measure would look.
    pub weight: Option<usize>,
    /// Another column could hold ids, and nothing so far shows that the two ends have an id in common.
    pub may_have_other_ends: bool,
    /// The header has words for two kinds of vertex, and a warning says so.
    pub names_two_kinds: bool,
    /// The rows have a value, and whether any seen so far is 0. Such a table may be a matrix in long form.
    pub values: Values,
}

/// The columns of the source and the target.
pub type Pair = (usize, usize);

/// What decided the ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    Flag,
    Names,
    Contents,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Values {
    None,
    NotZero,
    WithZeros,
}

/// What a file says of its own size, to be checked once it is read. Each holds the line that says so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Size {
    #[default]
    Unknown,
    Entries {
        line: u64,
        entries: u64,
    },
    /// Some DIMACS files count each edge once and list it twice, or the other way round.
    Dimacs {
        line: u64,
        entries: u64,
    },
    Metis {
        line: u64,
        vertices: u64,
        edges: u64,
    },
    /// The first edge may be a size line, since no id exceeds its first number. It is one if this many entries follow.
    Suspect {
        line: u64,
        entries: u64,
    },
    /// The first edge has two numbers, which could be the vertices and the edges of a graph with any ids.
    Possible {
        line: u64,
        numbers: [u64; 2],
        /// One of them is an id of another edge.
        recurs: bool,
    },
    /// SNAP's comment, which counts the lines in some files and the undirected edges in others.
    Comment {
        edges: u64,
    },
}

/// The unit of a typed column of times.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum TimeUnit {
    Days,
    Milliseconds,
    Microseconds,
    Nanoseconds,
    Seconds,
}

impl TimeUnit {
    pub(crate) fn nanoseconds(self) -> i128 {
        match self {
            TimeUnit::Days => 86_400_000_000_000,
            TimeUnit::Seconds => 1_000_000_000,
            TimeUnit::Milliseconds => 1_000_000,
            TimeUnit::Microseconds => 1_000,
            TimeUnit::Nanoseconds => 1,
        }
    }

    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl Account {
    pub fn new(format: impl Into<String>) -> Self {
        Account { format: format.into(), ..Account::default() }
    }

    /// One line for the summary.
    pub fn describe(&self) -> String {
        let modes = Vec::from_iter(self.is_two_mode.then(|| "two modes".to_owned()));
        [std::slice::from_ref(&self.format), &self.layers, &self.notes, &modes].concat().join("; ")
    }

    pub fn suggest(&mut self, flags: Message, reading: impl Into<String>) {
        self.alternatives.push(Alternative { flags: flags.worded(Spelling::Flag), reading: reading.into() });
    }
}
