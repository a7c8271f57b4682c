//! Keeps a second job out of the folder.
//!
//! Every process tries to lock one file there. The one that gets it is the folder's *keeper*: it writes the run's
//! token in the file, and later the manifests. A process that finds its own run's token shares the keeper's folder.
//!
//! The system drops the lock when its holder dies. A keeper may also freeze or be cut off, so any process whose run
//! ends removes the file, and the next run locks a new one.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::base::lock;
use crate::base::message::message;
use crate::base::option;
use crate::engine::Context;

/// The time that the processes of a run which has just failed get to leave.
const PATIENCE: Duration = Duration::from_secs(4);

pub struct Lock {
    path: PathBuf,
    token: String,
    held: Mutex<Option<File>>,
}

/// What taking the folder showed.
pub struct Tenancy {
    lock: Arc<Lock>,
    /// The folders that the processes have between them.
    pub folders: u64,
    /// Why some folder cannot be locked. Every process then keeps its own, and nothing is refused.
    pub trouble: Option<String>,
}

impl Tenancy {
    /// Collective.
    pub fn take(context: &mut Context, folder: &Path, token: u64) -> Result<Self> {
        let (path, token) = (folder.join("triadic-lock"), format!("{token:016x}\n"));
        let own = context.share(|| Ok(Lock { path, token, held: Mutex::default() }))?;
        let (deadline, acts) = (Instant::now() + PATIENCE, context.layout.thread == 0);
        loop {
            let trouble = match acts.then(|| own.try_to_take(folder)) {
                Some(Err(cause)) if is_passing_or_unsupported(&cause) => Some(cause.to_string()),
                Some(Err(cause)) => return Err(Error::writing(format!("checkpoints in {}", folder.display()), &cause)),
                _ => None,
            };
            let trouble = context.reduce(trouble, Option::or)?;
            if trouble.is_some() || !context.holds_anywhere(acts && !own.has_token())? {
                let folders = context.sum_of_processes(u64::from(own.is_held()))?;
                return Ok(Tenancy { lock: own, folders, trouble });
            }
            if context.holds_anywhere(Instant::now() > deadline)? {
                return Err(Error::Io(message!(
                    "another job is running with its checkpoints in {}; wait for it, or give another {}",
                    folder.display(),
                    option::CHECKPOINT
                )));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    /// A keeper that was frozen for a while may have been replaced.
    pub fn is_keeper(&self) -> bool {
        self.trouble.is_some() || (self.lock.is_held() && self.lock.has_token())
    }
}

fn is_passing_or_unsupported(cause: &io::Error) -> bool {
    use ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull, Unsupported};
    matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge | Unsupported)
        || cause.raw_os_error() == Some(libc::ENOLCK)
}

impl Lock {
    fn try_to_take(&self, folder: &Path) -> io::Result<()> {
        let mut held = lock(&self.held);
        if held.is_some() && self.has_token() {
            return Ok(());
        }
        *held = None;
        fs::create_dir_all(folder)?;
        let file = File::options().write(true).create(true).truncate(false).open(&self.path)?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(()),
            Err(TryLockError::Error(cause)) => return Err(cause),
        }
        // The last run may have removed the file between its opening and its locking.
        if fs::metadata(&self.path).ok().map(|named| named.ino()) != Some(file.metadata()?.ino()) {
            return Ok(());
        }
        let file = held.insert(file);
        file.write_all_at(self.token.as_bytes(), 0)?;
        file.set_len(self.token.len() as u64)?;
        file.sync_data()
    }

    fn is_held(&self) -> bool {
        lock(&self.held).is_some()
    }

    fn has_token(&self) -> bool {
        fs::read(&self.path).is_ok_and(|content| content == self.token.as_bytes())
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // On a full disk, the file has no token.
        let is_blank = || self.is_held() && fs::metadata(&self.path).is_ok_and(|file| file.len() == 0);
        if self.has_token() || is_blank() {
            let _ = fs::remove_file(&self.path);
        }
    }
}
