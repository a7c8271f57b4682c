//! Gives each part its group, where that comes from its name and not from a column.

use hashbrown::HashMap;

use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;
use crate::input::columns::names;
use crate::input::entry::Entry;
use crate::input::file_names::{folder, stem_and_extension};

/// Each file of edges is a group, under its path within the INPUT. `inputs` are the names of those.
pub fn by_file(entries: &mut [Entry], inputs: &[String]) {
    let mut place_of_input = HashMap::new();
    for (place, input) in inputs.iter().enumerate() {
        place_of_input.entry(input.trim_end_matches('/')).or_insert(place);
    }
    // Of the inputs that a file is beneath, the first counts.
    let within_input = |entry: &Entry| {
        let slashes = entry.name.match_indices('/').map(|(at, _)| at).filter(|_| entry.is_found);
        let beneath = slashes.filter_map(|at| Some((place_of_input.get(&entry.name[..at])?, &entry.name[at + 1..])));
        beneath.min().map_or(&*entry.name, |(_, inner)| inner).to_owned()
    };
    let mut file_of_path = HashMap::new();
    let are_distinct = entries
        .iter()
        .filter(|entry| !entry.vertices)
        .all(|entry| *file_of_path.entry(within_input(entry)).or_insert(entry.name.clone()) == entry.name);
    for entry in entries.iter_mut().filter(|entry| !entry.vertices) {
        entry.group = Some(if are_distinct { within_input(entry) } else { entry.name.clone() });
    }
}

/// The parts beneath a folder that is named `column=VALUE` are in the group of that value.
pub fn by_folder(entries: &mut [Entry], column: &str) -> Result<()> {
    for entry in entries {
        let keys: Vec<String> = entry.partition.iter().map(|(key, _)| key.clone()).collect();
        entry.group = names::find(&keys, column).map(|key| entry.partition[key].1.clone());
        if entry.group.as_deref() == Some("") {
            return Err(Error::in_file(
                &entry.name,
                message!("its `{}` is null, so it is in no group; leave the part out", column),
            ));
        }
    }
    Ok(())
}

/// Repeats each list of vertices that has no group for the groups that it belongs to: those of the edges that have its
/// stem, or else those at or beneath its folder. Any other belongs to all.
pub fn share_vertices(entries: &mut Vec<Entry>, groups_are_known: bool) -> Result<()> {
    let lists: Vec<Entry> = entries.extract_if(.., |entry| entry.vertices && entry.group.is_none()).collect();
    let Some(first) = lists.first() else { return Ok(()) };
    if !groups_are_known {
        return Err(Error::in_file(
            &first.name,
            message!(
                "this lists vertices, but not their groups; leave it out, and declare a vertex by a row that has only one end, with {}",
                option::MISSING
            ),
        ));
    }

    // The groups of the edges by their stem, and by each folder above them. The empty folder is above all.
    let (mut of_stem, mut of_folder) = (HashMap::<String, Vec<_>>::new(), HashMap::<&str, Vec<_>>::new());
    for entry in entries.iter().filter(|entry| !entry.vertices) {
        push_if_new(of_stem.entry(graph_name(&entry.name)).or_default(), &entry.group);
        for end in entry.name.match_indices('/').map(|(at, _)| at + 1).chain([0]) {
            push_if_new(of_folder.entry(&entry.name[..end]).or_default(), &entry.group);
        }
    }
    let mut copies = Vec::new();
    for list in &lists {
        let nearby = || of_folder.get(folder(&list.name)).filter(|_| list.is_found);
        let groups = of_stem.get(&graph_name(&list.name)).or_else(nearby).or_else(|| of_folder.get(""));
        copies.extend(groups.into_iter().flatten().map(|group| Entry { group: (*group).clone(), ..list.clone() }));
    }
    drop((of_stem, of_folder));
    entries.append(&mut copies);
    Ok(())
}

/// The parts of a group follow each other, so only the last needs a look.
fn push_if_new<T: PartialEq>(groups: &mut Vec<T>, group: T) {
    if groups.last() != Some(&group) {
        groups.push(group);
    }
}

/// What `day1-edges.csv` and `day1-nodes.csv` have in common.
fn graph_name(path: &str) -> String {
    let stem = ["edges", "links", "nodes", "vertices"]
        .iter()
        .fold(stem_and_extension(path).0, |stem, word| stem.replace(word, ""));
    format!("{}{stem}", folder(path))
}
