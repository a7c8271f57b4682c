//! Turns the INPUT arguments into a list of parts, without reading them as graphs.

mod benchmarks;
mod commits;
mod contents;
mod delta;
mod fingerprint;
mod folder;
mod groups;
mod lister;
mod logs;
mod roles;
mod tables;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

pub use contents::SPREADSHEET;

use self::lister::Lister;
use super::columnar::Partition;
use super::entry::{self, Entry, Place};
use super::file_names::{base, extension};
use super::generate::Generator;
use super::options::{Format, Input};
use super::saved_names;
use crate::base::error::{Error, Result};
use crate::base::message::Message;
use crate::runtime::memory::{Memory, Reservation, os};
use crate::runtime::storage::{Found, Location, Object, Transfer, shown};

#[derive(Clone, Default)]
pub struct Listing {
    pub(super) entries: Vec<Entry>,
    /// Each folder or archive that has side files, and their names.
    pub(super) passed_over: Vec<(String, String)>,
    pub(super) warnings: Vec<Message>,
    /// The folder, if the input is a saved graph. The one entry then stands for it.
    pub saved: Option<Location>,
    /// The files and folders that the user has named.
    named: Vec<Location>,
}

impl Listing {
    pub fn new(input: &Input) -> Result<Self> {
        Listing::through(input, &Transfer::default())
    }

    /// It stops when the watch of the `transfer` says so, since listing a compressed tar file takes as long as
    /// decompressing it.
    pub fn through(input: &Input, transfer: &Transfer) -> Result<Self> {
        let is_anonymous = input.anonymous || transfer.is_anonymous;
        let (mut listing, mut lister) =
            (Listing::default(), Lister::new(Transfer { is_anonymous, ..transfer.clone() }));
        listing.add_edges(input, &mut lister)?;
        for (group, member) in &input.members {
            let first = listing.entries.len();
            listing.add_edges(member, &mut lister)?;
            for entry in &mut listing.entries[first..] {
                entry.group = Some(group.clone());
                if entry.object().is_none() {
                    entry.name = format!("{} of group {group}", entry.name);
                }
            }
        }
        if let Some(folder) = listing.saved.take_if(|_| input.paths.len() == 1 && input.edges.is_none()) {
            return Listing::of_saved_graph(folder);
        }
        listing.add_outer_partitions();
        if matches!(input.format, None | Some(Format::Graphalytics)) {
            listing.pair_graphalytics(&mut lister)?;
        }
        if let (Some(name), [only]) = (&input.name, &mut listing.entries[..]) {
            only.name = name.clone();
        }
        if let Some(path) = &input.vertices {
            listing.add(path, true, &mut lister)?;
        }
        listing.entries.extend(
            input.frame_of_vertices.iter().map(|frame| Entry::new(frame.name(), Place::Frame(frame.clone()), true)),
        );
        if input.is_grouped() {
            listing.assign_groups(input)?;
        }
        if listing.standard_inputs() > 1 {
            return Err(Error::usage("standard input can be read only once; give `-` once"));
        }
        let stray = listing.entries.iter().find(|entry| saved_names::is_of_saved_graph(base(&entry.name)));
        if let Some(name) = stray.map(|entry| entry.name.clone()).or(listing.saved.as_ref().map(Location::to_string)) {
            let problem = "this is a file of a saved graph; give the graph's own folder as the only INPUT";
            return Err(Error::in_file(name, problem));
        }
        Ok(listing)
    }

    fn add_edges(&mut self, input: &Input, lister: &mut Lister) -> Result<()> {
        self.entries.extend(
            input.edges.iter().map(|edges| Entry::new("the edges in memory", Place::Memory(Arc::clone(edges)), false)),
        );
        self.entries
            .extend(input.frame.iter().map(|frame| Entry::new(frame.name(), Place::Frame(frame.clone()), false)));
        for path in &input.paths {
            match path.to_str().filter(|spec| spec.starts_with("gen:")) {
                Some(spec) => self.entries.push(Entry::new(
                    spec,
                    Place::Generated(Arc::new(Generator::parse(spec, None)?)),
                    false,
                )),
                None => self.add(path, false, lister)?,
            }
        }
        Ok(())
    }

    fn assign_groups(&mut self, input: &Input) -> Result<()> {
        if input.is_by_file() {
            groups::by_file(&mut self.entries, &self.named.iter().map(Location::to_string).collect::<Vec<_>>());
        } else if let Some(column) = input.group_column() {
            groups::by_folder(&mut self.entries, column)?;
        }
        let are_known = self.entries.iter().all(|entry| entry.vertices || entry.group.is_some());
        groups::share_vertices(&mut self.entries, are_known)
    }

    /// The manifest has the checksums of all the rest, so it alone tells one saved graph from another.
    fn of_saved_graph(folder: Location) -> Result<Self> {
        let (manifest, name) = (folder.join(saved_names::MANIFEST), folder.to_string().trim_end_matches('/').into());
        let entry = Entry::at(&manifest, manifest.look_up()?).map(|entry| Entry { name, ..entry });
        Ok(Listing {
            entries: entry.into_iter().collect(),
            named: vec![folder.clone()],
            saved: Some(folder),
            ..Listing::default()
        })
    }

    /// That of the saved graph, unless it is missing.
    pub fn manifest(&self) -> Option<&Object> {
        self.saved.as_ref().and(self.entries.first()?.object())
    }

