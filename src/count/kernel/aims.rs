//! What a sweep does with the triangles that it finds, beyond adding them to the support of the block.

use std::ops::Range;

use super::found::{Fan, Found, Tip};
use super::members::Members;
use super::wedges::{PADDING, Wedges};

/// Triangles are handed over in batches that stay in the first-level cache.
const BATCH: usize = 256;

/// Is given the block's vertices and the next triangles.
pub type TriangleObserver<'a> = &'a mut dyn FnMut(&[u32], &Found);
/// Is given the first entry of a pivot's list in the piece, and the block's triangles on each edge of that list.
pub type ClosingObserver<'a> = &'a mut dyn FnMut(usize, &[u32]);

/// Who is shown the triangles. The less there is to show, the faster the sweep is.
pub enum Observer<'a> {
    Nobody,
    OfClosingEdges(ClosingObserver<'a>),
    OfTriangles(TriangleObserver<'a>),
}

/// What a sweep wants to know of the triangles.
pub trait Aim {
    /// Whether that includes where their edges are.
    const NEEDS_PLACES: bool;

    /// Closes the wedges that begin at the block's position `start`, and returns the triangles. `span` is where
    /// the `members` are among the entries of the piece.
    fn close(&mut self, members: &mut impl Members, wedges: Wedges, start: usize, span: &Range<usize>) -> u32;

    /// Where the triangles on each entry of this `span` go, if they are all that it needs to know.
    #[inline(always)]
    fn closed(&mut self, _span: &Range<usize>) -> Option<&mut [u32]> {
        None
    }
}

pub struct Counting;

impl Aim for Counting {
    const NEEDS_PLACES: bool = false;

    #[inline(always)]
    fn close(&mut self, members: &mut impl Members, wedges: Wedges, _: usize, _: &Range<usize>) -> u32 {
        members.count(wedges)
    }
}

pub struct Showing<'a, 'b> {
    /// Those of the whole block.
    pub vertices: &'a [u32],
    pub found: &'a mut Found,
    pub observer: TriangleObserver<'b>,
}

impl Showing<'_, '_> {
    pub fn hand_over(&mut self) {
        (self.observer)(self.vertices, self.found);
        self.found.clear();
    }
}

impl Aim for Showing<'_, '_> {
    const NEEDS_PLACES: bool = true;

    #[inline(always)]
    fn close(&mut self, members: &mut impl Members, wedges: Wedges, start: usize, span: &Range<usize>) -> u32 {
        let (found, length) = (&mut *self.found, wedges.length);
        if found.tips.len() < BATCH + length + PADDING {
            found.tips.resize(BATCH + length + PADDING, Tip::default());
        }
        let origin = Tip { vw: start as u32, uw: span.start as u32 };
        let triangles = members.find(wedges, origin, &mut found.tips[found.count..]);
        if triangles > 0 {
            let (v, vu) = (start as u32 - 1, (start + length) as u32);
            found.fans.push(Fan { v, vu, triangles });
            found.count += triangles as usize;
        }
        if found.count >= BATCH {
            self.hand_over();
        }
        triangles
    }
}

/// Sums the triangles on each edge of a pivot's list, and shows them when the next pivot comes.
pub struct Closing<'a, 'b> {
    tips: &'a mut Vec<Tip>,
    observer: ClosingObserver<'b>,
    first_entry: usize,
    closed: Vec<u32>,
}

impl<'a, 'b> Closing<'a, 'b> {
    pub fn new(found: &'a mut Found, observer: ClosingObserver<'b>) -> Self {
        Closing { tips: &mut found.tips, observer, first_entry: 0, closed: Vec::new() }
    }

    pub fn hand_over(&mut self) {
        (self.observer)(self.first_entry, &self.closed);
        self.closed.clear();
    }

    #[inline(always)]
    fn turn_to(&mut self, span: &Range<usize>) {
        if self.first_entry != span.start || self.closed.is_empty() {
            self.hand_over();
            self.first_entry = span.start;
            self.closed.resize(span.len(), 0);
        }
    }
}

impl Aim for Closing<'_, '_> {
    const NEEDS_PLACES: bool = true;

    #[inline(always)]
    fn close(&mut self, members: &mut impl Members, wedges: Wedges, _: usize, span: &Range<usize>) -> u32 {
        if self.tips.len() < wedges.length + PADDING {
            self.tips.resize(wedges.length + PADDING, Tip::default());
        }
        let triangles = members.find(wedges, Tip::default(), self.tips);
        if triangles > 0 {
            self.turn_to(span);
            self.tips[..triangles as usize].iter().for_each(|tip| self.closed[tip.uw as usize] += 1);
        }
        triangles
    }

    #[inline(always)]
    fn closed(&mut self, span: &Range<usize>) -> Option<&mut [u32]> {
        self.turn_to(span);
        Some(&mut self.closed)
    }
}
