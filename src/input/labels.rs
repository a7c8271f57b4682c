//! Reads `id label` lines. A header needs no care here: it labels an id that no table has.

use std::io::Read;
use std::path::Path;

use super::bytes::{Bytes, broken, decoded};
use super::text::{BLANKS, Dialect, count_lines, utf8};
use crate::base::error::{Error, Result};
use crate::runtime::storage::{Location, Transfer, shown};

pub struct Labelled {
    pub line: u64,
    pub id: String,
    /// Empty if the line has only an id.
    pub label: String,
}

pub fn read(path: &Path) -> Result<Vec<Labelled>> {
    let name = shown(path);
    let raw: Bytes = match path.to_str() {
        Some("-") => Box::new(std::io::stdin()),
        _ => Box::new(std::io::Cursor::new(Location::new(path, &Transfer::default())?.read()?)),
    };
    let mut text = Vec::new();
    decoded(raw)
        .and_then(|(mut bytes, _)| bytes.read_to_end(&mut text))
        .map_err(|cause| broken(&name, None, &cause))?;
    let last = text.trim_ascii_end().rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let dialect =
        Dialect::new(b"\t;|,".iter().copied().find(|byte| last.contains(byte)).unwrap_or(BLANKS), true, b"#%");

    let (mut labels, mut at, mut line, mut fields) = (Vec::new(), 0, 1, Vec::new());
    while at < text.len() {
        let next = dialect.split(&text, at, &mut fields).map_err(|fault| Error::at_line(&name, line, fault.problem))?;
        let field = |column: usize| fields.get(column).map(|field| utf8(&field.of(&text)).into_owned());
        labels.extend(field(0).map(|id| Labelled { line, id, label: field(1).unwrap_or_default() }));
        line += count_lines(&text[at..next]);
        at = next;
    }
    Ok(labels)
}
