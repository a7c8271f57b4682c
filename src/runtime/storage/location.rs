//! A path or a URL, and what can be found there.

use std::collections::BTreeMap;
use std::fmt;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::bucket::{Answer, Remote, Transfer, Trouble};
use super::object::Object;
use super::url::Url;
use crate::base::error::{Error, Result};
use crate::base::public;
use crate::runtime::memory::os;

#[derive(Clone)]
pub enum Location {
    Local(PathBuf),
    Remote(Remote),
}

#[derive(Clone)]
pub enum Found {
    File(Object),
    Folder,
    /// Anything else that can be read, but only once.
    Pipe(PathBuf),
    Nothing,
}

/// Something directly within a folder.
#[derive(Clone)]
pub struct Child {
    pub name: String,
    pub location: Location,
    pub found: Found,
}

/// A small file, which may be at a URL: its name as a message may show it, and its content.
#[doc(hidden)]
pub fn read_whole(path: &Path) -> public::Result<(String, Vec<u8>)> {
    Location::new(path, &Transfer::default())
        .and_then(|place| Ok((place.to_string(), place.read()?)))
        .map_err(public::Error::with_flags)
}

impl Location {
    /// For a URL, it connects to the service, which may look for credentials.
    pub fn new(path: &Path, transfer: &Transfer) -> Result<Self> {
        let Some(url) = Url::parse(path)? else { return Ok(Location::Local(path.into())) };
        #[cfg(feature = "remote")]
        let bucket = super::remote::connect(&url, transfer);
        #[cfg(not(feature = "remote"))]
        let bucket = Err(Trouble::Failed("this build has no network code; build it with the feature `remote`".into()));
        let bucket = bucket.map_err(|trouble: Trouble| trouble.error("reach", &url))?;
        Ok(Location::Remote(Remote { url, bucket, transfer: Arc::new(transfer.clone()) }))
    }

    pub fn local(&self) -> Option<&Path> {
        match self {
            Location::Local(path) => Some(path),
            Location::Remote(_) => None,
        }
    }

    /// Whether it is in an object store, where a folder can be listed but nothing renamed.
    pub fn is_in_store(&self) -> bool {
        matches!(self, Location::Remote(remote) if remote.url.is_in_store())
    }

    pub fn join(&self, inner: &str) -> Location {
        match self {
            Location::Local(path) => Location::Local(path.join(inner)),
            Location::Remote(remote) if remote.url.key.is_empty() => Location::Remote(remote.with_key(inner.into())),
            Location::Remote(remote) => Location::Remote(remote.with_key(format!("{}/{inner}", remote.url.key))),
        }
    }

    /// The folder that it is in, and its name there.
    pub fn split(&self) -> Option<(Location, String)> {
        match self {
            Location::Local(path) => {
                let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
                Some((Location::Local(parent.into()), path.file_name()?.to_string_lossy().into()))
            }
            Location::Remote(remote) => {
                let (folder, name) = remote.url.key.rsplit_once('/').unwrap_or(("", &remote.url.key));
                (!name.is_empty()).then(|| (Location::Remote(remote.with_key(folder.into())), name.into()))
            }
        }
    }

    /// Each folder above it, the nearest first, with the name within that folder which leads here.
    pub fn ancestors(&self) -> impl Iterator<Item = (Location, String)> + use<> {
        std::iter::successors(self.split(), |(folder, _)| folder.split())
    }

    /// The same place without links or `..`, as far as it exists.
    pub fn resolved(&self) -> Location {
        let Location::Local(path) = self else { return self.clone() };
        match (path.canonicalize(), self.split()) {
            (Ok(resolved), _) => Location::Local(resolved),
            (Err(_), Some((folder, name))) => folder.resolved().join(&name),
            (Err(_), None) => self.clone(),
        }
    }

    /// The same place from the root, by way of any links.
    pub fn absolute(&self) -> Location {
        self.local().and_then(|path| std::path::absolute(path).ok()).map_or_else(|| self.clone(), Location::Local)
    }

