//! The chunk of edges that every reader fills, and what a job asks the readers for.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::sides::Side;
use crate::base::hash::{keyed, of_edge};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::message::{Message, OptionName, message};
use crate::base::option;
use crate::base::units::count;

/// Vertices are numbered in 32 bits, with room for uneven hashing among the workers.
pub const MOST_VERTICES: u64 = 4_000_000_000;
/// Edges or vertices in a chunk that does not come from lines of text.
pub const CHUNK: u64 = 1 << 15;
/// About the most that the ids of such a chunk take.
pub const CHUNK_BYTES: usize = 1 << 19;
/// Times are whole numbers of this fraction of the input's unit, so that they compare and add exactly.
pub const TICKS: i128 = 1_000_000_000;
/// The time of a change line that has none.
pub const NO_TIME: i128 = i128::MIN;

/// An error is the problem in words.
pub(super) fn check_vertex_count(vertices: u64) -> Result<u32, Message> {
    if vertices > MOST_VERTICES {
        let (declared, limit) = (count(vertices), count(MOST_VERTICES));
        return Err(message!("{} vertices are more than the limit of {}; check this line", declared, limit));
    }
    Ok(vertices as u32)
}

/// The columns that a job needs beyond the two ends. Others are never parsed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wants {
    pub weights: bool,
    /// The option that asks for the weights, in a job that cannot take random ones instead.
    pub weights_are_for: Option<OptionName<'static>>,
    /// A weight may be below 0.
    pub negatives: bool,
    /// The job needs the sign of each weight.
    pub zeros_are_errors: bool,
    /// Which way each edge runs, so two arcs for an undirected edge in a file that has both kinds.
    pub directions: bool,
    /// A weight above 1 is an error.
    pub probabilities: bool,
    /// `+1` or `-1` after the ends. A line without one is an insertion.
    pub signs: bool,
    /// A time after the sign, if there is one; without `signs`, a time on every line.
    pub times: bool,
    /// Each vertex's whole list, so both directions of an edge where the format stores both.
    pub lists: bool,
    /// Lines from a pipe as soon as they arrive.
    pub live: bool,
    /// The edges are in memory, so no remedy can be another column.
    pub has_no_columns: bool,
    /// The job can keep the sides of a two-mode graph apart.
    pub sides: bool,
    /// The input has two modes, so a line with equal ids is no loop. Opening it finds that out.
    pub is_two_mode: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Edges {
    /// The source and the target of each edge in turn.
    pub ends: Ids,
    /// Vertices that are declared, whether or not they have an edge.
    pub declared: Ids,
    /// The places among those of the ones that are declared as targets, which matters if there are two modes.
    pub declared_targets: Vec<usize>,
    pub weights: Vec<f64>,
    pub deletions: Vec<bool>,
    pub times: Vec<i128>,
    /// Empty unless the input has groups.
    runs: Vec<RunStart>,
    /// The name of each run's group in turn.
    group_names: Vec<u8>,
}

/// Where the records of one group start in a chunk.
#[derive(Clone, Copy, Debug, PartialEq)]
struct RunStart {
    name: usize,
    edge: usize,
    declared: usize,
}

/// Consecutive records of a chunk that are of one group.
pub struct GroupRun<'a> {
    pub name: &'a [u8],
    pub edges: Range<usize>,
    pub declared: Range<usize>,
}

/// What was read from one part.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct LineCounts {
    pub entries: u64,
    pub rows: u64,
    pub loops: u64,
    /// The two listings of an edge cancel here, so a sum other than zero shows one without the other.
    pub imbalance: u64,
}

impl LineCounts {
    pub fn merge(&mut self, other: LineCounts) {
        self.entries += other.entries;
        self.rows += other.rows;
        self.loops += other.loops;
        self.imbalance = self.imbalance.wrapping_add(other.imbalance);
    }

    /// LineCounts an entry of a format that may list each edge at both of its ends.
    pub fn add_listing(&mut self, vertex: u64, neighbour: u64, weight: f64) {
        let print = keyed(of_edge(0, vertex, neighbour), weight.to_bits());
        self.imbalance = self.imbalance.wrapping_add(print.wrapping_mul(vertex.cmp(&neighbour) as i64 as u64));
        self.entries += 1;
        self.loops += u64::from(vertex == neighbour);
    }
}

impl Edges {
    pub fn new(kind: IdKind) -> Self {
        Edges { ends: Ids::new(kind), declared: Ids::new(kind), ..Edges::default() }
    }

    pub fn len(&self) -> usize {
        self.ends.len() / 2
    }

    /// The bytes of its ids and of the names of its groups.
    pub(super) fn id_bytes(&self) -> usize {
        self.ends.heap_bytes() + self.declared.heap_bytes() + self.group_names.len()
    }

    pub fn get(&self, index: usize) -> (Id<'_>, Id<'_>) {
        (self.ends.get(2 * index), self.ends.get(2 * index + 1))
    }

    pub fn push(&mut self, source: u64, target: u64) {
        self.ends.extend([Id::Number(source), Id::Number(target)]);
    }

    pub fn clear(&mut self) {
        self.ends.clear();
        self.declared.clear();
        self.declared_targets.clear();
        self.weights.clear();
        self.deletions.clear();
        self.times.clear();
        self.runs.clear();
        self.group_names.clear();
    }

