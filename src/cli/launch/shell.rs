//! Text for the shell at the other end of ssh.

/// Text for a POSIX shell that stands for itself.
pub fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}
