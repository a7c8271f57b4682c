//! Finds what one path stands for: a file, a folder, or something within an archive.

use std::path::Path;

use super::contents::{self, Contents};
use super::folder::Folder;
use super::logs::Logs;
use super::{benchmarks, delta};
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::input::archive;
use crate::input::entry::Entry;
use crate::input::file_names::extension;
use crate::input::saved_names;
use crate::runtime::storage::{Found, Location, Transfer, is_folder};

pub struct Lister {
    transfer: Transfer,
    logs: Logs,
}

impl Lister {
    pub fn new(transfer: Transfer) -> Self {
        Lister { transfer, logs: Logs::default() }
    }

    /// The file at this path, which the user has not named, if there is one.
    pub fn beside(&self, path: &str) -> Result<Option<Entry>> {
        let place = Location::new(Path::new(path), &self.transfer)?;
        let found = place.look_up_if_allowed()?;
        matches!(found, Found::File(_)).then(|| Entry::at(&place, found)).transpose()
    }

    /// If the path `lists_vertices`, all of its parts do.
    pub fn contents(&mut self, path: &Path, lists_vertices: bool) -> Result<(Location, Contents)> {
        let place = Location::new(path, &self.transfer)?;
        let found = if place.local().is_none() && is_folder(path) { Found::Nothing } else { place.look_up()? };
        let contents = match found {
            Found::Folder => self.of_folder(&place, Folder::list(&place)?, lists_vertices),
            Found::Nothing => self.of_missing(&place, lists_vertices),
            _ => self.of_file(&place, found, lists_vertices),
        };
        Ok((place, contents?))
    }

    fn of_file(&mut self, place: &Location, found: Found, lists_vertices: bool) -> Result<Contents> {
        if let Some(contents) = self.of_archive(&found, "", lists_vertices)? {
            return Ok(contents);
        }
        if let Some(sizes) =
            benchmarks::sizes_beside(&place.to_string()).filter(|_| place.local().is_some() || place.is_in_store())
        {
            self.beside(&sizes)?.iter().try_for_each(benchmarks::refuse_many)?;
        }
        let mut files = vec![(String::new(), Entry { vertices: lists_vertices, ..Entry::at(place, found)? })];
        self.logs.apply_enclosing(place, &mut files)?;
        Ok(Contents { entries: files.into_iter().map(|(_, entry)| entry).collect(), ..Contents::default() })
    }

    /// `None` if what was `found` is no archive.
    fn of_archive(&self, found: &Found, wanted: &str, lists_vertices: bool) -> Result<Option<Contents>> {
        let Found::File(object) = found else { return Ok(None) };
        let members = archive::members(object, &self.transfer.watch)?;
        members.map(|members| contents::of_archive(object, members, wanted, lists_vertices)).transpose()
    }

    fn of_folder(&mut self, place: &Location, mut folder: Folder, lists_vertices: bool) -> Result<Contents> {
        if folder.names.iter().any(|name| saved_names::is_of_saved_graph(name)) {
            return Ok(Contents { is_saved_graph: true, ..Contents::default() });
        }
        for path in std::iter::once(place).chain(&folder.links) {
            self.logs.apply_enclosing(path, &mut folder.files)?;
        }
        let mut contents = Contents::sorted_out(std::mem::take(&mut folder.files), lists_vertices)?;
        let is_finished = folder.has("_SUCCESS");
        if contents.entries.is_empty() && !is_finished && !folder.has(delta::LOG) {
            return Err(Error::in_file(place, "the folder has no part files; name the files to read"));
        }
        if folder.has("_temporary") && !is_finished {
            let problem = "it has _temporary and no _SUCCESS, so the job that wrote it may not have finished";
            contents.warnings.push(message!("{}: {}; check that no part is missing", place, problem));
        }
        Ok(contents)
    }

    /// No file has this name. It may be a folder that only a listing shows, or lead into an archive.
    fn of_missing(&mut self, place: &Location, lists_vertices: bool) -> Result<Contents> {
        if place.is_in_store() {
            let folder = Folder::list(place)?;
            if !folder.names.is_empty() {
                return self.of_folder(place, folder, lists_vertices);
            }
        } else if let Found::File(_) = place.join(saved_names::MANIFEST).look_up()? {
            return Ok(Contents { is_saved_graph: true, ..Contents::default() });
        }
        let mut wanted = Vec::new();
        for (above, name) in place.ancestors() {
            wanted.insert(0, name);
            // Where a look costs a request, only a name with an extension is worth one.
            if above.local().is_some() || above.split().is_some_and(|(_, name)| !extension(&name).is_empty()) {
                let found = above.look_up_if_allowed()?;
                if let Some(contents) = self.of_archive(&found, &wanted.join("/"), lists_vertices)? {
                    return Ok(contents);
                }
            }
        }
        Err(place.absence())
    }
}
