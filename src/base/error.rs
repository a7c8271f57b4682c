//! The one error type of the crate.

use std::fmt::Display;
use std::io;

use serde::{Deserialize, Serialize};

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
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Error::Usage(message.into())
    }

    pub(crate) fn in_file(file: impl Display, problem: impl Into<String>) -> Self {
        Error::Input { file: file.to_string(), line: None, problem: problem.into() }
    }

    pub(crate) fn at_line(file: impl Display, line: u64, problem: impl Into<String>) -> Self {
        Error::Input { file: file.to_string(), line: Some(line), problem: problem.into() }
    }

    pub(crate) fn overwriting(input: impl Display) -> Self {
        Error::usage(format!("{input} is an input, which is never overwritten; choose another path"))
    }

    pub(crate) fn reading(file: impl Display, cause: &io::Error) -> Self {
        Error::Io(format!("cannot read {file}: {cause}"))
    }

    pub(crate) fn writing(file: impl Display, cause: &io::Error) -> Self {
        let remedy = match cause.kind() {
            io::ErrorKind::BrokenPipe => return Error::ClosedPipe,
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "free some space or choose another path",
            io::ErrorKind::NotFound => "create its folder or choose another path",
            _ => "choose another path",
        };
        Error::Io(format!("cannot write {file}: {cause}; {remedy}"))
    }
}

/// A token of the input as it is shown in a message: quoted, on one line, and of bounded length.
pub fn quote(token: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(&token[..token.len().min(4 * SHOWN)]);
    let mut shown = String::new();
    for character in text.chars().take(SHOWN) {
        if character.is_control() {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    let more = if text.chars().count() > SHOWN { "..." } else { "" };
    format!("`{shown}{more}`")
}
