//! The parts that one folder or one archive holds.

use std::fs;
use std::path::{Path, PathBuf};

use super::delta;
use super::roles::{self, Role};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::input::archive::Member;
use crate::input::entry::{Entry, Place, partition_of};
use crate::input::file_names::{base, extension};

const DEEPEST_FOLDER: usize = 32;
pub const SPREADSHEET: &str = "this is a spreadsheet; save the sheet of edges as CSV, and read that";

#[derive(Default)]
pub struct Contents {
    pub entries: Vec<Entry>,
    /// The names of the side files.
    pub passed_over: Vec<String>,
    pub warnings: Vec<Message>,
}

/// A file, and its path within the folder or the archive.
type Found = (String, Entry);

/// If the folder `lists_vertices`, all of its parts do.
pub fn of_folder(folder: &Path, lists_vertices: bool) -> Result<Contents> {
    let (mut found, mut contents) = (Vec::new(), Contents::default());
    let is_table = walk(folder, "", &mut found)?;
    contents.sort_out(found, lists_vertices);
    let is_finished = folder.join("_SUCCESS").exists();
    if contents.entries.is_empty() && !is_finished && !is_table {
        return Err(Error::in_file(folder.display(), "the folder has no part files; name the files to read"));
    }
    if folder.join("_temporary").exists() && !is_finished {
        let problem = "it has _temporary and no _SUCCESS, so the job that wrote it may not have finished";
        contents.warnings.push(message!("{}: {}; check that no part is missing", folder.display(), problem));
    }
    Ok(contents)
}

/// Adds the files beneath a folder, in the order of their names. Returns whether the folder is a Delta table.
fn walk(folder: &Path, prefix: &str, found: &mut Vec<Found>) -> Result<bool> {
    refuse_table_formats(folder)?;
    if prefix.matches('/').count() > DEEPEST_FOLDER {
        let problem = format!("folders are nested past the limit of {DEEPEST_FOLDER}; check for a link that loops");
        return Err(Error::in_file(folder.display(), problem));
    }
    if folder.join(delta::LOG).is_dir() {
        for (path, partition) in delta::live_files(folder)? {
            let entry = Entry { partition, ..entry_at(&path)? };
            found.push((format!("{prefix}part"), entry));
        }
        return Ok(true);
    }
    let paths = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|cause| Error::reading(folder.display(), &cause))?;
    paths.sort();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if roles::is_hidden(&name) {
            continue;
        }
        let inner = format!("{prefix}{name}");
        if path.is_dir() {
            walk(&path, &format!("{inner}/"), found)?;
        } else {
            let entry = Entry { partition: partition_of(&inner), ..entry_at(&path)? };
            found.push((inner, entry));
        }
    }
    Ok(false)
}

/// Like Delta, these keep files that are no longer part of the table.
fn refuse_table_formats(folder: &Path) -> Result<()> {
    let mut metadata = fs::read_dir(folder.join("metadata")).into_iter().flatten().flatten();
    let format = if metadata.any(|file| file.file_name().as_encoded_bytes().ends_with(b".metadata.json")) {
        "an Iceberg"
    } else if folder.join(".hoodie").is_dir() {
        "a Hudi"
    } else {
        return Ok(());
    };
    let problem = format!("this is {format} table, whose log is not read; write it out as plain Parquet");
    Err(Error::in_file(folder.display(), problem))
}

/// The part at a path that is no folder.
pub fn entry_at(path: &Path) -> Result<Entry> {
    let metadata = fs::metadata(path).map_err(|cause| Error::reading(path.display(), &cause))?;
    let place = match metadata.is_file() {
        true => Place::File { path: path.into(), bytes: metadata.len() },
        false => Place::Pipe(Some(path.into())),
    };
    Ok(Entry::new(path.display(), place, false))
}

/// `wanted` is a member or a folder within the archive, or empty for all of it.
pub fn of_archive(archive: &Path, members: Vec<Member>, wanted: &str, lists_vertices: bool) -> Result<Contents> {
    let refusal = |problem: Message| Err(Error::in_file(archive.display(), problem));
    let has = |test: fn(&str) -> bool| members.iter().any(|member| test(&member.name));
    if has(|name| name == "[Content_Types].xml" || name == "mimetype") {
        return refusal(SPREADSHEET.into());
    } else if has(|name| extension(name) == "npy") {
        return refusal(
            "this holds NumPy arrays, which are not read; write them with scipy.io.mmwrite or as CSV".into(),
        );
    } else if has(|name| name.split('/').any(|folder| folder == delta::LOG)) {
        return refusal("this holds a Delta table; unpack it, and name the table's folder".into());
    }
    let names = listed(members.iter().map(|member| &*member.name));
    let mut contents = Contents::default();
    let mut found = Vec::new();
    for member in members {
        let inner = member.name.clone();
        let name = format!("{}/{inner}", archive.display());
        let entry =
            Entry { partition: partition_of(&inner), ..Entry::new(name, Place::Member(member), lists_vertices) };
        if inner == wanted {
            return Ok(Contents { entries: vec![entry], ..contents });
        }
        if Path::new(&inner).starts_with(wanted) {
            found.push((inner, entry));
        }
    }
    contents.sort_out(found, lists_vertices);

    let parts = contents.entries.iter().filter(|entry| entry.vertices == lists_vertices);
    let parts: Vec<&str> = parts.map(|entry| &*entry.name).collect();
    match parts[..] {
        [] => refusal(message!("no graph was found among {}; name a member, as in {}/NAME", names, archive.display())),
        [first, ..] if !roles::are_alike(&parts) => refusal(message!(
            "any of {} may be the graph; name each member to read, as in {}",
            listed(parts.iter().map(|name| base(name))),
            first
        )),
        _ => Ok(contents),
    }
}

impl Contents {
    fn sort_out(&mut self, found: Vec<Found>, lists_vertices: bool) {
        let roles = roles::assign(&found.iter().map(|(inner, _)| &**inner).collect::<Vec<_>>());
        for ((inner, entry), role) in found.into_iter().zip(roles) {
            match role {
                Role::Hidden => {}
                Role::Side => self.passed_over.push(inner),
                Role::Edges | Role::Vertices => {
                    let vertices = lists_vertices || role == Role::Vertices;
                    self.entries.push(Entry { vertices, is_found: true, ..entry });
                }
            }
        }
    }
}

/// The first few names.
pub fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 6;
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names.take(SHOWN).map(|name| name.escape_debug().to_string()).collect::<Vec<_>>().join(", ") + &more
}
