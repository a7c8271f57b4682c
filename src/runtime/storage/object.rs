//! One version of a file, and reading it at any offset.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::bucket::{Answer, Listed, Remote, Trouble, changed};
use crate::base::error::{Error, Result};
use crate::base::lock;

#[derive(Clone)]
pub struct Object {
    pub bytes: u64,
    place: Arc<Place>,
}

enum Place {
    Local { path: PathBuf, stamp: Stamp },
    Remote { remote: Remote, listed: Listed },
}

/// It changes when a local file is written or replaced.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    /// The device and the inode.
    identity: (u64, u64),
    bytes: u64,
    /// In seconds and nanoseconds.
    modified: (i64, i64),
}

impl Stamp {
    fn of(file: &Metadata) -> Self {
        Stamp { identity: (file.dev(), file.ino()), bytes: file.len(), modified: (file.mtime(), file.mtime_nsec()) }
    }
}

impl Object {
    pub(super) fn local(path: &Path, metadata: &Metadata) -> Self {
        Object {
            bytes: metadata.len(),
            place: Arc::new(Place::Local { path: path.into(), stamp: Stamp::of(metadata) }),
        }
    }

    /// `near` is any place in the same bucket.
    pub(super) fn remote(near: &Remote, listed: Listed) -> Self {
        Object {
            bytes: listed.bytes,
            place: Arc::new(Place::Remote { remote: near.with_key(listed.key.clone()), listed }),
        }
    }

    /// Whether each read of it is a request.
    pub fn is_remote(&self) -> bool {
        self.requested_from().is_some()
    }

    pub(super) fn requested_from(&self) -> Option<&Remote> {
        match &*self.place {
            Place::Remote { remote, listed } if listed.download.is_none() => Some(remote),
            _ => None,
        }
    }

    /// Whether both are one file, under any names.
    pub fn is_same_as(&self, other: &Object) -> bool {
        match (&*self.place, &*other.place) {
            (Place::Local { stamp: own, .. }, Place::Local { stamp: other, .. }) => own.identity == other.identity,
            (Place::Remote { remote: own, .. }, Place::Remote { remote: other, .. }) => {
                own.url.place() == other.url.place()
            }
            _ => false,
        }
    }

    /// What a service says of the content, which then need not be read to be told from another.
    pub fn tag(&self) -> Option<&str> {
        match &*self.place {
            Place::Local { .. } => None,
            Place::Remote { listed, .. } => listed.tag.as_deref(),
        }
    }

    /// Where it is, in full, and for a local file when it was last changed.
    pub fn provenance(&self) -> (String, Option<String>) {
        match &*self.place {
            Place::Local { path, stamp: Stamp { modified: (seconds, nanoseconds), .. } } => {
                let whole = path.canonicalize().unwrap_or_else(|_| path.clone());
                (whole.display().to_string(), Some(format!("{seconds}.{nanoseconds:09}")))
            }
            Place::Remote { remote: Remote { url, .. }, .. } if url.query.is_empty() => (url.to_string(), None),
            // A query may choose the file, and may be a secret.
            Place::Remote { remote: Remote { url, .. }, .. } => {
                (format!("{url} with the query {}", &blake3::hash(url.query.as_bytes()).to_hex()[..12]), None)
            }
        }
    }

    /// Fails if a local file is no longer what was listed. A service makes that check with every request.
    pub fn check_unchanged(&self) -> Result<()> {
        let Place::Local { path, stamp } = &*self.place else { return Ok(()) };
        if fs::metadata(path).is_ok_and(|now| Stamp::of(&now) == *stamp) { Ok(()) } else { Err(changed(self)) }
    }

