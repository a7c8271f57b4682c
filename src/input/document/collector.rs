//! Collects the vertices and the edges that a parser finds, and gives them out in chunks once the document has ended.

use std::ops::Range;
use std::sync::Arc;

use super::scanner::{Parsed, Trouble};
use super::spooled::Spooled;
use super::vertices::{Naming, Vertices};
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, Ids};
use crate::base::message::message;
use crate::base::option;
use crate::input::account::Account;
use crate::input::columns::names::{WEIGHTS, plain};
use crate::input::edges::{CHUNK, CHUNK_BYTES, Edges, Wants};
use crate::input::options::Input;
use crate::input::sides::Side;
use crate::runtime::memory::{Memory, Reservation};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Directed,
    Undirected,
    /// That of the [whole graph](Collector::default_direction), which GML may give after the edge.
    Default,
}

impl Direction {
    pub fn directed_if(condition: bool) -> Self {
        if condition { Direction::Directed } else { Direction::Undirected }
    }
}

/// What a parser has found for the weight of an edge. An error counts only if the weight is needed.
pub type Weight = Parsed<Option<f64>>;

/// The columns of the edges. A format may fill them one after another.
#[derive(Default)]
struct EdgeColumns {
    sources: Spooled<u32>,
    targets: Spooled<u32>,
    /// Empty unless the job wants them.
    weights: Spooled<f64>,
    /// The same. Each is a [`Direction`].
    directions: Spooled<u8>,
}

pub struct Collector<'a> {
    /// With two modes, these are the targets.
    pub vertices: Vertices,
    /// With two modes, these are the sources, which have indexes of their own.
    pub first_side: Vertices,
    /// For a file that lists both sides as one run of `vertices`, the number that come first and are the sources.
    pub sources_listed_first: Option<u64>,
    pub wants: Wants,
    pub options: &'a Input,
    pub account: Account,
    pub default_direction: Direction,
    /// Each edge is listed from both of its ends, and only one of those is to be given out.
    pub is_mirrored: bool,
    memory: &'a Arc<Memory>,
    columns: EdgeColumns,
    /// The edges of each [`Direction`].
    edges_by_direction: [u64; 3],
    weighted: u64,
    /// The memory of the vertices when it was last checked against the bound.
    checked_bytes: u64,
}

impl<'a> Collector<'a> {
    pub fn new(mut account: Account, options: &'a Input, wants: Wants, memory: &'a Arc<Memory>) -> Self {
        account.is_two_mode |= options.asks_for_two_modes();
        Collector {
            vertices: Vertices::default(),
            first_side: Vertices::default(),
            sources_listed_first: None,
            wants,
            options,
            account,
            default_direction: Direction::Undirected,
            is_mirrored: false,
            memory,
            columns: EdgeColumns::default(),
            edges_by_direction: [0; 3],
            weighted: 0,
            checked_bytes: 0,
        }
    }

    /// The vertices that the sources are among.
    pub fn sources(&mut self) -> &mut Vertices {
        if self.account.is_two_mode { &mut self.first_side } else { &mut self.vertices }
    }

    fn vertex_bytes(&self) -> u64 {
        self.vertices.bytes() + self.first_side.bytes()
    }

    /// An edge without a weight weighs 1. A format that has no such rule gives the [error](Self::no_weight) for it.
    #[inline]
    pub fn edge(&mut self, [source, target]: [u32; 2], weight: Weight, direction: Direction) -> Parsed {
        self.source(source, direction)?;
        self.target(target)?;
        self.weight(weight)
    }

    #[inline]
    pub fn source(&mut self, source: u32, direction: Direction) -> Parsed {
        self.edges_by_direction[direction as usize] += 1;
        if self.wants.directions {
            self.columns.directions.push(direction as u8, self.memory)?;
        }
        self.check_memory()?;
        Ok(self.columns.sources.push(source, self.memory)?)
    }

    #[inline]
    pub fn target(&mut self, target: u32) -> Parsed {
        self.check_memory()?;
        Ok(self.columns.targets.push(target, self.memory)?)
    }

    /// That of the first edge that has none yet. A loop is dropped later, so its weight may be anything.
    #[inline]
    pub fn weight(&mut self, weight: Weight) -> Parsed {
        if !self.wants.weights {
            return Ok(());
        }
        self.weighted += u64::from(matches!(weight, Ok(Some(_))));
        let weight = match weight.and_then(|weight| Ok(self.wants.check_weight(weight.unwrap_or(1.0))?)) {
            Err(_) if self.is_loop(self.columns.weights.len())? => 1.0,
            weight => weight?,
        };
        Ok(self.columns.weights.push(weight, self.memory)?)
    }

    fn is_loop(&self, edge: u64) -> Result<bool> {
        let source = self.columns.sources.get(edge..edge + 1, self.memory)?;
        Ok(!self.account.is_two_mode
            && !source.is_empty()
            && source == self.columns.targets.get(edge..edge + 1, self.memory)?)
    }

    pub fn declare(&mut self, id: &[u8]) -> Parsed<u32> {
        self.check_memory()?;
        self.vertices.declare(id)
    }

    #[inline]
    pub fn check_memory(&mut self) -> Parsed {
        const STEP: u64 = 1 << 20;
        if self.vertex_bytes() >= self.checked_bytes + STEP {
            self.checked_bytes = self.vertex_bytes();
            self.check_room(0)?;
        }
        Ok(())
    }

    /// Fails unless a parser's own tables of `bytes` fit beside the vertices.
    pub fn check_room(&self, bytes: u64) -> Parsed {
        Ok(self.memory.check_tables(self.vertex_bytes() + bytes, "the vertices of this file")?)
    }

