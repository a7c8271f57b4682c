//! Turns the INPUT arguments into a list of parts, without reading them as graphs.

mod contents;
mod delta;
mod fingerprint;
mod roles;

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use contents::SPREADSHEET;

use self::contents::Contents;
use super::archive;
use super::bytes::Watch;
use super::entry::{self, Entry, Partition, Place};
use super::file_names::{base, extension};
use super::generate::Generator;
use super::options::{Format, Input};
use super::saved_names;
use crate::base::control::Control;
use crate::base::error::{Error, Result};
use crate::base::message::Message;

#[derive(Clone, Default)]
pub struct Listing {
    pub(super) entries: Vec<Entry>,
    /// Each folder or archive that has side files, and their names.
    pub(super) passed_over: Vec<(String, String)>,
    pub(super) warnings: Vec<Message>,
    /// The folder, if the input is a saved graph. The one entry then stands for it.
    pub saved: Option<PathBuf>,
}

impl Listing {
    pub fn new(input: &Input) -> Result<Self> {
        Listing::cancellable(input, &Control::default())
    }

    /// Listing a compressed tar file takes as long as decompressing it.
    pub fn cancellable(input: &Input, control: &Control) -> Result<Self> {
        if let [path] = &input.paths[..]
            && input.edges.is_none()
            && saved_names::is_saved_graph(path)
        {
            return Ok(Listing::of_saved_graph(path));
        }
        let (mut listing, watch) = (Listing::default(), Watch { control: control.clone(), ..Watch::default() });
        if let Some(edges) = &input.edges {
            listing.entries.push(Entry::new("the edges in memory", Place::Memory(Arc::clone(edges)), false));
        }
        for path in &input.paths {
            match path.to_str().filter(|spec| spec.starts_with("gen:")) {
                Some(spec) => {
                    let generator = Arc::new(Generator::parse(spec, None)?);
                    listing.entries.push(Entry::new(spec, Place::Generated(generator), false));
                }
                None => listing.add(path, false, &watch)?,
            }
        }
        listing.add_outer_partitions();
        if matches!(input.format, None | Some(Format::Graphalytics)) {
            listing.pair_graphalytics(&watch)?;
        }
        if let (Some(name), [only]) = (&input.name, &mut listing.entries[..]) {
            only.name = name.clone();
        }
        if let Some(path) = &input.vertices {
            listing.add(path, true, &watch)?;
        }
        if listing.standard_inputs() > 1 {
            return Err(Error::usage("standard input can be read only once; give `-` once"));
        }
        if let Some(entry) = listing.entries.iter().find(|entry| saved_names::is_of_saved_graph(base(&entry.name))) {
            let problem = "this is a file of a saved graph; give the graph's own folder as the only INPUT";
            return Err(Error::in_file(&entry.name, problem));
        }
        Ok(listing)
    }

    /// The manifest has the checksums of all the rest, so it alone tells one saved graph from another.
    fn of_saved_graph(folder: &Path) -> Self {
        let name = folder.components().as_path().display().to_string();
        let manifest = contents::entry_at(&folder.join(saved_names::MANIFEST)).map(|entry| Entry { name, ..entry });
        Listing { entries: manifest.into_iter().collect(), saved: Some(folder.into()), ..Listing::default() }
    }

    fn add(&mut self, path: &Path, vertices: bool, watch: &Watch) -> Result<()> {
        if path == Path::new("-") || path == Path::new("/dev/stdin") {
            self.entries.push(Entry::new("standard input", Place::Pipe(None), vertices));
            return Ok(());
        }
        // A path may go on into an archive.
        let file = path.ancestors().find(|above| above.is_file());
        let members = file.map(|file| archive::members(file, watch)).transpose()?.flatten();
        let contents = match file.zip(members) {
            Some((archive, members)) => {
                let wanted = path.strip_prefix(archive).unwrap_or(path).to_string_lossy();
                contents::of_archive(archive, members, &wanted, vertices)?
            }
            None if path.is_dir() => contents::of_folder(path, vertices)?,
            None => Contents { entries: vec![Entry { vertices, ..contents::entry_at(path)? }], ..Contents::default() },
        };
        self.entries.extend(contents.entries);
        self.warnings.extend(contents.warnings);
        if !contents.passed_over.is_empty() {
            let names = contents::listed(contents.passed_over.iter().map(String::as_str));
            self.passed_over.push((path.display().to_string(), names));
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
    fn pair_graphalytics(&mut self, watch: &Watch) -> Result<()> {
        for index in 0..self.entries.len() {
            let name = self.entries[index].name.clone();
            self.entries[index].vertices |= self.entries[index].file().is_some() && extension(&name) == "v";
            let Some((stem, compression)) = name.rsplit_once(".e").filter(|_| extension(&name) == "e") else {
                continue;
            };
            let sibling = format!("{stem}.v{compression}");
            if Path::new(&sibling).is_file() && self.entries.iter().all(|entry| entry.name != sibling) {
                self.add(Path::new(&sibling), true, watch)?;
            }
        }
        Ok(())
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
    pub fn reads_from(&self, folder: &Path) -> bool {
        let parts = fs::read_dir(folder).into_iter().flatten().flatten();
        parts
            .filter(|part| part.file_name().as_encoded_bytes().starts_with(b"part-"))
            .any(|part| self.holds(&part.path()))
    }

    /// Whether `path` is the saved graph that is read, or is within it.
    pub fn has_saved_graph_at(&self, path: &Path) -> bool {
        let Some(saved) = self.saved.as_ref().and_then(|folder| folder.canonicalize().ok()) else { return false };
        path.ancestors().any(|above| above.canonicalize().is_ok_and(|above| above == saved))
    }

    pub fn standard_inputs(&self) -> usize {
        self.entries.iter().filter(|entry| matches!(entry.place, Place::Pipe(None))).count()
    }

    pub fn has_pipe(&self) -> bool {
        self.entries.iter().any(|entry| matches!(entry.place, Place::Pipe(_)))
    }

    /// Whether `path` is one of the files, under any name.
    pub fn holds(&self, path: &Path) -> bool {
        let identity = |path: &Path| fs::metadata(path).ok().filter(|file| file.is_file()).map(|f| (f.dev(), f.ino()));
        let Some(wanted) = identity(path) else { return false };
        self.entries.iter().any(|entry| match &entry.place {
            Place::Pipe(None) => identity(Path::new("/dev/stdin")) == Some(wanted),
            _ => entry.file().and_then(identity) == Some(wanted),
        })
    }

    /// The names, sizes and sampled content of the input, as (what it is, its value).
    /// Folders are left out of the names, because hosts may mount the same files in different places.
    /// With `times` it has when each file was last changed, which catches a change that the samples miss.
    pub fn fingerprint(&self, times: bool) -> Result<fingerprint::Facts> {
        fingerprint::of(&self.entries, times)
    }
}
