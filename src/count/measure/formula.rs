//! A [`Coefficient`] behind a pointer. Each method covers a whole vertex or a batch of triangles, so the cost of
//! the indirect call is spread, and the loop inside is compiled for one measure.

use std::ops::Range;

use super::{Coefficient, Draw, End, MatrixForm, Strength};
use crate::base::hash::Random;
use crate::base::stats::{pairs, ratio};
use crate::count::kernel::Found;
use crate::graph::{ArcWeight, SignedEdge, Weights};

/// Where one measure's numbers are, among those of all the measures of a job.
///
/// The payload of an edge holds, for each measure, its value. If the measure has notes, those of the end whose list the
/// edge is in follow, and then those of the other end.
#[derive(Clone, Copy, PartialEq)]
pub struct Places {
    pub payload_width: usize,
    pub in_payload: usize,
    pub share_width: usize,
    pub in_share: usize,
}

pub trait Formula: Send + Sync {
    fn has_notes(&self) -> bool;

    fn matrix_form(&self) -> Option<MatrixForm>;

    fn values(&self, edges: &[ArcWeight], weights: &Weights, out: &mut Vec<f64>);

    fn signed_values(&self, edges: &[SignedEdge], weights: &Weights, out: &mut Vec<f64>);

    /// See [`Coefficient::STRENGTH_FIELDS`].
    fn strength_fields(&self) -> usize;

    fn denominator(&self, degree: u64, strength: Strength) -> f64;

    /// Replaces `notes` with those on some of a vertex's edges, if the measure has any.
    fn notes(&self, values: &[f64], edges: Range<usize>, notes: &mut Vec<[f64; 2]>);

    /// Adds each triangle's term at each of its corners to `shares`, which has a row for each position of the block.
    fn add_terms(
        &self,
        found: &Found,
        block_payloads: &[f64],
        piece_payloads: &[f64],
        places: Places,
        shares: &mut [f64],
    );

    /// See [`Coefficient::WEIGHS_CLOSING_EDGE`].
    fn weighs_closing_edge(&self) -> bool;

    fn closing(&self, edge: ArcWeight, weights: &Weights) -> f64;

    /// See [`Coefficient::draw`].
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64;

    /// Every wedge whose later end is among `later`. The mean score of all wedges is the coefficient.
    fn enumerate(&self, values: &[f64], later: Range<usize>, out: &mut Vec<Draw>);
}

impl<C: Coefficient> Formula for C {
    fn has_notes(&self) -> bool {
        C::NOTES
    }

    fn matrix_form(&self) -> Option<MatrixForm> {
        C::MATRIX_FORM
    }

    fn values(&self, edges: &[ArcWeight], weights: &Weights, out: &mut Vec<f64>) {
        out.clear();
        out.extend(edges.iter().map(|edge| self.value(*edge, weights)));
    }

    fn signed_values(&self, edges: &[SignedEdge], weights: &Weights, out: &mut Vec<f64>) {
        out.clear();
        out.extend(edges.iter().map(|edge| self.signed_value(*edge, weights)));
    }

    fn strength_fields(&self) -> usize {
        C::STRENGTH_FIELDS
    }

    fn denominator(&self, degree: u64, strength: Strength) -> f64 {
        if degree < 2 { 0.0 } else { Coefficient::denominator(self, degree, strength) }
    }

    fn notes(&self, values: &[f64], edges: Range<usize>, notes: &mut Vec<[f64; 2]>) {
        notes.clear();
        notes.resize(if C::NOTES { edges.len() } else { 0 }, [0.0; 2]);
        if values.len() > 1 && !notes.is_empty() {
            Coefficient::notes(self, values, &values[edges], notes);
        }
    }

    fn add_terms(
        &self,
        found: &Found,
        block_payloads: &[f64],
        piece_payloads: &[f64],
        places: Places,
        shares: &mut [f64],
    ) {
        // A measure alone is the usual job. Its loop is compiled apart, with no places to work out.
        const ALONE: Places = Places { payload_width: 1, in_payload: 0, share_width: 1, in_share: 0 };
        match places {
            ALONE => add_terms(self, found, block_payloads, piece_payloads, ALONE, shares),
            _ => add_terms(self, found, block_payloads, piece_payloads, places, shares),
        }
    }

    fn weighs_closing_edge(&self) -> bool {
        C::WEIGHS_CLOSING_EDGE
    }

    fn closing(&self, edge: ArcWeight, weights: &Weights) -> f64 {
        Coefficient::closing(self, self.value(edge, weights))
    }

    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        Coefficient::draw(self, values, count, random, out)
    }

    fn enumerate(&self, values: &[f64], later: Range<usize>, out: &mut Vec<Draw>) {
        let mut notes = Vec::new();
        Formula::notes(self, values, 0..later.end, &mut notes);
        let degree = values.len() as u64;
        let scale =
            ratio(pairs(degree) as f64, Formula::denominator(self, degree, Strength::of(values.iter().copied())));
        let end = |at: usize| End { value: values[at], notes: notes.get(at).copied().unwrap_or_default() };
        for second in later {
            out.extend((0..second).map(|first| Draw {
                ends: [first as u32, second as u32],
                factor: scale * self.wedge(end(first), end(second)),
            }));
        }
    }
}

#[inline(always)]
fn add_terms<C: Coefficient>(
    measure: &C,
    found: &Found,
    block_payloads: &[f64],
    piece_payloads: &[f64],
    places: Places,
    shares: &mut [f64],
) {
    let ends = |payloads: &[f64], edge: u32| {
        let at = edge as usize * places.payload_width + places.in_payload;
        let payload = if C::NOTES {
            payloads[at..].first_chunk().copied().unwrap_or_default()
        } else {
            [payloads[at], 0.0, 0.0, 0.0, 0.0]
        };
        (
            End { value: payload[0], notes: [payload[1], payload[2]] },
            End { value: payload[0], notes: [payload[3], payload[4]] },
        )
    };
    let share = |position: u32| position as usize * places.share_width + places.in_share;
    let term = |x: End, y: End, z: End| measure.wedge(x, y) * Coefficient::closing(measure, z.value);
    for (fan, tips) in found.iter() {
        let (v_to_u, u_to_v) = ends(block_payloads, fan.vu);
        let (mut at_v, mut at_u) = (0.0, 0.0);
        for tip in tips {
            let (v_to_w, w_to_v) = ends(block_payloads, tip.vw);
            let (u_to_w, w_to_u) = ends(piece_payloads, tip.uw);
            at_v += term(v_to_u, v_to_w, u_to_w);
            at_u += term(u_to_v, u_to_w, v_to_w);
            shares[share(tip.vw)] += term(w_to_v, w_to_u, v_to_u);
        }
        shares[share(fan.v)] += at_v;
        shares[share(fan.vu)] += at_u;
    }
}
