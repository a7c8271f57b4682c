//! Keeps the two sides of a two-mode graph apart while it is loaded.
//!
//! Each id is *tagged* with its side as soon as it is read, so no other step of loading has to know of sides. The tags
//! come off once the directory is in order of side and then of id.

use std::sync::Arc;

use super::keys::{push_key, written_id};
use crate::base::error::Result;
use crate::base::ids::{Id, IdKind, Ids};
use crate::graph::{Directory, GroupRuns, Rank, sort_by_id};
use crate::input::{Edges, Side};
use crate::runtime::engine::Context;

#[derive(Clone, Copy, PartialEq)]
pub enum Tagging {
    /// A number is doubled, and a target has 1 added. Small numbers stay small, and so can be their own codes.
    LowBit,
    /// An id of this kind becomes a [key](super::keys) whose label is the number of its side.
    Label(IdKind),
}

/// What is known of the sides once the tags are off.
pub struct Sides {
    /// The vertices of this worker's directory, as runs of one side of one group. Each has a number of its own.
    pub runs: GroupRuns,
    /// The vertices on the first side of each group, or of the one graph.
    pub first_sides: Arc<Vec<u64>>,
}

impl Tagging {
    /// That of the tagged ids.
    pub fn kind(self) -> IdKind {
        if self == Tagging::LowBit { IdKind::Number } else { IdKind::Text }
    }

    /// Makes a chunk that has been tagged ready to be read into again.
    pub fn prepare(self, chunk: &mut Edges) {
        if let Tagging::Label(kind) = self {
            (chunk.ends, chunk.declared) = (Ids::new(kind), Ids::new(kind));
        }
    }

    /// Returns false if an id has no bit to spare.
    pub fn tag(self, chunk: &mut Edges) -> bool {
        let mut sides = vec![Side::First; chunk.declared.len()];
        chunk.declared_targets.iter().for_each(|place| sides[*place] = Side::Second);
        let ends_fit = self.tag_all(&mut chunk.ends, Side::BOTH.into_iter().cycle());
        self.tag_all(&mut chunk.declared, sides.into_iter()) && ends_fit
    }

    fn tag_all(self, ids: &mut Ids, sides: impl Iterator<Item = Side>) -> bool {
        if let (Tagging::LowBit, Some(numbers)) = (self, ids.numbers_mut()) {
            let fits = numbers.iter().fold(0, |bits, number| bits | number) >> 63 == 0;
            numbers.iter_mut().zip(sides).for_each(|(number, side)| *number = *number << 1 | side as u64);
            return fits;
        }
        let mut keys = Ids::with_capacity(IdKind::Text, ids.len());
        ids.iter().zip(sides).for_each(|(id, side)| push_key(&[side.number()], id, &mut keys));
        *ids = keys;
        true
    }

    /// Takes the tags off the ids of a directory. If the input has groups, they have these `runs` in it, and are this
    /// many. Collective.
    pub fn take_off(
        self,
        context: &mut Context,
        directory: &mut Directory,
        groups: Option<(&GroupRuns, usize)>,
    ) -> Result<Sides> {
        if self == Tagging::LowBit {
            sort_by_side(context, directory)?;
        }
        let kind = if let Tagging::Label(kind) = self { kind } else { IdKind::Number };
        let (mut ids, mut runs) = (Ids::with_capacity(kind, directory.len()), GroupRuns::default());
        let group_of_each = groups.iter().flat_map(|(runs, _)| runs.of_each()).chain(std::iter::repeat(0));
        for (tagged, group) in directory.ids.iter().zip(group_of_each) {
            let (is_second, id) = match tagged {
                Id::Number(number) => (number >> 63 == 1, Id::Number(number << 1 >> 1)),
                Id::Text(key) => (key[0] == Side::Second.number(), written_id(kind, &key[2..])),
            };
            runs.push(2 * group as u32 + u32::from(is_second), 1);
            ids.push(id);
        }
        directory.ids = ids.into();

        let of_first_sides = runs.iter().filter(|(run, _)| run % 2 == 0);
        let own: Vec<_> = of_first_sides.map(|(run, vertices)| (run / 2, vertices.len() as u64)).collect();
        let first_sides = context.gather_into(&own, |of_workers| {
            let mut first_sides = vec![0; groups.map_or(1, |(_, count)| count)];
            of_workers.into_iter().flatten().for_each(|(group, vertices)| first_sides[group] += vertices);
            Ok(first_sides)
        })?;
        Ok(Sides { runs, first_sides })
    }
}

/// Moves each tag to the highest bit, and sorts the directory again. Collective.
fn sort_by_side(context: &mut Context, directory: &mut Directory) -> Result<()> {
    let Directory { ids, ranks, degrees } = std::mem::take(directory);
    let mut ids = Arc::unwrap_or_clone(ids);
    ids.numbers_mut().into_iter().flatten().for_each(|id| *id = id.rotate_right(1));
    let rows = ranks.into_iter().zip(degrees).map(|(rank, degree)| [rank.0, degree]).collect();
    let (ids, rows) = sort_by_id(context, ids, rows)?;
    let (ranks, degrees) = rows.into_iter().map(|[rank, degree]| (Rank(rank), degree)).unzip();
    *directory = Directory { ids: ids.into(), ranks, degrees };
    Ok(())
}