    /// Has `push` declare some vertices, which are of this side if there are two modes.
    pub(super) fn declare<T>(&mut self, side: Side, push: impl FnOnce(&mut Ids) -> T) -> T {
        let (before, outcome) = (self.declared.len(), push(&mut self.declared));
        if side == Side::Second {
            self.declared_targets.extend(before..self.declared.len());
        }
        outcome
    }

    /// Gives a weight to the first edge that has none. A loop is dropped later, so its weight may be anything.
    #[inline]
    pub(super) fn push_weight(&mut self, wants: Wants, weight: Result<f64, Message>) -> Result<(), Message> {
        let weight = weight.and_then(|weight| wants.check_weight(weight)).or_else(|problem| {
            let (source, target) = self.get(self.weights.len());
            if source == target && !wants.is_two_mode { Ok(1.0) } else { Err(problem) }
        })?;
        self.weights.push(weight);
        Ok(())
    }

    /// Makes the records from here on those of this group.
    #[inline]
    pub(super) fn enter_group(&mut self, name: &[u8]) -> Result<(), Message> {
        if self.runs.last().is_some_and(|run| self.group_names[run.name..] == *name) {
            return Ok(());
        }
        if name.is_empty() || name.contains(&0) {
            return Err("the group is empty, or holds a zero byte; fill it in, or remove the row".into());
        }
        self.runs.push(RunStart { name: self.group_names.len(), edge: self.len(), declared: self.declared.len() });
        self.group_names.extend_from_slice(name);
        Ok(())
    }

    pub fn group_runs(&self) -> impl Iterator<Item = GroupRun<'_>> {
        let end = RunStart { name: self.group_names.len(), edge: self.len(), declared: self.declared.len() };
        let ends = self.runs.iter().copied().skip(1).chain([end]);
        self.runs.iter().zip(ends).map(|(start, end)| GroupRun {
            name: &self.group_names[start.name..end.name],
            edges: start.edge..end.edge,
            declared: start.declared..end.declared,
        })
    }

    /// Drops the edges whose absolute weight is not above `threshold`, and declares their ends. Returns their number.
    pub fn drop_up_to(&mut self, threshold: f64) -> u64 {
        let all = std::mem::replace(self, Edges::new(self.ends.kind()));
        self.declared.extend(all.declared.iter());
        for (edge, weight) in all.weights.iter().enumerate() {
            let ends = <[Id; 2]>::from(all.get(edge));
            if weight.abs() > threshold {
                self.ends.extend(ends);
                self.weights.push(*weight);
            } else {
                self.declared.extend(ends);
            }
        }
        (all.len() - self.len()) as u64
    }

    /// Makes the edges that have no sign or time insertions without a time, if the job wants those columns.
    pub(super) fn pad(&mut self, wants: Wants) {
        self.deletions.resize(if wants.signs { self.len() } else { 0 }, false);
        self.times.resize(if wants.times { self.len() } else { 0 }, NO_TIME);
    }
}

impl Wants {
    /// The remedy for an input that has no weights.
    pub(super) fn without_weights(self) -> Message {
        match self.weights_are_for {
            Some(option) => message!("leave out {}", option),
            None => message!("pass {}", option::RANDOM_WEIGHTS),
        }
    }

    #[inline]
    pub(super) fn check_weight(self, weight: f64) -> Result<f64, Message> {
        let is_allowed = weight.is_finite()
            && (weight >= 0.0 || self.negatives)
            && (weight != 0.0 || !self.zeros_are_errors)
            && (weight.abs() <= 1.0 || !self.probabilities);
        // Adding 0 takes the sign off -0.
        if is_allowed { Ok(weight + 0.0) } else { Err(self.problem_with(weight)) }
    }

    #[cold]
    fn problem_with(self, weight: f64) -> Message {
        let another_column = |lead: &str| match self.has_no_columns {
            true => Message::default(),
            false => message!("{} choose another column with {}", lead, option::COLUMNS),
        };
        if !weight.is_finite() {
            message!("the weight {} is not allowed: weights are finite; correct it{}", weight, another_column(", or"))
        } else if weight < 0.0 && !self.negatives {
            message!(
                "the weight {} is not allowed: this measure takes no negative weight; \
                 use {}, costantini or fagiolo_weighted{}, or pass {} to use absolute values",
                weight,
                option::MEASURE.is("onnela_signed"),
                another_column(","),
                option::THRESHOLD
            )
        } else if weight == 0.0 {
            message!("a weight of 0 has no sign; remove the edge, or pass {} to drop all such", option::THRESHOLD.is(0))
        } else {
            message!(
                "the weight {} is above 1, so it is no probability; map the weights with {}",
                weight,
                option::NORMALIZE
            )
        }
    }

    /// Whether `sign` stands for a deletion.
    pub(super) fn check_sign(self, sign: Option<f64>) -> Result<bool, Message> {
        let remedy = if self.times {
            message!("if this column is a time, pass {}", option::TEMPORAL)
        } else {
            message!("leave out {}", option::DELETIONS)
        };
        match sign {
            Some(1.0) => Ok(false),
            Some(-1.0) => Ok(true),
            _ => Err(message!("a change is marked +1 or -1; correct the line, or {}", remedy)),
        }
    }
}
