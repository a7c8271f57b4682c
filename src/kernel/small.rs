//! A graph small enough for one worker, with the number of triangles on each edge.

use hashbrown::HashMap;

use super::block::Lists;
use super::lanes::{LANES, Lanes, Portable};
use super::marks::Marks;

/// Lists as in the [module's account](super), in any order. A vertex with no list may still be in others'.
pub struct SmallGraph {
    vertices: Vec<u32>,
    offsets: Vec<u32>,
    targets: Vec<u32>,
}

impl Default for SmallGraph {
    fn default() -> Self {
        SmallGraph { vertices: Vec::new(), offsets: vec![0], targets: Vec::new() }
    }
}

impl SmallGraph {
    pub fn push(&mut self, vertex: u32, list: &[u32]) {
        self.vertices.push(vertex);
        self.targets.extend_from_slice(list);
        self.offsets.push(self.targets.len() as u32);
    }

    /// Calls `visit(v, u, triangles)` for each edge that is in a triangle. Only the triangles whose middle vertex
    /// `counts` are found.
    pub fn for_each_supported_edge(mut self, counts: impl Fn(u32) -> bool, mut visit: impl FnMut(u32, u32, u32)) {
        self.targets.extend([0; LANES]);
        let lists = Lists { offsets: &self.offsets, targets: &self.targets };
        let index: HashMap<u32, u32> =
            self.vertices.iter().copied().zip(0..).filter(|(vertex, _)| counts(*vertex)).collect();
        let (mut marks, mut support) = (Marks::default(), vec![0u32; self.targets.len()]);
        for own in (0..lists.len()).map(|v| lists.span(v)).filter(|own| own.len() > 1) {
            let list = &self.targets[own.clone()];
            marks.set(list);
            marks.remember_places(list);
            for vu in own.clone().skip(1) {
                let Some(other) = index.get(&self.targets[vu]).map(|u| lists.span(*u as usize)) else { continue };
                Portable.for_each(&marks, &self.targets[other.start..], other.len(), |place| {
                    let Some(vw) = marks.find(list, self.targets[other.start + place]) else { return };
                    [vu, own.start + vw, other.start + place].iter().for_each(|edge| support[*edge] += 1);
                });
            }
            marks.unset(list);
        }
        for (v, vertex) in self.vertices.iter().enumerate() {
            lists
                .span(v)
                .filter(|edge| support[*edge] > 0)
                .for_each(|edge| visit(*vertex, self.targets[edge], support[edge]));
        }
    }
}
