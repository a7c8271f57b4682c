//! Notes, while the edges are read, what the head of a table could not show.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::edges::Edges;
use super::numberings::Numberings;
use super::text::MISSING_MARKS;
use crate::base::ids::Id;

/// What is still in doubt.
#[derive(Clone, Copy, Debug, Default)]
pub struct Questions {
    /// Whether any id is at both ends.
    pub shared_ids: bool,
    /// Whether a text id stands for a missing value.
    pub missing_marks: bool,
    /// Whether the sources and the targets are numbered apart.
    pub numberings: bool,
}

/// The ids that are followed. With more, only those of the least hashes are.
const MOST_SAMPLED: usize = 1 << 13;
const LONGEST_MARK: usize = 4;
const SOURCE: u8 = 1;
const TARGET: u8 = 2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Survey {
    edges: u64,
    /// The ends that each id was at, by its hash. It has every hash that starts with this many zeros.
    ends_of: BTreeMap<u64, u8>,
    zeros: u32,
    /// How often each of the [`MISSING_MARKS`] was a source, and a target.
    marks: [[u64; 2]; MISSING_MARKS.len()],
    /// The ids that are two or three capitals.
    codes: u64,
    pub numberings: Numberings,
}

impl Survey {
    pub fn observe(&mut self, edges: &Edges, questions: Questions) {
        self.edges += edges.len() as u64;
        if let Some(ends) = edges.ends.numbers().filter(|_| questions.numberings) {
            self.numberings.observe(ends);
        }
        if questions.shared_ids {
            for (id, end) in edges.ends.iter().zip([SOURCE, TARGET].into_iter().cycle()) {
                self.sample(id.hash(), end);
            }
        }
        if questions.missing_marks
            && edges.ends.numbers().is_none()
            && edges.ends.shortest() <= Some(LONGEST_MARK as u64)
        {
            for (index, id) in edges.ends.iter().enumerate() {
                let Id::Text(text @ [first, ..]) = id else { continue };
                if text.len() <= LONGEST_MARK && !first.is_ascii_digit() {
                    self.count_mark(text, index % 2);
                }
            }
        }
    }

    #[inline]
    fn sample(&mut self, hash: u64, ends: u8) {
        if hash.leading_zeros() >= self.zeros {
            *self.ends_of.entry(hash).or_default() |= ends;
            self.thin_to(self.zeros + u32::from(self.ends_of.len() > MOST_SAMPLED));
        }
    }

    fn thin_to(&mut self, zeros: u32) {
        if zeros > self.zeros {
            self.zeros = zeros;
            self.ends_of.retain(|hash, _| hash.leading_zeros() >= zeros);
        }
    }

    fn count_mark(&mut self, text: &[u8], end: usize) {
        self.codes += u64::from(matches!(text.len(), 2 | 3) && text.iter().all(u8::is_ascii_uppercase));
        if b"Nn#<\\-?".contains(&text[0])
            && let Some(mark) = MISSING_MARKS.iter().position(|mark| mark.as_bytes() == text)
        {
            self.marks[mark][end] += 1;
        }
    }

    pub fn merge(&mut self, other: Survey) {
        self.edges += other.edges;
        self.codes += other.codes;
        self.numberings.merge(other.numberings);
        self.marks.as_flattened_mut().iter_mut().zip(other.marks.as_flattened()).for_each(|(own, other)| *own += other);
        self.thin_to(other.zeros);
        other.ends_of.into_iter().for_each(|(hash, ends)| self.sample(hash, ends));
    }

    /// Whether no id is at both ends, in a graph that is more than a star or a few edges.
    pub fn has_two_sides(&self) -> bool {
        let at = |ends: u8| self.ends_of.values().filter(|seen| **seen == ends).count();
        let is_star = self.zeros == 0 && at(SOURCE).min(at(TARGET)) < 2;
        self.edges >= 4 && !self.ends_of.is_empty() && at(SOURCE | TARGET) == 0 && !is_star
    }

    /// An id that more likely stands for a missing value, and the lines that have it.
    pub fn missing_mark(&self) -> Option<(&'static str, u64)> {
        const NEVER_WORDS: usize = 7;
        let is_missing = |(index, (mark, [sources, targets])): &(usize, (&&str, [u64; 2]))| match **mark {
            // Among codes, this is Namibia, North America or sodium.
            "NA" if self.codes - sources - targets >= self.edges => false,
            _ if *index < NEVER_WORDS => sources + targets > 0,
            _ => sources + targets > 1 && sources.min(targets) == &0,
        };
        let found = MISSING_MARKS.iter().zip(self.marks).enumerate().find(is_missing);
        found.map(|(_, (mark, [sources, targets]))| (*mark, sources + targets))
    }
}
