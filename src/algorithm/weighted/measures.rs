//! The measures of one job, and where each has its numbers in the payload of an edge and in the sums of a vertex.

use crate::base::stats::ratio;
use crate::load::Adjacency;
use crate::measure::{Formula, Measure, Normalize, Places, Span, Strength};

/// A vertex's sums are its triangles, then each measure's numerator, then the fields of each measure's [`Strength`]
/// that its denominator reads.
pub struct Measures {
    pub(super) each: Vec<Placed>,
    pub payload_width: usize,
    sums_width: usize,
}

pub(super) struct Placed {
    pub formula: Box<dyn Formula>,
    pub places: Places,
    pub strength_column: usize,
}

impl Measures {
    /// For a graph whose weights lie in `span`. Only the coefficients depend on that, and not the places.
    pub fn new(measures: &[Measure], normalize: Option<Normalize>, span: Span) -> Self {
        let formulas: Vec<_> = measures.iter().map(|measure| measure.formula(normalize, span)).collect();
        let width_in_payload = |formula: &dyn Formula| if formula.has_notes() { 5 } else { 1 };
        let payload_width = formulas.iter().map(|formula| width_in_payload(&**formula)).sum();
        let (mut each, mut in_payload, mut strength_column) = (Vec::new(), 0, 1 + measures.len());
        for (in_share, formula) in formulas.into_iter().enumerate() {
            let places = Places { payload_width, in_payload, share_width: measures.len(), in_share };
            let (width, fields) = (width_in_payload(&*formula), formula.strength_fields());
            each.push(Placed { formula, places, strength_column });
            in_payload += width;
            strength_column += fields;
        }
        Measures { each, payload_width, sums_width: strength_column }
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

    /// The value of one of the measures at a vertex with this degree and these sums.
    pub fn coefficient(&self, measure: usize, degree: u64, sums: &[f64]) -> f64 {
        let Placed { formula, strength_column, .. } = &self.each[measure];
        let field = |index: usize| if index < formula.strength_fields() { sums[strength_column + index] } else { 0.0 };
        ratio(sums[1 + measure], formula.denominator(degree, Strength { sum: field(0), pair_products: field(1) }))
    }
}
