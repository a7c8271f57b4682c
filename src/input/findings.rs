//! What detection found, for the summary and for the processes to agree on.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::account::TimeUnit;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::{Message, message};
use crate::base::option;

/// Of one process, or of all.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    /// `None` if no head had an id.
    pub ids: Option<IdKind>,
    /// The first part that was read in each way, that way, and the number of such parts.
    pub notes: Vec<(String, String, usize)>,
    warnings: Vec<Message>,
    /// Warnings that hold only for as long as the ids are read as text.
    pub(super) doubts_of_text: Vec<Message>,
    /// Whether some part stands for both directions of each edge, and whether some part does not.
    pub symmetric: bool,
    pub has_matrix: bool,
    pub directed: bool,
    /// Some part has both arcs and undirected edges.
    pub partly_directed: bool,
    /// The name of a part that has one mode, and of one that has two.
    pub part_of_one_mode: Option<String>,
    pub part_of_two_modes: Option<String>,
    /// Text ids come from a table, and no flag says that they are meant as written.
    pub(super) doubts_spellings: bool,
    /// Some ids are made of several columns.
    pub(super) has_compound_ids: bool,
    pub time_unit: Option<TimeUnit>,
}

/// The `input` part of a summary.
#[derive(Clone, Debug, Serialize)]
pub struct Detected {
    pub ids: IdKind,
    /// A line for each way in which parts were read.
    pub detected: Vec<String>,
}

impl Findings {
    const MOST: usize = 8;

    pub fn describe(&self) -> Detected {
        let note = |(name, way, parts): &(String, String, usize)| match parts {
            1 => format!("{name}: {way}"),
            _ => format!("{name} and {} more: {way}", parts - 1),
        };
        Detected { ids: self.ids.unwrap_or_default(), detected: self.notes.iter().map(note).collect() }
    }

    /// Adds what another process found in the same parts or in others.
    pub fn merge(&mut self, other: Findings) {
        self.ids = self.ids.max(other.ids);
        self.symmetric |= other.symmetric;
        self.has_matrix |= other.has_matrix;
        self.directed |= other.directed;
        self.partly_directed |= other.partly_directed;
        self.part_of_one_mode = self.part_of_one_mode.take().or(other.part_of_one_mode);
        self.part_of_two_modes = self.part_of_two_modes.take().or(other.part_of_two_modes);
        self.doubts_spellings |= other.doubts_spellings;
        self.has_compound_ids |= other.has_compound_ids;
        self.time_unit = self.time_unit.or(other.time_unit);
        for note in other.notes {
            if !self.notes.contains(&note) {
                self.note(note.0, note.1, note.2);
            }
        }
        self.warnings = distinct(self.warnings.drain(..).chain(other.warnings));
        self.doubts_of_text = distinct(self.doubts_of_text.drain(..).chain(other.doubts_of_text));
    }

    pub fn is_two_mode(&self) -> bool {
        self.part_of_two_modes.is_some()
    }

    /// Fails unless all parts have the same modes, and the job `keeps_sides` apart if there are two.
    pub fn check_modes(&self, keeps_sides: bool) -> Result<()> {
        let Some(name) = &self.part_of_two_modes else { return Ok(()) };
        let problem = match &self.part_of_one_mode {
            _ if !keeps_sides => {
                "this graph has two modes, which this job cannot keep apart; count its squares, or project it".into()
            }
            Some(other) => message!(
                "this graph has two modes, and {} does not say so; pass {} if it has them too, or give the two apart",
                other,
                option::TWO_MODE
            ),
            None => return Ok(()),
        };
        Err(Error::in_file(name, problem))
    }

    pub fn note(&mut self, name: String, way: String, parts: usize) {
        if let Some(known) = self.notes.iter_mut().find(|known| known.1 == way) {
            known.2 += parts;
        } else if self.notes.len() < Findings::MOST {
            self.notes.push((name, way, parts));
        }
    }

    pub fn warn(&mut self, warning: Message) {
        self.warnings.push(warning);
    }

    /// All warnings so far.
    pub fn warnings(&self) -> Vec<Message> {
        let doubts_of_text = self.doubts_of_text.iter().filter(|_| self.ids == Some(IdKind::Text));
        distinct(self.warnings.iter().chain(doubts_of_text).cloned())
    }

    pub fn replace_warnings(&mut self, warnings: Vec<Message>) {
        (self.warnings, self.doubts_of_text) = (warnings, Vec::new());
    }

    /// The first few warnings, and one that counts the others.
    pub fn listed_warnings(&self) -> Vec<Message> {
        let mut listed = self.warnings();
        let unlisted = listed.split_off(listed.len().min(Findings::MOST));
        match unlisted.len() {
            0 => {}
            1 => listed.push("there is 1 more warning about the input; settle those above to see it".into()),
            more => listed
                .push(message!("there are {} more warnings about the input; settle those above to see them", more)),
        }
        listed
    }
}

/// The first of each, in order.
pub fn distinct(warnings: impl Iterator<Item = Message>) -> Vec<Message> {
    let mut seen = HashSet::new();
    warnings.filter(|warning| seen.insert(warning.clone())).collect()
}
