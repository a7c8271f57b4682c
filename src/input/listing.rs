//! Turns the INPUT arguments into a list of files, without reading them as graphs.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::edges::EdgeList;
use super::generate::Generator;
use super::{Format, Input};
use crate::base::error::{Error, Result};

#[derive(Clone, Default)]
pub struct Listing {
    pub(super) entries: Vec<Entry>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub name: String,
    pub place: Place,
    /// It lists vertices, not edges.
    pub vertices: bool,
}

#[derive(Clone)]
pub(super) enum Place {
    File {
        path: PathBuf,
        bytes: u64,
    },
    /// Standard input, or a path that can be read only once. Process 0 reads it.
    Pipe(Option<PathBuf>),
    Generated(Arc<Generator>),
    Memory(Arc<EdgeList>),
}

/// How the names start of the files in a folder that are no part of its graph. KONECT ships the last two.
const NO_PARTS: [&str; 4] = [".", "_", "README", "meta."];
const COMPRESSED: [&str; 5] = [".gz", ".zst", ".zstd", ".bz2", ".gzip"];

/// The extension of a name in lower case, beneath any for compression.
pub(super) fn extension(name: &str) -> String {
    let name = name.to_ascii_lowercase();
    let name = COMPRESSED.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(&name);
    Path::new(name).extension().map(|extension| extension.to_string_lossy().into_owned()).unwrap_or_default()
}

impl Listing {
    pub fn new(input: &Input) -> Result<Self> {
        let mut listing = Listing::default();
        if let Some(edges) = &input.edges {
            listing.push("the edges in memory", Place::Memory(Arc::clone(edges)), false);
        }
        for path in &input.paths {
            match path.to_str().filter(|spec| spec.starts_with("gen:")) {
                Some(spec) => listing.push(spec, Place::Generated(Arc::new(Generator::parse(spec, None)?)), false),
                None => listing.add(path, false)?,
            }
        }
        if matches!(input.format, None | Some(Format::Graphalytics)) {
            listing.pair_graphalytics()?;
        }
        if let Some(path) = &input.vertices {
            listing.add(path, true)?;
        }
        if listing.standard_inputs() > 1 {
            return Err(Error::usage("standard input can be read only once; give `-` once"));
        }
        Ok(listing)
    }

    fn push(&mut self, name: impl ToString, place: Place, vertices: bool) {
        self.entries.push(Entry { name: name.to_string(), place, vertices });
    }

    fn add(&mut self, path: &Path, vertices: bool) -> Result<()> {
        if path == Path::new("-") || path == Path::new("/dev/stdin") {
            self.push("standard input", Place::Pipe(None), vertices);
            return Ok(());
        }
        let unreadable = |cause| Error::reading(path.display(), &cause);
        let metadata = fs::metadata(path).map_err(unreadable)?;
        if !metadata.is_dir() {
            let (file, bytes) = (path.to_owned(), metadata.len());
            let place = if metadata.is_file() { Place::File { path: file, bytes } } else { Place::Pipe(Some(file)) };
            self.push(path.display(), place, vertices);
            return Ok(());
        }
        let names = fs::read_dir(path).and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = names.map_err(unreadable)?;
        names.retain(|name| !NO_PARTS.iter().any(|start| name.as_encoded_bytes().starts_with(start.as_bytes())));
        if names.is_empty() && !path.join("_SUCCESS").exists() {
            return Err(Error::in_file(path.display(), "the folder has no part files; name the files to read"));
        }
        names.sort();
        names.iter().try_for_each(|name| self.add(&path.join(name), vertices))
    }

    /// An `.e` file brings the `.v` file beside it, and a `.v` file lists vertices.
    fn pair_graphalytics(&mut self) -> Result<()> {
        for index in 0..self.entries.len() {
            let Entry { name, place: Place::File { .. }, .. } = self.entries[index].clone() else { continue };
            self.entries[index].vertices = extension(&name) == "v";
            let Some((stem, compression)) = name.rsplit_once(".e").filter(|_| extension(&name) == "e") else {
                continue;
            };
            let sibling = format!("{stem}.v{compression}");
            if Path::new(&sibling).is_file() && self.entries.iter().all(|entry| entry.name != sibling) {
                self.add(Path::new(&sibling), true)?;
            }
        }
        Ok(())
    }

    /// A short name for the whole input.
    pub fn title(&self) -> String {
        let first =
            self.entries.first().map_or("An empty graph", |entry| entry.name.rsplit('/').next().unwrap_or_default());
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
            Place::File { path, .. } => identity(path) == Some(wanted),
            Place::Pipe(None) => identity(Path::new("/dev/stdin")) == Some(wanted),
            _ => false,
        })
    }

    /// The names, sizes and sampled content of the input, as (what it is, its value).
    /// Folders are left out of the names, because hosts may mount the same files in different places.
    /// With `times` it has when each file was last changed, which catches a change that the samples miss.
    pub fn fingerprint(&self, times: bool) -> Result<Vec<(String, String)>> {
        const NAMED: usize = 32;
        let mut facts = vec![("the number of input files".to_owned(), self.entries.len().to_string())];
        let mut rest = blake3::Hasher::new();
        for (index, entry) in self.entries.iter().enumerate() {
            let name = entry.name.rsplit('/').next().unwrap_or_default();
            let mut own = vec![(format!("the name of input {}", index + 1), name.to_owned())];
            let (size, content) = match &entry.place {
                Place::File { path, bytes } => {
                    (*bytes, sample(path, *bytes).map_err(|cause| Error::reading(&entry.name, &cause))?)
                }
                Place::Memory(list) => {
                    let mut hasher = blake3::Hasher::new();
                    hasher.update(bytemuck::cast_slice(&list.ends)).update(bytemuck::cast_slice(&list.weights));
                    (8 * list.ends.len() as u64, hasher.finalize())
                }
                Place::Pipe(_) | Place::Generated(_) => (0, blake3::hash(&[])),
            };
            own.push((format!("the size of input {name} ({})", index + 1), format!("{size} bytes")));
            own.push((format!("the content of input {name} ({})", index + 1), content.to_hex()[..12].to_owned()));
            if entry.vertices {
                own.push((format!("the role of input {name} ({})", index + 1), "a list of vertices".into()));
            }
            if let (true, Place::File { path, .. }) = (times, &entry.place) {
                let file = fs::metadata(path).map_err(|cause| Error::reading(&entry.name, &cause))?;
                let time = format!("{}.{:09}", file.mtime(), file.mtime_nsec());
                own.push((format!("the modification time of input {name} ({})", index + 1), time));
            }
            if index < NAMED {
                facts.extend(own);
            } else {
                own.iter().for_each(|(_, value)| _ = rest.update(value.as_bytes()));
            }
        }
        facts
            .push((format!("the digest of the inputs after the first {NAMED}"), rest.finalize().to_hex()[..12].into()));
        Ok(facts)
    }
}

/// A digest of a small file, or of evenly spaced stretches of a large one, with its start and its end.
fn sample(path: &Path, bytes: u64) -> std::io::Result<blake3::Hash> {
    const STRETCHES: u64 = 16;
    let (file, mut hasher) = (File::open(path)?, blake3::Hasher::new());
    let mut stretch = vec![0; bytes.min(1 << 16) as usize];
    for index in 0..STRETCHES {
        file.read_exact_at(&mut stretch, (bytes - (bytes.min(1 << 16))) * index / (STRETCHES - 1))?;
        hasher.update(&stretch);
    }
    Ok(hasher.finalize())
}
