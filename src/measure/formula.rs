//! A [`Coefficient`] behind a pointer. Each method covers a whole vertex or a batch of triangles, so the cost of
//! the indirect call is spread, and the loop inside is compiled for one measure.

use std::ops::Range;

use super::{Coefficient, Draw, End, Link, pairs_of};
use crate::base::hash::Random;
use crate::base::stats::ratio;
use crate::kernel::Triangle;

/// Where one measure's numbers are, among those of all the measures of a job.
///
/// The row of an edge holds, for each measure, its value. If the measure has notes, those of the end whose list the
/// edge is in follow, and then those of the other end.
#[derive(Clone, Copy)]
pub struct Places {
    pub row_width: usize,
    pub in_row: usize,
    pub share_width: usize,
    pub in_share: usize,
}

pub trait Formula: Send + Sync {
    fn has_notes(&self) -> bool;

    fn values(&self, links: &[Link], out: &mut Vec<f64>);

    /// The denominator of a vertex. Its notes, if the measure has any, replace `notes`.
    fn vertex(&self, values: &[f64], notes: &mut Vec<[f64; 2]>) -> f64;

    /// Adds each triangle's term at each of its corners to `shares`, which has a row for each word of the block.
    fn credit(&self, found: &[Triangle], block_rows: &[f64], piece_rows: &[f64], places: Places, shares: &mut [f64]);

    fn closing(&self, link: Link) -> f64;

    /// See [`Coefficient::draw`].
    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64;

    /// Every wedge whose later end is among `later`. The mean score of all wedges is the coefficient.
    fn enumerate(&self, values: &[f64], later: Range<usize>, out: &mut Vec<Draw>);
}

impl<C: Coefficient> Formula for C {
    fn has_notes(&self) -> bool {
        C::NOTES
    }

    fn values(&self, links: &[Link], out: &mut Vec<f64>) {
        out.clear();
        out.extend(links.iter().map(|link| self.value(*link)));
    }

    fn vertex(&self, values: &[f64], notes: &mut Vec<[f64; 2]>) -> f64 {
        notes.clear();
        notes.resize(if C::NOTES { values.len() } else { 0 }, [0.0; 2]);
        if values.len() < 2 {
            return 0.0;
        }
        self.notes(values, notes);
        self.denominator(values)
    }

    fn credit(&self, found: &[Triangle], block_rows: &[f64], piece_rows: &[f64], places: Places, shares: &mut [f64]) {
        let ends = |rows: &[f64], edge: u32| {
            let row = &rows[edge as usize * places.row_width + places.in_row..][..if C::NOTES { 5 } else { 1 }];
            [1, 3].map(|at| End { value: row[0], notes: if C::NOTES { [row[at], row[at + 1]] } else { [0.0; 2] } })
        };
        let share = |word: u32| word as usize * places.share_width + places.in_share;
        for on_edge in found.chunk_by(|a, b| a.vu == b.vu) {
            let [v_to_u, u_to_v] = ends(block_rows, on_edge[0].vu);
            let (mut at_v, mut at_u) = (0.0, 0.0);
            for triangle in on_edge {
                let ([v_to_w, w_to_v], [u_to_w, w_to_u]) =
                    (ends(block_rows, triangle.vw), ends(piece_rows, triangle.uw));
                at_v += self.wedge(v_to_u, v_to_w) * Coefficient::closing(self, u_to_w.value);
                at_u += self.wedge(u_to_v, u_to_w) * Coefficient::closing(self, v_to_w.value);
                shares[share(triangle.vw)] += self.wedge(w_to_v, w_to_u) * Coefficient::closing(self, v_to_u.value);
            }
            shares[share(on_edge[0].v)] += at_v;
            shares[share(on_edge[0].vu)] += at_u;
        }
    }

    fn closing(&self, link: Link) -> f64 {
        Coefficient::closing(self, self.value(link))
    }

    fn draw(&self, values: &[f64], count: usize, random: &mut Random, out: &mut Vec<Draw>) -> f64 {
        Coefficient::draw(self, values, count, random, out)
    }

    fn enumerate(&self, values: &[f64], later: Range<usize>, out: &mut Vec<Draw>) {
        let mut notes = Vec::new();
        let scale = ratio(pairs_of(values), self.vertex(values, &mut notes));
        let end = |at: usize| End { value: values[at], notes: notes.get(at).copied().unwrap_or_default() };
        for second in later {
            out.extend(
                (0..second)
                    .map(|first| Draw { ends: (first, second), factor: scale * self.wedge(end(first), end(second)) }),
            );
        }
    }
}
