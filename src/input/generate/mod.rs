//! Synthetic graphs. Each is cut into slices that can be made anywhere, in any order, with the same result.

mod kronecker;
mod rmat;
mod scramble;
mod social;
mod spec;

pub use kronecker::Kronecker;

use super::edges::{Edges, Wants};
use crate::base::error::{Error, Result};
use crate::base::hash::{self, Random};
use crate::base::message::message;
use scramble::Scramble;
use spec::Spec;

/// The edges in a slice.
const SLICE: u64 = 1 << 15;

trait Model: Send + Sync {
    /// Ids are below this.
    fn vertices(&self) -> u64;

    /// The lines that it writes, with any loops and repeats.
    fn edges(&self) -> u64;

    /// Appends the edges with these positions.
    fn fill(&self, edges: std::ops::Range<u64>, random: &mut Random, out: &mut Vec<[u64; 2]>);

    fn closed_form(&self) -> Option<&Kronecker> {
        None
    }
}

pub struct Generator {
    spec: String,
    model: Box<dyn Model>,
    seed: u64,
    scramble: Scramble,
    pub weighted: bool,
}

impl Generator {
    /// Reads a spec such as `gen:rmat,scale=20`, with or without `gen:`. Its own `seed=` overrides `seed`.
    pub fn parse(text: &str, seed: Option<u64>) -> Result<Self> {
        let mut spec = Spec::new(text);
        let seed = spec.number("seed", 0..=u64::MAX)?.or(seed).unwrap_or(1);
        let weighted = spec.flag("weights")? | spec.flag("weighted")?;
        let model: Box<dyn Model> = match spec.model {
            "rmat" => Box::new(rmat::Rmat::new(&mut spec)?),
            "social" => Box::new(social::Social::new(&mut spec, seed)?),
            "kronecker" => Box::new(Kronecker::new(&mut spec, seed)?),
            other => {
                return Err(spec.error(format!("there is no model `{}`; choose rmat, social or kronecker", other)));
            }
        };
        spec.finish()?;
        Ok(Generator { spec: text.into(), scramble: Scramble::new(model.vertices(), seed), model, seed, weighted })
    }

    pub(super) fn check(&self, wants: Wants) -> Result<()> {
        match wants {
            Wants { weights: true, .. } if !self.weighted => Err(Error::in_file(
                &self.spec,
                message!("this graph has no weights; add `,weights` to it, or {}", wants.without_weights()),
            )),
            Wants { times: true, signs: false, .. } => {
                Err(Error::in_file(&self.spec, "this graph has no times; read a file"))
            }
            _ => Ok(()),
        }
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub fn vertices(&self) -> u64 {
        self.model.vertices()
    }

    pub fn edges(&self) -> u64 {
        self.model.edges()
    }

    pub fn slices(&self) -> u64 {
        self.edges().div_ceil(SLICE)
    }

    /// Appends one slice. A weight depends on the two ends alone, so repeated edges agree.
    pub fn fill(&self, slice: u64, weights: bool, out: &mut Edges) {
        let mut edges = Vec::with_capacity(SLICE as usize);
        let positions = slice * SLICE..self.edges().min((slice + 1) * SLICE);
        self.model.fill(positions, &mut hash::random(self.seed, slice), &mut edges);
        edges.as_flattened_mut().iter_mut().for_each(|end| *end = self.scramble.forward(*end));
        match out.ends.numbers_mut() {
            Some(ends) => ends.extend_from_slice(edges.as_flattened()),
            None => edges.iter().for_each(|&[u, v]| out.push(u, v)),
        }
        if weights {
            let weight = |&[u, v]: &[u64; 2]| (hash::below(hash::of_edge(self.seed, u, v), 1000) + 1) as f64 / 1000.0;
            out.weights.extend(edges.iter().map(weight));
        }
    }

    /// The degree and the triangles of each id, if the model has a closed form.
    pub fn answers(&self) -> Option<impl Fn(u64) -> (u64, u64)> {
        self.model.closed_form().map(|model| move |id| model.answer(self.scramble.backward(id)))
    }
}
