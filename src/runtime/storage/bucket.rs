//! What the rest of this module asks of a bucket or a web server.

use std::fs::File;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::url::Url;
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::base::watch::Watch;
use crate::runtime::memory::default_scratch;

/// How a job moves data to and from other machines.
#[derive(Clone)]
pub struct Transfer {
    /// No credentials are looked for.
    pub is_anonymous: bool,
    /// The reasons to stop waiting.
    pub watch: Watch,
    /// Where a file waits to be uploaded, or is downloaded to if it cannot be read in ranges.
    pub scratch: PathBuf,
    /// The memory for all that is in flight.
    pub buffer_bytes: u64,
    /// The threads that may each be reading a stream.
    pub threads: usize,
}

impl Default for Transfer {
    fn default() -> Self {
        Transfer::within(1 << 29, 1, default_scratch())
    }
}

impl Transfer {
    /// For a process with this bound on its `memory`. The buffers come out of the slack that the bound leaves.
    pub fn within(memory: u64, threads: usize, scratch: PathBuf) -> Self {
        let buffer_bytes = (memory / 24).clamp(1 << 20, 128 << 20);
        Transfer { is_anonymous: false, watch: Watch::default(), scratch, buffer_bytes, threads }
    }

    /// The most that one request asks for, so that many can be in flight.
    pub fn request_bytes(&self) -> u64 {
        (self.buffer_bytes / 16).clamp(1 << 16, 4 << 20)
    }
}

/// An object, as a listing or a request has described it.
#[derive(Clone)]
pub struct Listed {
    pub key: String,
    pub bytes: u64,
    /// It changes whenever the content does.
    pub tag: Option<String>,
    /// The whole content, where the server gives no ranges.
    pub download: Option<Arc<File>>,
}

/// The keys under a prefix.
#[derive(Default)]
pub struct Keys {
    pub objects: Vec<Listed>,
    pub folders: Vec<String>,
}

/// The version of an object that a conditional write has to replace.
#[derive(Clone, PartialEq)]
pub struct Version {
    pub tag: Option<String>,
    pub generation: Option<String>,
}

/// Why a request failed. No part of it is a secret.
#[derive(Clone, Debug)]
pub enum Trouble {
    Missing,
    /// The object is not the version that was expected.
    Changed,
    /// The store cannot do that at all.
    Unsupported,
    /// The user has no right to it. This and the next have the cause, and the remedy.
    #[cfg_attr(not(feature = "remote"), expect(dead_code))]
    Refused(Message),
    Failed(Message),
    /// The job was stopped while it waited.
    Stopped(Error),
}

pub type Answer<T> = Result<T, Trouble>;

/// It is called just before a file takes its name, and can still prevent that.
pub type LastCheck<'a> = &'a dyn Fn() -> Result<()>;

pub trait Bucket: Send + Sync {
    fn look_up(&self, url: &Url, transfer: &Transfer) -> Answer<Listed>;

    /// Calls `done` from another thread, with the bytes of a range of the version that was listed.
    fn start_fetch(&self, url: &Url, listed: &Listed, range: Range<u64>, done: Box<dyn FnOnce(Answer<Vec<u8>>) + Send>);

    /// What is directly within a folder, or if `is_deep` the objects at any depth.
    fn list(&self, _folder: &Url, _is_deep: bool, _transfer: &Transfer) -> Answer<Keys> {
        Err(Trouble::Unsupported)
    }

    /// Fails if writing would, as far as that can be found out without leaving an object.
    fn check_writing(&self, _url: &Url, _transfer: &Transfer) -> Answer<()> {
        Err(Trouble::Unsupported)
    }

    /// The object appears whole or not at all. An upload that fails is abandoned.
    fn upload(&self, _url: &Url, _content: &File, _last_check: LastCheck, _transfer: &Transfer) -> Answer<()> {
        Err(Trouble::Unsupported)
    }

    /// A small object, as it is now.
    fn get(&self, _url: &Url, _transfer: &Transfer) -> Answer<(Vec<u8>, Version)> {
        Err(Trouble::Unsupported)
    }

    /// Writes a small object only if it has the `expected` version, or for `None` if there is none.
    fn swap(&self, _url: &Url, _expected: Option<Version>, _content: String, _transfer: &Transfer) -> Answer<()> {
        Err(Trouble::Unsupported)
    }

    /// A key that is not there is no error.
    fn remove(&self, _folder: &Url, _keys: Vec<String>, _transfer: &Transfer) -> Answer<()> {
        Err(Trouble::Unsupported)
    }
}

/// A URL, and the means to reach it.
#[derive(Clone)]
pub struct Remote {
    pub url: Url,
    pub bucket: Arc<dyn Bucket>,
    pub transfer: Arc<Transfer>,
}

impl Remote {
    pub fn with_key(&self, key: String) -> Remote {
        Remote { url: self.url.with_key(key), ..self.clone() }
    }
}

/// The error for an input that is no longer what was listed.
pub fn changed(name: impl std::fmt::Display) -> Error {
    Error::in_file(name, "it was changed or removed while it was being read; run the job again once it is at rest")
}

impl Trouble {
    /// `verb` is `read` or `write`.
    pub fn error(self, verb: &str, url: impl std::fmt::Display) -> Error {
        let cause = match self {
            Trouble::Stopped(error) => return error,
            Trouble::Changed => return changed(url),
            Trouble::Missing if verb == "write" => "there is no such bucket; create it, or correct the URL".into(),
            Trouble::Missing => "there is nothing at this URL; correct it".into(),
            Trouble::Unsupported if verb == "write" => "a web server is only read; choose a path or a store".into(),
            Trouble::Unsupported => "a web server does not list folders; give the URL of each file".into(),
            Trouble::Refused(cause) | Trouble::Failed(cause) => cause,
        };
        Error::Io(message!("cannot {} {}: {}", verb, url.to_string(), cause))
    }
}
