//! The clustering coefficients of every vertex, exact or sampled.

use std::sync::Arc;

use serde::Serialize;

use super::session::{Session, summary_of};
use super::vertices::{Exact, Filter, tabulate};
use super::{Job, Outcome, require, samples};
use crate::algorithm::exact;
use crate::algorithm::sample::{self, Quota, Sampler};
use crate::algorithm::weighted::{self, Measures};
use crate::base::error::{Error, Result};
use crate::base::name_of;
use crate::base::stats::{Estimate, Sum, Total, clustering, pairs, ratio};
use crate::checkpoint::Checkpoint;
use crate::engine::Context;
use crate::graph::{Graph, VertexSums};
use crate::input::Wants;
use crate::load::{Adjacency, Plan};
use crate::measure::{Measure, Merge, Normalize, Weights};
use crate::output::{Cell, OutputFormat, Schema, Summary, Writer};

const DEFAULT_SAMPLES: u64 = 100;

/// The options of [`Job::clustering`]. The default is the exact, unweighted coefficient.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Clustering {
    /// The coefficients, any of them together in one pass [default: clustering]
    #[arg(id = "measure", long = "measure", value_name = "M,M", value_delimiter = ',')]
    #[serde(rename = "measure")]
    pub measures: Vec<Measure>,
    /// How to compute them
    #[arg(long, value_enum, default_value_t)]
    pub method: ClusteringMethod,
    /// The wedges that each vertex samples [default: 100]
    #[arg(long, value_name = "S")]
    pub samples: Option<u64>,
    /// Sample enough for an absolute error of at most E
    #[arg(long, value_name = "E")]
    pub epsilon: Option<f64>,
    /// The chance that a vertex's error exceeds E [default: 0.05]
    #[arg(long, value_name = "D")]
    pub delta: Option<f64>,
    /// Make E a relative error, for coefficients of A or more
    #[arg(long, value_name = "A")]
    pub at_least: Option<f64>,
    /// How the weights of repeated and reversed edges merge
    #[arg(long, value_enum, default_value_t)]
    pub merge: Merge,
    /// How weights are mapped [default: max, but none for probabilistic]
    #[arg(long)]
    pub normalize: Option<Normalize>,
    /// Give each edge a seeded uniform weight in (0, 1]
    #[arg(long)]
    pub random_weights: bool,
    /// Where progress is kept.
    #[command(flatten)]
    #[serde(skip)]
    pub checkpoint: Checkpoint,
}

/// How clustering coefficients are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ClusteringMethod {
    /// From every triangle.
    #[default]
    Exact,
    /// From random wedges at each vertex, with 95% intervals.
    Sample,
}

impl Job {
    /// Computes clustering coefficients.
    ///
    /// ```
    /// use triadic::{Clustering, Input, Job, Measure, Output};
    ///
    /// let mut job = Job::new(Input::weighted_edges([(1, 2, 10.0), (1, 3, 20.0), (2, 3, 40.0), (1, 4, 80.0)]));
    /// job.output = Output::memory();
    /// let mut options = Clustering::default();
    /// options.measures = vec![Measure::Clustering, Measure::Barrat];
    ///
    /// let table = job.clustering(&options)?.table.unwrap();
    /// assert_eq!(table.values("clustering").unwrap(), [1.0 / 3.0, 1.0, 1.0, 0.0]);
    /// assert_eq!(table.values("barrat").unwrap()[0], 3.0 / 22.0);
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn clustering(&self, options: &Clustering) -> Result<Outcome> {
        require(!self.input.is_empty(), "give an INPUT: a file, a folder, `-`, or a spec such as gen:rmat,scale=20")?;
        let options = options.resolved()?;
        require(
            !options.random_weights || self.input.threshold.is_none(),
            "--threshold needs the input's weights, which --random-weights replaces; give one of them",
        )?;
        let one_value = options.measures.len() == 1 && options.samples.is_none();
        require(
            one_value || self.output.output_format != Some(OutputFormat::Graphalytics),
            "the graphalytics format holds one exact measure",
        )?;
        let session = Session::new(self, "clustering", &options)?.with_checkpoint(&options.checkpoint)?;
        session.run(move |context, session| options.run(context, session))
    }
}

