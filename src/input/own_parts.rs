//! Deals many parts out whole, so that each process opens only those that it will read. That pays for remote parts,
//! each of which costs a request, and for groups that are documents, such as matrices, which are parsed as they are opened.
//!
//! How a part is read may depend on the parts before it. So this is done only where every part turns out to be of the
//! same kind as the leading one. Otherwise all processes open all parts.

use serde::{Deserialize, Serialize};

use super::account::Account;
use super::entry::{Entry, Place};
use super::listing::Listing;
use super::part::{Body, Opener, Part};

/// The parts that one process has opened, under their numbers.
#[derive(Default)]
pub struct OwnParts(pub(super) Vec<(usize, Part)>);

/// What the other processes learn of those parts.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct PartAccounts(Vec<(usize, Account, bool)>);

impl Listing {
    /// Whether every part is remote or in a group, and none is so large that it has to be shared.
    pub fn can_be_dealt(&self, processes: usize) -> bool {
        let size = |entry: &Entry| match &entry.place {
            Place::File(object) if object.is_remote() || entry.group.is_some() => Some(object.bytes),
            _ => None,
        };
        let sizes: Vec<u64> = self.entries.iter().map(size).collect::<Option<_>>().unwrap_or_default();
        let fair_share = sizes.iter().sum::<u64>() / processes as u64;
        processes > 1 && sizes.iter().max().is_some_and(|largest| *largest <= fair_share / 3)
    }
}

impl OwnParts {
    /// `None` if a part is unlike the leading one or cannot be opened, or if dealing would not pay.
    pub fn open(mut opener: Opener, process: usize, processes: usize) -> Option<OwnParts> {
        let (entries, leading) = (opener.entries, opener.leading()?);
        opener.parses_documents = false;
        let are_documents =
            matches!(opener.open_all(&[leading]).ok()?[0].body, Body::Elsewhere) && entries[leading].group.is_some();
        if !are_documents && !entries[leading].object()?.is_remote() {
            return None;
        }
        opener.parses_documents = are_documents;
        let kinds = opener.tables.len();
        // Dealing in the order of size gives the processes about as much each.
        let mut others: Vec<usize> = (0..entries.len()).filter(|index| *index != leading).collect();
        others.sort_by_key(|index| entries[*index].object().map(|object| object.bytes));
        let own: Vec<usize> = others.into_iter().skip(process).step_by(processes).collect();
        let parts = opener.open_all(&own).ok()?;
        let is_plain = |part: &Part| match part.body {
            Body::Lines(..) | Body::Columnar(_) => part.declared().iter().all(|ids| ids.is_empty()),
            Body::Document(_) => part.group.is_some(),
            _ => false,
        };
        let are_alike = opener.tables.len() == kinds && parts.iter().all(is_plain);
        are_alike.then(|| {
            OwnParts(own.into_iter().zip(parts.into_iter().map(|part| Part { is_dealt: true, ..part })).collect())
        })
    }

    pub fn accounts(&self) -> PartAccounts {
        PartAccounts(self.0.iter().map(|(index, part)| (*index, part.account.clone(), part.is_text())).collect())
    }

    /// Adds the parts of another process, which this one will not read.
    pub fn take_note(&mut self, listing: &Listing, PartAccounts(accounts): PartAccounts) {
        for (index, account, is_text) in accounts {
            self.0.push((index, Part::new(&listing.entries[index], Body::OfOtherProcess { is_text }, account)));
        }
    }
}
