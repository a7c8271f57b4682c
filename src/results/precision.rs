//! How well each measure sorts labelled vertices: the spam experiment of Lattanzi and Leonardi.

use std::path::PathBuf;

use super::columns::Columns;
use super::correlation::order;
use crate::base::error::{Error, Result, quote};
use crate::base::ids::{Id, IdKind, Ids};
use crate::base::message::message;
use crate::base::option;
use crate::base::public;
use crate::input::labels;
use crate::output::plot::{self, Axis, Mark, Series};
use crate::output::{Batch, Cell, Encoding, Figure, Schema, Sink, Summary};
use crate::runtime::storage::shown;

/// Labels that count as hits unless the user says otherwise. The paper counts the hosts that are not spam.
const HITS: [&str; 7] = ["1", "true", "yes", "positive", "nonspam", "normal", "ham"];
const UNJUDGED: [&str; 3] = ["undecided", "unknown", "?"];
const PLOTTED: usize = 600;

/// Ranks the labelled vertices by each measure, and gives the precision at each position.
#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
#[group(skip)]
#[non_exhaustive]
pub struct Rank {
    /// What a job wrote with -o
    pub table: PathBuf,
    /// `id label` on each line. With ids alone, those are the hits and all other vertices are misses
    #[arg(long, value_name = "FILE")]
    pub labels: PathBuf,
    /// The label that counts as a hit [default: 1, true, yes, positive, nonspam, normal or ham]
    #[arg(long, value_name = "LABEL")]
    pub positive: Option<String>,
    /// The columns to rank by [default: every coefficient]
    #[arg(id = "measure", long = "measure", value_name = "M,M", value_delimiter = ',')]
    pub measures: Vec<String>,
    /// Rank only vertices of at least this degree
    #[arg(long, value_name = "D")]
    pub min_degree: Option<u64>,
    /// Put the smallest values first
    #[arg(long)]
    pub ascending: bool,
    /// The table of precision at each position: .tsv, .csv, .parquet, or `-`
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Write a plot of that table
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
}

impl Rank {
    /// Ranks by every coefficient in `table`, from the greatest value down.
    pub fn new(table: impl Into<PathBuf>, labels: impl Into<PathBuf>) -> Self {
        let (table, labels) = (table.into(), labels.into());
        Rank {
            table,
            labels,
            positive: None,
            measures: Vec::new(),
            min_degree: None,
            ascending: false,
            output: None,
            plot: None,
        }
    }

    /// Writes the table and the plot that are asked for, and returns each measure's precision at a few positions.
    pub fn run(&self) -> public::Result<Summary> {
        self.rank().map_err(public::Error::with_flags)
    }

    fn rank(&self) -> Result<Summary> {
        let create = |path: &Option<PathBuf>| {
            path.as_ref().map(|path| super::create(path, &[&self.table, &self.labels])).transpose()
        };
        if self.output.is_some() && self.output == self.plot {
            return Err(Error::usage(message!(
                "{} and {} name the same file; choose another path",
                option::OUTPUT,
                option::PLOT
            )));
        }
        let encoding = self.output.as_ref().map(|path| Encoding::of(path, None, true)).transpose()?;
        let (output, plot, table) = (create(&self.output)?, create(&self.plot)?, Columns::read(&self.table)?);
        let (hit_of, positive) = self.hits(&table)?;
        let rows: Vec<usize> =
            table.rows(self.min_degree, &self.table)?.into_iter().filter(|row| hit_of[*row].is_some()).collect();
        let hits: Vec<bool> = rows.iter().map(|row| hit_of[*row] == Some(true)).collect();
        let mut names = self.measures.clone();
        if names.is_empty() {
            names
                .extend(table.measures().filter(|name| *name != "triangles" || table.measures().count() == 1).cloned());
        }
        let curves = names.iter().map(|name| {
            let column = table.get(name).ok_or_else(|| {
                Error::usage(message!("the table has no column `{}`; correct {}", name, option::MEASURE))
            })?;
            let keys: Vec<f64> =
                rows.iter().map(|row| if self.ascending { column[*row] } else { -column[*row] }).collect();
            Ok(precisions(&keys, &hits))
        });
        let curves: Vec<Vec<f64>> = curves.collect::<Result<_>>()?;
        let base_rate = hits.iter().filter(|hit| **hit).count() as f64 / rows.len() as f64;

        if let Some(encoding) = encoding {
            let schema = names
                .iter()
                .fold(Schema::of_ids(IdKind::Number, &["position"]), |schema, name| schema.with(name, Cell::Real));
            let mut positions = Ids::new(IdKind::Number);
            positions.extend((1..=rows.len() as u64).map(Id::Number));
            let cells: Vec<f64> = (0..rows.len()).flat_map(|row| curves.iter().map(move |curve| curve[row])).collect();
            let mut sink = Sink::new(output, encoding, &schema)?;
            sink.write(&encoding.encode(&schema, Batch::new(&positions, &cells))?)?;
            sink.finish()?.0.map(|draft| draft.publish()).transpose()?;
        }
        if let Some(mut draft) = plot {
            draft.put(draw(&names, &curves, base_rate)?.as_bytes())?;
            draft.publish()?;
        }

        let mut summary = Summary::default();
        summary.add("ranked", rows.len());
        summary.add("positive", positive.as_str());
        summary.add("base_rate", base_rate);
        let at_powers = |curve: &Vec<f64>| {
            let positions = (1..10).map(|power| 10usize.pow(power));
            let points = positions.map_while(|at| Some((format!("precision_at_{at}"), *curve.get(at - 1)?)));
            let mean = curve.iter().sum::<f64>() / curve.len() as f64;
            Figure::group(points.chain([("mean_precision".into(), mean)]))
        };
        summary.add("measures", Figure::group(names.into_iter().zip(curves.iter().map(at_powers))));
        Ok(summary.signed(None))
    }