    /// Whether it is `folder`, or somewhere beneath it.
    pub fn is_within(&self, folder: &Location) -> bool {
        match (self.resolved(), folder.resolved()) {
            (Location::Local(path), Location::Local(folder)) => path.starts_with(folder),
            (Location::Remote(Remote { url, .. }), Location::Remote(Remote { url: folder, .. })) => {
                url.with_key(folder.key.clone()).place() == folder.place()
                    && Path::new(&url.key).starts_with(&folder.key)
            }
            _ => false,
        }
    }

    pub fn is_same_as(&self, other: &Location) -> bool {
        self.is_within(other) && other.is_within(self)
    }

    /// In a store, a folder is only the start of some keys, so it is [listed](Self::list) and not found here.
    pub fn look_up(&self) -> Result<Found> {
        self.look_up_as(Interest::Needed)
    }

    /// The same for a place that the user has not asked to read. Without the right to it, nothing is found.
    pub fn look_up_if_allowed(&self) -> Result<Found> {
        self.look_up_as(Interest::IfAllowed)
    }

    fn look_up_as(&self, interest: Interest) -> Result<Found> {
        let found = match self {
            Location::Local(path) => interest.of_system(look_up_path(path), self)?,
            Location::Remote(remote) if remote.url.key.is_empty() && self.is_in_store() => None,
            Location::Remote(remote) => match remote.bucket.look_up(&remote.url, &remote.transfer) {
                Err(Trouble::Missing) => None,
                answer => interest.of_service(answer, self)?.map(|listed| Found::File(Object::remote(remote, listed))),
            },
        };
        Ok(found.unwrap_or(Found::Nothing))
    }

    /// The error for finding [nothing](Found::Nothing) here.
    pub fn absence(&self) -> Error {
        match self {
            Location::Local(path) => {
                Error::reading(self, &fs::metadata(path).err().unwrap_or(ErrorKind::NotFound.into()))
            }
            Location::Remote(remote) => Trouble::Missing.error("read", &remote.url),
        }
    }

    /// All of a small file.
    pub fn read(&self) -> Result<Vec<u8>> {
        match self {
            Location::Local(path) => fs::read(path).map_err(|cause| Error::reading(self, &cause)),
            Location::Remote(_) => match self.look_up()? {
                Found::File(object) => object.read(),
                _ => Err(self.absence()),
            },
        }
    }

    /// What is directly within this folder, in the order of the names. A folder that is not there has nothing.
    pub fn list(&self) -> Result<Vec<Child>> {
        self.list_as(Interest::Needed)
    }

    /// The same for a folder that the user has not asked to read. One that may not be listed has nothing.
    pub fn list_if_allowed(&self) -> Result<Vec<Child>> {
        self.list_as(Interest::IfAllowed)
    }

    fn list_as(&self, interest: Interest) -> Result<Vec<Child>> {
        let children = match self {
            Location::Local(path) => interest.of_system(list_path(path), self)?,
            Location::Remote(_) => self.list_remote(false, interest)?.remove(""),
        };
        let mut children = children.unwrap_or_default();
        children.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(children)
    }

    /// The [lists](Self::list) of all folders at or beneath this one, each under its path from here, which ends in a
    /// slash unless it is empty. That saves requests in a store, and is `None` elsewhere.
    pub fn list_all(&self) -> Result<Option<BTreeMap<String, Vec<Child>>>> {
        self.is_in_store().then(|| self.list_remote(true, Interest::Needed)).transpose()
    }

    fn list_remote(&self, is_deep: bool, interest: Interest) -> Result<BTreeMap<String, Vec<Child>>> {
        let Location::Remote(remote) = self else { return Ok(BTreeMap::new()) };
        let keys = remote.bucket.list(&remote.url, is_deep, &remote.transfer);
        let keys = interest.of_service(keys, self)?.unwrap_or_default();
        let inner = |key: &str| key.get(remote.url.key.len()..).unwrap_or_default().trim_start_matches('/').to_owned();
        let objects = keys.objects.into_iter().map(|listed| (inner(&listed.key), Some(listed)));
        let mut folders = BTreeMap::<String, BTreeMap<String, Child>>::new();
        for (path, listed) in objects.chain(keys.folders.iter().map(|key| (inner(key), None))) {
            let (mut start, names) = (0, path.split('/').filter(|name| !name.is_empty()));
            for name in names {
                let (folder, end) = (path[..start].to_owned(), start + name.len());
                let found = match listed.clone().filter(|_| end == path.len()) {
                    Some(listed) => Found::File(Object::remote(remote, listed)),
                    None => Found::Folder,
                };
                // Some tools mark a folder with an empty object of its name.
                let children = folders.entry(folder).or_default();
                if matches!(found, Found::Folder) || !children.contains_key(name) {
                    children.insert(name.into(), Child { name: name.into(), location: self.join(&path[..end]), found });
                }
                start = end + 1;
            }
        }
        Ok(folders.into_iter().map(|(folder, children)| (folder, children.into_values().collect())).collect())
    }

