//! Holds a folder in a store, which has no locks, through an object that its holder keeps rewriting.
//!
//! Every write is conditional on the version before it, so two jobs cannot both succeed. A job that sees one version for
//! longer than the [`TERM`] takes the lease over. It needs only its own clock for that.
//!
//! A holder that is cut off must not go on writing after that. So a *guarded* lease stops its job if it cannot be renewed.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::bucket::{Answer, Remote, Transfer, Trouble, Version};
use crate::base::error::Error;
use crate::base::watch::Watch;

const RENEWAL: Duration = Duration::from_secs(2);
pub const TERM: Duration = Duration::from_secs(15);
/// The rest of the term is for requests that are still on their way.
const SILENCE: Duration = Duration::from_secs(10);

pub struct Lease {
    object: Remote,
    token: String,
    is_guarded: bool,
    /// Another job's version, and when it was first seen.
    watched: Option<(Version, Instant)>,
    /// The thread ends when the sender is dropped.
    renewer: Option<(Sender<()>, JoinHandle<()>)>,
}

/// The lease as it is now: whether it has this token, and its version.
fn read(object: &Remote, token: &str) -> Answer<Option<(bool, Version)>> {
    match object.bucket.get(&object.url, &object.transfer) {
        Ok((content, version)) => Ok(Some((content.starts_with(token.as_bytes()), version))),
        Err(Trouble::Missing) => Ok(None),
        Err(trouble) => Err(trouble),
    }
}

/// Losing a race is no error: the next reading shows who has won.
fn write(object: &Remote, token: &str, expected: Option<Version>, renewals: u64) -> Answer<()> {
    // A tag may be a hash of the content, so that has to differ each time.
    match object.bucket.swap(&object.url, expected, format!("{token} {renewals}\n"), &object.transfer) {
        Err(Trouble::Changed) => Ok(()),
        written => written,
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> Answer<JoinHandle<()>> {
    std::thread::Builder::new()
        .name("lease".into())
        .spawn(work)
        .map_err(|cause| Trouble::Stopped(Error::out_of_threads(cause)))
}

/// The alarm breaks off the requests of every process. It ends when the renewals do.
fn guard(object: &Remote, renewals: &Receiver<()>) {
    if std::iter::repeat_with(|| renewals.recv_timeout(SILENCE)).find_map(Result::err)
        == Some(RecvTimeoutError::Timeout)
    {
        let problem = format!("cannot renew the lease {}; check the network, and run the job again", object.url);
        object.transfer.watch.alarm.raise(Error::io(problem));
    }
}

impl Lease {
    pub fn new(object: Remote, token: String, is_guarded: bool) -> Self {
        Lease { object, token, is_guarded, watched: None, renewer: None }
    }

    pub fn try_to_take(&mut self) -> Answer<()> {
        match (read(&self.object, &self.token)?, &self.watched) {
            (Some((true, _)), _) => {}
            (None, _) => write(&self.object, &self.token, None, 0)?,
            (Some((false, version)), Some((watched, since))) if version == *watched => {
                if since.elapsed() > TERM {
                    write(&self.object, &self.token, Some(version), 0)?;
                }
            }
            (Some((false, version)), _) => self.watched = Some((version, Instant::now())),
        }
        if !self.is_held() && self.has_token()? {
            self.start_renewing()?;
        }
        Ok(())
    }

    fn start_renewing(&mut self) -> Answer<()> {
        let ((stop, stopped), (renewed, renewals)) = (mpsc::channel(), mpsc::channel());
        let (object, token) = (self.object.clone(), self.token.clone());
        let renew = move || {
            for count in (1..).take_while(|_| stopped.recv_timeout(RENEWAL) == Err(RecvTimeoutError::Timeout)) {
                if let Ok(Some((true, version))) = read(&object, &token)
                    && write(&object, &token, Some(version), count).is_ok()
                {
                    let _ = renewed.send(());
                }
            }
        };
        self.renewer = Some((stop, spawn(renew)?));
        if self.is_guarded {
            let object = self.object.clone();
            spawn(move || guard(&object, &renewals))?;
        }
        Ok(())
    }

    pub fn is_held(&self) -> bool {
        self.renewer.is_some()
    }

    pub fn has_token(&self) -> Answer<bool> {
        Ok(matches!(read(&self.object, &self.token)?, Some((true, _))))
    }

    /// Removes the object, if it is this run's. That is also done for a job that has failed.
    pub fn release(&mut self) {
        if let Some((sender, thread)) = self.renewer.take() {
            drop(sender);
            let _ = thread.join();
        }
        self.object.transfer = Transfer { watch: Watch::default(), ..Transfer::clone(&self.object.transfer) }.into();
        if self.has_token().unwrap_or(false) {
            let _ =
                self.object.bucket.remove(&self.object.url, vec![self.object.url.key.clone()], &self.object.transfer);
        }
    }
}
