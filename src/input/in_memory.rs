//! Edges that the caller holds in memory. The workers ask for them a chunk at a time, so they are never copied whole.

use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::edges::{CHUNK, Edges, Wants};
use crate::base::error::Error;
use crate::base::ids::Id;
use crate::base::message::{Message, message};

/// Appends the ends of the edges at these positions, and the third number of each that has one.
type Fetch = dyn Fn(Range<usize>, &mut Vec<u64>, &mut Vec<f64>) + Send + Sync + RefUnwindSafe;
type Name = dyn Fn(usize) -> String + Send + Sync + RefUnwindSafe;

#[derive(Clone)]
pub(super) struct EdgeList {
    pub count: usize,
    fetch: Arc<Fetch>,
    names: Option<Arc<Name>>,
    /// The ids that are declared on each side. With one mode, all are on the first.
    pub vertices: [Range<u64>; 2],
    pub is_undirected: bool,
}

impl EdgeList {
    pub fn new(count: usize, edge: impl Fn(usize) -> (u64, u64, Option<f64>) + Send + Sync + 'static) -> Self {
        // A panic in it ends the job, and nothing is read after that.
        let edge = std::panic::AssertUnwindSafe(edge);
        let fetch = move |range: Range<usize>, ends: &mut Vec<u64>, thirds: &mut Vec<f64>| {
            for (source, target, third) in range.map(&*edge) {
                ends.extend([source, target]);
                thirds.extend(third);
            }
        };
        EdgeList { count, fetch: Arc::new(fetch), names: None, vertices: [0..0, 0..0], is_undirected: false }
    }

    /// No edges, but these vertices.
    pub fn declaring(vertices: Range<u64>) -> Self {
        EdgeList { vertices: [vertices, 0..0], ..EdgeList::new(0, |_| (0, 0, None)) }
    }

    pub fn set_names(&mut self, name: impl Fn(usize) -> String + Send + Sync + 'static) {
        let name = std::panic::AssertUnwindSafe(name);
        self.names = Some(Arc::new(move |index| (*name)(index)));
    }

    /// `list` is what the whole list is called.
    pub fn error_about(&self, list: &str, index: u64, problem: Message) -> Error {
        match &self.names {
            Some(name) => Error::in_file(name(index as usize), problem),
            None => Error::in_file(list, message!("edge {}: {}", index + 1, problem)),
        }
    }

    pub fn slices(&self) -> u64 {
        (self.count as u64).div_ceil(CHUNK)
    }

    fn slice(&self, slice: u64) -> (Vec<u64>, Vec<f64>) {
        let range = (slice * CHUNK) as usize..self.count.min(((slice + 1) * CHUNK) as usize);
        let (mut ends, mut thirds) = (Vec::with_capacity(2 * range.len()), Vec::new());
        (self.fetch)(range, &mut ends, &mut thirds);
        (ends, thirds)
    }

    /// An error comes with the position of the edge.
    pub fn fill(&self, slice: u64, wants: Wants, out: &mut Edges) -> Result<(), (u64, Message)> {
        let ((ends, thirds), first) = (self.slice(slice), slice * CHUNK);
        match out.ends.numbers_mut() {
            Some(numbers) => numbers.extend_from_slice(&ends),
            None => out.ends.extend(ends.iter().map(|id| Id::Number(*id))),
        }
        let wants = Wants { has_no_columns: true, ..wants };
        if !wants.weights && !wants.signs {
            return Ok(());
        }
        let has_all = 2 * thirds.len() == ends.len();
        for (edge, index) in (0..ends.len() / 2).zip(first..) {
            let third = if has_all { Some(thirds[edge]) } else { self.third(index) };
            let checked = match third {
                _ if wants.weights => {
                    out.push_weight(wants, third.ok_or_else(|| "it has no weight; give each edge one".into()))
                }
                None if thirds.is_empty() => break,
                _ => wants.check_sign(third).map(|deletion| out.deletions.push(deletion)),
            };
            checked.map_err(|problem| (index, problem))?;
        }
        Ok(())
    }

    fn third(&self, index: u64) -> Option<f64> {
        let mut third = Vec::new();
        (self.fetch)(index as usize..index as usize + 1, &mut Vec::new(), &mut third);
        third.pop()
    }

    /// Of all that the list says. It reads every edge.
    pub fn digest(&self) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        let [first, second] = &self.vertices;
        hasher.update(bytemuck::cast_slice(&[
            first.start,
            first.end,
            second.start,
            second.end,
            self.is_undirected.into(),
        ]));
        for (ends, thirds) in (0..self.slices()).map(|slice| self.slice(slice)) {
            hasher.update(bytemuck::cast_slice(&ends)).update(bytemuck::cast_slice(&thirds));
        }
        hasher.finalize()
    }
}

impl fmt::Debug for EdgeList {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("EdgeList").field("count", &self.count).finish_non_exhaustive()
    }
}
