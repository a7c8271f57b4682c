//! The error that callers get, which is one of the library's own [errors](super::error) put into words.

use serde::{Deserialize, Serialize};

use super::error;
use super::message::{Message, Spelling};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a job did not finish. Each variant displays as one line that ends with the remedy, if there is one.
#[derive(Debug, Clone, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Error {
    /// The options are invalid or contradict each other.
    #[error("{0}")]
    Usage(String),
    /// An input cannot be read as a graph or a table.
    #[error("{file}{}: {problem}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The input's name.
        file: String,
        /// The line, counted from 1, when the problem has one.
        line: Option<u64>,
        /// What is wrong, and what to do about it.
        problem: String,
    },
    /// The operating system refused to open, read or write something.
    #[error("{0}")]
    Io(String),
    /// The job needs more memory or scratch space than it may use.
    #[error("{0}")]
    Resources(String),
    /// The processes of a cluster disagree about the job or the key.
    #[error("{0}")]
    Mismatch(String),
    /// A process of the cluster never arrived, died or fell silent. Running the job again may succeed.
    #[error("{0}")]
    PeerLost(String),
    /// Another process of the cluster failed, for the reason given.
    #[error("{0}")]
    PeerFailed(String),
    /// The job was cancelled through its [`Control`](crate::Control).
    #[error("interrupted")]
    Interrupted,
    /// The reader of the output went away.
    #[error("the output was closed by its reader")]
    ClosedPipe,
    /// A worker panicked or a consistency check failed: a bug in Triadic.
    #[error("internal error: {0}")]
    Internal(String),
}

impl Error {
    pub(crate) fn worded(error: error::Error, spelling: Spelling) -> Self {
        let text = |message: Message| message.worded(spelling);
        match error {
            error::Error::Usage(message) => Error::Usage(text(message)),
            error::Error::Input { file, line, problem } => Error::Input { file, line, problem: text(problem) },
            error::Error::Io(message) => Error::Io(text(message)),
            error::Error::Resources(message) => Error::Resources(text(message)),
            error::Error::Mismatch(message) => Error::Mismatch(text(message)),
            error::Error::PeerLost(message) => Error::PeerLost(text(message)),
            error::Error::PeerFailed(message) => Error::PeerFailed(text(message)),
            error::Error::Interrupted => Error::Interrupted,
            error::Error::ClosedPipe => Error::ClosedPipe,
            error::Error::Internal(text) => Error::Internal(text),
        }
    }

    /// For what is not a job, and so has no choice of spelling.
    pub(crate) fn with_flags(error: error::Error) -> Self {
        Error::worded(error, Spelling::Flag)
    }
}
