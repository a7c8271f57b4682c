//! Looks among the text ids of a graph for two that have the same [plain form](Spellings::plain_form).
//!
//! The hashes of those forms meet at one worker, where a hash that comes twice shows such *twins*.

use crate::base::error::Result;
use crate::base::hash::{below, keyed};
use crate::base::ids::{Id, Ids};
use crate::graph::GroupRuns;
use crate::input::Spellings;
use crate::runtime::engine::{Context, Exchange, Outbox, source_of_each};

/// `ids` is this worker's run of the vertices. Returns what all ids are like, and the twins. Collective.
pub fn find(
    context: &mut Context,
    none: Spellings,
    ids: &Ids,
    groups: Option<&GroupRuns>,
) -> Result<Option<(Spellings, [Vec<u8>; 2])>> {
    let texts = || ids.iter().filter_map(|id| if let Id::Text(text) = id { Some(text) } else { None });
    let spellings = context.reduce(texts().fold(none, Spellings::with), Spellings::plus)?;
    if !context.holds_anywhere(texts().any(|id| spellings.plain_form(id).is_some()))? {
        return Ok(None);
    }
    let hashed = || {
        let groups = groups.into_iter().flat_map(GroupRuns::of_each).chain(std::iter::repeat(0));
        let hash = |id: &[u8]| Id::Text(spellings.plain_form(id).as_ref().map_or(id, String::as_bytes)).hash();
        texts().zip(groups).map(move |(id, group)| (id, keyed(group as u64, hash(id))))
    };
    let (workers, mut hashes) = (context.layout.workers() as u64, Vec::new());
    let send = |(_, hash), outbox: &mut Outbox<Vec<u64>>| outbox.worker(below(hash, workers) as usize).push(hash);
    source_of_each(hashed(), send).exchange().sink(context, |received| {
        hashes.extend(received);
        Ok(())
    })?;
    hashes.sort_unstable();
    let repeated = hashes.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
    let Some(least) = context.reduce(repeated, |a, b| a.into_iter().chain(b).min())? else { return Ok(None) };
    let own: Vec<Vec<u8>> = hashed().filter(|(_, hash)| *hash == least).take(2).map(|(id, _)| id.to_vec()).collect();
    Ok(context.gather(own)?.concat().first_chunk().cloned().map(|twins| (spellings, twins)))
}
