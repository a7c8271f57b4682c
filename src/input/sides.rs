//! A *two-mode* graph has two kinds of vertex, such as users and films, and every edge joins one of each. The sources
//! are of the first *side* and the targets of the second, so equal ids on the two sides are different vertices.

use serde::Serialize;

use crate::base::message::{Message, message};
use crate::base::option::TWO_MODE;

/// One of the two kinds of vertex in a two-mode graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
pub enum Side {
    /// The sources, or the rows of a matrix.
    #[value(name = "1")]
    #[serde(rename = "1")]
    First,
    /// The targets, or the columns of a matrix.
    #[value(name = "2")]
    #[serde(rename = "2")]
    Second,
}

impl Side {
    pub(crate) const BOTH: [Side; 2] = [Side::First, Side::Second];

    /// As tables and messages give it.
    pub(crate) fn number(self) -> u8 {
        self as u8 + 1
    }
}

/// The weight of an edge in a projection, whose ends have c neighbours in common.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProjectWeight {
    /// c itself.
    #[default]
    Count,
    /// The sum of 1 / (d − 1) over the common neighbours, where d is the degree of each.
    Newman,
    /// c over the number of vertices that are a neighbour of either end.
    Jaccard,
    /// c over the lesser degree of the two ends.
    Overlap,
}

/// The graph that joins two vertices of one side if they have a neighbour in common.
#[derive(Clone, Copy, Debug)]
pub struct Projection {
    pub side: Side,
    pub weight: ProjectWeight,
}

/// The remedy for an input that may have two modes.
pub(super) fn settle_modes() -> Message {
    message!("pass {} if they are, or {} if equal ids are one vertex", TWO_MODE, TWO_MODE.is_off())
}
