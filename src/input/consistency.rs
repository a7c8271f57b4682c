//! The evidence that several parts are those of one graph.

use std::collections::BTreeMap;

use super::account::{Basis, TableAccount};
use super::findings::Findings;
use super::part::Part;
use crate::base::error::{Error, Result};
use crate::base::message::message;
use crate::base::option;

/// Fails or warns if the parts of the input, or those of one of its groups, do not belong together.
pub fn check(parts: &[Part], findings: &mut Findings) -> Result<()> {
    let mut groups = BTreeMap::<_, Vec<&Part>>::new();
    parts.iter().for_each(|part| groups.entry(&part.group).or_default().push(part));
    for parts in groups.values().filter(|parts| parts.len() > 1) {
        question_whole_graphs(parts, findings)?;
    }
    compare_tables(parts, findings)
}

/// A matrix or a document has a whole graph. Beside it, a file is more likely another graph, or the same one again.
fn question_whole_graphs(parts: &[&Part], findings: &mut Findings) -> Result<()> {
    let with_edges = || parts.iter().filter(|part| !part.lists_vertices && part.account.ids.is_some());
    let Some(whole) = with_edges().find(|part| part.account.is_whole_graph) else { return Ok(()) };
    let format = &whole.account.format;
    let by_file = option::BY.is("file");
    if let Some(other) = with_edges().find(|part| part.account.format != *format && part.is_found && whole.is_found) {
        return Err(Error::in_file(
            &whole.name,
            message!(
                "this is a whole graph as {}, and {} beside it may be the same one again; name the files to read, or pass {}",
                format,
                other.name,
                by_file
            ),
        ));
    }
    let others = with_edges().filter(|part| part.account.format == *format && part.name != whole.name).count();
    if others > 0 {
        findings.warn(message!(
            "{} and {} more: each is a whole graph as {}, and they are laid over each other; pass {} to keep them apart",
            whole.name, others, format, by_file
        ));
    }
    Ok(())
}

/// Looks for parts that were taken for one table, and are not read alike.
fn compare_tables(parts: &[Part], findings: &mut Findings) -> Result<()> {
    let with = |test: &dyn Fn(&Part, &TableAccount) -> bool| {
        let mut all = parts.iter().filter_map(|part| Some((part, part.account.table.as_ref()?)));
        all.find(|(part, table)| table.basis != Basis::Flag && test(part, table)).map(|(part, _)| &part.name)
    };
    let moved = with(&|part, table| part.is_text() && table.header.is_some() && table.ends != (0, 1));
    let bare = with(&|part, table| table.header.is_none() && table.ends == (0, 1) && part.account.ids.is_some());
    if let Some((moved, bare)) = moved.zip(bare) {
        let cause = format!("this part has no header, and that of {moved} does not put the ends first");
        return Err(Error::in_file(bare, message!("{}; pass {} with positions", cause, option::COLUMNS)));
    }
    let named = with(&|_, table| table.basis == Basis::Names);
    let odd = named
        .and_then(|_| with(&|part, table| table.basis == Basis::Contents && table.header.is_some() && part.is_found));
    if let Some((named, odd)) = named.zip(odd) {
        findings.warn(message!(
            "{}: this is read as edges, but its header names no ends as that of {} does; \
             if it is a side file, name the files to read",
            odd,
            named
        ));
    }
    Ok(())
}
