//! The opened input: every part with the way to read it, and what they have in common.

use std::collections::BTreeMap;

use super::account::{Basis, TableAccount};
use super::edges::Wants;
use super::entry::Entry;
use super::findings::Findings;
use super::hand::Hand;
use super::listing::Listing;
use super::options::Input;
use super::part::{Body, Opener, Part, Setting};
use super::survey::Questions;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::message;
use crate::base::option;
use crate::base::watch::Watch;
use crate::storage::Object;

pub struct Source {
    pub(super) parts: Vec<Part>,
    /// The files that hold them.
    objects: Vec<Object>,
    pub wants: Wants,
    pub threshold: Option<f64>,
    pub findings: Findings,
    pub(super) questions: Questions,
    pub(super) watch: Watch,
}

impl Source {
    /// Reads the head of every part, and the whole of each document.
    pub fn open(listing: &Listing, options: &Input, wants: Wants, setting: &Setting) -> Result<Self> {
        Source::open_rest(listing, options, wants, setting, Hand::default())
    }

    /// The same, but for the parts that are `ready`.
    pub fn open_rest(listing: &Listing, options: &Input, wants: Wants, setting: &Setting, ready: Hand) -> Result<Self> {
        if let Some(folder) = &listing.saved {
            let problem =
                "this is a saved graph, which has no lines to read in order; give the file that it was saved from";
            return Err(Error::in_file(folder, problem));
        }
        let (entries, mut opener) = (&listing.entries, Opener::new(listing, options, wants, setting));
        let (leading, mut parts) = (opener.leading(), BTreeMap::from_iter(ready.0));
        let others = (0..entries.len()).filter(|index| Some(*index) != leading && !parts.contains_key(index));
        let order: Vec<usize> = leading.into_iter().chain(others).collect();
        parts.extend(order.iter().copied().zip(opener.open_all(&order)?));
        let parts: Vec<Part> = parts.into_values().collect();

        let mut findings = Findings::default();
        listing.warnings.iter().for_each(|warning| findings.warn(warning.clone()));
        parts.iter().try_for_each(|part| record(part, &mut findings))?;
        for (folder, names) in &listing.passed_over {
            findings.note(folder.clone(), format!("passed over {names}"), 1);
        }
        compare_tables(&parts, entries, &mut findings)?;
        let has_text_table = findings.ids == Some(IdKind::Text) && tables(&parts).next().is_some();
        findings.doubts_spellings = has_text_table && options.ids.is_none();
        findings.ids = options.ids.or(findings.ids);
        let questions = Questions {
            shared_ids: tables(&parts).next().is_some() && tables(&parts).all(|(_, table)| table.may_have_other_ends),
            missing_marks: findings.doubts_spellings,
        };
        let objects = entries.iter().filter_map(Entry::object).cloned().collect();
        let (wants, watch) = (opener.wants, setting.watch.clone());
        Ok(Source { parts, objects, wants, threshold: options.threshold, findings, questions, watch })
    }

    /// Fails if a file is no longer the one that was listed, since what was read may then be of two versions.
    pub fn check_unchanged(&self) -> Result<()> {
        self.objects.iter().try_for_each(Object::check_unchanged)
    }

    /// The most vertices that any part is known to have.
    pub fn declared_vertices(&self) -> u64 {
        let of = |part: &Part| match &part.body {
            Body::Generated(generator) => generator.vertices(),
            _ => part.declared().map_or(0, |range| range.end - range.start),
        };
        self.parts.iter().map(of).max().unwrap_or(0)
    }

    /// The edges that the parts are known to hold, before reading them.
    pub fn declared_edges(&self) -> u64 {
        let of = |part: &Part| match &part.body {
            Body::Generated(generator) => generator.edges(),
            Body::Parquet(file) => file.rows(),
            Body::Document(document) => document.edges(),
            _ => 0,
        };
        self.parts.iter().map(of).fold(0, u64::saturating_add)
    }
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
    findings.directed |= !account.symmetric && !part.lists_vertices && account.ids.is_some();
    findings.note(part.name.clone(), account.describe(), 1);
    account.warnings.iter().for_each(|warning| findings.warn(message!("{}: {}", part.name, warning)));
    Ok(())
}

/// Looks for parts that were taken for one table, and are not read alike.
fn compare_tables(parts: &[Part], entries: &[Entry], findings: &mut Findings) -> Result<()> {
    let with = |test: &dyn Fn(&Part, &TableAccount) -> bool| {
        let mut all = parts.iter().filter_map(|part| Some((part, part.account.table.as_ref()?)));
        all.find(|(part, table)| table.basis != Basis::Flag && test(part, table)).map(|(part, _)| &part.name)
    };
    let moved = with(&|part, table| part.is_text() && table.header.is_some() && table.ends != (0, 1));
    let bare = with(&|part, table| table.header.is_none() && table.ends == (0, 1) && part.account.ids.is_some());
    if let Some((moved, bare)) = moved.zip(bare) {
        let cause = format!("this part has no header, and that of {moved} does not put the ends first");
        return Err(Error::in_file(bare, message!("{}; pass {} with positions", cause, option::COLUMNS)));
    }
    let is_found = |part: &Part| entries.iter().any(|entry| entry.is_found && entry.name == part.name);
    let named = with(&|_, table| table.basis == Basis::Names);
    let odd = named
        .and_then(|_| with(&|part, table| table.basis == Basis::Contents && table.header.is_some() && is_found(part)));
    if let Some((named, odd)) = named.zip(odd) {
        findings.warn(message!(
            "{}: this is read as edges, but its header names no ends as that of {} does; \
             if it is a side file, name the files to read",
            odd,
            named
        ));
    }
    Ok(())
}
