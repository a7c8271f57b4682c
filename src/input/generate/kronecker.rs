//! The Kronecker product of two small graphs, whose answer is known for every vertex.
//!
//! Vertex (i, j) has degree d(i)·d(j) and 2·t(i)·t(j) triangles, so the product has 2·m·m′ edges and 6·T·T′
//! triangles. The factors grow by preferential attachment with triad closure (Holme and Kim, 2002), which gives
//! them hubs and a number of triangles that can be steered.

use std::collections::BTreeSet;
use std::ops::Range;

use rand::Rng;

use super::{Model, Spec};
use crate::base::error::Result;
use crate::base::hash::{self, Random, below};

/// The vertices, edges and triangles of a factor whose square matches SNAP's Friendster.
const FRIENDSTER: [u64; 3] = [8100, 30_051, 26_375];

/// The neighbours of neighbours among which the one that closes most triangles is chosen.
const TRIES: usize = 8;

pub struct Kronecker([Factor; 2]);

struct Factor {
    edges: Vec<[u32; 2]>,
    /// The degree and the triangles of each vertex.
    answers: Vec<(u64, u64)>,
}

impl Kronecker {
    pub(super) fn new(spec: &mut Spec, seed: u64) -> Result<Self> {
        let vertices = (spec.vertices()? as f64).sqrt().ceil() as u64;
        let edges = vertices as f64 * (spec.edge_factor()? as f64 / 2.0).sqrt();
        let edges = (edges as u64).clamp(vertices, vertices * (vertices - 1) / 2);
        let size = match spec.text("like") {
            None => [vertices, edges, edges * FRIENDSTER[2] / FRIENDSTER[1]],
            Some("friendster") => FRIENDSTER,
            Some(_) => return Err(spec.error("the only graph that `like` knows is friendster")),
        };
        Ok(Kronecker([0, 1].map(|side| Factor::grow(size, &mut hash::random(!seed, side)))))
    }

    /// The degree and the triangles of a vertex, by its number before scrambling.
    pub fn answer(&self, vertex: u64) -> (u64, u64) {
        let [a, b] = &self.0;
        let (first, second) =
            (a.answers[vertex as usize / b.answers.len()], b.answers[vertex as usize % b.answers.len()]);
        (first.0 * second.0, 2 * first.1 * second.1)
    }
}

impl Factor {
    /// Each new vertex links to an end of a random edge, then closes triangles while there are too few.
    fn grow([vertices, edges, triangles]: [u64; 3], random: &mut Random) -> Self {
        let mut factor = Factor { edges: Vec::new(), answers: vec![(0, 0); vertices as usize] };
        let mut neighbours = vec![BTreeSet::<u32>::new(); vertices as usize];
        let mut found = 0;
        for vertex in 1..vertices {
            let due = |total: u64| total * (vertex + 1) / vertices;
            let links = due(edges).saturating_sub(factor.edges.len() as u64).clamp(1, vertex);
            while (neighbours[vertex as usize].len() as u64) < links {
                let own = &neighbours[vertex as usize];
                let mut pick = |count: usize| below(random.next_u64(), count as u64) as usize;
                let is_new = |other: &u32| u64::from(*other) != vertex && !own.contains(other);
                let mut step = |from: &BTreeSet<u32>| from.iter().nth(pick(from.len())).copied();
                let tries = if found < due(triangles) { TRIES } else { 0 };
                let nearby = (0..tries).filter_map(|_| step(own).and_then(|near| step(&neighbours[near as usize])));
                let closest =
                    nearby.filter(is_new).max_by_key(|other| own.intersection(&neighbours[*other as usize]).count());
                let anywhere = || factor.edges.as_flattened().get(pick(2 * factor.edges.len())).copied().unwrap_or(0);
                let Some(other) = Some(closest.unwrap_or_else(anywhere)).filter(is_new).map(|other| other as usize)
                else {
                    continue;
                };
                for &third in neighbours[vertex as usize].intersection(&neighbours[other]) {
                    found += 1;
                    [vertex as usize, other, third as usize].iter().for_each(|corner| factor.answers[*corner].1 += 1);
                }
                for (from, to) in [(vertex as usize, other), (other, vertex as usize)] {
                    neighbours[from].insert(to as u32);
                    factor.answers[from].0 += 1;
                }
                factor.edges.push([vertex as u32, other as u32]);
            }
        }
        factor
    }
}

impl Model for Kronecker {
    fn vertices(&self) -> u64 {
        self.0.iter().map(|factor| factor.answers.len() as u64).product()
    }

    fn edges(&self) -> u64 {
        2 * self.0.iter().map(|factor| factor.edges.len() as u64).product::<u64>()
    }

    fn fill(&self, edges: Range<u64>, _: &mut Random, out: &mut Vec<[u64; 2]>) {
        let [a, b] = &self.0;
        let (arcs, width) = (2 * b.edges.len() as u64, b.answers.len() as u64);
        let (mut first, mut second) = ((edges.start / arcs) as usize, (edges.start % arcs) as usize);
        out.extend(edges.map(|_| {
            let (outer, inner) = (a.edges[first], b.edges[second / 2]);
            let edge = [0, 1].map(|end| u64::from(outer[end]) * width + u64::from(inner[end ^ (second & 1)]));
            second += 1;
            if second as u64 == arcs {
                (first, second) = (first + 1, 0);
            }
            edge
        }));
    }

    fn closed_form(&self) -> Option<&Kronecker> {
        Some(self)
    }
}
