//! A saved graph replaces an earlier one in a single step, so a failure leaves that untouched.
//!
//! On a file system, the folder is written under a hidden name beside its place. Of the processes that share it, the one
//! that creates it is its *keeper*, and alone renames or removes it.
//!
//! A store cannot rename. There the blocks get names that no earlier graph has, and the step is writing the manifest.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::input::saved_names::{self, MANIFEST};
use crate::output::parts::take_folder;
use crate::runtime::engine::Context;
use crate::runtime::memory::os;
use crate::runtime::storage::{Draft, FolderClaim, Location, is_of_claim, new_token};

pub struct DraftFolder {
    place: Location,
    way: Way,
}

enum Way {
    Hidden(HiddenFolder),
    InPlace { claim: FolderClaim, suffix: String },
}

struct HiddenFolder {
    path: PathBuf,
    /// Where it is to go.
    target: PathBuf,
    is_keeper: bool,
}

/// Fails unless a graph can be saved at `place`, and would replace nothing but another.
pub fn check(place: &Location) -> Result<()> {
    let failed = |cause: io::Error| Error::writing(place, &cause);
    match place.local() {
        Some(path) if path.exists() && !path.is_dir() => return Err(failed(ErrorKind::NotADirectory.into())),
        Some(path) => {
            let target = place_of(path).map_err(failed)?;
            tempfile::tempfile_in(target.parent().unwrap_or(&target)).map_err(failed)?;
        }
        None => place.create_folder()?,
    }
    let mut names = place.list()?.into_iter().map(|child| child.name);
    let Some(name) = names.find(|name| !saved_names::is_of_saved_graph(name) && !is_of_claim(name)) else {
        return Ok(());
    };
    Err(Error::usage(format!(
        "{place} has {name}, which is no part of a saved graph; move that, or choose another path"
    )))
}

/// Where a link leads, if `path` is one.
fn place_of(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path.components().as_path()))
}

impl DraftFolder {
    /// Collective.
    pub fn create(context: &mut Context, place: &Location) -> Result<Self> {
        let token = format!("{:016x}", new_token(context)?);
        let way = match place.local() {
            Some(path) => {
                Way::Hidden(HiddenFolder::create(path, &token).map_err(|cause| Error::writing(place, &cause))?)
            }
            None => Way::InPlace { claim: take_folder(context, place)?, suffix: format!("-{token}") },
        };
        Ok(DraftFolder { place: place.clone(), way })
    }

    /// A worker's file for one `kind` of blocks, and its name.
    pub fn block_file(&self, kind: &str, worker: usize) -> Result<(String, Draft)> {
        let suffix = if let Way::InPlace { suffix, .. } = &self.way { suffix } else { "" };
        let name = saved_names::block_file(kind, worker, suffix);
        self.file(&name).map(|draft| (name, draft))
    }

    fn file(&self, name: &str) -> Result<Draft> {
        match &self.way {
            Way::Hidden(hidden) => {
                Ok(Draft::create(&Location::Local(hidden.path.join(name)))?.called(&self.place.to_string()))
            }
            Way::InPlace { .. } => Draft::create(&self.place.join(name)),
        }
    }

    /// Adds the manifest, once every worker has published its files and all traffic is accounted for. Returns the number
    /// of folders that the processes have between them. Collective.
    pub fn publish(self, context: &mut Context, manifest: &[u8]) -> Result<u64> {
        let is_keeper = match &self.way {
            Way::Hidden(hidden) => hidden.is_keeper,
            Way::InPlace { claim, .. } => claim.is_keeper,
        };
        let folders = context.sum_of_all(is_keeper.into())?;
        context.reconcile()?;
        context.time_as("publish");
        if is_keeper {
            let mut file = self.file(MANIFEST)?;
            file.put(manifest)?;
            self.take_place(file)?;
        }
        context.conclude_publishing(is_keeper && folders == 1).map(|()| folders)
    }

    fn take_place(&self, manifest: Draft) -> Result<()> {
        match &self.way {
            Way::Hidden(hidden) => {
                manifest.publish()?;
                check(&self.place)?;
                hidden.take_place().map_err(|cause| Error::writing(&self.place, &cause))
            }
            Way::InPlace { claim, suffix } => {
                let names = self.place.list()?.into_iter().map(|child| child.name);
                manifest.publish_under(claim)?;
                // What cannot be removed now does no harm, and goes with the next graph.
                let _ =
                    self.place.remove(names.filter(|name| saved_names::is_block_file(name) && !name.contains(suffix)));
                Ok(())
            }
        }
    }
}

impl HiddenFolder {
    fn create(place: &Path, token: &str) -> io::Result<Self> {
        let target = place_of(place)?;
        let path = target.with_file_name(format!(".triadic-{token}.tmp"));
        let is_keeper = match fs::create_dir(&path) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => false,
            created => created.map(|()| true)?,
        };
        Ok(HiddenFolder { path, target, is_keeper })
    }

    /// An earlier graph ends up under the hidden name, and is removed with that.
    fn take_place(&self) -> io::Result<()> {
        match fs::rename(&self.path, &self.target) {
            Err(cause) if matches!(cause.kind(), ErrorKind::DirectoryNotEmpty | ErrorKind::AlreadyExists) => {
                exchange(&self.path, &self.target)?;
            }
            renamed => renamed?,
        }
        os::sync_folder(self.target.parent().unwrap_or(&self.target))
    }
}

impl Drop for HiddenFolder {
    fn drop(&mut self) {
        if self.is_keeper {
            let _ = fs::remove_dir_all(&self.path);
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