    fn add(&mut self, path: &Path, vertices: bool, lister: &mut Lister) -> Result<()> {
        if path == Path::new("-") || path == Path::new("/dev/stdin") {
            self.entries.push(Entry::new("standard input", Place::Pipe(None), vertices));
            return Ok(());
        }
        let (location, contents) = lister.contents(path, vertices)?;
        self.saved = self.saved.take().or(contents.is_saved_graph.then(|| location.clone()));
        self.named.push(location);
        if self.entries.is_empty() {
            self.entries = contents.entries;
        } else {
            self.entries.extend(contents.entries);
        }
        self.warnings.extend(contents.warnings);
        if !contents.passed_over.is_empty() {
            let names = contents::listed(contents.passed_over.iter().map(String::as_str));
            self.passed_over.push((shown(path), names));
        }
        Ok(())
    }

    /// A shell expands `table/*` to the partitions themselves. So a folder above an argument gives a column too, but
    /// only if its value differs between parts: any folder may happen to have `=` in its name.
    fn add_outer_partitions(&mut self) {
        let named: Vec<Partition> = self.entries.iter().map(|entry| entry::partition_of(&entry.name)).collect();
        let varying = named.first().into_iter().flatten().filter(|column| {
            let has_key = |other: &Partition| other.iter().any(|(key, _)| *key == column.0);
            named.iter().all(has_key) && !named.iter().all(|other| other.contains(column))
        });
        let keys: Vec<&String> = varying.map(|(key, _)| key).collect();
        for (entry, columns) in self.entries.iter_mut().zip(&named) {
            let is_new = |key: &String| keys.contains(&key) && entry.partition.iter().all(|(known, _)| known != key);
            let outer: Partition = columns.iter().filter(|(key, _)| is_new(key)).cloned().collect();
            entry.partition.splice(..0, outer);
        }
    }

    /// An `.e` file brings the `.v` file beside it, and a `.v` file lists vertices.
    fn pair_graphalytics(&mut self, lister: &mut Lister) -> Result<()> {
        let is_list = |name: &&String| extension(name) == "v";
        let mut lists: HashSet<String> =
            self.entries.iter().map(|entry| &entry.name).filter(is_list).cloned().collect();
        for index in 0..self.entries.len() {
            let name = self.entries[index].name.clone();
            self.entries[index].vertices |= self.entries[index].object().is_some() && extension(&name) == "v";
            let Some((stem, compression)) = name.rsplit_once(".e").filter(|_| extension(&name) == "e") else {
                continue;
            };
            let sibling = format!("{stem}.v{compression}");
            if lists.insert(sibling.clone()) && lister.beside(&sibling)?.is_some() {
                self.add(Path::new(&sibling), true, lister)?;
            }
        }
        Ok(())
    }

    /// Enters it in the ledger of `memory`. Whether it fits is found when its parts are opened, which take more.
    pub fn reserve(&self, memory: &Arc<Memory>) -> Reservation {
        const MANY: usize = 1 << 10;
        if self.entries.len() > MANY {
            // Listing a folder leaves about as much behind as it keeps.
            os::release();
        }
        let room = Reservation::for_tables(memory);
        room.set(self.entries.iter().map(Entry::bytes).sum());
        room
    }

    /// A short name for the whole input.
    pub fn title(&self) -> String {
        let first = self.entries.first().map_or("An empty graph", |entry| base(&entry.name));
        match self.entries.iter().filter(|entry| !entry.vertices).count() {
            0 | 1 => first.into(),
            parts => format!("{first} and {} more", parts - 1),
        }
    }

    /// Whether any of the files is a part in `folder`.
    pub fn reads_from(&self, folder: &Location) -> Result<bool> {
        let parts = if self.may_hold(folder) { folder.list_if_allowed()? } else { Vec::new() };
        Ok(parts.iter().any(|part| part.name.starts_with("part-") && self.has_file(&part.found)))
    }

    /// Whether `place` is at or beneath something that the user has named.
    pub fn encloses(&self, place: &Location) -> bool {
        self.named.iter().any(|named| place.is_within(named))
    }

    /// Whether `place` is the saved graph that is read, or is within it.
    pub fn has_saved_graph_at(&self, place: &Location) -> bool {
        self.saved.is_some() && self.encloses(place)
    }

    pub fn standard_inputs(&self) -> usize {
        self.entries.iter().filter(|entry| matches!(entry.place, Place::Pipe(None))).count()
    }

    pub fn has_pipe(&self) -> bool {
        self.entries.iter().any(|entry| matches!(entry.place, Place::Pipe(_)))
    }

    /// Whether the file at `place` is one of the files, under any name.
    pub fn holds(&self, place: &Location) -> Result<bool> {
        Ok(self.may_hold(place) && self.has_file(&place.look_up_if_allowed()?))
    }

    /// A URL has no second name, so most can be ruled out without a request.
    fn may_hold(&self, place: &Location) -> bool {
        place.local().is_some() || self.named.iter().any(|named| place.is_within(named) || named.is_within(place))
    }

    fn has_file(&self, found: &Found) -> bool {
        let Found::File(wanted) = found else { return false };
        let standard_input = || Location::Local("/dev/stdin".into()).look_up();
        self.entries.iter().any(|entry| match &entry.place {
            Place::Pipe(None) => matches!(standard_input(), Ok(Found::File(file)) if file.is_same_as(wanted)),
            _ => entry.object().is_some_and(|object| object.is_same_as(wanted)),
        })
    }

    /// The names, sizes and content of the input, as (what it is, its value). That is what hosts compare, which may mount
    /// the same files in different places. With `provenance` it also has where each file is and when it was last changed,
    /// which catches a difference that the samples of the content miss.
    pub fn fingerprint(&self, provenance: bool) -> Result<fingerprint::Facts> {
        fingerprint::of(&self.entries, provenance)
    }
}
