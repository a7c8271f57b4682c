//! Squares, and the coefficients that are built on them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::triangles::Per;
use crate::base::error::{Error, Result};
use crate::base::ids::IdKind;
use crate::base::message::{Message, message};
use crate::base::stats::{Sum, ratio};
use crate::base::{name_of, option, public};
use crate::count::schedule::Schedule;
use crate::count::squares::{self, AtVertex, Overlaps};
use crate::graph::{Adjacency, Footprint, Graph, Needs, Shard, Totals};
use crate::job::checkpoint::Checkpoint;
use crate::job::{Analysis, Counts, Job, Null, Outcome, Request, Tally, padded, require};
use crate::output::{Cell, OutputFormat, Schema, Summary};
use crate::runtime::engine::Context;

/// The options of [`Job::squares`]. The default is the squares and the square clustering of each vertex.
#[derive(Clone, Debug, Default, clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Squares {
    /// Further coefficients, for a two-mode graph
    #[arg(id = "measure", long = "measure", value_name = "M,M", value_delimiter = ',')]
    #[serde(rename = "measure")]
    pub measures: Vec<SquareMeasure>,
    /// What a row of the table stands for: a vertex, or an edge [default: vertex]
    #[arg(long, hide_possible_values = true)]
    pub per: Option<Per>,
    /// Random graphs to set the figures beside.
    #[command(flatten)]
    #[serde(flatten)]
    pub null: Null,
    /// Where progress is kept.
    #[command(flatten)]
    #[serde(skip)]
    pub checkpoint: Checkpoint,
}

/// A coefficient of a vertex in a two-mode graph. Each is the mean, over the vertices two steps away, of the number of
/// neighbours that the two have in common over the size of a set (Latapy, Magnien and Del Vecchio, 2008).
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize)]
#[value(rename_all = "snake_case")]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SquareMeasure {
    /// The set is the neighbours of either.
    Latapy,
    /// It is the neighbours of the one that has fewer.
    LatapyMin,
    /// It is the neighbours of the one that has more.
    LatapyMax,
}

impl Job {
    /// Counts the cycles of four vertices, in a graph of one mode or [two](crate::Input::two_mode).
    ///
    /// ```
    /// use triadic::{Input, Job, Squares};
    ///
    /// // Users 1 and 2 have both seen films 1 and 2, and the second has seen film 3 as well.
    /// let mut job = Job::new(Input::edges([(1, 1), (1, 2), (2, 1), (2, 2), (2, 3)]));
    /// job.input.two_mode = Some(true);
    ///
    /// let summary = job.squares(&Squares::default())?.summary;
    /// assert_eq!(summary.count("squares"), Some(1));
    /// assert_eq!(summary.value("robins_alexander"), Some(4.0 / 6.0));
    /// # Ok::<(), triadic::Error>(())
    /// ```
    pub fn squares(&self, options: &Squares) -> public::Result<Outcome> {
        self.worded(start(self, options))
    }
}

fn start(job: &Job, options: &Squares) -> Result<Outcome> {
    use option::{MIN_DEGREE, ONLY, OUTPUT, PER, REPORT};
    let per = options.per.unwrap_or(Per::Vertex);
    require(per != Per::Triangle, message!("{} is `vertex` or `edge` for squares", PER))?;
    require(job.output.output_format != Some(OutputFormat::Graphalytics), "the graphalytics format holds one value")?;
    require(
        per == Per::Vertex || !(job.output.selects_vertices() || job.reports_vertices()),
        message!("{}, {} and {} need {}", ONLY, MIN_DEGREE, REPORT, PER.is("vertex")),
    )?;
    options.null.refuse_unless(per == Per::Vertex, PER.is("vertex"))?;
    let mut measures = Vec::new();
    for measure in &options.measures {
        measures.extend((!measures.contains(measure)).then_some(*measure));
    }
    let request = Request { job, command: "squares", options, checkpoint: &options.checkpoint, null: &options.null };
    let mut outcome = request.run(SquareCount { measures, per })?;
    if options.per.is_some() && job.lacks_table() {
        outcome
            .summary
            .warn(job.spelling, [message!("{} shapes the table, and none is written without {}", PER, OUTPUT)]);
    }
    Ok(outcome)
}

struct SquareCount {
    /// Each once.
    measures: Vec<SquareMeasure>,
    per: Per,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct SquareTotals {
    corners: u128,
    /// The walks of three edges that never turn back, each from both of its ends.
    walks: u128,
    square_clustering: Sum,
    of_measures: Vec<Sum>,
}

impl Tally for SquareTotals {
    fn merge(&mut self, other: &SquareTotals) {
        self.corners += other.corners;
        self.walks += other.walks;
        self.square_clustering.merge(other.square_clustering);
        self.of_measures.merge(&other.of_measures);
    }
}

impl Analysis for SquareCount {
    type Sum = u64;
    type Tally = SquareTotals;

    const CORNERS: u32 = 4;

