//! The measures of one job, and where each has its numbers in the payload of an edge and in the sums of a vertex.

use crate::count::measure::{Formula, Measure, Places, Strength};
use crate::graph::{Adjacency, List, Normalize, Payload, Weights};

/// A vertex's sums are its triangles, then each measure's numerator, then the fields of each measure's [`Strength`]
/// that its denominator reads.
pub struct Measures {
    pub(super) each: Vec<Placed>,
    pub payload_width: usize,
    sums_width: usize,
    /// Whether the lists are loaded with a [`SignedEdge`](crate::graph::SignedEdge) for each entry.
    is_signed: bool,
}

pub(super) struct Placed {
    measure: Measure,
    pub formula: Box<dyn Formula>,
    pub places: Places,
    pub strength_column: usize,
}

impl Measures {
    pub fn new(asked: &[Measure], normalize: Option<Normalize>) -> Self {
        let needed = asked.iter().map(|measure| measure.takes_strength_from()).filter(|other| !asked.contains(other));
        let measures: Vec<Measure> = asked.iter().copied().chain(needed).collect();
        let formulas: Vec<_> = measures.iter().map(|measure| measure.formula(normalize)).collect();
        let width_in_payload = |formula: &dyn Formula| if formula.has_notes() { 5 } else { 1 };
        let payload_width = formulas.iter().map(|formula| width_in_payload(&**formula)).sum();
        let (mut each, mut in_payload, mut strength_column) = (Vec::new(), 0, 1 + measures.len());
        for (in_share, formula) in formulas.into_iter().enumerate() {
            let places = Places { payload_width, in_payload, share_width: measures.len(), in_share };
            let (width, fields) = (width_in_payload(&*formula), formula.strength_fields());
            each.push(Placed { measure: measures[in_share], formula, places, strength_column });
            in_payload += width;
            strength_column += fields;
        }
        Measures {
            each,
            payload_width,
            sums_width: strength_column,
            is_signed: measures.iter().any(|measure| measure.is_signed()),
        }
    }

    pub fn sums_width(&self) -> usize {
        self.sums_width
    }

    pub fn loaded_payload(&self) -> Payload {
        if self.is_signed { Payload::Arcs } else { Payload::Magnitude }
    }

    /// Notes are worked out from all of a vertex's edges. Nothing else needs an edge in two lists.
    pub fn adjacency(&self) -> Adjacency {
        if self.with_notes().count() > 0 { Adjacency::Symmetric } else { Adjacency::Oriented }
    }

    pub(super) fn with_notes(&self) -> impl Iterator<Item = &dyn Formula> {
        self.each.iter().map(|measure| &*measure.formula).filter(|formula| formula.has_notes())
    }

    /// Replaces `out` with one formula's value for each edge of a list as it was loaded.
    pub(super) fn values(&self, formula: &dyn Formula, list: List, weights: &Weights, out: &mut Vec<f64>) {
        match self.is_signed {
            true => formula.signed_values(bytemuck::cast_slice(list.payloads), weights, out),
            false => formula.values(list.weights(), weights, out),
        }
    }

    /// The triangles of a vertex with these sums.
    pub fn triangles(sums: &[f64]) -> f64 {
        sums[0]
    }

    /// A measure at a vertex with this degree and these sums, or `None` if it is not among these.
    pub fn fraction(&self, measure: Measure, degree: u64, sums: &[f64]) -> Option<Fraction> {
        let find = |measure: Measure| self.each.iter().find(|placed| placed.measure == measure);
        let (own, giver) = (find(measure)?, find(measure.takes_strength_from())?);
        let fields = &sums[giver.strength_column..][..giver.formula.strength_fields()];
        let [sum, pair_products] = [0, 1].map(|field| fields.get(field).copied().unwrap_or(0.0));
        let denominator = own.formula.denominator(degree, Strength { sum, pair_products });
        Some(Fraction { numerator: sums[1 + own.places.in_share], denominator })
    }
}

pub struct Fraction {
    pub numerator: f64,
    pub denominator: f64,
}