    /// Makes sure that files can be written in this folder.
    pub fn create_folder(&self) -> Result<()> {
        match self {
            Location::Local(path) => fs::create_dir_all(path).map_err(|cause| Error::writing(self, &cause)),
            Location::Remote(remote) => {
                let probe = remote.url.with_key(format!("{}/_SUCCESS", remote.url.key));
                remote.bucket.check_writing(&probe, &remote.transfer).map_err(|cause| cause.error("write", &remote.url))
            }
        }
    }

    /// Removes these files from this folder for good. One that is not there is no error.
    pub fn remove(&self, names: impl IntoIterator<Item = String>) -> Result<()> {
        match self {
            Location::Local(path) => {
                let remove = |name| match fs::remove_file(path.join(name)) {
                    Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
                    removed => removed,
                };
                let removed = names.into_iter().map(remove).fold(Ok(()), io::Result::and);
                removed.and_then(|()| os::sync_folder(path)).map_err(|cause| Error::writing(self, &cause))
            }
            Location::Remote(remote) => {
                let keys = names.into_iter().map(|name| format!("{}/{name}", remote.url.key)).collect();
                remote
                    .bucket
                    .remove(&remote.url, keys, &remote.transfer)
                    .map_err(|trouble| trouble.error("write", &remote.url))
            }
        }
    }
}

/// Whether a refusal is an error. Any other failure always is, since it does not show that nothing is there.
#[derive(Clone, Copy, PartialEq)]
enum Interest {
    Needed,
    IfAllowed,
}

impl Interest {
    fn of_system<T>(self, answer: io::Result<T>, place: &Location) -> Result<Option<T>> {
        match answer {
            Err(cause) if self == Interest::IfAllowed && cause.kind() == ErrorKind::PermissionDenied => Ok(None),
            answer => answer.map(Some).map_err(|cause| Error::reading(place, &cause)),
        }
    }

    fn of_service<T>(self, answer: Answer<T>, place: &Location) -> Result<Option<T>> {
        match answer {
            Err(Trouble::Missing | Trouble::Refused(_) | Trouble::Unsupported) if self == Interest::IfAllowed => {
                Ok(None)
            }
            answer => answer.map(Some).map_err(|trouble| trouble.error("read", place)),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Location::Local(path) => path.display().fmt(out),
            Location::Remote(remote) => remote.url.fmt(out),
        }
    }
}

fn is_absence(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

fn look_up_path(path: &Path) -> io::Result<Found> {
    match fs::metadata(path) {
        Ok(metadata) if metadata.is_file() => Ok(Found::File(Object::local(path, &metadata))),
        Ok(metadata) if metadata.is_dir() => Ok(Found::Folder),
        Ok(_) => Ok(Found::Pipe(path.into())),
        Err(cause) if is_absence(&cause) => Ok(Found::Nothing),
        Err(cause) => Err(cause),
    }
}

/// A child that cannot be looked at, such as a link that leads nowhere, is an error only for whoever needs it.
fn list_path(folder: &Path) -> io::Result<Vec<Child>> {
    let entries = match fs::read_dir(folder) {
        Err(cause) if is_absence(&cause) => return Ok(Vec::new()),
        entries => entries?,
    };
    let child = |entry: fs::DirEntry| Child {
        name: entry.file_name().to_string_lossy().into(),
        found: look_up_path(&entry.path()).unwrap_or(Found::Nothing),
        location: Location::Local(entry.path()),
    };
    entries.map(|entry| entry.map(child)).collect()
}
