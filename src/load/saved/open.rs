//! Opens a saved graph as the input of a job, if it has what the job needs.

use xxhash_rust::xxh3::xxh3_64;

use super::manifest::{Kept, Manifest, Refusal, VERSION};
use crate::base::error::{Error, Result};
use crate::base::message::{OptionName, message};
use crate::base::name_of;
use crate::base::option;
use crate::graph::Plan;
use crate::input::{Findings, Input, saved_names};
use crate::runtime::storage::{Location, Object};

pub struct SavedGraph {
    pub(super) folder: Location,
    pub(super) manifest: Manifest,
    /// It tells this graph from any other.
    pub digest: u64,
}

impl SavedGraph {
    /// `options` are those of the input, none of which can change how it is read.
    pub fn open(folder: &Location, manifest: Option<&Object>, options: &Input) -> Result<Self> {
        let name = saved_names::MANIFEST;
        let json = manifest.ok_or_else(|| damaged(folder, &format!("{name} is missing")))?.read()?;
        let manifest = Manifest::from_json(&json).map_err(|refusal| match refusal {
            Refusal::Damaged => damaged(folder, &format!("{name} is damaged")),
            Refusal::Newer { version } => {
                let problem = format!(
                    "a newer Triadic saved this graph, in version {version} of the format, and this one reads up to \
                     version {VERSION}; upgrade Triadic, or save the graph again from its source"
                );
                Error::in_file(folder, problem)
            }
        })?;
        if let Some(name) = options.first_option_of_reading(manifest.inventory.ids) {
            return Err(Error::usage(message!(
                "{} is a saved graph, so {} cannot change how it is read; leave it out, or give it to `triadic save`",
                folder,
                OptionName(&name)
            )));
        }
        let disagrees =
            if manifest.first_side.is_some() { options.two_mode == Some(false) } else { options.asks_for_two_modes() };
        if disagrees {
            let (modes, remedy) = match manifest.first_side {
                Some(_) => ("two modes", message!("leave out {}", option::TWO_MODE.is_off())),
                None => (
                    "one mode",
                    message!(
                        "leave out {} and {} here, or give them to `triadic save`",
                        option::TWO_MODE,
                        option::PROJECT
                    ),
                ),
            };
            return Err(Error::usage(message!("{} was saved with {}; {}", folder, modes, remedy)));
        }
        Ok(SavedGraph { folder: folder.clone(), manifest, digest: xxh3_64(&json) })
    }

    pub fn kept(&self) -> Kept {
        self.manifest.kept
    }

    /// What it holds, in a few phrases.
    pub fn notes(&self) -> Vec<String> {
        let kept = self.manifest.kept;
        let weights =
            kept.weights.map_or("no weights".into(), |merge| format!("weights merged by {}", name_of(&merge)));
        let directions = if kept.directions { "directions" } else { "no directions" };
        [weights, directions.into()].into_iter().chain(self.manifest.first_side.map(|_| "two modes".into())).collect()
    }

    pub fn format(&self) -> String {
        format!("saved graph of version {}", self.manifest.version())
    }

    pub fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        findings.ids = Some(self.manifest.inventory.ids);
        findings.part_of_two_modes = self.manifest.first_side.map(|_| self.folder.to_string());
        findings.note(self.folder.to_string(), [vec![self.format()], self.notes()].concat().join("; "), 1);
        findings
    }

    /// Fails unless what was saved gives the result that its source would.
    pub fn check(&self, plan: Plan) -> Result<()> {
        let Manifest { kept, duplicates_merged, has_negative_weights, .. } = self.manifest;
        self.findings().check_modes(plan.needs.wants.sides)?;
        let refusal = |problem| Err(Error::in_file(&self.folder, problem));
        let lacks = (plan.uses_weights() && kept.weights.is_none(), plan.needs.wants.directions && !kept.directions);
        let lacking = match lacks {
            (false, false) => None,
            (true, false) => Some(("weights", message!("{}", option::WEIGHTS))),
            (false, true) => Some(("directions", message!("{}", option::DIRECTED))),
            (true, true) => Some(("weights and directions", message!("{} and {}", option::WEIGHTS, option::DIRECTED))),
        };
        if let Some((what, options)) = lacking {
            return refusal(message!("this job needs {}, which were not saved; save the graph with {}", what, options));
        }
        // Where no edge had two lines, every way of merging gives the same weights.
        if let Some((saved, asked)) = kept.weights.zip(plan.needs.merge)
            && plan.uses_weights()
            && saved != asked
            && duplicates_merged > 0
        {
            let remedy = message!("save the graph with {}, or leave it out here", option::MERGE.is(name_of(&asked)));
            return refusal(message!("its weights were merged by {} when it was saved; {}", name_of(&saved), remedy));
        }
        let takes_negatives = plan.needs.wants.negatives || plan.threshold.is_some();
        if plan.uses_weights() && has_negative_weights && !takes_negatives {
            return refusal(message!(
                "a weight is negative, which this measure does not take; use {}, costantini or fagiolo_weighted, \
                 or pass {} to use absolute values",
                option::MEASURE.is("onnela_signed"),
                option::THRESHOLD
            ));
        }
        Ok(())
    }
}

/// `reason` says which file is at fault.
pub(super) fn damaged(folder: &Location, reason: &str) -> Error {
    Error::in_file(folder, format!("this saved graph is not whole: {reason}; copy it again, or save it again"))
}
