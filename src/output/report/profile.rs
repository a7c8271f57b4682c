//! All that a report needs of a table, in a size that does not depend on the table's. Profiles of parts merge.

use serde::{Deserialize, Serialize};

use super::histogram::Histogram;
use crate::base::ids::Id;
use crate::base::stats::{Sum, pairs, ratio};
use crate::input::results::is_of_draws;

/// Degree bins in each doubling, as a power of two. Small degrees get a bin each.
const DEGREE_BITS: u32 = 2;
/// The vertices in a scatter plot, and in a list of the top ones.
const SAMPLED: usize = 1200;
const LISTED: usize = 12;
const MOST_MEASURES: usize = 7;

#[derive(Serialize, Deserialize)]
pub struct Profile {
    degree_column: usize,
    triangles_column: Option<usize>,
    /// The column of each measure. Without one, it is the clustering that follows from the triangles.
    columns: Vec<Option<usize>>,
    pub(super) names: Vec<String>,
    pub(super) estimated: bool,
    pub(super) ends: Sum,
    pub(super) wedges: Sum,
    pub(super) corners: Option<Sum>,
    /// By degree bin: the vertices, the sum of their degrees, then the sum of each measure.
    pub(super) by_degree: Vec<Vec<f64>>,
    /// These two cover the vertices of degree 2 or more.
    pub(super) histograms: Vec<Histogram>,
    pub(super) sample: Best,
    pub(super) by_most_edges: Best,
    pub(super) by_most_triangles: Best,
}

/// The vertices of greatest score.
#[derive(Serialize, Deserialize)]
pub(super) struct Best {
    most: usize,
    vertices: Vec<Vertex>,
    floor: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Vertex {
    score: f64,
    pub id: String,
    pub degree: f64,
    pub triangles: f64,
    pub values: Vec<f64>,
}

fn degree_bin(degree: f64) -> usize {
    let small = f64::from(2 << DEGREE_BITS);
    if degree < small {
        degree as usize
    } else {
        small as usize + ((degree.to_bits() - small.to_bits()) >> (52 - DEGREE_BITS)) as usize
    }
}

/// The number of whole degrees in a bin.
pub(super) fn bin_width(bin: usize) -> f64 {
    2f64.powi(((bin >> DEGREE_BITS) as i32 - 1).max(0))
}

impl Profile {
    /// For rows with these cells, among which is `degree`.
    pub fn new(cells: &[&str]) -> Self {
        let find = |wanted: &str| cells.iter().position(|name| *name == wanted);
        let is_measure = |name: &str| {
            !["degree", "triangles", "squares"].contains(&name) && !name.ends_with("_low") && !name.ends_with("_high")
        };
        let measures = cells
            .iter()
            .enumerate()
            .filter(|(_, name)| is_measure(name) && !is_of_draws(name, cells))
            .take(MOST_MEASURES);
        let mut measures: Vec<_> = measures.map(|(column, name)| (Some(column), (*name).to_owned())).collect();
        if measures.is_empty() && find("triangles").is_some() {
            measures.push((None, "clustering".into()));
        }
        let best = |most| Best { most, vertices: Vec::new(), floor: 0.0 };
        Profile {
            degree_column: find("degree").unwrap_or(0),
            triangles_column: find("triangles"),
            estimated: cells.iter().any(|name| name.ends_with("_low")),
            ends: Sum::default(),
            wedges: Sum::default(),
            corners: find("triangles").map(|_| Sum::default()),
            by_degree: vec![vec![0.0; 2 + measures.len()]; degree_bin(f64::from(u32::MAX)) + 1],
            histograms: vec![Histogram::default(); measures.len()],
            sample: best(SAMPLED),
            by_most_edges: best(LISTED),
            by_most_triangles: best(LISTED),
            columns: measures.iter().map(|(column, _)| *column).collect(),
            names: measures.into_iter().map(|(_, name)| name).collect(),
        }
    }

    /// The cells are finite.
    pub fn add(&mut self, id: Id, row: &[f64]) {
        let (degree, triangles) = (
            row[self.degree_column].clamp(0.0, f64::from(u32::MAX)),
            self.triangles_column.map_or(0.0, |column| row[column]),
        );
        let wedges = pairs(degree as u64) as f64;
        let values = || self.columns.iter().map(|column| column.map_or(ratio(triangles, wedges), |column| row[column]));
        self.ends.add(degree);
        self.wedges.add(wedges);
        self.corners.iter_mut().for_each(|corners| corners.add(triangles));
        let sums = self.by_degree[degree_bin(degree)].iter_mut();
        sums.zip([1.0, degree].into_iter().chain(values())).for_each(|(sum, value)| *sum += value);
        let vertex = |score| Vertex {
            score,
            id: id.to_string().chars().take(200).collect(),
            degree,
            triangles,
            values: values().collect(),
        };
        self.by_most_edges.offer(degree, vertex);
        self.by_most_triangles.offer(triangles, vertex);
        if degree >= 2.0 {
            self.histograms.iter_mut().zip(values()).for_each(|(histogram, value)| histogram.add(value));
            self.sample.offer(crate::base::hash::unit(id.hash()), vertex);
        }
    }

    /// `later` is of the rows that follow these.
    pub fn merge(mut self, later: Profile) -> Profile {
        self.ends.merge(later.ends);
        self.wedges.merge(later.wedges);
        self.corners.iter_mut().zip(later.corners).for_each(|(own, other)| own.merge(other));
        self.by_degree
            .iter_mut()
            .flatten()
            .zip(later.by_degree.iter().flatten())
            .for_each(|(own, other)| *own += other);
        self.histograms.iter_mut().zip(later.histograms).for_each(|(own, other)| own.merge(other));
        self.sample.vertices.extend(later.sample.vertices);
        self.by_most_edges.vertices.extend(later.by_most_edges.vertices);
        self.by_most_triangles.vertices.extend(later.by_most_triangles.vertices);
        self
    }
}

impl Best {
    fn offer(&mut self, score: f64, vertex: impl Fn(f64) -> Vertex) {
        if score > self.floor {
            self.vertices.push(vertex(score));
            if self.vertices.len() >= 2 * self.most {
                self.vertices = self.sorted();
                self.floor = self.vertices[self.most - 1].score;
            }
        }
    }

    /// Among equals, the earlier row comes first.
    pub fn sorted(&self) -> Vec<Vertex> {
        let mut vertices = self.vertices.clone();
        vertices.sort_by(|a, b| b.score.total_cmp(&a.score));
        vertices.truncate(self.most);
        vertices
    }
}