    pub fn open(&self) -> io::Result<Reader> {
        let file = match &*self.place {
            Place::Local { path, stamp } => match File::open(path) {
                Ok(file) if Stamp::of(&file.metadata()?) == *stamp => Some(Arc::new(file)),
                Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause),
                _ => return Err(changed(self).into_io()),
            },
            Place::Remote { listed, .. } => listed.download.clone(),
        };
        Ok(Reader { object: self.clone(), file, fetched: Vec::new() })
    }

    /// All of it.
    pub fn read(&self) -> Result<Vec<u8>> {
        let mut content = vec![0; self.bytes as usize];
        let read = self.open().and_then(|reader| reader.read_exact_at(&mut content, 0));
        read.map(|()| content).map_err(|cause| Error::reading(self, &cause))
    }

    /// Starts a request for a range that is not empty. `None` if the object is not remote.
    pub(super) fn fetch(&self, range: Range<u64>) -> Option<Arc<Fetch>> {
        let (remote, Place::Remote { listed, .. }) = (self.requested_from()?, &*self.place) else { return None };
        let arrival = Arc::<Arrival>::default();
        let fetch = Fetch { object: self.clone(), range: range.clone(), arrival: Arc::clone(&arrival) };
        remote.bucket.start_fetch(&remote.url, listed, range, Box::new(move |answer| arrival.announce(answer)));
        Some(Arc::new(fetch))
    }
}

impl std::fmt::Display for Object {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &*self.place {
            Place::Local { path, .. } => path.display().fmt(out),
            Place::Remote { remote, .. } => remote.url.fmt(out),
        }
    }
}

/// A range of an object that has arrived or is on its way.
pub struct Fetch {
    pub(super) object: Object,
    pub(super) range: Range<u64>,
    arrival: Arc<Arrival>,
}

#[derive(Default)]
struct Arrival {
    answer: OnceLock<Answer<Vec<u8>>>,
    waiting: Mutex<()>,
    signal: Condvar,
}

impl Arrival {
    fn announce(&self, answer: Answer<Vec<u8>>) {
        let _waiting = lock(&self.waiting);
        self.answer.get_or_init(|| answer);
        self.signal.notify_all();
    }
}

impl Fetch {
    /// Waits for the bytes, and returns those from this `offset` in the object on.
    pub(super) fn bytes_from(&self, offset: u64) -> io::Result<&[u8]> {
        const POLL: Duration = Duration::from_millis(50);
        let remote = self.object.requested_from().ok_or(ErrorKind::InvalidInput)?;
        let mut waiting = lock(&self.arrival.waiting);
        loop {
            match self.arrival.answer.get() {
                Some(Ok(bytes)) => return Ok(&bytes[(offset - self.range.start) as usize..]),
                Some(Err(Trouble::Missing)) => return Err(changed(&self.object).into_io()),
                Some(Err(trouble)) => return Err(trouble.clone().error("read", &remote.url).into_io()),
                None => remote.transfer.watch.check().map_err(Error::into_io)?,
            }
            waiting = self.arrival.signal.wait_timeout(waiting, POLL).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

/// An object that is open.
#[derive(Clone)]
pub struct Reader {
    pub object: Object,
    pub(super) file: Option<Arc<File>>,
    /// Ranges that were requested before they were needed.
    pub(super) fetched: Vec<Arc<Fetch>>,
}

impl Reader {
    /// Requests a range that will be read in several small steps.
    pub fn with_range(mut self, range: Range<u64>) -> Self {
        let range = range.start..range.end.min(self.object.bytes);
        if !range.is_empty() && self.fetched_at(range.start).is_none_or(|fetch| fetch.range.end < range.end) {
            self.fetched.extend(self.object.fetch(range));
        }
        self
    }

    /// The one that reaches furthest, of the fetches that have this byte.
    pub(super) fn fetched_at(&self, offset: u64) -> Option<&Arc<Fetch>> {
        self.fetched.iter().filter(|fetch| fetch.range.contains(&offset)).max_by_key(|fetch| fetch.range.end)
    }

    pub fn read_exact_at(&self, mut out: &mut [u8], mut offset: u64) -> io::Result<()> {
        let end = offset.checked_add(out.len() as u64).filter(|end| *end <= self.object.bytes);
        let end = end.ok_or(ErrorKind::UnexpectedEof)?;
        if let Some(file) = &self.file {
            return file.read_exact_at(out, offset).map_err(|cause| match cause.kind() {
                ErrorKind::UnexpectedEof => changed(&self.object).into_io(),
                _ => cause,
            });
        }
        while offset < end {
            let fetch = self.fetched_at(offset).cloned().or_else(|| self.object.fetch(offset..end));
            let fetch = fetch.ok_or(ErrorKind::InvalidInput)?;
            let copied = io::Write::write(&mut out, fetch.bytes_from(offset)?)?;
            offset += copied as u64;
        }
        Ok(())
    }
}
