//! A folder that takes its name only when it is complete, so a failure leaves any earlier one untouched.
//!
//! It is written under a hidden name beside its place. Of the processes that share a file system, the one that creates
//! it is its *keeper*, and alone renames or removes it.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::engine::Context;
use crate::input::saved_names;
use crate::memory::os;
use crate::output::Draft;

pub struct DraftFolder {
    /// As the user wrote it.
    shown: String,
    place: PathBuf,
    hidden: PathBuf,
    is_keeper: bool,
}

/// Fails unless a graph can be saved at `path`, and would replace nothing but another.
pub fn check(path: &Path) -> Result<()> {
    let failed = |cause: io::Error| Error::writing(path.display(), &cause);
    match fs::read_dir(path) {
        Ok(files) => {
            for file in files {
                let name = file.map_err(failed)?.file_name();
                if !saved_names::is_of_saved_graph(&name.to_string_lossy()) {
                    let (path, name) = (path.display(), name.display());
                    return Err(Error::usage(format!(
                        "{path} has {name}, which is no part of a saved graph; move that, or choose another path"
                    )));
                }
            }
        }
        Err(cause) if cause.kind() == ErrorKind::NotFound => {}
        Err(cause) => return Err(failed(cause)),
    }
    let place = place_of(path).map_err(failed)?;
    tempfile::tempfile_in(place.parent().unwrap_or(&place)).map(drop).map_err(failed)
}

/// Where a link leads, if `path` is one.
fn place_of(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path.components().as_path()))
}

impl DraftFolder {
    /// Collective.
    pub fn create(context: &mut Context, path: &Path) -> Result<Self> {
        let failed = |cause: io::Error| Error::writing(path.display(), &cause);
        let token =
            context.broadcast(getrandom::u64().map_err(|cause| failed(io::Error::other(cause.to_string())))?)?;
        let place = place_of(path).map_err(failed)?;
        let hidden = place.with_file_name(format!(".triadic-{token:016x}.tmp"));
        let is_keeper = match fs::create_dir(&hidden) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => false,
            created => created.map(|()| true).map_err(failed)?,
        };
        Ok(DraftFolder { shown: path.display().to_string(), place, hidden, is_keeper })
    }

    pub fn file(&self, name: &str) -> Result<Draft> {
        Ok(Draft::create(&self.hidden.join(name))?.called(&self.shown))
    }

    /// Adds the manifest and gives the folder its name, once every worker has published its files and all traffic is
    /// accounted for. Returns the number of folders that the processes have between them. Collective.
    pub fn publish(self, context: &mut Context, manifest: &[u8]) -> Result<u64> {
        context.reconcile()?;
        context.time_as("publish");
        if self.is_keeper {
            let mut file = self.file(saved_names::MANIFEST)?;
            file.put(manifest)?;
            file.publish()?;
            check(&self.place)?;
            self.take_place().map_err(|cause| Error::writing(&self.shown, &cause))?;
        }
        context.sum_of_all(u64::from(self.is_keeper))
    }

    /// An earlier graph ends up under the hidden name, and is removed with that.
    fn take_place(&self) -> io::Result<()> {
        match fs::rename(&self.hidden, &self.place) {
            Err(cause) if matches!(cause.kind(), ErrorKind::DirectoryNotEmpty | ErrorKind::AlreadyExists) => {
                exchange(&self.hidden, &self.place)?;
            }
            renamed => renamed?,
        }
        os::sync_folder(self.place.parent().unwrap_or(&self.place))
    }
}

impl Drop for DraftFolder {
    fn drop(&mut self) {
        if self.is_keeper {
            let _ = fs::remove_dir_all(&self.hidden);
        }
    }
}

/// Swaps two folders. Where the file system cannot do that in one step, as NFS cannot, `place` is missing for a moment.
fn exchange(hidden: &Path, place: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    if renameat_with(CWD, hidden, CWD, place, RenameFlags::EXCHANGE).is_ok() {
        return Ok(());
    }
    let aside = hidden.with_extension("old");
    fs::rename(place, &aside)?;
    fs::rename(hidden, place).inspect_err(|_| _ = fs::rename(&aside, place))?;
    fs::rename(&aside, hidden)
}
