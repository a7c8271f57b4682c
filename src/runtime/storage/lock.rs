//! Holds a local folder through the system's lock on a file, which ends when its holder dies.
//!
//! The holder's token is in a second file, since on SMB a locked file cannot be read through another descriptor.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub const LOCK_FILE: &str = "triadic-lock";
pub const TOKEN_FILE: &str = "triadic-lock-holder";

pub struct FileLock {
    folder: PathBuf,
    /// It starts the names of both files.
    prefix: &'static str,
    token: String,
    held: Option<File>,
}

/// Whether the folder cannot be locked, for now or at all, although it may be written.
pub fn is_passing_or_unsupported(cause: &io::Error) -> bool {
    /// The kernel's own ENOTSUPP, which some network file systems let out.
    const NOT_SUPPORTED: i32 = 524;
    use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull, Unsupported};
    matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge | Unsupported)
        || matches!(cause.raw_os_error(), Some(libc::ENOLCK | libc::EOPNOTSUPP | NOT_SUPPORTED))
}

impl FileLock {
    pub fn new(folder: &Path, prefix: &'static str, token: String) -> Self {
        FileLock { folder: folder.into(), prefix, token, held: None }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{}{name}", self.prefix))
    }

    pub fn try_to_take(&mut self) -> io::Result<()> {
        if self.is_held() && self.has_token() {
            return Ok(());
        }
        self.held = None;
        fs::create_dir_all(&self.folder)?;
        let file = File::options().write(true).create(true).truncate(false).open(self.path(LOCK_FILE))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(()),
            Err(TryLockError::Error(cause)) => {
                let _ = fs::remove_file(self.path(LOCK_FILE));
                return Err(cause);
            }
        }
        // The last run may have removed the file between its opening and its locking.
        if fs::metadata(self.path(LOCK_FILE)).ok().map(|named| named.ino()) != Some(file.metadata()?.ino()) {
            return Ok(());
        }
        self.held = Some(file);
        let mut holder = File::create(self.path(TOKEN_FILE))?;
        holder.write_all(self.token.as_bytes())?;
        holder.sync_data()
    }

    pub fn is_held(&self) -> bool {
        self.held.is_some()
    }

    pub fn has_token(&self) -> bool {
        fs::read(self.path(TOKEN_FILE)).is_ok_and(|content| content == self.token.as_bytes())
    }

    /// Removes both files, if they are this run's.
    pub fn release(&mut self) {
        // On a full disk, the token could not be written.
        let is_blank = || self.is_held() && fs::metadata(self.path(TOKEN_FILE)).map_or(true, |file| file.len() == 0);
        if self.has_token() || is_blank() {
            let _ = fs::remove_file(self.path(TOKEN_FILE));
            let _ = fs::remove_file(self.path(LOCK_FILE));
        }
        self.held = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_system_without_locks_is_no_failure() {
        let is_tolerated = |errno| is_passing_or_unsupported(&io::Error::from_raw_os_error(errno));
        assert!([524, libc::ENOLCK, libc::ENOSYS, libc::EOPNOTSUPP].into_iter().all(is_tolerated));
        assert!(!is_tolerated(libc::EACCES));
    }

    #[test]
    fn the_locked_file_is_never_read() {
        let folder = tempfile::tempdir().unwrap();
        let [mut keeper, mut fellow, mut stranger] =
            ["a", "a", "b"].map(|run| FileLock::new(folder.path(), "", run.into()));
        [&mut keeper, &mut fellow, &mut stranger].into_iter().for_each(|lock| lock.try_to_take().unwrap());
        assert_eq!(fs::metadata(folder.path().join(LOCK_FILE)).unwrap().len(), 0);
        assert!(keeper.is_held() && !fellow.is_held() && fellow.has_token() && !stranger.has_token());
    }
}
