//! Keeps a second job out of a folder.
//!
//! Of the processes that share a folder, one takes its [lock](super::lock) or its [lease](super::lease), and marks that
//! with the token of the run. It is the folder's *keeper*, and alone changes what belongs to all of them.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::bucket::Trouble;
use super::lease::{self, Lease};
use super::location::Location;
use super::lock::{FileLock, LOCK_FILE, TOKEN_FILE, is_passing_or_unsupported};
use crate::base::error::{Error, Result};
use crate::base::lock;
use crate::runtime::engine::Context;

/// What a folder is taken for.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// That is soon done, so a second job waits its turn. The files that mark the folder are hidden.
    Publishing,
    /// A second job waits only for the processes of a run which has just failed. Their keeper may be frozen or cut off,
    /// so any of them releases the folder when it ends.
    Checkpoints,
}

pub struct FolderClaim {
    hold: Arc<Mutex<Hold>>,
    folder: Location,
    /// This worker acts for its folder, for as long as the [check](Self::check) passes.
    pub is_keeper: bool,
    /// The folders that the processes have between them.
    pub folders: u64,
    /// Why some folder cannot be held. Every process then keeps its own, and nothing is refused.
    pub trouble: Option<String>,
}

struct Hold {
    means: Means,
    purpose: Purpose,
}

enum Means {
    Lock(FileLock),
    Lease(Lease),
}

/// Whether a file of this name may be left by a claim.
pub fn is_of_claim(name: &str) -> bool {
    [LOCK_FILE, TOKEN_FILE].contains(&name.trim_start_matches('.'))
}

/// A number that tells this run from every other. Collective.
pub fn new_token(context: &mut Context) -> Result<u64> {
    let token = getrandom::u64().map_err(|cause| Error::io(format!("cannot draw a random number: {cause}")))?;
    context.broadcast(token)
}

impl FolderClaim {
    /// `None` if another job has the folder, and keeps it. Collective.
    pub fn take(context: &mut Context, folder: &Location, purpose: Purpose) -> Result<Option<Self>> {
        let token = format!("{:016x}", new_token(context)?);
        let (prefix, patience) = match purpose {
            Purpose::Publishing => (".", Duration::from_secs(120)),
            Purpose::Checkpoints => ("", Duration::from_secs(4)),
        };
        let hold = context.share(|| {
            let means = match folder.join(&format!("{prefix}{LOCK_FILE}")) {
                Location::Remote(object) => Means::Lease(Lease::new(object, token, purpose == Purpose::Publishing)),
                Location::Local(path) => Means::Lock(FileLock::new(path.parent().unwrap_or(&path), prefix, token)),
            };
            Ok(Mutex::new(Hold { means, purpose }))
        })?;
        // All processes see the same store, so only one asks it.
        let (acts, pause, patience) = match folder {
            Location::Local(_) => (context.layout.thread == 0, Duration::from_millis(10), patience),
            Location::Remote(_) => (context.layout.is_leader(), Duration::from_millis(250), patience + lease::TERM),
        };
        let deadline = Instant::now() + patience;
        loop {
            let trouble = if acts { lock(&hold).try_to_take(folder)? } else { None };
            let trouble = context.reduce(trouble, Option::or)?;
            if trouble.is_some() || !context.holds_anywhere(acts && !lock(&hold).has_token(folder)?)? {
                let is_holder = acts && lock(&hold).is_held();
                let (folders, is_keeper) =
                    (context.sum_of_all(is_holder.into())?, is_holder || (acts && trouble.is_some()));
                return Ok(Some(FolderClaim { hold, folder: folder.clone(), is_keeper, folders, trouble }));
            }
            if context.holds_anywhere(Instant::now() > deadline)? {
                return Ok(None);
            }
            std::thread::sleep(pause);
        }
    }

    /// Fails unless the folder is still this run's. One that was frozen for a while may have been replaced.
    pub fn check(&self) -> Result<()> {
        if self.trouble.is_some() || lock(&self.hold).has_token(&self.folder)? {
            return Ok(());
        }
        Err(Error::io(format!("this job has lost its hold on {}; run it again, and no other there", self.folder)))
    }
}

impl Hold {
    /// Returns why the folder cannot be held, if that is so.
    fn try_to_take(&mut self, folder: &Location) -> Result<Option<String>> {
        match &mut self.means {
            Means::Lease(lease) => match lease.try_to_take() {
                Err(Trouble::Unsupported) if folder.is_in_store() => Ok(Some("it has no conditional writes".into())),
                taken => taken.map(|()| None).map_err(|trouble| trouble.error("write", folder)),
            },
            Means::Lock(lock) => match lock.try_to_take() {
                Err(cause) if is_passing_or_unsupported(&cause) => Ok(Some(cause.to_string())),
                taken => taken.map(|()| None).map_err(|cause| Error::writing(folder, &cause)),
            },
        }
    }

    fn is_held(&self) -> bool {
        match &self.means {
            Means::Lock(lock) => lock.is_held(),
            Means::Lease(lease) => lease.is_held(),
        }
    }

    fn has_token(&self, folder: &Location) -> Result<bool> {
        match &self.means {
            Means::Lock(lock) => Ok(lock.has_token()),
            Means::Lease(lease) => lease.has_token().map_err(|trouble| trouble.error("write", folder)),
        }
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        match (self.is_held() || self.purpose == Purpose::Checkpoints, &mut self.means) {
            (false, _) => {}
            (true, Means::Lock(lock)) => lock.release(),
            (true, Means::Lease(lease)) => lease.release(),
        }
    }
}
