//! A file that takes its name only when it is complete, so a failure leaves any earlier one untouched.
//!
//! One for an object store waits in the scratch folder, and is uploaded when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::bucket::{LastCheck, Remote};
use super::claim::FolderClaim;
use super::location::Location;
use crate::base::error::{Error, Result};
use crate::runtime::memory::{os, scratch_file};

pub struct Draft {
    name: String,
    file: File,
    state: State,
    /// The bytes written since the disk was last set to work.
    unsynced: usize,
}

enum State {
    /// The file has no name yet, so it goes away even if the process is killed.
    Unnamed(PathBuf),
    Hidden(TempPath, PathBuf),
    /// It has its name already, and this many bytes were put whole.
    Growing(PathBuf, u64),
    Waiting(Remote),
    /// A pipe or a device, where nothing can be taken back.
    Direct,
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".triadic-").suffix(".tmp");
    builder
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl Draft {
    /// `-` is standard output.
    pub fn create(location: &Location) -> Result<Self> {
        match location {
            Location::Local(path) => Draft::local(path),
            Location::Remote(remote) => {
                let (file, state) = (scratch_file(&remote.transfer.scratch)?, State::Waiting(remote.clone()));
                Ok(Draft { name: format!("{location} to the scratch folder"), file, state, unsynced: 0 })
            }
        }
    }

    /// The same, and it fails now if publishing surely would.
    pub fn create_checked(location: &Location) -> Result<Self> {
        if let Location::Remote(Remote { url, bucket, transfer }) = location {
            bucket.check_writing(url, transfer).map_err(|trouble| trouble.error("write", url))?;
        }
        let draft = Draft::create(location)?;
        draft.check_room(1).map(|()| draft)
    }

    fn local(path: &Path) -> Result<Self> {
        let standard = path == Path::new("-") || path == Path::new("/dev/stdout");
        let name = if standard { "standard output".into() } else { path.display().to_string() };
        let opened = match fs::metadata(path) {
            _ if standard => io::stdout().as_fd().try_clone_to_owned().map(|fd| (fd.into(), State::Direct)),
            Ok(existing) => OpenOptions::new().write(true).open(path).and_then(|file| {
                if !existing.is_file() {
                    return Ok((file, State::Direct));
                }
                let (file, state) = Draft::beside(fs::canonicalize(path)?)?;
                file.set_permissions(existing.permissions()).map(|()| (file, state))
            }),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Draft::beside(path.to_owned()),
            Err(cause) => Err(cause),
        };
        let (file, state) = opened.map_err(|cause| Error::writing(&name, &cause))?;
        Ok(Draft { name, file, state, unsynced: 0 })
    }

    /// A local file that has its name from the start, for a reader to follow as it grows. Each [`put`](Self::put) is there
    /// whole or not at all.
    pub fn growing(location: &Location) -> Result<Self> {
        let draft = Draft::create(location)?;
        let (State::Unnamed(path) | State::Hidden(_, path)) = &draft.state else { return Ok(draft) };
        let file = File::create(path).map_err(|cause| draft.error(&cause))?;
        Ok(Draft { file, state: State::Growing(path.clone(), 0), name: draft.name, unsynced: 0 })
    }

    fn beside(path: PathBuf) -> io::Result<(File, State)> {
        #[cfg(target_os = "linux")]
        if Path::new("/proc/self/fd").is_dir() {
            use rustix::fs::{Mode, OFlags, open};
            if let Ok(file) =
                open(folder_of(&path), OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from(0o666))
            {
                return Ok((file.into(), State::Unnamed(path)));
            }
        }
        fs::metadata(folder_of(&path))?;
        let (file, temporary) =
            hidden().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder_of(&path))?.into_parts();
        Ok((file, State::Hidden(temporary, path)))
    }

    /// Has its errors name this in place of its own path.
    pub fn called(self, name: &str) -> Self {
        Draft { name: name.into(), ..self }
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.state, State::Direct)
    }

    /// Fails if the disk cannot take `bytes` more.
    pub fn check_room(&self, bytes: u64) -> Result<()> {
        let free = rustix::fs::fstatvfs(&self.file).ok().filter(|disk| disk.f_blocks > 0 && !self.is_direct());
        match free.map(|disk| disk.f_bavail * disk.f_frsize) {
            Some(free) if free < bytes => Err(self.error(&io::ErrorKind::StorageFull.into())),
            _ => Ok(()),
        }
    }

    pub fn error(&self, cause: &io::Error) -> Error {
        Error::writing(&self.name, cause)
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<()> {
        /// The disk is set to work after this much, so that little is left to wait for when the file is published.
        const WRITE_BACK_BYTES: usize = 4 << 20;
        let written = self.file.write_all(bytes);
        match (&mut self.state, &written) {
            (State::Growing(_, length), Ok(())) => *length += bytes.len() as u64,
            (State::Growing(_, length), Err(_)) => _ = self.file.set_len(*length),
            _ => {}
        }
        written.map_err(|cause| self.error(&cause))?;
        self.unsynced += bytes.len();
        if self.unsynced >= WRITE_BACK_BYTES && !matches!(self.state, State::Direct | State::Waiting(_)) {
            self.unsynced = 0;
            os::start_writing_back(&self.file);
        }
        Ok(())
    }

    /// Another handle on the same file, for a writer that must own one.
    pub fn handle(&self) -> Result<File> {
        self.file.try_clone().map_err(|cause| self.error(&cause))
    }

    /// Waits until what has been written is on the disk, which leaves [publishing](Self::publish) little to do.
    pub fn sync(&self) -> Result<()> {
        match self.state {
            State::Direct | State::Waiting(_) => Ok(()),
            _ => self.file.sync_data().map_err(|cause| self.error(&cause)),
        }
    }

    /// Gives the file its name. Its content reaches the disk first and the name last, so that after a crash the name
    /// stands for the earlier file or for the whole of this one.
    pub fn publish(self) -> Result<()> {
        self.publish_if(&|| Ok(()))
    }

    /// The same, unless the job has lost its folder by the last moment.
    pub fn publish_under(self, claim: &FolderClaim) -> Result<()> {
        self.publish_if(&|| claim.check())
    }

    fn publish_if(self, last_check: LastCheck) -> Result<()> {
        self.sync()?;
        let Draft { name, file, state, .. } = self;
        let failed = |cause| Error::writing(&name, &cause);
        let (temporary, path) = match state {
            State::Direct => return Ok(()),
            State::Waiting(Remote { url, bucket, transfer }) => {
                return bucket.upload(&url, &file, last_check, &transfer).map_err(|cause| cause.error("write", &url));
            }
            State::Growing(path, _) => return os::sync_folder(folder_of(&path)).map_err(failed),
            State::Hidden(temporary, path) => (temporary, path),
            State::Unnamed(path) => (link_beside(&file, &path).map_err(failed)?, path),
        };
        last_check()?;
        temporary.persist(&path).map_err(|cause| failed(cause.error))?;
        os::sync_folder(folder_of(&path)).map_err(failed)
    }

    /// Writes a whole small file.
    pub fn write(location: &Location, bytes: &[u8]) -> Result<()> {
        let mut draft = Draft::create(location)?;
        draft.put(bytes)?;
        draft.publish()
    }
}

/// Gives a file that has no name a hidden one, in the folder of `path`.
fn link_beside(file: &File, path: &Path) -> io::Result<TempPath> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    let link = |name: &Path| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
    Ok(hidden().make_in(folder_of(path), link)?.into_temp_path())
}
