//! What makes two jobs the same: for the processes of a cluster, and for a run and the checkpoint that it finds.

use serde::Serialize;
use serde_json::{Value, json};

use super::Job;
use crate::base::error::Result;
use crate::base::message::OptionName;
use crate::base::option;
use crate::input::Listing;
use crate::runtime::cluster::{BUILD, Identity};
use crate::runtime::engine::Context;

/// What is computed. `options` are those of the command.
pub fn of_task(job: &Job, command: &str, options: &impl Serialize) -> Identity {
    let mut identity = Identity::default();
    identity.add("the version of Triadic", BUILD);
    identity.add("the byte order", if cfg!(target_endian = "little") { "little-endian" } else { "big-endian" });
    identity.add("the command", command);
    identity.add_option(option::SEED, job.seed);
    identity.add_option(option::LOCAL_INPUT, has_local_input(job));
    add_flags(&mut identity, json!(options));
    add_flags(&mut identity, json!(job.input));
    if let Some(option) = job.input.option_of_levels() {
        let levels: Vec<String> = job.input.levels().iter().map(|level| level.value().to_string()).collect();
        identity.add_option(option, levels.join(","));
    }
    identity
}

/// What the processes of a cluster must agree on.
pub fn of_process(job: &Job, task: &Identity, listing: &Listing, threads: usize) -> Result<Identity> {
    let mut identity = task.clone();
    let Some(cluster) = &job.cluster else { return Ok(identity) };
    identity.add("the number of hosts", cluster.hosts.len());
    identity.add_option(option::THREADS, threads);
    identity.add_option(
        option::ONLY,
        if job.output.only.is_some() || job.output.only_ids.is_some() { "given" } else { "not given" },
    );
    add_flags(&mut identity, json!(job.output));
    if !cluster.local_input {
        listing.fingerprint(false)?.into_iter().for_each(|(name, value)| identity.add(name, value));
    }
    Ok(identity)
}

/// The task and its input, but not the layout or the output. Collective.
pub fn of_checkpoint(context: &mut Context, job: &Job, task: &Identity, listing: &Listing) -> Result<Identity> {
    let (layout, is_local, mut own) = (context.layout, has_local_input(job), Identity::default());
    // Hosts may have copies of one input, made at different times. Then the first one's stands for all.
    if layout.is_leader() || (is_local && layout.thread == 0) {
        let whose = if is_local { format!("on rank {}, ", layout.process) } else { String::new() };
        listing.fingerprint(true)?.into_iter().for_each(|(name, value)| own.add(whose.clone() + &name, value));
    }
    let input = context.reduce(own, Identity::followed_by)?;
    Ok(task.clone().followed_by(input))
}

fn has_local_input(job: &Job) -> bool {
    job.cluster.as_ref().is_some_and(|cluster| cluster.local_input)
}

fn add_flags(identity: &mut Identity, options: Value) {
    for (name, value) in options.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null()) {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let words: Vec<_> =
            value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter().map(text).collect();
        identity.add_option(OptionName(name), words.join(","));
    }
}