    /// Whether an attribute of this name may be the weight, and if so its place among those that may.
    pub fn weight_rank(&self, name: &[u8]) -> Option<usize> {
        let name = plain(&String::from_utf8_lossy(name));
        match self.options.columns.get(2) {
            Some(wanted) => (plain(wanted) == name).then_some(0),
            None => WEIGHTS.iter().position(|known| *known == name),
        }
    }

    /// A declaration of the weights cannot apply to edges that have been read already.
    pub fn expect_no_edges_yet(&self) -> Parsed {
        match self.columns.sources.len() {
            0 => Ok(()),
            _ => Err("the weights are declared after the edges; move this declaration above them".into()),
        }
    }

    /// The error for an edge that lacks the weight which the job needs.
    pub fn no_weight(&self) -> Trouble {
        let wanted = self.options.columns.get(2).map_or("weight", String::as_str);
        let remedy = message!(
            "add it, name another with {}, or {}",
            option::COLUMNS.is("source,target,NAME"),
            self.wants.without_weights()
        );
        message!("this edge has no attribute `{}`; {}", wanted, remedy).into()
    }

    pub fn finish(mut self) -> Parsed<(Document, Account)> {
        let (naming, note) = self.vertices.finish()?;
        let namings = match (self.account.is_two_mode, self.sources_listed_first) {
            (false, _) => vec![naming],
            (true, None) => vec![self.first_side.finish()?.0, naming],
            (true, Some(sources)) => naming.split_at(sources).into(),
        };
        let edges = self.columns.sources.len();
        let is_undirected =
            [false, true, self.default_direction == Direction::Undirected].map(|is| is || self.is_mirrored);
        let undirected: u64 =
            self.edges_by_direction.iter().zip(is_undirected).map(|(edges, is)| edges * u64::from(is)).sum();
        let account = &mut self.account;
        account.symmetric = undirected == edges && !account.is_two_mode;
        let is_mixed = 0 < undirected && undirected < edges;
        account.partly_directed = is_mixed;
        let kind = if is_mixed {
            "partly directed"
        } else if account.symmetric {
            "undirected"
        } else {
            "directed"
        };
        account.notes.extend((!account.is_two_mode).then_some(kind).into_iter().chain(note).map(String::from));
        if self.wants.weights && self.weighted == 0 && edges > 0 {
            account
                .warnings
                .push("no edge has a weight, so each weighs 1; check that the file was saved with them".into());
        }
        let listed =
            || namings.iter().filter_map(|naming| if let Naming::Listed(ids) = naming { Some(ids) } else { None });
        let ids = listed().filter(|ids| !ids.is_empty()).map(Ids::kind).max().unwrap_or(IdKind::Number);
        let bytes = listed().map(|ids| ids.heap_bytes() as u64).sum();
        let longest_id = listed().map(Ids::longest_text).max().unwrap_or(0);
        account.ids = namings.iter().any(|naming| naming.len() > 0).then_some(ids);
        let document = Document {
            chunk: ((CHUNK_BYTES / longest_id.max(1)) as u64).clamp(1, CHUNK),
            namings,
            columns: self.columns,
            drops_mirrors: self.is_mirrored && !self.wants.lists,
            is_doubled: is_undirected.map(|is| is && is_mixed),
            memory: Arc::clone(self.memory),
            _room: Reservation::new(self.memory, bytes),
        };
        Ok((document, self.account))
    }
}

/// A document that has been read.
pub struct Document {
    /// The edges or the vertices to give out at once. They are fewer if the ids are long.
    pub chunk: u64,
    /// That of all vertices, or that of each side.
    namings: Vec<Naming>,
    columns: EdgeColumns,
    drops_mirrors: bool,
    /// For each [`Direction`]. Among arcs, an undirected edge is one in each direction.
    is_doubled: [bool; 3],
    memory: Arc<Memory>,
    _room: Reservation,
}

impl Document {
    /// Those of each side. With one mode, all are on the first.
    pub fn vertices(&self) -> [u64; 2] {
        [0, 1].map(|side| self.namings.get(side).map_or(0, Naming::len))
    }

    pub fn edges(&self) -> u64 {
        self.columns.sources.len()
    }

    /// Appends these edges. `name` is the file's.
    pub fn fill(&self, edges: Range<u64>, name: &str, out: &mut Edges) -> Result<()> {
        let (columns, memory) = (&self.columns, &*self.memory);
        let sources = columns.sources.get(edges.clone(), memory)?;
        let targets = columns.targets.get(edges.clone(), memory)?;
        let weights = columns.weights.get(edges.clone(), memory)?;
        let directions = columns.directions.get(edges, memory)?;
        for (edge, (source, target)) in sources.into_iter().zip(targets).enumerate() {
            let is_doubled =
                source != target && directions.get(edge).is_some_and(|kind| self.is_doubled[usize::from(*kind)]);
            let copies = if self.drops_mirrors && source > target { 0 } else { 1 + usize::from(is_doubled) };
            for ends in [[source, target], [target, source]].into_iter().take(copies) {
                let mut named = ends.into_iter().zip(self.namings.iter().cycle());
                let pushed = named.try_for_each(|(end, naming)| naming.push(end, &mut out.ends));
                pushed.map_err(|problem| Error::in_file(name, problem))?;
                out.weights.extend(weights.get(edge));
            }
        }
        Ok(())
    }

    /// Declares these vertices, by their indexes.
    pub fn declare(&self, side: Side, mut vertices: Range<u64>, name: &str, out: &mut Edges) -> Result<()> {
        let naming = &self.namings[side as usize];
        let pushed = out.declare(side, |ids| vertices.try_for_each(|vertex| naming.push(vertex as u32, ids)));
        pushed.map_err(|problem| Error::in_file(name, problem))
    }
}