    fn without_table(&self) -> Option<Self> {
        Some(SquareCount { measures: self.measures.clone(), per: Per::Vertex })
    }

    fn needs(&self) -> Needs {
        Needs { adjacency: Adjacency::Symmetric, ..Needs::default() }
    }

    fn footprint(&self, processes: usize) -> Footprint {
        let counting = squares::footprint(processes, !self.measures.is_empty());
        if self.per == Per::Edge { squares::footprint_on_edges(processes, counting) } else { counting }
    }

    fn check_modes(&self, is_two_mode: bool) -> Result<Option<Message>> {
        let Some(measure) = self.measures.first().filter(|_| !is_two_mode) else { return Ok(None) };
        let remedy = message!("pass {} and no {}, or leave it out", option::TWO_MODE, option::PROJECT);
        Err(Error::usage(message!("{} is for a two-mode graph; {}", option::MEASURE.is(name_of(measure)), remedy)))
    }

    fn schema(&self, ids: IdKind) -> Schema {
        if self.per == Per::Edge {
            return Schema::of_ids(ids, &["source", "target"]).with("squares", Cell::Count);
        }
        let counts = Schema::vertices(ids).with("squares", Cell::WideCount { fits_63_bits: true });
        let names = ["square_clustering".to_owned()].into_iter().chain(self.measures.iter().map(name_of));
        names.fold(counts, |schema, name| schema.with(&name, Cell::Real))
    }

    fn least_rows(&self, totals: Totals) -> u64 {
        if self.per == Per::Edge { totals.edges } else { totals.vertices }
    }

    fn count(&self, context: &mut Context, _: &Graph, lists: Arc<Shard>, schedule: Schedule) -> Result<Counts<u64>> {
        let sums = squares::at_vertices(context, &lists, !self.measures.is_empty(), schedule)?;
        let listing = (self.per == Per::Edge).then(|| squares::on_edges(context, &lists)).transpose()?;
        Ok(Counts { sums: Some(sums), listing })
    }

    fn add_vertex(&self, degree: u64, sums: &[u64], tally: &mut SquareTotals, cells: &mut Vec<f64>) {
        let AtVertex { squares, closed_ends, neighbour_degrees } = AtVertex::of_row(sums);
        let walks = u128::from(degree.saturating_sub(1)) * u128::from(neighbour_degrees - degree);
        // Zhang et al. (2008) divide by the squares that there could be.
        let square_clustering = ratio(squares as f64, (walks - u128::from(closed_ends) - u128::from(squares)) as f64);
        tally.corners += u128::from(squares);
        tally.walks += walks;
        tally.square_clustering.add(square_clustering);
        cells.extend(Cell::split(squares.into()));
        cells.push(square_clustering);

        tally.of_measures.resize(self.measures.len(), Sum::default());
        for (measure, sum) in self.measures.iter().zip(&mut tally.of_measures) {
            let value = match measure {
                SquareMeasure::Latapy => Overlaps::of_row(sums).of_union,
                SquareMeasure::LatapyMin => Overlaps::of_row(sums).of_lesser,
                SquareMeasure::LatapyMax => Overlaps::of_row(sums).of_greater,
            };
            sum.add(value);
            cells.push(value);
        }
    }

    fn add_figures(&self, totals: Totals, tally: &SquareTotals, summary: &mut Summary) -> Result<()> {
        if !tally.corners.is_multiple_of(4) {
            return Err(Error::Internal(format!("the squares have {} corners in all", tally.corners)));
        }
        summary.add("squares", tally.corners / 4);
        if totals.first_side.is_some() {
            // With no triangles, each such walk is a path, and a square closes four of those.
            summary.add("robins_alexander", ratio(tally.corners as f64, (tally.walks / 2) as f64));
        }
        self.add_averages(totals, tally, summary);
        Ok(())
    }

    fn add_averages(&self, totals: Totals, tally: &SquareTotals, summary: &mut Summary) {
        summary.add("average_square_clustering", tally.square_clustering.value() / totals.vertices as f64);
        for (measure, sum) in self.measures.iter().zip(padded(&tally.of_measures)) {
            summary.add(format!("average_{}", name_of(measure)), sum.value() / totals.vertices as f64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// These are the sums of a hub of K(2, n), for an n that no test could load.
    #[test]
    fn counts_past_2_to_the_53_stay_exact() {
        let (others, analysis) = (3_000_000_001, SquareCount { measures: Vec::new(), per: Per::Vertex });
        let (squares, mut tally, mut cells) = (crate::base::stats::pairs(others), SquareTotals::default(), Vec::new());
        (0..4).for_each(|_| analysis.add_vertex(others, &[squares, 0, 2 * others], &mut tally, &mut cells));
        assert!(
            squares as f64 as u64 != squares && cells[..3] == [Cell::split(squares.into()).as_slice(), &[1.0]].concat()
        );

        let mut summary = Summary::default();
        analysis.add_figures(Totals::default(), &tally, &mut summary).unwrap();
        assert!(summary.to_json().starts_with("{\"squares\":4500000001500000000,"));
    }
}
