//! Text for the shell at the other end of ssh.

use std::fmt::Write;

/// Text for a POSIX shell that stands for itself.
pub fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// A command that has `sh` run the script, whatever the login shell is.
///
/// Within single quotes, fish still reads backslashes, and csh reads `!` and line ends. So all such characters travel
/// as octal escapes, which every one of those shells leaves alone.
pub fn for_any_login_shell(script: &str) -> String {
    let mut escaped = String::new();
    for byte in script.bytes() {
        if byte.is_ascii_alphanumeric() || b" ,./:;=_-<>&|[]".contains(&byte) {
            escaped.push(char::from(byte));
        } else {
            let _ = write!(escaped, "\\{byte:03o}");
        }
    }
    format!(r#"exec sh -c 'eval "$(printf "{escaped}")"'"#)
}
