//! The parts that one folder or one archive holds.

use std::path::Path;

use super::roles::{self, Role};
use super::tables;
use super::{benchmarks, commits};
use crate::base::error::{Error, Result};
use crate::base::message::{Message, message};
use crate::input::archive::Member;
use crate::input::entry::{Entry, Files, Place, partition_of};
use crate::input::file_names::{base, extension};
use crate::runtime::storage::Object;

pub const SPREADSHEET: &str = "this is a spreadsheet; save the sheet of edges as CSV, and read that";

#[derive(Default)]
pub struct Contents {
    pub entries: Vec<Entry>,
    /// The names of the side files.
    pub passed_over: Vec<String>,
    pub warnings: Vec<Message>,
    /// The folder has a file of a saved graph, which need not be whole.
    pub is_saved_graph: bool,
}

/// `wanted` is a member or a folder within the archive, or empty for all of it.
pub fn of_archive(archive: &Object, members: Vec<Member>, wanted: &str, lists_vertices: bool) -> Result<Contents> {
    let refusal = |problem: Message| Err(Error::in_file(archive, problem));
    let is_wanted = |name: &str| Path::new(name).starts_with(wanted);
    let has = |test: fn(&str) -> bool| members.iter().any(|member| is_wanted(&member.name) && test(&member.name));
    let mut tables = members.iter().filter_map(|member| tables::table_of_log_file(&member.name));
    let is_a_member = members.iter().any(|member| member.name == wanted);
    if has(|name| name == "[Content_Types].xml" || name == "mimetype") {
        return refusal(SPREADSHEET.into());
    } else if has(|name| extension(name) == "npy") {
        return refusal(
            "this holds NumPy arrays, which are not read; write them with scipy.io.mmwrite or as CSV".into(),
        );
    } else if let Some((_, kind)) = tables.find(|(table, _)| is_wanted(table) || Path::new(wanted).starts_with(table))
        && !is_a_member
    {
        return refusal(message!("this holds {} table; unpack it, and name the table's folder", kind));
    }

    let names = listed(members.iter().map(|member| &*member.name));
    let file = |member: Member| {
        let (inner, name) = (member.name.clone(), format!("{archive}/{}", member.name));
        let entry = Entry::new(name, Place::Member(member), lists_vertices);
        (inner.clone(), Entry { partition: partition_of(&inner), ..entry })
    };
    let mut files: Files = members.into_iter().map(file).collect();
    if !is_a_member {
        commits::retain_committed(&mut files)?;
    }
    files.retain(|(inner, _)| if is_a_member { inner == wanted } else { is_wanted(inner) });
    if is_a_member {
        return Ok(Contents { entries: files.into_iter().map(|(_, entry)| entry).collect(), ..Contents::default() });
    }
    let mut contents = Contents::sorted_out(files, lists_vertices)?;
    contents.pass_over_stray_links();

    let parts = contents.entries.iter().filter(|entry| entry.vertices == lists_vertices);
    let parts: Vec<&str> = parts.map(|entry| &*entry.name).collect();
    match parts[..] {
        [] => refusal(message!("no graph was found among {}; name a member, as in {}/NAME", names, archive)),
        [first, ..] if !roles::are_alike(&parts) => refusal(message!(
            "any of {} may be the graph; name each member to read, as in {}",
            listed(parts.iter().map(|name| base(name))),
            first
        )),
        _ => Ok(contents),
    }
}

impl Contents {
    /// If the folder or the archive `lists_vertices`, all of its parts do.
    pub fn sorted_out(mut files: Files, lists_vertices: bool) -> Result<Self> {
        let mut roles = roles::assign(&files.iter().map(|(inner, _)| &**inner).collect::<Vec<_>>());
        let mut contents = Contents::default();
        contents.warnings.extend(benchmarks::apply(&mut files, &mut roles)?);
        let sort_out = |((inner, entry), role): ((String, Entry), Role)| match role {
            Role::Hidden => None,
            Role::Side => {
                contents.passed_over.push(inner);
                None
            }
            Role::Edges => Some(Entry { vertices: lists_vertices, is_found: true, ..entry }),
            Role::Vertices => Some(Entry { vertices: true, is_found: true, ..entry }),
        };
        // Collecting reuses the memory of the files, of which there may be very many.
        contents.entries = files.into_iter().zip(roles).filter_map(sort_out).collect();
        Ok(contents)
    }

    /// Among unlike members, a link is no candidate for the graph if it is another name of one, or if it has no extension
    /// and leads nowhere, as `COPYING` may.
    fn pass_over_stray_links(&mut self) {
        let member = |entry: &Entry| if let Place::Member(member) = &entry.place { Some(member.clone()) } else { None };
        let members: Vec<Member> = self.entries.iter().filter_map(member).collect();
        if roles::are_alike(&members.iter().map(|member| &*member.name).collect::<Vec<_>>()) {
            return;
        }
        let is_stray = |link: &Member| {
            let is_second_name = link.is_link && members.iter().any(|other| !other.is_link && other.is_same_as(link));
            is_second_name || (link.is_broken_link() && extension(&link.name).is_empty())
        };
        let strays = self.entries.extract_if(.., |entry| member(entry).is_some_and(|member| is_stray(&member)));
        self.passed_over.extend(strays.filter_map(|entry| Some(member(&entry)?.name)));
    }
}

/// The first few names.
pub fn listed<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 6;
    let more = if names.len() > SHOWN { format!(" and {} more", names.len() - SHOWN) } else { String::new() };
    names.take(SHOWN).map(|name| name.escape_debug().to_string()).collect::<Vec<_>>().join(", ") + &more
}
