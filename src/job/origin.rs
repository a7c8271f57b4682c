//! Where a job's graph comes from: lines that have to be read and sorted, or a saved graph.

use std::sync::Arc;

use super::require;
use super::session::Session;
use crate::base::error::{Error, Result};
use crate::base::ids::{IdKind, Ids};
use crate::base::message::message;
use crate::base::option::{MERGE, PROJECT, PROJECT_WEIGHT, RANDOM_WEIGHTS};
use crate::derive::{self, Projected};
use crate::graph::{Merge, Needs, Plan};
use crate::input::Findings;
use crate::load::saved::SavedGraph;
use crate::load::{self, LoadedGraph, Opened};
use crate::runtime::engine::Context;

pub enum Origin {
    Lines(Opened),
    Saved { graph: Arc<SavedGraph>, findings: Findings },
}

impl Origin {
    /// What has to be loaded for a job with this plan, which keeps two modes apart or projects them.
    pub fn plan_with_sides(context: &Context, session: &Session, mut plan: Plan) -> Result<Plan> {
        if session.job.input.project.is_none() {
            plan.needs.wants.sides = true;
            return Ok(plan);
        }
        let Needs { merge, random_weights, .. } = plan.needs;
        if let Some(option) = merge.map(|_| MERGE).or(random_weights.map(|_| RANDOM_WEIGHTS)) {
            let remedy = message!("leave out {}, and choose them with {}", option, PROJECT_WEIGHT);
            return Err(Error::usage(message!("the weights of {} come from common neighbours; {}", PROJECT, remedy)));
        }
        Ok(derive::plan_of_two_modes(plan, context.layout.processes))
    }

    /// Fails if the input cannot give what the plan needs. Collective.
    pub fn open(context: &mut Context, session: &Session, plan: Plan) -> Result<Self> {
        let open_saved =
            |folder| context.share(|| SavedGraph::open(folder, session.listing.manifest(), &session.job.input));
        let saved = session.listing.saved.as_ref().map(open_saved).transpose()?;
        // Processes that have inputs of their own have not compared them.
        let digest = saved.as_ref().map(|graph| graph.digest);
        if context.min_of_all(digest)? != context.max_of_all(digest)? {
            let problem = "the processes were not all given the same saved graph; give each the one folder, or a copy";
            return Err(Error::Mismatch(problem.into()));
        }
        if let Some(graph) = saved {
            graph.check(plan)?;
            return Ok(Origin::Saved { findings: graph.findings(), graph });
        }

        let lines = session.open_lines(context, plan.needs.wants)?;
        require(
            lines.source.is_grouped
                || !(plan.needs.wants.directions && lines.findings.symmetric && lines.findings.directed),
            "some inputs are undirected and some are arcs, so the directions are undefined; give one kind",
        )?;
        Ok(Origin::Lines(lines))
    }

    pub fn is_two_mode(&self) -> bool {
        match self {
            Origin::Lines(lines) => lines.findings.is_two_mode(),
            Origin::Saved { findings, .. } => findings.is_two_mode(),
        }
    }

    pub fn ids(&self) -> IdKind {
        match self {
            Origin::Lines(lines) => lines.ids,
            Origin::Saved { findings, .. } => findings.ids.unwrap_or_default(),
        }
    }

    /// Whether one file has both arcs and undirected edges.
    pub fn is_partly_directed(&self) -> bool {
        matches!(self, Origin::Lines(lines) if lines.findings.partly_directed)
    }

    /// How the weights were merged, if that has been done already.
    pub fn earlier_merge(&self) -> Option<Merge> {
        match self {
            Origin::Lines(_) => None,
            Origin::Saved { graph, .. } => graph.kept().weights,
        }
    }

    /// The graph, and what reading it has found. Collective.
    pub fn load(self, context: &mut Context, plan: Plan) -> Result<(LoadedGraph, Findings)> {
        match self {
            Origin::Lines(mut lines) => {
                let loaded = load::load(context, &mut lines, plan)?;
                Ok((loaded, lines.into_findings(context)?))
            }
            Origin::Saved { graph, findings } => Ok((graph.load(context, plan)?, findings)),
        }
    }

    /// The same, with ids that are text even if they could be numbers. The directory of a saved graph then keeps the
    /// order of the numbers. Collective.
    pub fn load_with_text_ids(mut self, context: &mut Context, plan: Plan) -> Result<(LoadedGraph, Findings)> {
        if let Origin::Lines(lines) = &mut self {
            lines.ids = IdKind::Text;
            return self.load(context, plan);
        }
        let (mut loaded, findings) = self.load(context, plan)?;
        let mut texts = Ids::new(IdKind::Text);
        texts.extend(loaded.graph.directory.ids.iter());
        loaded.graph.directory.ids = texts.into();
        Ok((loaded, findings))
    }
}

/// The projection that a job asks for, by its plan, or else the graph as it was loaded. Collective.
pub fn projected(context: &mut Context, session: &Session, loaded: LoadedGraph, plan: Plan) -> Result<LoadedGraph> {
    let Some(projection) = session.job.input.projection() else { return Ok(loaded) };
    let Projected { graph, lists, classes } = derive::project(context, &loaded.graph, &loaded.lists, projection, plan)?;
    Ok(LoadedGraph { graph, lists, classes, _tables: loaded._tables })
}