    /// Whether each row is a hit, a miss or unjudged, and the label of the hits.
    fn hits(&self, table: &Columns) -> Result<(Vec<Option<bool>>, String)> {
        let (name, labels) = (shown(&self.labels), labels::read(&self.labels)?);
        let listed_only = labels.iter().all(|labelled| labelled.label.is_empty());
        let is = |label: &str, wanted: &str| label.eq_ignore_ascii_case(wanted);
        let present = |wanted: &&str| labels.iter().any(|labelled| is(&labelled.label, wanted));
        let wanted =
            self.positive.as_deref().map_or(if listed_only { vec![""] } else { HITS.to_vec() }, |label| vec![label]);
        let positive: Vec<&str> = wanted.into_iter().filter(present).collect();
        if positive.is_empty() {
            return Err(Error::in_file(
                &name,
                message!("no label counts as a hit; name one that the file has with {}", option::POSITIVE),
            ));
        }
        let (mut hits, mut matched) = (vec![listed_only.then_some(false); table.len()], false);
        for labelled in &labels {
            let Some(row) = table.ids.number(Id::Text(labelled.id.as_bytes())) else { continue };
            let hit = positive.iter().any(|wanted| is(&labelled.label, wanted));
            if !listed_only && (labelled.label.is_empty() || hits[row as usize] == Some(!hit)) {
                return Err(Error::at_line(
                    name,
                    labelled.line,
                    "this vertex has no label, or a second one that differs; correct it",
                ));
            }
            hits[row as usize] = Some(hit).filter(|hit| *hit || !UNJUDGED.iter().any(|word| is(&labelled.label, word)));
            matched = true;
        }
        if !matched {
            let first = (table.len() > 0).then(|| quote(table.ids.ids().get(0).to_string().as_bytes()));
            let example = first.map(|id| format!(", whose first is {id}")).unwrap_or_default();
            return Err(Error::in_file(
                name,
                format!("none of these ids is in {}{example}; check the two files", shown(&self.table)),
            ));
        }
        Ok((hits, if listed_only { "listed".into() } else { positive.join(", ") }))
    }
}

/// The share of hits up to each position in ascending order of key. Within a tie it is the mean over all orders.
fn precisions(keys: &[f64], hits: &[bool]) -> Vec<f64> {
    let (mut curve, mut before) = (Vec::new(), 0.0);
    for tied in order(keys).chunk_by(|a, b| keys[*a] == keys[*b]) {
        let found = tied.iter().filter(|row| hits[**row]).count() as f64;
        for taken in 1..=tied.len() {
            curve.push((before + found * taken as f64 / tied.len() as f64) / (curve.len() + 1) as f64);
        }
        before += found;
    }
    curve
}

fn draw(names: &[String], curves: &[Vec<f64>], base_rate: f64) -> Result<String> {
    let ranked = curves.first().map_or(0, Vec::len);
    let mut series = vec![Series {
        name: None,
        mark: Mark::Guide,
        colour: 0,
        points: vec![(1.0, base_rate), (ranked as f64, base_rate)],
    }];
    series.extend(names.iter().zip(curves).enumerate().map(|(colour, (name, curve))| {
        let points = (1..)
            .zip(curve)
            .step_by(ranked / PLOTTED + 1)
            .map(|(position, precision)| (f64::from(position), *precision));
        Series { name: Some(name.clone()), mark: Mark::Line, colour, points: points.collect() }
    }));
    plot::svg(Axis::linear("position"), Axis::linear("precision"), series)
}
