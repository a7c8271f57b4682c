//! The ways to ask which vertices of a wedge's list are in the pivot's list.

use super::found::Tip;
use super::lanes::{LANES, Lanes, filled_lanes};
use super::marks::Marks;
use super::wedges::Wedges;

/// A pivot's list, made ready for intersecting.
pub trait Members {
    /// Adds 1 to the support of each entry that is a member, and returns their number.
    fn count(&mut self, wedges: Wedges) -> u32;

    /// The same, and it writes the two places of each such entry, counted from `origin`, to `tips`. Those have room
    /// for all entries and for [`PADDING`] more.
    fn find(&mut self, wedges: Wedges, origin: Tip, tips: &mut [Tip]) -> u32;
}

/// A list of 1 to [`LANES`] members, each of which is compared with every entry.
pub struct Few<'a, L> {
    pub lanes: L,
    pub list: &'a [u32],
}

impl<L: Lanes> Members for Few<'_, L> {
    #[inline(always)]
    fn count(&mut self, wedges: Wedges) -> u32 {
        self.lanes.compare(self.list, wedges)
    }

    #[inline(always)]
    fn find(&mut self, wedges: Wedges, origin: Tip, tips: &mut [Tip]) -> u32 {
        let Wedges { length, vertices, support } = wedges;
        let mut triangles = 0;
        for (first, group) in (0..length).step_by(LANES).zip(vertices.as_chunks().0) {
            let mut hits = self.lanes.test_list(self.list, group) & filled_lanes(length - first);
            while hits != 0 {
                let vw = first + hits.trailing_zeros() as usize;
                let uw = self.list.partition_point(|member| *member < vertices[vw]);
                support[vw] += 1;
                tips[triangles] = Tip { vw: origin.vw + vw as u32, uw: origin.uw + uw as u32 };
                triangles += 1;
                hits &= hits - 1;
            }
        }
        triangles as u32
    }
}

/// A list of any length, which is marked.
pub struct Marked<'a, L, const CELLS: usize> {
    pub lanes: L,
    /// It is not empty, and is the last that `marks` has been given.
    pub list: &'a [u32],
    pub marks: &'a Marks<CELLS>,
    /// The places among the wedges of the vertices that are marked.
    pub candidates: &'a mut Vec<u32>,
}

impl<L: Lanes, const CELLS: usize> Marked<'_, L, CELLS> {
    /// Looks each marked vertex up in the list. For each that is there, it adds 1 to the support, and gives `note` the
    /// hits before it and its two places. Returns their number.
    #[inline(always)]
    fn confirm(&mut self, wedges: Wedges, mut note: impl FnMut(u32, Tip)) -> u32 {
        let Wedges { length, vertices, support } = wedges;
        if self.candidates.len() < length + LANES {
            self.candidates.resize(length + LANES, 0);
        }
        let (selected, mut triangles) = (self.lanes.select(self.marks, vertices, length, self.candidates), 0);
        for &vw in &self.candidates[..selected] {
            let Some(uw) = self.marks.find(self.list, vertices[vw as usize]) else { continue };
            support[vw as usize] += 1;
            note(triangles, Tip { vw, uw: uw as u32 });
            triangles += 1;
        }
        triangles
    }
}

impl<L: Lanes, const CELLS: usize> Members for Marked<'_, L, CELLS> {
    #[inline(always)]
    fn count(&mut self, wedges: Wedges) -> u32 {
        let (least, pivot) = (wedges.vertices[0].min(self.list[0]), wedges.vertices[wedges.length]);
        let no_mark_is_shared = pivot - least <= CELLS as u32;
        if no_mark_is_shared { self.lanes.count(self.marks, wedges) } else { self.confirm(wedges, |_, _| {}) }
    }

    #[inline(always)]
    fn find(&mut self, wedges: Wedges, origin: Tip, tips: &mut [Tip]) -> u32 {
        self.confirm(wedges, |hit, tip| tips[hit as usize] = Tip { vw: origin.vw + tip.vw, uw: origin.uw + tip.uw })
    }
}

/// An instruction set whose registers can hold a whole list, and be searched.
pub trait Registers: Copy {
    /// `list` has at most 16 members for each of `COUNT` registers. Those are a power of two, and 2 at least.
    fn load<const COUNT: usize>(self, list: &[u32]) -> impl Members;
}

/// Stands for the registers of an instruction set in which marks are always faster.
#[derive(Clone, Copy)]
pub enum NoRegisters {}

impl Registers for NoRegisters {
    fn load<const COUNT: usize>(self, _: &[u32]) -> impl Members {
        self
    }
}

impl Members for NoRegisters {
    fn count(&mut self, _: Wedges) -> u32 {
        match *self {}
    }

    fn find(&mut self, _: Wedges, _: Tip, _: &mut [Tip]) -> u32 {
        match *self {}
    }
}
