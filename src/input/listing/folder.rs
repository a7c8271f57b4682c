//! The files beneath a folder. Where a table's log says which of them count, only those.

use std::collections::BTreeMap;
use std::path::Path;

use super::{commits, delta, roles, tables};
use crate::base::error::{Error, Result};
use crate::input::entry::{Entry, Files, partition_of};
use crate::input::file_names::base;
use crate::runtime::storage::{Child, Found, Location};

const DEEPEST_FOLDER: usize = 32;

pub struct Folder {
    /// The names directly within it, hidden ones too.
    pub names: Vec<String>,
    /// In the order of their paths.
    pub files: Files,
    /// The folders beneath it that are links, and may lead into a table.
    pub links: Vec<Location>,
}

impl Folder {
    pub fn list(location: &Location) -> Result<Self> {
        let mut walk = Walk { lists: location.list_all()?, files: Vec::new(), links: Vec::new() };
        let names = walk.visit(location, "")?;
        commits::retain_committed(&mut walk.files)?;
        Ok(Folder { names, files: walk.files, links: walk.links })
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|known| known == name)
    }
}

struct Walk {
    /// What is in each folder, if one request has shown all of that.
    lists: Option<BTreeMap<String, Vec<Child>>>,
    files: Files,
    links: Vec<Location>,
}

impl Walk {
    /// `prefix` is the path of the folder from where the walk began.
    fn children(&self, folder: &Location, prefix: &str) -> Result<Vec<Child>> {
        self.lists.as_ref().map_or_else(|| folder.list(), |lists| Ok(lists.get(prefix).cloned().unwrap_or_default()))
    }

    fn add_table(&mut self, table: &Location, prefix: &str, version: delta::Version) -> Result<()> {
        for (path, partition) in version.files {
            let place = table.join(&path);
            let found = self.listed(&format!("{prefix}{path}")).map_or_else(|| place.look_up(), Ok)?;
            // The name of a file in a table says nothing of its role.
            let entry = Entry { partition, schema: version.schema.clone(), ..Entry::at(&place, found)? };
            self.files.push((format!("{prefix}part"), entry));
        }
        Ok(())
    }

    /// What is at this path, if that is known without a request.
    fn listed(&self, path: &str) -> Option<Found> {
        let (folder, name) = path.split_at(path.len() - base(path).len());
        let children = self.lists.as_ref()?.get(folder)?;
        children.binary_search_by_key(&name, |child| &child.name).ok().map(|at| children[at].found.clone())
    }

    /// Adds the files beneath a folder, and returns the names within it.
    fn visit(&mut self, folder: &Location, prefix: &str) -> Result<Vec<String>> {
        if prefix.matches('/').count() > DEEPEST_FOLDER {
            let problem = format!("folders are nested past the limit of {DEEPEST_FOLDER}; check for a link that loops");
            return Err(Error::in_file(folder, problem));
        }
        let children = self.children(folder, prefix)?;
        let names = children.iter().map(|child| child.name.clone()).collect();
        let within = |name: &str| match children.iter().find(|child| child.name == name) {
            Some(Child { location, found: Found::Folder, .. }) => self.children(location, &format!("{prefix}{name}/")),
            _ => Ok(Vec::new()),
        };
        tables::refuse_unread(folder, within)?;
        let log = within(delta::LOG)?;
        if !log.is_empty() {
            return self.add_table(folder, prefix, delta::latest(folder, log)?).map(|()| names);
        }
        for Child { name, location, found } in children {
            let inner = format!("{prefix}{name}");
            match found {
                _ if roles::is_hidden(&name) && !commits::is_record(&name) => {}
                Found::Folder => {
                    self.links.extend(location.local().is_some_and(Path::is_symlink).then(|| location.clone()));
                    let before = self.files.len();
                    self.visit(&location, &format!("{inner}/"))?;
                    if name == commits::SINK_LOG && self.files.len() == before {
                        return Err(Error::in_file(folder, "this sink has committed no batch; wait for its first"));
                    }
                }
                _ => {
                    let entry = Entry { partition: partition_of(&inner), ..Entry::at(&location, found)? };
                    self.files.push((inner, entry));
                }
            }
        }
        Ok(names)
    }
}
