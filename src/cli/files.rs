//! The small files that the command reads itself: lists of hosts, and keys.

use std::path::Path;

use triadic::{Error, Result};

fn unreadable(path: &Path, cause: &std::io::Error) -> Error {
    Error::Io(format!("cannot read {}: {cause}", path.display()))
}

/// A final line end is no part of the key, since editors and secret stores add and remove it.
pub fn read_key(path: &Path) -> Result<Vec<u8>> {
    use std::io::Read;
    let mut key = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(1 << 16).read_to_end(&mut key))
        .map_err(|cause| unreadable(path, &cause))?;
    while key.pop_if(|byte| b"\r\n".contains(byte)).is_some() {}
    Ok(key)
}

#[derive(Clone)]
pub struct Host {
    /// `host:port`.
    pub address: String,
    /// What ssh is given: the second word of the line, or else the host.
    pub login: String,
}

pub fn read_hosts(path: &Path) -> Result<Vec<Host>> {
    let text = std::fs::read_to_string(path).map_err(|cause| unreadable(path, &cause))?;
    let lines = (1..).zip(text.trim_start_matches('\u{feff}').lines());
    let hosts = lines.filter_map(|(number, line)| {
        let words: Vec<&str> = line.split('#').next()?.split_whitespace().collect();
        let parts = words
            .first()?
            .rsplit_once(':')
            .filter(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok_and(|port| port > 0));
        let login = parts.map(|(host, _)| words.get(1).copied().unwrap_or(host.trim_matches(['[', ']'])));
        Some(match login.filter(|login| words.len() <= 2 && !login.starts_with('-')) {
            Some(login) => Ok(Host { address: words[0].into(), login: login.into() }),
            None => {
                Err(Error::Usage(format!("{}, line {number}: write host:port, such as node1:7400", path.display())))
            }
        })
    });
    let hosts: Vec<Host> = hosts.collect::<Result<_>>()?;
    if hosts.is_empty() {
        return Err(Error::Usage(format!("{} lists no hosts; write host:port on each line", path.display())));
    }
    Ok(hosts)
}
