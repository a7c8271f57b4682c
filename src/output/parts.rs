//! A table as a folder of parts, one for each worker.
//!
//! The parts cannot all take their names in one step. So `_SUCCESS` is removed before the first does and written after
//! the last, and one job at a time may be between those two.

use super::sink::Encoding;
use crate::base::control::Notice;
use crate::base::error::{Error, Result};
use crate::runtime::engine::Context;
use crate::runtime::storage::{Draft, FolderClaim, Location, Purpose};

const MARK: &str = "_SUCCESS";

pub fn name(worker: usize, encoding: Encoding) -> String {
    format!("part-{worker:05}.{}", encoding.extension())
}

fn is_of_some_job(name: &str) -> bool {
    let part = name.strip_prefix("part-").and_then(|rest| rest.split_once('.'));
    part.is_some_and(|(number, _)| number.len() == 5 && number.bytes().all(|digit| digit.is_ascii_digit()))
}

/// Waits for the sole right to publish in a folder. Collective.
pub fn take_folder(context: &mut Context, folder: &Location) -> Result<FolderClaim> {
    let is_busy = || Error::io(format!("another job is publishing in {folder}; wait for it, or choose another path"));
    let claim = FolderClaim::take(context, folder, Purpose::Publishing)?.ok_or_else(is_busy)?;
    if let Some(trouble) = claim.trouble.as_ref().filter(|_| context.layout.is_leader()) {
        context.control().notify(Notice::Warning(format!("cannot lock {folder}: {trouble}; run no other job there")));
    }
    Ok(claim)
}

/// Replaces the parts of any earlier result with each worker's `part`. Collective.
pub fn publish(context: &mut Context, folder: &Location, encoding: Encoding, part: Draft) -> Result<()> {
    // The slow step comes before the folder is taken, where it can.
    part.sync()?;
    let claim = take_folder(context, folder)?;
    context.pass_point("publish");
    if claim.is_keeper {
        // An earlier result may have more parts than this one, or another format.
        let current: Vec<String> = (0..context.layout.workers()).map(|worker| name(worker, encoding)).collect();
        let names = folder.list()?.into_iter().map(|child| child.name);
        claim.check()?;
        folder.remove([MARK.to_owned()])?;
        folder.remove(names.filter(|name| is_of_some_job(name) && !current.contains(name)))?;
    }
    context.barrier()?;
    part.publish_under(&claim)?;
    // If this process was frozen after its last check, its part may have landed in another job's result.
    claim.check().inspect_err(|_| _ = folder.remove([MARK.to_owned()]))?;
    context.barrier()?;
    context.pass_point("seal");
    if claim.is_keeper {
        Draft::create(&folder.join(MARK))?.publish_under(&claim)?;
    }
    // Every thread holds on to the folder until the mark is there.
    let has_mark = claim.is_keeper && claim.folders <= 1;
    context.conclude_publishing(has_mark)
}