impl Clustering {
    /// The same job with each measure once, and with `samples` set exactly when it samples.
    fn resolved(&self) -> Result<Self> {
        let mut measures = Vec::new();
        self.measures.iter().for_each(|measure| measures.extend((!measures.contains(measure)).then_some(*measure)));
        measures.extend(measures.is_empty().then_some(Measure::Clustering));
        let accuracy = [self.epsilon, self.delta, self.at_least];
        let samples = match self.method {
            ClusteringMethod::Sample => Some(samples(self.samples, accuracy, DEFAULT_SAMPLES)?),
            ClusteringMethod::Exact => {
                let unused = self.samples.is_none() && accuracy == [None; 3];
                require(unused, "--samples, --epsilon, --delta and --at-least need --method sample").map(|()| None)?
            }
        };
        if let Some(measure) = measures.iter().find(|measure| samples.is_some() && !measure.can_be_sampled()) {
            return Err(Error::usage(format!("{} cannot be sampled; use --method exact", name_of(measure))));
        }
        Ok(Clustering { measures, samples, ..self.clone() })
    }

    fn run(&self, context: &mut Context, session: &Session) -> Result<Outcome> {
        let any = |test: fn(Measure) -> bool| self.measures.iter().copied().any(test);
        let (weighted, directed) = (any(Measure::is_weighted), any(Measure::is_directed));
        let probabilities =
            self.measures.contains(&Measure::Probabilistic) && self.normalize.is_none_or(|by| by == Normalize::None);
        let wants = Wants {
            weights: weighted && !self.random_weights,
            negatives: !any(|measure| measure.is_weighted() && !measure.is_signed()),
            directions: directed,
            // Otherwise a line's weight may not survive the merge.
            probabilities: probabilities && matches!(self.merge, Merge::Max | Merge::Sum),
            ..Wants::default()
        };
        let (mut input, destination, filter) = session.open(context, wants)?;
        let mixed = directed && input.findings.symmetric && input.findings.directed;
        require(
            !mixed,
            "some inputs are undirected and some are arcs, so a directed measure is undefined; give one kind",
        )?;
        let (adjacency, sums_width, derived_width) = match self.samples {
            Some(_) => (Adjacency::Symmetric, sample::SUMS_A_VERTEX * self.measures.len(), 0),
            None => {
                let summed = self.summed(Weights::NONE);
                (summed.adjacency(), summed.sums_width(), summed.payload_width)
            }
        };
        let plan = Plan {
            adjacency,
            weighted: weighted || directed,
            keeps_signs: any(Measure::is_signed),
            merge: if input.source.wants.weights { self.merge } else { Merge::Max },
            random_weights: (weighted && self.random_weights).then_some(session.job.seed),
            sums_width,
            derived_width,
            ..Plan::default()
        };
        let mut checkpoints = session.checkpoints(context)?;
        let (graph, shard) = checkpoints.load(context, &mut input, plan)?;
        self.check_weights(&graph, probabilities)
            .map_err(|problem| Error::in_file(session.listing.title(), problem))?;

        let names: Vec<String> = self.measures.iter().map(name_of).collect();
        let schema = Schema::vertices(input.ids);
        let schema = match self.samples {
            Some(_) => names.iter().fold(schema, |schema, name| schema.with_estimate(name)),
            None => {
                names.iter().fold(schema.with("triangles", Cell::Count), |schema, name| schema.with(name, Cell::Real))
            }
        };
        destination.check_room(&schema, if filter.keeps_all() { graph.totals.vertices } else { 0 })?;
        let mut writer = Writer::new(context, destination, schema)?;
        let table = (&mut writer, &filter);
        let summary = if let Some(samples) = self.samples {
            let sampler = |measure: &Measure| {
                Sampler::new(*measure, self.normalize, graph.weights, Quota::Each(samples), session.job.seed)
            };
            let samplers: Vec<_> = self.measures.iter().map(sampler).collect();
            let sums = sample::sample(context, &{ shard }, &samplers, &mut checkpoints)?;
            self.sampled(context, &graph, &sums, samples, &names, table)?
        } else {
            let summed = Arc::new(self.summed(graph.weights));
            let sums = match plan.weighted {
                true => weighted::count(context, &{ shard }, &summed, &mut checkpoints)?,
                false => exact::count(context, &{ shard }, &mut checkpoints)?,
            };
            self.exact(context, &graph, &sums, &summed, &names, table)?
        };
        session.close_and_clear(context, &input, writer, summary, checkpoints)
    }

    /// The measures that need more of a triangle than its count, for a graph with these weights.
    fn summed(&self, weights: Weights) -> Measures {
        let mut measures = self.measures.clone();
        measures.retain(|measure| *measure != Measure::Clustering);
        Measures::new(&measures, self.normalize, weights)
    }

