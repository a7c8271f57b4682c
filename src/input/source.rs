//! The opened input: every part with the way to read it, and what they have in common.

use std::collections::HashSet;
use std::sync::Arc;

use super::account::TableAccount;
use super::consistency;
use super::edges::Wants;
use super::entry::Entry;
use super::findings::Findings;
use super::listing::Listing;
use super::options::Input;
use super::own_parts::OwnParts;
use super::part::{Body, Opener, Part, Setting};
use super::survey::Questions;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::watch::Watch;
use crate::runtime::memory::{Memory, Reservation};
use crate::runtime::storage::Object;

pub struct Source {
    pub(super) parts: Vec<Part>,
    /// The files that hold them.
    objects: Vec<Object>,
    pub wants: Wants,
    pub threshold: Option<f64>,
    pub findings: Findings,
    /// The options say which kind the ids are.
    pub(super) has_given_ids: bool,
    pub is_grouped: bool,
    pub(super) questions: Questions,
    pub(super) watch: Watch,
    pub(super) memory: Arc<Memory>,
    /// For the parts.
    _room: Reservation,
}

impl Source {
    /// Reads the head of every part, and the whole of each document.
    pub fn open(listing: &Listing, options: &Input, wants: Wants, setting: &Setting) -> Result<Self> {
        Source::open_rest(listing, options, wants, setting, OwnParts::default())
    }

    /// The same, but for the parts that are `ready`.
    pub fn open_rest(
        listing: &Listing,
        options: &Input,
        wants: Wants,
        setting: &Setting,
        ready: OwnParts,
    ) -> Result<Self> {
        if let Some(folder) = &listing.saved {
            let problem =
                "this is a saved graph, which has no lines to read in order; give the file that it was saved from";
            return Err(Error::in_file(folder, problem));
        }
        let (entries, mut opener) = (&listing.entries, Opener::new(listing, options, wants, setting));
        let parts = open_parts(&mut opener, ready)?;
        let room = Reservation::for_tables(&setting.memory);
        room.set(parts.iter().map(Part::bytes).sum());

        let mut findings = Findings::default();
        listing.warnings.iter().for_each(|warning| findings.warn(warning.clone()));
        parts.iter().try_for_each(|part| record(part, &mut findings))?;
        for (folder, names) in &listing.passed_over {
            findings.note(folder.clone(), format!("passed over {names}"), 1);
        }
        consistency::check(&parts, &mut findings)?;
        let has_text_table = findings.ids == Some(IdKind::Text) && tables(&parts).next().is_some();
        findings.doubts_spellings = has_text_table && options.ids.is_none();
        findings.ids = options.ids.or(findings.ids);
        let questions = Questions {
            shared_ids: options.leaves_modes_open()
                && tables(&parts).next().is_some()
                && tables(&parts).all(|(_, table)| table.may_have_other_ends),
            missing_marks: findings.doubts_spellings,
            numberings: options.leaves_modes_open() && !findings.is_two_mode(),
        };
        let objects = entries.iter().filter_map(Entry::object).cloned().collect();
        let (wants, watch) = (Wants { is_two_mode: findings.is_two_mode(), ..opener.wants }, setting.watch.clone());
        Ok(Source {
            parts,
            objects,
            wants,
            threshold: options.threshold,
            findings,
            has_given_ids: options.ids.is_some(),
            is_grouped: options.is_grouped(),
            questions,
            watch,
            memory: Arc::clone(&setting.memory),
            _room: room,
        })
    }

    /// Fails if a file is no longer the one that was listed, since what was read may then be of two versions.
    pub fn check_unchanged(&self) -> Result<()> {
        self.objects.iter().try_for_each(Object::check_unchanged)
    }

    /// The groups that the names of the parts give, even if those parts are empty.
    pub fn named_groups(&self) -> impl Iterator<Item = &str> {
        self.parts.iter().filter_map(|part| part.group.as_deref())
    }

    /// The most vertices that any part is known to have.
    pub fn declared_vertices(&self) -> u64 {
        let of = |part: &Part| match &part.body {
            Body::Generated(generator) => generator.vertices(),
            _ => part.declared().iter().map(|ids| ids.end.saturating_sub(ids.start)).sum(),
        };
        self.parts.iter().map(of).max().unwrap_or(0)
    }

    /// The edges that the parts are known to hold, before reading them.
    pub fn declared_edges(&self) -> u64 {
        let of = |part: &Part| match &part.body {
            Body::Generated(generator) => generator.edges(),
            Body::Columnar(file) => file.rows(),
            Body::Document(document) => document.edges(),
            _ => 0,
        };
        self.parts.iter().map(of).fold(0, u64::saturating_add)
    }
}

/// All parts in the order of the listing. Those that are not `ready` are opened, the leading one first.
fn open_parts(opener: &mut Opener, ready: OwnParts) -> Result<Vec<Part>> {
    let leading = opener.leading();
    let (ready_places, ready_parts): (Vec<usize>, Vec<Part>) = ready.0.into_iter().unzip();
    let taken: HashSet<usize> = ready_places.iter().copied().chain(leading).collect();
    let others = (0..opener.entries.len()).filter(|place| !taken.contains(place));
    let mut places: Vec<usize> = leading.into_iter().chain(others).collect();
    let mut parts = opener.open_all(&places)?;
    places.extend(ready_places);
    parts.extend(ready_parts);
    // The parts are large, so they are put in order where they are. Each swap takes one to its place.
    for index in 0..parts.len() {
        while places[index] != index {
            let place = places[index];
            parts.swap(index, place);
            places.swap(index, place);
        }
    }
    Ok(parts)
}

/// The parts that are tables and have rows.
pub(super) fn tables(parts: &[Part]) -> impl Iterator<Item = (&Part, &TableAccount)> {
    parts.iter().filter(|part| part.account.ids.is_some()).filter_map(|part| Some((part, part.account.table.as_ref()?)))
}

fn record(part: &Part, findings: &mut Findings) -> Result<()> {
    let account = &part.account;
    if matches!(part.body, Body::Elsewhere) {
        return Ok(());
    }
    if let Some((own, other)) = account.time_unit.zip(findings.time_unit).filter(|(own, other)| own != other) {
        let problem =
            format!("its times are in {}, and another part's in {}; write all in one unit", own.name(), other.name());
        return Err(Error::in_file(&part.name, problem));
    }
    findings.time_unit = findings.time_unit.or(account.time_unit);
    findings.ids = findings.ids.max(account.ids);
    findings.partly_directed |= account.partly_directed;
    findings.symmetric |= account.symmetric;
    findings.has_matrix |= account.is_matrix;
    if account.is_two_mode {
        findings.part_of_two_modes.get_or_insert_with(|| part.name.clone());
    } else if account.ids.is_some() {
        findings.part_of_one_mode.get_or_insert_with(|| part.name.clone());
    }
    findings.directed |= !account.symmetric && !part.lists_vertices && account.ids.is_some();
    findings.note(part.name.clone(), account.describe(), 1);
    findings.has_compound_ids |=
        account.table.iter().flat_map(|table| &table.qualifiers).any(|parts| !parts.is_empty());
    findings.doubts_of_text.extend(account.doubt_of_text.iter().map(|doubt| message!("{}: {}", part.name, doubt)));
    account.warnings.iter().for_each(|warning| findings.warn(message!("{}: {}", part.name, warning)));
    Ok(())
}
