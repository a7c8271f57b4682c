//! The measures of one job, and where each has its numbers in the payload of an edge and in the sums of a vertex.

use crate::graph::List;
use crate::load::Adjacency;
use crate::measure::{Formula, Measure, Normalize, Places, Strength, Weights};

/// A vertex's sums are its triangles, then each measure's numerator, then the fields of each measure's [`Strength`]
/// that its denominator reads.
pub struct Measures {
    pub(super) each: Vec<Placed>,
    pub payload_width: usize,
    sums_width: usize,
    /// Whether the lists are loaded with a [`SignedEdge`](crate::measure::SignedEdge) for each entry.
    is_signed: bool,
}

pub(super) struct Placed {
    measure: Measure,
    pub formula: Box<dyn Formula>,
    pub places: Places,
    pub strength_column: usize,
}

impl Measures {
    /// For a graph with these weights. Only the coefficients depend on them, and not the places.
    pub fn new(asked: &[Measure], normalize: Option<Normalize>, weights: Weights) -> Self {
        let needed = asked.iter().map(|measure| measure.takes_strength_from()).filter(|other| !asked.contains(other));
        let measures: Vec<Measure> = asked.iter().copied().chain(needed).collect();
        let formulas: Vec<_> = measures.iter().map(|measure| measure.formula(normalize, weights)).collect();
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

    /// Notes are worked out from all of a vertex's edges. Nothing else needs an edge in two lists.
    pub fn adjacency(&self) -> Adjacency {
        if self.with_notes().count() > 0 { Adjacency::Symmetric } else { Adjacency::Oriented }
    }

    pub(super) fn with_notes(&self) -> impl Iterator<Item = &dyn Formula> {
        self.each.iter().map(|measure| &*measure.formula).filter(|formula| formula.has_notes())
    }

    /// Replaces `out` with one formula's value for each edge of a list as it was loaded.
    pub(super) fn values(&self, formula: &dyn Formula, list: List, out: &mut Vec<f64>) {
        match self.is_signed {
            true => formula.signed_values(bytemuck::cast_slice(list.payloads), out),
            false => formula.values(list.weights(), out),
        }
    }

    /// The numerator and the denominator of one of the measures, at a vertex with this degree and these sums.
    pub fn fraction(&self, measure: usize, degree: u64, sums: &[f64]) -> [f64; 2] {
        let own = &self.each[measure];
        let giver = self.each.iter().find(|other| other.measure == own.measure.takes_strength_from()).unwrap_or(own);
        let fields = &sums[giver.strength_column..][..giver.formula.strength_fields()];
        let [sum, pair_products] = [0, 1].map(|field| fields.get(field).copied().unwrap_or(0.0));
        [sums[1 + measure], own.formula.denominator(degree, Strength { sum, pair_products })]
    }
}