    fn check_weights(&self, graph: &Graph, probabilities: bool) -> Result<(), String> {
        // Products of three weights, summed over all triangles, then stay finite.
        const GREATEST_RAW: f64 = 1e90;
        let most = graph.weights.of_edges.most;
        if graph.weights.has_negative && !matches!(self.normalize, None | Some(Normalize::Max | Normalize::None)) {
            return Err(
                "a weight is negative, and this mapping would lose its sign; pass --normalize max or none".into()
            );
        }
        if probabilities && most > 1.0 {
            return Err(format!(
                "a merged weight is {most}, which is no probability; map the weights with --normalize"
            ));
        }
        let most = graph.weights.most();
        if self.normalize == Some(Normalize::None) && most > GREATEST_RAW {
            return Err(format!("the weight {most:e} is too large to multiply; map the weights with --normalize"));
        }
        Ok(())
    }

    fn exact(
        &self,
        context: &mut Context,
        graph: &Graph,
        sums: &VertexSums,
        summed: &Measures,
        names: &[String],
        table: (&mut Writer, &Filter),
    ) -> Result<Summary> {
        let (mut exact, mut fractions) = (Exact::new(names.len()), vec![[Sum::default(); 2]; names.len()]);
        tabulate(context, graph, sums, Some(table), |degree, row, cells| {
            exact.corners += row[0] as u64;
            cells.push(row[0]);
            let mut next_summed = 0;
            for ((measure, sum), totals) in self.measures.iter().zip(&mut exact.sums).zip(&mut fractions) {
                let value = if *measure == Measure::Clustering {
                    clustering(degree, row[0])
                } else {
                    let [numerator, denominator] = summed.fraction(next_summed, degree, row);
                    next_summed += 1;
                    totals[0].add(numerator);
                    totals[1].add(denominator);
                    ratio(numerator, denominator)
                };
                let value = if self.normalize == Some(Normalize::None) { value } else { value.clamp(-1.0, 1.0) };
                sum.add(value);
                cells.push(value);
            }
        })?;
        let mut summary = summary_of(graph.totals);
        exact.summarize(context, graph.totals, names, &mut summary)?;
        let fractions = context.gather(fractions)?;
        for (index, name) in names.iter().enumerate().filter(|(index, _)| self.measures[*index].has_transitivity()) {
            let total = |part: usize| fractions.iter().map(|of_worker| of_worker[index][part].value()).sum::<f64>();
            summary.set(&format!("transitivity_{name}"), total(0) / total(1));
        }
        Ok(summary)
    }

    fn sampled(
        &self,
        context: &mut Context,
        graph: &Graph,
        sums: &VertexSums,
        samples: u64,
        names: &[String],
        table: (&mut Writer, &Filter),
    ) -> Result<Summary> {
        // For each measure, the sum of the values, and the sum of each times its vertex's wedges.
        let mut totals = vec![[Total::default(); 2]; names.len()];
        tabulate(context, graph, sums, Some(table), |degree, row, cells| {
            let wedges = pairs(degree) as f64;
            for (totals, &scores @ [sum, squares, bound]) in totals.iter_mut().zip(row.as_chunks().0) {
                let estimate = if pairs(degree) <= samples {
                    totals[0].add_exact(ratio(sum, wedges));
                    totals[1].add_exact(sum);
                    Estimate::exact(ratio(sum, wedges))
                } else {
                    totals[0].add_mean(1.0, scores, samples as f64);
                    totals[1].add_mean(wedges, scores, samples as f64);
                    Estimate::mean(sum, squares, samples as f64, bound)
                };
                cells.extend([estimate.value, estimate.low, estimate.high]);
            }
        })?;
        let mut all = vec![[Total::default(); 2]; names.len()];
        for own in context.gather(totals)? {
            all.as_flattened_mut().iter_mut().zip(own.as_flattened()).for_each(|(all, own)| all.merge(own));
        }

        let (whole, mut summary) = (graph.totals, summary_of(graph.totals));
        let unweighted = self.measures.iter().position(|measure| *measure == Measure::Clustering);
        let corners = unweighted.map(|measure| all[measure][1].estimate().within(0.0, whole.wedges as f64));
        summary.set_estimate("triangles", corners.map(|corners| corners.over(3.0)));
        summary.set_estimate("transitivity", corners.map(|corners| corners.over(whole.wedges as f64)));
        for ((measure, name), [sum, by_wedges]) in self.measures.iter().zip(names).zip(all) {
            summary.set_estimate(&format!("average_{name}"), Some(sum.estimate().over(whole.vertices as f64)));
            summary.set_estimate(&format!("average_{name}_degree2"), Some(sum.estimate().over(whole.centres as f64)));
            if measure.has_transitivity() {
                // Barrat's denominators need the strengths, which a sample does not keep.
                let estimate = (*measure == Measure::Onnela).then(|| by_wedges.estimate().over(whole.wedges as f64));
                summary.set_estimate(&format!("transitivity_{name}"), estimate);
            }
        }
        summary.set("samples", samples);
        Ok(summary)
    }
}
